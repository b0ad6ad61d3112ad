"""Runs traces through the built program."""

import csv
import json
from pathlib import Path

from support import CliTest

SAMPLE = Path(__file__).parent / "samples" / "trace-1.csv"
HEADER = "time,operation,file,offset,size,target\n"
SMALL = ["--device", "w25q64jv", "--set", "device.units=32"]


def setting(keys):
    return [f"--set=workload.{key}" for key in keys]


class TraceTest(CliTest):
    def save(self, contents, name="log.csv"):
        (self.folder / name).write_bytes(contents.encode() if type(contents) is str else contents)
        return name

    def replay(self, contents, *options, device=SMALL):
        """Returns the result, and keeps standard error as `self.told`."""
        done = self.flashlab("run", self.save(contents), *device, *options, "--json")
        self.told = done.stderr
        return json.loads(done.stdout)

    def summary(self, name, *keys):
        """What `flashlab trace` finds, with `sizes` for the files that are left at the end."""
        done = self.flashlab("trace", name, *setting(keys), "--json")
        self.told = done.stderr
        found = json.loads(done.stdout)
        found["sizes"] = {file["path"]: file["final_bytes"] for file in found["files"]
                          if file["final_bytes"] is not None}
        return found

    def steps(self, contents, *keys, timed=False):
        """The rows of `flashlab trace --csv`, each with spaces between the cells that it has."""
        done = self.flashlab("trace", self.save(contents, "log"), *setting(keys), "--csv")
        self.told = done.stderr
        rows = list(csv.reader(done.stdout.splitlines()))[2:-1]
        return [" ".join([f"{float(row[0]):g}"] * timed + list(filter(None, row[1:])))
                for row in rows]
