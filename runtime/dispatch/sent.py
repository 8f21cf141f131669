"""Which trips of a day's plan leave with the present wave."""

from collections.abc import Iterator

from runtime.dispatch.waves import Wave
from runtime.model.result import Result, Route, Trip, Visit


def sent_trips(result: Result, wave: Wave) -> list[Trip]:
    """The trips that are loaded from now until the next wave, the first to leave first."""
    on_their_way: set[tuple[str, object]] = set()
    for vehicle in result.record.vehicles if result.record else ():
        on_their_way |= {(step.kind, step.id) for step in vehicle.steps if step.outcome == "made"}
        on_their_way |= {(goods.kind, goods.id) for goods in vehicle.aboard}

    sent = []
    for route in result.routes or ():
        for loading, departure, visits in _trips(route):
            calls = [(at.kind, at.id) for at in visits if (at.kind, at.id) not in on_their_way]
            stops = [id_ for kind, id_ in calls if kind == "stop" and id_ is not None]
            orders = [id_ for kind, id_ in calls if kind == "pickup" and id_ is not None]
            if (stops or orders) and wave.now <= departure and loading < wave.next:
                sent.append(
                    Trip(vehicle=route.vehicle, departure=departure, stops=stops, orders=orders)
                )
    return sorted(sent, key=lambda trip: trip.departure)


def _trips(route: Route) -> Iterator[tuple[float, float, list[Visit]]]:
    """For each trip, when its loading begins, when it leaves, and its visits."""
    loading = departure = route.departure or 0.0
    visits: list[Visit] = []
    for visit in route.stops:
        if visit.kind == "depot":
            yield loading, departure, visits
            loading, departure, visits = visit.start or 0.0, visit.departure or 0.0, []
        else:
            visits.append(visit)
    yield loading, departure, visits
