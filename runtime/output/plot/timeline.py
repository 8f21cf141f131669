"""A timeline of a fleet's routes, with a row of bars for each vehicle that is used."""

from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from runtime.model.fleet import Fleet
from runtime.model.result import Route
from runtime.model.types import TimeWindows
from runtime.output.plot.style import (
    BarStyle,
    Colour,
    add_legend,
    format_time_axis,
    pick_colour,
    shorten,
)
from runtime.output.visits import activity_at, visit_windows, waiting_time

_MAX_TICKS = 50
_NUM_WINDOW_LEVELS = 4  # Windows take turns at so many heights, to tell overlapping ones apart.


class _Activity(NamedTuple):
    """How the bars of one activity look. The vehicle's colour fills in what `style` leaves open."""

    label: str
    height: float
    style: BarStyle


class _Bar(NamedTuple):
    start: float
    length: float


_ACTIVITIES = {
    "driving": _Activity("driving", 0.2, {"alpha": 0.35, "lw": 0}),
    "waiting": _Activity("waiting", 0.2, {"facecolor": "none", "hatch": "////"}),
    "service": _Activity("service", 0.5, {}),
    "break": _Activity("break", 0.5, {"facecolor": "gold", "edgecolor": "black"}),
    "depot": _Activity("reload", 0.5, {"facecolor": "black", "edgecolor": "black"}),
}


def draw_timeline(axes: Axes, fleet: Fleet, routes: list[Route]) -> None:
    """Draw what each vehicle does when. A thin line under a call is the window that it meets."""
    every_route = zip(routes, visit_windows(fleet, routes), strict=True)
    used = [(route, windows) for route, windows in every_route if route.stops]
    vehicle_labels = []
    for row, (route, windows) in enumerate(used):
        colour = pick_colour(row, len(used))
        _draw_activities(axes, route, row, colour)
        _draw_windows(axes, route, windows, row, colour)
        vehicle_labels.append(shorten(route.vehicle))

    ticks = range(0, len(used), 1 + len(used) // _MAX_TICKS)
    axes.set_yticks(ticks, [vehicle_labels[row] for row in ticks])
    axes.set(ylim=(max(1, len(used)) - 0.4, -0.5), xlabel="time", ylabel="vehicle")
    format_time_axis(axes, fleet.display)

    handles: list[Artist] = []
    for activity in _ACTIVITIES.values():
        style: BarStyle = {"facecolor": "grey", "edgecolor": "grey", **activity.style}
        handles.append(Patch(label=activity.label, **style))
    handles.append(Line2D([], [], color="grey", lw=0.7, label="window"))
    add_legend(axes, handles)


def _bars_by_activity(route: Route) -> dict[str, list[_Bar]]:
    bars: dict[str, list[_Bar]] = {name: [] for name in _ACTIVITIES}
    last_departure = route.departure or 0.0
    for visit in route.stops:
        start = visit.start or 0.0
        departure = visit.departure or 0.0
        bars["driving"].append(_Bar(last_departure, visit.arrival - last_departure))
        bars["waiting"].append(_Bar(visit.arrival, waiting_time(visit)))
        bars[activity_at(visit)].append(_Bar(start, departure - start))
        last_departure = departure
    return bars


def _draw_activities(axes: Axes, route: Route, row: int, colour: Colour) -> None:
    for name, bars in _bars_by_activity(route).items():
        activity = _ACTIVITIES[name]
        if name != "service":  # A call that takes no time still shows, by its outline.
            bars = [bar for bar in bars if bar.length]
        style: BarStyle = {"facecolor": colour, "edgecolor": colour, "lw": 0.6, **activity.style}
        axes.broken_barh(bars, (row - activity.height / 2, activity.height), **style)


def _draw_windows(
    axes: Axes, route: Route, route_windows: list[TimeWindows], row: int, colour: Colour
) -> None:
    lines = []
    for position, (visit, windows) in enumerate(zip(route.stops, route_windows, strict=True)):
        start = visit.start or 0.0
        y = row + 0.3 + 0.06 * (position % _NUM_WINDOW_LEVELS)
        for opens, closes in windows:
            if opens <= start and (start <= closes or visit.late):
                lines.append([(opens, y), (closes, y)])
    axes.add_collection(LineCollection(lines, colors=[colour], lw=0.7, alpha=0.7), autolim=False)
