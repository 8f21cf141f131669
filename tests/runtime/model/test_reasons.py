import pytest

from runtime import Break
from tests.small_fleets import one_stop_fleet


@pytest.mark.parametrize(
    ("fleet", "reason"),
    [
        (one_stop_fleet(skills=["cold"]), "skill"),
        (one_stop_fleet({"capacity": [5, 1]}, demand=[1, 2]), "capacity"),
        (one_stop_fleet(windows=[(0, 4)]), "window"),
        (one_stop_fleet({"shift": (0, 9)}), "shift"),
        (one_stop_fleet({"max_distance": 9}), "max_distance"),
        (one_stop_fleet({"max_duration": 11, "breaks": [Break(service=2)]}), "max_duration"),
    ],
)
def test_what_is_left_out_has_its_true_reason(solver, fleet, reason):
    result = solver.solve(fleet)
    assert (result.cost, [(e.kind, e.id) for e in result.unassigned]) == (0, [("stop", "a")])
    assert reason in result.unassigned[0].reason
