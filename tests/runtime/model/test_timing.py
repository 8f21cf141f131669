import pytest

from runtime import Call, Fleet, Order, Stop, Vehicle
from tests.small_fleets import YARD, one_stop_fleet


def test_a_vehicle_leaves_no_sooner_than_it_must(solver):
    (route,) = solver.solve(
        one_stop_fleet({"shift": (10, 500)}, windows=[(100, 120)], service=2)
    ).routes
    assert (route.departure, route.duration) == (95, 12)
    assert [(v.kind, v.arrival, v.departure) for v in route.stops] == [
        ("stop", 100, 102),
        ("end", 107, 107),
    ]


@pytest.mark.parametrize(
    ("windows", "boards_at"),
    [([], 525), ([(0, 400)], 400), ([(0, 400), (480, 500), (530, 600)], 500)],
)
def test_a_vehicle_waits_before_a_pickup_and_not_with_the_rider(solver, windows, boards_at):
    early = Order(pickup=Call(x=15, y=0, windows=[(330, 335)]), delivery=Call(x=30, y=0))
    late = Order(
        pickup=Call(x=30, y=15, windows=windows),
        delivery=Call(x=15, y=15, windows=[(540, 545)]),
    )
    fleet = Fleet(depots=YARD, vehicles=[Vehicle(shift=(300, 720))], orders=[early, late])
    (route,) = solver.solve(fleet).routes
    assert [visit.start for visit in route.stops[:4]] == [335, 350, boards_at, 540]


def test_of_two_equally_short_routes_the_one_with_the_shorter_ride_wins(solver):
    """The way out and the way back both pass the pickup."""
    order = Order(pickup=Call(x=6, y=0), delivery=Call(x=3, y=0))
    fleet = Fleet(depots=YARD, vehicles=[Vehicle()], stops=[Stop(x=20, y=0)], orders=[order])
    for seed in range(4):
        visits = solver.solve(fleet, seed=seed, policy=False).routes[0].stops
        assert [visit.kind for visit in visits] == ["stop", "pickup", "delivery", "end"]
