"""Read a plan back from our plan CSV, after someone has edited it in a spreadsheet."""

import re

from msgspec import structs

from runtime.errors import InputError
from runtime.formats.records import RECORD_COLUMN, record_from_cells
from runtime.formats.rules import normalize_name
from runtime.formats.tables.find import cells
from runtime.model.plan_input import OperationInput, PlanInput, RouteInput, VisitInput
from runtime.model.types import Id

Cells = dict[str, object]  # One row's cells, by their columns' titles.

LEFT_OUT = "left out: "  # Begins the note of a task that is not served.
HELD = "held until "  # Likewise of a stop that waits for a later wave.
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
    body: list[Cells] = [dict(zip(titles, row.cells, strict=False)) for row in rows[1:]]
    plan = _shop_plan(body) if "job" in titles else _fleet_plan(body)
    if RECORD_COLUMN not in titles:
        return plan
    return structs.replace(plan, record=record_from_cells(row.get(RECORD_COLUMN) for row in body))


def _shop_plan(rows: list[Cells]) -> PlanInput:
    operations = []
    for row in rows:
        job = _id(row, "job")
        machine = _id(row, "machine")
        if job is not None and machine is not None:
            start = _number(row, "start")
            end = _number(row, "end")
            setup = _number(row, "setup") or 0
            operations.append(
                OperationInput(job, machine, start, end, setup, "failed" in _notes(row))
            )
    return PlanInput(schedule=operations)


def _fleet_plan(rows: list[Cells]) -> PlanInput:
    rows_by_vehicle: dict[Id, list[Cells]] = {}
    unassigned, held = [], []
    for row in rows:
        vehicle = _id(row, "vehicle")
        if vehicle is not None:
            rows_by_vehicle.setdefault(vehicle, []).append(row)
        elif str(row.get("note", "")).startswith(HELD):
            held.append(_visit(row))
        elif _id(row, "id") is not None:
            unassigned.append(_visit(row))
    routes = [_route(vehicle, rows) for vehicle, rows in rows_by_vehicle.items()]
    return PlanInput(routes=routes, unassigned=unassigned, held=held or None)


def _route(vehicle: Id, rows: list[Cells]) -> RouteInput:
    starts = [row for row in rows if row.get("kind") == "start"]
    visits = [row for row in rows if row.get("kind") != "start"]
    if _is_ordered_by_sequence(visits):
        visits.sort(key=lambda row: _number(row, "sequence") or 0)
    departure = _number(starts[0], "departure") if starts else None
    is_numbered = _filled_column(visits, "sequence") == list(range(1, len(visits) + 1))
    return RouteInput(vehicle, list(map(_visit, visits)), departure, is_numbered=is_numbered)


def _is_ordered_by_sequence(visits: list[Cells]) -> bool:
    """The column `sequence` counts if it is filled, unless the rows themselves were moved."""
    if _filled_column(visits, "sequence") is None:
        return False
    # Rows that were moved take their times along, so those are then out of order.
    arrivals = _filled_column(visits, "arrival")
    return arrivals is None or arrivals == sorted(arrivals)


def _filled_column(rows: list[Cells], title: str) -> list[float] | None:
    """A column's numbers, or None if any is missing."""
    values = []
    for row in rows:
        value = _number(row, title)
        if value is None:
            return None
        values.append(value)
    return values


def _visit(row: Cells) -> VisitInput:
    note = str(row.get("note", ""))
    return VisitInput(
        id=_id(row, "id"),
        kind=str(row.get("kind", "")).lower() or None,
        arrival=_number(row, "arrival"),
        start=_number(row, "start"),
        departure=_number(row, "departure"),
        load=_number(row, "load"),
        failed="failed" in _notes(row),
        reason=note.removeprefix(LEFT_OUT) if note.startswith(LEFT_OUT) else None,
    )


def _notes(row: Cells) -> list[str]:
    return str(row.get("note", "")).split(", ")


def _id(row: Cells, title: str) -> Id | None:
    cell = row.get(title, "")
    if cell == "":
        return None
    if isinstance(cell, str):
        cell = _FORMULA_GUARD.sub("", cell)
    return cells.label(cell)


def _number(row: Cells, title: str) -> float | None:
    cell = row.get(title, "")
    decimal_mark = "," if "," in str(cell) else "."
    try:
        return cells.number(cell, {decimal_mark})
    except ValueError:
        return None  # Times are worked out again where they are missing.
