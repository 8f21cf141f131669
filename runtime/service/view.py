"""A plan as the page draws it: places, bars and rows, already in the user's own words."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Result, Route
from runtime.model.scaling import scale_places
from runtime.model.shop import Shop
from runtime.model.types import TimeWindows
from runtime.output.visits import Streets, by_machine, left_out_sites, paths, waiting, windows
from runtime.output.wording import Wording, figure

Point = list[float]  # x and y, or longitude and latitude.


class Bar(NamedTuple):
    """A span of time on a lane."""

    kind: str
    start: float
    end: float
    label: str = ""
    colour: int | None = None  # The lane's by default.


class Mark(NamedTuple):
    """Something at a place, or with none."""

    label: str
    remark: str
    point: Point | None


class Lane(msgspec.Struct):
    """A vehicle or a machine."""

    name: str
    summary: str
    bars: list[Bar]
    rows: list[list[str]]  # Its list, the titles first.
    line: list[Point] = []
    calls: list[Mark] = []


class View(msgspec.Struct):
    """All that the page shows of a plan."""

    totals: list[tuple[str, str]]
    lanes: list[Lane]
    troubles: list[Mark]  # What is left out or late.
    ticks: list[tuple[float, str]]
    span: tuple[float, float]
    map: str | None = None  # "globe", "plane", or "sketch" if places are guessed from a matrix.
    depots: list[Point] = []


def view_of(instance: Instance, result: Result, streets: Streets | None) -> View:
    """For the page."""
    say = Wording(instance)
    cost = describe_objective(result.problem, result.objective).capitalize(), say.cost(result.cost)
    view = View([cost], [], [], [], (0, 1))
    if isinstance(instance, Fleet):
        _add_fleet(view, instance, result, streets, say)
    else:
        _add_shop(view, instance, result, say)
    if result.earlier_cost is None:
        view.totals.append(("Before search", say.cost(result.policy_cost)))
    else:
        view.totals.append(("The earlier plan", say.cost(result.earlier_cost)))
    bars = [bar for lane in view.lanes for bar in lane.bars if bar.kind not in ("down", "due")]
    first, last = min((b.start for b in bars), default=0), max((b.end for b in bars), default=0)
    view.span = first, max(last, first * (1 + 1e-9) + 1e-9)
    step = _tick_step(view.span[1] - first, instance.display.clock)
    numbers = range(math.ceil(first / step), math.floor(view.span[1] / step) + 1)
    view.ticks = [(n * step, say.moment(n * step)) for n in numbers]
    return view


def _name(kind: str, id_: object) -> str:
    return f"{kind} {id_}" if str(id_).isdigit() else str(id_)


def _tick_step(span: float, clock: bool) -> float:
    power = 10 ** math.floor(math.log10(span / 8))
    steps = [5, 15, 30, 60, 120, 240, 720, 1440, 2880] * clock + [f * power for f in (1, 2, 5, 10)]
    return float(next(step for step in steps if span / step <= 8.001))


def _add_fleet(
    view: View, fleet: Fleet, result: Result, streets: Streets | None, say: Wording
) -> None:
    data, places, routes = fleet.data, fleet.data.places, result.routes or []
    view.map = "globe" if places.geographic else "sketch" if places.points is None else "plane"
    points: list[Point] = []
    if places.points is not None:
        points = places.points.tolist()
    elif len(data.service):
        points = scale_places(places.select(np.arange(len(data.service)))).xy.tolist()
    every = zip(routes, paths(fleet, routes), windows(fleet, routes), strict=True)
    for index, (route, path, stated) in enumerate(every):
        if route.stops:
            lane = _vehicle(fleet, route, path, stated, [points[site] for site in path], say)
            lane.line = streets[index] if streets else lane.line
            view.lanes.append(lane)
    ends = {site for d in data.vehicles for site in (d.start, d.end, *d.reloads)} - {NOWHERE}
    view.depots = [points[site] for site in sorted(ends)]
    left_out = zip(result.unassigned or (), left_out_sites(fleet, result), strict=True)
    view.troubles = [Mark(say.item(e.kind, e.id), e.reason, points[site]) for e, site in left_out]
    tasks = fleet.shape[1]
    view.totals += [
        ("Vehicles used", f"{len(view.lanes)} of {len(routes)}"),
        ("Served", f"{tasks - len(view.troubles)} of {tasks}"),
    ]
    if places.has_distances:
        view.totals.append(("Distance", say.distance(sum(route.distance for route in routes))))


def _vehicle(
    fleet: Fleet,
    route: Route,
    path: list[int],
    stated: list[TimeWindows],
    line: list[Point],
    say: Wording,
) -> Lane:
    rows = [["", "Arrival", "Leaves", "Window", "Load after"]]
    lane, left = Lane(_name("Vehicle", route.vehicle), "", [], rows, line), route.departure or 0.0
    leaves = f"{say.moment(left)}\u2013"
    for visit, site, own, point in zip(route.stops, path[1:], stated, line[1:], strict=True):
        name, start = say.item(visit.kind, visit.id), visit.arrival + waiting(visit)
        end = start + float(fleet.data.service[site]) if visit.start is None else visit.departure
        end, kind = end or 0.0, visit.kind if visit.kind in ("break", "depot") else "service"
        lane.bars += [Bar("driving", left, visit.arrival)] * (visit.arrival > left)
        lane.bars += [Bar("waiting", visit.arrival, start)] * (start > visit.arrival)
        lane.bars += [Bar(kind, start, end, name)] * (visit.kind != "end")
        times = [say.moment(visit.arrival), say.moment(end) if end > visit.arrival else ""]
        window = " ".join(map(say.window, own))
        rows.append([name + " (late)" * visit.late, *times, window, say.load(visit.load)])
        if kind == "service" and visit.kind != "end":
            lane.calls.append(Mark(name, say.moment(start), point))
        left = end
    facts = [f"{len(lane.calls)} call{'s' * (len(lane.calls) != 1)}", leaves + say.moment(left)]
    facts += [say.distance(route.distance)] * fleet.data.places.has_distances
    facts += [f"cost {figure(round(route.cost or 0, 2))}"] * (fleet.objective == "cost")
    lane.summary = " \u00b7 ".join(facts)
    return lane


def _add_shop(view: View, shop: Shop, result: Result, say: Wording) -> None:
    number = {job: index for index, job in enumerate(shop.job_ids)}
    last = {each.job: each for each in sorted(result.schedule or (), key=lambda each: each.end)}
    for index, (machine, operations, busy) in enumerate(by_machine(shop, result)):
        bars = [Bar("down", a, b, "down") for a, b in shop.rules.downtime[index].tolist() if b > a]
        rows = [["", "Setup", "Start", "End"]]
        for each in operations:
            name, due = say.item("job", each.job), float(shop.rules.due[number[each.job]])
            bars += [Bar("setup", each.start - each.setup, each.start, "setup")] * (each.setup > 0)
            bars.append(Bar("operation", each.start, each.end, str(each.job), number[each.job]))
            if last[each.job] is each and due < each.end:
                bars.append(Bar("due", due, each.end, f"{name} is late"))
            setup = say.length(each.setup) if each.setup else ""
            rows.append([name, setup, say.moment(each.start), say.moment(each.end)])
        summary = f"{shop.stage_ids[shop.stage_of[index]]} \u00b7 busy {busy:.0%}"
        view.lanes.append(Lane(_name("Machine", machine), summary, bars, rows))
    view.troubles = [
        Mark(say.item("job", e.job), f"{say.length(e.end - e.due)} after {say.moment(e.due)}", None)
        for e in result.late or ()
    ]
    view.totals.append(("Jobs", str(len(number))))
    view.totals += [("Late", str(len(view.troubles)))] * (result.late is not None)
