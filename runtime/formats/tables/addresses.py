"""Give coordinates to the rows that have only an address, before the tables are read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from runtime.formats.tables.find.cells import Cell
from runtime.formats.tables.find.table import BLANKS, Column, Table
from runtime.notices import notice

if TYPE_CHECKING:
    from runtime.roads.geocoder import Match

FindAddress = Callable[[str], "Match | None"]

DOUBT_TITLE = "address doubt"  # Of the column that says why a match should be looked at.
MAX_NAMED = 10

# The parts of an address, in the order in which a server is given them.
_PARTS = (
    r"(delivery |customer |street |full )?(address|adresse|anschrift|direcci[oó]n|indirizzo)"
    r"( line)? ?\d?|street( name)?|stra(ss|ß)e|calle|rue",
    r"(house|street) ?(no\.?|number)|haus(nummer|nr\.?)",
    r"post ?code|postal ?code|zip( ?code)?|plz|postleitzahl|c[oó]digo postal|code postal",
    r"city|town|ort|stadt|ciudad|ville",
    r"state|province|county|country|land|pa[ií]s|pays",
)


def with_coordinates(tables: Sequence[Table], find: FindAddress) -> list[Table]:
    """Look up the addresses of the rows that lack a latitude or a longitude."""
    return [_with_coordinates(table, find) for table in tables]


def _has_addresses(table: Table) -> bool:
    """Whether a table has a column of street addresses."""
    return any(_is_part(column, _PARTS[0]) for column in table.columns)


def _is_part(column: Column, pattern: str) -> bool:
    return re.fullmatch(pattern, column.title.replace("_", " "), re.IGNORECASE) is not None


def _with_coordinates(table: Table, find: FindAddress) -> Table:
    has_plane = any(column.words.has("x", "y") for column in table.columns)
    if not _has_addresses(table) or has_plane:
        return table
    parts = [column for part in _PARTS for column in table.columns if _is_part(column, part)]
    columns = list(table.columns)
    lats, lons = _cells_of(columns, "lat"), _cells_of(columns, "lon")
    doubts: list[Cell] = [""] * len(table.rows)
    unknown = []
    for row in range(len(table.rows)):
        address = ", ".join(filter(None, (part.keys[row] for part in parts)))
        if not address or (lats[row] not in BLANKS and lons[row] not in BLANKS):
            continue
        if match := find(address):
            lats[row], lons[row], doubts[row] = match.lat, match.lon, match.doubt
        else:
            unknown.append(repr(address))

    if unknown:
        notice(f"{table.name}: addresses that were not found: {_some(unknown)}.")
    if any(doubts):
        columns.append(Column(DOUBT_TITLE, DOUBT_TITLE, columns[-1].position + 1, doubts))
        rows = [f"{table.rows[row].where} ({doubt})" for row, doubt in enumerate(doubts) if doubt]
        notice(f"{table.name}: addresses to check: {_some(rows)}.")
    return replace(table, columns=columns)


def _cells_of(columns: list[Column], axis: str) -> list[Cell]:
    """Put a new column of "lat" or "lon" among the columns, and give its cells to fill in."""
    for index, column in enumerate(columns):
        if column.words.has(axis):
            columns[index] = Column(column.title, column.name, column.position, list(column.cells))
            return columns[index].cells
    columns.append(Column(axis, axis, columns[-1].position + 1, [""] * len(columns[0].cells)))
    return columns[-1].cells


def _some(texts: list[str]) -> str:
    rest = f" and {len(texts) - MAX_NAMED} more" if len(texts) > MAX_NAMED else ""
    return "; ".join(texts[:MAX_NAMED]) + rest
