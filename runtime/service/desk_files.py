"""The files that can be taken from the desk."""

import io
import zipfile
from contextlib import suppress
from http import HTTPStatus
from pathlib import PurePosixPath

from runtime.desk.menus import mapping_of
from runtime.desk.state import File, Setup
from runtime.desk.store import KeptDay
from runtime.desk.workflow import Desk
from runtime.errors import ParcoError
from runtime.formats.tables.mapping_text import plain_text
from runtime.formats.writer import to_json
from runtime.output.sheets import work_sheets
from runtime.output.workbook import plan_workbook
from runtime.service.downloads import Download, result_file, sheets_page
from runtime.service.limits import RefusedError

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_STALE = "This plan is out of date: the day was changed after it was made."
_BROKEN = "This plan breaks rules. Ask the dispatcher."


def day_file(desk: Desk, day: KeptDay, name: str, agent: str | None) -> Download:
    """One of a day's files. With an `agent`, the sheets are that vehicle's or machine's alone."""
    if name == "day.zip":
        return Download(_archive(desk, day), "application/zip")
    state = day.state
    if state.planned is None:
        raise RefusedError(HTTPStatus.CONFLICT, "the day has no plan yet")
    instance, result = desk.intake.read(state.planned.inputs).instance, state.planned.result
    if name == "plan.xlsx":
        return Download(plan_workbook(instance, result, state.date), _WORKBOOK)
    if name in ("sheets", "sheets.html"):
        sheets = [sheet for sheet in work_sheets(instance, result) if agent in (None, sheet.id)]
        warning = _STALE if state.is_stale else _BROKEN if result.violations else ""
        return sheets_page(sheets, state.date, warning, stands_alone=name.endswith(".html"))
    if download := result_file(name, instance, result, desk.intake.roads):
        return download
    raise RefusedError(HTTPStatus.NOT_FOUND, f"a day has no file {name!r}")


def mapping_file(desk: Desk, files: list[File], setup: Setup) -> Download:
    """A setup's menus as a file for `--mapping`."""
    assert setup.menus is not None
    tables, _ = desk.intake.tables(files)
    mapping = mapping_of(setup.menus, tables, setup.objective)
    return Download(plain_text(mapping).encode(), "application/toml")


def _archive(desk: Desk, day: KeptDay) -> bytes:
    """The day's own files, and as much as it has of mapping, instance and result."""
    inputs, planned = day.state.inputs, day.state.planned
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in inputs.files:
            name = PurePosixPath(file.name.replace("\\", "/")).name
            archive.writestr(f"files/{name}", desk.store.content(file))
        with suppress(ParcoError):  # A day that cannot be read still gives its files back.
            if inputs.setup.menus is not None:
                mapping = mapping_file(desk, inputs.files, inputs.setup)
                archive.writestr("mapping.toml", mapping.content)
        with suppress(ParcoError):
            instance = desk.intake.read(planned.inputs if planned else inputs).instance
            archive.writestr("instance.json", to_json(instance))
            for name in ("result.json", "plan.csv") if planned else ():
                archive.writestr(name, day_file(desk, day, name, None).content)
    return content.getvalue()
