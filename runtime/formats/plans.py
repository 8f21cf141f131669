"""Read plans back: our JSON results, and our plan CSV after someone has edited it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from runtime.errors import InputError
from runtime.formats.settings import word
from runtime.formats.tables import clock
from runtime.formats.tables.cells import DELIMITERS, Row, csv_sheet, label, number, workbook_sheets
from runtime.formats.text import decode
from runtime.limits import check_bytes
from runtime.model.display import DisplayMetadata
from runtime.model.items import Place
from runtime.model.plan_input import Event, OperationInput, PlanInput, RouteInput, VisitInput
from runtime.model.result import Result

PlanLike = Result | Mapping[str, Any] | str | os.PathLike[str]


def given_plans(source: PlanLike) -> list[PlanInput]:
    """Those of a result, a dict, a file or an `--out` folder."""
    if isinstance(source, Result | Mapping):
        return [_converted(source.to_dict() if isinstance(source, Result) else source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a result, a dict or a path, found {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        return [plan for file in sorted(path.glob("*.json")) for plan in given_plans(file)]
    try:
        check_bytes(path.stat().st_size)
        return parse_plans(path.read_bytes(), path.name)
    except (OSError, InputError) as error:
        raise InputError(
            f"{path}: {error.strerror if isinstance(error, OSError) else error}"
        ) from None


def parse_plans(content: bytes, name: str) -> list[PlanInput]:
    """Those in a file's content."""
    if content.startswith(b"PK\x03\x04"):
        return [_from_rows([row for sheet in workbook_sheets(content)[:1] for row in sheet.rows])]
    text = decode(content, name)
    if not re.match(r"\s*[\[{]", text):
        return [
            _from_rows(csv_sheet(text, max(DELIMITERS, key=text.partition("\n")[0].count)).rows)
        ]
    try:
        documents = msgspec.json.Decoder().decode_lines(text)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"the JSON is not valid: {error}") from None
    documents = (
        documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents
    )
    return [
        _converted(each) for each in documents if not (isinstance(each, dict) and "error" in each)
    ]


def _converted(document: object) -> PlanInput:
    try:
        plan = msgspec.convert(document, PlanInput)
    except msgspec.ValidationError as error:
        raise InputError(f"this is no plan: {error}".replace("`", "")) from None
    if plan.routes is None and plan.schedule is None:
        raise InputError("this is no plan: it has neither 'routes' nor a 'schedule'")
    return plan


def _from_rows(rows: list[Row]) -> PlanInput:
    """The rows' order counts, unless a route's column `sequence` is filled and has been changed."""
    titles = [word(str(cell)) for cell in rows[0].cells] if rows else []
    if not ({"vehicle", "id"} <= set(titles) or {"job", "machine"} <= set(titles)):
        raise InputError(
            "this is no plan: a table needs the columns vehicle and id, or job and machine"
        )
    records = [dict(zip(titles, row.cells, strict=False)) for row in rows[1:]]
    if "job" in titles:
        operations = [
            OperationInput(
                job, machine, _number(r, "start"), _number(r, "end"), _number(r, "setup") or 0
            )
            for r in records
            if (job := _id(r, "job")) is not None and (machine := _id(r, "machine")) is not None
        ]
        return PlanInput(schedule=operations)
    by_vehicle: dict[str | int | None, list[dict[str, Any]]] = {}
    for record in records:
        by_vehicle.setdefault(_id(record, "vehicle"), []).append(record)
    left_out = [_visit(record) for record in by_vehicle.pop(None, [])]
    return PlanInput(routes=[_route(*each) for each in by_vehicle.items()], unassigned=left_out)  # type: ignore[arg-type]


def _route(vehicle: str | int, records: list[dict[str, Any]]) -> RouteInput:
    starts = [record for record in records if record.get("kind") == "start"]
    records = [record for record in records if record.get("kind") != "start"]
    ranks, times = ([_number(r, title) for r in records] for title in ("sequence", "arrival"))
    # Rows that were moved take their times along. Where those are still in order, numbers count.
    unmoved = None in times or times == sorted(times)  # type: ignore[type-var]
    if None not in ranks and unmoved:
        records.sort(key=lambda record: _number(record, "sequence") or 0)
    departure = _number(starts[0], "departure") if starts else None
    return RouteInput(vehicle, list(map(_visit, records)), departure)


def _visit(record: dict[str, Any]) -> VisitInput:
    arrival, start, leaves = (_number(record, title) for title in ("arrival", "start", "departure"))
    kind = str(record.get("kind", "")).lower() or None
    return VisitInput(_id(record, "id"), kind, arrival, start, leaves, record.get("note") == "late")


def _id(record: dict[str, Any], title: str) -> str | int | None:
    cell = record.get(title, "")
    return (
        None
        if cell == ""
        else label(re.sub(r"^'(?=[-=+@\s])", "", cell) if isinstance(cell, str) else cell)
    )


def _number(record: dict[str, Any], title: str) -> float | None:
    cell = record.get(title, "")
    try:
        return number(cell, {","} if "," in str(cell) else {"."})
    except ValueError:
        return None  # Times are worked out again where they are missing.


def point_in_time(given: object, legend: DisplayMetadata) -> float:
    """A number, or a clock time as minutes from the first day's midnight."""
    if (time := clock.moment(given)) is not None:
        day = time.dates[0] or time.dates[1]
        if day and legend.first_day is None:
            raise InputError(f"{given!r} has a date, and the instance has none")
        days = (day - legend.first_day).days if day and legend.first_day else 0
        return days * clock.DAY + (time.minutes or 0)
    try:
        value = number(given if isinstance(given, str) else float(given), {"."})  # type: ignore[arg-type]
    except (ValueError, TypeError):
        value = -1
    if value < 0:
        raise InputError(f"a time must be a number of at least 0 or a clock time, found {given!r}")
    return value


def event(text: str) -> Event:
    """From the command's form: ID:late=TIME, ID:at=PLACE, ID:out or ID:out=UNTIL."""
    found = re.fullmatch(
        r"(.+):(?:late=(\d+\.?\d*)|at=(\d+)|at=(-?[\d.]+),\s*(-?[\d.]+)|(out)(?:=(.+))?)", text
    )
    try:
        assert found is not None
        id_, late, row, first, second, out, until = found.groups()
        # Whether the two numbers are x and y or lat and lon is told by the instance.
        place = (
            Place(at=int(row)) if row else Place(x=float(first), y=float(second)) if first else None
        )
    except (AssertionError, ValueError):
        raise InputError(
            f"--event takes ID:late=TIME, ID:at=PLACE, ID:out or ID:out=UNTIL, found {text!r}"
        ) from None
    return Event(id=id_, late=float(late or 0), place=place, out=bool(out), until=until)
