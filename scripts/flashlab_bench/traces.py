"""What a line of a trace costs the host, in each format."""

import itertools
import json
import random
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from .costs import DEVICE, TIMED_REPEATS
from .measure import Bench, Figure, Unmeasurable, execute

TRACE_LINES = (1_000_000, 10_000_000)
TRACE_UNITS = 256
TRACE_TARGET_MB = 200
TRACE_GROWTH_TARGET = 1.5  # of the time for a line, in a trace ten times as long

Lines = Callable[[], Iterator[str]]


def csv_lines() -> Iterator[str]:
    """A logger that starts a new file every 1,000 rows and keeps four, and rewrites settings."""
    yield "time,operation,file,offset,size\n"
    for row in itertools.count():
        number, place = divmod(row, 1000)
        if place == 0:
            call = f"create,logs/{number}.log,,"
        elif place == 1 and number >= 4:
            call = f"delete,logs/{number - 4}.log,,"
        elif place % 50 == 2:
            call = f"write,settings,{row * 7 % 64 * 16},16"
        elif place % 50 == 10:
            call = f"read,logs/{number}.log,0,64"
        else:
            call = f"append,logs/{number}.log,,{16 + row % 17}"
        yield f"{row // 10}.{row % 10},{call}\n"


def strace_lines() -> Iterator[str]:
    """The same logger under `strace -f -y -ttt`, with a new process for each file."""
    for row in itertools.count():
        number, place = divmod(row, 1000)
        child, path = 1000 + number, f"/data/logs/{number}.log"
        if place == 0:
            pid, call = 1, f"clone(child_stack=NULL, flags=SIGCHLD) = {child}"
        elif place == 1:
            pid, call = child, f'creat("{path}", 0644) = 3<{path}>'
        elif place == 998 and number >= 4:
            pid, call = 1, f'unlink("/data/logs/{number - 4}.log") = 0'
        elif place == 999:
            pid, call = child, "+++ exited with 0 +++"
        else:
            size = 16 + row % 17
            pid, call = child, f'write(3<{path}>, "{"x" * size}", {size}) = {size}'
        yield f"{pid:<5} {1700000000 + row // 10}.{row % 10}00000 {call}\n"


def fio_lines() -> Iterator[str]:
    yield "fio version 3 iolog\n"
    for row, sector in enumerate(sectors()):
        yield f"{row * 100000} data write {sector % 1024 * 512} 512\n"


def sectors() -> Iterator[int]:
    """Scattered over 4 TB, so that no two are neighbours: the most that packing can cost."""
    rng = random.Random(1)
    while True:
        yield rng.getrandbits(33)


def block_lines(form: str) -> Lines:
    return lambda: (form.format(row=row, seconds=row / 10, ticks=128 * 10**15 + row * 10**6,
                                sector=sector, offset=sector * 512) + "\n"
                    for row, sector in enumerate(sectors()))


READERS: dict[str, Lines] = {
    "strace": strace_lines,
    "fio": fio_lines,
    "blkparse": block_lines("  8,0    0 {row:8} {seconds:15.9f}   100  Q  WS {sector} + 1 [app]"),
    "MSR": block_lines("{ticks},hm,0,Write,{offset},512,900"),
    "SPC": block_lines("0,{sector},512,w,{seconds:.6f}"),
    "DiskSim": block_lines("{row}00.0 0 {sector} 1 0"),
}


def replay(flashlab: str, fs: str, path: Path, lines: int) -> tuple[float, float]:
    """Returns the peak memory in MB, and the CPU nanoseconds for a line."""
    report = path.with_name("report")
    command = ["time", "-o", str(report), "-f", "%M %U %S", flashlab, "run", str(path), "--fs", fs,
               "--device", DEVICE, "--set", f"device.units={TRACE_UNITS}", "--json",
               "--one-corner"]
    peaks, costs = [], []
    for _ in range(TIMED_REPEATS):
        result = json.loads(execute(command))
        if result["stopped"] != "done" or result["calls"] < 0.99 * lines:
            raise Unmeasurable(f"{fs} made {result['calls']} calls of a trace of {lines} lines, "
                               f"and stopped as {result['stopped']}")
        kib, user, system = map(float, report.read_text().split())
        peaks.append(kib * 1024 / 1e6)
        costs.append((user + system) * 1e9 / lines)
    return max(peaks), min(costs)


def measure(bench: Bench, name: str, source: Lines, systems: Sequence[str],
            encoding: str = "utf-8") -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.txt")
        previous: dict[str, float] = {}
        for lines in TRACE_LINES:
            with path.open("w", encoding=encoding) as file:
                file.writelines(itertools.islice(source(), lines + 1))
            for fs in systems:
                peak, cost = replay(bench.flashlab, fs, path, lines)
                yield Figure(f"{fs}, {name}, {lines:,} lines: peak MB", peak,
                             at_most=TRACE_TARGET_MB, digits=1)
                yield Figure("  CPU nanoseconds for a line", cost)
                if fs in previous:
                    yield Figure("  times that at a tenth of the lines", cost / previous[fs],
                                 at_most=TRACE_GROWTH_TARGET, digits=2)
                previous[fs] = cost


def trace(bench: Bench) -> Iterator[Figure]:
    """Replaying a long trace, which needs 1 GB of temporary files"""
    yield from measure(bench, "utf-8", csv_lines, bench.systems)
    yield from measure(bench, "utf-16", csv_lines, bench.systems[:1], "utf-16")


def readers(bench: Bench) -> Iterator[Figure]:
    """The same for each other format, on raw"""
    for name, source in READERS.items():
        yield from measure(bench, name, source, ["raw"])
