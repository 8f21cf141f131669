"""The query parameters of the routes that take an instance."""

from collections.abc import Iterable
from typing import Annotated

import msgspec
from msgspec import Meta

from runtime.errors import InputError, suggestion

_REPEATABLE = ("column", "ignore", "event")
_NEGATED = {"no_search": "search", "no_policy": "policy"}  # As the command spells them.


def _doc(description: str) -> Meta:
    """A parameter's description in the OpenAPI document."""
    return Meta(description=description)


class Query(msgspec.Struct, kw_only=True):
    """The query parameters. They are the command's options, without those that name a file."""

    name: Annotated[str, _doc("Of the result.")] = ""
    time_limit: Annotated[float | None, _doc("Seconds. Without it the effort is fixed.")] = None
    seed: int = 0
    samples: Annotated[int, _doc("Start from the best of so many rollouts.")] = 1
    search: Annotated[bool, _doc("False for the policy alone.")] = True
    policy: Annotated[bool, _doc("False for the search alone.")] = True
    objective: Annotated[str | None, _doc("In place of the file's.")] = None
    vehicles: Annotated[int | None, _doc("Set or override the fleet size.")] = None
    speed: Annotated[float | None, _doc("For vehicles that have none.")] = None
    capacity: Annotated[float | None, _doc("For vehicles that have none.")] = None
    depot: Annotated[str | None, _doc("A row's id, or LAT,LON or X,Y.")] = None
    column: Annotated[list[str], _doc("FIELD=TITLE: what a table's column means.")] = []
    mapping: Annotated[str | None, _doc("The text of a mapping. A form may have it as a part.")] = (
        None
    )
    ignore: Annotated[list[str], _doc("Solve without a rule, such as time-windows.")] = []
    limit: Annotated[int | None, _doc("1 takes the first of a file's instances.")] = None
    now: Annotated[str | None, _doc("With a plan: keep what has begun by then.")] = None
    event: Annotated[list[str], _doc("With now: what has happened, as ID:WHAT.")] = []
    change_cost: Annotated[float | None, _doc("With a plan: the price of moving a task.")] = None
    waves: Annotated[str | None, _doc("T,T,...: when trips can be sent. now is one of them.")] = (
        None
    )


def parse_query(pairs: Iterable[tuple[str, str]]) -> Query:
    """Read a URL's parameters. One that is not known is an error, since it may state a rule."""
    values: dict[str, object] = {}
    lists: dict[str, list[str]] = {name: [] for name in _REPEATABLE}
    for key, value in pairs:
        name = key.replace("-", "_")
        if name in _NEGATED:
            values[_NEGATED[name]] = value.lower() in ("0", "false")
        elif name in lists:
            lists[name].append(value)
        elif name in Query.__struct_fields__:
            values[name] = value
        else:
            hint = suggestion(name, Query.__struct_fields__)
            raise InputError(f"there is no parameter {key!r}{hint}")
    try:
        return msgspec.convert(values | lists, Query, strict=False)
    except msgspec.ValidationError as error:
        name = str(error).rpartition("$.")[2].strip("`")  # The message ends in "at `$.name`".
        raise InputError(f"the parameter {name} cannot be {values.get(name)!r}") from None
