import json

from support import TESTS, CliTest

SMALL = ["--device", "w25q64jv", "--set", "device.units=16"]
PHASES = ["serving", "reclamation", "log_reclamation", "leveling", "recovery"]


class CrashTest(CliTest):
    def crash(self, *arguments):
        return json.loads(self.flashlab("crash", *arguments, *SMALL, "--json").stdout)

    def test_a_sample_reaches_every_phase(self):
        result = self.crash("recorder", "--cuts", 777)
        by_phase = [result[f"cuts_{phase}"] for phase in PHASES]
        self.assertEqual((result["cuts"], sum(by_phase), result["failures"]), (777, 777, 0))
        self.assertGreater(min(by_phase), 10)
        self.assertGreater(result["erases_cut"], 20)
        self.assertGreater(result["deepest_recovery"], 3)
        self.assertEqual(result["checks"], result["cuts"] + result["lives"])
        self.assertEqual((result["model"], result["device.units"]), ("torn", 16))

    def test_a_large_device_is_aged_past_its_first_worn_units(self):
        large = ["--set", "device.unit_size=2KiB", "--set", "fs.wear_threshold=4"]
        done = self.flashlab("crash", "recorder", "--device", "st10f280", *large, "--cuts", 200,
                             "--json")
        result = json.loads(done.stdout)
        self.assertGreater(min(result[f"cuts_{phase}"] for phase in PHASES), 0)

    def test_what_fits_a_tight_volume_still_fits_after_a_cut(self):
        for fs, size in ("tffs", 8442), ("tffs", 8800), ("tffs-tuned", 9200):
            (self.folder / "replace.csv").write_text(
                "time,operation,file,offset,size,target\n"
                f"0,read,prefs/db,0,{size},\n0,read,prefs/config,0,115,\n"
                f"60,create,prefs/db.tmp,,,\n60,write,prefs/db.tmp,,{size},\n"
                "60,close,prefs/db.tmp,,,\n60,rename,prefs/db.tmp,,,prefs/db\n")
            done = self.flashlab("crash", "replace.csv", f"--fs={fs}", "--device=w25q64jv",
                                 "--set=device.units=7", "--set=workload.period=60s", "--until=1h",
                                 "--cuts=300", "--json")
            result = json.loads(done.stdout)
            self.assertEqual((result["cuts"], result["failures"]), (300, 0))

    def test_threads_change_nothing_but_the_seed_does(self):
        arguments = ["phone", "--model", "unstable", "--cuts", 300, "--until", "3000calls"]
        result = self.crash(*arguments, "-j", 1)
        self.assertGreater(result["checks"], 1.5 * result["cuts"])
        self.assertEqual(result, self.crash(*arguments, "-j", 5))
        self.assertNotEqual(result["checks"], self.crash(*arguments, "--seed", 2)["checks"])

    def test_all_begins_a_life_at_every_point(self):
        result = self.crash("settings", "--until", "60calls", "--cuts", "all")
        self.assertGreater(result["points"], 600)
        self.assertEqual(result["lives"], result["points"])
        self.assertEqual(result["cuts"], 3 * result["points"])

    def test_every_kind_of_step(self):
        workload = TESTS / "workload/samples/workload-1.json"
        for model in ["clean", "torn", "unstable"]:
            self.assertEqual(self.crash(workload, "--model", model)["cuts"], 1000)

    def test_a_run_that_ends_still_gets_its_cuts(self):
        for goal in ["full", "2s"]:
            self.assertEqual(self.crash("recorder", "--until", goal, "--cuts", 300)["cuts"], 300)

    def test_one_life_is_told_and_saves_no_image_if_sound(self):
        done = self.flashlab("crash", "phone", *SMALL, "--life", "90000:0:5", "--save-image", "a")
        self.assertEqual(done.stdout.count("\ncut "), 5)
        self.assertIn("no image", done.stderr)
        self.assertFalse((self.folder / "a").exists())

    def test_refusals(self):
        for arguments, phrase in [
            (["--model", "tron"], "torn"),
            (["--cuts", "0"], "--cuts"),
            (["--cuts", "most"], "--cuts"),
            (["--life", "1:2"], "POINT:VARIANT:CUTS"),
            (["--life", "1:2:0"], "POINT:VARIANT:CUTS"),
            (["--life", "1:2:3", "--cuts", "4"], "leave out --cuts"),
            (["--life", "999999999:0:1"], "no point"),
            (["--fs", "raw"], "keeps no data"),
            (["--device", "nrf52840", "--fs", "tffs"], "unsupported"),
            (["--save-image", "absent/image"], "cannot write"),
        ]:
            self.refused(["crash", "settings", *SMALL, *arguments], phrase)
