"""CSV text and workbooks as rows of cells, and cells as numbers however they were typed."""

import copy
import csv
import datetime
import io
import math
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.notices import notice

Cell = str | float | datetime.date | datetime.time | datetime.timedelta

DELIMITERS = ",;\t|"
MAX_CELLS = 5_000_000
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: a decimal, or a thousand and more?
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")
_ERROR_CELL = re.compile(rb'(<c [^>]*\bt=)"e"')
_BARE_FORMULA = re.compile(rb'<c (r="\w+")(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class Row(NamedTuple):
    """A row that is not empty."""

    where: str  # For messages: the row, and the sheet if there are several.
    cells: list[Cell]  # Text is trimmed, and an empty cell is "".
    after_gap: bool = False  # An empty row stands above it.

    def at(self, column: int) -> Cell:
        """The cell in a column, which is empty if the row is shorter."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A CSV file, or one sheet of a workbook."""

    name: str
    rows: list[Row]  # Without the empty ones.
    delimiter: str = ""  # Of a CSV file; its rows keep the lengths that they were typed with.
    unfinished: bool = False  # The text ends in mid-line.

    def cut_off(self, row: Row, header: Row) -> bool:
        """Whether the file seems to end before `row` does."""
        titled = max(position for position, cell in enumerate(header.cells) if cell != "")
        return self.unfinished and row is self.rows[-1] and len(row.cells) <= titled


def csv_sheet(text: str, delimiter: str, name: str = "", prefix: str = "") -> Sheet:
    """`prefix` begins each row's place in messages."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = _filled((f"{prefix}row {reader.line_num}", cells) for cells in reader)
        return Sheet(name, rows, delimiter, unfinished=not text.endswith("\n"))
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}; is a quote left open?") from None


def workbook_sheets(content: bytes, file: str = "", prefix: str = "") -> list[Sheet]:
    """Those that are shown and not empty. A lone one called Sheet1 takes the `file`'s name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_errors_as_text(content)))
        sheets = []
        shown = [m.name for m in book.sheets_metadata if m.visible == SheetVisibleEnum.Visible]
        if hidden := [repr(name) for name in book.sheet_names if name not in shown]:
            notice(f"{file}: hidden sheets are not read: {', '.join(hidden)}.")
        for name in shown:
            sheet = book.get_sheet_by_name(name)
            if sheet.height * sheet.width > MAX_CELLS:
                raise InputError(f"sheet {name!r} is past the limit of {MAX_CELLS:,} cells")
            where = prefix + f"sheet {name!r}, " * (len(shown) > 1)
            rows = enumerate(_unmerged(sheet), (sheet.start or (0,))[0] + 1)
            own = file if len(shown) == 1 and name[-1:] == "1" else name
            sheets.append(Sheet(own, _filled((f"{where}row {n}", cells) for n, cells in rows)))
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        SyntaxError,
        ValueError,
        OSError,
        EOFError,
    ) as error:
        raise InputError(f"the spreadsheet cannot be read: {error}") from None
    return [sheet for sheet in sheets if sheet.rows]


def _unmerged(sheet: Any) -> list[list[Any]]:
    """Its rows, with the value of a merged cell in each row that it covers."""
    rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        for row in rows[first - top + 1 : last - top + 1] if first >= top else ():
            if 0 <= column - left < len(row):
                row[column - left] = rows[first - top][column - left]
    return rows


def _plain_ods(content: bytes) -> bytes:
    """An .ods file's cells with errors as text, and merged ones repeated in the rows below."""
    from xml.etree import ElementTree

    def name(prefix: str, local: str) -> str:
        return f"{{urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0}}{local}"

    if b"<!DOCTYPE" in content or not re.search(rb'number-rows-spanned|>#|"error"|>Err:', content):
        return content
    for prefix, uri in set(re.findall(rb'xmlns:(\w+)="([^"]+)"', content[:20_000])):
        ElementTree.register_namespace(prefix.decode(), uri.decode())  # Calamine goes by prefixes.
    root = ElementTree.fromstring(content)
    above: dict[int, Any] = {}  # By column: the merged cell that covers it.
    for row in root.iter(name("table", "table-row")):
        column = 0
        for index, cell in enumerate(row):
            text, repeats = (
                "".join(cell.itertext()),
                int(cell.get(name("table", "number-columns-repeated"), 1)),
            )
            if cell.get(name("table", "formula")) and re.match(r"#|Err:", text):
                cell.attrib = {name("office", "value-type"): "string"}
            if cell.tag == name("table", "covered-table-cell") and column in above:
                row[index] = copy.copy(above[column])
                row[index].attrib = {
                    **above[column].attrib,
                    name("table", "number-columns-repeated"): str(repeats),
                }
            elif int(cell.get(name("table", "number-rows-spanned"), 1)) > 1:
                above[column] = cell
            else:
                above.pop(column, None)
            column += repeats
    return bytes(ElementTree.tostring(root, "utf-8"))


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
            elif name == "content.xml":
                part = _plain_ods(part)
            new.writestr(name, part)
    return repacked.getvalue()


def is_total(row: Row) -> bool:
    """Whether a row begins with a word such as "Total"."""
    first = next(cell for cell in row.cells if cell != "")
    return str(first)[0] in "TtSsGg" and normalize_name(str(first)) in (
        "total",
        "totals",
        "sum",
        "grandtotal",
    )


def _filled(rows: Iterable[tuple[str, Sequence[Cell]]]) -> list[Row]:
    kept, gap = [], False
    for where, cells in rows:
        trimmed = list(map(_trim, cells))
        if filled := trimmed.count("") < len(trimmed):
            kept.append(Row(where, trimmed, gap))
        gap = not filled
    return kept


def _trim(cell: Cell) -> Cell:
    return cell.strip().strip("\u200b\ufeff").strip() if isinstance(cell, str) else cell


def label(cell: object) -> str | int:
    """A cell as an id. Text such as 007 keeps its zeros."""
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    if isinstance(cell, str) and cell.isdigit() and re.fullmatch(r"0|[1-9][0-9]{0,14}", cell):
        return int(cell)
    return cell if type(cell) is int else str(cell)


def _compact(text: str) -> str:
    return _SPACED.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some of these cells show beyond doubt."""
    marks = set()
    for text in (_compact(cell) for cell in cells if isinstance(cell, str)):
        last = re.fullmatch(r"[-+]?([\d.,]*)([.,])\d+([eE][-+]?\d+)?", text)
        if last and not _GROUPED.fullmatch(text):
            marks.add(last[2] if last[2] not in last[1] else ".,".replace(last[2], ""))
    return marks


def looks_numeric(cell: object) -> bool:
    """Whether a cell is no text, or is text that could be a number."""
    if not isinstance(cell, str):
        return True
    return re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", _compact(cell)) is not None


def number(cell: object, marks: set[str]) -> float:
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
