"""The part `scale`: whole runs of the command from start to exit, small, large and on two cores."""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks import sets
from benchmarks.saving import save_arrays
from benchmarks.tables import print_header, print_row
from runtime.formats.writer import to_json

# A child's peak memory starts from its parent's, so a small process does the measuring.
_MEASURING_SCRIPT = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print([time.perf_counter() - began, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)])
"""
SOLVE = ("-m", "runtime")


class Usage(NamedTuple):
    """The wall-clock time and the peak memory of a process."""

    seconds: float
    megabytes: float


def measure_python(*arguments: str | int | Path, num_rounds: int = 1) -> Usage:
    """Run Python with these arguments, and return the medians over the rounds."""
    command = [sys.executable, "-S", "-c", _MEASURING_SCRIPT, sys.executable, *map(str, arguments)]
    rounds = [Usage(*json.loads(subprocess.check_output(command))) for _ in range(num_rounds)]
    return Usage(
        statistics.median(usage.seconds for usage in rounds),
        statistics.median(usage.megabytes for usage in rounds),
    )


def run() -> None:
    """Print the tables of start-up, of two workers and of large instances."""
    with tempfile.TemporaryDirectory() as folder_name:
        scratch = Path(folder_name)
        # This compiles the search, if that is still to do.
        measure_python(*SOLVE, _write_hcvrp(scratch, num_stops=10, num_vehicles=2))
        _print_start_up(scratch)
        _print_two_workers(scratch)
        _print_large_instances(scratch)


def _print_start_up(scratch: Path) -> None:
    print_header("Start to exit", "command", "seconds", "MB")
    file = _write_hcvrp(scratch, num_stops=100, num_vehicles=5)
    for label, arguments in (
        ('`python -c "import numpy, onnxruntime"`', ("-c", "import numpy, onnxruntime")),
        ("100 stops, `--no-search`", (*SOLVE, file, "--no-search")),
        ("100 stops", (*SOLVE, file)),
    ):
        usage = measure_python(*arguments, num_rounds=7)
        print_row(label, f"{usage.seconds:.2f}", round(usage.megabytes))


def _print_two_workers(scratch: Path) -> None:
    print_header("Two workers against one", "batch", "1 worker, s", "2 workers, s", "ratio")
    for label, num_instances, flags, num_rounds in (
        ("128 of 100 stops", 128, (), 3),
        ("1,280 of 100 stops, `--no-search`", 1280, ("--no-search",), 9),
    ):
        file = _write_hcvrp(scratch, num_stops=100, num_vehicles=5, num_instances=num_instances)
        command: list[str | Path] = [*SOLVE, file, "--json", *flags]
        one_worker_times = []
        two_worker_times = []
        # They take turns, since the machine's speed can change from one run to the next.
        for _ in range(num_rounds):
            one_worker_times.append(measure_python(*command, "--workers", 1).seconds)
            two_worker_times.append(measure_python(*command, "--workers", 2).seconds)
        one_worker = statistics.median(one_worker_times)
        two_workers = statistics.median(two_worker_times)
        ratio = two_workers / one_worker
        print_row(label, f"{one_worker:.1f}", f"{two_workers:.1f}", f"{ratio:.2f}")


def _print_large_instances(scratch: Path) -> None:
    print_header(
        "Large instances, 50 vehicles, one core",
        "stops",
        "policy alone, s",
        "MB",
        "with search, s",
        "MB",
    )
    for num_stops in (500, 1000, 2000, 5000):
        _print_large_instance(f"{num_stops:,}", _write_hcvrp(scratch, num_stops, num_vehicles=50))
    file = scratch / "windows.json"
    file.write_bytes(to_json(sets.generate_fleet_with_windows(0, num_stops=5000, num_vehicles=200)))
    _print_large_instance("5,000 with windows, 200 vehicles", file)


def _print_large_instance(label: str, file: Path) -> None:
    policy_alone = measure_python(*SOLVE, file, "--workers", 1, "--no-search")
    with_search = measure_python(*SOLVE, file, "--workers", 1)
    print_row(
        label,
        f"{policy_alone.seconds:.1f}",
        round(policy_alone.megabytes),
        f"{with_search.seconds:.1f}",
        round(with_search.megabytes),
    )


def _write_hcvrp(folder: Path, num_stops: int, num_vehicles: int, num_instances: int = 1) -> Path:
    """Write the first instances of a generated set, and return the file."""
    whole_set = sets.generate_arrays(f"hcvrp/n{num_stops}_m{num_vehicles}")
    name = f"{num_stops}-{num_vehicles}-{num_instances}"
    save_arrays(folder, name, {key: array[:num_instances] for key, array in whole_set.items()})
    return folder / f"{name}.npz"
