"""From a request's query and uploads to an instance and its options. Nothing here opens a file."""

import io
import zipfile
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

import msgspec

from runtime.errors import InputError
from runtime.formats import apply_options, history, lazy_instances, plans, together
from runtime.formats.options import ReadOptions, column_titles, for_roads, ignored_rules
from runtime.formats.tables.mapping import parse_mapping
from runtime.limits import TooLargeError
from runtime.model.convert import convert_struct
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.notices import silenced
from runtime.roads.fleets import on_roads
from runtime.roads.sources import Roads
from runtime.service.limits import MAX_PAST_DAYS, MAX_SAMPLES, MAX_UNPACKED_FACTOR, Limits
from runtime.service.query import Query
from runtime.solving.options import SolveOptions

_ZIP_SIGNATURE = b"PK"


class Upload(NamedTuple):
    """One file of a request. Its name is only a label, and never a path."""

    name: str
    content: bytes


@dataclass
class SolveRequest:
    """A request that has arrived whole. Its files have not been parsed yet."""

    query: Query
    files: list[Upload]  # Of one instance.
    plan: bytes | None = None  # To start from, or to check.
    events: list[Event] = field(default_factory=list)
    history: list[Upload] = field(default_factory=list)  # Past days, a file each.
    check_only: bool = False
    as_vroom_does: bool = False  # See `ReadOptions`.
    wants_streets: bool = True  # Otherwise roads are asked only for what the plan needs.


class _InstanceAndPlan(msgspec.Struct, forbid_unknown_fields=True):
    """The JSON body of `/replan` and `/check`."""

    instance: msgspec.Raw
    plan: msgspec.Raw
    events: list[dict[str, object]] = []


def split_off_plan(request: SolveRequest) -> SolveRequest:
    """Split a JSON body into its instance, plan and events, unless a form has brought a plan."""
    if request.plan is not None:
        return request
    upload = request.files[0]
    try:
        body = msgspec.json.decode(upload.content, type=_InstanceAndPlan)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            'send {"instance": ..., "plan": ...}, or a form with files of these names: '
            + str(error).replace("`", "'")
        ) from None
    events = [convert_struct(event, Event, "an event") for event in body.events]
    files = [Upload(upload.name, bytes(body.instance))]
    return replace(request, files=files, plan=bytes(body.plan), events=events)


class _Wave(msgspec.Struct, forbid_unknown_fields=True):
    """The JSON body of `/dispatch`. The query may have `now` and `waves` in its place."""

    instance: msgspec.Raw
    now: float | str | None = None
    waves: list[float | str] | None = None
    history: list[msgspec.Raw] = []
    plan: msgspec.Raw = msgspec.Raw(b"null")
    events: list[dict[str, object]] = []


def split_off_wave(request: SolveRequest) -> SolveRequest:
    """Split a JSON body into today's instance and the rest. A form or a bare instance stays."""
    upload = request.files[0]
    try:
        has_parts = "instance" in msgspec.json.decode(upload.content, type=dict[str, msgspec.Raw])
    except (msgspec.MsgspecError, RecursionError):
        has_parts = False  # Its reader says what it is, or what is wrong with it.
    if not has_parts:
        return request
    try:
        body = msgspec.json.decode(upload.content, type=_Wave)
    except msgspec.MsgspecError as error:
        raise InputError(str(error).replace("`", "'")) from None
    query = msgspec.structs.replace(
        request.query,
        now=request.query.now if body.now is None else str(body.now),
        waves=request.query.waves if body.waves is None else ",".join(map(str, body.waves)),
    )
    return replace(
        request,
        query=query,
        files=[Upload(upload.name, bytes(body.instance))],
        history=[Upload("", bytes(day)) for day in body.history],
        plan=None if bytes(body.plan) == b"null" else bytes(body.plan),
        events=[convert_struct(event, Event, "an event") for event in body.events],
    )


def read_history(request: SolveRequest, limits: Limits, roads: Roads | None) -> tuple[Fleet, ...]:
    """Read a request's past days. They are compared by coordinates, and so need no roads."""
    options = replace(_read_options(request.query), purpose="history")
    if roads is not None:
        options = for_roads(options)
    days = []
    for number, upload in enumerate(request.history, 1):
        name = PurePath(upload.name).stem or f"past day {number}"
        try:
            with silenced():
                for entry in lazy_instances(upload.content, name, options):
                    days.append(apply_options(entry.build(), options))
                    _check_size(days[-1], limits)
                    if len(days) > MAX_PAST_DAYS:
                        raise TooLargeError(f"this service takes up to {MAX_PAST_DAYS} past days")
        except InputError as error:
            raise type(error)(f"{name}: {error}") from None
    return history.read_history(days)


def solve_options(
    request: SolveRequest, max_seconds: float, past_days: tuple[Fleet, ...] = ()
) -> SolveOptions:
    """Work out how a request is to be solved, and refuse it if it asks for too much."""
    query = request.query
    if (query.time_limit or 0) > max_seconds:
        raise InputError(f"the time limit is past this route's limit of {max_seconds:g} s")
    if query.samples > MAX_SAMPLES:
        raise InputError(f"samples is past this service's limit of {MAX_SAMPLES}")
    earlier_plans = None
    if request.plan is not None:
        earlier_plans = tuple(plans.parse_plans(request.plan, "plan"))
    return SolveOptions(
        time_limit=query.time_limit,
        samples=query.samples,
        seed=query.seed,
        search=query.search,
        policy=query.policy,
        plans=earlier_plans,
        checks=request.check_only,
        now=query.now,
        events=(*request.events, *map(plans.parse_event, query.event)),
        change_cost=query.change_cost,
        waves=tuple(query.waves.split(",")) if query.waves else (),
        history=past_days,
    )


def check_unpacked_size(request: SolveRequest, limits: Limits) -> None:
    """Refuse archives, such as spreadsheets, that are small only while they are packed."""
    contents = [
        request.plan or b"",
        *(upload.content for upload in request.files + request.history),
    ]
    if sum(map(_unpacked_size, contents)) > MAX_UNPACKED_FACTOR * limits.max_bytes:
        megabytes = MAX_UNPACKED_FACTOR * limits.max_megabytes
        raise TooLargeError(f"it unpacks to over {megabytes:g} MiB")


def _unpacked_size(content: bytes) -> int:
    """The bytes that a ZIP archive says it holds, or 0 for anything else."""
    if not content.startswith(_ZIP_SIGNATURE):
        return 0
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return 0  # Its reader says what is wrong.
    return sum(member.file_size for member in members)


def read_instance(request: SolveRequest, limits: Limits, roads: Roads | None) -> Instance:
    """Read the one instance that a request's files hold, and put it on the `roads` if any."""
    options = replace(_read_options(request.query), as_vroom_does=request.as_vroom_does)
    if roads is not None:
        options = for_roads(options)
    name = request.query.name or PurePath(request.files[0].name).stem or "request"
    if len(request.files) > 1 or (options.mapping and request.files[0].name):
        entries = together.lazy_instances(request.files, name, options)
    else:
        entries = lazy_instances(request.files[0].content, name, options)

    num_to_read = 1 if options.limit == 1 else 2  # A second one shows that there are too many.
    first_entries = list(islice(entries, num_to_read))
    if len(first_entries) != 1:
        raise InputError("the body must hold one instance. To take the first of several: limit=1")
    instance = apply_options(first_entries[0].build(), options)
    _check_size(instance, limits)
    return on_roads(instance, roads, request.wants_streets)


def _check_size(instance: Instance, limits: Limits) -> None:
    size = instance.data.num_calls if isinstance(instance, Fleet) else len(instance.job_ids)
    if size > limits.max_tasks:
        raise TooLargeError(f"{size:,} tasks is past this service's limit of {limits.max_tasks:,}")


def _read_options(query: Query) -> ReadOptions:
    return ReadOptions(
        vehicles=query.vehicles,
        speed=query.speed,
        ignore=ignored_rules(query.ignore),
        limit=query.limit,
        objective=query.objective,
        columns=column_titles(query.column, "column"),
        purpose="wave" if query.waves else "plan",
        depot=query.depot,
        capacity=query.capacity,
        mapping=None if query.mapping is None else parse_mapping(query.mapping),
    )
