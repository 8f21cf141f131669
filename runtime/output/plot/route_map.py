"""A map of a fleet's routes, with its depots and unassigned tasks."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from runtime.arrays import Array
from runtime.model.fleet import Fleet
from runtime.model.result import Result, Route, Visit
from runtime.model.types import Id
from runtime.model.visits import Streets, route_locations
from runtime.output.plot.style import Colour, add_legend, pick_colour, shorten
from runtime.output.visits import base_locations, estimate_points, unassigned_locations
from runtime.output.wording import Formatter, format_number

MAX_LABELS = 40  # With more calls than this, a map has neither names nor arrows.
MAX_ROUTES_IN_LEGEND = 12
LABEL_SIZE = np.array([0.1, 0.02])  # Width and height, as shares of the map.
_MAX_LATITUDE = 85  # Nearer to a pole, the map is stretched no further.
_CALL_MARKERS = {"stop": "o", "pickup": "^", "delivery": "v"}


class _MapRoute(NamedTuple):
    """A route that is used, with N visits, as it is drawn."""

    vehicle: Id
    visits: list[Visit]
    cost: float | None
    path: list[int]  # [N + 1] the location of the start and of each visit
    xy: Array  # [N + 1, 2]
    street_line: list[list[float]] | None
    colour: Colour


class _Label(NamedTuple):
    text: str
    xy: Array  # [2]


def draw_route_map(axes: Axes, fleet: Fleet, result: Result, streets: Streets | None) -> None:
    """Draw the routes along the `streets`, or else as straight lines."""
    if not fleet.data.num_locations:
        return
    points = _set_up_axes(axes, fleet)
    routes = _map_routes(fleet, result.routes or [], points, streets)
    call_kinds = _call_kinds(routes)
    num_calls = len(call_kinds)
    scale = float(np.clip(10 / math.sqrt(num_calls + 1), 0.35, 1.2))  # Of lines and markers.

    labels = []
    for route in routes:
        _draw_line(axes, route, scale)
        _draw_calls(axes, route, scale)
        if num_calls <= MAX_LABELS:
            _draw_arrows(axes, route)
            labels += _call_labels(route)

    unassigned_xy = points[unassigned_locations(fleet, result)]
    if num_calls + len(unassigned_xy) <= MAX_LABELS:
        for task, xy in zip(result.unassigned or (), unassigned_xy, strict=True):
            labels.append(_Label(shorten(task.id), xy))
    _draw_labels(axes, labels, extent=float(np.ptp(points, axis=0).max()))

    handles = _route_handles(fleet, result, routes)
    handles += _draw_bases(axes, points[base_locations(fleet)], scale)
    handles += _draw_unassigned(axes, unassigned_xy, scale)
    for kind in sorted(set(call_kinds)):
        handles.append(Line2D([], [], ls="", marker=_CALL_MARKERS[kind], color="grey", label=kind))
    add_legend(axes, handles)


def _set_up_axes(axes: Axes, fleet: Fleet) -> Array:
    """Fit the axes to the fleet's kind of coordinates, and give the points [P, 2] to draw at."""
    places = fleet.data.places
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(useOffset=False)
    if places.points is None:
        axes.set(xticks=[], yticks=[], xlabel="Places are estimated from the distances")
        return estimate_points(fleet)
    if places.geographic:
        latitude = math.radians(min(_MAX_LATITUDE, abs(places.points[:, 1].mean())))
        axes.set_aspect(1 / math.cos(latitude), "datalim")
        axes.set(xlabel="longitude", ylabel="latitude")
    return places.points


def _map_routes(
    fleet: Fleet, routes: list[Route], points: Array, streets: Streets | None
) -> list[_MapRoute]:
    every_route = zip(routes, route_locations(fleet, routes), strict=True)
    used = [(route, path) for route, path in every_route if route.stops]
    street_lines = [line for line in streets or () if line]  # An idle vehicle's is empty.
    map_routes = []
    for index, (route, path) in enumerate(used):
        street_line = street_lines[index] if street_lines else None
        colour = pick_colour(index, len(used))
        map_routes.append(
            _MapRoute(
                route.vehicle, route.stops, route.cost, path, points[path], street_line, colour
            )
        )
    return map_routes


def _call_kinds(routes: list[_MapRoute]) -> list[str]:
    """The kind of every visit that is a call."""
    visits = [visit for route in routes for visit in route.visits]
    return [visit.kind for visit in visits if visit.kind in _CALL_MARKERS]


def _draw_line(axes: Axes, route: _MapRoute, scale: float) -> None:
    if route.street_line is not None:
        line = np.array(route.street_line)
    else:
        # Legs to and from the start are only faint: at a depot there are very many of them.
        axes.plot(*route.xy.T, color=route.colour, lw=scale, alpha=0.5 * scale, zorder=1)
        is_at_start = np.array(route.path) == route.path[0]
        line = np.where(is_at_start[:, None], np.nan, route.xy)
    axes.plot(*line.T, color=route.colour, lw=0.5 + 1.3 * scale)


def _draw_calls(axes: Axes, route: _MapRoute, scale: float) -> None:
    for kind, marker in _CALL_MARKERS.items():
        rows = [row for row, visit in enumerate(route.visits, 1) if visit.kind == kind]
        if rows:
            axes.plot(*route.xy[rows].T, marker, color=route.colour, ms=6.5 * scale, zorder=3)


def _draw_arrows(axes: Axes, route: _MapRoute) -> None:
    """Show the direction in the middle of each leg, if legs are straight lines."""
    for visit, origin, target in zip(route.visits, route.xy[:-1], route.xy[1:], strict=True):
        if visit.kind == "break":
            continue
        tail = (origin + target) / 2
        tip = 0.45 * origin + 0.55 * target
        arrow = {"arrowstyle": "->", "color": route.colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tip, tail, arrowprops=arrow, visible=route.street_line is None)


def _call_labels(route: _MapRoute) -> list[_Label]:
    visits = zip(route.visits, route.xy[1:], strict=True)
    return [_Label(shorten(visit.id), xy) for visit, xy in visits if visit.kind in _CALL_MARKERS]


def _draw_labels(axes: Axes, labels: list[_Label], extent: float) -> None:
    """Write each label beside its place, unless another is already about there."""
    taken: list[Array] = []
    for text, xy in labels:
        overlaps = any((np.abs(xy - other) <= extent * LABEL_SIZE).all() for other in taken)
        if not overlaps:
            axes.annotate(text, tuple(xy), (5, 5), textcoords="offset points", size=8)
            taken.append(xy)


def _draw_bases(axes: Axes, xy: Array, scale: float) -> list[Line2D]:
    size = 9 if len(xy) == 1 else 7 * scale
    return axes.plot(*xy.T, "ks", ms=size, zorder=4, label="start, end or depot")


def _draw_unassigned(axes: Axes, xy: Array, scale: float) -> list[Line2D]:
    if not len(xy):
        return []
    return axes.plot(*xy.T, "rx", ms=8 * scale, mew=2, zorder=5, label="left out")


def _route_handles(fleet: Fleet, result: Result, routes: list[_MapRoute]) -> list[Line2D]:
    """The legend's entry for each route, with its cost or its finish; none if they are many."""
    if len(routes) > MAX_ROUTES_IN_LEGEND:
        return []
    formatter = Formatter(fleet)
    handles = []
    for route in routes:
        if result.objective == "cost":
            outcome = f"cost {format_number(route.cost or 0)}"
        else:
            last = route.visits[-1]
            outcome = f"done at {formatter.time(last.departure or last.arrival)}"
        label = f" {shorten(route.vehicle)}: {outcome}"
        handles.append(Line2D([], [], color=route.colour, label=label))
    return handles
