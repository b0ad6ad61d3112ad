"""Takes each library into another project in each way that docs/guide/ship.md gives."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from toolchains import SOURCE, WARNINGS

PAGE = (SOURCE / "docs/guide/ship.md").read_text()

# With WORD defined, a word takes one program, and one can be torn so that reading it faults.
CHIP = """
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
static uint8_t cells[0x10000 + 64 * 4096], used[sizeof cells];
static uint32_t next, torn, erases;
volatile int ecc_fault;
int chip_read(uint32_t at, void *data, uint32_t size)
{
    ecc_fault |= torn - at < size;
    return !memcpy(data, cells + at, size);
}
int chip_program(uint32_t at, const void *data, uint32_t size)
{
#ifdef WORD
    if ((at | size) % WORD || memchr(used + at, 1, size)) {
        exit(3);
    }
#endif
    memset(used + at, 1, size);
    next = at + size;
    return !memcpy(cells + at, data, size);
}
int chip_erase(uint32_t at)
{
    erases++;
    torn = torn - at < UNIT ? 0 : torn;
    memset(used + at, 0, UNIT);
    return !memset(cells + at, 0xFF, UNIT);
}
#include "storage.c"
"""

# The total of 1 to 600 comes out right across a cut, a sleep, and a cut that tears a word.
ONCEFS_MAIN = "#define UNIT 2048\n#define WORD 8" + CHIP + """
int main(void)
{
    uint32_t total = 0;
    for (uint16_t reading = 1; reading <= 600; reading++) {
        if ((reading % 200 == 1 && storage_start()) || storage_add(reading, &total)) {
            return 2;
        }
        if (reading == 400) {
            const int error = storage_sleep();
            erases = 0;
            if (error || storage_start() || erases) {
                return 4;
            }
            used[torn = next] = 1;
        }
    }
    return total != 600 * 601 / 2;
}
"""

# The readings on both sides of a restart are in the one ring.
TFFS_MAIN = "#define UNIT 4096" + CHIP + """
int main(void)
{
    uint16_t reading = 1;
    for (; reading <= 600; reading++) {
        if ((reading % 300 == 1 && storage_start()) || storage_log(reading)) {
            return 2;
        }
    }
    tffs_read_record(&fs, readings, &reading, sizeof reading, 400, TFFS_ATOMIC);
    return reading != 401;
}
"""


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.S)


class Porting:
    """`name` is the library, `place` its place on the page, and `main` is main.c."""

    def renamed(self, text):
        text = text.replace("oncefs", self.name).replace("ONCEFS", self.name.upper())
        return text.replace("TFFS_WORD_SIZE", "1")

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.config = self.renamed('-DONCEFS_CONFIG="oncefs_config.h"')
        self.cmake = self.renamed(blocks("cmake")[0])
        self.run_here(os.environ["FLASHLAB"], *blocks("sh")[self.place].split()[1:])
        port, *uses = blocks("c")
        (self.folder / "storage.c").write_text(self.renamed(port) + uses[self.place])
        (self.folder / "main.c").write_text(self.main)

    def run_here(self, *command, status=0):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done.stdout + done.stderr

    def drop_in(self, port_folder="."):
        shutil.copytree(SOURCE / "fs" / self.name, self.folder / self.name)
        shutil.copy(SOURCE / "fs/flash.h", self.folder / port_folder)
        return "cc", *WARNINGS, "-I.", f"-I{self.name}"

    def build_with_cmake(self, lines):
        (self.folder / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.16)\nproject(firmware C)\n"
            f"add_executable(firmware main.c)\n{lines}")
        self.run_here("cmake", "-B", "build", "-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON", ".")
        self.run_here("cmake", "--build", "build")
        self.run_here("build/firmware")

    def test_add_subdirectory(self):
        (self.folder / "flashlab").symlink_to(SOURCE)
        self.build_with_cmake(self.cmake)


class Oncefs(Porting, unittest.TestCase):
    name, place, main = "oncefs", 0, ONCEFS_MAIN

    def test_one_file_dropped_in_with_the_printed_header(self):
        compiler = *self.drop_in(), self.config
        self.assertEqual(self.run_here(*compiler, "-c", "oncefs/one/oncefs.c"), "")
        self.assertEqual(self.run_here(*compiler, "main.c", "oncefs.o"), "")
        self.run_here("./a.out")

        storage = self.folder / "storage.c"
        storage.write_text(storage.read_text().replace("FLASH_UNREADABLE", "0"))
        self.run_here(*compiler, "main.c", "oncefs.o")
        self.run_here("./a.out", status=3)

        (self.folder / "main.cpp").write_text(
            '#include "oncefs.h"\nint main() { return !oncefs_strerror(ONCEFS_ERR_NOFS); }\n')
        self.assertEqual(self.run_here("g++", "-std=c++11", "-pedantic", "-Wall", "-I.", "-Ioncefs",
                                       self.config, "main.cpp", "oncefs.o"), "")

    def test_the_header_is_the_default_where_tffs_cannot_run(self):
        printed = self.run_here(os.environ["FLASHLAB"], "header", "--device=nrf52840",
                                "--set=device.units=40")
        self.assertIn("so oncefs is used", printed)
        for name, value in ("UNITS", 40), ("UNIT_SIZE", 4096), ("WORD_SIZE", 4):
            self.assertRegex(printed, rf"#define ONCEFS_{name} +{value}\D")


class Tffs(Porting, unittest.TestCase):
    name, place, main = "tffs", 1, TFFS_MAIN

    def test_files_dropped_in_one_by_one(self):
        compiler = self.drop_in("tffs")
        sources = (self.folder / "tffs").glob("*.c")
        self.assertEqual(self.run_here(*compiler, self.config, "main.c", *sources), "")
        self.run_here("./a.out")

    def test_fetch_content(self):
        origin = self.folder / "origin"
        shutil.copytree(SOURCE / "fs", origin / "fs")
        shutil.copy(SOURCE / "CMakeLists.txt", origin)
        git = ("git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.com")
        for command in (("init",), ("add", "."), ("commit", "-m", "Copy"), ("tag", "release")):
            self.run_here(*git, *command)
        fetch = (f"include(FetchContent)\nFetchContent_Declare(flashlab GIT_REPOSITORY {origin} "
                 "GIT_TAG release)\nFetchContent_MakeAvailable(flashlab)")
        self.build_with_cmake(self.cmake.replace("add_subdirectory(flashlab)", fetch))

    def test_cpp_links_only_with_the_library_s_own_configuration(self):
        compiler = self.drop_in()
        (self.folder / "main.cpp").write_text(
            '#include "tffs.h"\nstatic tffs fs;\n'
            "int main() { tffs_config c = {}; return tffs_mount(&fs, &c) != TFFS_ERR_INVALID; }\n")
        self.run_here(*compiler, self.config, "-c", "tffs/one/tffs.c")
        link = ("g++", "-std=c++11", "-pedantic", "-Wall", "-I.", "-Itffs", "main.cpp", "tffs.o")
        self.assertEqual(self.run_here(*link, self.config), "")
        self.run_here("./a.out")
        self.assertIn("tffs_mount", self.run_here(*link, status=1))

    def test_a_wrong_setting_is_named(self):
        compiler = self.drop_in()
        for settings, cause in (
            ("UNITS=3 UNIT_SIZE=4096", "TFFS_UNITS must"),
            ("UNITS=8", "needs TFFS_UNIT_SIZE"),
            ("UNITS=8 UNIT_SIZE=256", "TFFS_UNIT_SIZE must"),
            ("UNITS=8192 UNIT_SIZE=1048576", "under 4 GiB"),
            ("UNITS=8 UNIT_SIZE=4096 MAX_CHILDREN=5", "TFFS_MAX_CHILDREN must"),
            ("PACKS=1", "along with TFFS_UNITS"),
            ("LOCK(fs)=0", "TFFS_UNLOCK"),
        ):
            defines = (f"-DTFFS_{setting}" for setting in settings.split())
            self.assertIn(cause, self.run_here(*compiler, *defines, "-E", "tffs/build.h", status=1))

    def test_a_header_is_refused_where_the_run_would_be(self):
        for arguments, cause in (("--device=nrf52840 --fs=tffs", "reprogram"),
                                 ("--fs=raw", "no settings"),
                                 ("--out=absent/tffs_config.h", "absent/tffs_config.h")):
            message = self.run_here(os.environ["FLASHLAB"], "header", *arguments.split(), status=2)
            self.assertIn(cause, message)
