"""A plan as CSV that a spreadsheet can open safely."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from runtime.formats.plan_table import HELD, LEFT_OUT
from runtime.formats.records import RECORD_COLUMN, record_cells
from runtime.formats.rules import normalize_name
from runtime.model.display import DisplayMetadata
from runtime.model.fleet import Fleet
from runtime.model.info import TaskInfo
from runtime.model.instance import Instance
from runtime.model.record import Record
from runtime.model.result import Result, Route, Visit
from runtime.model.shop import Shop
from runtime.output.machines import machine_schedules
from runtime.output.record import operation_stage, visit_stages
from runtime.output.visits import remarks, waiting_time

Row = dict[str, object]  # Cells by their column's title. A missing cell is written empty.

_OPERATION_COLUMNS = ("job", "machine", "start", "end")
_SHOP_RULE_COLUMNS = ("setup", "late_by", "busy_share")
_VISIT_COLUMNS = ("vehicle", "sequence", "kind", "id", "arrival", "load")
_TIMED_VISIT_COLUMNS = ("start", "departure", "waiting", "vehicle_cost", "note")
_TIME_COLUMNS = ("arrival", "start", "departure", "end")
_OWN_TITLES = {
    normalize_name(title)
    for title in (
        *(*_OPERATION_COLUMNS, *_SHOP_RULE_COLUMNS, *_VISIT_COLUMNS, *_TIMED_VISIT_COLUMNS),
        *(f"{column}_clock" for column in _TIME_COLUMNS),
        *("name", "status", RECORD_COLUMN),
    )
}
_FORMULA_STARTS = ("=", "+", "-", "@")


class _Table(NamedTuple):
    columns: tuple[str, ...]
    rows: list[Row]


def csv_line(cells: Iterable[object]) -> str:
    """Write one row with its line end, such that no cell can run as a formula."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_escape_formula, cells))
    return line.getvalue()


def _escape_formula(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def csv_bytes(text: str) -> bytes:
    """Encode CSV as UTF-8, with a byte order mark only if it is not all ASCII."""
    # Excel takes a file for UTF-8 only if it is marked so; other readers prefer no mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def plan_csv(instance: Instance, result: Result) -> bytes:
    """Write a plan as a CSV file with a row for each operation or visit.

    A fleet that is not in a short form also has rows for its departures and unassigned tasks.
    """
    if isinstance(instance, Shop):
        table = _shop_table(instance, result)
    elif result.unassigned is None:
        table = _short_form_table(result)
    else:
        table = _fleet_table(result, instance.display)

    if instance.display.clock:
        table = _with_clock_times(table, instance.display)
    if instance.display.names and isinstance(instance, Fleet) and result.unassigned is not None:
        table = _with_names(table, instance.display)

    if result.record is not None:
        table = _with_record(table, result.record)

    if info := TaskInfo(instance):
        table = _with_info(table, info)
    lines = [csv_line(table.columns)]
    for row in table.rows:
        lines.append(csv_line(row.get(column, "") for column in table.columns))
    return csv_bytes("".join(lines))


def _shop_table(shop: Shop, result: Result) -> _Table:
    """The operations. In a shop with rules, late jobs and the machines' busy shares come first."""
    operations: list[Row] = [
        {
            "job": operation.job,
            "machine": operation.machine,
            "start": operation.start,
            "end": operation.end,
            "setup": operation.setup,
            "note": "failed" if operation.failed else "",
            "status": operation_stage(operation, result.record),
        }
        for operation in result.schedule or ()
    ]
    rows: list[Row] = [
        {"job": job.id, "note": LEFT_OUT + job.reason} for job in result.unassigned or ()
    ]
    note = ("note",) if result.record else ()
    if shop.is_plain:
        return _Table(_OPERATION_COLUMNS + note, rows + operations)

    for late in result.late or ():
        rows.append({"job": late.job, "end": late.end, "late_by": late.end - late.due})
    for schedule in machine_schedules(shop, result):
        rows.append({"machine": schedule.machine, "busy_share": round(schedule.busy_share, 4)})
    return _Table(_OPERATION_COLUMNS + _SHOP_RULE_COLUMNS + note, rows + operations)


def _short_form_table(result: Result) -> _Table:
    rows = []
    for route in result.routes or ():
        for sequence, visit in enumerate(route.stops, 1):
            rows.append(_visit_row(route, sequence, visit))
    return _Table(_VISIT_COLUMNS, rows)


def _fleet_table(result: Result, display: DisplayMetadata) -> _Table:
    rows: list[Row] = []
    for task in result.unassigned or ():
        rows.append({"kind": task.kind, "id": task.id, "note": LEFT_OUT + task.reason})
    for stop in result.held or ():
        note = f"{HELD}{display.time(stop.until)} at the latest"
        rows.append({"kind": stop.kind, "id": stop.id, "note": note})
    for route in result.routes or ():
        if route.stops:
            rows.extend(_timed_rows(route, result.record))
    sent = {stop for trip in result.sent or () for stop in trip.stops}
    for row in rows:
        if row["kind"] == "stop" and row["id"] in sent:
            row["note"] = ", ".join(filter(None, [str(row["note"]), "sent with this wave"]))
    return _Table(_VISIT_COLUMNS + _TIMED_VISIT_COLUMNS, rows)


def _visit_row(route: Route, sequence: int, visit: Visit) -> Row:
    return {
        "vehicle": route.vehicle,
        "sequence": sequence,
        "kind": visit.kind,
        "id": visit.id,
        "arrival": visit.arrival,
        "load": visit.load,
    }


def _timed_rows(route: Route, record: Record | None) -> Iterator[Row]:
    yield {
        "vehicle": route.vehicle,
        "sequence": 0,
        "kind": "start",
        "departure": route.departure,
        "vehicle_cost": route.cost,
    }
    stages = visit_stages(route, record)
    for sequence, visit in enumerate(route.stops, 1):
        yield _visit_row(route, sequence, visit) | {
            "start": visit.start,
            "departure": visit.departure,
            "waiting": waiting_time(visit),
            "note": ", ".join(remarks(visit)),
            "status": stages[sequence - 1],
        }


def _with_clock_times(table: _Table, display: DisplayMetadata) -> _Table:
    """Add a column for each column of times, which shows them as a clock does."""
    titles = {column: f"{column}_clock" for column in table.columns if column in _TIME_COLUMNS}
    rows = []
    for row in table.rows:
        clock_cells: Row = {}
        for column, title in titles.items():
            time = row.get(column)
            if isinstance(time, int | float):
                clock_cells[title] = display.moment(time)
        rows.append(row | clock_cells)
    return _Table((*table.columns, *titles.values()), rows)


def _with_record(table: _Table, record: Record) -> _Table:
    """Show how far each row has got, and keep the record in the rows least likely to be removed."""
    cells = record_cells(record)
    rows = [*table.rows, *({} for _ in range(len(cells) - len(table.rows)))]

    def first_time(row: Row) -> float:
        times = [row.get("start"), row.get("departure"), row.get("arrival")]
        return min((time for time in times if isinstance(time, int | float)), default=math.inf)

    for row, cell in zip(sorted(rows, key=first_time), cells, strict=False):
        row[RECORD_COLUMN] = cell
    return _Table((*table.columns, "status", RECORD_COLUMN), rows)


def _with_info(table: _Table, info: TaskInfo) -> _Table:
    """Add a column for each title of the tasks' info. One like a column of ours gets a prefix."""
    columns = {
        title: f"info {title}" if normalize_name(title) in _OWN_TITLES else title
        for title in info.titles
    }
    rows = []
    for row in table.rows:
        texts = info.of(str(row.get("kind", "job")), row.get("id", row.get("job"))) or {}
        rows.append(row | {columns[title]: text for title, text in texts.items()})
    return _Table((*table.columns, *columns.values()), rows)


def _with_names(table: _Table, display: DisplayMetadata) -> _Table:
    """Add a column with the names that the user's tables had beside the tasks' ids."""
    names = dict(display.names)
    rows = []
    for row in table.rows:
        name = ""
        if row["kind"] not in ("depot", "end"):
            name = names.get(str(row.get("id", "")), "")
        rows.append(row | {"name": name})
    return _Table((*table.columns, "name"), rows)
