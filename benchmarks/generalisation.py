"""The parts `generalisation` and `rough`: the greedy policy away from its training data."""

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import sets
from benchmarks.gaps import gap
from benchmarks.results import mean_cost, mean_first_cost
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Fleet, Instance, Solver
from runtime.arrays import F64
from runtime.formats import from_mapping
from runtime.formats.short_forms import short_form
from runtime.formats.writer import document

CLOSED_ROAD = 1e6  # Its length, in the unit square.
SLOWDOWN = 50


class UnfamiliarSet(NamedTuple):
    """A set that is larger than the training data, or laid out differently."""

    label: str
    name: str
    count_factor: int  # The gap on a small instance varies far more, so it takes more of them.


UNFAMILIAR_SETS = (
    UnfamiliarSet("1,000 stops, 20 vehicles", "hcvrp/n1000_m20", 1),
    UnfamiliarSet("the same, clustered, depot at the edge", "hcvrp/city_n1000_m20", 1),
    UnfamiliarSet("100 stops, 5 vehicles, clustered, depot at the edge", "hcvrp/city_n100_m5", 6),
)


def run_unfamiliar_sets(num_instances: int, seconds: float, save_folder: Path | None) -> None:
    """Print how far the greedy policy is above the search on large and on clustered instances."""
    print_header(
        f"Greedy against {seconds:g} s of search",
        "set",
        "instances",
        "policy alone",
        "with search",
        "gap",
    )
    for label, name, count_factor in UNFAMILIAR_SETS:
        instances = sets.load(name, num_instances * count_factor, save_folder=save_folder)
        results = list(Solver().solve_many(instances, time_limit=seconds))
        save_results(save_folder, name, "far", results)
        greedy_cost = mean_first_cost(results)
        final_cost = mean_cost(results)
        print_row(
            label,
            len(results),
            f"{greedy_cost:.3f}",
            f"{final_cost:.3f}",
            f"{greedy_cost / final_cost - 1:.1%}",
        )


def _close_roads(fleet: Instance, rng: np.random.Generator) -> Instance:
    direct = _direct_distances(fleet)
    is_closed = (rng.random(direct.shape) < 0.1) & (direct > 0)
    return _with_distances(fleet, np.where(is_closed, CLOSED_ROAD, direct))


def _add_detours(fleet: Instance, rng: np.random.Generator) -> Instance:
    direct = _direct_distances(fleet)
    has_detour = rng.random(direct.shape) < 0.5
    detour = direct * rng.uniform(1, 2, direct.shape)
    return _with_distances(fleet, np.where(has_detour, detour, direct))


def _slow_down_one_agent(instance: Instance, rng: np.random.Generator) -> Instance:
    fields = document(instance)
    if isinstance(instance, Fleet):
        fields["vehicles"][0]["speed"] /= SLOWDOWN
    else:
        times_by_job = [job["times"] for job in fields["jobs"]]
        machine = rng.choice(list(times_by_job[0]))
        fields["jobs"] = [
            {"times": times | {machine: SLOWDOWN * times[machine]}} for times in times_by_job
        ]
    return from_mapping(fields)


def _direct_distances(fleet: Instance) -> F64:
    assert isinstance(fleet, Fleet)
    points = short_form(fleet).places.points
    assert points is not None
    return np.linalg.norm(points[:, None] - points, axis=-1)


def _with_distances(fleet: Instance, distances: F64) -> Instance:
    return from_mapping(document(fleet) | {"distances": distances})


class Perturbation(NamedTuple):
    """A change to an instance, of a kind that real data has and the paper's does not."""

    label: str
    file_suffix: str
    apply: Callable[[Instance, np.random.Generator], Instance]


CLOSED_ROADS = Perturbation("a tenth of the roads closed", "closed", _close_roads)
DETOURS = Perturbation("one-way detours", "detours", _add_detours)
SLOW_AGENT = Perturbation(f"one agent {SLOWDOWN} times slower", "slower", _slow_down_one_agent)
PERTURBATIONS_BY_SET = {
    "hcvrp/n60_m5": (CLOSED_ROADS, DETOURS, SLOW_AGENT),
    "omdcpdp/n50_m10": (CLOSED_ROADS, DETOURS, SLOW_AGENT),
    "ffsp/j20_m12": (SLOW_AGENT,),
}


def run_perturbed_sets(num_instances: int, save_folder: Path | None) -> None:
    """Print how far the greedy policy is above the search under each perturbation."""
    print_header(
        f"Per cent above the search, {num_instances} instances", "set", "with", "mean", "worst"
    )
    solver = Solver()
    for name, perturbations in PERTURBATIONS_BY_SET.items():
        for perturbation in perturbations:
            rng = np.random.default_rng(0)
            originals = sets.load(name, num_instances)
            instances = [perturbation.apply(original, rng) for original in originals]
            greedy = list(solver.solve_many(instances, search=False))
            final = solver.solve_many(instances)
            gaps = [gap(first.cost, best.cost) for first, best in zip(greedy, final, strict=True)]
            saved_name = f"{name}-{perturbation.file_suffix}"
            save_instances(save_folder, saved_name, instances)
            save_results(save_folder, saved_name, "policy", greedy)
            print_row(name, perturbation.label, f"{statistics.fmean(gaps):.0f}", f"{max(gaps):.0f}")
