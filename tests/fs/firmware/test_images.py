"""Runs scenario.c as firmware. Each build must print what the simulator's own build of the library
prints on the host: the same operations, and the same flash to the byte."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from toolchains import HERE, TOOLCHAINS, library

SOURCES = [HERE / name for name in ("scenario.c", "ram_flash.c", "report.c")]
PAPER = ".max_children = 4, .spare_pointers = true, .wear_threshold = 2"
TUNED = PAPER + (
    ", .allocation = TFFS_ALLOCATION_APPEND, .packs = true, .flag_commit = true,"
    " .split_writes = true, .avoid_copies = true, .background_erase = true"
)


class Scenario(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def fix(self, fs, keys, units, unit_size, scenario, options=()):
        """Writes the header for a fixed build, and the macros that say the same to the scenario."""
        scenario.update(FLASH_UNITS=units, FLASH_UNIT_SIZE=f"{unit_size}UL")
        self.defines = [f"-D{name}={value}" for name, value in scenario.items()]
        keys = (f"device.units={units}", f"device.unit_size={unit_size}", "fs.wear_threshold=2",
                *keys)
        self.header = self.folder / "config.h"
        subprocess.run([os.environ["FLASHLAB"], "header", "--fs", fs, "--out", self.header,
                        *options, *(f"--set={key}" for key in keys)], check=True)

    def output(self, target, fixed):
        config = self.header if fixed else self.unfixed_header
        options = [f'-D{self.name.upper()}_CONFIG="{config}"'] if config else []
        toolchain = TOOLCHAINS[target]
        image = self.folder / "image.elf"
        toolchain.build(image, [*SOURCES, HERE / self.name / "store.c", library(self.name)],
                        [*self.defines, *options])
        return toolchain.run(image)

    def check(self, *targets, erases=30, resets=10):
        expected = self.output("host", fixed=False)
        self.assertRegex(expected, r"\npassed \w+\n$")
        counts = dict(re.findall(r"^([a-z]+) (\w+)$", expected, re.M))
        self.assertGreaterEqual(int(counts["erases"], 16), erases)
        self.assertGreaterEqual(int(counts["resets"], 16), resets)
        for target in targets:
            with self.subTest(target):
                name, _, how = target.partition(" ")
                self.assertEqual(self.output(name, fixed=how != "unfixed"), expected)


class Oncefs(Scenario):
    name = "oncefs"
    unfixed_header = None

    def configure(self, device, word, units, unit_size, **scenario):
        # How it splits a read depends on the sizes of its structures, and so on the build.
        scenario.update(FLASH_ONCE=word, CUT_WITHIN=10, TRACE_READS=0)
        self.fix("oncefs", (), units, unit_size, scenario, ["--device", device])

    def test_four_units_with_idle_time(self):
        self.configure("stm32l476", 8, 4, 2048, MAINTAINED=1, ROUNDS=200)
        self.check("cortex-m0", "avr")

    def test_the_smallest_volume_in_a_build_that_is_not_fixed(self):
        self.configure("nrf52840", 4, 2, 2048, EVENTS_KEPT=5, ROUNDS=200)
        self.check("cortex-m3", "avr unfixed")

    def test_units_of_128_kib_where_int_has_16_bits(self):
        self.configure("stm32h7", 32, 3, 131072, ROUNDS=28)
        self.check("avr", erases=2, resets=1)


class Tffs(Scenario):
    name = "tffs"
    unfixed_header = HERE / "tffs/locks.h"

    def configure(self, settings, keys=(), fs="tffs", units=10, unit_size=1024, **scenario):
        """`settings` are for a build that chooses at run time, and `keys` say the same."""
        self.fix(fs, keys, units, unit_size, {**scenario, "SETTINGS": settings})
        with open(self.header, "a") as header:
            header.write(f'#include "{self.unfixed_header}"\n')
            if scenario.get("PLAIN"):
                header.write("#define TFFS_TRANSACTIONS 0\n#define TFFS_LONG_NAMES 0\n")

    def test_the_published_design(self):
        self.configure(PAPER)
        self.check("cortex-m0", "avr")

    def test_the_tuned_options(self):
        self.configure(TUNED, fs="tffs-tuned", MAINTAINED=1, ROUNDS=500)
        self.check("cortex-m0", "cortex-m3", "avr", "avr unfixed")

    def test_other_trees_and_policies_without_transactions_and_long_names(self):
        self.configure(
            ".max_children = 14, .wear_threshold = 2, .allocation = TFFS_ALLOCATION_LIFETIME,"
            " .reclamation = TFFS_RECLAMATION_COST_AGE_TIMES, .leveling = TFFS_LEVELING_DYNAMIC",
            ("fs.fanout=7-14", "fs.spare_pointers=false", "fs.allocation=lifetime",
             "fs.reclamation=cost-age-times", "fs.wear_leveling=dynamic"),
            PLAIN=1,
        )
        self.check("cortex-m0", "avr")

    def test_adaptive_allocation_with_reclustering(self):
        self.configure(f"{PAPER}, .allocation = TFFS_ALLOCATION_ADAPTIVE, .recluster = true",
                       ("fs.allocation=adaptive", "fs.recluster=true"))
        self.check("cortex-m0", "avr")

    def test_a_formula_written_as_c_chooses_as_its_built_in_policy_does(self):
        self.configure(f"{PAPER}, .reclamation = TFFS_RECLAMATION_FIFO",
                       ("fs.reclamation=score",
                        "fs.reclamation_score=if(gain > 0, max(age, -1) / 2, min(live, erases))"))
        self.check("cortex-m0", "avr")

    def test_units_of_64_kib_where_int_has_16_bits(self):
        self.configure(PAPER, units=4, unit_size=65536, FILLER=1500, ROUNDS=150)
        self.check("avr", erases=6, resets=2)

    def test_pointers_of_three_bytes_where_int_has_16_bits(self):
        self.configure(PAPER, units=126, unit_size=65536, ROUNDS=28)
        self.check("avr", resets=1)

    def test_the_board_does_fault_on_an_unaligned_access(self):
        source = self.folder / "unaligned.c"
        source.write_text("int words[2];\nchar *volatile at = (char *)words + 1;\n"
                          "int main(void) { return *(int *)at; }\n")
        image = self.folder / "image.elf"
        TOOLCHAINS["cortex-m0"].build(image, [source], [])
        with self.assertRaises(subprocess.CalledProcessError) as raised:
            TOOLCHAINS["cortex-m0"].run(image)
        self.assertEqual(raised.exception.returncode, 3)
