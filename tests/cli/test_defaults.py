"""What is chosen when no file system is named, and names in any letter case."""

import json

from support import CliTest

BRIEF = ["--until", "20calls"]


class DefaultFileSystem(CliTest):
    def result(self, *arguments):
        return json.loads(self.flashlab("run", "settings", *BRIEF, "--json", *arguments).stdout)

    def test_each_kind_of_device_gets_one_that_suits(self):
        for device, fs in (("st10f280", "tffs"), ("slc-nand", "flashlight"), ("sd-card", "fat"),
                           ("stm32l476", "oncefs"), ("nrf52840", "oncefs"), ("stm32l0", "oncefs")):
            result = self.result("--device", device)
            self.assertEqual((result["fs"], result["verified"]), (fs, True))
            self.assertEqual(f"so {fs} is used" in result["warning"], fs != "tffs")
        self.assertNotIn("is used", self.result("--device=sd-card", "--fs=fat")["warning"])

    def test_two_units_with_wide_words_are_enough(self):
        (self.folder / "two.json").write_text(json.dumps({
            "format": "flashlab-device/1", "kind": "nor", "units": 2, "unit_size": "128KiB",
            "word_size": 32, "programs_per_word": 1, "endurance": 5,
            "timing": {"read_word": "30ns", "program_word": "100us", "erase": "1s"}}))
        small = ["--set=workload.static_share=0.1", "--set=workload.ring_share=0.1"]
        for arguments, stopped in (["settings"], "worn"), (["logger", *small], "worn"), (
                ["logger"], "full"):
            result = json.loads(self.flashlab("run", *arguments, "--device=two.json", "--exact",
                                              "--json").stdout)
            self.assertEqual((result["fs"], result["stopped"], result["verified"]),
                             ("oncefs", stopped, True))

    def test_crash_says_which(self):
        done = self.flashlab("crash", "settings", "--device=sd-card", *BRIEF, "--cuts=2")
        self.assertIn("settings on fat on sd-card", done.stdout)
        self.assertIn("so fat is used: tffs runs on NOR flash", done.stderr)

    def test_raw_never_stands_in(self):
        for command in "run", "crash":
            self.refused([command, "logger", "--device=stm32f1", "--set=device.units=3"],
                         "no built-in file system runs", "oncefs needs 2 to", "--fs raw")
        self.refused(["run", "logger", "--device=slc-nand", "--set=device.units=8"],
                     "no built-in file system runs", "flashlight needs at least")

    def test_keys_go_to_the_default_and_never_choose_it(self):
        key = "--set=fs.collect_batch=3"
        self.assertEqual(self.result("--device=onenand", key)["fs.collect_batch"], 3)
        self.refused(["run", "logger", key], "tffs: ", "fs.collect_batch")
        self.refused(["run", "logger", "--device=sd-card", key], "fat, the default on this device")
        self.refused(["run", "logger", "--device=sd-card", "--set=fs.fanout=2-4"],
                     "unsupported: tffs runs on NOR flash")

    def test_a_study_records_which(self):
        (self.folder / "study.json").write_text(json.dumps({
            "format": "flashlab-study/1", "set": {"workload": "settings", "until": "20calls"},
            "axes": {"device": ["st10f280", "sd-card", "nrf52840"]},
        }))
        self.assertIn("so fat is used", self.flashlab("sweep", "study.json", "--out=out").stderr)
        self.assertEqual([(row["fs"], row["stopped"]) for row in self.rows()],
                         [("tffs", "done"), ("fat", "done"), ("oncefs", "done")])


class LetterCase(CliTest):
    def test_a_run_is_the_same_in_any(self):
        outputs = [self.flashlab("run", workload, "--device", device, "--fs", fs, *BRIEF).stdout
                   for workload, device, fs in (("logger", "w25q64jv", "tffs-tuned"),
                                                ("Logger", "W25Q64JV", "TFFS-Tuned"))]
        self.assertEqual(outputs[0], outputs[1])
        self.assertEqual(*(self.flashlab("show", name).stdout for name in ("smoke", "SMOKE")))
        self.flashlab("sweep", "Smoke", "--shard=1/1000", "--out=out")

    def test_a_study_has_one_spelling(self):
        figure = {"name": "a", "metric": "calls", "x": "fs", "where": {"fs": "Raw"}}
        rows = self.sweep(set={"workload": "SETTINGS", "device": "ST10F280"},
                          axes={"fs": ["RAW", "Tffs"]}, figures=[figure])
        self.assertEqual([(row["workload"], row["device"], row["fs"]) for row in rows],
                         [("settings", "st10f280", "raw"), ("settings", "st10f280", "tffs")])

    def test_a_file_of_that_very_name_is_still_read(self):
        mine = {**json.loads(self.flashlab("show", "settings").stdout), "name": "mine"}
        (self.folder / "Logger").write_text(json.dumps(mine))
        self.assertIn("mine on tffs", self.flashlab("run", "Logger", *BRIEF).stdout)
        self.assertEqual(self.sweep(set={"workload": "Logger"})[0]["workload"], "Logger")
