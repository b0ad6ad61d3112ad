"""A seeded slice of scripts/soak."""

import os
import subprocess
import sys
import unittest
from pathlib import Path

SOAK = Path(os.environ["FLASHLAB_SOURCE"]) / "scripts" / "soak"


def soak(*arguments):
    return subprocess.run([sys.executable, SOAK, *arguments], capture_output=True, text=True)


class SoakTest(unittest.TestCase):
    def totals(self, *arguments):
        done = soak(*arguments)
        self.assertEqual(done.returncode, 0, done.stderr)
        totals = {}
        for table in done.stdout.strip().split("\n\n"):
            (model, _, *titles), *rows, (_, *counts) = map(str.split, table.splitlines())
            totals[model] = dict(zip(titles, (int(count.replace(",", "")) for count in counts)))
            totals[model]["rows"] = len(rows)
        return totals

    def test_every_configuration_model_and_phase(self):
        totals = self.totals("tffs", "--cuts", "4000", "--sizes", "small", "--seed", "2")
        cuts = {model: total["cuts"] for model, total in totals.items()}
        self.assertEqual(cuts, {"clean": 4000, "torn": 4000, "unstable": 400})
        for total in totals.values():
            self.assertEqual((total.pop("failures"), total.pop("excused")), (0, 0))
            self.assertEqual((total.pop("maintenance"), total.pop("background_erase")), (0, 0))
            self.assertEqual(total["rows"], 7)
            self.assertGreater(min(total.values()), 0, total)

    def test_wide_pointers(self):
        total = self.totals("--cuts", "180", "--sizes", "wide", "--models", "torn")["torn"]
        self.assertEqual((total["cuts"], total["failures"]), (180, 0))

    def test_a_run_that_is_refused_is_no_pass(self):
        for fs, cause in [("tfs", "tffs"), ("raw", "keeps no data")]:
            done = soak(fs, "--cuts", "3")
            self.assertEqual(done.returncode, 2)
            self.assertIn(cause, done.stderr)

    def test_oncefs(self):
        totals = self.totals("oncefs", "--cuts", "1500", "--sizes", "small", "--seed", "2")
        self.assertEqual([total["cuts"] for total in totals.values()], [1500, 1500, 150])
        self.assertEqual(sum(total["failures"] + total["excused"] for total in totals.values()), 0)
        self.assertGreater(min(totals["torn"][phase] for phase in ("reclamation", "recovery")), 0)
