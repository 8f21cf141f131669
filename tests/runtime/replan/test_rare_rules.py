"""What the past means for groups, rides and latest departures. All lies on one line."""

import pytest

from runtime import Event, check

pytestmark = pytest.mark.slow


def day(vehicles, **tasks):
    depots = [{"id": "yard", "x": 0, "y": 0}]
    return {"problem": "vrp", "depots": depots, "vehicles": vehicles, **tasks}


def stop(id_, x, **fields):
    return {"id": id_, "x": x, "y": 0, **fields}


def test_a_group_stays_with_the_vehicle_that_has_begun_it(solver):
    spec = day([{"id": "van"}, {"id": "cheap", "distance_cost": 0.1, "shift": [15, 999]}])
    spec["stops"] = [stop("a", 10, group="g", rank=2, windows=[[0, 10]], service=20)]
    first = solver.solve(spec)
    spec["stops"] += [stop("next", -9, group="g", rank=3), stop("missed", 9, group="g", rank=1)]
    second = solver.solve(spec, start=first, now=20)
    assert [visit.id for visit in second.routes[0].stops] == ["a", "next", "yard"]
    assert [task.reason for task in second.unassigned] == [
        "a higher rank of its group 'g' has been served"
    ]
    third = solver.solve(spec, start=second, now=21, events=[Event(id="van", out=True)])
    assert third.unassigned[0].reason == "its group 'g' is with vehicle 'van', which is out"


def test_a_rider_aboard_keeps_the_limit_or_is_marked_late(solver):
    ends = {"pickup": {"x": 10, "y": 0, "service": 5}, "delivery": {"x": 30, "y": 0}}
    spec = day([{"id": "van"}], orders=[{"id": "o", "max_ride": 25, **ends}], stops=[])
    first = solver.solve(spec)
    spec["stops"] = [stop("on the way", 20, service=10)]
    second = solver.solve(spec, start=first, now=12)
    assert [visit.id for visit in second.routes[0].stops] == ["o", "o", "on the way", "yard"]
    third = solver.solve(spec, start=second, now=13, events=[Event(id="van", late=8)])
    assert [visit.late for visit in third.routes[0].stops] == [False, True, False, False]
    assert [(v.rule, v.excess) for v in check(spec, third).violations] == [("max_ride", 3)]


def test_a_vehicle_past_its_latest_departure_stays_at_home(solver):
    spec = day([{"leave_by": 30}], stops=[])
    first = solver.solve(spec)
    spec["stops"] = [stop("a", 5)]
    assert solver.solve(spec, start=first, now=30).unassigned == []
    (task,) = solver.solve(spec, start=first, now=31).unassigned
    assert task.reason == "every vehicle is past its leave_by"


def test_a_break_on_the_road_leads_on_to_its_call(solver):
    lunch = {"service": 5, "windows": [[4, 4]], "en_route": True}
    spec = day([{"breaks": [lunch], "leave_by": 0}], stops=[stop("a", 10, due=15)])
    first = solver.solve(spec)
    spec["stops"].append(stop("behind", -1))
    second = solver.solve(spec, start=first, now=6)
    assert [(visit.kind, visit.arrival) for visit in second.routes[0].stops][:2] == [
        ("break", 4),
        ("stop", 15),
    ]
    assert (second.cost, check(spec, second).violations) == (22, [])


def long_haul(solver):
    breaks = [{"service": 45, "windows": [[time, time]], "en_route": True} for time in (240, 540)]
    spec = day([{"id": "truck", "breaks": breaks, "leave_by": 0}], stops=[stop("far", 900)])
    return spec, solver.solve(spec)


@pytest.mark.parametrize(("now", "distance"), [(60, 120), (250, 480), (300, 510)])
def test_a_cancelled_call_ends_a_drive_with_breaks_where_the_vehicle_is(solver, now, distance):
    spec, first = long_haul(solver)
    second = solver.solve(spec, start=first, now=30)
    spec["stops"] = [stop("near", 50)]
    third = solver.solve(spec, start=second, now=now)
    assert (third.cost, third.unassigned) == (pytest.approx(distance), [])


def test_a_vehicle_that_stops_before_a_break_on_the_road_has_driven(solver):
    spec, first = long_haul(solver)
    second = solver.solve(
        spec, start=first, now=300, events=[Event(id="truck", out=True, since=200)]
    )
    assert second.cost == pytest.approx(400)  # With its way home.


def test_a_break_with_too_much_aboard_is_marked_and_fails_the_check(solver):
    rest = {"service": 30, "windows": [[60, 70]], "max_load": 0, "mandatory": True}
    ends = {"pickup": {"x": 10, "y": 0, "windows": [[10, 15]]}, "delivery": {"x": 50, "y": 0}}
    spec = day([{"id": "van", "breaks": [rest]}], orders=[ends])
    second = solver.solve(spec, start=solver.solve(spec), now=9, events=[Event(id="van", late=30)])
    assert [visit.kind for visit in second.routes[0].stops if visit.late] == ["break"]
    assert [violation.rule for violation in check(spec, second).violations] == ["max_load"]
