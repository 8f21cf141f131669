"""Checks that every kind of instance makes on its own data. Messages name the item."""

from collections.abc import Callable, Sequence

import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model.types import Id

Label = Callable[..., str]  # From an index into an array to the item's name.


def default_ids(count: int) -> Sequence[Id]:
    """The default ids."""
    return range(1, count + 1)


def item_labels(kind: str, ids: Sequence[Id]) -> Label:
    return lambda index, *_: f"{kind} {ids[index]!r}"


def check_ids(kind: str, ids: Sequence[Id], *, required: bool = False) -> None:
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
    index = tuple(np.argwhere(~((values >= least) & (values <= MAX_NUMBER)))[0].tolist())
    value = values[index]
    if not np.isfinite(value):
        rule = "must be a finite number"
    elif abs(value) > MAX_NUMBER:
        rule = f"is past the limit of {MAX_NUMBER:g}"
    elif least > 0:
        rule = "must be above 0" if value <= 0 else f"must be at least {least:g}"
    else:
        rule = "must not be negative"
    unlimited = value == np.inf and field.startswith(("capacity", "max_"))
    hint = ". Leave it out for no limit" * bool(unlimited)
    raise InputError(f"{label(*index)}: {field} {rule}, found {value:g}{hint}")


def load_limit(capacity: F64) -> F64:
    """Capacity plus rounding room, so that 0.1 + 0.2 fits in 0.3."""
    return capacity + np.minimum(capacity * 1e-9, 5e-10)


def check_loads(label: Label, field: str, loads: F64, capacity: F64) -> None:
    """Refuse a load that no vehicle can carry."""
    if loads.size and loads.max() > load_limit(capacity).max():
        index = int(loads.argmax())
        raise InputError(
            f"{label(index)}: {field} {loads[index]:.12g} is above every vehicle's capacity "
            f"(the largest is {capacity.max():.12g})"
        )
