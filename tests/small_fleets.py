"""A fleet small enough to work out by hand: one vehicle, and one stop 5 away from its depot."""

from runtime import Depot, Fleet, Stop, Vehicle

YARD = [Depot(id="yard", x=0, y=0)]


def one_stop_fleet(vehicle=None, objective="cost", **stop):
    stops = [Stop(id="a", x=3, y=4, **stop)]
    return Fleet(depots=YARD, vehicles=[Vehicle(**vehicle or {})], stops=stops, objective=objective)
