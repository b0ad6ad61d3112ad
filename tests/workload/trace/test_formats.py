"""fio's logs and block traces, and what all formats share: recognition, gzip, `flashlab trace`."""

import gzip
import json
import random
import zlib

from trace_support import SAMPLE, SMALL, TraceTest

CARD = ["--device=sd-card", "--set=device.units=64", "--fs=raw"]
SUMMARY = """CPU0 (sda):
 Reads Queued:           1,        4KiB\t Writes Queued:           2,       16KiB

Throughput (R/W): 0KiB/s / 0KiB/s
Events (sda): 6 entries
"""

# The same three requests, a second apart: two writes, and between them a read far off.
BLOCKS = {
    "blkparse": "Input file sda.blktrace.0 added\n" + "".join(
        f"  8,0    0        1     {time}.000000000   100  {stage}  {kind} {place} [app]\n"
        for time, kind, place in zip("012", ["WS", "RA", "W"], ["8 + 16", "20000000 + 8", "24 + 1"])
        for stage in "QGDC") + SUMMARY,
    "MSR Cambridge": "128166400000000000,hm,0,Write,4096,8192,900\n"
                     "128166400010000000,hm,0,Read,10240000000,4096,300\n"
                     "128166400020000000,hm,0,Write,12288,512,700\n",
    "SPC": "0,8,8192,W,0.5\n0,20000000,4096,r,1.5,extra\n0,24,512,w,2.5\n",
    "DiskSim": "# time device block size flags\n"
               "0.0 0 8 16 0\n1000.0 0 20000000 8 1\n2000 0 24 1 40\n",
    "fio": "fio version 3 iolog\n0 /dev/sdb add\n0 /dev/sdb write 4096 8192\n"
           "1000000 /dev/sdb read 10240000000 4096\n2000000 /dev/sdb write 12288 512\n",
}
STRACE = ('1.0 open("/d/a", O_WRONLY|O_APPEND) = 3\n2.0 write(3, "x"..., 100) = 100\n'
          '3.0 creat("/d/b.new", 0644) = 4\n3.5 write(4, "x"..., 900) = 900\n4.0 close(4) = 0\n'
          '5.0 rename("/d/b.new", "/d/b") = 0\n60.0 exit_group(0) = ?\n')


class Blocks(TraceTest):
    def test_each_format_gives_the_same_requests(self):
        for name, text in BLOCKS.items():
            with self.subTest(name):
                self.assertEqual(self.steps(text, timed=True),
                                 ["0 existing disk 16384", "0 write disk 0 8192",
                                  "1 read disk 12288 4096", "2 write disk 8192 512"])
                self.assertIn("touch 16KiB, which is packed", self.told)
                self.assertEqual(self.summary("log")["trace_format"], name)

    def test_a_spreadsheet_may_have_saved_it(self):
        for name in "MSR Cambridge", "SPC":
            saved = "".join('"' + line.replace(",", '";"') + '";\r\n;;;\r\n'
                            for line in BLOCKS[name].replace("0.5", "5e-01").splitlines())
            self.assertEqual(self.steps(saved, timed=True), self.steps(BLOCKS[name], timed=True))

    def test_open_units_are_stated_and_can_be_set(self):
        self.steps(BLOCKS["DiskSim"])
        self.assertIn("hold 512B (workload.sector_size); times are read in units of 1ms", self.told)
        self.assertEqual(self.steps(BLOCKS["DiskSim"], "time_unit=us", "sector_size=1KiB",
                                    timed=True)[-1], "0.002 write disk 16384 1024")
        self.refused(["trace", self.save(BLOCKS["blkparse"]), "--set=workload.sector_size=4KiB"],
                     'unknown key "workload.sector_size"')

    def test_addresses_are_kept_or_packed_or_wrapped(self):
        rows = "0,16,8192,w,0\n0,64,4096,w,1\n"
        self.assertEqual(self.steps(rows, "disk_size=64KiB"),
                         ["existing disk 65536", "write disk 8192 8192", "write disk 32768 4096"])
        self.assertEqual(self.steps(rows + "1,0,512,w,2\n", "disk_size=64KiB")[1:],
                         ["write disk 0 8192", "write disk 8192 4096", "write disk 12288 512"])
        self.assertEqual(self.steps(rows, "disk_size=5KiB")[1:],
                         ["write disk 0 5120", "write disk 0 3072", "write disk 3072 2048",
                          "write disk 0 2048"])
        self.assertIn("wrapped 3 times round a full disk of 5KiB", self.told)
        self.assertEqual(self.steps("0,4194303,1024,w,0\n", "disk_size=3GiB")[2:],
                         ["write disk 2147483136 512", "write disk.1 0 512"])

    def test_on_a_card_each_sector_is_one_page(self):
        result = self.replay("0,0,4096,w,0\n0,100,1024,w,1\n", device=CARD)
        self.assertIn("keep their addresses in a full disk of 52KiB", result["warning"])
        self.assertEqual(result["user_bytes"], 53248 + 5120)
        self.assertEqual(result["latency_max_us"], 8 * (512 + 225))
        result = self.replay("0,0,4096,r,0\n0,100,1024,w,1\n", device=CARD)
        self.assertEqual(result["latency_max_us"], 8 * (512 + 40))

    def test_a_trace_too_large_for_the_device_still_wears_it_out(self):
        rng = random.Random(1)
        rows = "".join(f"0,{rng.randrange(10**8) * 8},4096,w,{time}\n" for time in range(600))
        for device, size in (CARD, 1024 * 1024), (SMALL, 64 * 1024):
            result = self.replay(rows, "--until=worn", "--set=device.endurance=20", "--exact",
                                 device=device)
            self.assertEqual(result["stopped"], "worn")
            self.assertEqual(result["live_bytes"], size)

    def test_flushes_and_discards(self):
        lines = ["D FWS [app]", "D FWFS 0 + 1 [app]", "D D 0 + 64 [app]", "D R 8 (12 01 ..) [x]",
                 "m N cfq insert", "D FN 0 + 0 [app]", "C W 0 + 1 [0]"]
        self.assertEqual(self.steps("".join(f"8,0 0 1 0.1 5 {line}\n" for line in lines))[1:],
                         ["sync disk", "sync disk", "write disk 0 512", "sync disk", "sync disk"])
        self.assertIn("its D events are replayed", self.told)
        self.assertIn("since no device here takes them: 1", self.told)


class Fio(TraceTest):
    def test_version_2_has_times_only_from_waits(self):
        log = "fio version 2 iolog\n/d/a b add\n/d/a b open\n{}/d/a b write 0 9\n/d/a b close\n"
        self.refused(["run", self.save(log.format(""))], "workload.rate")
        self.assertEqual(self.steps(log.format("/d/a b wait 1500000 0\n" * 2), timed=True),
                         ["0 existing a b 9", "0 open a b", "3 write a b 0 9", "3 close a b"])

    def test_a_log_that_was_added_to_plays_in_turn(self):
        log = "fio version 3 iolog\n0 a add\n2000000 a write 0 9\n"
        self.assertEqual(self.steps(log * 2, timed=True)[1:], ["2 write a 0 9", "4 write a 0 9"])

    def test_writes_in_order_overwrite_in_each_loop(self):
        result = self.replay("fio version 3 iolog\n0 a write 0 512\n9000 a write 512 512\n",
                             "--until=1s")
        self.assertEqual(result["live_bytes"], 1024)


class AllFormats(TraceTest):
    TEXTS = {**BLOCKS, "strace": STRACE, "CSV": SAMPLE.read_text(encoding="utf-8")}

    def test_a_bad_row_is_given_with_its_line_and_cause(self):
        for name, row, phrase in [
            ("blkparse", "8,0 0 9 3.0 5 Q W 8 + x [app]", 'count: "x" is not a whole number'),
            ("blkparse", "8,0 0 9 3.0 5 Q W 8", "expected a place"),
            ("blkparse", "8,0 0 9 3.0 5 Q X 8 + 8 [app]", "no kind of request"),
            ("blkparse", "8,0 0 9", "expected an event"),
            ("MSR Cambridge", "128166400030000000,hm,0,Trim,0,512,1", "Read or Write"),
            ("MSR Cambridge", "1.28166E+17,hm,0,Read,0,512,1", "plain digits"),
            ("MSR Cambridge", "128166400030000000,hm,0,Read,0", "this has 5"),
            ("MSR Cambridge", "128166300000000000,hm,0,Read,0,512,1", "backwards from line 3"),
            ("SPC", "0,-8,512,w,3", 'LBA: "-8" is not a whole number'),
            ("SPC", "#####,8,512,w,3", 'ASU: "#####"'),
            ("SPC", "0,8,512,x,3", "expected r or w"),
            ("SPC", "0,99999999999999999999,512,w,3", "too large"),
            ("SPC", "0,8,2000000000,w,3", "at most 1GiB"),
            ("DiskSim", "3000 0 8 8 w", "hexadecimal"),
            ("DiskSim", "3000 0 8 8", "this has 4"),
            ("fio", "3000000 /dev/sdb wrte 0 1", 'did you mean "write"'),
            ("fio", "3000000 /dev/sdb write", "takes an offset and length"),
            ("fio", "/dev/sdb x write 0 1", "time: "),
            ("fio", "3000000 /dev/fio version 3 iolog", "give each its own"),
            ("fio", "fio version 1 iolog", "versions 2 and 3"),
        ]:
            with self.subTest(row):
                text = BLOCKS[name] + row + "\n"
                self.refused(["trace", self.save(text)], f"log.csv:{len(text.splitlines())}: ",
                             phrase)

    def test_the_content_decides_whatever_the_name_or_the_packing(self):
        for name, text in self.TEXTS.items():
            with self.subTest(name):
                plain = self.summary(self.save(text, "recorded"))
                half = len(text) // 2
                packed = gzip.compress(text[:half].encode()) + gzip.compress(text[half:].encode())
                self.assertEqual(self.summary(self.save(packed, "recorded.1")), plain)
                self.assertEqual(self.summary(self.save(text.encode("utf-16"), "a.csv")), plain)
                piped = self.flashlab("trace", "/dev/stdin", "--json", input=text).stdout
                self.assertEqual(json.loads(piped)["files"], plain["files"])

    def test_csv_is_not_mistaken_for_another_format(self):
        for text in ("1 0 2 3 4\ntime,op,file,size\n0,w,a,5\n",
                     "file,offset,size,op,time\n0,0,5,w,0\n"):
            self.assertEqual(self.summary(self.save(text))["trace_format"], "CSV")
        self.save('1.0 creat("a", 0) = 3\n2.0 write(3, "n;time;op;file;size", 19) = 19\n')
        self.assertEqual(self.summary("log.csv")["trace_format"], "strace")

    def test_the_csv_of_a_trace_gives_the_same_run(self):
        fields = ("calls", "user_bytes", "live_bytes", "erases", "latency_max_us",
                  "workload.period")
        for name, text in self.TEXTS.items():
            with self.subTest(name):
                converted = self.flashlab("trace", self.save(text), "--csv").stdout
                first, second = (self.replay(form, "--until=2000calls", "--fs=oncefs")
                                 for form in (text, converted))
                self.assertGreater(first["erases"], 0)
                self.assertEqual([second[key] for key in fields], [first[key] for key in fields])

    def test_damaged_and_endless_gzip(self):
        packed = gzip.compress(STRACE.encode())
        self.refused(["trace", self.save(packed[:-9], "a.gz")], "a.gz: the gzip data is cut off")
        self.refused(["run", self.save(packed[:-5] + b"?" + packed[-4:], "a.gz")], "is damaged")
        member = zlib.compress(b"0 0 8 8 0\n" * 2**21, 9, wbits=31)
        self.refused(["run", self.save(member * 100, "a.gz")], "a.gz: it expands past the limit")

    def test_a_study_can_vary_a_key_of_the_reader(self):
        self.save(gzip.compress(BLOCKS["DiskSim"].encode()), "disk.trace.gz")
        self.flashlab("sweep", "disk.trace.gz", "--vary=workload.time_unit=ms,s", *CARD,
                      "--out=out")
        self.assertEqual([row["workload.period"] for row in self.rows()], ["3s", "50min"])

    def test_the_summary(self):
        printed = self.flashlab("trace", self.save(STRACE)).stdout
        self.assertRegex(printed, r"Period: +59 s\nRequests: +7, 10,300 a day\n"
                                  r"Written: +1,000 bytes in 2 calls, 16.9 bytes a second\n")
        self.assertRegex(printed, r"\n +900 bytes +1 +0 bytes +0 +gone  b.new\n +100 bytes ")
        self.refused(["trace", "absent"], "absent: cannot open")
        self.refused(["trace", self.save("{}", "a.json")], "not a trace")
        self.refused(["trace", "log.csv", "--set=device.units=4"], "device.units")
        self.refused(["trace", "log.csv", "--set=workload.rate=fast"], "is not a rate")
