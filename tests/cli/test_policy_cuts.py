"""Every policy that the program lists survives a slice of the power-cut test."""

import json

from support import CliTest

SMALL = ["--device=w25q64jv", "--set=device.units=12", "--set=device.unit_size=2KiB"]
# A low threshold brings leveling within reach of a short run.
SHORT = ["--set=fs.wear_threshold=4", "--cuts=200", "--json"]


class PolicyCuts(CliTest):
    def test_each_policy_recovers_from_cuts_in_its_own_work(self):
        listed = self.flashlab("list", "policies").stdout.splitlines()
        self.assertTrue(listed)
        for fs, key, values in (line.replace("=", " ").split() for line in listed):
            for value in values.split("|"):
                for workload in ("phone", "recorder"):
                    with self.subTest(fs=fs, key=key, value=value, workload=workload):
                        policy = [f"--fs={fs}", f"--set={key}={value}"]
                        done = self.flashlab("crash", workload, *SMALL, *SHORT, *policy)
                        result = json.loads(done.stdout)
                        self.assertEqual((result[key], result["failures"]), (value, 0))
                        self.assertGreater(result["cuts_reclamation"], 0)
                        if value == "static":
                            self.assertGreater(result["cuts_leveling"], 0)
