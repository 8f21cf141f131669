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

# What a message says that a value must be: by msgspec's name of its type, or by its field.
_EXPECTED_BY_TYPE = {
    "float": "a number",
    "float | array": "a number, or a list with one for each kind of load",
    "float | object": 'a number, or times by two families, such as {"red": {"blue": 5}}',
    "int": "a whole number",
    "int | str": "text or a whole number",
    "int | str | object": "a depot's id, a place or null",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "str": "text",
}
_EXPECTED_BY_FIELD = {
    "windows": "a list of [from, to], such as [[540, 600]]",
    "time_windows": "a list of [from, to], such as [[540, 600]]",
    "time_window": "[from, to], such as [480, 1020]",
    "downtime": "a list of [from, to], such as [[480, 540]]",
    "service_per_type": 'times by the types of vehicles, such as {"crew": 10}',
    "setup_per_type": 'times by the types of vehicles, such as {"crew": 10}',
    "info": 'texts by their titles, such as {"phone": "555 0100"}',
    "shift": "[from, to], such as [480, 1020]",
}


@cache
def field_types(struct_type: type[msgspec.Struct]) -> dict[str, object]:
    """The annotation of each field, by its name in JSON."""
    return {field.encode_name: field.type for field in msgspec.structs.fields(struct_type)}


@cache
def struct_type_in(annotation: object) -> type[msgspec.Struct] | None:
    """The struct that a field may hold, alone or in a list."""
    for option in (annotation, *typing.get_args(annotation)):
        if isinstance(option, type) and issubclass(option, msgspec.Struct):
            return option
    return None


def to_python(value: object) -> Any:
    """Turn NumPy's numbers and arrays into Python's, also where they stand in a list."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [
            item.tolist() if isinstance(item, np.ndarray | np.generic) else item for item in value
        ]
    return value


def item_id(item: object, index: int) -> Any:
    """The id that an unchecked item states, or else its position from 1."""
    id_ = item.get("id") if isinstance(item, Mapping) else getattr(item, "id", None)
    return index + 1 if id_ is None else to_python(id_)


def check_list(value: object, field: str) -> Sequence[object]:
    """Give back one of an instance's lists, if it is a list and within the limits."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{field!r} must be a list, found {reprlib.repr(value)}")
    check_count("machines" if field == "stages" else field, len(value))
    return value


def convert_list(value: object, struct_type: type[S], field: str) -> tuple[S, ...]:
    """Turn a list of structs or dicts into checked structs. Making a struct checks no types."""
    items = check_list(value, field)
    try:
        builtins = msgspec.to_builtins(items, enc_hook=lambda array: array.tolist())
        return msgspec.convert(builtins, tuple[struct_type, ...])  # type: ignore[valid-type]
    except (ValueError, TypeError, AttributeError, RecursionError, msgspec.ValidationError):
        # Go through them slowly, to name what is wrong.
        singular = field.removesuffix("s")
        return tuple(
            convert_struct(item, struct_type, f"{singular} {item_id(item, index)!r}")
            for index, item in enumerate(items)
        )


def convert_struct(item: object, struct_type: type[S], label: str) -> S:
    """Turn one struct or dict into a checked struct. `label` names it in messages."""
    if isinstance(item, msgspec.Struct):
        item = stated_fields(item)
    if not isinstance(item, Mapping):
        raise InputError(f"{label} must be an object, found {reprlib.repr(item)}")
    annotations = field_types(struct_type)
    values = {}
    for name, value in item.items():
        if name not in annotations:
            hint = suggestion(str(name), annotations)
            raise InputError(f"{label}: unknown field {name!r}{hint}")
        values[name] = _convert_field(value, annotations[name], label, name)
    for field in msgspec.structs.fields(struct_type):
        if field.required and field.name not in values:
            raise InputError(f"{label}: {field.name!r} is missing")
    return struct_type(**values)


def _convert_field(value: object, annotation: object, label: str, field: str) -> object:
    """Convert one field, going into those that hold parts which a message should name."""
    inner_type = struct_type_in(annotation)
    if inner_type and field == "breaks":
        if isinstance(value, list | tuple):
            return [
                convert_struct(item, inner_type, f"break {number} of {label}")
                for number, item in enumerate(value, 1)
            ]
    elif inner_type and isinstance(value, Mapping | msgspec.Struct):
        return convert_struct(value, inner_type, f"the {field} of {label}")
    elif field == "times" and isinstance(value, Mapping):
        return {
            str(id_): convert_value(time, float | None, f"{label} on machine {id_!r}", "time")
            for id_, time in value.items()
        }
    return convert_value(value, annotation, label, field)


def stated_fields(item: msgspec.Struct) -> dict[str, Any]:
    """Give the fields that differ from their defaults, as JSON has them."""
    values = map(_to_json_types, msgspec.structs.astuple(item))
    return {
        name: value
        for (name, default), value in zip(_defaults(type(item)), values, strict=True)
        if value != default
    }


def _to_json_types(value: object) -> object:
    if isinstance(value, list | tuple):
        return list(map(_to_json_types, value))
    return stated_fields(value) if isinstance(value, msgspec.Struct) else to_python(value)


@cache
def _defaults(struct_type: type[msgspec.Struct]) -> list[tuple[str, object]]:
    """Each field's name, and its default as JSON has it."""
    fields = msgspec.structs.fields(struct_type)
    return [(field.name, [] if field.default == () else field.default) for field in fields]


def convert_value(value: object, annotation: object, label: str, field: str) -> Any:
    """Convert one value to the type that its field is annotated with."""
    value = to_python(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{label}: {field} must be a finite number, found {value}")
    try:
        return msgspec.convert(value, annotation)
    except (msgspec.ValidationError, UnicodeError) as error:
        # The error reads "Expected `float | null`, got `str`".
        type_name = str(error).removeprefix("Expected `").partition("`")[0].removesuffix(" | null")
        expected = _EXPECTED_BY_FIELD.get(field) or _EXPECTED_BY_TYPE.get(type_name)
        cause = f"must be {expected}" if expected else "is not valid"
        raise InputError(f"{label}: {field} {cause}, found {reprlib.repr(value)}") from None


def convert_matrix(value: object, size: int | None = None, field: str = "distances") -> F64:
    """Convert a square table of numbers [size, size]. Without a `size`, any will do."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim == 2:
        size = len(value) if size is None else size
        if value.shape != (size, size):
            shape = " x ".join(map(str, value.shape))
            raise InputError(f"{field} must be {size} x {size}, found {shape}")
        return np.ascontiguousarray(value, np.float64)

    rows = _square_rows(to_python(value), size, field)
    matrix = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        try:
            matrix[index] = msgspec.convert(row, list[float])
        except msgspec.ValidationError:
            matrix[index] = [
                convert_value(entry, float, field, f"row {index + 1}, column {column}")
                for column, entry in enumerate(row, 1)
            ]
    return matrix


def _square_rows(rows: object, size: int | None, field: str) -> Sequence[Sequence[object]]:
    """Give back the rows of a matrix, if they are as many as each is long."""
    if not isinstance(rows, list) or not rows:
        raise InputError(f"{field} must be a list of rows, found {reprlib.repr(rows)}")
    if size is not None and len(rows) != size:
        raise InputError(f"{field} must have {size} rows, one for each place; found {len(rows)}")
    for number, row in enumerate(rows, 1):
        is_list = isinstance(row, list | tuple)
        if not is_list or len(row) != len(rows):
            actual = len(row) if is_list else reprlib.repr(row)
            raise InputError(f"{field}: row {number} must have {len(rows)} entries, found {actual}")
    return rows
