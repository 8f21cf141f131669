"""The part `rules`: one second of ours beside ten of VROOM's and of OR-Tools'."""

import statistics
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.days import Comparison
from benchmarks.gaps import gap
from benchmarks.peers import ortools_days, vroom_request
from benchmarks.results import median_seconds, run_peer
from benchmarks.rule_days import FAMILIES, draw_day
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Fleet, Result, Solver

OUR_SECONDS = 1.0
THEIR_SECONDS = 10.0
VROOM_LEVELS = (0, 1, 3, 5)  # Each takes about three to five times as long as the last.


def run(families: Sequence[str], sizes: Sequence[int], count: int, save: Path | None) -> None:
    """Solve `count` days of each family and size, everyone on one core."""
    solver = Solver(workers=1)
    solver.solve(draw_day("rides", 0, 10))  # Loading is not what is timed.
    print_header(
        f"{count} days a row. For each peer: days compared, our mean per cent above it",
        *("family", "calls", "we leave out", "before search", "VROOM", "its seconds", "OR-Tools"),
    )
    for family, size in product(families or FAMILIES, sizes):
        days = [draw_day(family, seed, size) for seed in range(count)]
        ours = [solver.solve(day, time_limit=OUR_SECONDS) for day in days]
        by_peer: dict[str, Sequence[Result | None]] = {
            "VROOM": [_run_vroom(day) for day in days],
            "OR-Tools": [
                run_peer(day, partial(ortools_days.solve_day, day, THEIR_SECONDS)) for day in days
            ],
        }
        name = f"rules/{family}_{size}"
        save_instances(save, name, days)
        for solver_name, results in {"ours": ours, **by_peer}.items():
            save_results(save, name, solver_name, [result for result in results if result])

        vroom_cells = ["lacks the rule", ""]
        if by_vroom := [result for result in by_peer["VROOM"] if result]:
            comparison = Comparison(days, ours, by_peer["VROOM"])
            vroom_cells = [comparison.describe(), f"{median_seconds(by_vroom):.0f}"]
        before_search = statistics.fmean(gap(result.policy_cost, result.cost) for result in ours)
        print_row(
            f"`{family}`",
            str(size),
            str(sum(len(result.unassigned or ()) for result in ours)),
            f"{before_search:+.0f}",
            *vroom_cells,
            Comparison(days, ours, by_peer["OR-Tools"]).describe(),
        )


def _run_vroom(day: Fleet) -> Result | None:
    """A time limit cripples VROOM. So raise its level until the next would take far too long."""
    if not vroom_request.can_state(day):
        return None
    result = None
    for level in VROOM_LEVELS:
        result = run_peer(day, partial(vroom_request.solve_day, day, level))
        assert result is not None, "VROOM's plans keep our rules"
        if result.seconds > THEIR_SECONDS * 0.7:
            break
    return result
