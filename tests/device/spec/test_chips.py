"""Chips of every shape, and the files that describe them, with times worked out by hand."""

import gzip
import json
import shutil
import struct
import subprocess

from support import CliTest

# A Macronix MX25R6435F's own basic table: 8 MiB, 48 ms for 4 KiB and 896 us for a page.
TABLE = bytes.fromhex("e520f1ff ffffff03 44eb086b 083b04bb eeffffff ffff00ff ffff00ff 0c200f52"
                      "10d800ff 2372f500 82ed04cc 44836844 30b030b0 f7c4d55c 00be29ff f0d0ffff")
TREE = """/* sfdp-bfp = [00]; */
&qspi {{
    status = "okay";
    chip: mx25r6435f@0 {{
        sck-frequency = <{}>; // a comment
        readoc = "read4io";
        sfdp-bfp = [{}];
        partitions {{ part@0 {{ reg = <0 4096>; }}; }};
    }};
}};
"""
MIXED = {"units": 5, "unit_size": ["16KiB"] * 3 + ["64KiB", "128KiB"], "word_size": 1}


def dump(table=TABLE):
    header = b"SFDP\6\1\0\xff" + struct.pack("<4BI", 0, 6, 1, len(table) // 4, 0xFF000050)
    return header.ljust(0x50, b"\xff") + table


class ChipTest(CliTest):
    def chip(self, program="16us", erase="1s", **members):
        timing = {"read_word": "30ns", "program_word": program, "erase": erase}
        members = {"kind": "nor", "endurance": 10000, "timing": timing, **members}
        return self.write("chip.json", json.dumps({"format": "flashlab-device/1", **members}))

    def write(self, name, contents):
        data = contents.encode() if isinstance(contents, str) else contents
        (self.folder / name).write_bytes(data)
        return name

    def logger(self, device, *settings, fs="raw", until="20000calls", flags=()):
        words = [f"--set={setting}" for setting in settings]
        return json.loads(self.flashlab("run", "logger", "--device", device, "--fs", fs, "--json",
                                        "--until", until, "--set=workload.interval=1h", *words,
                                        *flags).stdout)

    def expect(self, result, append_us, erase_us):
        """`raw` programs each 32-byte record as it is, after an erase if it needs one."""
        self.assertAlmostEqual(result["latency_p50_us"], append_us, delta=append_us / 100)
        self.assertAlmostEqual(result["latency_max_us"], append_us + erase_us, places=3)


class Geometry(ChipTest):
    def test_raw_takes_the_times_of_each_kind_of_chip(self):
        once = {"programs_per_word": 1}
        for members, append_us, erase_us in [
            (dict(units=128, unit_size=64, word_size=4, program="160us", erase="1.7ms"),
             1280, 1700),
            (dict(units=2, unit_size="128KiB", word_size=32, program="100us", **once), 100, 1e6),
            (dict(units=64, unit_size=128, word_size=4, erased_value=0, program="3.2ms",
                  erase="3.2ms", **once), 8 * 3200, 3200),
            (dict(units=2, unit_size="128KiB", word_size=1), 32 * 16, 1e6),
            (MIXED, 32 * 16, 4e6),  # the first unit is four sectors
        ]:
            with self.subTest(members):
                self.expect(self.logger(self.chip(**members)), append_us, erase_us)

    def test_each_group_of_sectors_takes_its_own_time(self):
        result = self.logger("stm32f4", "device.units=2")
        self.expect(result, 8 * 16, (4 * 250 + 550) * 1000)
        self.expect(self.logger("stm32f4", "device.unit_size=16KiB", "device.units=4"), 128, 250e3)
        self.assertIsNone(result["warning"])
        self.refused(["run", "logger", "--device=stm32f4", "--set=device.units=9"],
                     "the sectors of stm32f4 make only 8 units of 128KiB")

    def test_a_file_system_gets_the_grouping_that_it_needs(self):
        tiny = self.chip(units=512, unit_size=64, word_size=4, erase="1.7ms")
        result = self.logger(tiny, fs="tffs", until="5000calls")
        self.assertEqual((result["device.units"], result["device.unit_size"], result["verified"]),
                         (64, "512B", True))
        self.assertIn("a unit takes 8 erases of 64B", result["warning"])
        self.assertGreater(result["format_us"], 512 * 1700)
        self.refused(["run", "logger", "--device", tiny, "--fs=tffs", "--set=device.unit_size=64"],
                     "tffs needs erase units of 512")

        result = self.logger(self.chip(**MIXED), fs="tffs-tuned", until="500calls")
        self.assertEqual((result["device.units"], result["device.unit_size"]), (5, "16KiB"))
        self.assertIn("units of 16KiB leave 160KiB of the sectors", result["warning"])

    def test_a_chip_that_erases_to_zeros_holds_the_inverse(self):
        for value in "0xFF", 0:
            chip = self.chip(units=16, unit_size=2048, word_size=1, erased_value=value)
            self.logger(chip, fs="tffs", until="200calls", flags=["--save-image", f"{value}.bin"])
        ones, zeros = ((self.folder / name).read_bytes() for name in ("0xFF.bin", "0.bin"))
        self.assertEqual(bytes(255 - byte for byte in zeros), ones)
        self.flashlab("image", "check", "0.bin")


class Times(ChipTest):
    SMALL = "device.size=256KiB"
    APPEND_US = 28.8 + 32 * 1.45 + (56 + 32 * 2) / 50  # the last part is the bus

    def test_erase_sizes(self):
        for size, erase_ms, warning in [("4KiB", 45, ""), ("64KiB", 150, ""),
                                        ("8KiB", 90, "takes 2 erases of 4KiB"),
                                        ("2KiB", 45, "is imaginary")]:
            result = self.logger("w25q64jv", self.SMALL, f"device.unit_size={size}")
            self.expect(result, self.APPEND_US, erase_ms * 1000)
            self.assertIn(warning, result["warning"] or "")
            self.assertEqual(bool(warning), bool(result["warning"]))

    def test_the_bus(self):
        result = self.logger("w25q64jv", self.SMALL, "device.bus_clock=8MHz", "device.bus_lines=1")
        self.expect(result, 28.8 + 32 * 1.45 + (56 + 32 * 8) / 8, 45e3)
        nand = self.chip(kind="nand", units=16, unit_size="128KiB", page_size=2048, spare_size=64,
                         timing={"read_page": "140us", "program_page": "330us", "erase": "2ms"})
        pages = "workload.record_size=2048"
        self.expect(self.logger(nand, pages, until="3000calls"), 330, 2000)
        result = self.logger(nand, pages, "device.bus_clock=100MHz", "device.bus_lines=4",
                             until="3000calls")
        self.expect(result, 330 + (88 + 2112 * 2) / 100, 2000)
        self.assertIn("may include it already", result["warning"])

    def test_corners(self):
        slow_us = 38.336 + 32 * 11.569 + (56 + 32 * 2) / 50
        self.expect(self.logger("w25q64jv", self.SMALL, "device.corner=max"), slow_us, 400e3)
        for setting, typical_ms, slowest_ms in [("corner=typical", 45, 400),
                                                ("timing.erase=300ms", 300, 400),
                                                ("timing.erase=1s", 1000, 1000)]:
            result = self.logger("w25q64jv", self.SMALL, f"device.{setting}")
            self.expect(result, self.APPEND_US, typical_ms * 1000)
            self.assertAlmostEqual(result["slowest_latency_max_us"], slow_us + slowest_ms * 1000, 3)
        self.assertIsNone(self.logger("w25q64jv", flags=["--one-corner"])["slowest_keeps_up"])
        self.refused(["run", "logger", "--set=device.corner=max"], "gives no maximum times")

    def test_the_answer_says_when_only_typical_times_keep_up(self):
        words = ["run", "logger", "--device=w25q64jv", f"--set={self.SMALL}", "--until=5min",
                 "--set=workload.interval=10ms"]
        answer = " ".join(self.flashlab(*words).stdout.split())
        self.assertRegex(answer, "Keeps up: Yes.* Times: Typical. At the maxima it does not keep")
        answer = " ".join(self.flashlab(*words, "--set=device.corner=max").stdout.split())
        self.assertRegex(answer, "Keeps up: No.* Times: Maximum.")

    def test_a_run_names_the_assumptions_that_it_rests_on(self):
        def assumed(*settings, until="worn"):
            return self.logger("stm32l0", "device.units=8", *settings, until=until)["assumed"]

        self.assertEqual(assumed(), "endurance read_word program_word")
        self.assertEqual(assumed(until="100calls"), "read_word program_word")
        self.assertIsNone(assumed("device.endurance=50", "device.timing.read_word=1us",
                                  "device.timing.program_word=1ms"))


class Foreign(ChipTest):
    def show(self, contents):
        return json.loads(self.flashlab("show", self.write("chip.dat", contents)).stdout)

    def test_a_devicetree(self):
        for clock in "8000000", "DT_FREQ_M(8)":
            chip = self.show(TREE.format(clock, TABLE.hex(" ")))
            self.assertEqual([chip[key] for key in ("name", "units", "unit_size", "bus_clock")],
                             ["mx25r6435f", 2048, "4KiB", "8MHz"])
            self.assertEqual(set(chip["assumed"]), {"endurance", "programs_per_word"})
        pages = ["device.units=16", "workload.record_size=256"]
        bus_us = (56 + 256 * 2) / 8
        self.expect(self.logger("chip.dat", *pages), 896 + bus_us, 48e3)
        self.expect(self.logger("chip.dat", *pages, "device.corner=max"), 5376 + bus_us, 384e3)
        self.assertEqual(self.sweep(set={"device": "chip.dat"})[0]["device.bus_lines"], "4")

    def test_each_form_of_a_dump_gives_the_same_chip(self):
        whole = dump()
        rows = [whole[at:at + 16] for at in range(0, len(whole), 16)]
        forms = [TABLE, whole.hex(), TABLE.hex(" ").upper(), whole.hex(" ").encode("utf-16"),
                 "{" + ", ".join(map(hex, whole)) + "}",
                 "".join(f"{16 * n:08x}: {row.hex(' ', 2)}  S.D ab..\n"
                         for n, row in enumerate(rows))]
        if shutil.which("od"):
            forms.append(subprocess.run(["od", "-Ax", "-tx1"], input=whole, check=True,
                                        stdout=subprocess.PIPE).stdout)
        chip = self.show(whole)
        self.assertEqual(chip["timing"]["erase"],
                         {"4KiB": "48ms", "32KiB": "240ms", "64KiB": "480ms"})
        self.assertEqual((chip["timing"]["erase_suspend"], chip["timing"]["erase_resume"]),
                         ("40us", "448us"))
        for form in forms:
            self.assertEqual(self.show(form), chip, form)

    def test_an_old_table_has_its_times_assumed_aloud(self):
        self.assertNotIn("timing_max", self.show(dump(TABLE[:36])))
        answer = self.flashlab("run", "logger", "--device=chip.dat", "--fs=raw",
                               "--set=device.units=4").stdout
        self.assertRegex(" ".join(answer.split()), "Assumed: .*endurance.*program_word, erase")

    def test_other_files_are_named(self):
        for contents, phrase in [
            (b"%PDF-1.7\n", "a PDF document"), (gzip.compress(b"{}"), "compressed with gzip"),
            (b"\xff" * 4096, "binary data"), (b"\xd0\x0d\xfe\xed\0\0", "a compiled devicetree"),
            ("time,op,file\n0,write,a\n", "a table"), ("<device/>", "XML"), ("kind: nor\n", "YAML"),
            ("00 11 22 33\n", "does not start as SFDP does"),
            ("/dts-v1/;\n/ { };", "no \"sfdp-bfp\""),
            (dump()[:100], "its basic table ends at byte 144"), (TABLE[:20], "9 or more whole"),
            (TABLE[:4] + bytes(4) + TABLE[8:], "no likely size"),
            (TABLE[:16].hex() + "\nzz\n", "line 2 is not the next bytes"),
            (TREE.format(1, "e5 2"), "line 7: expected sfdp-bfp"),
            (TREE.format(1, "") * 2, "lines 7 and 17 each describe a chip"),
        ]:
            with self.subTest(phrase):
                self.refused(["run", "logger", "--device", self.write("chip.dat", contents)],
                             "chip.dat: ", phrase)

    def test_the_list_has_geometry_and_file_systems(self):
        listed = self.flashlab("list", "devices").stdout
        self.assertRegex(listed, r"stm32f4 +8 x 128KiB +4B words +tffs tffs-tuned oncefs riffs ")
        self.assertRegex(listed, r"stm32l476 +512 x 2KiB +8B words +oncefs  ")
        self.assertRegex(listed, r"w25n01gv +1024 x 128KiB +2KiB pages +flashlight ")
