"""Turn loose dicts and lists into typed parts, with errors that name the item and the field."""

import math
import reprlib
import typing
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

import msgspec
import numpy as np

from runtime.arrays import F64
from runtime.errors import InputError, suggestion
from runtime.limits import check_count

S = TypeVar("S", bound=msgspec.Struct)

_PLAIN_WORDS = {
    "float": "a number",
    "float | array": "a number, or a list with one for each kind of load",
    "int": "a whole number",
    "int | str": "text or a whole number",
    "int | str | object": "a depot's id, a place or null",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "str": "text",
}
_SHAPES = {
    "windows": "a list of [from, to], such as [[540, 600]]",
    "time_windows": "a list of [from, to], such as [[540, 600]]",
    "time_window": "[from, to], such as [480, 1020]",
    "downtime": "a list of [from, to], such as [[480, 540]]",
    "setup": 'a number, or times by two families, such as {"red": {"blue": 5}}',
    "shift": "[from, to], such as [480, 1020]",
}


@cache
def field_types(kind: type[msgspec.Struct]) -> dict[str, Any]:
    """The type of each field, by its name in JSON."""
    return {field.encode_name: field.type for field in msgspec.structs.fields(kind)}


@cache
def struct_type_in(annotation: Any) -> type[msgspec.Struct] | None:
    """The struct that a field may hold, alone or in a list."""
    options = (annotation, *typing.get_args(annotation))
    return next((o for o in options if isinstance(o, type) and issubclass(o, msgspec.Struct)), None)


def to_python(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [
            to_python(each) if isinstance(each, np.generic | np.ndarray) else each for each in value
        ]
    return value


def item_id(item: object, index: int) -> Any:
    """The id that an item states, or its position."""
    given = item.get("id") if isinstance(item, Mapping) else getattr(item, "id", None)
    return index + 1 if given is None else to_python(given)


def check_list(given: object, field: str) -> Sequence[Any]:
    """One of an instance's lists, if it is one and within the limits."""
    if not isinstance(given, list | tuple):
        raise InputError(f"{field!r} must be a list, found {reprlib.repr(given)}")
    check_count("machines" if field == "stages" else field, len(given))
    return given


def convert_list(given: object, kind: type[S], field: str) -> tuple[S, ...]:
    """A list of structs or dicts as checked structs. Making a struct does not check its types."""
    items = check_list(given, field)
    try:
        raw = msgspec.to_builtins(items, enc_hook=lambda value: value.tolist())
        return msgspec.convert(raw, tuple[kind, ...])  # type: ignore[valid-type]
    except (ValueError, TypeError, AttributeError, RecursionError, msgspec.ValidationError):
        # Slowly, to name what is wrong.
        return tuple(
            convert_struct(item, kind, f"{field[:-1]} {item_id(item, index)!r}")
            for index, item in enumerate(items)
        )


def convert_struct(given: object, kind: type[S], label: str) -> S:
    """One struct or dict as a checked struct."""
    if isinstance(given, msgspec.Struct):
        given = stated_fields(given)
    if not isinstance(given, Mapping):
        raise InputError(f"{label} must be an object, found {reprlib.repr(given)}")
    types, values = field_types(kind), dict[str, Any]()
    for name, value in given.items():
        if name not in types:
            raise InputError(f"{label}: unknown field {name!r}{suggestion(str(name), types)}")
        inner = struct_type_in(types[name])
        if inner and isinstance(value, Mapping | msgspec.Struct) and name != "breaks":
            values[name] = convert_struct(value, inner, f"the {name} of {label}")
        elif inner and isinstance(value, list | tuple) and name == "breaks":
            values[name] = [
                convert_struct(each, inner, f"break {number} of {label}")
                for number, each in enumerate(value, 1)
            ]
        elif name == "times" and isinstance(value, Mapping):
            values[name] = {
                str(machine): convert_value(
                    time, float | None, f"{label} on machine {machine!r}", "time"
                )
                for machine, time in value.items()
            }
        else:
            values[name] = convert_value(value, types[name], label, name)
    for field in msgspec.structs.fields(kind):
        if field.required and field.name not in values:
            raise InputError(f"{label}: {field.name!r} is missing")
    return kind(**values)


def stated_fields(item: msgspec.Struct) -> dict[str, Any]:
    """The fields that differ from their defaults, as JSON has them."""

    def unpacked(value: object) -> object:
        if isinstance(value, list | tuple):
            return list(map(unpacked, value))
        return stated_fields(value) if isinstance(value, msgspec.Struct) else to_python(value)

    values = map(unpacked, msgspec.structs.astuple(item))
    return {
        name: value
        for (name, default), value in zip(_defaults(type(item)), values, strict=True)
        if value != default
    }


@cache
def _defaults(kind: type[msgspec.Struct]) -> list[tuple[str, object]]:
    fields = msgspec.structs.fields(kind)
    return [(field.name, [] if field.default == () else field.default) for field in fields]


def convert_value(value: Any, kind: Any, label: str, field: str) -> Any:
    """A value as its field's type."""
    value = to_python(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{label}: {field} must be a finite number, found {value}")
    try:
        return msgspec.convert(value, kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        expected = str(error).removeprefix("Expected `").partition("`")[0].removesuffix(" | null")
        words = _SHAPES.get(field) or _PLAIN_WORDS.get(expected)
        cause = f"must be {words}" if words else "is not valid"
        raise InputError(f"{label}: {field} {cause}, found {reprlib.repr(value)}") from None


def convert_matrix(rows: Any, size: int | None = None, field: str = "distances") -> F64:
    """A square table of numbers [size, size]. Without a `size`, any will do."""
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf" and rows.ndim == 2:
        size = len(rows) if size is None else size
        if rows.shape != (size, size):
            found = " x ".join(map(str, rows.shape))
            raise InputError(f"{field} must be {size} x {size}, found {found}")
        return np.ascontiguousarray(rows, np.float64)
    rows = to_python(rows)
    if not isinstance(rows, list) or not rows:
        raise InputError(f"{field} must be a list of rows, found {reprlib.repr(rows)}")
    if size is not None and len(rows) != size:
        raise InputError(f"{field} must have {size} rows, one for each place; found {len(rows)}")
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) != len(rows):
            found = str(len(row)) if isinstance(row, list | tuple) else reprlib.repr(row)
            raise InputError(
                f"{field}: row {index + 1} must have {len(rows)} entries, found {found}"
            )
    table = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        try:
            table[index] = msgspec.convert(row, list[float])
        except msgspec.ValidationError:
            table[index] = [
                convert_value(value, float, field, f"row {index + 1}, column {column}")
                for column, value in enumerate(row, 1)
            ]
    return table
