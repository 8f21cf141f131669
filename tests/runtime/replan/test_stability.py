"""A new plan stays close to the one that the drivers know."""

import random

import pytest

from runtime import Stop
from runtime.replan.stability import with_earlier_drivers
from tests.small_days import ABC, day, van


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_one_more_order_leaves_the_drivers_their_routes(solver, seed):
    rng = random.Random(seed)
    stops = [
        Stop(id=n, x=rng.uniform(-20, 20), y=rng.uniform(-20, 20), demand=rng.randint(1, 9))
        for n in range(81)
    ]
    vehicles = [van(f"van{n}", capacity=60) for n in range(9)]
    yesterday = solver.solve(day(*stops[:-1], vehicles=vehicles), search=False)
    today = solver.solve(day(*stops, vehicles=vehicles), start=yesterday)
    better = solver.solve(day(*stops[:-1], vehicles=vehicles), start=yesterday)
    assert today.unassigned == []
    assert len(today.changes) <= min(12, len(better.changes))


def test_routes_go_back_to_their_drivers_only_among_like_vehicles():
    earlier, rotated = [[0], [1], [2]], [[1], [2], [0]]
    alike = day(*ABC, vehicles=[van(id_) for id_ in "uvw"])
    assert with_earlier_drivers(alike, earlier, rotated) == earlier
    unlike = day(*ABC, vehicles=[van("u"), van("v"), van("w", capacity=1)])
    assert with_earlier_drivers(unlike, earlier, rotated) == [[2], [1], [0]]
