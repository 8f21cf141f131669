"""One new order in a day that is under way: a quick answer against a long search."""

import statistics
import time
from dataclasses import replace
from pathlib import Path

from benchmarks import public, report, sets
from runtime import Solver

NOW, LIMIT = 200.0, 0.045


def run(count: int, save: Path | None) -> None:
    """On `count` generated days of 200 orders and 30 vehicles."""
    solver, days = Solver(workers=1), [sets.with_windows(s, 0, 30, 201) for s in range(count)]
    quick, gaps, times = [], [], []
    for day in days:
        new = max(day.orders, key=lambda order: order.pickup.windows[0][0])
        known = replace(day, orders=[order for order in day.orders if order is not new])
        morning = solver.solve(known, time_limit=2)
        solver.solve(known, start=morning, now=0, time_limit=0.01)  # Loading is not what is timed.
        began = time.perf_counter()
        quick.append(solver.solve(day, start=morning, now=NOW, time_limit=LIMIT))
        times.append(1000 * (time.perf_counter() - began))
        long = solver.solve(day, start=morning, now=NOW, time_limit=5)
        assert quick[-1].unassigned == long.unassigned, "the two serve different orders"
        gaps.append(public.gap(quick[-1].cost, long.cost))
    report.keep_instances(save, "replanning", days)
    report.keep(save, "replanning", "quick", quick)
    report.header(f"One new order, {count} days", "", "median", "worst")
    for label, values in (("milliseconds", times), ("per cent above 5 s of search", gaps)):
        report.row(label, f"{statistics.median(values):.1f}", f"{max(values):.1f}")
