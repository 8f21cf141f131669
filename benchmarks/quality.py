"""The cost of our plans: on the paper's sets, away from the training data, and without policy."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks import report, sets
from runtime import Instance, Solver

PAPER_SETS = [
    *(f"hcvrp/n{stops}_m{vehicles}" for stops in (60, 80, 100) for vehicles in (3, 5, 7)),
    *(f"omdcpdp/n{places}_m{places // 5}" for places in (50, 100, 200)),
    *(f"ffsp/j{jobs}_m12" for jobs in (20, 50, 100)),
]


def on_sets(
    names: Sequence[str], count: int | None, data: Path | None, save: Path | None, **options: Any
) -> None:
    solver = Solver()
    report.header(
        "Mean cost", "set", "instances", "policy alone", "steps", "final", "median seconds"
    )
    for name in names or PAPER_SETS:
        results = list(solver.solve_many(sets.load(name, count, data, save), **options))
        report.keep(save, name, "ours", results)
        seconds = statistics.median(result.seconds for result in results)
        report.row(
            name,
            len(results),
            f"{report.mean(results, 'policy_cost'):.3f}",
            f"{report.mean(results, 'steps'):.1f}",
            f"{report.mean(results):.3f}",
            f"{seconds:.3f}",
        )


def far_from_training(count: int, seconds: float, save: Path | None) -> None:
    report.header(
        f"Greedy against {seconds:g} s of search",
        "set",
        "instances",
        "policy alone",
        "with search",
        "gap",
    )
    # The gap on a small instance varies far more, so it takes more of them.
    for label, name, share in (
        ("1,000 stops, 20 vehicles", "hcvrp/n1000_m20", 1),
        ("the same, clustered, depot at the edge", "hcvrp/city_n1000_m20", 1),
        ("100 stops, 5 vehicles, clustered, depot at the edge", "hcvrp/city_n100_m5", 6),
    ):
        instances = sets.load(name, count * share, save=save)
        results = list(Solver().solve_many(instances, time_limit=seconds))
        report.keep(save, name, "far", results)
        greedy, searched = report.mean(results, "policy_cost"), report.mean(results)
        gap = f"{greedy / searched - 1:.1%}"
        report.row(label, len(results), f"{greedy:.3f}", f"{searched:.3f}", gap)


def with_and_without_policy(count: int, save: Path | None) -> None:
    report.header(
        "What the policy adds at equal time",
        "set",
        "instances",
        "seconds",
        "policy alone",
        "with search",
        "construction alone",
        "with search",
    )
    for name, share, seconds in (
        ("hcvrp/n100_m5", 8, 0.1),
        ("hcvrp/n1000_m20", 1, 1.0),
        ("omdcpdp/n100_m20", 8, 0.1),
        ("omdcpdp/n1000_m100", 1, 1.0),
        ("ffsp/j100_m12", 8, 0.1),
    ):
        instances: Sequence[Instance] = sets.load(name, count * share, save=save)
        cells = []
        for policy in (True, False):
            results = list(Solver().solve_many(instances, time_limit=seconds, policy=policy))
            report.keep(save, name, f"policy {policy}", results)
            cells += [f"{report.mean(results, field):.3f}" for field in ("policy_cost", "cost")]
        report.row(name, len(instances), f"{seconds:g}", *cells)
