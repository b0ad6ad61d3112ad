"""Installs the existing build into a folder, moves that, and uses each part of it from outside."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ["FLASHLAB"]).parent
COMPILER = re.search(r"^CMAKE_C_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.M)[1]
LIBRARIES = sorted(path.parent.name for path in SOURCE.glob("fs/*/CMakeLists.txt"))

CONSUMER = "".join(f"#include <flashlab/{name}/{name}.h>\n" for name in LIBRARIES) + """
#include <flashlab/plugin.h>
#include <stdio.h>
int main(void) {
""" + "".join(f"    puts({name}_strerror(0));\n" for name in LIBRARIES) + """
    return FLASHLAB_PLUGIN_VERSION < 1;
}
"""

PROJECT = f"""
cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES C)
find_package(flashlab 0.1 REQUIRED)
add_executable(consumer consumer.c)
target_link_libraries(consumer flashlab::plugin flashlab::{" flashlab::".join(LIBRARIES)})
"""

COMPLETE = """
. "$1"
COMP_LINE=$2 COMP_POINT=${#2}
_flashlab flashlab
printf '%s\\n' "${COMPREPLY[@]}"
"""


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        # Naming the component spares the install_manifest.txt of a real installation.
        subprocess.run(["cmake", "--install", BUILD, "--prefix", cls.folder / "first",
                        "--component", "Unspecified"], check=True, stdout=subprocess.DEVNULL)
        cls.prefix = (cls.folder / "first").rename(cls.folder / "moved")
        (cls.folder / "consumer.c").write_text(CONSUMER)
        (cls.folder / "my chip.json").touch()

    def call(self, *command, **environment):
        environment = {"PATH": f"{self.prefix}/bin:{os.environ['PATH']}", **environment}
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True,
                              encoding="utf-8")
        self.assertEqual((done.returncode, done.stderr), (0, ""), done.stdout)
        return done.stdout

    def commands(self):
        listed = self.call("flashlab", "--help").split("Commands:\n")[1].split("\n\n")[0]
        return [line.split()[0] for line in listed.splitlines()]

    def options(self, command):
        return re.findall(r"^  (?:-., )?(--[a-z-]+)", self.call("flashlab", command, "-h"), re.M)

    def complete(self, line):
        script = self.prefix / "share/bash-completion/completions/flashlab"
        return [word for word in self.call("bash", "-c", COMPLETE, "-", script, line).splitlines()
                if word]

    def check_consumer(self, path):
        self.assertEqual(len(self.call(path).splitlines()), len(LIBRARIES))

    def test_find_package(self):
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        self.call("cmake", "-S", ".", "-B", "build", f"-DCMAKE_PREFIX_PATH={self.prefix}",
                  CC=COMPILER)
        self.call("cmake", "--build", "build")
        self.assertIn(f"flashlab_DIR:PATH={self.prefix}/",
                      (self.folder / "build/CMakeCache.txt").read_text())
        self.check_consumer("build/consumer")

    def test_pkg_config(self):
        found = next(self.prefix.rglob("flashlab.pc")).parent
        flags = shlex.split(self.call("pkg-config", "--cflags", "--libs", "flashlab",
                                      PKG_CONFIG_LIBDIR=str(found)))
        strict = [COMPILER, "-std=c99", "-Wall", "-Wextra", "-pedantic", "-fno-lto", "consumer.c"]
        self.call(*strict, *flags, "-o", "plain")
        self.check_consumer("./plain")
        self.call(*strict, *flags, "-fPIC", "-shared", "-Wl,--no-undefined", "-o", "plug-in.so")

    def test_the_example_plug_in_works_as_its_page_says(self):
        manual = self.prefix / "share/doc/flashlab/docs"
        example = shutil.copytree(manual / "example-plugin", self.folder / "example")
        page = (manual / "reference/plugins.md").read_text("utf-8")
        blocks = re.findall(r"```sh\n(.*?)```", page, re.S)
        printed = self.call("bash", "-ec", f"exec 2>&1; cd \"$0\"\n{''.join(blocks)}", example,
                            CC=COMPILER)
        self.assertIn("settings on halves on w25q64jv", printed)

    def test_no_library_needs_the_link_time_optimiser(self):
        for name in LIBRARIES:
            archive = next(self.prefix.rglob(f"libflashlab-{name}.a")).read_bytes()
            self.assertIn(b"\x7fELF", archive)
            self.assertNotIn(b".gnu.lto_", archive)

    def test_the_scripts_schemas_and_manual(self):
        for source, installed in [("scripts/flashlab_plot", "share/flashlab/flashlab_plot"),
                                  ("docs/schemas", "share/flashlab/schemas"),
                                  ("docs", "share/doc/flashlab/docs")]:
            self.assertEqual(*[{path.relative_to(folder) for path in folder.rglob("*.*")
                                if not {"__pycache__", "build"} & {*path.relative_to(folder).parts}}
                               for folder in (SOURCE / source, self.prefix / installed)])
        self.assertIn("usage", self.call(self.prefix / "share/flashlab/slurm-sweep", "--help"))

    def test_the_man_page_and_completion_have_every_command_and_option(self):
        page = self.call("groff", "-ww", "-man", "-Tascii", "-P-cbou", "-rLL=200n",
                         self.prefix / "share/man/man1/flashlab.1")
        sections = {text.split()[0]: text for text in page.split("\n   flashlab ")[1:]}
        self.assertEqual(list(sections), self.commands())
        self.assertEqual(self.complete("flashlab "), self.commands())
        for command, text in sections.items():
            options = self.options(command)
            self.assertCountEqual(self.complete(f"flashlab {command} --"), options)
            self.assertEqual(re.findall(r"\n\n {7}(?:-., )?(--[a-z-]+)", text), options[:-1])

    def test_completion_of_values(self):
        for line, words in {
            "run sett": ["settings"],
            "run --seed 1 --exact sett": ["settings"],
            "run fax --device w25q6": ["w25q64jv"],
            "run fax --device=w25q6": ["w25q64jv"],
            "run fax --device my": ["my chip.json"],
            "run fax --device my\\ c": ["my chip.json"],
            "run fax --fs tffs": ["tffs", "tffs-tuned"],
            "image create --fs on": ["oncefs"],
            "run fax --until ": ["worn", "full", "end"],
            "run fax --seed ": [],
            "run fax --set fs.fanout=7": ["7-14"],
            "run settings --set workload.inter": ["workload.interval="],
            "crash fax --model ": ["clean", "torn", "unstable", "bit-flip", "bad-unit"],
            "crash fax --cuts ": ["all"],
            "sweep smo": ["smoke"],
            "sweep logg": ["logger"],
            "sweep paper --figure figure-06": ["figure-06-capacity"],
            "sweep logger --vary workload.rec": ["workload.record_size="],
            "sweep smoke -o m": ["moved"],
            "list dev": ["devices"],
            "image cr": ["create"],
            "image ls my": ["my chip.json"],
            "nonsense ": [],
        }.items():
            with self.subTest(line=line):
                self.assertEqual(list(dict.fromkeys(self.complete(f"flashlab {line}"))), words)
