"""A plan as the page draws it: places, bars and tables, with all text already formatted.

This is the body of `/jobs/ID/view.json`. Named tuples become JSON arrays, and structs objects.
`page/types.js` states the same types for the page.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import msgspec

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.result import Result, Route, Visit
from runtime.model.shop import Shop
from runtime.model.types import TimeWindows
from runtime.model.visits import Streets, route_locations
from runtime.output.machines import downtimes, last_operations, machine_schedules
from runtime.output.visits import (
    activity_at,
    base_locations,
    estimate_points,
    unassigned_locations,
    visit_windows,
    waiting_time,
)
from runtime.output.wording import Formatter, agent_name, format_number

Point = list[float]  # x and y, or longitude and latitude.
MapKind = Literal["globe", "plane", "sketch"]  # A sketch has places estimated from a matrix.

_MAX_TICK_STEPS = 8  # Along the time axis.
_CLOCK_STEPS = (5, 15, 30, 60, 120, 240, 720, 1440, 2880)  # Minutes between ticks.
_SEPARATOR = " \u00b7 "


class Total(NamedTuple):
    """One of the figures above the plan."""

    label: str
    value: str


class Tick(NamedTuple):
    """A labelled time on the timeline's axis."""

    time: float
    label: str


class Span(NamedTuple):
    """The times at the two ends of the timeline."""

    first: float
    last: float


class Bar(NamedTuple):
    """A span of time on a lane."""

    kind: str  # Its class in `page/style.css`.
    start: float
    end: float
    label: str = ""
    colour: int | None = None  # A number in the page's palette. By default it is the lane's.


class Mark(NamedTuple):
    """A call, an unassigned task or a late job, with its place if it has one."""

    label: str
    remark: str
    point: Point | None


class VisitRow(NamedTuple):
    """A row of a vehicle's table."""

    label: str
    arrival: str
    departure: str
    windows: str
    load: str
    info: str


class OperationRow(NamedTuple):
    """A row of a machine's table."""

    label: str
    setup: str
    start: str
    end: str
    info: str


class Lane(msgspec.Struct):
    """All that is shown of one vehicle or machine. Only a vehicle has a line and calls."""

    id: str | int
    name: str
    summary: str
    bars: list[Bar]
    rows: list[VisitRow] | list[OperationRow]  # The first has the columns' titles.
    line: list[Point] = []
    calls: list[Mark] = []
    colour: int = 0  # A vehicle keeps its own, whichever others are used.


class View(msgspec.Struct):
    """All that the page shows of a plan."""

    totals: list[Total]
    lanes: list[Lane]
    troubles: list[Mark]  # Unassigned tasks, or late jobs.
    ticks: list[Tick] = []
    span: Span = Span(0, 1)
    map: MapKind | None = None  # A shop has none.
    depots: list[Point] = []  # And the vehicles' own starts and ends.


_VISIT_TITLES = VisitRow("", "Arrival", "Leaves", "Window", "Load", "Details")
_OPERATION_TITLES = OperationRow("", "Setup", "Start", "End", "Details")


def build_view(instance: Instance, result: Result, streets: Streets | None) -> View:
    """Prepare a result for the page. Routes follow the `streets`, or else straight lines."""
    formatter = Formatter(instance)
    if isinstance(instance, Fleet):
        view = _fleet_view(instance, result, streets, formatter)
    else:
        view = _shop_view(instance, result, formatter)

    objective = describe_objective(result.problem, result.objective)
    cost = Total(objective.capitalize(), formatter.cost(result.cost))
    if result.earlier_cost is None:
        initial_cost = Total("Before search", formatter.cost(result.policy_cost))
    else:
        initial_cost = Total("The earlier plan", formatter.cost(result.earlier_cost))
    view.totals = [cost, *view.totals, initial_cost]

    view.span = _time_span(view.lanes)
    times = _tick_times(view.span, instance.display.clock)
    view.ticks = [Tick(time, formatter.time(time)) for time in times]
    return view


def _time_span(lanes: list[Lane]) -> Span:
    """From the first work to the last, and never empty. Downtimes and due dates do not widen it."""
    bars = [bar for lane in lanes for bar in lane.bars if bar.kind not in ("down", "due")]
    first = min((bar.start for bar in bars), default=0)
    last = max((bar.end for bar in bars), default=0)
    just_after_first = first * (1 + 1e-9) + 1e-9
    return Span(first, max(last, just_after_first))


def _tick_times(span: Span, is_clock: bool) -> list[float]:
    """The multiples within the span of the first round step that gives few enough ticks."""
    length = span.last - span.first
    power = 10 ** math.floor(math.log10(length / _MAX_TICK_STEPS))
    steps = [factor * power for factor in (1, 2, 5, 10)]
    if is_clock:
        steps = [*_CLOCK_STEPS, *steps]
    step = float(next(step for step in steps if length / step <= _MAX_TICK_STEPS + 0.001))
    multiples = range(math.ceil(span.first / step), math.floor(span.last / step) + 1)
    return [multiple * step for multiple in multiples]


def _fleet_view(
    fleet: Fleet, result: Result, streets: Streets | None, formatter: Formatter
) -> View:
    routes = result.routes or []
    points = map_points(fleet)

    lanes = []
    every_route = zip(
        routes, route_locations(fleet, routes), visit_windows(fleet, routes), strict=True
    )
    for index, (route, path, windows) in enumerate(every_route):
        if route.stops:
            lane = _vehicle_lane(fleet, route, path, windows, points, formatter)
            lane.colour = index
            if streets:
                lane.line = streets[index]
            lanes.append(lane)

    locations = unassigned_locations(fleet, result)
    unassigned = [
        Mark(formatter.label(task.kind, task.id), task.reason, points[location])
        for task, location in zip(result.unassigned or (), locations, strict=True)
    ]

    num_tasks = fleet.data.num_tasks
    totals = [
        Total("Vehicles used", f"{len(lanes)} of {len(routes)}"),
        Total("Served", f"{num_tasks - len(unassigned)} of {num_tasks}"),
    ]
    if fleet.data.has_distances:
        distance = sum(route.distance for route in routes)
        totals.append(Total("Distance", formatter.distance(distance)))

    depots = [points[location] for location in base_locations(fleet)]
    return View(totals, lanes, unassigned, map=map_kind(fleet), depots=depots)


def map_kind(fleet: Fleet) -> MapKind:
    if fleet.data.places.geographic:
        return "globe"
    if fleet.data.places.points is None:
        return "sketch"
    return "plane"


def map_points(fleet: Fleet) -> list[Point]:
    """Where each location is drawn."""
    if fleet.data.places.points is not None:
        return fleet.data.places.points.tolist()
    if not fleet.data.num_locations:
        return []
    return estimate_points(fleet).tolist()


def _vehicle_lane(
    fleet: Fleet,
    route: Route,
    path: list[int],
    route_windows: list[TimeWindows],
    points: list[Point],
    formatter: Formatter,
) -> Lane:
    bars = []
    rows = [_VISIT_TITLES]
    calls = []
    last_departure = route.departure or 0.0
    for visit, location, windows in zip(route.stops, path[1:], route_windows, strict=True):
        label = formatter.label(visit.kind, visit.id)
        start = visit.arrival + waiting_time(visit)
        departure = _departure(fleet, visit, location)

        if visit.arrival > last_departure:
            bars.append(Bar("driving", last_departure, visit.arrival))
        if start > visit.arrival:
            bars.append(Bar("waiting", visit.arrival, start))
        if visit.kind != "end":
            bars.append(Bar(activity_at(visit), start, departure, label))
        if visit.kind in ("stop", "pickup", "delivery"):
            calls.append(Mark(label, formatter.time(start), points[location]))
        row = _visit_row(visit, departure, windows, formatter)
        if visit.kind in ("stop", "pickup", "delivery") and fleet.data.due[location] < math.inf:
            due = formatter.time(float(fleet.data.due[location]))
            row = row._replace(windows=f"{row.windows} due {due}".strip())
        rows.append(row)
        last_departure = departure

    summary = _summarise_route(fleet, route, len(calls), last_departure, formatter)
    line = [points[location] for location in path]
    return Lane(
        route.vehicle, agent_name("Vehicle", route.vehicle), summary, bars, rows, line, calls
    )


def _departure(fleet: Fleet, visit: Visit, location: int) -> float:
    if visit.start is None:  # A short form states only arrivals, and never waits.
        return visit.arrival + float(fleet.data.service[location])
    return visit.departure or 0.0


def _visit_row(
    visit: Visit, departure: float, windows: TimeWindows, formatter: Formatter
) -> VisitRow:
    return VisitRow(
        label=formatter.visit(visit),
        arrival=formatter.time(visit.arrival),
        departure=formatter.time(departure) if departure > visit.arrival else "",
        windows=" ".join(map(formatter.window, windows)),
        load=formatter.load(visit.load),
        info=_in_one_line(visit.info),
    )


def _in_one_line(info: Mapping[str, str] | None) -> str:
    return _SEPARATOR.join(info.values()) if info else ""


def _summarise_route(
    fleet: Fleet, route: Route, num_calls: int, end: float, formatter: Formatter
) -> str:
    facts = [
        "1 call" if num_calls == 1 else f"{num_calls} calls",
        f"{formatter.time(route.departure or 0.0)}\u2013{formatter.time(end)}",
    ]
    if fleet.data.has_distances:
        facts.append(formatter.distance(route.distance))
    if fleet.objective == "cost":
        facts.append(f"cost {format_number(round(route.cost or 0, 2))}")
    return _SEPARATOR.join(facts)


def _shop_view(shop: Shop, result: Result, formatter: Formatter) -> View:
    late_jobs = [
        Mark(formatter.label("job", late.job), formatter.lateness(late), None)
        for late in result.late or ()
    ]
    totals = [Total("Jobs", str(len(shop.job_ids)))]
    if result.late is not None:
        totals.append(Total("Late", str(len(late_jobs))))
    if result.unassigned:
        totals.append(Total("Cannot be finished", str(len(result.unassigned))))
    left_out = [
        Mark(formatter.label(job.kind, job.id), job.reason, None) for job in result.unassigned or ()
    ]
    return View(totals, _machine_lanes(shop, result, formatter), left_out + late_jobs)


def _machine_lanes(shop: Shop, result: Result, formatter: Formatter) -> list[Lane]:
    job_number = {job: number for number, job in enumerate(shop.job_ids)}
    last_operation_of = last_operations(result)
    lanes = []
    for index, schedule in enumerate(machine_schedules(shop, result)):
        bars = [Bar("down", start, end, "down") for start, end in downtimes(shop, index)]
        rows = [_OPERATION_TITLES]
        for operation in schedule.operations:
            job, start, end = operation.job, operation.start, operation.end
            label = formatter.operation(operation)
            due = float(shop.rules.due[job_number[job]])

            if operation.setup > 0:
                bars.append(Bar("setup", start - operation.setup, start, "setup"))
            bars.append(Bar("operation", start, end, str(job), colour=job_number[job]))
            if operation is last_operation_of[job] and due < end:
                bars.append(Bar("due", due, end, f"{label} is late"))
            setup = formatter.duration(operation.setup) if operation.setup else ""
            times = formatter.time(start), formatter.time(end)
            rows.append(OperationRow(label, setup, *times, _in_one_line(operation.info)))

        stage = shop.stage_ids[shop.stage_of[index]]
        summary = f"{stage}{_SEPARATOR}busy {schedule.busy_share:.0%}"
        name = agent_name("Machine", schedule.machine)
        lanes.append(Lane(schedule.machine, name, summary, bars, rows))
    return lanes
