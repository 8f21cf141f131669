"""CSV files and spreadsheets, in the layouts that a planner would type."""

import re
from collections.abc import Iterator
from functools import partial

from runtime.errors import InputError
from runtime.formats import native
from runtime.formats.entry import Entry
from runtime.formats.settings import NotAnInstanceError, Settings, notice, word
from runtime.formats.tables import routing, shop
from runtime.formats.tables.cells import DELIMITERS, Sheet, csv_sheet, workbook_sheets
from runtime.model.instance import Instance

_OUR_HEADERS = re.compile(r"name,problem,cost,|vehicle,sequence,kind,|job,machine,start,end")
_NO_TABLE = (
    "this is in no format that is read here. A table needs a header with x and y, lat and lon, "
    "or 'job' and its machines"
)


def from_text(text: str, name: str, settings: Settings) -> Instance:
    if _OUR_HEADERS.match(text):
        raise NotAnInstanceError("this is a result, not an instance")
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter.
    delimiters = declared[1] if declared else DELIMITERS
    head = "\n".join(text[:100_000].split("\n")[:60])
    delimiter = max(delimiters, key=lambda each: _header_width(head, each))
    if not _header_width(head, delimiter):
        raise NotAnInstanceError(_NO_TABLE)
    sheet = csv_sheet(text, delimiter)._replace(unfinished=not text.endswith("\n"))
    return _build([sheet], name, settings)


def _header_width(text: str, delimiter: str) -> int:
    """How many titles the first header has if split so: the right delimiter finds the most."""
    try:
        sheet = csv_sheet(text, delimiter)
    except InputError:
        return 0
    if tables := routing.tables_of(sheet):
        return max(len(table.columns) for table in tables)
    index = shop.header_index(sheet)
    return 0 if index is None else len(sheet.rows[index].cells)


def workbook_entries(content: bytes, name: str, settings: Settings) -> Iterator[Entry]:
    """Routing sheets make one instance together; each sheet of jobs makes its own."""
    routes, shops, others = list[Sheet](), list[Sheet](), list[Sheet]()
    for sheet in workbook_sheets(content):
        if routing.tables_of(sheet):
            routes.append(sheet)
        elif re.search("distance|matrix|traveltime", word(sheet.name)):
            raise InputError(
                f"sheet {sheet.name!r}: a matrix of distances is read from JSON or VRPLIB only"
            )
        else:
            (others if shop.header_index(sheet) is None else shops).append(sheet)
    groups = [routes] * bool(routes) + [[sheet] for sheet in shops]
    if not groups:
        raise NotAnInstanceError(_NO_TABLE)
    for sheet in others:
        notice(f"{name}: sheet {sheet.name!r} has no table that is known here, and is not used.")
    for sheets in groups:
        own_name = name if len(groups) == 1 else f"{name}-{sheets[0].name}"
        yield Entry(own_name, partial(_build, sheets, own_name, settings), len(groups))


def _build(sheets: list[Sheet], name: str, settings: Settings) -> Instance:
    if tables := [table for sheet in sheets for table in routing.tables_of(sheet)]:
        return native.build(routing.document(tables, name, settings), name, settings)
    index = shop.header_index(sheets[0])
    if index is None:
        raise NotAnInstanceError(_NO_TABLE)
    return native.build(shop.document(sheets[0], index, name, settings), name, settings)
