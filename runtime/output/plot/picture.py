"""Lay out the picture of a plan: a Gantt chart, or a route map and perhaps a timeline."""

import io
import warnings

import matplotlib
from matplotlib.figure import Figure

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, describe_objective
from runtime.model.result import Result
from runtime.model.rules import depends_on_the_clock
from runtime.model.shop import Shop
from runtime.model.visits import Streets
from runtime.output.plot.gantt import draw_gantt_chart
from runtime.output.plot.route_map import draw_route_map
from runtime.output.plot.style import shorten
from runtime.output.plot.timeline import draw_timeline
from runtime.output.wording import Formatter

_MAP_HEIGHT = 7  # Sizes are in inches.
_MAX_TIMELINE_HEIGHT = 9
_MAX_GANTT_HEIGHT = 14
_MAX_TITLE_LENGTH = 50


def plan_png(instance: Instance, result: Result, streets: Streets | None = None) -> bytes:
    """Draw a plan as a PNG file."""
    # An id with a dollar sign is no formula, and one in a script that the font lacks no fault.
    with (
        matplotlib.rc_context({"text.parse_math": False}),
        warnings.catch_warnings(action="ignore"),
    ):
        figure = Figure(figsize=(10, _MAP_HEIGHT), layout="constrained")
        if isinstance(instance, Shop):
            _draw_shop(figure, instance, result)
        else:
            _draw_fleet(figure, instance, result, streets)

        name = shorten(result.name, _MAX_TITLE_LENGTH)
        objective = describe_objective(result.problem, result.objective)
        figure.suptitle(f"{name}: {objective} {Formatter(instance).cost(result.cost)}")
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=110)
    return file.getvalue()


def _draw_shop(figure: Figure, shop: Shop, result: Result) -> None:
    axes = figure.subplots()
    figure.set_size_inches(12, min(_MAX_GANTT_HEIGHT, 1.8 + 0.4 * len(shop.machine_ids)))
    draw_gantt_chart(axes, shop, result)


def _draw_fleet(figure: Figure, fleet: Fleet, result: Result, streets: Streets | None) -> None:
    if not depends_on_the_clock(fleet.data):
        draw_route_map(figure.subplots(), fleet, result, streets)
        return

    routes = result.routes or []
    num_used = sum(1 for route in routes if route.stops)
    timeline_height = min(_MAX_TIMELINE_HEIGHT, 1.2 + 0.35 * num_used)
    figure.set_size_inches(11, _MAP_HEIGHT + timeline_height)
    map_axes, timeline_axes = figure.subplots(2, height_ratios=(_MAP_HEIGHT, timeline_height))
    draw_route_map(map_axes, fleet, result, streets)
    draw_timeline(timeline_axes, fleet, routes)
