"""Cost against time, for us and the peers, each on one core."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import report, sets
from benchmarks.peers import routing, scheduling
from runtime import Instance, Result, Solver
from runtime.model.plan import Plan

Peer = Callable[[Any, float], Plan | None]

CONTESTS: dict[str, tuple[str, Peer]] = {
    "hcvrp/n60_m5": ("OR-Tools routing", routing.ortools_hcvrp),
    "hcvrp/n100_m1": ("PyVRP", routing.pyvrp_hcvrp),
    "omdcpdp/n100_m20": ("OR-Tools routing", routing.ortools_omdcpdp),
    "ffsp/j20_m12": ("CP-SAT", scheduling.cp_sat),
}
OUR_LIMITS, PEER_LIMITS = (0.1, 1.0), (3.0,)


class Point(NamedTuple):
    solver: str
    seconds: float
    cost: float


def run(count: int, data: Path | None, save: Path | None, plot: Path | None) -> None:
    solver, curves = Solver(workers=1), dict[str, list[Point]]()
    report.header(
        f"Against other solvers, first {count} instances",
        "set",
        "solver",
        "seconds",
        "mean cost",
        "per cent above ours at 1 s",
    )
    for name in CONTESTS:
        instances = sets.load(name, count, data, save)
        solver.solve(instances[0], time_limit=0.1)  # Loading is not what is timed.
        runs = {
            (label, limit): [result for result in map(solve, instances) if result is not None]
            for label, limit, solve in _entrants(name, solver)
        }
        ours = runs["policy and search", OUR_LIMITS[-1]]
        for (label, limit), results in runs.items():
            report.keep(save, name, f"{label} {limit}", results)
            if len(results) < len(instances):
                report.row(name, label, limit, f"no plan for {len(instances) - len(results)}", "")
                continue
            point = Point(
                label,
                statistics.median(r.seconds for r in results),
                report.mean(results),
            )
            curves.setdefault(name, []).append(point)
            report.row(
                name,
                label,
                f"{point.seconds:.2g}" if point.seconds < 10 else round(point.seconds),
                f"{point.cost:.3f}",
                report.above([(a.cost, b.cost) for a, b in zip(results, ours, strict=True)]),
            )
    if plot is not None:
        _draw(curves, plot)


def _entrants(
    name: str, solver: Solver
) -> Iterator[tuple[str, float, Callable[[Instance], Result | None]]]:
    yield "policy alone", 0, partial(solver.solve, search=False)
    for limit in OUR_LIMITS:
        yield "policy and search", limit, partial(solver.solve, time_limit=limit)
    label, peer = CONTESTS[name]
    for limit in PEER_LIMITS:
        yield label, limit, partial(_peer_result, peer, limit)


def _peer_result(peer: Peer, limit: float, instance: Instance) -> Result | None:
    began = time.perf_counter()
    plan = peer(instance, limit)
    seconds = time.perf_counter() - began
    return None if plan is None else report.checked(instance, plan, seconds=seconds)


def _draw(curves: dict[str, list[Point]], path: Path) -> None:
    from matplotlib.figure import Figure

    page = Figure(figsize=(10, 6.5), layout="constrained")
    panels: Sequence[Any] = page.subplots(2, 2).ravel().tolist()
    for axes, (name, points) in zip(panels, curves.items(), strict=True):
        for label in dict.fromkeys(point.solver for point in points):
            _, seconds, costs = zip(*(p for p in points if p.solver == label), strict=True)
            axes.plot(seconds, costs, "o-", label=label)
        axes.set(title=name, xscale="log", xlabel="seconds on one core", ylabel="mean cost")
        axes.grid(alpha=0.3)
        axes.legend()
    page.savefig(path, dpi=90)
