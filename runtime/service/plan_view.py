"""What the desk shows of a plan beyond `view`: what can be moved, and the lists of news."""

from typing import NamedTuple

import msgspec

from runtime.desk.hand_moves import num_settled
from runtime.desk.state import Edits, task_key
from runtime.formats.tables.addresses import DOUBT_TITLE
from runtime.model.fleet import Fleet
from runtime.model.info import TaskInfo
from runtime.model.instance import Instance
from runtime.model.result import Change, Result, Route, Violation
from runtime.model.visits import Streets, route_locations
from runtime.output import record, waves
from runtime.output.visits import base_locations
from runtime.output.wording import Formatter, agent_name, format_number
from runtime.service.page_wording import for_the_page
from runtime.service.view import Point, Total, View, build_view, map_kind, map_points

MAX_IDLE_SHOWN = 30


class Task(msgspec.Struct, omit_defaults=True):
    """A visit, or a task that is on no route."""

    kind: str
    id: str | int | None
    label: str
    point: Point | None = None
    remark: str = ""
    details: str = ""  # Its info.
    is_settled: bool = False  # Its vehicle has set out for it.
    is_pinned: bool = False
    is_broken: bool = False


class RouteView(msgspec.Struct):
    """A vehicle. Those that are used come first, in the order of the view's lanes."""

    id: str | int
    name: str
    is_pinned: bool
    visits: list[Task]


class TaskList(NamedTuple):
    """Tasks that need a look."""

    title: str
    style: str  # Its class in `page/style.css`.
    tasks: list[Task]


class TextList(NamedTuple):
    """Lines of news."""

    title: str
    style: str
    lines: list[str]


class PlanView(msgspec.Struct):
    """A plan as the desk shows it. Before there is one, it has only the places."""

    view: View
    routes: list[RouteView] = []
    task_lists: list[TaskList] = []
    text_lists: list[TextList] = []
    now: float | None = None


def places_view(fleet: Fleet, edits: Edits) -> PlanView:
    """The stops of a day that has no plan yet."""
    points = map_points(fleet)
    depots = [points[location] for location in base_locations(fleet)]
    tasks = _Tasks(fleet, edits)
    every = [tasks.of(kind, id_) for kind, id_ in tasks.location_of if kind in ("stop", "pickup")]
    lists = [tasks.doubtful(), TaskList("To be planned", "unplanned", every)]
    view = View([], [], [], map=map_kind(fleet), depots=depots)
    return PlanView(view, task_lists=[entry for entry in lists if entry.tasks])


def plan_view(
    instance: Instance, result: Result, edits: Edits, streets: Streets | None
) -> PlanView:
    """A plan, with the instance and the edits that it was made from."""
    formatter = Formatter(instance)
    view = build_view(instance, result, streets)
    view.totals[0] = view.totals[0]._replace(value=_cost(result.cost, result, formatter))
    view.totals[-1:] = _change_of_cost(result, formatter)
    conditions = record.conditions(result.record, formatter) if result.record else []
    changes = [
        _describe(change, formatter)
        for change in result.changes or ()
        if result.held is None or change.before is not None
    ]
    texts = [
        TextList(
            "Rules broken",
            "trouble",
            [_with_units(fault, instance) for fault in result.violations or ()],
        ),
        TextList("Held up", "trouble", conditions),
        TextList("Send now", "news", waves.leaving_lines(result, formatter)),
        TextList("Changes", "news", changes),
    ]
    plan = PlanView(view, now=result.record.now if result.record else None)
    if isinstance(instance, Fleet):
        _add_routes(plan, instance, result, edits)
    else:
        late = [f"{mark.label}: {mark.remark}" for mark in view.troubles]
        texts.append(TextList("Late or left out", "trouble", late))
    plan.text_lists = [entry for entry in texts if entry.lines]
    return plan


def _change_of_cost(result: Result, formatter: Formatter) -> list[Total]:
    if result.earlier_cost is None or result.held is not None:
        return []
    return [Total("Before this step", _cost(result.earlier_cost, result, formatter))]


def _cost(value: float, result: Result, formatter: Formatter) -> str:
    return f"{value:.2f}" if result.objective == "cost" and value >= 1 else formatter.cost(value)


def _with_units(fault: Violation, instance: Instance) -> str:
    """A broken rule's message, with its excess in the user's own unit where that is known."""
    formatter, excess = Formatter(instance), fault.excess
    if fault.rule in ("windows", "shift", "max_duration", "max_travel_time", "max_ride"):
        words = formatter.duration(excess)
    elif fault.rule == "capacity" and isinstance(instance, Fleet):
        words = formatter.load(excess) if instance.data.num_load_dimensions == 1 else ""
    else:
        words = formatter.distance(excess) if fault.rule == "max_distance" else ""
    number = f" {format_number(excess)} "
    return fault.message.replace(number, f" {words} ", 1) if words else fault.message


def _describe(change: Change, formatter: Formatter) -> str:
    label = formatter.label(change.kind, change.id)
    if change.before is None:
        return f"{label} goes to {change.after}"
    if change.after is None:
        return f"{label} is taken off {change.before}"
    return f"{label} moves from {change.before} to {change.after}"


def _add_routes(plan: PlanView, fleet: Fleet, result: Result, edits: Edits) -> None:
    tasks, formatter, routes = _Tasks(fleet, edits), Formatter(fleet), result.routes or []
    broken = {task_key(fault.kind, fault.id) for fault in result.violations or ()}
    used: list[RouteView] = []
    idle: list[RouteView] = []
    for route, path in zip(routes, route_locations(fleet, routes), strict=True):
        visits = _visits(route, path[1:], result, tasks, broken)
        is_pinned = str(route.vehicle) in edits.pinned_routes
        view = RouteView(route.vehicle, agent_name("Vehicle", route.vehicle), is_pinned, visits)
        (used if visits else idle).append(view)
    plan.routes = [*used, *idle[:MAX_IDLE_SHOWN]]

    left_out = [tasks.of(t.kind, t.id, for_the_page(t.reason)) for t in result.unassigned or ()]
    held = []
    for stop in sorted(result.held or (), key=lambda stop: stop.until):
        price = format_number(round(stop.price, 2))
        remark = f"until {formatter.time(stop.until)} at the latest; should add about {price} then"
        held.append(tasks.of("stop", stop.id, remark))
    late = [
        tasks.of(
            visit.kind, visit.id, f"with {route.vehicle} at {formatter.time(visit.start or 0)}"
        )
        for route in routes
        for visit in route.stops
        if visit.late and (visit.kind, str(visit.id)) in tasks.location_of and not result.violations
    ]
    lists = [
        TaskList("Left out", "trouble", left_out),
        TaskList("Late", "trouble", late),
        tasks.doubtful(),
        TaskList("Held for a later wave", "held", held),
    ]
    plan.task_lists = [entry for entry in lists if entry.tasks]
    num_tasks = fleet.data.num_tasks
    num_lost = sum(fault.rule == "missing" for fault in result.violations or ())
    num_served = num_tasks - len(left_out) - len(held) - num_lost
    plan.view.totals[2] = Total("Served", f"{num_served} of {num_tasks}")


def _visits(
    route: Route, locations: list[int], result: Result, tasks: "_Tasks", broken: set[str]
) -> list[Task]:
    stages, settled = record.visit_stages(route, result.record), num_settled(route, result)
    visits = []
    for position, visit in enumerate(route.stops):
        task = tasks.of(visit.kind, visit.id, stages[position], locations[position])
        task.is_settled = position < settled
        task.is_broken = visit.late or task_key(visit.kind, visit.id) in broken
        visits.append(task)
    return visits


class _Tasks:
    """Describes the tasks of one fleet."""

    def __init__(self, fleet: Fleet, edits: Edits) -> None:
        self._fleet = fleet
        self._edits = edits
        self._formatter = Formatter(fleet)
        self._info = TaskInfo(fleet)
        self._points = map_points(fleet)
        names = enumerate(fleet.data.kinds_and_ids())
        self.location_of: dict[tuple[str, str], int] = {
            (kind, str(id_)): location for location, (kind, id_) in names
        }

    def of(
        self, kind: str, id_: str | int | None, remark: str = "", location: int | None = None
    ) -> Task:
        if location is None:
            location = self.location_of["pickup" if kind == "order" else kind, str(id_)]
        details = ", ".join((self._info.of(kind, id_) or {}).values())
        is_pinned = task_key(kind, id_) in self._edits.pins
        label = self._formatter.brief_label(kind, id_)
        return Task(kind, id_, label, self._points[location], remark, details, is_pinned=is_pinned)

    def doubtful(self) -> TaskList:
        """The stops whose address may be elsewhere."""
        tasks = [
            self.of("stop", stop.id, stop.info[DOUBT_TITLE])
            for stop in self._fleet.stops
            if stop.info and DOUBT_TITLE in stop.info
        ]
        return TaskList("Addresses to check", "doubt", tasks)
