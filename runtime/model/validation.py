"""Checks that every kind of instance makes on its own data. Messages name the item."""

from collections.abc import Callable, Sequence

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model.types import Id, TimeWindows, Window

Label = Callable[..., str]  # Names the item at an index into an array, for a message.


def default_ids(count: int) -> Sequence[Id]:
    """The ids of items that state none: their positions, from 1."""
    return range(1, count + 1)


def ids_or_positions(stated: Sequence[Id | None]) -> list[Id]:
    """Each item's own id, or its position from 1 where it states none."""
    return [position if id_ is None else id_ for position, id_ in enumerate(stated, 1)]


def item_labels(kind: str, ids: Sequence[Id]) -> Label:
    """Make a `Label` that names an array's row, such as "stop 'a'"."""
    return lambda index, *_: f"{kind} {ids[index]!r}"


def check_ids(kind: str, ids: Sequence[Id], *, required: bool = False) -> None:
    """Refuse repeated ids and broken text. If items are `required`, refuse none at all too."""
    if required and not ids:
        raise InputError(f"there is no {kind}; at least one is needed")
    if isinstance(ids, range):
        return
    seen: set[str] = set()
    for text in map(str, ids):  # As text, because 1 and "1" are one id in a CSV or a JSON key.
        if text in seen:
            raise InputError(f"{kind} id {text!r} is repeated")
        if text.encode(errors="replace").decode() != text:
            raise InputError(f"{kind} id {text!r} is not valid Unicode")
        seen.add(text)


def check_numbers(label: Label, field: str, values: F64, *, least: float = 0.0) -> None:
    """Refuse NaN, values under `least`, and those that are too large."""
    if values.size == 0 or (values.min() >= least and values.max() <= MAX_NUMBER):
        return
    is_valid = (values >= least) & (values <= MAX_NUMBER)
    index = tuple(np.argwhere(~is_valid)[0].tolist())
    value = values[index]
    message = f"{label(*index)}: {field} {_requirement(value, least)}, found {value:g}"
    if value == np.inf and field.startswith(("capacity", "max_")):
        message += ". Leave it out for no limit"
    raise InputError(message)


def checked_array(label: Label, field: str, values: Sequence[float]) -> F64:
    """Make an array of one field of some items, and check it."""
    array = np.array(values, float)
    check_numbers(label, field, array)
    return array


def _requirement(value: float, least: float) -> str:
    """Say what a value that `check_numbers` refuses should have been."""
    if not np.isfinite(value):
        return "must be a finite number"
    if abs(value) > MAX_NUMBER:
        return f"is past the limit of {MAX_NUMBER:g}"
    if least <= 0:
        return "must not be negative"
    return "must be above 0" if value <= 0 else f"must be at least {least:g}"


def check_number(item: str, field: str, value: float, least: float = 0.0) -> None:
    """Refuse one value of an `item`, as `check_numbers` would."""
    if least <= value <= MAX_NUMBER:
        return
    if type(value) is int:  # It may be too large for a float.
        value = max(-2 * MAX_NUMBER, min(value, 2 * MAX_NUMBER))
    check_numbers(lambda _: item, field, np.array([value], float), least=least)


def merge_windows(windows: Sequence[Window], item: str, field: str = "a window") -> TimeWindows:
    """Check an item's time windows, sort them, and join those that overlap."""
    merged: list[tuple[float, float]] = []
    for opens, closes in sorted(windows):
        check_number(item, field, opens)
        check_number(item, field, closes)
        if opens > closes:
            raise InputError(
                f"{item}: {field} closes at {closes:.12g}, before it opens at {opens:.12g}"
            )
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(closes, merged[-1][1])
        else:
            merged.append((opens, closes))
    return tuple(merged)


def load_limit(capacity: F64) -> F64:
    """Add room for rounding to a capacity, so that 0.1 + 0.2 fits in 0.3."""
    return capacity + np.minimum(capacity * 1e-9, 5e-10)


def check_loads(label: Label, field: str, loads: F64, capacity: F64) -> None:
    """Refuse any of `loads` [T] that is above every `capacity` [M]."""
    if loads.size and loads.max() > load_limit(capacity).max():
        index = int(loads.argmax())
        raise InputError(
            f"{label(index)}: {field} {loads[index]:.12g} is above every vehicle's capacity "
            f"(the largest is {capacity.max():.12g})"
        )
