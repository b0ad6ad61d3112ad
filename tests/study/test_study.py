"""The study format: what it expands to, and what it refuses."""

import json
import os
import shutil

from support import SAMPLES, TINY, CliTest


def named(name, **keys):
    return {"name": name, "set": {key.replace("__", "."): keys[key] for key in keys}}


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


class Expansion(CliTest):
    def test_the_last_axis_varies_fastest(self):
        rows = self.sweep(axes={"device.units": [16, 32], "seed": [7, 8]})
        self.assertEqual(
            columns(rows, "run", "device.units", "seed"),
            [("1", "16", "7"), ("2", "16", "8"), ("3", "32", "7"), ("4", "32", "8")],
        )

    def test_a_row_is_what_run_reports(self):
        (row,) = self.sweep(set={"fs": "tffs", "seed": 5, "fs.fanout": "7-14"})
        keys = [f"--set={key}={TINY[key]}" for key in TINY if "." in key]
        arguments = ["settings", "--device=st10f280", "--seed=5", "--set=fs.fanout=7-14", *keys]
        text = self.flashlab("run", *arguments, "--json").stdout
        result = json.loads(text, parse_float=str, parse_int=str)
        spelled = {None: "", True: "true", False: "false"}
        expected = {key: spelled.get(value, value) for key, value in result.items()}
        self.assertEqual(row, {"run": "1", "group": "all", **expected})

    def test_groups_add_to_shared_axes_and_override_them(self):
        big = named("big", device__units=32, device__unit_size=4096)
        rows = self.sweep(
            axes={"seed": [1, 2]},
            lists={"sizes": [big, named("as is")]},
            groups=[
                {"name": "a", "set": {"device.units": 20}, "axes": {"size": {"list": "sizes"}}},
                {"name": "b", "set": {"seed": 9}},
                {"name": "c", "axes": {"seed": 3}},
            ],
        )
        self.assertEqual(
            columns(rows, "group", "seed", "size", "device.units", "device.unit_size"),
            [
                ("a", "1", "big", "32", "4KiB"),
                ("a", "1", "as is", "20", "2KiB"),
                ("a", "2", "big", "32", "4KiB"),
                ("a", "2", "as is", "20", "2KiB"),
                ("b", "9", "", "16", "2KiB"),
                ("c", "3", "", "16", "2KiB"),
            ],
        )

    def test_identical_runs_are_simulated_once(self):
        study = self.study(axes={"device.unit_size": ["2KiB", 2048, "2 KB", "4KiB"]})
        self.assertIn("Simulated 2 runs", self.flashlab("sweep", study, "--out", "out").stderr)
        sizes = [row["partition_bytes"] for row in self.rows()]
        self.assertEqual(sizes, ["32768", "32768", "32768", "65536"])

    def test_an_unsupported_run_is_a_row_with_its_reason(self):
        rows = self.sweep(set={"fs": "tffs"}, axes={"device": ["stm32l476", "st10f280"]})
        self.assertEqual([row["stopped"] for row in rows], ["unsupported", "worn"])
        self.assertIn("stm32l476", rows[0]["reason"])
        self.assertEqual(rows[0]["endurance_pct"], "")

    def test_paths_are_relative_to_the_study_and_inputs_are_recorded(self):
        study = self.study("lab/study.json", set={"device": "chip.json"})
        (self.folder / "lab/chip.json").write_text(self.flashlab("show", "w25q64jv").stdout)
        self.flashlab("sweep", study, "--out", "out")
        self.flashlab("sweep", "study.json", "--out", "../again", cwd=self.folder / "lab")
        self.assertEqual(self.files("out"), self.files("again"))
        inputs = json.loads(self.files("out")["manifest.json"])["study"]["inputs"]
        (device,) = [entry for entry in inputs if entry.get("device") == "chip.json"]
        self.assertEqual(device["contents"]["format"], "flashlab-device/1")

    def test_names_stay_text_in_a_spreadsheet(self):
        names = ["=1+1", "+x", "-x", "@x", " =1", "'x", 'a,"b";c', "-1.5", "µ"]
        rows = self.sweep(axes={"=axis": [named(name) for name in names]})
        self.assertEqual(
            [row["'=axis"] for row in rows],
            ["'=1+1", "'+x", "'-x", "'@x", "' =1", "''x", 'a,"b";c', "-1.5", "µ"],
        )

    def test_a_study_as_an_editor_saves_it(self):
        path = self.folder / self.study(axes={"seed": [1, 2]})
        self.flashlab("sweep", path, "--out", "clean")
        text = "// mine\n" + path.read_text().replace("2\n  ]", "2,\n  ]")
        path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
        self.flashlab("sweep", path, "--out", "out")
        self.assertEqual(self.files("out"), self.files("clean"))

    def test_the_stored_version_1_study_still_loads(self):
        self.flashlab("sweep", SAMPLES / "study-1.json", "--out", "out")
        stored = self.rows(SAMPLES / "results-1")
        self.assertLessEqual(set(stored[0]), set(self.rows()[0]))
        names = ("run", "group", "size", "fs", "seed", "device.units", "stopped")
        self.assertEqual(columns(self.rows(), *names), columns(stored, *names))


class Refusals(CliTest):
    def check(self, cases):
        for members, *phrases in cases:
            with self.subTest(members):
                study = self.study(**members)
                self.refused(["sweep", study, "--out", "out"], "study.json:", *phrases)
                self.assertFalse((self.folder / "out").exists())

    def test_mistakes_in_the_runs(self):
        self.check([
            ({"format": "flashlab-study/2"}, "format"),
            ({"axis": {}}, 'did you mean "axes"'),
            ({"set": {"sede": 1}}, 'did you mean "seed"'),
            ({"set": {"seed": None}}, "set.seed", "expected a string"),
            ({"set": {"exact": "perhaps"}}, "exact:"),
            ({"set": {"workload": "mine.json"}}, "mine.json"),
            ({"axes": []}, "axes", "object"),
            ({"axes": {"worklod": ["fax"]}}, 'did you mean "workload"'),
            ({"axes": {"seed": []}}, "at least one value"),
            ({"axes": {"seed": [1, 1]}}, "axes.seed[1]", "twice"),
            ({"axes": {"stopped": [named("x")]}}, "cannot name an axis"),
            ({"axes": {"a": [named("x\ny")]}}, "control character"),
            ({"axes": {"a": {"list": "size"}}, "lists": {"sizes": [1]}}, 'did you mean "sizes"'),
            ({"axes": {"a": [named("x", seed=1)], "seed": [2]}}, "both set seed"),
            ({"axes": {"device.units": [16, "many"]}}, "run 2 (group=all, device.units=many)"),
            ({"groups": []}, "at least one group"),
            ({"groups": [{"name": "a"}, {"name": "a"}]}, "groups[1]", "two groups"),
            ({"axes": {f"workload.p{n}": [1, 2] for n in range(64)}}, "at most 100000 runs"),
        ])

    def test_mistakes_in_the_figures(self):
        good = {"name": "f", "metric": "erases", "x": "seed"}
        self.check([
            ({"figures": [{**good, "metric": "erase"}]}, 'did you mean "erases"'),
            ({"figures": [{**good, "series": "devise"}]}, 'did you mean "device"'),
            ({"figures": [{**good, "kind": "bar"}]}, 'did you mean "bars"'),
            ({"figures": [{**good, "name": "../f"}]}, "figures[0].name", "names a file"),
            ({"figures": [{**good, "where": {"fs": "rav"}}]}, 'did you mean "raw"'),
            ({"figures": [{**good, "where": {"fs": []}}]}, "no run meets"),
            ({"figures": [{"name": "f", "x": "seed"}]}, 'needs "metric"'),
            ({"figures": [good, good]}, "two figures"),
            ({"claims": "tffs"}, "tffs-paper"),
        ])

    def test_every_built_in_study_loads(self):
        micropython = shutil.which(os.environ.get("FLASHLAB_MICROPYTHON") or "micropython")
        for line in self.flashlab("list", "studies").stdout.splitlines():
            name = line.split()[0]
            if not micropython and '"littlefs"' in self.flashlab("show", name).stdout:
                self.refused(["sweep", name, "--out", name], "MicroPython")
                continue
            # No built-in has that many runs, so this shard checks them all and simulates none.
            self.flashlab("sweep", name, "--shard", "100000/100000", "--out", name)
            self.assertGreater(json.loads(self.files(name)["manifest.json"])["runs"], 1)
