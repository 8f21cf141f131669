"""Whole runs of the command, from start to exit: small, large, and on two workers."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import report, sets
from runtime.formats.writer import to_json

# A child's peak memory starts from its parent's, so a small process does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print([time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)])
"""
SOLVE = ("-m", "runtime")


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def usage(*arguments: object, rounds: int = 1) -> Usage:
    command = [sys.executable, "-S", "-c", _MEASURE, sys.executable, *map(str, arguments)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(rounds)]
    return Usage(*map(statistics.median, zip(*runs, strict=True)))


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:

        def file(stops: int, vehicles: int, count: int = 1) -> Path:
            path = Path(scratch, f"{stops}-{vehicles}-{count}.npz")
            arrays = sets.generated(f"hcvrp/n{stops}_m{vehicles}")
            np.savez(path, **{name: array[:count] for name, array in arrays.items()})  # type: ignore[arg-type]
            return path

        usage(*SOLVE, file(10, 2))  # Compiles the search, if that is still to do.
        report.header("Start to exit", "command", "seconds", "MB")
        for label, arguments in (
            ('`python -c "import numpy, onnxruntime"`', ("-c", "import numpy, onnxruntime")),
            ("100 stops, `--no-search`", (*SOLVE, file(100, 5), "--no-search")),
            ("100 stops", (*SOLVE, file(100, 5))),
        ):
            seconds, megabytes = usage(*arguments, rounds=7)
            report.row(label, f"{seconds:.2f}", round(megabytes))

        report.header("Two workers against one", "batch", "1 worker, s", "2 workers, s", "ratio")
        for label, count, flags, rounds in (
            ("128 of 100 stops", 128, (), 3),
            ("1,280 of 100 stops, `--no-search`", 1280, ("--no-search",), 9),
        ):
            # They take turns, since the machine's speed can change from one run to the next.
            batch = (*SOLVE, file(100, 5, count), "--json", *flags, "--workers")
            times = [[usage(*batch, n).seconds for n in (1, 2)] for _ in range(rounds)]
            one, two = np.median(times, 0)
            report.row(label, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}")

        report.header(
            "Large instances, 50 vehicles, one core",
            "stops",
            "policy alone, s",
            "MB",
            "with search, s",
            "MB",
        )
        for stops in (500, 1000, 2000, 5000):
            runs = (
                usage(*SOLVE, file(stops, 50), "--workers", 1, *flags)
                for flags in (("--no-search",), ())
            )
            report.row(f"{stops:,}", *(cell for s, mb in runs for cell in (f"{s:.1f}", round(mb))))
        windows = Path(scratch, "windows.json")
        windows.write_bytes(to_json(sets.with_windows(0, 5000, 200)))
        runs = (usage(*SOLVE, windows, "--workers", 1, *flags) for flags in (("--no-search",), ()))
        cells = (cell for s, mb in runs for cell in (f"{s:.1f}", round(mb)))
        report.row("5,000 with windows, 200 vehicles", *cells)
