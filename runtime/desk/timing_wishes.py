"""A margin before windows close, and leaving early. Neither is ever a reason to serve less."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from msgspec import structs

from runtime.desk.state import task_key
from runtime.model.fleet import Fleet
from runtime.model.items import Call
from runtime.model.result import Result, Route
from runtime.output.visits import visit_windows

_Call = TypeVar("_Call", bound=Call)


def with_margin(fleet: Fleet, margin: float, exempt: Collection[str]) -> Fleet:
    """Close each window sooner, but for the tasks that are `exempt`."""
    if not margin:
        return fleet

    def sooner(call: _Call, key: str) -> _Call:
        if key in exempt:
            return call
        windows = [(opens, max(opens, closes - margin)) for opens, closes in call.windows]
        return structs.replace(call, windows=windows)

    stops = [sooner(stop, task_key("stop", stop.id)) for stop in fleet.stops]
    orders = []
    for order in fleet.orders:
        key = task_key("order", order.id)
        ends = {"pickup": sooner(order.pickup, key), "delivery": sooner(order.delivery, key)}
        orders.append(structs.replace(order, **ends))
    return replace(fleet, stops=stops, orders=orders)


def tasks_in_trouble(result: Result) -> set[str]:
    """The tasks that are left out or late, for which the margin may be to blame."""
    keys = {task_key(task.kind, task.id) for task in result.unassigned or ()}
    keys |= {task_key(v.kind, v.id) for v in result.violations or () if v.rule == "windows"}
    for route in result.routes or ():
        keys |= {task_key(visit.kind, visit.id) for visit in route.stops if visit.late}
    return keys


def leaving_early(fleet: Fleet, result: Result) -> Fleet:
    """Make each vehicle that is still at home leave in time for its first window's opening."""
    record, routes = result.record, result.routes or []
    gone = {vehicle.vehicle for vehicle in record.vehicles} if record else set()
    release_of = dict(zip(fleet.data.stop_ids, fleet.data.release.tolist(), strict=True))
    vehicles = list(fleet.vehicles)
    for index, (route, windows) in enumerate(
        zip(routes, visit_windows(fleet, routes), strict=True)
    ):
        if route.departure is None or not route.stops or route.vehicle in gone:
            continue
        first = route.stops[0]
        opens = max((at for at, _ in windows[0] if at <= (first.start or 0)), default=0.0)
        earliest = max(
            opens - (first.arrival - route.departure),
            fleet.data.vehicles[index].shift_start,
            record.now if record else 0.0,
            *(release_of.get(id_, 0.0) for id_ in _stops_of_first_trip(route)),
        )
        if earliest < route.departure:
            vehicles[index] = structs.replace(vehicles[index], leave_by=earliest)
    return replace(fleet, vehicles=vehicles)


def _stops_of_first_trip(route: Route) -> list[str | int]:
    stops = []
    for visit in route.stops:
        if visit.kind == "depot":
            break
        if visit.kind == "stop" and visit.id is not None:
            stops.append(visit.id)
    return stops
