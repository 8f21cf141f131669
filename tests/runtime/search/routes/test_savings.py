import numpy as np

from runtime import Fleet, Stop, Vehicle
from runtime.search.routes.build_problem import prepare
from runtime.search.routes.savings import savings_trips
from tests.small_fleets import YARD


def trips_of(vehicle):
    stops = [Stop(x=side * 10, y=y, demand=1) for side in (1, -1) for y in (2, 0, 1)]
    fleet = Fleet(depots=YARD, vehicles=[vehicle], stops=stops)
    trips = savings_trips(fleet.data, prepare(fleet).neighbours.near, np.array([vehicle.capacity]))
    return sorted(min(trip, trip[::-1]) for trip in trips)


def test_neighbours_are_joined_in_order_up_to_the_capacity():
    assert trips_of(Vehicle(capacity=3)) == [[0, 2, 1], [3, 5, 4]]


def test_a_cap_on_the_route_is_kept():
    assert trips_of(Vehicle(capacity=9, max_distance=21.5)) == [[0, 2], [1], [3, 5], [4]]
