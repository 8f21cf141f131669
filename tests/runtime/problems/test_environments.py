import copy

import numpy as np
import pytest

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.model.geometry import fastmap
from runtime.model.instance import evaluate
from runtime.model.places import Places
from runtime.model.plan import InfeasiblePlanError
from runtime.model.scaling import scale_places, symmetric_copy
from runtime.problems import PROBLEMS, plan_from_actions, scale
from runtime.problems.environment import WAIT
from tests.support import document, instance, optimum


def reachable_plans(env, plan, seen):
    """Every plan that moves allowed by the mask lead to."""
    if plan in seen:
        return
    seen.add(plan)
    if env.done.all():
        yield [list(tasks) for tasks in plan]
    for agent, task in np.argwhere(env.mask[0, 0]).tolist():
        actions, branch = np.full(env.clock.shape, WAIT), copy.deepcopy(env)
        actions[0, 0, agent] = task
        branch.step(actions)
        longer = tuple((*tasks, task) if a == agent else tasks for a, tasks in enumerate(plan))
        yield from reachable_plans(branch, longer, seen)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_reachable_plan_is_the_optimum(problem, seed):
    agents = 4 if problem == "ffsp" else 2
    made = document(problem, seed, tasks=3, agents=agents, matrix=seed == 3)
    built = from_mapping(made)
    env = PROBLEMS[problem].environment(stack([scale(built)]), 1)
    plans = reachable_plans(env, ((),) * agents, set())
    assert min(evaluate(built, plan_from_actions(built, p)).cost for p in plans) == pytest.approx(
        optimum(made)
    )


def test_a_step_leaves_the_state_before_it_alone(problem):
    env = PROBLEMS[problem].environment(stack([scale(instance(problem))]), 1)
    state = env.state()
    before = copy.deepcopy(state)
    agent, task = np.argwhere(env.mask[0, 0])[0]
    env.step(np.where(np.arange(3) == agent, task, WAIT)[None, None])
    assert all(np.array_equal(a, b) for a, b in zip(state, before, strict=True))
    assert not np.array_equal(env.state().clock, before.clock)


POINT = {"x": 1, "y": 1}
ORDER = {"pickup": POINT, "delivery": POINT}
FLEET = {"depot": POINT, "vehicles": [{"capacity": 1}], "stops": [POINT | {"demand": 1}] * 2}
COURIERS = {"vehicles": [POINT | {"capacity": 1}] * 2, "orders": [ORDER] * 2}
SHOP = {"stages": [{"machines": ["a", "b"]}], "jobs": [{"times": {"a": 1}}] * 2}


@pytest.mark.parametrize(
    ("made", "plan"),
    [
        (FLEET, [[0]]),
        (FLEET, [[0, 2, 1, 2, 1]]),
        (FLEET, [[0, 1]]),
        (COURIERS, [[0, 2], [1]]),
        (COURIERS, [[0, 2, 1], [3]]),
        (COURIERS, [[0, 2], [3, 1]]),
        (COURIERS, [[0, 1, 2, 3], []]),
        (SHOP, [[0], []]),
        (SHOP, [[0], [1]]),
        (SHOP, [[0, 1, 1], []]),
    ],
)
def test_the_final_check_refuses_a_broken_plan(made, plan):
    built = from_mapping(made)
    with pytest.raises(InfeasiblePlanError):
        evaluate(built, plan)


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


def test_symmetric_copies_and_estimated_places_keep_distances():
    distance, xy, _ = scale_places(instance("hcvrp").data.places)
    copies = [symmetric_copy(xy, index, 8) for index in range(8)]
    assert len({each.round(4).tobytes() for each in copies}) == 8
    for points in (*copies, fastmap(distance)):
        assert np.linalg.norm(points[:, None] - points, axis=-1) == pytest.approx(
            distance, abs=1e-3
        )
