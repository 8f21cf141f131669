"""From a request's query and body to an instance and its options. Nothing here opens a file."""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import PurePath
from typing import Annotated, Any, NamedTuple

import msgspec
from msgspec import Meta

from runtime.errors import InputError, suggestion
from runtime.formats import as_asked, file_entries, plans, together
from runtime.formats.settings import ReadOptions, column_titles, ignored_rules
from runtime.limits import TooLargeError
from runtime.model.convert import convert_struct
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.plan_input import Event
from runtime.roads.fleets import for_roads, on_roads
from runtime.roads.osrm import Osrm
from runtime.service.limits import MOST_SAMPLES, UNPACKED, Limits
from runtime.solving.options import SolveOptions


def _said(text: str) -> Meta:
    return Meta(description=text)


class Query(msgspec.Struct, kw_only=True):
    """The query parameters. They are the command's options, without those that name a file."""

    name: Annotated[str, _said("Of the result.")] = ""
    time_limit: Annotated[float | None, _said("Seconds. Without it the effort is fixed.")] = None
    seed: int = 0
    samples: Annotated[int, _said("Start from the best of so many rollouts.")] = 1
    search: Annotated[bool, _said("False for the policy alone.")] = True
    policy: Annotated[bool, _said("False for the search alone.")] = True
    objective: Annotated[str | None, _said("In place of the file's.")] = None
    vehicles: Annotated[int | None, _said("Set or override the fleet size.")] = None
    speed: Annotated[float | None, _said("For vehicles that have none.")] = None
    capacity: Annotated[float | None, _said("For vehicles that have none.")] = None
    depot: Annotated[str | None, _said("A row's id, or LAT,LON or X,Y.")] = None
    column: Annotated[list[str], _said("FIELD=TITLE: what a table's column means.")] = []
    ignore: Annotated[list[str], _said("Solve without a rule, such as time-windows.")] = []
    limit: Annotated[int | None, _said("1 takes the first of a file's instances.")] = None
    now: Annotated[str | None, _said("With a plan: keep what has begun by then.")] = None
    event: Annotated[list[str], _said("ID:late=TIME, ID:at=PLACE, ID:out or ID:out=UNTIL.")] = []
    change_cost: Annotated[float | None, _said("With a plan: the price of moving a task.")] = None


class Upload(NamedTuple):
    """One file. Its name is only a label."""

    name: str
    content: bytes


@dataclass
class Order:
    """A request as it came."""

    query: Query
    files: list[Upload]
    plan: bytes | None = None
    events: list[Event] = field(default_factory=list)
    checks: bool = False


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    instance: msgspec.Raw
    plan: msgspec.Raw
    events: list[dict[str, Any]] = []


def query_of(pairs: Iterable[tuple[str, str]]) -> Query:
    """A parameter that is not known is an error, since it may state a rule."""
    given: dict[str, object] = {}
    lists: dict[str, list[str]] = {"column": [], "ignore": [], "event": []}
    for key, value in pairs:
        name = key.replace("-", "_")
        if name in ("no_search", "no_policy"):
            given[name[3:]] = value.lower() in ("0", "false")
        elif name in lists:
            lists[name].append(value)
        elif name in Query.__struct_fields__:
            given[name] = value
        else:
            hint = suggestion(name, Query.__struct_fields__)
            raise InputError(f"there is no parameter {key!r}{hint}")
    try:
        return msgspec.convert(given | lists, Query, strict=False)
    except msgspec.ValidationError as error:
        name = str(error).rpartition("$.")[2].strip("`")
        raise InputError(f"the parameter {name} cannot be {given.get(name)!r}") from None


def unwrapped(order: Order) -> Order:
    """With the plan that a JSON body holds beside its instance, unless it has one."""
    if order.plan is not None:
        return order
    try:
        body = msgspec.json.decode(order.files[0].content, type=_Envelope)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            'send {"instance": ..., "plan": ...}, or a form with files of these names: '
            + str(error).replace("`", "'")
        ) from None
    events = [convert_struct(event, Event, "an event") for event in body.events]
    files = [Upload(order.files[0].name, bytes(body.instance))]
    return replace(order, files=files, plan=bytes(body.plan), events=events)


def options_of(order: Order, most_seconds: float) -> SolveOptions:
    """How to solve it."""
    query = order.query
    if (query.time_limit or 0) > most_seconds:
        raise InputError(f"the time limit is past this route's limit of {most_seconds:g} s")
    if query.samples > MOST_SAMPLES:
        raise InputError(f"samples is past this service's limit of {MOST_SAMPLES}")
    return SolveOptions(
        query.time_limit,
        query.samples,
        query.seed,
        query.search,
        query.policy,
        None if order.plan is None else tuple(plans.parse_plans(order.plan, "plan")),
        order.checks,
        query.now,
        (*order.events, *map(plans.event, query.event)),
        query.change_cost,
    )


def check_unpacked(order: Order, limits: Limits) -> None:
    """Refuse an archive that is small only while it is packed."""
    size = 0
    for content in [order.plan or b"", *(file.content for file in order.files)]:
        try:
            members = (
                zipfile.ZipFile(io.BytesIO(content)).infolist() if content[:2] == b"PK" else []
            )
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            continue  # Its reader says what is wrong.
        size += sum(member.file_size for member in members)
    if size > UNPACKED * limits.max_bytes:
        raise TooLargeError(f"it unpacks to over {UNPACKED * limits.max_megabytes:g} MiB")


def instance_of(order: Order, limits: Limits, roads: Osrm | None) -> Instance:
    """The one instance of the order's files."""
    settings = _settings(order.query)
    settings = settings if roads is None else for_roads(settings)
    name = order.query.name or PurePath(order.files[0].name).stem or "request"
    if len(order.files) > 1:
        entries = together.entries(order.files, name, settings)
    else:
        entries = file_entries(order.files[0].content, name, settings)
    found = list(islice(entries, min(2, settings.limit or 2)))
    if len(found) != 1:
        raise InputError("the body must hold one instance. To take the first of several: limit=1")
    instance = as_asked(found[0].build(), settings)
    tasks = instance.data.num_calls if isinstance(instance, Fleet) else instance.shape[1]
    if tasks > limits.max_tasks:
        raise TooLargeError(f"{tasks:,} tasks is past this service's limit of {limits.max_tasks:,}")
    return on_roads(instance, roads)


def _settings(query: Query) -> ReadOptions:
    return ReadOptions(
        query.vehicles,
        query.speed,
        ignored_rules(query.ignore),
        query.limit,
        query.objective,
        column_titles(query.column, "column"),
        query.depot,
        query.capacity,
    )
