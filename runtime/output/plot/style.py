"""What the charts share: colours, short labels, the legend and the time axis."""

from collections.abc import Sequence
from typing import TypedDict

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from runtime.model.display import DisplayMetadata
from runtime.output.wording import printable

Colour = tuple[float, float, float, float]  # Red, green, blue and alpha.

_NUM_DISTINCT_COLOURS = 10
_GOLDEN_RATIO = 0.618  # Steps of this size along a colour map keep neighbours apart.
_CLOCK_STEPS = (15, 30, 60, 120, 360, 720)  # Minutes between ticks.
_MAX_CLOCK_TICKS = 9
_MINUTES_PER_DAY = 1440


class BarStyle(TypedDict, total=False):
    """Matplotlib's keywords for how a bar is painted."""

    facecolor: str | Colour
    edgecolor: str | Colour
    hatch: str
    alpha: float
    lw: float


def shorten(text: object, max_length: int = 20) -> str:
    """Make a user's text printable, and cut it off with an ellipsis if it is too long."""
    label = printable(text)
    if len(label) <= max_length:
        return label
    return label[: max_length - 1] + "\u2026"


def pick_colour(index: int, num_colours: int) -> Colour:
    """Choose the colour of one of so many routes or jobs."""
    if num_colours <= _NUM_DISTINCT_COLOURS:
        return matplotlib.colormaps["tab10"](index)
    return matplotlib.colormaps["turbo"](0.05 + 0.9 * (index * _GOLDEN_RATIO % 1))


def add_legend(axes: Axes, handles: Sequence[Artist]) -> None:
    """Put a legend to the right of a chart."""
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1.01, 0.5), frameon=False)


def format_time_axis(axes: Axes, display: DisplayMetadata) -> None:
    """Label the x axis with plain numbers, or with clock times if the user's file had those."""
    axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    if display.clock:
        span = float(np.ptp(axes.get_xlim()))
        axes.xaxis.set_major_locator(MultipleLocator(_clock_step(span)))
        axes.xaxis.set_major_formatter(lambda time, _: display.moment(max(0, time)))


def _clock_step(span: float) -> float:
    """The minutes between ticks: a round part of a day, or else a day for about every week."""
    for step in _CLOCK_STEPS:
        if span / step < _MAX_CLOCK_TICKS:
            return step
    return _MINUTES_PER_DAY * (1 + span // 10_000)
