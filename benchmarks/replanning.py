"""The part `replanning`: a new order in a day under way, answered quickly and by a long search."""

import statistics
import time
from dataclasses import replace
from pathlib import Path

from benchmarks import sets
from benchmarks.gaps import gap
from benchmarks.saving import save_instances, save_results
from benchmarks.tables import print_header, print_row
from runtime import Fleet, Solver

NUM_KNOWN_ORDERS = 200
NUM_VEHICLES = 30
NOW = 200.0  # The minute of the day at which the new order comes in.
# Time limits, in seconds.
MORNING_LIMIT = 2
QUICK_LIMIT = 0.045
LONG_LIMIT = 5


def run(num_days: int, save_folder: Path | None) -> None:
    """Print the time that the quick answer takes on generated days, and its gap to the long one."""
    solver = Solver(workers=1)
    days = [
        sets.generate_fleet_with_windows(seed, 0, NUM_VEHICLES, num_orders=NUM_KNOWN_ORDERS + 1)
        for seed in range(num_days)
    ]
    quick_results = []
    gaps = []
    milliseconds = []
    for day in days:
        known = _without_last_order(day)
        morning_plan = solver.solve(known, time_limit=MORNING_LIMIT)
        # Loading is not what is timed.
        solver.solve(known, start=morning_plan, now=0, time_limit=0.01)
        began = time.perf_counter()
        quick = solver.solve(day, start=morning_plan, now=NOW, time_limit=QUICK_LIMIT)
        milliseconds.append(1000 * (time.perf_counter() - began))
        long = solver.solve(day, start=morning_plan, now=NOW, time_limit=LONG_LIMIT)
        assert quick.unassigned == long.unassigned, "the two serve different orders"
        quick_results.append(quick)
        gaps.append(gap(quick.cost, long.cost))
    save_instances(save_folder, "replanning", days)
    save_results(save_folder, "replanning", "quick", quick_results)
    print_header(f"One new order, {num_days} days", "", "median", "worst")
    _print_median_and_worst("milliseconds", milliseconds)
    _print_median_and_worst(f"per cent above {LONG_LIMIT} s of search", gaps)


def _without_last_order(day: Fleet) -> Fleet:
    """The day as known in the morning: without the order whose pickup window opens last."""
    new_order = max(day.orders, key=lambda order: order.pickup.windows[0][0])
    return replace(day, orders=[order for order in day.orders if order is not new_order])


def _print_median_and_worst(label: str, values: list[float]) -> None:
    print_row(label, f"{statistics.median(values):.1f}", f"{max(values):.1f}")
