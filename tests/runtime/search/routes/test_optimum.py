import pytest

from runtime import Fleet, Stop, Vehicle
from tests import fleets
from tests.small_fleets import YARD


@pytest.mark.parametrize("seed", range(120))
def test_random_mixes_of_rules_reach_the_optimum(solver, seed):
    made = fleets.document(seed, *[(2, 1), (4, 0), (0, 2)][seed % 3])
    result = solver.solve(made)
    lost, left, cost = fleets.score(made, result)
    assert result.cost == pytest.approx(cost)
    assert (lost, left, cost) == pytest.approx(fleets.optimum(made))


def test_a_full_shift_keeps_the_task_of_higher_priority(solver):
    stops = [Stop(id="near", x=1, y=0), Stop(id="urgent", x=-5, y=0, priority=1)]
    result = solver.solve(Fleet(depots=YARD, vehicles=[Vehicle(shift=(0, 11))], stops=stops))
    assert (result.cost, result.unassigned[0].id) == (10, "near")
    assert result.unassigned[0].reason == "could not find room for it"
