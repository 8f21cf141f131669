"""The part `large`: Arnold, Gendreau and Sörensen's instances of up to 20,000 stops.

They are solved from their coordinates, with unrounded legs. The best known costs round each leg, so
ours are rounded likewise afterwards.
"""

import resource
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks import public
from benchmarks.gaps import gap
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Fleet, Result, Solver, read
from runtime.model.visits import route_locations


def run(
    names: Sequence[str],
    seconds: float,
    cores: int,
    data_folder: Path | None,
    save_folder: Path | None,
) -> None:
    """Print each file's gap, and the most memory that this process has used so far."""
    solver = Solver(workers=cores)
    title = f"{seconds:g} s on {cores} core(s): per cent above the best known"
    print_header(title, "file", "stops", "first plan", "with search", "peak MB")
    for listed in public.list_instances(data_folder, "belgium"):
        if names and listed.path.stem not in names:
            continue
        (fleet,) = read(listed.path, objective="cost")
        assert isinstance(fleet, Fleet)
        result = solver.solve(fleet, time_limit=seconds)
        peak_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        save_instances(save_folder, fleet.name, [fleet])
        save_results(save_folder, fleet.name, "ours", [result])
        first = f"{gap(result.policy_cost, listed.best_cost):.1f}"
        first += " (policy)" if result.steps else " (insertion)"
        final = f"{gap(_rounded_distance(fleet, result), listed.best_cost):.2f}"
        if result.unassigned:
            final = "incomplete"
        print_row(fleet.name, len(fleet.stops), first, final, peak_megabytes)


def _rounded_distance(fleet: Fleet, result: Result) -> float:
    paths = route_locations(fleet, result.routes or [])
    origins, targets = np.array([leg for path in paths for leg in pairwise(path)]).T
    distances, _ = fleet.data.places.legs(origins, targets)
    return float(np.rint(distances).sum())
