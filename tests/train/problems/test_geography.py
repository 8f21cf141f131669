import numpy as np
import pytest

from runtime.formats.short_forms import stops_from_one_depot
from runtime.problems import scale
from train.problems.geography import in_rows, with_closed_roads

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("count", [1, 2, 50, 700])
def test_places_in_rows_are_as_many_as_asked_and_apart(count):
    for seed in range(20):
        assert len(np.unique(in_rows(np.random.default_rng(seed), count), axis=0)) == count


def test_generated_closed_roads_do_not_change_the_unit():
    rng = np.random.default_rng(1)
    points, ones = rng.random((41, 2)), np.ones(40)
    fleet = points, ones, 0 * ones, np.full(2, 9.0), np.ones(2)
    matrices = None, with_closed_roads(rng, points)
    plain, closed = (scale(stops_from_one_depot("made", *fleet, m)).distance for m in matrices)
    passable = closed < 20
    assert not passable.all()
    assert closed[passable] == pytest.approx(plain[passable], rel=0.05)
