"""The parts `fleets` and `first-plans`, on the public routing sets with real rules.

We, PyVRP and VROOM each get one core and the same matrices.
"""

import statistics
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import public
from benchmarks.gaps import gap
from benchmarks.results import check_plan, median_seconds, run_peer, shortfall
from benchmarks.rounding import Rounding, read_rounded
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Control, Fleet, Result, Solver
from runtime.model.plan import Plan
from runtime.solving.improve import construct_plan
from runtime.solving.initial_plan import plan_from_rollout
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline

ROUNDING_BY_SET = {
    "solomon": Rounding(np.floor, 10),
    "homberger": Rounding(np.floor, 10),
    "x": Rounding(np.rint, 1),
    "li_lim": Rounding(np.rint, 1000),  # Li and Lim have none, but the peers need whole numbers.
    "sartori_buriol": Rounding(np.rint, 1),
    "mdvrptw": Rounding(np.rint, 1000),
    "mtvrptwr": Rounding(np.floor, 10),
    "grocer": Rounding(np.rint, 1),
    "mixed_fleets": Rounding(np.rint, 1000),
    "prizes": Rounding(np.floor, 10),
}
COST_FACTOR_BY_SET = {"mixed_fleets": 100}  # Its files have the prices times 100.

# One column's solver. It takes a fleet and the resolution of its matrix, and may have no plan.
Solve = Callable[[Fleet, int], Result | None]


def run(
    set_names: Sequence[str],
    peers: Sequence[str],
    with_long_run: bool,
    data_folder: Path | None,
    save_folder: Path | None,
) -> None:
    """Print each solver's mean gap to the best known costs, and its median time."""
    solver = Solver(workers=1)
    solve_by_label = _our_columns(solver, with_long_run)
    if peers:
        columns = _peer_columns().items()
        solve_by_label |= {
            label: solve for label, solve in columns if label.lower().startswith(tuple(peers))
        }
    print_header("Per cent above the best known, and seconds", "set", *solve_by_label)
    for name in set_names or ROUNDING_BY_SET:
        fleets, best_costs = _load_set(name, data_folder)
        save_instances(save_folder, name, fleets)
        solver.solve(fleets[0], time_limit=0.1)  # Loading is not what is timed.
        cells = []
        for label, solve in solve_by_label.items():
            results = [solve(fleet, ROUNDING_BY_SET[name].resolution) for fleet in fleets]
            with_plan = [result for result in results if result is not None]
            save_results(save_folder, name, label, with_plan)
            cells.append(format_gap_and_time(fleets, results, best_costs))
        print_row(f"`{name}`", *cells)


def _our_columns(solver: Solver, with_long_run: bool) -> dict[str, Solve]:
    columns: dict[str, Solve] = {
        "policy alone": lambda fleet, _: solver.solve(fleet, search=False),
        "ours, 1 s": lambda fleet, _: solver.solve(fleet, time_limit=1),
    }
    if with_long_run:
        columns["ours, 10 s"] = lambda fleet, _: solver.solve(fleet, time_limit=10)
    return columns


def _peer_columns() -> dict[str, Solve]:
    from benchmarks.peers import pyvrp_adapter, vroom_adapter

    def column(solve: Callable[[Fleet, int], Plan | None]) -> Solve:
        return lambda fleet, resolution: run_peer(fleet, partial(solve, fleet, resolution))

    return {
        "PyVRP, 10 s": column(partial(pyvrp_adapter.solve_fleet, seconds=10)),
        "VROOM": column(vroom_adapter.solve_fleet),
    }


def format_gap_and_time(
    fleets: Sequence[Fleet], results: Sequence[Result | None], best_costs: Sequence[float]
) -> str:
    """A cell with the mean gap and the median time of the plans that serve what they must."""
    complete = []
    gaps = []
    for fleet, result, best_cost in zip(fleets, results, best_costs, strict=True):
        if result is not None and shortfall(fleet, result) == (0, 0):
            complete.append(result)
            gaps.append(gap(result.cost, best_cost))
    if not complete:
        return "no plan"
    details = f"{median_seconds(complete):.2g} s"
    if len(complete) < len(results):
        details += f", {len(complete)} of {len(results)}"
    return f"{statistics.fmean(gaps):.2f} ({details})"


def run_first_plans(
    set_names: Sequence[str], data_folder: Path | None, save_folder: Path | None
) -> None:
    """Print the policy beside plain insertion, and how much of its plans insertion must repair."""
    solver = Solver(workers=1)
    pipeline = Pipeline()
    print_header(
        "First plans: per cent above the best known",
        "set",
        "policy alone",
        "insertion alone",
        "plans mended",
        "calls inserted",
        "left out",
    )
    for name in set_names or ROUNDING_BY_SET:
        fleets, best_costs = _load_set(name, data_folder)
        by_policy = [solver.solve(fleet, search=False) for fleet in fleets]
        by_insertion = [check_plan(fleet, construct_plan(fleet)) for fleet in fleets]
        save_instances(save_folder, name, fleets)
        save_results(save_folder, name, "policy alone", by_policy)
        missing_shares = _shares_of_calls_missing(pipeline, fleets)
        print_row(
            f"`{name}`",
            f"{_mean_gap(by_policy, best_costs):.1f}",
            f"{_mean_gap(by_insertion, best_costs):.1f}",
            f"{np.count_nonzero(missing_shares)} of {len(fleets)}",
            f"{np.mean(missing_shares):.1%}",
            f"{_count_unassigned(by_policy)} and {_count_unassigned(by_insertion)}",
        )


def _shares_of_calls_missing(pipeline: Pipeline, fleets: Sequence[Fleet]) -> list[float]:
    """For each fleet, the share of its calls that the greedy rollout leaves to insertion."""
    shares = []
    for fleet, _, rollout, _ in pipeline.run_policy(fleets, SolveOptions(search=False), Control()):
        assert isinstance(fleet, Fleet) and rollout.plan is not None
        plan = plan_from_rollout(fleet, rollout.plan)
        num_planned = sum(fleet.data.is_call(location) for route in plan for location in route)
        shares.append(1 - num_planned / fleet.data.num_calls)
    return shares


def _mean_gap(results: Sequence[Result], best_costs: Sequence[float]) -> float:
    pairs = zip(results, best_costs, strict=True)
    return statistics.fmean(gap(result.cost, best_cost) for result, best_cost in pairs)


def _count_unassigned(results: Sequence[Result]) -> int:
    return sum(len(result.unassigned or ()) for result in results)


def _load_set(name: str, data_folder: Path | None) -> tuple[list[Fleet], list[float]]:
    """A set's fleets with rounded matrices, and the best known cost of each."""
    listed = list(public.list_instances(data_folder, name))
    fleets = [read_rounded(instance.path, ROUNDING_BY_SET[name]) for instance in listed]
    return fleets, [instance.best_cost * COST_FACTOR_BY_SET.get(name, 1) for instance in listed]
