"""Route maps, timelines and Gantt charts. Marks shrink and labels go as an instance grows."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Result, Route
from runtime.model.scaling import scale_places
from runtime.model.shop import Shop
from runtime.model.types import Id
from runtime.output.visits import Streets, by_machine, left_out_sites, paths, waiting, windows
from runtime.output.wording import Wording, figure, printable

MOST_LABELS = 40  # Calls that are named on a map.
LABEL_ROOM = np.array([0.1, 0.02])  # Width and height, as shares of the map.
MOST_IN_LEGEND = 12
_MARKERS = {"stop": "o", "pickup": "^", "delivery": "v"}
_SPANS: dict[str, tuple[float, dict[str, Any]]] = {  # On a timeline: the height, and the paint.
    "driving": (0.2, {"alpha": 0.35, "lw": 0}),
    "waiting": (0.2, {"facecolor": "none", "hatch": "////"}),
    "service": (0.5, {}),
    "break": (0.5, {"facecolor": "gold", "edgecolor": "black"}),
    "depot": (0.5, {"facecolor": "black", "edgecolor": "black"}),
}


def picture(instance: Instance, result: Result, streets: Streets | None = None) -> bytes:
    """A PNG of the plan."""
    # An id with a dollar sign is no formula, and one in a script that the font lacks no fault.
    with (
        matplotlib.rc_context({"text.parse_math": False}),
        warnings.catch_warnings(action="ignore"),
    ):
        page = Figure(figsize=(10, 7), layout="constrained")
        if isinstance(instance, Shop):
            _gantt(page, page.subplots(), instance, result)
        elif any(instance.data.windows) or any(d.is_timed for d in instance.data.vehicles):
            used = sum(bool(route.stops) for route in result.routes or ())
            height = min(9, 1.2 + 0.35 * used)
            page.set_size_inches(11, 7 + height)
            above, below = page.subplots(2, height_ratios=(7, height))
            _map(above, instance, result, streets)
            _timeline(below, instance, result.routes or [])
        else:
            _map(page.subplots(), instance, result, streets)
        objective = describe_objective(result.problem, result.objective)
        page.suptitle(
            f"{_short(result.name, 50)}: {objective} {Wording(instance).cost(result.cost)}"
        )
        file = io.BytesIO()
        page.savefig(file, format="png", dpi=110)
    return file.getvalue()


def _short(text: object, length: int = 20) -> str:
    shown = printable(text)
    return shown if len(shown) <= length else shown[: length - 1] + "\u2026"


def _colour(index: int, count: int) -> Any:
    if count <= 10:
        return matplotlib.colormaps["tab10"](index)
    return matplotlib.colormaps["turbo"](0.05 + 0.9 * (index * 0.618 % 1))


def _points(axes: Axes, instance: Fleet) -> Array:
    """Coordinates [P, 2] to draw at, with the axes set up to match."""
    places = instance.data.places
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(useOffset=False)
    if places.points is None:
        axes.set(xticks=[], yticks=[], xlabel="Places are estimated from the distances")
        return scale_places(places.select(np.arange(len(instance.data.service)))).xy
    if places.geographic:
        latitude = math.radians(min(85, abs(places.points[:, 1].mean())))
        axes.set_aspect(1 / math.cos(latitude), "datalim")
        axes.set(xlabel="longitude", ylabel="latitude")
    return places.points


def _map(axes: Axes, instance: Fleet, result: Result, streets: Streets | None) -> None:
    if not len(instance.data.service):
        return
    every, points = result.routes or [], _points(axes, instance)
    routes = [route for route in every if route.stops]
    used = [path for route, path in zip(every, paths(instance, every), strict=True) if route.stops]
    calls = sum(visit.kind in _MARKERS for route in routes for visit in route.stops)
    scale = float(np.clip(10 / math.sqrt(calls + 1), 0.35, 1.2))
    legend, names, ways = [], [], [way for way in streets or () if way]
    for index, (route, path) in enumerate(zip(routes, used, strict=True)):
        colour, xy = _colour(index, len(routes)), points[path]
        # Legs to and from the start are faint: at a depot there are very many of them.
        at_start = np.array(path) == path[0]
        line = np.array(ways[index]) if ways else np.where(at_start[:, None], np.nan, xy)
        if not ways:
            axes.plot(*xy.T, color=colour, lw=scale, alpha=0.5 * scale, zorder=1)
        axes.plot(*line.T, color=colour, lw=0.5 + 1.3 * scale)
        for kind, marker in _MARKERS.items():
            if own := [n for n, visit in enumerate(route.stops, 1) if visit.kind == kind]:
                axes.plot(*xy[own].T, marker, color=colour, ms=6.5 * scale, zorder=3)
        for visit, origin, target in zip(route.stops, xy, xy[1:], strict=False):
            if calls <= MOST_LABELS and visit.kind != "break":
                arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
                tail, tip = (origin + target) / 2, 0.45 * origin + 0.55 * target
                axes.annotate("", tip, tail, arrowprops=arrow, visible=not ways)
                if visit.kind in _MARKERS:
                    names.append((_short(visit.id), target))
        last = route.stops[-1]
        finish = f"done at {Wording(instance).moment(last.departure or last.arrival)}"
        if result.objective == "cost":
            finish = f"cost {figure(route.cost or 0)}"
        legend.append(Line2D([], [], color=colour, label=f" {_short(route.vehicle)}: {finish}"))
    missed = points[left_out_sites(instance, result)]
    if calls + len(missed) <= MOST_LABELS:
        names += [(_short(e.id), xy) for e, xy in zip(result.unassigned or (), missed, strict=True)]
    _name_places(axes, names, float(np.ptp(points, axis=0).max()))
    ends = {site for d in instance.data.vehicles for site in (d.start, d.end, *d.reloads)}
    starts = points[sorted(ends - {NOWHERE})]
    size = 9 if len(starts) == 1 else 7 * scale
    marks = axes.plot(*starts.T, "ks", ms=size, zorder=4, label="start, end or depot")
    if len(missed):
        marks += axes.plot(*missed.T, "rx", ms=8 * scale, mew=2, zorder=5, label="left out")
    kinds = sorted({visit.kind for route in routes for visit in route.stops} & _MARKERS.keys())
    marks += [Line2D([], [], ls="", marker=_MARKERS[k], color="grey", label=k) for k in kinds]
    shown = legend if len(legend) <= MOST_IN_LEGEND else []
    _legend(axes, [*shown, *marks])


def _legend(axes: Axes, handles: Sequence[Artist]) -> None:
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False)


def _timeline(axes: Axes, fleet: Fleet, every: list[Route]) -> None:
    """A row for each vehicle that is used. A thin line under a call is the window that it meets."""
    used = [pair for pair in zip(every, windows(fleet, every), strict=True) if pair[0].stops]
    for row, (route, stated) in enumerate(used):
        colour, left = _colour(row, len(used)), route.departure or 0.0
        spans: dict[str, list[tuple[float, float]]] = {name: [] for name in _SPANS}
        lines = []
        for number, (visit, own) in enumerate(zip(route.stops, stated, strict=True)):
            start, end = visit.start or 0.0, visit.departure or 0.0
            spans["driving"].append((left, visit.arrival - left))
            spans["waiting"].append((visit.arrival, waiting(visit)))
            spans[visit.kind if visit.kind in ("break", "depot") else "service"].append(
                (start, end - start)
            )
            level, left = row + 0.3 + 0.06 * (number % 4), end
            lines += [
                [(a, level), (b, level)]
                for a, b in own
                if a <= start and (start <= b or visit.late)
            ]
        for name, (height, style) in _SPANS.items():
            bars = [span for span in spans[name] if span[1] or name == "service"]
            paint: dict[str, Any] = {"facecolor": colour, "edgecolor": colour, "lw": 0.6, **style}
            axes.broken_barh(bars, (row - height / 2, height), **paint)
        axes.add_collection(
            LineCollection(lines, colors=[colour], lw=0.7, alpha=0.7), autolim=False
        )
    ticks = range(0, len(used), 1 + len(used) // 50)
    axes.set_yticks(ticks, [_short(used[row][0].vehicle) for row in ticks])
    axes.set(ylim=(max(1, len(used)) - 0.4, -0.5), xlabel="time", ylabel="vehicle")
    _time_axis(axes, fleet)
    keys: list[Artist] = []
    for name, (_, style) in _SPANS.items():
        paint = {"facecolor": "grey", "edgecolor": "grey", **style}
        keys.append(Patch(label=name.replace("depot", "reload"), **paint))
    _legend(axes, [*keys, Line2D([], [], color="grey", lw=0.7, label="window")])


def _time_axis(axes: Axes, instance: Instance) -> None:
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    if instance.display.clock:
        span = float(np.ptp(axes.get_xlim()))
        step = next(
            (s for s in (15, 30, 60, 120, 360, 720) if span / s < 9), 1440 * (1 + span // 10_000)
        )
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(lambda time, _: instance.display.moment(max(0, time)))


def _name_places(axes: Axes, names: list[tuple[str, Array]], extent: float) -> None:
    """Write each name beside its place, unless another is already about there."""
    written: list[Array] = []
    for name, place in names:
        if not any((np.abs(place - other) <= extent * LABEL_ROOM).all() for other in written):
            axes.annotate(name, tuple(place), (5, 5), textcoords="offset points", size=8)
            written.append(place)


def _gantt(page: Figure, axes: Axes, instance: Shop, result: Result) -> None:
    machines, jobs, _ = instance.shape
    page.set_size_inches(12, min(14, 1.8 + 0.4 * machines))
    row = {machine: index for index, machine in enumerate(instance.machine_ids)}
    number = {job: index for index, job in enumerate(instance.job_ids)}
    bars, colours, schedule = [], [], result.schedule or []
    first = min((each.start for each in schedule), default=0) * instance.display.clock
    last = max((each.end for each in schedule), default=0) or 1
    for each in schedule:
        top, bottom = row[each.machine] - 0.4, row[each.machine] + 0.4
        bars.append([(each.start, top), (each.end, top), (each.end, bottom), (each.start, bottom)])
        colours.append(_colour(number[each.job], jobs))
        text = _short(each.job)
        if machines <= 40 and (each.end - each.start) * 150 > (last - first) * (len(text) + 0.5):
            middle = (each.start + each.end) / 2
            axes.text(middle, row[each.machine], text, ha="center", va="center", size=8)
    outline = 0.6 if len(bars) <= 1000 else 0
    axes.add_collection(
        PolyCollection(bars, facecolors=colours, edgecolors="white", lw=outline, alpha=0.7)
    )
    for boundary in np.cumsum(instance.machines_per_stage)[:-1]:
        axes.axhline(boundary - 0.5, color="grey", lw=0.6)
    ticks = range(0, machines, 1 + machines // 60)
    stages = [instance.stage_ids[stage] for stage in instance.stage_of]
    axes.set_yticks(
        ticks, [f"{_short(stages[m])} / {_short(instance.machine_ids[m])}" for m in ticks]
    )
    axes.set(
        xlim=(first, last),
        ylim=(machines - 0.5, -0.5),
        xlabel="time",
        ylabel="stage / machine",
    )
    _time_axis(axes, instance)
    if not instance.is_plain:
        _shop_rules(axes, instance, result, row)


def _shop_rules(axes: Axes, shop: Shop, result: Result, row: dict[Id, int]) -> None:
    """Setups and downtime as bars, and each due date as a mark on the job's last machine."""
    setup: dict[str, Any] = {"facecolor": "none", "edgecolor": "black", "hatch": "////", "lw": 0.5}
    down: dict[str, Any] = {"facecolor": "dimgrey"}
    for machine, operations, _ in by_machine(shop, result):
        spans = [(each.start - each.setup, each.setup) for each in operations if each.setup]
        axes.broken_barh(spans, (row[machine] - 0.3, 0.6), **setup)
        spans = [(a, b - a) for a, b in shop.rules.downtime[row[machine]].tolist() if b > a]
        axes.broken_barh(spans, (row[machine] - 0.5, 1), **down)
    lasts = {each.job: each for each in sorted(result.schedule or (), key=lambda each: each.end)}
    for job, due in zip(shop.job_ids, shop.rules.due.tolist(), strict=True):
        if job in lasts and due < math.inf:
            level, end = row[lasts[job].machine] - 0.44, lasts[job].end
            colour = "red" if end > due else "green"
            axes.plot(
                [due, end], [level] * 2, color=colour, lw=0.8, marker="v", markevery=[0], ms=5
            )
    marks = [
        Line2D([], [], color=c, marker="v", label=t)
        for c, t in (("green", "due, in time"), ("red", "due, late"))
    ]
    _legend(axes, [Patch(label="setup", **setup), Patch(label="downtime", **down), *marks])
