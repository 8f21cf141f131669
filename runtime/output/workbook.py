"""A plan as a workbook for people: an overview, and a sheet for each driver or machine."""

import datetime
import io
import re
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from runtime.model.instance import Instance, describe_objective
from runtime.model.result import Result
from runtime.output.sheets import WorkSheet, work_sheets
from runtime.output.wording import Formatter

MAX_TITLE_LENGTH = 31  # Excel's.
MAX_COLUMN_WIDTH = 45
_CLOCK_TIME = re.compile(r"([01]\d|2[0-3]):([0-5]\d)")
_TITLE_OF_FIELD = {
    **{"number": "No.", "time": "Start", "until": "End", "what": "What", "window": "Window"},
    **{"amounts": "Amounts", "address": "Address", "phone": "Phone", "notes": "Notes"},
    **{"status": "Status", "point": "Way there"},
}


def plan_workbook(instance: Instance, result: Result, date: datetime.date) -> bytes:
    """Write the `.xlsx` file."""
    sheets = work_sheets(instance, result)
    workbook = Workbook()
    workbook.active.title = "Overview"
    _write_overview(workbook.active, instance, result, sheets, date)
    for sheet in sheets:
        page = workbook.create_sheet(_free_title(sheet.name, workbook.sheetnames))
        _write_sheet(page, sheet, date)
    for page in workbook:
        _fit_columns(page)
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _write_overview(
    page: Worksheet,
    instance: Instance,
    result: Result,
    sheets: list[WorkSheet],
    date: datetime.date,
) -> None:
    formatter = Formatter(instance)
    objective = describe_objective(result.problem, result.objective).capitalize()
    _add_row(page, [result.name, str(date)], is_title=True)
    _add_row(page, [objective, formatter.cost(result.cost)])
    labels = list(dict.fromkeys(label for sheet in sheets for label, _ in sheet.facts))
    _add_table(
        page, ["", *labels], [[s.name, *(dict(s.facts).get(k, "") for k in labels)] for s in sheets]
    )

    label = formatter.label
    left_out = [[label(task.kind, task.id), task.reason] for task in result.unassigned or ()]
    held = [[label(stop.kind, stop.id), formatter.time(stop.until)] for stop in result.held or ()]
    late = [[label("job", job.job), formatter.lateness(job)] for job in result.late or ()]
    _add_table(page, ["Left out", "Why"], left_out)
    _add_table(page, ["Held", "Until"], held)
    _add_table(page, ["Late", "By"], late)
    _add_table(page, ["Rules broken"], [[fault.message] for fault in result.violations or ()])


def _write_sheet(page: Worksheet, sheet: WorkSheet, date: datetime.date) -> None:
    for label, value in [(sheet.name, str(date)), *sheet.facts]:
        _add_row(page, ["", "", "", label, value], is_title=label == sheet.name)
    fields = [name for name in _TITLE_OF_FIELD if any(getattr(e, name) for e in sheet.entries)]
    rows = [[getattr(entry, name) for name in fields] for entry in sheet.entries]
    _add_table(page, [_TITLE_OF_FIELD[name] for name in fields], rows)
    first_row = page.max_row - len(rows) + 1
    for row, entry in enumerate(sheet.entries, first_row):
        if entry.point:
            page.cell(row, len(fields)).hyperlink = entry.navigation_url
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.sheet_properties.pageSetUpPr.fitToPage = True


def _add_table(page: Worksheet, titles: list[str], rows: list[list[str]]) -> None:
    if rows:
        page.append([""])
        _add_row(page, titles, is_title=True)
    for row in rows:
        _add_row(page, row)


def _add_row(page: Worksheet, texts: Sequence[str], is_title: bool = False) -> None:
    page.append([ILLEGAL_CHARACTERS_RE.sub(" ", text) for text in texts])
    for cell, text in zip(page[page.max_row], texts, strict=False):
        cell.data_type = "s"  # A customer's "=1+1" is no formula.
        if time := _CLOCK_TIME.fullmatch(text):
            cell.value = datetime.time(int(time[1]), int(time[2]))
            cell.number_format = "hh:mm"
        cell.font = Font(bold=is_title)
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)


def _fit_columns(page: Worksheet) -> None:
    for number, cells in enumerate(page.iter_cols(values_only=True), 1):
        width = max(len(str(cell or "")) for cell in cells) + 2
        page.column_dimensions[get_column_letter(number)].width = min(width, MAX_COLUMN_WIDTH)


def _free_title(name: str, taken: Sequence[str]) -> str:
    """A name that a sheet may have, and that no other has."""
    plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", name).strip() or "Sheet"
    title, number = plain[:MAX_TITLE_LENGTH], 1
    while title.lower() in map(str.lower, taken):
        number += 1
        title = f"{plain[: MAX_TITLE_LENGTH - 5]} {number}"
    return title
