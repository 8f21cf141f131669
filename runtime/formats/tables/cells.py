"""CSV text and workbooks as rows of cells, and cells as numbers however they were typed."""

import csv
import datetime
import io
import math
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from runtime.errors import InputError
from runtime.formats.settings import word

DELIMITERS = ",;\t|"
UNITS = (
    "kg|t|tonnes|lbs?|g|l|m3|pcs|units?|min|mins|minutes|s|secs?|seconds|h|hours|km|m|kmh|mph|deg"
)
MAX_CELLS = 5_000_000
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: a decimal, or a thousand and more?
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")
_ERROR_CELL = re.compile(rb'(<c [^>]*\bt=)"e"')
_BARE_FORMULA = re.compile(rb'<c (r="\w+")(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class Row(NamedTuple):
    where: str  # For messages: the row, and the sheet if there are several.
    cells: list[Any]  # Text is trimmed, and an empty cell is "".

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    name: str
    rows: list[Row]  # Without the empty ones.
    delimiter: str = ""  # Of a CSV file; its rows keep the lengths that they were typed with.
    unfinished: bool = False  # The text ends in mid-line.

    def cut_off(self, row: Row, header: Row) -> bool:
        """Whether the file seems to end before `row` does."""
        titled = max(position for position, cell in enumerate(header.cells) if cell != "")
        return self.unfinished and row is self.rows[-1] and len(row.cells) <= titled


def csv_sheet(text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return Sheet("", _filled((f"row {reader.line_num}", cells) for cells in reader), delimiter)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}; is a quote left open?") from None


def workbook_sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_errors_as_text(content)))
        sheets = []
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.height * sheet.width > MAX_CELLS:
                raise InputError(f"sheet {name!r} is past the limit of {MAX_CELLS:,} cells")
            prefix, first = (
                f"sheet {name!r}, " * (len(book.sheet_names) > 1),
                (sheet.start or (0,))[0],
            )
            rows = enumerate(sheet.to_python(), first + 1)
            sheets.append(Sheet(name, _filled((f"{prefix}row {n}", cells) for n, cells in rows)))
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        ValueError,
        OSError,
        EOFError,
    ) as error:
        raise InputError(f"the spreadsheet cannot be read: {error}") from None
    return [sheet for sheet in sheets if sheet.rows]


def _errors_as_text(content: bytes) -> bytes:
    """Calamine reads #DIV/0!, and a formula never worked out, as empty; that would mean 0 here."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(repacked, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            part = old.read(name)
            if name.startswith("xl/worksheets/"):
                part = _ERROR_CELL.sub(rb'\1"str"', part)
                part = _BARE_FORMULA.sub(rb'<c \1 t="str"><v>a formula with no value</v></c>', part)
            new.writestr(name, part)
    return repacked.getvalue()


def is_total(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    return word(str(first)) in ("total", "totals", "sum", "grandtotal")


def is_units(row: Row) -> bool:
    """A row of units under a header."""
    return all(isinstance(c, str) and re.fullmatch(f"({UNITS})?", word(c)) for c in row.cells)


def _filled(rows: Iterable[tuple[str, list[Any]]]) -> list[Row]:
    trimmed = (Row(where, [_trim(cell) for cell in cells]) for where, cells in rows)
    return [row for row in trimmed if any(cell != "" for cell in row.cells)]


def _trim(cell: Any) -> Any:
    return cell.strip().strip("\u200b\ufeff").strip() if isinstance(cell, str) else cell


def label(cell: Any) -> str | int:
    """A cell as an id. Text such as 007 keeps its zeros."""
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, str) and re.fullmatch(r"0|[1-9][0-9]{0,14}", cell):
        return int(cell)
    return cell if type(cell) is int else str(cell)


def _compact(text: str) -> str:
    return _SPACED.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some of these cells show beyond doubt."""
    marks = set()
    for text in (_compact(cell) for cell in cells if isinstance(cell, str)):
        last = re.fullmatch(r"[-+]?([\d.,]*)([.,])\d+([eE][-+]?\d+)?", text)
        if last and not _GROUPED.fullmatch(text):
            marks.add(last[2] if last[2] not in last[1] else ".,".replace(last[2], ""))
    return marks


def looks_numeric(cell: Any) -> bool:
    if not isinstance(cell, str):
        return True
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", _compact(cell)) is not None


def number(cell: Any, marks: set[str]) -> float:
    """A cell's value, given the decimal marks that may apply. Raises ValueError with the cause."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float):
        raise ValueError("must be a number")
    if isinstance(cell, str):
        text = _compact(cell)
        own = decimal_marks([text]) or (marks if _GROUPED.fullmatch(text) else {"."})
        if len(own) != 1:
            raise ValueError(
                "is ambiguous: its mark could be a decimal mark or group thousands. Write it "
                "without grouping, or with another number of decimals"
            )
        mark, group = (".", ",") if own == {"."} else (",", ".")
        if group in text and not re.fullmatch(
            rf"[-+]?\d{{1,3}}(\{group}\d{{3}})+(\{mark}\d*)?", text
        ):
            raise ValueError("must be a number")
        cell = text.replace(group, "").replace(mark, ".")
        if not _PLAIN.fullmatch(cell):
            raise ValueError("must be a finite number")
    if not math.isfinite(value := float(cell)):
        raise ValueError("must be a finite number")
    return value


def minutes(cell: Any) -> float | None:
    """The length of a cell that is a duration, such as 0:15 or 00:15:00, or None."""
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 60
    if isinstance(cell, datetime.time):
        return cell.hour * 60 + cell.minute + cell.second / 60
    clock = isinstance(cell, str) and re.fullmatch(r"(\d{1,4}):([0-5]\d):([0-5]\d)", cell)
    return int(clock[1]) * 60 + int(clock[2]) + int(clock[3]) / 60 if clock else None


class Numbers:
    """Reads the numbers of one table, telling 1.234 from 1,234 by the cells around them."""

    def __init__(self, rows: list[Row], columns: Iterable[int], delimiter: str) -> None:
        self._own = {c: decimal_marks(row.at(c) for row in rows) for c in columns}
        everywhere = set().union(*self._own.values())
        # Semicolons suggest decimal commas, but prove nothing.
        self._elsewhere = everywhere or ({".", ","} if delimiter == ";" else {"."})

    def read(self, row: Row, column: int, title: str, *, small: bool = False) -> float:
        """`small` says that the value cannot reach a thousand, as a latitude cannot."""
        cell, marks = row.at(column), self._own[column]
        if isinstance(cell, str) and (small or not marks):
            typed = set(cell) & {".", ","}
            # Other columns can confirm a decimal mark, but never turn one into a thousands mark.
            marks = typed if small or typed == self._elsewhere else set()
        try:
            return number(cell, marks)
        except ValueError as error:
            raise InputError(f"{row.where}, column {title!r}: {str(cell)[:40]!r} {error}") from None
