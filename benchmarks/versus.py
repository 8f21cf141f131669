"""The part `versus`: cost against time on the paper's problems, for us and the peers.

Each solver gets one core.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import sets
from benchmarks.gaps import format_mean_gap
from benchmarks.peers import ortools_adapter, pyjobshop_adapter, pyvrp_adapter
from benchmarks.results import mean_cost, median_seconds, run_peer
from benchmarks.saving import save_results
from benchmarks.tables import print_header, print_row
from runtime import Instance, Result, Solver
from runtime.model.plan import Plan


class Peer(NamedTuple):
    """Another solver, set up for one of the paper's problems."""

    label: str
    solve: Callable[[Any, float], Plan | None]  # From that problem's fleet or shop, and seconds.


class Setting(NamedTuple):
    """A solver under a time limit, which makes one row of the table."""

    label: str
    time_limit: float


class CurvePoint(NamedTuple):
    """The median time and the mean cost of one setting on one set."""

    label: str
    seconds: float
    cost: float


PEER_BY_SET = {
    "hcvrp/n60_m5": Peer("OR-Tools routing", ortools_adapter.solve_hcvrp),
    "hcvrp/n100_m1": Peer("PyVRP", pyvrp_adapter.solve_one_vehicle_hcvrp),
    "omdcpdp/n100_m20": Peer("OR-Tools routing", ortools_adapter.solve_omdcpdp),
    "ffsp/j20_m12": Peer("CP-SAT", pyjobshop_adapter.solve_shop),
}
REFERENCE = Setting("policy and search", 1.0)  # The gaps are to this.
OUR_SETTINGS = (Setting("policy and search", 0.1), REFERENCE)
PEER_TIME_LIMIT = 3.0


def run(
    num_instances: int, data_folder: Path | None, save_folder: Path | None, plot: Path | None
) -> None:
    """Print each solver's time and cost on each set, and draw them into `plot` if it is given."""
    solver = Solver(workers=1)
    print_header(
        f"Against other solvers, first {num_instances} instances",
        "set",
        "solver",
        "seconds",
        "mean cost",
        "per cent above ours at 1 s",
    )
    points_by_set: dict[str, list[CurvePoint]] = {}
    for name, peer in PEER_BY_SET.items():
        instances = sets.load(name, num_instances, data_folder, save_folder)
        solver.solve(instances[0], time_limit=0.1)  # Loading is not what is timed.
        results_by_setting = _solve_with_each_setting(instances, solver, peer)
        for (label, time_limit), results in results_by_setting.items():
            save_results(save_folder, name, f"{label} {time_limit}", results)
            num_unsolved = len(instances) - len(results)
            if num_unsolved:
                print_row(name, label, time_limit, f"no plan for {num_unsolved}", "")
                continue
            point = CurvePoint(label, median_seconds(results), mean_cost(results))
            points_by_set.setdefault(name, []).append(point)
            print_row(
                name,
                label,
                f"{point.seconds:.2g}" if point.seconds < 10 else round(point.seconds),
                f"{point.cost:.3f}",
                format_mean_gap(results, results_by_setting[REFERENCE]),
            )
    if plot is not None:
        _draw(points_by_set, plot)


def _solve_with_each_setting(
    instances: Sequence[Instance], solver: Solver, peer: Peer
) -> dict[Setting, list[Result]]:
    """The peer's list leaves out the instances for which it has no plan."""
    greedy = [solver.solve(instance, search=False) for instance in instances]
    results_by_setting = {Setting("policy alone", 0): greedy}
    for setting in OUR_SETTINGS:
        results_by_setting[setting] = [
            solver.solve(instance, time_limit=setting.time_limit) for instance in instances
        ]
    peer_results = []
    for instance in instances:
        result = run_peer(instance, partial(peer.solve, instance, PEER_TIME_LIMIT))
        if result is not None:
            peer_results.append(result)
    results_by_setting[Setting(peer.label, PEER_TIME_LIMIT)] = peer_results
    return results_by_setting


def _draw(points_by_set: dict[str, list[CurvePoint]], path: Path) -> None:
    """Draw a panel for each set, with a curve for each solver."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    for axes, (name, points) in zip(panels, points_by_set.items(), strict=True):
        for label in dict.fromkeys(point.label for point in points):
            curve = [point for point in points if point.label == label]
            seconds = [point.seconds for point in curve]
            costs = [point.cost for point in curve]
            axes.plot(seconds, costs, "o-", label=label)
        axes.set(title=name, xscale="log", xlabel="seconds on one core", ylabel="mean cost")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path, dpi=90)
