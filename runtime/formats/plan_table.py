"""Read a plan back from our plan CSV, after someone has edited it in a spreadsheet."""

import re

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.formats.tables import cells
from runtime.model.plan_input import OperationInput, PlanInput, RouteInput, VisitInput
from runtime.model.types import Id

Record = dict[str, object]  # One row's cells, by their columns' titles.

_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\s])")  # We write it so that an id is not run as a formula.


def plan_from_csv(text: str) -> PlanInput:
    """Read the plan of a CSV file. Its delimiter is the most frequent one in its first line."""
    header = text.partition("\n")[0]
    delimiter = max(cells.DELIMITERS, key=header.count)
    return _plan_from_rows(cells.csv_sheet(text, delimiter).rows)


def plan_from_workbook(content: bytes) -> PlanInput:
    """Read the plan on a workbook's first sheet."""
    sheets = cells.workbook_sheets(content)
    return _plan_from_rows(sheets[0].rows if sheets else [])


def _plan_from_rows(rows: list[cells.Row]) -> PlanInput:
    header = rows[0].cells if rows else []
    titles = [normalize_name(str(cell)) for cell in header]
    if not ({"vehicle", "id"} <= set(titles) or {"job", "machine"} <= set(titles)):
        raise InputError(
            "this is no plan: a table needs the columns vehicle and id, or job and machine"
        )
    records = [dict(zip(titles, row.cells, strict=False)) for row in rows[1:]]
    return _shop_plan(records) if "job" in titles else _fleet_plan(records)


def _shop_plan(records: list[Record]) -> PlanInput:
    operations = []
    for record in records:
        job = _id(record, "job")
        machine = _id(record, "machine")
        if job is not None and machine is not None:
            start = _number(record, "start")
            end = _number(record, "end")
            setup = _number(record, "setup") or 0
            operations.append(OperationInput(job, machine, start, end, setup))
    return PlanInput(schedule=operations)


def _fleet_plan(records: list[Record]) -> PlanInput:
    records_by_vehicle: dict[Id, list[Record]] = {}
    unassigned = []
    for record in records:
        vehicle = _id(record, "vehicle")
        if vehicle is None:
            unassigned.append(_visit(record))
        else:
            records_by_vehicle.setdefault(vehicle, []).append(record)
    routes = [_route(vehicle, rows) for vehicle, rows in records_by_vehicle.items()]
    return PlanInput(routes=routes, unassigned=unassigned)


def _route(vehicle: Id, records: list[Record]) -> RouteInput:
    starts = [record for record in records if record.get("kind") == "start"]
    visits = [record for record in records if record.get("kind") != "start"]
    if _is_ordered_by_sequence(visits):
        visits.sort(key=lambda record: _number(record, "sequence") or 0)
    departure = _number(starts[0], "departure") if starts else None
    return RouteInput(vehicle, [_visit(record) for record in visits], departure)


def _is_ordered_by_sequence(visits: list[Record]) -> bool:
    """The column `sequence` counts if it is filled, unless the rows themselves were moved."""
    if _filled_column(visits, "sequence") is None:
        return False
    # Rows that were moved take their times along, so those are then out of order.
    arrivals = _filled_column(visits, "arrival")
    return arrivals is None or arrivals == sorted(arrivals)


def _filled_column(records: list[Record], title: str) -> list[float] | None:
    """A column's numbers, or None if any is missing."""
    values = []
    for record in records:
        value = _number(record, title)
        if value is None:
            return None
        values.append(value)
    return values


def _visit(record: Record) -> VisitInput:
    return VisitInput(
        id=_id(record, "id"),
        kind=str(record.get("kind", "")).lower() or None,
        arrival=_number(record, "arrival"),
        start=_number(record, "start"),
        departure=_number(record, "departure"),
        late=record.get("note") == "late",
    )


def _id(record: Record, title: str) -> Id | None:
    cell = record.get(title, "")
    if cell == "":
        return None
    if isinstance(cell, str):
        cell = _FORMULA_GUARD.sub("", cell)
    return cells.label(cell)


def _number(record: Record, title: str) -> float | None:
    cell = record.get(title, "")
    decimal_mark = "," if "," in str(cell) else "."
    try:
        return cells.number(cell, {decimal_mark})
    except ValueError:
        return None  # Times are worked out again where they are missing.
