"""Turn loose dicts into the structs of `schema`, with errors that name the item and the field."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

import msgspec
import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.settings import Constraints, constraint_named, suggestion
from runtime.limits import check_count

S = TypeVar("S", bound=msgspec.Struct)

_PLAIN_WORDS = {
    "`float | null`": "a number",
    "`float`": "a number",
    "`int | str | null`": "text or a whole number",
    "`int | str`": "text or a whole number",
    "`array`": "a list",
    "`object`": "an object",
    "`str | null`": "text",
}


@cache
def _fields(kind: type[msgspec.Struct]) -> dict[str, Any]:
    return {field.encode_name: field.type for field in msgspec.structs.fields(kind)}


def known_fields(given: Any, known: Any, label: str, constraints: Constraints) -> dict[str, Any]:
    """The entries of `given` that are `known`. Any other is a constraint, or a mistake."""
    if not isinstance(given, Mapping):
        raise InputError(f"{label} must be an object, found {reprlib.repr(given)}")
    for name in [name for name in given if name not in known]:
        if not (constraint := constraint_named(str(name))):
            raise InputError(f"{label}: unknown field {name!r}{suggestion(str(name), known)}")
        if plain(given[name]) not in (None, []):
            constraints.note(constraint, f"{name!r} of {label}")
    return {name: value for name, value in given.items() if name in known}


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [each.tolist() if isinstance(each, np.generic) else each for each in value]
    return value


def convert(given: Any, kind: type[S], label: str, constraints: Constraints) -> S:
    types, values = _fields(kind), {}
    for name, value in known_fields(given, _fields(kind), label, constraints).items():
        if isinstance(types[name], type) and issubclass(types[name], msgspec.Struct):
            values[name] = convert(value, types[name], f"the {name} of {label}", constraints)
        elif name == "times" and isinstance(value, Mapping):
            values[name] = {
                str(machine): typed(time, float | None, f"{label} on machine {machine!r}", "time")
                for machine, time in value.items()
            }
        else:
            values[name] = typed(value, types[name], label, name)
    try:
        return kind(**values)
    except TypeError:
        missing = next(
            f.name for f in msgspec.structs.fields(kind) if f.required and f.name not in values
        )
        raise InputError(f"{label}: {missing!r} is missing") from None


def typed(value: Any, kind: Any, label: str, field: str) -> Any:
    value = plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        hint = ". Leave it out for no limit" if field == "capacity" and value > 0 else ""
        raise InputError(f"{label}: {field} must be a finite number, found {value}{hint}")
    try:
        return msgspec.convert(value, kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        expected = str(error).removeprefix("Expected ").partition(", got")[0]
        cause = f"must be {_PLAIN_WORDS[expected]}" if expected in _PLAIN_WORDS else "is not valid"
        raise InputError(f"{label}: {field} {cause}, found {reprlib.repr(value)}") from None


def items(document: Mapping[str, Any], field: str) -> Sequence[Any]:
    """One of the document's lists, if it is there and within the limits."""
    if field not in document:
        raise InputError(f"{field!r} is missing")
    listed = document[field]
    if not isinstance(listed, list | tuple):
        raise InputError(f"{field!r} must be a list, found {reprlib.repr(listed)}")
    check_count("machines" if field == "stages" else field, len(listed))
    return listed


def id_of(item: Any, index: int) -> Any:
    given = plain(item.get("id")) if isinstance(item, Mapping) else None
    return index + 1 if given is None else given


def matrix(rows: Any, size: int, field: str = "distances") -> F64:
    """A square table of numbers [size, size]."""
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf":
        return rows.astype(np.float64)
    rows = plain(rows)
    if not isinstance(rows, list) or len(rows) != size:
        found = len(rows) if isinstance(rows, list) else reprlib.repr(rows)
        raise InputError(f"{field} must have {size} rows, one for each place; found {found}")
    table = np.empty((size, size))
    for index, given in enumerate(rows):
        row = plain(given)
        if not isinstance(row, list) or len(row) != size:
            found = len(row) if isinstance(row, list) else reprlib.repr(row)
            raise InputError(f"{field}: row {index + 1} must have {size} entries, found {found}")
        try:
            table[index] = msgspec.convert(row, list[float])
        except msgspec.ValidationError:
            for column, value in enumerate(row):
                typed(value, float, field, f"row {index + 1}, column {column + 1}")
    return table
