"""A sheet for each driver or machine: what a person needs to do the day's work."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.formats.tables.addresses import DOUBT_TITLE
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result, Route, Visit
from runtime.model.shop import Shop
from runtime.model.types import TimeWindows
from runtime.model.visits import route_locations
from runtime.output.machines import machine_schedules
from runtime.output.record import operation_stage, visit_stages
from runtime.output.visits import remarks, visit_windows
from runtime.output.wording import Formatter, agent_name, format_number

# Every phone opens this, in its app or its browser.
NAVIGATION_URL = "https://www.google.com/maps/dir/?api=1&destination={point}"

_PHONE = re.compile(r"phone|^tel|mobil|handy|\bcell", re.IGNORECASE)
_ADDRESS = re.compile(
    r"^(?!.*mail).*(add?ress|anschrift|direcci|street|stra(ss|ß)e|house|post.?code|postal|zip|plz"
    r"|city|town|^ort$|stadt)",
    re.IGNORECASE,
)
_NOTE = re.compile(r"note|comment|remark|name|hinweis|bemerkung", re.IGNORECASE)
_TITLES_OF_THE_OTHER_END = {
    "pickup": r"deliver|drop|destin|recipient|receiver|^to[ _]|liefer",
    "delivery": r"pick.?up|collect|origin|sender|^from[ _]|abhol",
}
_WORDS_OF_KIND = {"depot": "Reload", "end": "End", "break": "Break"}


class Entry(NamedTuple):
    """A visit or an operation, in words. What does not apply is empty."""

    number: str
    time: str
    what: str
    until: str = ""
    window: str = ""
    amounts: str = ""
    address: str = ""
    phone: str = ""
    notes: str = ""
    point: str = ""  # Its latitude and longitude.
    status: str = ""

    @property
    def navigation_url(self) -> str:
        """A link that shows the way there, if it has a point."""
        return self.point and NAVIGATION_URL.format(point=self.point.replace(" ", ""))


class WorkSheet(NamedTuple):
    """The day of one driver or machine."""

    id: str
    name: str
    facts: list[tuple[str, str]]  # Each a label and its value.
    entries: list[Entry]


def work_sheets(instance: Instance, result: Result) -> list[WorkSheet]:
    """The sheets of all vehicles or machines that have work."""
    if isinstance(instance, Shop):
        return _machine_sheets(instance, result)
    routes = result.routes or []
    every_route = zip(
        routes, route_locations(instance, routes), visit_windows(instance, routes), strict=True
    )
    writer = _DriverSheets(instance, result)
    return [
        writer.sheet(route, path[1:], windows)
        for route, path, windows in every_route
        if route.stops
    ]


class _DriverSheets:
    def __init__(self, fleet: Fleet, result: Result) -> None:
        self._fleet = fleet
        self._result = result
        self._formatter = Formatter(fleet)
        self._stops = dict(zip(map(str, fleet.data.stop_ids), fleet.stops, strict=True))
        self._order_tasks = {
            str(id_): task for task, id_ in enumerate(fleet.data.order_ids, fleet.data.num_stops)
        }
        # What was loaded stays loaded, even if its order has been cancelled since.
        self._loaded = {
            vehicle.vehicle: [goods.load for goods in vehicle.loaded]
            for vehicle in (result.record.vehicles if result.record else ())
            if vehicle.loaded
        }

    def sheet(self, route: Route, locations: list[int], windows: list[TimeWindows]) -> WorkSheet:
        formatter, entries, number = self._formatter, [], 0
        stages = visit_stages(route, self._result.record)
        for position, visit in enumerate(route.stops):
            is_call = visit.kind not in _WORDS_OF_KIND
            number += is_call
            entry = Entry(
                number=str(number) if is_call else "",
                time=formatter.time(visit.arrival if visit.start is None else visit.start),
                what=_WORDS_OF_KIND.get(visit.kind) or formatter.brief_label(visit.kind, visit.id),
                window=" ".join(map(formatter.window, windows[position])) if is_call else "",
                amounts=self._amounts(visit, route.stops[position + 1 :]),
                point="" if visit.kind == "break" else self._point(visit, locations[position]),
                status=", ".join(filter(None, [stages[position], *remarks(visit)])),
            )
            if visit.departure is not None and visit.kind != "end":
                entry = entry._replace(until=formatter.time(visit.departure))
            entries.append(_with_info(entry, _of_this_end(visit)))

        loaded = self._loaded.get(route.vehicle)
        load = np.sum(loaded, 0) if loaded else self._trip_load(route.stops)
        facts = [("Leave at", formatter.time(route.departure or 0.0))]
        if load.any():
            facts.append(("Load at the start", self._in_words(load)))
        facts += [("Calls", str(number)), ("Finish at", entries[-1].until or entries[-1].time)]
        if self._fleet.data.has_distances:
            facts.append(("Distance", formatter.distance(route.distance)))
        return WorkSheet(str(route.vehicle), agent_name("Vehicle", route.vehicle), facts, entries)

    def _point(self, visit: Visit, location: int) -> str:
        places = self._fleet.data.places
        is_gone = visit.kind == "stop" and str(visit.id) not in self._stops
        if not places.geographic or places.points is None or is_gone:
            return ""
        lon, lat = places.points[location]
        return f"{lat:.6f}, {lon:.6f}"

    def _amounts(self, visit: Visit, later: Sequence[Visit]) -> str:
        """What is loaded or handed over."""
        amounts = {}
        if visit.kind == "depot":
            amounts["load"] = self._trip_load(later)
        elif visit.kind == "stop" and (stop := self._stops.get(str(visit.id))):
            amounts = {"deliver": self._padded(stop.demand), "collect": self._padded(stop.collect)}
        elif visit.kind in ("pickup", "delivery") and str(visit.id) in self._order_tasks:
            load = self._fleet.data.task_size[self._order_tasks[str(visit.id)]]
            amounts["pick up" if visit.kind == "pickup" else "deliver"] = load
        return ", ".join(f"{verb} {self._in_words(a)}" for verb, a in amounts.items() if a.any())

    def _trip_load(self, visits: Sequence[Visit]) -> F64:
        """The demands [K] of the stops up to the next depot."""
        load = self._padded(0)
        for visit in visits:
            if visit.kind == "depot":
                break
            if visit.kind == "stop" and (stop := self._stops.get(str(visit.id))):
                load += self._padded(stop.demand)
        return load

    def _padded(self, amount: float | Sequence[float]) -> F64:
        amounts = np.zeros(max(1, self._fleet.data.num_load_dimensions))
        stated = np.atleast_1d(amount)
        amounts[: len(stated)] = stated
        return amounts

    def _in_words(self, amounts: F64) -> str:
        first, *others = amounts.tolist()
        return " / ".join([self._formatter.load(first), *map(format_number, others)])


def _machine_sheets(shop: Shop, result: Result) -> list[WorkSheet]:
    formatter, sheets = Formatter(shop), []
    for schedule in machine_schedules(shop, result):
        entries = []
        for number, operation in enumerate(schedule.operations, 1):
            entry = Entry(
                number=str(number),
                time=formatter.time(operation.start),
                until=formatter.time(operation.end),
                what=formatter.operation(operation),
                amounts=f"set up {formatter.duration(operation.setup)}" if operation.setup else "",
                status=operation_stage(operation, result.record),
            )
            entries.append(_with_info(entry, operation.info))
        facts = [("Jobs", str(len(entries))), ("Busy", f"{schedule.busy_share:.0%}")]
        if entries:
            name = agent_name("Machine", schedule.machine)
            sheets.append(WorkSheet(str(schedule.machine), name, facts, entries))
    return sheets


def _of_this_end(visit: Visit) -> dict[str, str]:
    """A visit's info, without what its titles give to the order's other end."""
    other_end = _TITLES_OF_THE_OTHER_END.get(visit.kind)
    return {
        title: text
        for title, text in (visit.info or {}).items()
        if other_end is None or not re.search(other_end, title, re.IGNORECASE)
    }


def _with_info(entry: Entry, info: Mapping[str, str] | None) -> Entry:
    """Sort a task's info by its titles into address, phone and notes."""
    address, phones, notes = [], [], []
    for title, text in (info or {}).items():
        if _PHONE.search(title):
            phones.append(text)
        elif _ADDRESS.search(title) and title != DOUBT_TITLE:
            address.append(text)
        else:
            notes.append(text if _NOTE.search(title) else f"{title}: {text}")
    return entry._replace(
        address=", ".join(address), phone=", ".join(phones), notes="; ".join(notes)
    )
