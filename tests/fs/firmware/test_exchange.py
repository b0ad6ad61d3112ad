"""An image goes from `flashlab image create` to Cortex-M firmware, which changes it, and back."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from toolchains import HERE, TOOLCHAINS, library

PAGE = b"".join(b"<p>line %d</p>\n" % number for number in range(500))
FILES = {"www/index.html": PAGE, "log/boot.txt": b"first boot\n", "obsolete": b"x" * 5000}


class Exchange(unittest.TestCase):
    def flashlab(self, *arguments):
        subprocess.run([os.environ["FLASHLAB"], *arguments], cwd=self.folder, check=True,
                       stdout=subprocess.DEVNULL)

    def exchange(self, fs, device, once):
        for name, contents in FILES.items():
            path = self.folder / "in" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
        run = ("--device", device, "--set", "device.units=16", "--fs", fs)
        self.flashlab("image", "create", "in", "flash.bin", *run)
        self.flashlab("header", *run, "--out", "config.h")

        firmware = self.folder / "exchange.elf"
        board = TOOLCHAINS["cortex-m3"]
        name = fs.removesuffix("-tuned")
        board.build(firmware, [HERE / "exchange.c", HERE / name / "exchange.c", HERE / "report.c",
                               library(name)],
                    [f'-D{name.upper()}_CONFIG="{self.folder}/config.h"', "-DFLASH_UNITS=16",
                     "-DFLASH_UNIT_SIZE=4096", f"-DFLASH_ONCE={once}"])
        self.assertEqual(board.run(firmware), "")

        self.flashlab("image", "check", "flash.bin")
        self.flashlab("image", "get", "flash.bin", "out")
        out = self.folder / "out"
        found = {str(path.relative_to(out)): path.read_bytes()
                 for path in out.rglob("*") if path.is_file()}
        self.assertEqual(found, {"www/index.html": PAGE,
                                 "log/boot.txt": b"first boot\n" + PAGE.upper()})

    def test_the_host_reads_the_change(self):
        for fs, device, once in (("tffs", "w25q64jv", 0), ("tffs-tuned", "w25q64jv", 0),
                                 ("oncefs", "nrf52840", 4)):
            with self.subTest(fs), tempfile.TemporaryDirectory() as folder:
                self.folder = Path(folder)
                self.exchange(fs, device, once)
