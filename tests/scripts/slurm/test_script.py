"""scripts/slurm-sweep against an sbatch that runs each job at once."""

import json
import os
import sys

from slurm_support import AWKWARD, SCRIPT, SlurmTest

SBATCH = """
import json, os, subprocess, sys
words = sys.argv[1:]
script = next(i for i, word in enumerate(words) if not word.startswith("-"))
options = dict(word.partition("=")[::2] for word in words[:script])
with open("submitted", "a") as log:
    print(json.dumps({**options, "script": open(words[script]).read()}), file=log)
for task in range(1, int(options.get("--array", "1-1").split("-")[1]) + 1):
    if "--array" not in options or str(task) != os.environ.get("LOST_TASK"):
        environment = {**os.environ, "SLURM_ARRAY_TASK_ID": str(task)}
        status = subprocess.call(["sh", *words[script:]], env=environment, stdout=sys.stderr)
print("77;cluster")
sys.exit(status if "--wait" in options else 0)
"""


class Script(SlurmTest):
    def submit(self, *arguments, status=0, **environment):
        sbatch = self.folder / "bin/sbatch"
        sbatch.parent.mkdir(exist_ok=True)
        sbatch.write_text(f"#!{sys.executable}{SBATCH}")
        scontrol = sbatch.with_name("scontrol")
        scontrol.write_text('#!/bin/sh\nprintf "%s\\n" "${CLUSTER:?}"\n')
        for program in sbatch, scontrol:
            program.chmod(0o755)
        environment = {**os.environ, **environment, "PATH": f"{sbatch.parent}:{os.environ['PATH']}"}
        return self.call(SCRIPT, *arguments, status=status, env=environment)

    def test_names_stay_text_and_the_merge_follows_the_array(self):
        self.submit(self.study, "--out", AWKWARD, "--shards=4", "--jobs", "2", "--", "--time=5")
        self.assertEqual(self.table(AWKWARD), self.sweep("plain"))
        self.assertEqual(list(self.folder.rglob("ran")), [])
        array, merge = map(json.loads, (self.folder / "submitted").read_text().splitlines())
        self.assertEqual((array["--array"], array["--cpus-per-task"]), ("1-4", "2"))
        self.assertIn("50%%a", array["--output"])
        self.assertEqual((merge["--dependency"], merge["--time"]), ("afterany:77", "5"))
        self.assertNotIn("touch", array["script"] + merge["script"])

    def test_a_lost_task_fails_the_merge_and_the_same_command_makes_it_up(self):
        command = [self.study, "--out", "out", "--shards", "3", "--wait"]
        self.assertIn("2/", self.submit(*command, status=2, LOST_TASK="2").stderr)
        self.assertFalse((self.folder / "out/results.csv").exists())
        self.assertEqual(self.submit(*command).stderr.count("already done"), 2)
        self.assertEqual(self.table("out"), self.sweep("plain"))

    def test_shards_stay_within_the_limits_of_the_cluster(self):
        command = [self.study, "--out", "out", "--shards"]
        for config, phrase in (
            ("MaxArraySize            = 3\nMaxJobCount = 10000", "MaxArraySize allows 2, not 3"),
            ("MaxArraySize = 1001\nSchedulerParameters = a,max_array_tasks=2", "tasks allows 2"),
        ):
            self.assertIn(phrase, self.submit(*command, "3", status=2, CLUSTER=config).stderr)
        self.assertFalse((self.folder / "submitted").exists())
        self.submit(*command, "2", CLUSTER="MaxArraySize = 3")
        self.assertEqual(self.table("out"), self.sweep("plain"))

    def test_bad_input_submits_nothing(self):
        for arguments, phrase in (
            (["smok", "--out", "out", "--shards", "2"], "smoke"),
            (["smoke", "--shards", "2"], "--out"),
            (["smoke", "--out", "out", "--shards", "0"], "--shards"),
            (["smoke", "--out", "out", "--shards", "2", "--jobs", "x"], "--jobs"),
            (["smoke", "--out", "a\\b", "--shards", "2"], "backslash"),
            (["smoke", "--out", "out", "--shards", "2", "--time=5"], "after --"),
        ):
            self.assertIn(phrase, self.submit(*arguments, status=2).stderr)
        self.assertEqual({path.name for path in self.folder.iterdir()}, {"bin", self.study})
