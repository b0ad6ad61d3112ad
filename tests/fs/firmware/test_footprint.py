"""scripts/footprint must notice what it guards against. .ci/run checks the budgets."""

import runpy
import tempfile
import unittest
from pathlib import Path

from toolchains import SOURCE

FOOTPRINT = runpy.run_path(str(SOURCE / "scripts/footprint"))
FRAME = "__attribute__((noinline)) %s(int n) { volatile char frame[%d]; frame[0] = n; %s; }\n"


class Footprint(unittest.TestCase):
    def measure(self, target, source):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "library.c").write_text(source)
            measure, targets = FOOTPRINT["measure"], FOOTPRINT["TARGETS"]
            return measure(targets[target], "tffs", [], folder / "library.c", folder)[0]

    def test_frames_add_up_along_the_deepest_chain(self):
        source = (FRAME % ("static void deep", 200, "") + FRAME % ("static void flat", 100, "")
                  + FRAME % ("void api", 50, "deep(n); flat(n); frame[0] = 0"))
        for target in FOOTPRINT["TARGETS"]:
            self.assertIn(self.measure(target, source)["stack"], range(250, 290), target)

    def test_recursion_and_foreign_functions_are_faults(self):
        declared = "static void other(int); void api(int); void abort(void);\n"
        again = "if (n) %s(n - 1); frame[0] = 0"
        for source, cause in (
            (FRAME % ("static void other", 8, again % "other")
             + FRAME % ("void api", 8, "other(n)"), "recursion"),
            (FRAME % ("static void other", 8, again % "api")
             + FRAME % ("void api", 8, again % "other"), "recursion"),
            (FRAME % ("static void other", 8, "abort()") + FRAME % ("void api", 8, "other(n)"),
             "abort"),
        ):
            for target in FOOTPRINT["TARGETS"]:
                with self.subTest(target), self.assertRaisesRegex(FOOTPRINT["Fault"], cause):
                    self.measure(target, declared + source)
