"""Logs that real programs have just made replay unedited, and leave what the programs left."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from trace_support import TraceTest, setting

STAMPS = [[], ["-t"], ["-tt"], ["-ttt"], ["-r"], ["-r", "-tt", "-T"], ["-ttt", "-i", "-x"]]
ROOMY = ["--device=w25q64jv", "--set=device.units=1024", "--fs=tffs-tuned", "--one-corner"]
QUERIES = ("create table t(a, b);"
           + "".join(f"insert into t values({n}, zeroblob(900));" for n in range(12))
           + "delete from t where a < 7; vacuum;")


class Recorded(TraceTest):
    def start(self, **files):
        """Makes an empty folder `data`, but for files of these sizes."""
        self.data = self.folder / "data"
        subprocess.run(["rm", "-rf", self.data], check=True)
        self.data.mkdir()
        for name, size in files.items():
            (self.data / name).parent.mkdir(exist_ok=True)
            (self.data / name).write_bytes(b"z" * size)

    def execute(self, *command, **options):
        return subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE,
                              **options).stdout

    def record(self, flags, *command):
        return self.execute("strace", *flags, "-o", "log", *command)

    def written_by(self, *command):
        """The bytes written in `data`, counted with no help from flashlab."""
        self.record(["-f", "-y", "-s0"], *command)
        writes = re.findall(r"(?m)^\d+ +p?write(?:64)?\(\d+<([^>]*)>.* = (\d+)$",
                            (self.folder / "log").read_text())
        return sum(int(size) for path, size in writes if "/data/" in path)

    def check(self, written, *keys):
        """Holds the summary to the folder, and then the replay to the summary."""
        real = {str(path.relative_to(self.data)): path.stat().st_size
                for path in self.data.rglob("*") if path.is_file()}
        found = self.summary("log", *keys)
        self.assertEqual((found["written_bytes"], found["sizes"]), (written, real))
        pace = ["rate=100/s"] * (found["period_s"] is None)
        result = json.loads(self.flashlab("run", "log", *ROOMY, *setting([*keys, *pace]),
                                          "--json").stdout)
        before = sum(file["start_bytes"] or 0 for file in found["files"])
        self.assertEqual([result[key] for key in ("stopped", "verified", "live_bytes")],
                         ["done", True, sum(real.values())])
        self.assertEqual(result["user_bytes"], before + written + found["gap_bytes"])
        return found

    def test_sqlite_in_each_form_of_log(self):
        command = ["sqlite3", "data/a.db", QUERIES]
        self.start()
        written = self.written_by(*command)
        self.assertGreater(written, 100000)
        for index, stamps in enumerate(STAMPS * 2):
            flags = stamps + [[], ["-f"], ["-y"], ["-f", "-yy"]][index % 4]
            with self.subTest(flags):
                self.start()
                self.record(flags, *command)
                found = self.check(written, "root=data")
                self.assertEqual((found["gap_bytes"], found["period_s"] is None), (0, not stamps))
                self.assertGreater(found["syncs"], 12)

    def test_sqlite_on_an_old_database_with_a_mapped_index(self):
        self.start()
        self.execute("sqlite3", "data/a.db", QUERIES, "pragma journal_mode = wal")
        old_size = (self.data / "a.db").stat().st_size
        found = self.check(self.written_by("sqlite3", "data/a.db",
                                           "insert into t values(0, zeroblob(9000))"))
        self.assertIn(old_size, [file["start_bytes"] for file in found["files"]])
        self.assertRegex(found["warning"], "mmap, whose writes the log cannot show.*: 1")

    def test_logrotate(self):
        """It renames, makes a folder, runs gzip, and replaces its state through a second file."""
        for method, extra in (("create", "compress\ncreateolddir\nolddir old"),
                              ("copytruncate", "")):
            for flags in ["-f", "-y", "-ttt"], ["-f", "-r"]:
                with self.subTest(method, flags=flags):
                    self.start(**{"app.log": 70000})
                    rules = self.folder / "rules"
                    rules.write_text(f"{self.data}/app.log {{\nrotate 2\n{method}\n{extra}\n}}\n")
                    rules.chmod(0o644)
                    self.data.chmod(0o755)
                    self.execute("strace", *flags, "-o", "log", "logrotate", "-f", "-s",
                                 self.data / "state", rules,
                                 env={"PATH": os.environ["PATH"] + ":/usr/sbin", "LC_ALL": "C"})
                    made = sum(path.stat().st_size for path in self.data.rglob("*")
                               if path.is_file())
                    # It first makes its state file with just the heading, which it then replaces.
                    heading = len((self.data / "state").read_text().splitlines()[0]) + 1
                    found = self.summary("log")
                    self.assertIn(found["written_bytes"] - made, (0, heading))
                    self.assertEqual(self.check(found["written_bytes"])["sizes"]["app.log"], 0)

    def fio(self, *tool, options=()):
        report = self.execute(*tool, "fio", "--name=job", "--directory=data", "--nrfiles=2",
                              "--size=256k", "--bs=4k", "--ioengine=psync", "--fsync=8",
                              "--output-format=json", *options)
        return json.loads(report)["jobs"][0]

    def test_fio_by_its_own_log(self):
        for pattern in "write", "randwrite", "randrw":
            with self.subTest(pattern):
                self.start()
                (self.folder / "log").unlink(missing_ok=True)
                job = self.fio(options=[f"--rw={pattern}", "--write_iolog=log"])
                found = self.check(job["write"]["io_bytes"])
                self.assertEqual((found["trace_format"], found["read_bytes"], found["gap_bytes"]),
                                 ("fio", job["read"]["io_bytes"], 0))

    def test_fio_under_strace(self):
        self.start()
        job = self.fio("strace", "-f", "-ttt", "-o", "log", options=["--rw=randwrite"])
        self.check(job["write"]["io_bytes"], "root=data")

    def test_a_shell_whose_log_went_to_standard_error(self):
        self.start(old=5)
        script = ("cd data; exec 3>>old; echo one >&3; (echo two >&3; echo x >new) & wait; "
                  "cat old new >both; mv new moved; echo three >&3")
        with open(self.folder / "log", "w") as log:
            self.execute("strace", "-f", "-tt", "sh", "-c", script, stderr=log)
        self.check(4 + 4 + 2 + 15 + 6)

    def test_random_calls(self):
        program = Path(__file__).with_name("shuffle.py")
        for seed in range(int(os.environ.get("FLASHLAB_SHUFFLES", 6))):
            with self.subTest(seed):
                self.start(**{"d/a": 900, "e/b": 1})
                flags = ["-f", "-ttt"] + ["-y"] * (seed % 2)
                printed = self.record(flags, sys.executable, "-I", "-S", program, str(seed), "data")
                self.check(int(printed), f"root={self.data.resolve()}")
