"""Tiny fleets on a line, each with a rule that decides its least total distance."""

from typing import NamedTuple

import numpy as np

from benchmarks.results import check_plan
from benchmarks.rounding import Rounding, read_rounded
from runtime import Call, Depot, Fleet, Order, Stop, Vehicle
from runtime.formats.writer import to_json

RESOLUTION = 10


class Case(NamedTuple):
    fleet: Fleet
    optimum: float


def _fleet(vehicles, stops=(), orders=(), depots=(0,)):
    depots = [Depot(id=f"at {x}", x=x, y=0) for x in depots]
    return Fleet(depots=depots, vehicles=vehicles, stops=stops, orders=orders, objective="cost")


def _stop(x, **rules):
    return Stop(x=x, y=0, demand=1, **rules)


def _order(pickup_x, delivery_x):
    return Order(pickup=Call(x=pickup_x, y=0), delivery=Call(x=delivery_x, y=0), load=1)


VAN = Vehicle(capacity=9)

# The rules that both PyVRP and VROOM can state.
COMMON_CASES = {
    # The larger vehicle takes the two far stops.
    "capacities": Case(
        _fleet([Vehicle(capacity=1), Vehicle(capacity=2)], [_stop(1.5), _stop(2), _stop(3)]), 3 + 6
    ),
    # 2, -1, 3 is the only order that keeps the windows.
    "windows": Case(
        _fleet(
            [VAN],
            [_stop(2, windows=[(0, 2)]), _stop(-1, windows=[(0, 5)]), _stop(3, windows=[(9, 20)])],
        ),
        2 + 3 + 4 + 3,
    ),
    # After either service it is too late for the other stop.
    "service": Case(
        _fleet([VAN, VAN], [_stop(x, service=5, windows=[(0, 4)]) for x in (1, 2)]), 2 + 4
    ),
    # One vehicle would be back at 14.
    "shifts": Case(
        _fleet([Vehicle(capacity=9, shift=(0, 10))] * 2, [_stop(x, service=5) for x in (1, 2)]),
        2 + 4,
    ),
    # The orders cannot be aboard together: 1, 3, 2, 4.
    "orders": Case(
        _fleet([Vehicle(capacity=1)], orders=[_order(1, 3), _order(2, 4)]), 1 + 2 + 1 + 2 + 4
    ),
    # The order goes from 3 back to 1, and the stop is on the way.
    "stops beside orders": Case(_fleet([VAN], [_stop(2)], [_order(3, 1)]), 6),
    "two depots": Case(
        _fleet(
            [Vehicle(capacity=9, start="at 0"), Vehicle(capacity=9, start="at 10")],
            [_stop(1), _stop(8)],
            depots=(0, 10),
        ),
        2 + 4,
    ),
}

RELOADS = Case(_fleet([Vehicle(capacity=1, reload=["at 0"])], [_stop(1), _stop(2)]), 2 + 4)
# One vehicle would be out for 14.
MAX_DURATION = Case(
    _fleet([Vehicle(capacity=9, max_duration=10)] * 2, [_stop(x, service=5) for x in (1, 2)]), 2 + 4
)
# A trip with the goods for 2 leaves too late for 1.
RELEASES = Case(_fleet([VAN, VAN], [_stop(1, windows=[(0, 3)]), _stop(2, release=5)]), 2 + 4)


def rounded(fleet, folder):
    """The fleet as the benchmark hands it to a peer."""
    path = folder / "fleet.json"
    path.write_bytes(to_json(fleet))
    return read_rounded(path, Rounding(np.rint, RESOLUTION))


def complete_cost(fleet, plan):
    """The cost of a plan by our own evaluation. It must keep every rule and serve every task."""
    result = check_plan(fleet, plan)
    assert not result.unassigned
    return result.cost
