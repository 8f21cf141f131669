import numpy as np
import pytest

from runtime.arrays import stack
from runtime.formats.short_forms import stops_from_one_depot
from runtime.problems import scale
from runtime.problems.environment import WAIT
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from train.problems.hcvrp.shaping import SOFT_MAX_POWER, _spanning_forests, shaped_cost

pytestmark = pytest.mark.slow


def salesmen(points, vehicles):
    nothing = np.zeros(len(points) - 1)
    fleet = np.full(vehicles, np.inf), np.ones(vehicles)
    return stops_from_one_depot("made", np.array(points, float), nothing, nothing, *fleet, None)


def test_the_forest_ties_open_stops_to_the_depot_or_a_vehicle():
    along = np.float32([0, 0.1, 0.3, 1.0, 1.4, 1.9])
    distance = abs(along[:, None] - along)[None]
    open_ = np.array([[[0, 1, 1, 1, 1, 1], [0, 1, 1, 1, 0, 1], [0] * 6]], bool)
    lengths = _spanning_forests(distance, open_, np.array([[[0], [4], [5]]]))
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
    assert shaped_cost(batch, env) == pytest.approx(env.cost() * 2 ** (1 / SOFT_MAX_POWER))
