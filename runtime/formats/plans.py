"""Read what the user brings to a check or a re-plan: earlier plans, the time, and events."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import msgspec
from msgspec import structs

from runtime.errors import InputError
from runtime.formats.detect import ZIP_SIGNATURE
from runtime.formats.plan_table import plan_from_csv, plan_from_workbook
from runtime.formats.records import check_format
from runtime.formats.tables.find import cells, clock
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.model.display import DisplayMetadata
from runtime.model.event import Event
from runtime.model.items import Place
from runtime.model.plan_input import PlanInput
from runtime.model.result import Result
from runtime.notices import notice

PlanLike = Result | Mapping[str, object] | str | os.PathLike[str]

_EVENT = re.compile(
    r"""
    (?P<id>.+):
    (?: late=(?P<late>\d+\.?\d*|\d+:[0-5]\d)
      | at=(?P<row>\d+)
      | at=(?P<x>-?[\d.]+),\s*(?P<y>-?[\d.]+)
      | at=(?P<named>.*[^-\d.,\s].*)
      | stopped=(?P<since>.+)
      | (?P<hold>out|failed)(?:=(?P<until>.+))?
      | (?P<flag>back|unloaded|done)
      | (?P<moment>arrived|started|left|done)=(?P<time>.+)
    )
    """,
    re.VERBOSE,
)
_EVENT_USAGE = (
    "ID:WHAT, where WHAT is late=TIME, at=PLACE, out, out=UNTIL, stopped=TIME, back or unloaded "
    "for a vehicle or machine; arrived=TIME, started=TIME, left=TIME, done, done=TIME, failed or "
    "failed=UNTIL for a call or an operation"
)


def read_plans(source: PlanLike) -> list[PlanInput]:
    """Read the plans of a result, a dict, a file or an `--out` folder."""
    if isinstance(source, Result):
        return [_plan_from_json(source.to_dict())]
    if isinstance(source, Mapping):
        return [_plan_from_json(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a result, a dict or a path, found {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        return [plan for file in sorted(path.glob("*.json")) for plan in read_plans(file)]
    try:
        check_bytes(path.stat().st_size)
        return parse_plans(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_plans(content: bytes, name: str) -> list[PlanInput]:
    """Read the plans in a file's content: our JSON results, or a plan as CSV or a workbook."""
    if content.startswith(ZIP_SIGNATURE):
        return [plan_from_workbook(content)]
    text = decode(content, name)
    if not re.match(r"\s*[\[{]", text):
        return [plan_from_csv(text)]
    try:
        documents = msgspec.json.Decoder().decode_lines(text)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"the JSON is not valid: {error}") from None
    if len(documents) == 1 and isinstance(documents[0], list):
        documents = documents[0]
    return [_plan_from_json(document) for document in documents if not _is_failure(document)]


def _is_failure(document: object) -> bool:
    return isinstance(document, dict) and "error" in document


def _plan_from_json(document: object) -> PlanInput:
    if isinstance(document, Mapping):
        check_format(document.get("record"))
    try:
        plan = msgspec.convert(document, PlanInput)
    except msgspec.ValidationError as error:
        raise InputError(f"this is no plan: {error}".replace("`", "")) from None
    if plan.routes is None and plan.schedule is None:
        raise InputError("this is no plan: it has neither 'routes' nor a 'schedule'")
    return plan


def parse_time(value: object, display: DisplayMetadata) -> float:
    """Parse a number, or a clock time as minutes from the first day's midnight."""
    moment = clock.moment(value)
    if moment is None:
        time = _plain_time(value)
        if display.clock and isinstance(value, str):
            notice(
                f"The time {value!r} is no clock time, so it counts minutes: {display.time(time)}."
            )
        return time
    day_first, month_first = moment.dates
    date = day_first or month_first
    days = display.work_day
    if date is not None:
        if display.first_day is None:
            raise InputError(f"{value!r} has a date, and the instance has none")
        days = (date - display.first_day).days
    return days * clock.DAY + (moment.minutes or 0)


def _plain_time(value: object) -> float:
    try:
        cell = value if isinstance(value, str) else float(value)  # type: ignore[arg-type]
        time = cells.number(cell, {"."})
    except (ValueError, TypeError):
        time = None
    if time is None or time < 0:
        raise InputError(f"a time must be a number of at least 0 or a clock time, found {value!r}")
    return time


def parse_event(text: str) -> Event:
    """Parse a value of `--event`. Whom its id names is told by the instance."""
    usage = f"--event takes {_EVENT_USAGE}. Found {text!r}"
    match = _EVENT.fullmatch(text)
    if match is None:
        raise InputError(usage)
    try:
        place = _event_place(match)
    except ValueError:
        raise InputError(usage) from None
    late = clock.length(match["late"])
    if late is None:
        late = float(match["late"] or 0)
    event = Event(id=match["id"], late=late, place=match["named"] or place, until=match["until"])
    if match["since"]:
        return structs.replace(event, out=True, since=match["since"])
    if flag := match["hold"] or match["flag"]:
        return structs.replace(event, **{flag: True})
    if match["moment"]:
        return structs.replace(event, **{match["moment"]: match["time"]})
    return event


def _event_place(match: re.Match[str]) -> Place | None:
    if match["row"]:
        return Place(at=int(match["row"]))
    if match["x"]:
        # Whether the two numbers are x and y or lat and lon is told by the instance.
        return Place(x=float(match["x"]), y=float(match["y"]))
    return None
