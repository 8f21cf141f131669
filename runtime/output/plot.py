"""Route maps and Gantt charts. Marks shrink and labels go as an instance grows."""

import io
import math
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from runtime.arrays import Array
from runtime.model.result import Result
from runtime.output.terminal import figure, printable
from runtime.problems import PROBLEMS, Instance, RoutingInstance
from runtime.problems.ffsp.instance import FfspInstance

MOST_LABELS = 40  # Calls that are named on a map.
LABEL_ROOM = np.array([0.1, 0.02])  # Width and height, as shares of the map.
MOST_IN_LEGEND = 12
_MARKERS = {"stop": "o", "pickup": "^", "delivery": "v"}


def picture(instance: Instance, result: Result) -> bytes:
    """A PNG of the plan."""
    # An id with a dollar sign is no formula, and one in a script that the font lacks no fault.
    with (
        matplotlib.rc_context({"text.parse_math": False}),
        warnings.catch_warnings(action="ignore"),
    ):
        page = Figure(figsize=(10, 7), layout="constrained")
        axes = page.subplots()
        if isinstance(instance, FfspInstance):
            _gantt(page, axes, instance, result)
        else:
            _map(page, axes, instance, result)
        objective = PROBLEMS[result.problem].objective
        page.suptitle(f"{_short(result.name, 50)}: {objective} {figure(result.cost)}")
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


def _points(axes: Axes, instance: RoutingInstance) -> Array:
    """Coordinates [P, 2] to draw at, with the axes set up to match."""
    places = instance.places
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(useOffset=False)
    if places.points is None:
        axes.set(xticks=[], yticks=[], xlabel="Places are estimated from the distances")
        return places.scaled().xy
    if places.geographic:
        latitude = math.radians(min(85, abs(places.points[:, 1].mean())))
        axes.set_aspect(1 / math.cos(latitude), "datalim")
        axes.set(xlabel="longitude", ylabel="latitude")
    return places.points


def _map(page: Figure, axes: Axes, instance: RoutingInstance, result: Result) -> None:
    routes, points = result.routes or [], _points(axes, instance)
    calls = sum(visit.id is not None for route in routes for visit in route.stops)
    scale = float(np.clip(10 / math.sqrt(calls + 1), 0.35, 1.2))
    legend, names, paths = [], [], instance.paths(routes)
    for index, (route, path) in enumerate(zip(routes, paths, strict=True)):
        colour, xy = _colour(index, len(routes)), points[path]
        # Legs to and from the start are faint: at a depot there are very many of them.
        at_start = np.array(path) == path[0]
        axes.plot(*xy.T, color=colour, lw=scale, alpha=0.5 * scale, zorder=1)
        axes.plot(*np.where(at_start[:, None], np.nan, xy).T, color=colour, lw=0.5 + 1.3 * scale)
        for kind, marker in _MARKERS.items():
            if own := [n for n, visit in enumerate(route.stops, 1) if visit.kind == kind]:
                axes.plot(*xy[own].T, marker, color=colour, ms=6.5 * scale, zorder=3)
        for visit, origin, target in zip(route.stops, xy, xy[1:], strict=False):
            if calls <= MOST_LABELS:
                arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
                axes.annotate(
                    "", 0.45 * origin + 0.55 * target, (origin + target) / 2, arrowprops=arrow
                )
                if visit.id is not None:
                    names.append((_short(visit.id), target))
        finish = f"done at {figure(route.stops[-1].arrival)}" if route.stops else "not needed"
        legend.append(Line2D([], [], color=colour, label=f" {_short(route.vehicle)}: {finish}"))
    _name_places(axes, names, float(np.ptp(points, axis=0).max()))
    starts = points[sorted({path[0] for path in paths})]
    size = 9 if len(starts) == 1 else 7 * scale
    marks = axes.plot(*starts.T, "ks", ms=size, zorder=4, label="start")
    kinds = sorted({visit.kind for route in routes for visit in route.stops} & _MARKERS.keys())
    marks += [Line2D([], [], ls="", marker=_MARKERS[k], color="grey", label=k) for k in kinds]
    shown = legend if len(legend) <= MOST_IN_LEGEND else []
    page.legend(handles=[*shown, *marks], loc="outside right center", frameon=False)


def _name_places(axes: Axes, names: list[tuple[str, Array]], extent: float) -> None:
    """Write each name beside its place, unless another is already about there."""
    written: list[Array] = []
    for name, place in names:
        if not any((np.abs(place - other) <= extent * LABEL_ROOM).all() for other in written):
            axes.annotate(name, tuple(place), (5, 5), textcoords="offset points", size=8)
            written.append(place)


def _gantt(page: Figure, axes: Axes, instance: FfspInstance, result: Result) -> None:
    machines, jobs, _ = instance.shape
    page.set_size_inches(12, min(14, 1.8 + 0.4 * machines))
    row = {machine: index for index, machine in enumerate(instance.machine_ids)}
    number = {job: index for index, job in enumerate(instance.job_ids)}
    bars, colours = [], []
    for each in result.schedule or ():
        top, bottom = row[each.machine] - 0.4, row[each.machine] + 0.4
        bars.append([(each.start, top), (each.end, top), (each.end, bottom), (each.start, bottom)])
        colours.append(_colour(number[each.job], jobs))
        text = _short(each.job)
        if machines <= 40 and (each.end - each.start) * 150 > result.cost * (len(text) + 0.5):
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
        xlim=(0, result.cost or 1),
        ylim=(machines - 0.5, -0.5),
        xlabel="time",
        ylabel="stage / machine",
    )
