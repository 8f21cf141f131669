"""Check the columns of coordinates: whole pairs, not swapped, and not degrees under x and y."""

import numpy as np

from runtime.arrays import F64
from runtime.formats.tables.guess.draft import Notes, Use
from runtime.formats.tables.guess.view import View

TOWN_DEGREES = 3.0  # Places within so many degrees of each other could be one day's.


def check(view: View, has_legs: bool, notes: Notes) -> None:
    """Doubt or remark on each place of a view's tasks."""
    for prefix in ("", "pickup_", "delivery_"):
        if pair := _pair(view, f"{prefix}lat", f"{prefix}lon", notes):
            _ask_if_swapped(*pair, prefix, notes)
        if (pair := _pair(view, f"{prefix}x", f"{prefix}y", notes)) and not has_legs:
            _remark_on_degrees(*pair, prefix, notes)


def _pair(view: View, first: str, second: str, notes: Notes) -> tuple[Use, Use] | None:
    """The columns of two fields, if both were guessed. One without the other is a doubt."""
    one, other = view.get(first), view.get(second)
    if one and other:
        return None if one.is_stated else (one, other)
    if lone := one or other:
        lacking = second if one else first
        text = f"Column {lone.title} has no {lacking} beside it"
        notes.doubt(text, f"--column {lacking}=TITLE", lone)
    return None


def _points(one: Use, other: Use) -> F64:
    """The rows that have both numbers [rows, 2]."""
    columns = [use.table.numbers_or_none(use.column, small=True) for use in (one, other)]
    pairs = [pair for pair in zip(*columns, strict=True) if None not in pair]
    return np.array(pairs, float).reshape(-1, 2)


def _ask_if_swapped(lat: Use, lon: Use, prefix: str, notes: Notes) -> None:
    sizes = np.abs(_points(lat, lon))
    if len(sizes) and sizes[:, 1].max() <= 90 < sizes[:, 0].min() <= 180:
        lat.field, lon.field = lon.field, lat.field
        text = f"The latitudes and longitudes of {lat.title} and {lon.title} are swapped"
        notes.doubt(text, _options(lon, lat, prefix), lat)


def _remark_on_degrees(x: Use, y: Use, prefix: str, notes: Notes) -> None:
    points = _points(x, y)
    if len(points) < 2 or not (points % 1).any():
        return
    size = np.abs(points).max(0)
    is_on_the_globe = size.max() <= 180 and size.min() <= 90
    if is_on_the_globe and np.ptp(points, axis=0).max() < TOWN_DEGREES < size.max():
        lon, lat = (x, y) if size[1] <= 90 else (y, x)
        notes.remark(
            f"{x.title} and {y.title} look like degrees, but are planned as a plane. "
            f"If they are degrees, add {_options(lat, lon, prefix)}"
        )


def _options(lat: Use, lon: Use, prefix: str) -> str:
    return f"{lon.option(f'{prefix}lon')} {lat.option(f'{prefix}lat')}"
