"""A Gantt chart of a shop's schedule, with a row for each machine."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from runtime.model.result import Operation, Result
from runtime.model.shop import Shop
from runtime.model.types import Id
from runtime.output.machines import downtimes, last_operations, machine_schedules
from runtime.output.plot.style import BarStyle, add_legend, format_time_axis, pick_colour, shorten

_MAX_LABELLED_MACHINES = 40  # With more rows, a job's id does not fit into its bar.
_MAX_OUTLINED_BARS = 1000
_MAX_TICKS = 60
_CHARACTERS_ACROSS = 150  # About so many fit along the time axis.
_SETUP_STYLE: BarStyle = {"facecolor": "none", "edgecolor": "black", "hatch": "////", "lw": 0.5}
_DOWNTIME_STYLE: BarStyle = {"facecolor": "dimgrey"}


def draw_gantt_chart(axes: Axes, shop: Shop, result: Result) -> None:
    """Draw the operations, and any setups, downtimes and due dates."""
    schedule = result.schedule or []
    row_of = {machine: row for row, machine in enumerate(shop.machine_ids)}
    first = 0.0
    if shop.display.clock:
        first = min((operation.start for operation in schedule), default=0)
    last = max((operation.end for operation in schedule), default=0) or 1

    if len(row_of) <= _MAX_LABELLED_MACHINES:
        _label_operations(axes, schedule, row_of, span=last - first)
    _draw_operations(axes, shop, schedule, row_of)
    _draw_machine_axis(axes, shop)
    axes.set(
        xlim=(first, last), ylim=(len(row_of) - 0.5, -0.5), xlabel="time", ylabel="stage / machine"
    )
    format_time_axis(axes, shop.display)

    if not shop.is_plain:
        _draw_setups_and_downtimes(axes, shop, result)
        _draw_due_dates(axes, shop, result, row_of)
        handles = [
            Patch(label="setup", **_SETUP_STYLE),
            Patch(label="downtime", **_DOWNTIME_STYLE),
            Line2D([], [], color="green", marker="v", label="due, in time"),
            Line2D([], [], color="red", marker="v", label="due, late"),
        ]
        add_legend(axes, handles)


def _label_operations(
    axes: Axes, schedule: list[Operation], row_of: dict[Id, int], span: float
) -> None:
    """Write the job's id into each bar that is wide enough."""
    for operation in schedule:
        text = shorten(operation.job)
        if (operation.end - operation.start) * _CHARACTERS_ACROSS > span * (len(text) + 0.5):
            middle = (operation.start + operation.end) / 2
            axes.text(middle, row_of[operation.machine], text, ha="center", va="center", size=8)


def _draw_operations(
    axes: Axes, shop: Shop, schedule: list[Operation], row_of: dict[Id, int]
) -> None:
    job_number = {job: number for number, job in enumerate(shop.job_ids)}
    bars = []
    colours = []
    for operation in schedule:
        left, right = operation.start, operation.end
        top = row_of[operation.machine] - 0.4
        bottom = row_of[operation.machine] + 0.4
        bars.append([(left, top), (right, top), (right, bottom), (left, bottom)])
        colours.append(pick_colour(job_number[operation.job], len(shop.job_ids)))
    outline = 0.6 if len(bars) <= _MAX_OUTLINED_BARS else 0
    axes.add_collection(
        PolyCollection(bars, facecolors=colours, edgecolors="white", lw=outline, alpha=0.7)
    )


def _draw_machine_axis(axes: Axes, shop: Shop) -> None:
    """Name the machines, and draw a line between the stages."""
    for first_row in np.cumsum(shop.machines_per_stage)[:-1]:
        axes.axhline(first_row - 0.5, color="grey", lw=0.6)
    num_machines = len(shop.machine_ids)
    ticks = range(0, num_machines, 1 + num_machines // _MAX_TICKS)
    stage_ids = [shop.stage_ids[stage] for stage in shop.stage_of]
    labels = [f"{shorten(stage_ids[row])} / {shorten(shop.machine_ids[row])}" for row in ticks]
    axes.set_yticks(ticks, labels)


def _draw_setups_and_downtimes(axes: Axes, shop: Shop, result: Result) -> None:
    for row, schedule in enumerate(machine_schedules(shop, result)):
        setup_bars = [
            (operation.start - operation.setup, operation.setup)
            for operation in schedule.operations
            if operation.setup
        ]
        axes.broken_barh(setup_bars, (row - 0.3, 0.6), **_SETUP_STYLE)
        downtime_bars = [(start, end - start) for start, end in downtimes(shop, row)]
        axes.broken_barh(downtime_bars, (row - 0.5, 1), **_DOWNTIME_STYLE)


def _draw_due_dates(axes: Axes, shop: Shop, result: Result, row_of: dict[Id, int]) -> None:
    """Mark each due date on the job's last machine, with a line to the job's end."""
    last_operation_of = last_operations(result)
    for job, due in zip(shop.job_ids, shop.rules.due.tolist(), strict=True):
        if job in last_operation_of and due < math.inf:
            last = last_operation_of[job]
            y = row_of[last.machine] - 0.44
            colour = "red" if last.end > due else "green"
            axes.plot(
                [due, last.end], [y, y], color=colour, lw=0.8, marker="v", markevery=[0], ms=5
            )
