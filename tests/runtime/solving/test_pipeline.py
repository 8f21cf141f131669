import numpy as np
import pytest

from runtime.solving.control import Control
from runtime.solving.options import SolveOptions
from runtime.solving.pipeline import Pipeline
from tests.support import document, instance, true_cost

FIELDS_WITH_UNITS = {"times", "service", "windows", "release", "distances", "durations"}
FIELDS_WITH_UNITS |= {"demand", "collect", "load", "capacity", "fixed_cost"}
FIELDS_WITH_UNITS |= {"setup", "due", "slow", "costs"}  # "slow" is a type of vehicle.


def in_other_units(value, scale, shift, field=None):
    """Scale every length, time and load of a document, and move its coordinates."""
    if isinstance(value, dict):
        return {
            key: in_other_units(item, scale, shift, "times" if field == "times" else key)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [in_other_units(item, scale, shift, field) for item in value]
    if field in ("x", "y"):
        return value * scale + shift
    return value * scale if field in FIELDS_WITH_UNITS else value


def order_of_work(result):
    if result.routes is None:
        return [(each.job, each.machine) for each in result.schedule]
    return [[(visit.kind, visit.id) for visit in route.stops] for route in result.routes]


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize(("tasks", "agents"), [(0, 2), (1, 1), (1, 30), (30, 1), (30, 4)])
def test_each_stage_gives_a_true_plan_no_worse_than_the_last(
    solver, problem, tasks, agents, matrix
):
    made = document(problem, 0, tasks, agents, matrix)
    greedy = solver.solve(made, search=False)
    sampled = solver.solve(made, search=False, samples=9)
    searched = solver.solve(made, samples=9)
    for result in (greedy, sampled, searched):
        assert true_cost(made, result) == pytest.approx(result.cost)
    assert greedy.cost == greedy.policy_cost
    assert searched.cost <= searched.policy_cost == sampled.cost
    assert sampled.cost <= greedy.cost * (1 + 1e-6)


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize(("scale", "shift"), [(1000, 5e6), (1e-4, -3), (1, 1e4)])
def test_units_and_offsets_do_not_change_the_plan(solver, problem, scale, shift, search):
    made = document(problem, tasks=20, agents=4)
    other = in_other_units(made, scale, shift)
    first, second = solver.solve(made, search=search), solver.solve(other, search=search)
    # Rounding sends the general search down another path, which need not end at the optimum.
    tolerance = 0.01 if search and problem == "vrp" else 1e-6
    assert second.cost == pytest.approx(first.cost * scale, rel=tolerance)
    # Equally good plans abound in these two, and rounding picks one.
    if not (search and problem in ("ffsp", "vrp")):
        assert order_of_work(first) == order_of_work(second)


def test_closed_roads_and_extreme_numbers_still_give_a_good_plan(solver):
    size = 12
    distances = np.full((size, size), 1e9)
    distances[np.arange(size), (np.arange(size) + 5) % size] = 1
    made = {"vehicles": [{}], "stops": [{}] * (size - 1), "distances": distances}
    assert solver.solve(made).cost == size
    tiny = {"depot": {"x": 0, "y": 0}, "vehicles": [{"speed": 1e-9}, {"speed": 1e15}]}
    assert solver.solve(tiny | {"stops": [{"x": 1e-300, "y": 0, "service": 1e15}]}).cost == 1e15


def test_a_stop_gives_the_best_plan_so_far(problem):
    made, control = document(problem, tasks=40), Control()
    control.report = lambda progress: progress > 0 and control.stop.set()
    (result,) = Pipeline().solve(
        [instance(problem, tasks=40)], SolveOptions(time_limit=3600), control
    )
    assert result.interrupted
    assert true_cost(made, result) == pytest.approx(result.cost)
