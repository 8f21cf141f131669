"""A command-line option for each field of `Network` and `Recipe`, and applying them."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import click
import msgspec
from msgspec import inspect

from runtime.errors import InputError
from train.config import Network, Recipe

S = TypeVar("S", Network, Recipe)


def flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def field_options() -> Iterator[click.Option]:
    for struct in inspect.multi_type_info([Recipe, Network]):
        assert isinstance(struct, inspect.StructType)
        for field in struct.fields:
            assert isinstance(field.type, inspect.Metadata)
            text = (field.type.extra_json_schema or {})["description"]
            yield click.Option([flag(field.name)], type=_click_type(field.type.type), help=text)


def _click_type(kind: inspect.Type) -> Any:
    if isinstance(kind, inspect.TupleType):
        return tuple(map(_click_type, kind.item_types))
    if isinstance(kind, inspect.LiteralType):
        return click.Choice(kind.values)
    return {inspect.IntType: int, inspect.FloatType: float, inspect.BoolType: bool}[type(kind)]


def override(base: S, given: Mapping[str, Any]) -> S:
    """`base` with those of the given values that are its fields."""
    fields = msgspec.structs.asdict(base)
    try:
        return msgspec.convert({k: given.get(k, v) for k, v in fields.items()}, type(base))
    except msgspec.ValidationError as error:
        cause, _, field = str(error).partition(" - at `$.")
        option = f"{flag(field.rstrip('`').partition('[')[0])}: " if field else ""
        raise InputError(option + cause.replace("`", "")) from None


def as_command(given: Mapping[str, Any]) -> str:
    words = ["python -m train"]
    for name, value in given.items():
        values = value if isinstance(value, tuple) else (value,)
        words += [flag(name), *(f"{v:g}" if isinstance(v, float) else str(v) for v in values)]
    return " ".join(words)
