import pytest
from pyvrp.stop import MaxIterations

from benchmarks import sets
from benchmarks.peers import pyvrp_adapter
from runtime import Depot, Fleet, Stop, Vehicle
from runtime.model.instance import evaluate
from tests.benchmarks.peers import line_fleets
from tests.benchmarks.peers.line_fleets import RESOLUTION, complete_cost, rounded

CASES = line_fleets.COMMON_CASES | {
    "reloads": line_fleets.RELOADS,
    "max duration": line_fleets.MAX_DURATION,
    "releases": line_fleets.RELEASES,
}


@pytest.fixture(autouse=True)
def count_iterations_instead_of_seconds(monkeypatch):
    """A busy machine then gets the same plans."""
    monkeypatch.setattr(pyvrp_adapter, "MaxRuntime", lambda seconds: MaxIterations(200))


@pytest.mark.parametrize("rule", CASES)
def test_each_rule_is_passed_on(tmp_path, rule):
    fleet = rounded(CASES[rule].fleet, tmp_path)
    plan = pyvrp_adapter.solve_fleet(fleet, RESOLUTION, seconds=1)
    assert complete_cost(fleet, plan) == pytest.approx(CASES[rule].optimum)


def test_an_infeasible_fleet_has_no_plan(tmp_path):
    out_of_reach = Stop(x=5, y=0, demand=1, windows=[(0, 1)])
    fleet = Fleet(depots=[Depot(x=0, y=0)], vehicles=[Vehicle(capacity=1)], stops=[out_of_reach])
    assert pyvrp_adapter.solve_fleet(rounded(fleet, tmp_path), RESOLUTION, seconds=1) is None


def test_routes_become_the_trips_of_one_vehicle(solver):
    (fleet,) = sets.load("hcvrp/n12_m1", 1)
    evaluation = evaluate(fleet, pyvrp_adapter.solve_one_vehicle_hcvrp(fleet, seconds=1))
    (route,) = evaluation.routes
    assert "depot" in [visit.kind for visit in route.stops[:-1]]
    assert evaluation.cost == pytest.approx(solver.solve(fleet).cost, rel=1e-3)
