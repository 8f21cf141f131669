"""Each of the rarer rules on a fleet small enough to work out by hand. All lies on one line."""

import pytest

from runtime import Break, Call, Fleet, InputError, Order, Profile, Stop, Vehicle, check
from runtime.formats import from_mapping
from runtime.formats.writer import document
from runtime.output.fingerprint import fingerprint
from runtime.output.terminal import plan_lines
from tests.small_fleets import YARD, one_stop_fleet


def stop(id_, x, **fields):
    return Stop(id=id_, x=x, y=0, **fields)


def fleet(vehicles=({},), **parts):
    return Fleet(depots=YARD, vehicles=[Vehicle(**fields) for fields in vehicles], **parts)


def broken(instance, *routes):
    plan = {"routes": [{"vehicle": n, "stops": stops} for n, stops in enumerate(routes, 1)]}
    return [(v.rule, v.id, v.excess) for v in check(instance, plan).violations]


def ride(max_ride, pickup_windows=()):
    pickup, delivery = Call(x=10, y=0, windows=pickup_windows), Call(x=20, y=0, windows=[(90, 99)])
    return Order(id="o", pickup=pickup, delivery=delivery, max_ride=max_ride)


def test_a_setup_is_needed_once_a_place(solver):
    stops = [stop("a", 5, setup=7, service=1), stop("b", 5, setup=7, service=1)]
    (route,) = solver.solve(fleet(stops=[*stops, stop("c", 0, setup=7)])).routes
    work = {visit.id: visit.departure - visit.start for visit in route.stops}
    assert sorted([work["a"], work["b"]]) == [1, 8]
    assert route.duration == 19 + work["c"] and work["c"] == (route.stops[0].id != "c") * 7


def test_a_type_has_its_own_service_and_a_profile_its_own_ways(solver):
    day = Fleet(
        depots=[{"at": 0}],
        vehicles=[Vehicle(time_cost=1), Vehicle(time_cost=1, type="crew", profile="bike")],
        stops=[Stop(at=1, service=30, service_per_type={"crew": 10})],
        durations=[[0, 5], [5, 0]],
        profiles={"bike": Profile(durations=[[0, 9], [8, 0]])},
    )
    result = solver.solve(day)
    assert (result.cost, [len(route.stops) for route in result.routes]) == (27, [0, 2])
    assert fingerprint(from_mapping(document(day))) == fingerprint(day)


def test_lateness_is_weighed_against_the_detour(solver):
    def solved(late_cost):
        stops = [
            stop("near", 2, service=10, windows=[(0, 99)]),
            stop("far", 5, due=4, late_cost=late_cost),
        ]
        day = fleet(stops=stops)
        return day, solver.solve(day)

    day, result = solved(3)
    first = result.routes[0].stops[0]
    assert (result.cost, first.id, first.overdue) == (13, "far", 1)
    assert "Overdue, at a price: 1" in list(plan_lines(day, result))


@pytest.mark.parametrize(("time_cost", "departure"), [(1, 0), (3, 40)])
def test_a_vehicle_leaves_late_only_where_that_saves_more_than_it_costs(
    solver, time_cost, departure
):
    stops = [
        stop("due", 5, due=5, late_cost=2, windows=[(0, 45)]),
        stop("late", 10, windows=[(60, 60)]),
    ]
    (route,) = solver.solve(fleet([{"time_cost": time_cost}], stops=stops)).routes
    assert route.departure == departure


def test_a_vehicle_that_must_leave_waits_before_the_pickup(solver):
    (route,) = solver.solve(fleet([{"leave_by": 0}], orders=[ride(15)])).routes
    pickup, delivery, _ = route.stops
    assert (route.departure, pickup.arrival, delivery.start) == (0, 10, 90)
    assert delivery.start - pickup.departure <= 15


def test_a_break_on_the_road_saves_a_stop(solver):
    def solved(en_route):
        lunch = Break(service=5, windows=[(4, 4)], en_route=en_route)
        return solver.solve(fleet([{"breaks": [lunch]}], stops=[stop("a", 10, windows=[(0, 15)])]))

    assert len(solved(False).unassigned) == 1
    visits = solved(True).routes[0].stops
    assert [(visit.kind, visit.arrival) for visit in visits] == [
        ("break", 4),
        ("stop", 15),
        ("end", 25),
    ]


def test_the_check_names_each_rule():
    grouped = [
        stop("a", 1, group="g", rank=1),
        stop("b", 2, group="g", rank=2),
        stop("c", 3, group="g"),
    ]
    assert broken(fleet([{}, {}], stops=grouped), ["b", "a"], ["c"]) == [
        ("rank", "a", 1),
        ("group", "c", 1),
    ]
    assert broken(fleet(orders=[ride(15, [(0, 60)])]), ["o", "o"]) == [("max_ride", "o", 15)]
    assert broken(fleet([{"leave_by": 3}], stops=[stop("a", 1, release=5)]), ["a"]) == [
        ("leave_by", "a", 2)
    ]
    rest = Break(service=1, windows=[(0, 0)], max_load=1)
    assert broken(fleet([{"breaks": [rest]}], stops=[stop("a", 1, demand=4)]), ["a"]) == [
        ("max_load", 1, 3)
    ]


@pytest.mark.parametrize(
    ("day", "words"),
    [
        (fleet(orders=[ride(9)]), "longer than its max_ride"),
        (fleet([{"leave_by": 3}], stops=[stop("a", 1, release=5)]), "after a vehicle must leave"),
        (
            fleet(
                [{"skills": ["cold"]}, {"skills": ["lift"]}],
                stops=[
                    stop("a", 1, group="g", skills=["cold"], priority=1),
                    stop("b", 2, group="g", skills=["lift"]),
                ],
            ),
            "its group 'g' is with vehicle 1, which cannot take it",
        ),
    ],
)
def test_the_reason_names_the_rule(solver, day, words):
    (task,) = solver.solve(day).unassigned
    assert words in task.reason


def test_a_setup_that_a_neighbour_spares_proves_nothing(solver):
    stops = [stop("a", 5), stop("b", 5, setup=50)]
    assert solver.solve(fleet([{"shift": (0, 10)}], stops=stops)).unassigned == []


@pytest.mark.parametrize(
    ("vehicle", "fields", "words"),
    [
        ({}, {"rank": 1}, "stop 'a' has a rank and no group"),
        (
            {},
            {"objective": "makespan", "due": 3},
            "has a due time, which needs the objective 'cost'",
        ),
        ({}, {"setup": -1}, "stop 'a': setup must not be negative"),
        ({}, {"setup": "long"}, "stop 'a': setup must be a number, found"),
        ({}, {"service_per_type": {"van": -1}}, "service_per_type of 'van' must not be negative"),
        ({"shift": (5, 9), "leave_by": 4}, {}, "leave_by is 4, before its shift begins at 5"),
        ({"profile": "bike"}, {}, "no matrices for its profile 'bike'"),
        ({"breaks": [Break(max_load=[1, 2])]}, {}, "max_load of a break has 2 kind"),
    ],
)
def test_what_makes_no_sense_is_refused(vehicle, fields, words):
    with pytest.raises(InputError, match=words):
        one_stop_fleet(vehicle, **fields)


@pytest.mark.parametrize(
    ("profile", "words"),
    [
        ({"duration": [[0]]}, "profile 'bike': unknown field 'duration'; did you mean 'durations'"),
        ({"costs": [[0]]}, "profile 'bike' needs distances or durations"),
        ({"durations": [[0]]}, "row in the matrix of profile 'bike', from 0 to 0; found 1"),
        ({"durations": [[0, 1], [-1, 0]]}, "durations of profile 'bike' must not be negative"),
    ],
)
def test_a_faulty_profile_is_named(profile, words):
    with pytest.raises(InputError, match=words):
        Fleet(
            depots=[{"at": 0}],
            vehicles=[Vehicle(profile="bike")],
            stops=[Stop(at=1)],
            profiles={"bike": profile},
        )
