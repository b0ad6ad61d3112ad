"""Runs each `sh` block of docs/tutorial.md, and holds it to the `text` block that follows."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

PAGE = Path(os.environ["FLASHLAB_SOURCE"]) / "docs/tutorial.md"
STEP = re.compile(r"^```sh\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```\n)?", re.M)


def matches(shown, printed):
    """A line of "..." stands for one or more lines."""
    lines = shown.splitlines(keepends=True)
    pattern = "".join(r"(?:.*\n)+?" if line == "...\n" else re.escape(line) for line in lines)
    return re.fullmatch(pattern, printed) is not None


class Tutorial(unittest.TestCase):
    def test_the_commands_print_what_the_page_shows(self):
        page = PAGE.read_text("utf-8")
        steps = STEP.findall(page)
        self.assertEqual(page.count("```") // 2, sum(1 + bool(shown) for _, shown in steps))
        self.assertEqual(re.findall(r"^flashlab (\w+)", "".join(c for c, _ in steps), re.M),
                         ["run", "compare", "run", "crash"])
        path = os.pathsep.join([os.path.dirname(os.environ["FLASHLAB"]), os.environ["PATH"]])
        with tempfile.TemporaryDirectory() as folder:
            for command, shown in steps:
                done = subprocess.run(["sh", "-ec", command], cwd=folder, capture_output=True,
                                      encoding="utf-8", env={**os.environ, "PATH": path})
                with self.subTest(command=command):
                    self.assertEqual(done.returncode, 0, done.stderr)
                    self.assertTrue(matches(shown, done.stdout), f"it prints:\n{done.stdout}")

    def test_only_dots_leave_anything_out(self):
        self.assertTrue(matches("a\n...\nd\n", "a\nb\nc\nd\n"))
        for shown in ("a\nd\n", "a\n...\nc\n", "a\n...\ne\n", "...\nd\n...\n", ""):
            self.assertFalse(matches(shown, "a\nb\nc\nd\n"), shown)
