"""The cost of our plans: on the paper's sets, away from the training data, and without policy."""

import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import public, report, sets
from runtime import Fleet, Instance, Solver
from runtime.formats import from_mapping
from runtime.formats.writer import document, short_form

PAPER_SETS = [
    *(f"hcvrp/n{stops}_m{vehicles}" for stops in (60, 80, 100) for vehicles in (3, 5, 7)),
    *(f"omdcpdp/n{places}_m{places // 5}" for places in (50, 100, 200)),
    *(f"ffsp/j{jobs}_m12" for jobs in (20, 50, 100)),
]
_TROUBLES = ("a tenth of the roads closed", "one-way detours", "one agent 50 times slower")
_LIMITS = (  # A set, its share of the count, and the seconds.
    ("hcvrp/n100_m5", 8, 0.03),
    ("hcvrp/n100_m5", 4, 0.3),
    ("hcvrp/n1000_m20", 2, 0.3),
    ("hcvrp/n1000_m20", 0.5, 3.0),
    ("hcvrp/n5000_m50", 0.5, 2.0),
    ("omdcpdp/n100_m20", 4, 0.1),
    ("omdcpdp/n1000_m100", 1, 1.0),
    ("ffsp/j100_m12", 2, 0.5),
    ("vrp/n100_m10", 2, 0.5),
    ("vrp/n1000_m50", 0.5, 5.0),
    ("vrp/n5000_m200", 0.25, 15.0),
)


def on_sets(
    names: Sequence[str], count: int | None, data: Path | None, save: Path | None, **options: Any
) -> None:
    solver = Solver()
    report.header(
        "Mean cost", "set", "instances", "policy alone", "steps", "final", "median seconds"
    )
    for name in names or PAPER_SETS:
        instances = sets.load(name, count, data, save)
        alone = list(solver.solve_many(instances, search=False))
        is_greedy = not options["search"] and options["samples"] == 1
        results = alone if is_greedy else list(solver.solve_many(instances, **options))
        report.keep(save, name, "policy", alone)
        report.keep(save, name, "ours", results)
        seconds = statistics.median(result.seconds for result in results)
        report.row(
            name,
            len(results),
            f"{report.mean(alone):.3f}",
            f"{report.mean(alone, 'steps'):.1f}",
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


def on_rough_ground(count: int, save: Path | None) -> None:
    """The greedy policy where some roads are closed or one-way, or one agent is far too slow."""
    report.header(f"Per cent above the search, {count} instances", "set", "with", "mean", "worst")
    solver = Solver()
    for name in ("hcvrp/n60_m5", "omdcpdp/n50_m10", "ffsp/j20_m12"):
        for trouble in _TROUBLES[2:] if name.startswith("ffsp") else _TROUBLES:
            rng = np.random.default_rng(0)
            instances = [_troubled(each, trouble, rng) for each in sets.load(name, count)]
            alone = list(solver.solve_many(instances, search=False))
            searched = solver.solve_many(instances)
            gaps = [public.gap(a.cost, b.cost) for a, b in zip(alone, searched, strict=True)]
            report.keep_instances(save, f"{name}-{trouble.split()[-1]}", instances)
            report.keep(save, f"{name}-{trouble.split()[-1]}", "policy", alone)
            report.row(name, trouble, f"{statistics.fmean(gaps):.0f}", f"{max(gaps):.0f}")


def _troubled(instance: Instance, trouble: str, rng: np.random.Generator) -> Instance:
    made = document(instance)
    if not isinstance(instance, Fleet):
        slow = rng.choice(list(made["jobs"][0]["times"]))
        made["jobs"] = [{"times": j["times"] | {slow: 50 * j["times"][slow]}} for j in made["jobs"]]
    elif trouble == _TROUBLES[2]:
        made["vehicles"][0]["speed"] /= 50
    else:
        points = short_form(instance).places.points
        assert points is not None
        direct = np.linalg.norm(points[:, None] - points, axis=-1)
        hit = rng.random(direct.shape) < (0.1 if trouble == _TROUBLES[0] else 0.5)
        longer = 1e6 if trouble == _TROUBLES[0] else direct * rng.uniform(1, 2, direct.shape)
        made["distances"] = np.where(hit & (direct > 0), longer, direct)
    return from_mapping(made)


def with_and_without_policy(names: Sequence[str], count: int, save: Path | None) -> None:
    """At equal time. Under a short limit, the default does without the policy too."""
    titles = "instances", "seconds", "policy alone", "construction alone", "default", "no policy"
    report.header("What the policy adds", "set", *titles, "default above no policy, %")
    solver = Solver(workers=1)
    for name, share, seconds in _LIMITS:
        if names and not name.startswith(tuple(names)):
            continue
        instances = sets.load(name, max(2, int(count * share)), save=save)
        alone = [solver.solve(each, search=False) for each in instances]
        solver.solve(instances[0], time_limit=0.01, policy=False)  # Loading is not what is timed.
        pairs = [
            [solver.solve(e, time_limit=seconds, policy=p) for p in (True, False)]
            for e in instances
        ]
        default, plain = zip(*pairs, strict=True)
        for label, results in (("alone", alone), ("default", default), ("plain", plain)):
            report.keep(save, name, f"{label} {seconds}", results)
        means = (
            report.mean(alone),
            report.mean(plain, "policy_cost"),
            *map(report.mean, (default, plain)),
        )
        gap = report.above([(a.cost, b.cost) for a, b in pairs])
        report.row(name, len(instances), f"{seconds:g}", *(f"{mean:.5g}" for mean in means), gap)
