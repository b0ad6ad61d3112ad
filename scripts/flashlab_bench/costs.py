"""What a call, a partition and a thread cost the host."""

import json
import os
import re
import shlex
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .measure import Bench, Figure, Unmeasurable, execute

DEVICE = "w25q64jv"

# A window is the calls between two run lengths, each given per erase unit. `logger` has filled its
# ring and been round the partition before either starts.
APPEND_UNITS = 256
APPEND_WINDOW = (256, 768)
APPEND_TARGETS = {"raw": 250, "tffs": 5000, "tffs-tuned": 800}

SCALING_UNITS = (164, 1638, 16384)
SCALING_WINDOW = (96, 192)
SCALING_TARGET = 2
TIMED_CALLS = 2_000_000  # the least, so that a small partition outlasts the clock's noise

MEMORY_CASES = (("logger", 256), ("logger", 16384), ("phone", 256), ("settings", 256))
MEMORY_CALLS = (100_000, 5_000_000)
MEMORY_ALLOWANCE_MB = 50

SWEEP_RUNS = 8
SWEEP_CALLS = 1_000_000
SWEEP_TARGET = 1.8

TIMED_REPEATS = 3  # the fastest counts, since other work on the machine only ever adds time


@dataclass(frozen=True)
class Run:
    flashlab: str
    fs: str
    units: int
    calls: int
    workload: str = "logger"

    def under(self, tool: Sequence[str]) -> tuple[dict[str, Any], str]:
        """Returns the result, and what the tool wrote to the file that `{}` stands for."""
        command = [self.flashlab, "run", self.workload, "--fs", self.fs, "--device", DEVICE,
                   "--set", f"device.units={self.units}", "--until", f"{self.calls}calls",
                   "--json", "--one-corner"]
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder, "report")
            wrapper = [word.replace("{}", str(report)) for word in tool]
            result = json.loads(execute(wrapper + command))
            if result["calls"] != self.calls:
                raise Unmeasurable(f"{shlex.join(command)} made {result['calls']} calls and "
                                   f"stopped as {result['stopped']}")
            return result, report.read_text()

    def instructions(self) -> float:
        _, report = self.under(["valgrind", "--quiet", "--tool=callgrind",
                                "--callgrind-out-file={}"])
        total = re.search(r"^summary: (\d+)", report, re.MULTILINE)
        if not total:
            raise Unmeasurable("callgrind's output has no summary line")
        return int(total[1])

    def cpu_ns(self) -> float:
        reports = (self.under(["time", "-o", "{}", "-f", "%U %S"])[1] for _ in range(TIMED_REPEATS))
        return min(sum(map(float, report.split())) for report in reports) * 1e9

    def memory_mb(self) -> tuple[float, float]:
        """Returns the peak resident memory, and the size of the partition."""
        # A child of this script would inherit the interpreter's own peak.
        result, report = self.under(["time", "-o", "{}", "-f", "%M"])
        return int(report) * 1024 / 1e6, result["partition_bytes"] / 1e6


def instructions_per_call(flashlab: str, fs: str, units: int, window: tuple[int, int]) -> float:
    """Start-up, set-up and the final check are in both runs, and so cancel."""
    runs = [Run(flashlab, fs, units, units * calls) for calls in window]
    with ThreadPoolExecutor() as pool:
        short, long = pool.map(Run.instructions, runs)
    return (long - short) / (runs[1].calls - runs[0].calls)


def cpu_ns_per_call(flashlab: str, fs: str, units: int) -> float:
    start, end = (units * calls for calls in SCALING_WINDOW)
    calls = max(end - start, TIMED_CALLS)
    before = Run(flashlab, fs, units, start).cpu_ns()
    while True:
        spent = Run(flashlab, fs, units, start + calls).cpu_ns() - before
        if spent >= 0.5e9:
            return spent / calls
        calls *= 4


def append(bench: Bench) -> Iterator[Figure]:
    """Instructions per append, in steady state"""
    for fs in bench.systems:
        cost = instructions_per_call(bench.flashlab, fs, APPEND_UNITS, APPEND_WINDOW)
        yield Figure(f"{fs}, {APPEND_UNITS} units", cost, at_most=APPEND_TARGETS.get(fs))


def memory(bench: Bench) -> Iterator[Figure]:
    """Peak memory in MB"""
    for fs in bench.systems:
        for workload, units in MEMORY_CASES:
            for calls in MEMORY_CALLS:
                peak, partition = Run(bench.flashlab, fs, units, calls, workload).memory_mb()
                yield Figure(f"{fs}, {workload}, {units:,} units, {calls:,} calls", peak,
                             at_most=2 * partition + MEMORY_ALLOWANCE_MB, digits=1)


def growth(name: str, costs: Iterator[float]) -> Iterator[Figure]:
    previous = None
    for units, cost in zip(SCALING_UNITS, costs):
        yield Figure(f"{name}, {units:,} units", cost)
        if previous:
            yield Figure("  times that at a tenth of the units", cost / previous,
                         at_most=SCALING_TARGET, digits=2)
        previous = cost


def scaling(bench: Bench) -> Iterator[Figure]:
    """Instructions per append as the partition grows"""
    for fs in bench.systems:
        yield from growth(fs, (instructions_per_call(bench.flashlab, fs, units, SCALING_WINDOW)
                               for units in SCALING_UNITS))


def scaling_time(bench: Bench) -> Iterator[Figure]:
    """CPU nanoseconds per append as the partition grows"""
    for fs in bench.systems:
        yield from growth(fs, (cpu_ns_per_call(bench.flashlab, fs, units)
                               for units in SCALING_UNITS))


def threads(bench: Bench) -> Iterator[Figure]:
    """A sweep of equal runs of tffs, which needs two idle cores"""
    if len(os.sched_getaffinity(0)) < 2:
        raise Unmeasurable("the speed-up of two threads needs two cores")
    study = {
        "format": "flashlab-study/1",
        "set": {"workload": "logger", "fs": "tffs", "device": DEVICE,
                "device.units": APPEND_UNITS, "until": f"{SWEEP_CALLS}calls"},
        "axes": {"seed": list(range(1, SWEEP_RUNS + 1))},
    }
    seconds: dict[int, list[float]] = {1: [], 2: []}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.json")
        path.write_text(json.dumps(study))
        for repeat in range(TIMED_REPEATS):
            for jobs, times in seconds.items():
                start = time.perf_counter()
                execute([bench.flashlab, "sweep", str(path), "--out", f"{folder}/{jobs}-{repeat}",
                         "--jobs", str(jobs)])
                times.append(time.perf_counter() - start)
    yield Figure("seconds on one thread", min(seconds[1]), digits=2)
    yield Figure("speed-up on two", min(seconds[1]) / min(seconds[2]), at_least=SWEEP_TARGET,
                 digits=2)
