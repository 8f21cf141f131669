"""Check the columns of coordinates: whole pairs, not swapped, and not degrees under x and y."""

from collections.abc import Sequence

import numpy as np

from runtime.arrays import F64
from runtime.formats.tables.guess.draft import Draft, Notes, Use
from runtime.formats.tables.guess.view import View

TOWN_DEGREES = 3.0  # Places within so many degrees of each other could be one day's.
SLOWEST_KMH = 5.0  # A lower speed is more likely that of a plane.
_PREFIXES = ("", "pickup_", "delivery_", "end_")


def check(view: View, notes: Notes) -> None:
    """Doubt each place of a view's tasks that is half missing, or swapped."""
    for prefix in _PREFIXES:
        if pair := _pair(view, f"{prefix}lat", f"{prefix}lon", notes):
            _ask_if_swapped(*pair, prefix, notes)
        _pair(view, f"{prefix}x", f"{prefix}y", notes)


def settle_planes(drafts: Sequence[Draft], notes: Notes) -> None:
    """Degrees under x and y make a speed meaningless. Read them as degrees if it is plain how."""
    pairs = [
        (prefix, x, y)
        for draft in drafts
        for prefix in _PREFIXES
        if (x := draft.get(f"{prefix}x")) and (y := draft.get(f"{prefix}y"))
    ]
    has_legs = any(draft.role in ("square", "legs") for draft in drafts)
    if not pairs or has_legs or any(x.is_stated for _, x, _ in pairs):
        return
    sizes = np.abs(np.concatenate([_points(x, y) for _, x, y in pairs]))
    if len(sizes) < 2 or not _look_like_degrees(sizes):
        return
    if sizes[:, 1].max() > 90:
        pairs = [(prefix, y, x) for prefix, x, y in pairs]

    _, first, second = pairs[0]
    text = f"{first.title} and {second.title} look like degrees"
    options = " ".join(dict.fromkeys(_options(lat, lon, prefix) for prefix, lon, lat in pairs))
    if not _has_road_speed(drafts, notes):
        notes.remark(f"{text}, but are planned as a plane. If they are degrees, add {options}")
    elif sizes.max() <= 90:
        text += f". Is {first.title} the longitude? For a plane, add {first.option('x')}"
        notes.doubt(text, f"if so: {options}", first)
    else:
        notes.remark(f"{text}, and are read so, with {first.title} as the longitude")
        for prefix, lon, lat in pairs:
            lon.field, lat.field = f"{prefix}lon", f"{prefix}lat"


def _has_road_speed(drafts: Sequence[Draft], notes: Notes) -> bool:
    speeds = [notes.options.speed]
    for use in (use for draft in drafts for use in draft.all("speed")):
        speeds += use.table.numbers_or_none(use.column)
    return any(speed and speed >= SLOWEST_KMH for speed in speeds)


def _look_like_degrees(sizes: F64) -> bool:
    """`sizes` are the coordinates without their signs [places, 2]."""
    least, most = sizes.min(0), sizes.max(0)
    if most.max() > 180 or most.min() > 90 or not (sizes % 1).any():
        return False
    is_a_town = (most - least).max() < TOWN_DEGREES < most.max()
    return bool(is_a_town or least.max() > 90)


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


def _options(lat: Use, lon: Use, prefix: str) -> str:
    return f"{lon.option(f'{prefix}lon')} {lat.option(f'{prefix}lat')}"
