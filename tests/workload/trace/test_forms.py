"""A trace gives one result however it was saved, and a message where it is in doubt."""

import codecs
import csv
import datetime
from decimal import Decimal

from trace_support import HEADER, SAMPLE, TraceTest

CLEAN = SAMPLE.read_text(encoding="utf-8")
NAMES, *ROWS = csv.reader(CLEAN.splitlines())
OFFSET, SIZE = NAMES.index("offset"), NAMES.index("size")


def table(separator=",", names=NAMES, row=list, **cells):
    """The sample, with a function applied to each filled cell of the columns named."""
    def changed(old):
        return row([cells[n](c) if c and n in cells else c for n, c in zip(NAMES, old)])
    return "".join(separator.join(line) + "\n" for line in [names, *map(changed, ROWS)])


def renamed(**names):
    return [names.get(name, name) for name in NAMES]


def dated(seconds, hours=None):
    """The trace runs over the end of a leap day."""
    start = datetime.datetime(2024, 2, 29, 23, 58, tzinfo=datetime.timezone.utc)
    moment = start + datetime.timedelta(seconds=float(seconds))
    if hours is None:
        return moment.replace(tzinfo=None)
    return moment.astimezone(datetime.timezone(datetime.timedelta(hours=hours)))


SYNONYMS = {"append": "A", "write": "lfs_file_write", "read": "f_read", "sync": "fsync",
            "delete": "unlink", "close": "fclose", "create": "creat", "rename": "mv"}

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "Excel's Unicode text, unmarked": table("\t").replace("\n", "\r\n").encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Windows-1252 on one line": CLEAN.encode().replace("ä".encode(), b"\xe4", 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "quotes": table(names=[f'"{n}"' for n in NAMES], row=lambda r: [f'"{c}"' for c in r]),
    "quotes in names": table(file=lambda f: '"' + f.replace(".log", ', ""x"".log') + '"'),
    "spaces": table(" , "),
    "semicolons": table(";"),
    "tabs": table("\t"),
    "decimal commas": table(";", time=lambda t: t.replace(".", ","), size=lambda s: s + ",00"),
    "quoted decimal commas": table(time=lambda t: '"' + t.replace(".", ",") + '"'),
    "sep=": "sep=~\n" + table("~"),
    "upper case": table(names=[name.upper() for name in NAMES], operation=str.upper),
    "synonyms": table(names=["Timestamp", "Op", "File Name", "pos", "len", "new_name"],
                      operation=lambda o: SYNONYMS.get(o, o)),
    "column order": table(names=NAMES[::-1], row=lambda r: r[::-1]),
    "extra columns": table(names=["type", *NAMES, "note"], row=lambda r: ["7", *r, '"a,\nb"']),
    "short rows": HEADER + "".join(",".join(row).rstrip(",") + "\n" for row in ROWS),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,\n \n"),
    "title": 'Log of "meter 7", by time\n\n' + CLEAN,
    "comments": "# " + CLEAN.replace("\n", "\n# a remark\n", 2),
    "dashes": table(row=lambda r: [c or ("-" if i in (OFFSET, SIZE) else "")
                                   for i, c in enumerate(r)]),
    "paths": table(file=lambda f: "/./x/../" + f.replace("/", "\\")),
    "sizes with units": table(size=lambda s: {"4096": "4 KB", "512": "0.5KiB"}.get(s, s + " B")),
    "hexadecimal": table(offset=lambda o: hex(int(o))),
    "grouped digits": table(size=lambda s: f"{int(s):,}".replace(",", "\u00a0")),
    "times with units": table(time=lambda t: f"{int(Decimal(t) * 10**6)} µs"),
    "units in the header": table(names=renamed(time="time (ms)", size="size [bytes]"),
                                 time=lambda t: str(int(Decimal(t) * 1000))),
    "units as suffixes": table(names=renamed(time="time_us", size="size_KB"),
                               time=lambda t: f"{Decimal(t) * 10**6:E}",
                               size=lambda s: str(Decimal(s) / 1024)),
    "units with a number": table(names=renamed(time="time (100ns)"),
                                 time=lambda t: str(int(Decimal(t) * 10**7))),
    "compact dates": table(time=lambda t: dated(t).strftime("%Y%m%d%H%M%S.%f")),
    "millis": table(names=renamed(time="millis()"), time=lambda t: str(Decimal(t) * 1000)),
    "micros": table(names=renamed(time="Micros"), time=lambda t: str(int(Decimal(t) * 10**6))),
    "Unix time": table(time=lambda t: str(Decimal(t) + 1700000000)),
    "binary fractions": table(time=lambda t: repr(float(t) + 0.1 + 0.2 - 5)),
    "ISO dates": table(time=lambda t: dated(t).isoformat()),
    "ISO dates in UTC": table(time=lambda t: dated(t).isoformat(" ") + "Z"),
    "ISO dates in two zones": table(time=lambda t: dated(t, 5.5 if "." in t else -8).isoformat()),
    "compact ISO dates": table(time=lambda t: dated(t, 1).strftime("%Y%m%dT%H%M%S.%f%z")),
    "date and time apart": table(names=["date", *NAMES],
                                 time=lambda t: dated(t).strftime("%Y/%m/%d,%I:%M:%S.%f %p")),
    "day first": table(time=lambda t: dated(t).strftime("%d/%m/%Y %H:%M:%S.%f")),
    "month first": table(time=lambda t: dated(t).strftime("%-m-%-d-%y %I:%M:%S.%f %p")),
    "dotted dates": table(";", time=lambda t: dated(t).strftime("%d.%m.%y %H:%M:%S,%f")),
    "month names": table(time=lambda t: dated(t).strftime("%d-%b-%y %H:%M:%S.%f")),
    "dates in words": table(time=lambda t: dated(t).strftime('"%A, %B %-d, %Y %H:%M:%S.%f GMT"')),
    "ctime": table(time=lambda t: dated(t).strftime("%a %b %e %H:%M:%S.%f %Y")),
    "Windows file times": table(time=lambda t: str(int(Decimal(t) * 10**7) + 133536816 * 10**9)),
    "times of day": table(time=lambda t: str(datetime.timedelta(seconds=float(t) + 3500))),
}

TOLD = {
    "title": "lines passed over above the header: 1",
    "extra columns": 'not used: "type", "note"',
    "comments": "comment lines passed over: 2",
    "no last line end": "line 21 has no line end",
    "Windows-1252": "read as Windows-1252",
}

START = HEADER + "0,create,d/a,,,\n"

# What follows START, and a phrase of the message about its last line.
MISTAKES = [
    ('1,write,d/a,0,"1,024"\n', 'size: "1,024" is ambiguous'),
    ("1,write,d/a,1.024,1\n", 'offset: "1.024" is ambiguous'),
    ("1,write,d/a,0,1,024,x\n", "7 cells"),
    ("1,write,d/a,0,1,024\n", "only a rename"),
    ("1,write,d/a,0,4 Kb\n", '"4 Kb" is ambiguous'),
    ("1,write,d/a,0,1.5\n", "whole number"),
    ("1,write,d/a,0,-5\n", '"-5" is negative'),
    ("1,write,d/a,0,\n", "needs one"),
    ("1,write,d/a,0,4GB\n", "4 GiB"),
    ("1,write,d/a,3GB,3GB\n", "4 GiB"),
    ("1,write,,0,1\n", "names none"),
    ("1,wrte,d/a,0,1\n", 'did you mean "write"'),
    (",write,d/a,0,1\n", "time: the cell is empty"),
    ("#####,write,d/a,0,1\n", "is not a time"),
    ("31/04/2024 10:00,sync,d/a\n", "not a valid date"),
    ("2023-02-29T10:00,sync,d/a\n", "not a valid date"),
    ("2024-02-29T10:00,sync,d/a\n", "the first row has a number"),
    ("10:30,sync,d/a\n", "hours:minutes:seconds"),
    ("1700000000000,sync,d/a\n", "time (ms)"),
    ("60 y,sync,d/a\n", "50 years"),
    ('"1,000",sync,d/a\n', "groups thousands"),
    ('0.5,sync,d/a\n"1,5",sync,d/a\n', "earlier times"),
    ("2,sync,d/a\n1,sync,d/a\n", "backwards from line 3"),
    ("1,write,d/a,0", "cut off"),
    ('1,write,"d/a', "never closed"),
    ('1,write,"d"a,0,1\n', "closing quote"),
    ("1,write,d,0,1\n", "as a folder earlier"),
    ("1,write,d/a/b,0,1\n", "as a file earlier"),
    ("1,rmdir,d\n", "still holds files"),
    ("1,sync,../a\n", "out of the volume"),
    ("1,sync,a\x1b[2J\n", "U+001B"),
    ("1,sync,a\0\n", "zero byte"),
    ("1,rename,d/a\n", "new name"),
    ("1,seek,d/a\n", "a seek needs"),
    ("1,sync," + "a" * 1025 + "\n", "at most 1024 bytes"),
    ("1,sync," + "a/" * 33 + "\n", "at most 32 parts"),
    ("1,sync," + "a" * 200000 + "\n", "at most 65536 bytes"),
    ("1,sync,a" + "," * 20000 + "\n", "at most 16384 cells"),
    ("".join(f"1,rm,d/{n}\n" for n in range(65534)), "at most 65535 files"),
    ("1,mkdir,e\n" + "".join(f"1,rm,e/{n}\n" for n in range(199998)), "200000 different"),
]


class Forms(TraceTest):
    def test_each_form_gives_the_result_of_the_clean_file(self):
        clean = self.replay(CLEAN, "--until", "1h")
        self.assertNotIn("note:", self.told)
        for name, contents in FORMS.items():
            with self.subTest(name):
                self.assertNotEqual(contents, CLEAN)
                self.assertEqual(self.replay(contents, "--until", "1h"), clean)
                self.assertIn(TOLD.get(name, ""), self.told)

    def test_a_mistake_is_given_with_its_line_and_cause(self):
        for rows, phrase in MISTAKES:
            with self.subTest(rows[:40]):
                text = START + rows
                place = f"log.csv:{len(text.splitlines())}: "
                self.refused(["run", self.save(text)], place, phrase)

    def test_calls_that_change_nothing_are_left_out_and_counted(self):
        idle = "fcntl ioctl getdents64 fchmodat utimensat fadvise64 readlinkat fstatfs".split()
        result = self.replay(HEADER + "".join(f"0,{name},a\n" for name in idle)
                             + "1,pwrite64,a,0,4096\n2,newfstatat,a\n")
        self.assertEqual(result["user_bytes"], 4096)
        self.assertIn("no call matches them (chmod, readdir, ...): 8", result["warning"])

    def times(self, *cells, keys=(), name="time"):
        text = f"{name},op,file,size\n" + "".join(f"{cell},stat,a,\n" for cell in cells)
        return [float(step.split()[0]) for step in self.steps(text, *keys, timed=True)[1:]]

    def test_serial_dates_are_taken_where_certain_and_else_asked_about(self):
        serial = [f"{45352.5 + seconds / 86400:.10f}" for seconds in (0, 5, 360, 86400)]
        self.assertEqual(self.times(*serial), [0, 5, 360, 86400])
        self.assertIn("serial dates", self.told)
        self.assertEqual(self.times(45352, 45353, name="date"), [0, 86400])
        self.assertEqual(self.times("45352,0.75", "45353,00:00:05", name="date,time"), [0, 21605])
        self.assertEqual(self.times(*(cell[5:] for cell in serial[:3])), [0, 5, 360])
        for cells, days in (((45352, 45354), 2), ((45352.5, 45352.75), 0.25),
                            ((43200.123456789, 43200.623456789), 0.5),
                            (("43200.0078125", "43200.0234375"), 1 / 64)):
            with self.subTest(cells):
                self.assertEqual(self.times(*cells, keys=["time_unit=d"]), [0, days * 86400])
                self.assertEqual(self.times(*cells, keys=["time_unit=s"]), [0, days])
                self.refused(["run", "log"], "log:2: time: ", "ambiguous", "workload.time_unit=d")
                self.assertEqual(self.times(*cells, name="uptime"), [0, days])
        self.assertEqual(self.times(30000, 90000), [0, 60000])
        self.refused(["run", self.save("time (ms),op,file,size\n"), "--set=workload.time_unit=s"],
                     "the header gives times in ms")

    def test_dates_that_look_like_numbers_or_stand_beside_them(self):
        day = 86400
        self.assertEqual(self.times(20240229, 20240301, name="date"), [0, day])
        self.assertEqual(self.times(20240229, 20240301, keys=["date_order=ymd"]), [0, day])
        self.refused(["run", "log"], "log:2: ", "workload.date_order=ymd")
        self.assertEqual(self.times(20240229, 20240299), [0, 70])
        for cells, gap in [(("20240229,23:00:00", "20240301,00:00:00"), 3600),
                           (("2024-03-01,0.5", "2024-03-02,0.75"), 1.25 * day),
                           (("13/03/2024,80000", "14/03/2024,20"), 6420),
                           (("2024-03-01,3600", "2024-03-03,7200"), 2 * day + 3600),
                           (("03/04/2024,1700000000", "04/04/2024,1700090000"), 90000),
                           (("2024-03-01,3600", "2024-03-02,7200"), 3600)]:
            self.assertEqual(self.times(*cells, name="date,time"), [0, gap])
        self.assertIn("the dates beside them are not used", self.told)
        self.refused(["run", self.save("date,time,op,file,size\n2024-03-01,90000,a,a,1\n"
                                       "2024-03-31,90030,a,a,1\n")], "the dates span 30 days")

    def test_day_and_month_are_settled_by_the_whole_file(self):
        day = 86400
        self.assertEqual(self.times("01/03/2024", "02/03/2024", "13/03/2024")[1], day)
        self.assertEqual(self.times("03/01/24", "03/02/24", "03/13/24")[1], day)
        self.assertEqual(self.times("24/03/01", "24/03/02", "24/03/13")[1], day)
        self.assertEqual(self.times("05.03.2024", "01.04.2024")[1], 27 * day)
        self.assertEqual(self.times("03/04/2024 10:00", "03/04/2024 10:01"), [0, 60])
        self.assertEqual(self.times("1 März 2024", "2. MRZ 2024", "3rd Mar 2024")[2], 2 * day)
        self.assertEqual(self.times("mar. 30 janv. 2024", "31 de enero de 2024 1:00 p. m.")[1],
                         day + 13 * 3600)
        doubtful = ("03/04/2024", "04/04/2024")
        self.assertEqual(self.times(*doubtful, keys=["date_order=dmy"])[1], day)
        self.assertEqual(self.times(*doubtful, keys=["date_order=MDY"])[1], 31 * day)
        self.refused(["run", "log"], "log:2: ", "ambiguous", "workload.date_order=dmy or mdy")
        self.refused(["run", self.save("time,op,file,size\n13/03/2024,a,a,1\n03/14/2024,a,a,1\n")],
                     'log.csv:3: time: "03/14/2024" is not a valid date, read as dmy')

    def test_unknown_operations_are_listed_at_once(self):
        rows = "1,wrte,d/a,0,1\n2,splice,d/a\n# 3,remark\n4,wrte,d/a\n5,sync,d/a\n6,mmap,d/a\n"
        self.refused(["run", self.save(START + rows)], 'log.csv:3: unknown operation "wrte"',
                     'also unknown: "splice" (line 4), "mmap" (line 8)')

    def test_mistakes_in_the_header_and_the_encoding(self):
        for contents, phrase in [
            ("", "log.csv:1: the file is empty"),
            ("0,write,a,0,1\n", "log.csv:1: there is no header"),
            (HEADER, "no operation to replay"),
            ("time,op,file,size,Size\n", "log.csv:1: columns 4 and 5 both give the size"),
            ("\ntime,op,path,filename,size\n", "log.csv:2: columns 3 and 4 both give the file"),
            ("op,file,size\n", 'log.csv:1: the header has no column "time"'),
            ("time,op,file,size (pages)\n", 'log.csv:1: the unit of the size'),
            ("time (ticks),op,file,size\n1,append,a,1\n", 'log.csv:2: time: the header\'s unit'),
            ("time;op;file;size\n1.000;append;a;1\n", "log.csv:2: time: it is ambiguous"),
            (START.encode("utf-16") + b"1", "log.csv:3: a character is cut off"),
            (START.encode("utf-8-sig") + b"\xe4\n", "log.csv:3: the text is not UTF-8"),
        ]:
            with self.subTest(phrase):
                self.refused(["run", self.save(contents)], phrase)
        self.refused(["run", "absent.csv"], "absent.csv: cannot open")
