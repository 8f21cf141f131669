import numpy as np

from runtime.dispatch import trips
from runtime.formats import from_mapping
from tests.waves import one_van

RELOAD = 2  # The depot's location, after two stops.
BOTH = np.array([True, True])


def data_of(*stops, vans=1, **van):
    document = one_van(*stops, reload=["depot"], **van)
    return from_mapping(document | {"vehicles": document["vehicles"] * vans}).data


def test_the_plain_rule_keeps_the_trips_up_to_the_last_urgent_one():
    data, plan = data_of({}, {}), [[0, RELOAD, 1]]
    assert trips.without_unhurried_trips(data, plan, np.array([False, True])) == [[0]]
    assert trips.without_unhurried_trips(data, plan, np.array([True, False])) == plan
    assert trips.without_unhurried_trips(data, plan, BOTH) == [[]]


def test_a_trip_is_held_only_if_all_of_it_could_leave_with_the_next_wave():
    stop = {"service": 10, "windows": [[0, 80]]}
    data = data_of(stop, stop)
    assert trips.without_trips_that_can_wait(data, [[0, 1]], BOTH, 60) == [[]]
    assert trips.without_trips_that_can_wait(data, [[0, 1]], BOTH, 61) == [[0, 1]]


def test_sending_at_once_holds_only_what_leaves_later_anyway():
    data = data_of({"service": 50}, {})
    assert trips.without_later_trips(data, [[0, RELOAD, 1]], BOTH, 60) == [[0]]
    assert trips.without_later_trips(data, [[0, RELOAD, 1]], BOTH, 71) == [[0, RELOAD, 1]]


def test_a_second_trip_goes_to_an_idle_vehicle_that_may_make_it():
    assert trips.on_idle_vehicles(data_of({}, {}, vans=2), [[0, RELOAD, 1], []]) == [[0], [1]]
    bound = data_of({}, {"vehicle": 1}, vans=2)
    assert trips.on_idle_vehicles(bound, [[0, RELOAD, 1], []]) == [[0, RELOAD, 1], []]
