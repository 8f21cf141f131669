import pytest

from runtime import Break, Depot, Fleet, Stop, Vehicle
from runtime.model.reasons import explain_unassigned
from tests.small_fleets import YARD, one_stop_fleet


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


def on_a_matrix(durations, windows):
    stops = [Stop(id="via", at=1, demand=9), Stop(id="far", at=2, demand=9, windows=windows)]
    return Fleet(
        depots=[Depot(at=0)], vehicles=[Vehicle(capacity=99)], stops=stops, durations=durations
    )


@pytest.mark.parametrize(("closes", "is_proven"), [(1.9, True), (2, False)])
def test_a_window_is_blamed_only_if_no_detour_reaches_it(closes, is_proven):
    fleet = on_a_matrix([[0, 1, 50], [1, 0, 1], [50, 1, 0]], [(0, closes)])
    (left_out,) = explain_unassigned(fleet, [[0]], [1])
    assert left_out.reason.startswith("no vehicle reaches" if is_proven else "could not find room")


def test_a_break_is_not_blamed_where_another_stop_would_give_a_place_for_it(solver):
    vehicle = Vehicle(shift=(0, 21), breaks=[Break(service=1, windows=[(4, 6)])])
    fleet = Fleet(depots=YARD, vehicles=[vehicle], stops=[Stop(x=10, y=0), Stop(x=5, y=0)])
    assert not solver.solve(fleet).unassigned
    (left_out,) = explain_unassigned(fleet, [[]], [0])
    assert left_out.reason.startswith("could not find room for it: on a route of its own")


def test_a_full_fleet_is_a_fact_of_this_plan_and_a_prize_has_its_own_words(solver):
    stops = [Stop(x=1, y=0, demand=5), Stop(x=9, y=0, demand=5), Stop(x=50, y=0, prize=1)]
    result = solver.solve(Fleet(depots=YARD, vehicles=[Vehicle(capacity=9)], stops=stops))
    assert [task.reason for task in result.unassigned] == [
        "could not find room for it: in this plan every vehicle is too full",
        "could not find a way to serve it for less than its prize",
    ]
