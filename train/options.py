"""A command-line option for each field of `Network` and `Recipe`, and applying them."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import click
import msgspec
from msgspec import inspect

from runtime.errors import InputError
from train.config import Network, Recipe

# The options that the user typed, by name, with the values that click made of them.
Options = Mapping[str, Any]
ConfigT = TypeVar("ConfigT", Network, Recipe)

DEFAULT_PROBLEM = "hcvrp"
_SCALAR_TYPES: dict[type[inspect.Type], "click.ParamType[object]"] = {
    inspect.IntType: click.INT,
    inspect.FloatType: click.FLOAT,
    inspect.BoolType: click.BOOL,
}


def flag(field: str) -> str:
    """Return a field's name on the command line, such as `--learning-rate`."""
    return "--" + field.replace("_", "-")


def config_options() -> Iterator[click.Option]:
    """Yield an option for each field of the recipe and the network, with the field's help text."""
    for struct in inspect.multi_type_info([Recipe, Network]):
        assert isinstance(struct, inspect.StructType)
        for field in struct.fields:
            assert isinstance(field.type, inspect.Metadata)
            text = (field.type.extra_json_schema or {})["description"]
            yield click.Option([flag(field.name)], type=_click_type(field.type.type), help=text)


def _click_type(field_type: inspect.Type) -> "click.ParamType[object]":
    if isinstance(field_type, inspect.TupleType):
        return click.Tuple([_click_type(item_type) for item_type in field_type.item_types])
    if isinstance(field_type, inspect.LiteralType):
        return click.Choice(field_type.values)
    return _SCALAR_TYPES[type(field_type)]


def override(config: ConfigT, options: Options) -> ConfigT:
    """Return `config` with those of the options that are its fields, after checking them."""
    defaults = msgspec.structs.asdict(config)
    values = {name: options.get(name, default) for name, default in defaults.items()}
    try:
        return msgspec.convert(values, type(config))
    except msgspec.ValidationError as error:
        raise InputError(_describe_error(error)) from None


def _describe_error(error: msgspec.ValidationError) -> str:
    """Reword a message like "Expected `int` >= 1 - at `$.tasks[0]`" to name the option."""
    cause, _, path = str(error).partition(" - at `$.")
    cause = cause.replace("`", "")
    if not path:
        return cause
    field = path.rstrip("`").partition("[")[0]
    return f"{flag(field)}: {cause}"


def format_command(options: Options) -> str:
    """Write the options out as the command that gives them."""
    words = ["python -m train"]
    for name, value in options.items():
        words.append(flag(name))
        items = value if isinstance(value, tuple) else (value,)
        for item in items:
            words.append(f"{item:g}" if isinstance(item, float) else str(item))
    return " ".join(words)
