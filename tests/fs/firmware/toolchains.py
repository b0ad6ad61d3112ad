"""Builds and runs an image for each kind of processor."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCE = Path(os.environ["FLASHLAB_SOURCE"])
WARNINGS = ("-std=c99", "-pedantic", "-Wall", "-Wextra")

ARM = ("arm-none-eabi-gcc", "-mthumb", "-Os", "--specs=rdimon.specs",
       "-Wl,--section-start=.vectors=0", HERE / "cortex_m.S", HERE / "host.c")
QEMU = ("qemu-system-arm", "-M", "mps2-an385", "-nic", "none", "-display", "none", "-semihosting",
        "-kernel")


def library(name):
    return SOURCE / f"fs/{name}/one/{name}.c"


@dataclass(frozen=True)
class Toolchain:
    compiler: tuple
    emulator: tuple = ()

    def build(self, image, sources, options):
        strict = ["-Werror"] if os.environ.get("FLASHLAB_WERROR") == "ON" else []
        command = [*self.compiler, *WARNINGS, *strict, *options, *sources, "-o", image]
        subprocess.run(command, check=True)

    def run(self, image):
        done = subprocess.run([*self.emulator, image], cwd=image.parent, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, check=True, timeout=300)
        if "simavr" not in self.emulator:
            return done.stdout
        # simavr prints each line of the UART in green, with dots for its control characters.
        lines = re.findall(r"\x1b\[32m(.*?)\.*\n", done.stdout + done.stderr)
        return "".join(f"{line}\n" for line in lines)


TOOLCHAINS = {
    "host": Toolchain(("cc", "-O0", HERE / "host.c")),
    # The board's Cortex-M3 runs code for an M0, and is told to fault where that would.
    "cortex-m0": Toolchain((*ARM, "-mcpu=cortex-m0", "-DTRAP_UNALIGNED"), QEMU),
    "cortex-m3": Toolchain((*ARM, "-mcpu=cortex-m3"), QEMU),
    "avr": Toolchain(("avr-gcc", "-mmcu=atmega1284p", "-Os", HERE / "avr.c"),
                     ("simavr", "-m", "atmega1284p", "-f", "16000000")),
}
