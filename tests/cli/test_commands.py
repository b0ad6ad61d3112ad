"""list, show, run, help and the handling of arguments."""

import json
import os
import re
import shlex

from support import TINY, CliTest

SMALL = ["--device", "st10f280"] + [
    word for key in TINY if "." in key for word in ("--set", f"{key}={TINY[key]}")
]
RAW = ["run", "logger", "--fs", "raw", *SMALL]


class Help(CliTest):
    def commands(self):
        overview = self.flashlab("--help").stdout
        return re.findall(r"^  (\w+) ", overview.split("Examples:")[0], re.MULTILINE)

    def test_version(self):
        line = self.flashlab("--version").stdout
        self.assertRegex(line, r"^flashlab \d+\.\d+\.\d+ \(build [0-9a-f]{16}\)\n$")

    def test_no_arguments_is_a_mistake(self):
        self.refused([], "Usage:")

    def test_every_command_has_help_with_examples(self):
        self.assertLessEqual({"list", "show", "run", "sweep", "merge", "plot"}, {*self.commands()})
        for command in self.commands():
            text = self.flashlab(command, "--help").stdout
            self.assertIn(f"flashlab {command}", text.split("Examples:")[1])
            self.assertEqual(text, self.flashlab("help", command).stdout)

    def test_the_examples_work(self):
        for command in ("list", "show", "run", "sweep", "merge"):
            examples = self.flashlab(command, "-h").stdout.split("Examples:\n")[1].split("\n\n")[0]
            for example in examples.splitlines():
                for step in example.split("&&"):
                    words, _, target = step.partition(">")
                    done = self.flashlab(*shlex.split(words)[1:])
                    if target:
                        (self.folder / target.strip()).write_text(done.stdout)
        self.assertEqual(self.rows("whole"), self.rows("smoke"))

    def test_help_names_every_key_that_a_run_reports(self):
        text = self.flashlab("run", "logger", "--help").stdout
        result = json.loads(self.flashlab("run", "logger", "--until", "1calls", "--json").stdout)
        keys = [key for key in result if "." in key]
        self.assertIn("fs.fanout", keys)
        for key in keys:
            self.assertIn(key, text)


class Mistakes(CliTest):
    def test_slips_suggest_the_nearest_name(self):
        for arguments, meant in (
            (["swep"], "sweep"),
            (["--verison"], "--version"),
            (["list", "device"], "devices"),
            (["show", "recoder"], "recorder"),
            (["run", "phome"], "phone"),
            (["run", "fax", "--devcie=st10f280"], "--device"),
            (["run", "fax", "--device", "st10f28"], "st10f280"),
            (["run", "fax", "--fs", "tfs"], "tffs"),
            (["run", "fax", "--set", "fs.fanuot=2-4"], "fs.fanout"),
            (["sweep", "smok", "--out", "out"], "smoke"),
        ):
            with self.subTest(arguments):
                self.refused(arguments, f'did you mean "{meant}"')

    def test_bad_arguments_name_the_cause(self):
        for arguments, cause in (
            (["run"], "too few arguments"),
            (["run", "fax", "phone"], 'unexpected argument "phone"'),
            (["run", "fax", "--seed"], "--seed needs a value"),
            (["run", "fax", "--seed", "-1"], "--seed:"),
            (["run", "fax", "--json=no"], "--json takes no value"),
            (["run", "fax", "-x"], 'unknown option "-x"'),
            (["run", "fax", "--until", "later"], "later"),
            (["run", "fax", "--set", "units"], "units"),
            (["run", "fax", "--save-image", "no/such/image"], "cannot write in no/such"),
            (["run", "fax", "--save-image", "."], "not a regular file"),
            (["sweep", "smoke"], "--out DIR is needed"),
            (["sweep", "smoke", "--out", ""], "--out needs a value"),
            (["sweep", "smoke", "--out", "out", "-j0"], "--jobs:"),
            (["sweep", "smoke", "--out", "out", "--shard", "0/2"], "--shard:"),
            (["sweep", "smoke", "--out", "out", "--shard", "3/2"], "--shard:"),
            (["plot", "nowhere"], "nowhere is not a folder"),
        ):
            with self.subTest(arguments):
                self.refused(arguments, cause)
        self.assertEqual(os.listdir(self.folder), [])

    def test_a_failed_write_to_standard_output_is_an_error(self):
        for arguments in (["--version"], ["show", "paper"], [*RAW, "--json"]):
            with self.subTest(arguments), open("/dev/full", "w") as full:
                done = self.flashlab(*arguments, status=2, stdout=full)
                self.assertIn("cannot write to standard output: No space left", done.stderr)


class BuiltIns(CliTest):
    def names(self, kind):
        return [line.split()[0] for line in self.flashlab("list", kind).stdout.splitlines()]

    def test_everything_listed_can_be_shown(self):
        for kind, noun in (("devices", "device"), ("workloads", "workload"), ("studies", "study")):
            self.assertGreater(len(self.names(kind)), 1)
            for name in self.names(kind):
                self.assertIn(f'"flashlab-{noun}/', self.flashlab("show", name).stdout)
        self.assertLessEqual({"tffs", "raw"}, set(self.names("fs")))

    def test_a_copy_runs_as_its_built_in_does(self):
        (self.folder / "logger.json").write_text(self.flashlab("show", "logger").stdout)
        copy = self.flashlab("run", "logger.json", *RAW[2:], "--json").stdout
        self.assertEqual(copy, self.flashlab(*RAW, "--json").stdout)


class Run(CliTest):
    def test_json_is_one_flat_object(self):
        done = self.flashlab("run", "logger", *SMALL, "--exact", "--json")
        result = json.loads(done.stdout)
        self.assertFalse([value for value in result.values() if isinstance(value, (dict, list))])
        expected = {
            "stopped": "worn",
            "verified": True,
            "capacity_pct": None,
            "endurance_method": "exact",
            "wear_max": 20,
            "exact": True,
            "device.units": 16,
            "fs.fanout": "2-4",
        }
        self.assertEqual({key: result[key] for key in expected}, expected)
        self.assertIn("Simulated in", done.stderr)

    def test_the_table_says_when_endurance_is_projected(self):
        projected = self.flashlab(*RAW, "--set", "device.endurance=100000").stdout
        self.assertRegex(projected, r"endurance_pct +[\d.]+ \+/- [\d.]+ \(projected")
        self.assertNotIn("projected", self.flashlab(*RAW, "--exact").stdout)

    def test_the_table_says_when_the_device_cannot_keep_up(self):
        for interval, overloaded in (("10us", True), ("1min", False)):
            table = self.flashlab(*RAW, "--set", f"workload.interval={interval}").stdout
            self.assertEqual("cannot keep up" in table, overloaded)

    def test_an_unsupported_pairing(self):
        arguments = ["run", "logger", "--device", "stm32l476", "--fs", "tffs"]
        self.refused(arguments, "unsupported", "stm32l476")
        result = json.loads(self.flashlab(*arguments, "--json", status=2).stdout)
        self.assertEqual(result["stopped"], "unsupported")

    def test_the_saved_image_is_the_partition(self):
        self.flashlab(*RAW, "--save-image", "flash.bin")
        image = (self.folder / "flash.bin").read_bytes()
        self.assertEqual(len(image), 16 * 2048)
        self.assertGreater(len(set(image)), 1)
