"""The main loop of the search for min-max fleets."""

import numpy as np
import pytest

from tests.searches import start_search


@pytest.mark.parametrize("tasks", [30, 200])
def test_each_fleet_iteration_keeps_times_and_loads_exact(tasks):
    _, search = start_search("hcvrp", 2, tasks, 4, matrix=True)
    arrays, trips = search.arrays, search.trips
    changes = set()
    for _ in range(150):
        search.run(
            1, search.initial_temperature * 20
        )  # One iteration, whose sums are all incremental.
        time = np.zeros(4)
        for trip in trips.pool[: trips.num_used[0]]:
            path, node = [0], trips.successor[tasks + 1 + trip]
            while node <= tasks:
                path.append(node)
                node = trips.successor[node]
            vehicle = trips.vehicle[trip]
            length = arrays.distance[path, [*path[1:], 0]].sum(dtype=float)
            time[vehicle] += length * arrays.pace[vehicle] + arrays.service[path].sum(dtype=float)
            assert (
                trips.spare_capacity[trip]
                == arrays.capacity[vehicle] - arrays.demand[path].sum()
                >= 0
            )
        assert trips.finish_time == pytest.approx(time, rel=1e-9)
        changes.add(round(time.sum(), 6))
    assert len(changes) > 20


def test_a_vehicle_that_is_not_last_home_makes_no_detour(solver):
    angles = np.random.default_rng(0).permutation(12) * np.pi / 6
    ring = [{"x": -3 + np.cos(a), "y": np.sin(a)} for a in angles]
    spec = {"depot": {"x": 0, "y": 0}, "vehicles": [{}, {}], "stops": [{"x": 500, "y": 0}, *ring]}
    alone = solver.solve(spec | {"vehicles": [{}], "stops": ring}).cost
    result = solver.solve(spec)
    assert result.cost == pytest.approx(1000)
    assert sum(route.distance for route in result.routes) == pytest.approx(1000 + alone)
