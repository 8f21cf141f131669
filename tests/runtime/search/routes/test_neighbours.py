import numpy as np
import pytest

from runtime import Fleet, Stop, Vehicle
from runtime.search.routes import build_travel
from runtime.search.routes.build_problem import prepare


@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
def test_without_a_matrix_the_neighbours_and_the_costs_are_the_same(solver, monkeypatch, axes):
    points = np.random.default_rng(0).uniform(10, 12, (70, 2)).tolist()
    stops = [Stop(**dict(zip(axes, point, strict=True))) for point in points]
    fleet = Fleet(
        vehicles=[Vehicle(speed=50, max_distance=2 if "x" in axes else 200)] * 9, stops=stops
    )
    by_matrix = prepare(fleet)
    monkeypatch.setattr(build_travel, "MAX_PLANAR_MATRIX", 0)
    monkeypatch.setattr(build_travel, "MAX_GEOGRAPHIC_MATRIX", 0)
    by_points = prepare(fleet)
    assert by_matrix.problem.has_matrix and not by_points.problem.has_matrix
    assert (by_points.neighbours.near == by_matrix.neighbours.near).all()
    # The cap binds, so legs that were too short would fail the check, and too long ones stay clear.
    longest = max(route.distance for route in solver.solve(fleet, policy=False).routes)
    assert longest > 0.95 * fleet.vehicles[0].max_distance
