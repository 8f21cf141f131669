"""Public routing sets with real rules: we, PyVRP and VROOM on one core and the same matrices."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgspec
import numpy as np

from benchmarks import public, report
from benchmarks.peers import fleets as peers
from runtime import Control, Fleet, Result, Solver, read
from runtime.arrays import F64
from runtime.model.items import Place
from runtime.model.plan import Plan
from runtime.solving.improve import construct_plan
from runtime.solving.initial_plan import plan_from_rollout
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

# Each set's own rounding of distances. Li and Lim have none, and the peers need whole numbers.
ROUNDING: dict[str, tuple[Callable[[F64], F64], int]] = {
    "solomon": (np.floor, 10),
    "homberger": (np.floor, 10),
    "x": (np.rint, 1),
    "li_lim": (np.rint, 1000),
    "sartori_buriol": (np.rint, 1),
    "mdvrptw": (np.rint, 1000),
    "mtvrptwr": (np.floor, 10),
}
Entrant = Callable[[Fleet, int], Result | None]  # From a fleet, and the steps to its unit.


def run(
    names: Sequence[str], with_peers: bool, long: bool, data: Path | None, save: Path | None
) -> None:
    """Print each entrant's mean gap to the best known, and its median time."""
    solver = Solver(workers=1)
    entrants: dict[str, Entrant] = {
        "policy alone": lambda fleet, _: solver.solve(fleet, search=False),
        "ours, 1 s": lambda fleet, _: solver.solve(fleet, time_limit=1),
    }
    if long:
        entrants["ours, 10 s"] = lambda fleet, _: solver.solve(fleet, time_limit=10)
    if with_peers:
        entrants["PyVRP, 1 s"] = partial(_peer, partial(peers.pyvrp, seconds=1))
        entrants["PyVRP, 10 s"] = partial(_peer, partial(peers.pyvrp, seconds=10))
        entrants["VROOM"] = partial(_peer, peers.vroom)
    report.header("Per cent above the best known, and seconds", "set", *entrants)
    for name in names or ROUNDING:
        cases, cells = list(public.cases(data, name)), []
        fleets = [rounded(case.path, *ROUNDING[name]) for case in cases]
        report.keep_instances(save, name, fleets)
        solver.solve(fleets[0], time_limit=0.1)  # Loading is not what is timed.
        for label, solve in entrants.items():
            results = [solve(fleet, ROUNDING[name][1]) for fleet in fleets]
            whole = [(r, case) for r, case in zip(results, cases, strict=True) if r is not None]
            report.keep(save, name, label, [result for result, _ in whole])
            whole = [(result, case) for result, case in whole if not result.unassigned]
            if not whole:
                cells.append("no plan")
                continue
            gap = statistics.fmean(public.gap(result.cost, case.best) for result, case in whole)
            seconds = statistics.median(result.seconds for result, _ in whole)
            part = f", {len(whole)} of {len(cases)}" * (len(whole) < len(cases))
            cells.append(f"{gap:.2f} ({seconds:.2g} s{part})")
        report.row(f"`{name}`", *cells)


def first_plans(names: Sequence[str], data: Path | None, save: Path | None) -> None:
    """The policy against plain insertion, and how much of its plans insertion has to finish."""
    solver, pipeline = Solver(workers=1), Pipeline()
    titles = "policy alone", "insertion alone", "plans mended", "calls inserted", "left out"
    report.header("First plans: per cent above the best known", "set", *titles)
    for name in names or ROUNDING:
        cases = list(public.cases(data, name))
        fleets = [rounded(case.path, *ROUNDING[name]) for case in cases]
        alone = [solver.solve(fleet, search=False) for fleet in fleets]
        plain = [report.checked(fleet, construct_plan(fleet)) for fleet in fleets]
        report.keep_instances(save, name, fleets)
        report.keep(save, name, "policy alone", alone)
        lacking = []
        for fleet, _, draft, _ in pipeline.run_policy(
            fleets, SolveOptions(search=False), Control()
        ):
            assert isinstance(fleet, Fleet) and draft.plan is not None
            made = sum(
                s < fleet.data.num_calls
                for route in plan_from_rollout(fleet, draft.plan)
                for s in route
            )
            lacking.append(1 - made / fleet.data.num_calls)
        costs = np.array([[result.cost for result in own] for own in (alone, plain)])
        report.row(
            f"`{name}`",
            *(f"{gap:.1f}" for gap in 100 * (costs / [case.best for case in cases] - 1).mean(1)),
            f"{np.count_nonzero(lacking)} of {len(cases)}",
            f"{np.mean(lacking):.1%}",
            " and ".join(str(sum(len(r.unassigned or ()) for r in own)) for own in (alone, plain)),
        )


def rounded(path: Path, rounding: Callable[[F64], F64], steps: int) -> Fleet:
    """The file by its own rules, with a matrix in which each site's row is its number."""
    (fleet,) = read(path, objective="cost")
    assert isinstance(fleet, Fleet)
    sites, every = fleet.data, np.arange(len(fleet.data.service))
    distances, times = sites.places.legs(every[:, None], every)
    matrix = rounding((distances if sites.places.has_distances else times) * steps + 1e-9) / steps

    def at(place: Place, row: int) -> Place:
        return msgspec.structs.replace(place, at=row)

    orders = [
        msgspec.structs.replace(
            order, pickup=at(order.pickup, row), delivery=at(order.delivery, row + sites.num_orders)
        )
        for row, order in enumerate(fleet.orders, sites.num_stops)
    ]
    return replace(
        fleet,
        stops=[at(stop, row) for row, stop in enumerate(fleet.stops)],  # type: ignore[misc]
        orders=orders,
        depots=[at(depot, row) for row, depot in enumerate(fleet.depots, sites.num_calls)],  # type: ignore[misc]
        distances=matrix if sites.places.has_distances else None,
        durations=None if sites.places.has_distances else matrix,
    )


def _peer(solve: Callable[[Fleet, int], Plan | None], fleet: Fleet, steps: int) -> Result | None:
    began = time.perf_counter()
    plan = solve(fleet, steps)
    seconds = time.perf_counter() - began
    return None if plan is None else report.checked(fleet, plan, seconds=seconds)
