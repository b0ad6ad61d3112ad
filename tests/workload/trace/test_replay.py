"""What a trace does to a file system, once and in loops, under each command."""

import hashlib
import json
import random

from trace_support import HEADER, SAMPLE, SMALL, TraceTest

DEVICES = {
    "tffs": SMALL,
    "tffs-tuned": SMALL,
    "riffs": SMALL,
    "fat": ["--device", "sd-card", "--set", "device.units=32"],
    "tefs": ["--device", "sd-card"],
    "flashlight": ["--device", "onenand", "--set", "device.units=40"],
}


def random_trace(seed):
    """Any operation on any of a few files, whether or not it exists."""
    rng = random.Random(seed)
    text = HEADER
    for time in range(80):
        folder = rng.choice(["", "d/", "d/e/"])
        verb = rng.choice("write write append append read read create delete open close sync stat "
                          "truncate rename seek mount".split())
        offset = rng.choice([0, rng.randrange(900)] + [""] * (verb != "seek"))
        numbers = f"{offset},{rng.randrange(600)}"
        target = rng.choice(["", "d/", "d/e/"]) + rng.choice("ab") if verb == "rename" else ""
        text += f"{time},{verb},{folder}{rng.choice('ab')},{numbers},{target}\n"
    return text


class Once(TraceTest):
    def assert_holds(self, rows, user_bytes, live_bytes, warning=None):
        result = self.replay(HEADER + "".join(f"0,{row}\n" for row in rows.split()))
        self.assertEqual((result["stopped"], result["verified"]), ("done", True))
        self.assertEqual((result["user_bytes"], result["live_bytes"]), (user_bytes, live_bytes))
        if warning:
            self.assertIn(warning, result["warning"])

    def test_the_sample_keeps_its_meaning(self):
        result = self.replay(SAMPLE.read_bytes())
        self.assertEqual([result[key] for key in ("workload", "until", "stopped", "verified")],
                         ["log", "end", "done", True])
        self.assertEqual((result["user_bytes"], result["live_bytes"]), (4744, 4736))

    def test_what_is_read_or_passed_was_there_before(self):
        self.assert_holds("read,d/e/a,100,28", 128, 128, "older than the trace: 3")
        self.assert_holds("append,a,,10 read,a,0,100", 100, 100, "start with: 90")
        self.assert_holds("write,a,0,10 read,a,0,100", 110, 100, "start with: 100")
        self.assert_holds("write,a,1000,24", 1024, 1024, "start with: 1000")
        self.assert_holds("read,a,,10 read,a,,10 open,a read,a,,5", 20, 20, "start with: 20")
        self.assert_holds("rename,a,,,b read,b,0,7", 7, 7, "start with: 7")

    def test_a_new_file_holds_only_what_was_written(self):
        self.assert_holds("create,a write,a,1000,24", 1024, 1024, "filled by writing: 1")
        self.assert_holds("create,a write,a,,9 read,a,0,99 read,a,50,1", 9, 9, "of the file: 2")
        self.assert_holds("create,a append,a,,9 create,a,,50 append,a,,2", 11, 2, "not written: 1")
        self.assert_holds("create,a append,a,,9 truncate,a,,0 truncate,a,,4", 13, 4)
        self.assert_holds("create,a write,a,,20 seek,a,5 write,a,,5 write,a,,5", 30, 20)
        self.assert_holds("create,a append,a,,9 append,a,4,1", 10, 10, "not to their offset: 1")
        self.assert_holds("create,a append,a,,3 create,b append,b,,5 rename,a,,,b", 8, 3)

    def test_a_file_can_shrink_and_change_its_folder(self):
        self.assert_holds("create,a write,a,0,900 ftruncate,a,,500 append,a,,1 read,a", 901, 501)
        self.assert_holds("read,a,0,90 truncate,a,,10 read,a,0,500", 90, 10, "start with: 90")
        self.assert_holds("create,a append,a,,9 mkdir,d rename,a,,,d/b read,d/b", 9, 9)
        self.assert_holds("mkdir,d rmdir,d append,a,,9 rename,a,,,d/b", 9, 9, "used them: 1")

    def test_a_file_can_be_declared_and_a_folder_renamed(self):
        self.assert_holds("existing,a,,70 read,a,0,99", 70, 70, "of the file: 1")
        self.assert_holds("existing,a,,0 write,a,9,1", 10, 10, "bytes in them: 9")
        self.assert_holds("existing,d/e/a,,7 rename,d,,,f append,f/e/a,,1", 8, 8)
        self.assert_holds("existing,d/ rename,d,,,e existing,e/f/a,,7 append,e/f/a,,1", 8, 8)
        self.assert_holds("create,a delete,a mkdir,a append,a/b,,3", 3, 3)

    def test_a_large_old_file_fits_a_small_log(self):
        result = self.replay(HEADER + "0,read,a,300000,1\n", device=["--device=w25q64jv"])
        self.assertEqual((result["stopped"], result["live_bytes"]), ("done", 300001))

    def test_nothing_is_left_out_or_added_silently(self):
        self.assert_holds("mkdir,d rmdir,d append,d/a,,1", 1, 1, "a line used them: 2")
        self.assert_holds("delete,a delete,a close,a read,a,0,1", 0, 0, "nothing to act on: 3")
        self.assert_holds("create,a chmod,a", 0, 0, "no call matches them")

    def test_a_mistake_on_the_last_line_comes_before_any_simulation(self):
        # Played, the first row would end the run as full.
        self.refused(["run", self.save(HEADER + "0,append,a,,1GB\n1,oops,a\n")], "log.csv:3: ")

    def test_a_failure_names_its_line(self):
        trace = self.save(HEADER + "0,append,a,,9\n\n1,write,a,0,1\n")
        done = self.flashlab("run", trace, *SMALL, "--fs", "rtfs", status=2)
        self.assertIn("log.csv:4", done.stderr)


class Loops(TraceTest):
    def test_a_loop_gives_the_figures_of_the_same_workload_in_json(self):
        self.save(json.dumps({
            "format": "flashlab-workload/1",
            "files": {"a": {"type": "binary"}},
            "actors": {"a": {"every": "6min", "start": 0, "steps": [{"write": "a", "size": 10}]}},
        }), "log.json")
        options = ["--until", "worn", "--set", "device.endurance=5"]
        wanted = json.loads(self.flashlab("run", "log.json", *SMALL, *options, "--json").stdout)
        found = self.replay(HEADER + "0,write,a,0,10\n360,write,a,0,10\n", *options)
        self.assertEqual(found.pop("workload.period"), "12min")
        for key in wanted.keys() - {"warning"}:
            self.assertEqual(found[key], wanted[key], key)

    def test_the_period_can_be_set_and_must_be_if_no_time_passes(self):
        one = HEADER + "0,write,a,0,10\n"
        self.refused(["run", self.save(one), "--until", "worn"], "workload.period")
        result = self.replay(one, "--until", "59min", "--set", "workload.period=6min")
        self.assertEqual((result["user_bytes"], result["live_bytes"]), (100, 10))
        self.refused(["run", SAMPLE, "--set", "workload.period=1s"], "at least 5min")

    def test_each_loop_starts_with_the_same_files(self):
        rows = "0,read,old,0,100\n1,delete,old\n2,mkdir,d\n3,append,d/new,,7\n"
        result = self.replay(HEADER + rows, "--until", "38s")
        self.assertEqual((result["user_bytes"], result["live_bytes"]), (10 * 100 + 9 * 7, 0))
        self.assertIn("to restore files: 100", result["warning"])

    def test_a_log_grows_to_its_share_and_starts_again(self):
        for rows in ("0,append,a,,512\n1,append,a,,512\n", "0,write,a,0,512\n1,write,a,512,512\n"):
            sizes = [self.replay(HEADER + rows, "--until", f"{2 * loops}s")["live_bytes"]
                     for loops in (31, 34)]
            self.assertEqual(sizes, [31 * 1024 + 512, 1024 + 512])
            self.assertEqual(self.replay(HEADER + rows, "--until", "full")["stopped"], "full")

    def test_a_log_that_starts_again_is_not_filled_again(self):
        rows = HEADER + "0,write,a,20000,512\n1,write,a,20512,512\n1,read,a,20000,1024\n"
        result = self.replay(rows, "--until", "399s")
        self.assertEqual((result["user_bytes"], result["verified"]), (20000 + 200 * 1024, True))

    def test_goals_that_a_trace_cannot_reach(self):
        trace = self.save(HEADER + "0,read,a,0,1\n1,read,a,0,1\n")
        self.refused(["run", trace, *SMALL, "--until", "worn"], "never wear out")
        self.refused(["run", trace, *SMALL, "--until", "full"], "never fill")

    def test_loops_outlast_the_clock(self):
        result = self.replay(HEADER + "0,write,a,0,1\n", "--until", "100calls",
                             "--set", "workload.period=40y")
        self.assertEqual(result["user_bytes"], 99)

    def test_a_projection_agrees_with_wearing_the_device_out(self):
        rows = HEADER + "0,append,a,,900\n1,write,b,0,3000\n5,create,c\n6,append,c,,2000\n"
        options = ["--until", "worn", "--fs", "raw", "--set", "device.endurance=20000",
                   "--set", "device.units=4"]
        projected, exact = (self.replay(rows, *options, *more) for more in ([], ["--exact"]))
        self.assertEqual(projected["endurance_method"], "projected")
        self.assertAlmostEqual(projected["lifetime_days"] / exact["lifetime_days"], 1, delta=0.01)

    def test_a_projection_waits_for_whole_loops(self):
        # Within one loop it writes fast for long enough to pass for a steady state.
        rows = HEADER + "".join(f"{t},write,a,0,16KB\n" for t in range(3000)) + "1d,write,a,0,1\n"
        options = ["--until", "worn", "--fs", "raw", "--set", "device.endurance=7000"]
        result = self.replay(rows, *options, "--set", "device.units=4")
        self.assertGreater(result["lifetime_days"], 2)

    def test_random_traces_verify_on_each_file_system(self):
        for seed, (fs, device) in enumerate(DEVICES.items()):
            with self.subTest(fs):
                result = self.replay(random_trace(seed), "--fs", fs, "--until", "10min",
                                     "--set", "workload.growth_share=0.001", device=device)
                self.assertEqual((result["stopped"], result["verified"]), ("done", True))
                self.assertEqual(result["skipped_steps"], 0)

    def test_writes_are_held_back_only_in_files_that_are_synced(self):
        rows = HEADER + "".join(f"{t},append,a,,16\n" for t in range(20))

        def programs(text, durability):
            return self.replay(text, "--fs", "fat", "--set", f"workload.durability={durability}",
                               device=DEVICES["fat"])["programs_per_call"]
        synced = rows + "20,sync,\n"
        self.assertEqual(programs(rows, "auto"), programs(rows, "call"))
        self.assertEqual(programs(synced, "auto"), programs(synced, "sync"))
        self.assertLess(programs(synced, "sync"), programs(synced, "call") / 4)


class Commands(TraceTest):
    def test_crash(self):
        for fs in ("tffs", "fat", "flashlight"):
            with self.subTest(fs):
                done = self.flashlab("crash", self.save(random_trace(7)), *DEVICES[fs], "--fs", fs,
                                     "--until", "3min", "--model", "clean", "--cuts", 40, "--json")
                result = json.loads(done.stdout)
                self.assertEqual((result["cuts"], result["failures"]), (40, 0))

    def test_a_rename_is_cut(self):
        trace = self.save(HEADER + "0,append,a,,900\n0,append,b,,900\n1,rename,a,,,b\n")
        done = self.flashlab("crash", trace, *DEVICES["riffs"], "--fs", "riffs",
                             "--model", "clean", "--cuts", "all", "--json")
        result = json.loads(done.stdout)
        self.assertGreater(result["partial_calls"], 0)
        self.assertIn("atomic-rename", result["missing_guarantees"])

    def test_a_renamed_file_keeps_its_durability(self):
        rows = "0,create,a\n1,rename,a,,,b\n2,rename,b,,,c\n3,append,c,,9\n4,create,a\n5,close,a\n"
        done = self.flashlab("crash", self.save(HEADER + rows), *DEVICES["flashlight"],
                             "--fs", "flashlight", "--model", "clean", "--cuts", "all", "--json")
        self.assertGreater(json.loads(done.stdout)["unsynced_lost"], 0)

    def test_compare(self):
        results = json.loads(self.flashlab("compare", SAMPLE, *SMALL, "--json").stdout)
        verified = {result["fs"] for result in results if result["verified"]}
        self.assertLessEqual({"tffs", "tffs-tuned", "riffs"}, verified)

    def test_a_study_records_a_hash_of_the_trace(self):
        (self.folder / "in").mkdir()
        text = "title\n" + HEADER + "0,append,=cmd|secret,,10\n"
        self.save(text, "in/log.csv")
        study = self.study("in/study.json", set={"workload": "log.csv"})
        self.assertIn("above the header", self.flashlab("sweep", study, "--out", "out").stderr)
        (row,) = self.rows()
        self.assertEqual((row["until"], row["user_bytes"]), ("end", "10"))
        written = b"".join(self.files("out").values())
        self.assertIn(hashlib.sha256(text.encode()).hexdigest().encode(), written)
        self.assertNotIn(b"secret", written)
        self.save(text.replace("10", "11"), "in/log.csv")
        self.refused(["sweep", study, "--out", "out"], "an input file changed")
