"""Places free of the user's units."""

import numpy as np
import pytest

from runtime.model.places import Places
from runtime.model.scaling import scale_places, symmetric_copy
from tests.support import instance


def test_scaled_great_circles_agree_with_exact_ones_across_the_date_line():
    places = Places(np.array([[179.9, 10], [-179.8, 10.2], [179.5, 9.0]]), geographic=True)
    distance, _, unit = scale_places(places)
    exact, _ = places.legs(np.array([0, 1]), np.array([1, 2]))
    assert exact[0] == pytest.approx(39.66, abs=0.01)
    assert [distance[0, 1] * unit, distance[1, 2] * unit] == pytest.approx(exact * 60, rel=1e-5)


@pytest.mark.parametrize("away", [0.5, 3, 1000])
def test_a_far_depot_sets_the_unit(away):
    points = np.random.default_rng(0).random((41, 2))
    points[0] = away
    distance, _, unit = scale_places(Places(points), depot=0)
    assert distance[0] * unit == pytest.approx(np.hypot(*(points - away).T), rel=1e-5)
    if away > 1:
        assert distance[0, 1:].mean() == pytest.approx(0.5)
    else:
        assert unit == scale_places(Places(points)).unit


def test_closed_roads_from_the_depot_do_not_shrink_the_others_to_nothing():
    matrix = np.ones((41, 41))
    matrix[0, 4:] = 1e9
    distance, _, _ = scale_places(Places(distances=matrix), depot=0)
    assert 0.01 < distance[1, 2] < 0.5


def test_symmetric_copies_differ_and_keep_distances():
    distance, xy, _ = scale_places(instance("hcvrp").data.places)
    copies = [symmetric_copy(xy, index, 8) for index in range(8)]
    assert len({points.round(4).tobytes() for points in copies}) == 8
    for points in copies:
        between_points = np.linalg.norm(points[:, None] - points, axis=-1)
        assert between_points == pytest.approx(distance, abs=1e-3)
