from tests.small_fleets import one_stop_fleet


def test_a_vehicle_leaves_no_sooner_than_it_must(solver):
    (route,) = solver.solve(
        one_stop_fleet({"shift": (10, 500)}, windows=[(100, 120)], service=2)
    ).routes
    assert (route.departure, route.duration) == (95, 12)
    assert [(v.kind, v.arrival, v.departure) for v in route.stops] == [
        ("stop", 100, 102),
        ("end", 107, 107),
    ]
