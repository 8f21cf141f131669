"""What min-max fleets are trained on, and what guides them."""

import numpy as np
import pytest
from train.problems.hcvrp.guidance import SOFTNESS, _spanning_trees, shaped_cost

from runtime.arrays import stack
from runtime.formats.short_forms import stops_from_one_depot
from runtime.problems import scale
from runtime.problems.environment import WAIT
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from train.problems.geography import in_rows, with_closed_roads
from train.problems.hcvrp.generator import generate


def salesmen(points, vehicles):
    nothing = np.zeros(len(points) - 1)
    fleet = np.full(vehicles, np.inf), np.ones(vehicles)
    return stops_from_one_depot("made", np.array(points, float), nothing, nothing, *fleet, None)


def test_the_forest_ties_open_stops_to_the_depot_or_a_vehicle():
    along = np.float32([0, 0.1, 0.3, 1.0, 1.4, 1.9])
    distance = abs(along[:, None] - along)[None]
    open_ = np.array([[[0, 1, 1, 1, 1, 1], [0, 1, 1, 1, 0, 1], [0] * 6]], bool)
    lengths = _spanning_trees(distance, open_, np.array([[[0], [4], [5]]]))
    assert lengths[0] == pytest.approx([1.9, 0.1 + 0.2 + 0.4 + 0.5, 0])


def test_leaving_a_stop_behind_costs_at_once_and_the_guess_ends_as_the_distance():
    # A line of stops leads away from the depot, and one lies beside its middle.
    line = [(x, 0) for x in range(7)]
    batch = stack([scale(salesmen([*line, (3, 0.2)], 1))])
    env = HcvrpEnvironment(batch, 2)
    for passes_by, takes_it in zip([1, 2, 3, 4, 5, WAIT], [1, 2, 3, 7, 4, 5], strict=True):
        env.step(np.array([[[passes_by], [takes_it]]]))
    assert env.clock[0, 0] < env.clock[0, 1]
    assert shaped_cost(batch, env)[0].argmin() == 1
    env.step(np.array([[[6], [6]]]))
    env.step(np.array([[[7], [WAIT]]]))
    # Both sides of the soft maximum are now the length of the route.
    assert shaped_cost(batch, env) == pytest.approx(env.cost() * 2 ** (1 / SOFTNESS))


def test_a_batch_is_all_salesmen_or_none():
    rng = np.random.default_rng(0)
    batches = [generate(rng, 4, 9, 2, varied=True) for _ in range(20)]
    kinds = {frozenset(bool(each.data.demand.any()) for each in batch) for batch in batches}
    assert kinds == {frozenset([True]), frozenset([False])}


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
