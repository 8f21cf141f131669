"""Find the tables in a sheet: each with a header, and its cells column by column."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Any

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.formats.tables import clock
from runtime.formats.tables.cells import (
    Row,
    Sheet,
    decimal_marks,
    is_total,
    label,
    looks_numeric,
    number,
)
from runtime.formats.tables.words import UNITS, Unit, Words, words
from runtime.notices import notice

BLANKS = frozenset(["", "-", "\u2013", "\u2014", "n/a", "N/A", "NA", "null", "NULL", "None"])
_SIMPLE = re.compile(r"(?:-?\d{1,15}(?:\.\d+)?)?(?:\n(?:-?\d{1,15}(?:\.\d+)?)?)*+", re.ASCII)
_WITH_UNIT = re.compile(
    r"[$\u20ac\u00a3]?\s*([-+]?[\d.,' ]*\d)\s*([a-zA-Z/3]{1,7}|[$\u20ac\u00a3\u00b0])?"
)


@dataclass(eq=False)
class Column:
    """`field` is what it is read as, or None."""

    title: str
    position: int  # In the sheet, from 0.
    cells: list[Any]
    unit: Unit | None = None
    field: str | None = None
    is_stated: bool = False  # By the user's `--column`.

    @property
    def words(self) -> Words:
        """Those of its title."""
        return words(self.title)

    @property
    def option(self) -> str:
        """What names it in `--column`."""
        return self.title or f"#{self.position + 1}"

    @cached_property
    def filled(self) -> list[Any]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell not in BLANKS]

    @cached_property
    def keys(self) -> list[str]:
        """Each cell as an id in text, or "" where it is blank."""
        return ["" if cell in BLANKS else str(label(cell)) for cell in self.cells]

    @cached_property
    def holds(self) -> str:
        """Most of its cells: "numbers", "times", "dates", "ranges", "text" or "nothing"."""
        kinds = list(map(_kind, self.filled[:: 1 + len(self.filled) // 40]))
        return max(sorted(set(kinds)), key=kinds.count, default="nothing")

    @property
    def is_unique(self) -> bool:
        """Whether it could be an id."""
        stated = [key for key in self.keys if key]
        return len(set(stated)) == len(stated) > 0


def _kind(cell: Any) -> str:
    if isinstance(cell, bool):
        return "text"
    if isinstance(cell, str) and re.match("#|a formula with", cell):
        return "numbers"  # A spreadsheet's error, which must be reported and not passed over.
    if time := clock.moment(cell):
        return "dates" if time.minutes is None else "times"
    if looks_numeric(cell) or (
        _WITH_UNIT.fullmatch(cell) and re.sub(r"[^a-z]", "", cell.lower()) in ("", *UNITS)
    ):
        return "numbers"
    return "ranges" if clock.ranges(cell) else "text"


@dataclass(eq=False)
class Table:
    """`role` says what its rows are, once that is known."""

    name: str  # Of its file or sheet, or the title above it.
    sheet: Sheet
    header: Row
    rows: list[Row]
    above: Row | None = None
    columns: list[Column] = field(default_factory=list)
    role: str = ""

    def fill(self, units: Row | None = None) -> "Table":
        """Make its columns."""
        width = max(len(row.cells) for row in (self.header, *self.rows))
        padded = [row.cells + [""] * (width - len(row.cells)) for row in self.rows]
        for position, cells in enumerate(zip(*padded, strict=True) if padded else [()] * width):
            title = " ".join(str(label(self.header.at(position))).split())
            unit = UNITS.get(normalize_name(str(units.at(position)))) if units else None
            column = Column(title, position, list(cells), unit or words(title).unit)
            self.columns += [column] * bool(title or column.filled)
        if len(self.columns) > 1 and re.fullmatch(r"|Unnamed: 0", self.columns[0].title):
            counts = self.columns[0].keys == list(map(str, range(len(self.rows))))
            if counts and any(
                c.words.only("id", "place", "stop", "vehicle", "order", "job") for c in self.columns
            ):
                del self.columns[0]  # The index that pandas writes.
        return self

    def part(self, indices: list[int], role: str) -> "Table":
        """Some of its rows as a table of their own."""
        columns = [
            Column(c.title, c.position, [c.cells[i] for i in indices], c.unit) for c in self.columns
        ]
        rows = [self.rows[index] for index in indices]
        return Table(self.name, self.sheet, self.header, rows, self.above, columns, role)

    def get(self, name: str) -> Column | None:
        """The column that is read as a field."""
        return next((column for column in self.columns if column.field == name), None)

    def all(self, name: str) -> list[Column]:
        """Likewise, where there may be several."""
        return [column for column in self.columns if column.field == name]

    def fault(self, index: int, column: Column, cause: str) -> InputError:
        """The error for one cell."""
        cell = str(column.cells[index])[:40]
        return InputError(f"{self.rows[index].where}, column {column.option!r}: {cell!r} {cause}")

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the whole table. Semicolons suggest commas, but prove nothing."""
        numeric = (column for column in self.columns if column.holds == "numbers")
        shown = decimal_marks(cell for column in numeric for cell in column.filled[:500])
        return shown or ({".", ","} if self.sheet.delimiter == ";" else {"."})

    def numbers(self, column: Column, small: bool = False) -> list[float | None]:
        """Its cells, telling 1.234 from 1,234 by those around. `small` ones are under 1,000."""
        own = decimal_marks(column.filled[:500]) or decimal_marks(column.filled[500:])
        texts = all(type(cell) is str for cell in column.cells)
        if (
            texts
            and _SIMPLE.fullmatch(joined := "\n".join(column.cells))
            and (own or "." not in joined)
        ):
            return [float(cell) if cell else None for cell in column.cells]
        values: list[float | None] = []
        for index, cell in enumerate(column.cells):
            try:
                values.append(None if cell in BLANKS else self._number(column, cell, own, small))
            except ValueError as error:
                raise self.fault(index, column, str(error)) from None
        return values

    def _number(self, column: Column, cell: Any, marks: set[str], small: bool) -> float:
        if not isinstance(cell, str):
            return number(cell, marks)
        factor, split = 1.0, _WITH_UNIT.fullmatch(cell)
        if split and (unit := UNITS.get(normalize_name(split[2] or ""))):
            column.unit = column.unit or unit
            if unit.kind != column.unit.kind:
                raise ValueError(f"is not in a unit like {column.unit.name}")
            cell, factor = split[1], unit.size / column.unit.size
        elif split and not (split[2] or "").isalnum():
            cell = split[1]
        if small or not marks:
            typed = set(cell) & {".", ","}
            # Other columns can confirm a decimal mark, but never turn one into a thousands mark.
            marks = typed if small or typed == self._marks else set()
        return number(cell, marks) * factor


def tables_of(sheet: Sheet, titles: frozenset[str] = frozenset()) -> list[Table]:
    """`titles`, as `normalize_name` writes them, are known to be those of columns."""
    starts: list[int] = []
    for index, row in enumerate(sheet.rows):
        if _is_header(sheet.rows, index, bool(starts), titles):
            if starts and starts[-1] == index - 1 and not row.after_gap:
                starts.pop()  # A title, or a row of stages.
            starts.append(index)
    if not starts and sheet.rows and all(looks_numeric(c) for c in sheet.rows[-1].cells if c != ""):
        return [Table(sheet.name, sheet, Row("", []), sheet.rows).fill()]  # Perhaps a bare matrix.
    return [
        _table(sheet, start, end) for start, end in zip(starts, [*starts[1:], None], strict=False)
    ]


def _is_header(rows: list[Row], index: int, within: bool, titles: frozenset[str]) -> bool:
    row = rows[index]
    filled = [cell for cell in row.cells if cell != ""]
    below = rows[index + 1 : index + 1 + len(filled)]
    apart = not within or row.after_gap or _is_title(rows[index - 1])
    if apart and len(filled) > 2 and _heads_matrix(row, below):
        return True
    if any(
        not isinstance(cell, str) or cell[0].isdigit() for cell in filled[: None if within else 1]
    ):
        return not within and index == 0 and row.cells[0] == "" and bool(below)
    if _is_units(row) or filled[0].startswith("# "):
        return False
    said = [words(str(cell)) for cell in filled]
    known = sum(
        bool(w.concepts) or normalize_name(str(c)) in titles
        for w, c in zip(said, filled, strict=True)
    )
    if any(looks_numeric(cell) for cell in filled):  # Machines that go by numbers.
        return not within and said[0].only("job", "machine", "id", "name")
    if len(filled) == 1:
        lone = said[0].only("vehicle", "capacity", "id") and said[0].concepts != ("id",)
        return lone and apart and bool(below) and _is_title(below[0])
    if not within:
        own = [*below[:1], *takewhile(lambda each: not each.after_gap, below[1:3])]
        width = max((len(set(each.cells) - {""}) for each in own), default=0)
        return bool(known or row.cells[0] == "") and len(filled) * 2 >= width and not _is_title(row)
    telling = sum(
        w.has("lat", "lon", "x", "y", "capacity", "speed") and not w.unknown for w in said
    )
    if index < 5 and normalize_name(str(rows[index - 1].cells[0])) in ("", "stage", "stages"):
        telling += 2 * said[0].only("job", "machine", "id", "name")  # Under a row of stages.
    return telling > 1 or (known * 2 > len(filled) and (apart or telling > 0) and known > 1)


def _heads_matrix(row: Row, below: list[Row]) -> bool:
    heads = [str(label(cell)) for cell in row.cells[1:] if cell != ""]
    return (
        len(heads) > 1
        and heads[:3] == [str(label(each.cells[0])) for each in below[: len(heads)]][:3]
    )


def _is_title(row: Row) -> bool:
    filled = {cell for cell in row.cells if cell != ""}  # A merged title repeats.
    return len(filled) == 1 and not looks_numeric(next(iter(filled)))


def _is_units(row: Row) -> bool:
    return all(isinstance(c, str) and normalize_name(c) in ("", "units", *UNITS) for c in row.cells)


def _table(sheet: Sheet, start: int, end: int | None) -> Table:
    header, rows = sheet.rows[start], sheet.rows[start + 1 : end]
    above = sheet.rows[start - 1] if start else None
    if end is not None and rows and _is_title(rows[-1]) and rows[-1].after_gap:
        rows = rows[:-1]
    units = rows[0] if rows and _is_units(rows[0]) else None
    rows = [row for row in rows[units is not None :] if not str(row.cells[0]).startswith("# ")]
    rows = [row for row in rows if row.cells != header.cells]  # Repeated on each printed page.
    # Only at the foot of the table, or with little else: a customer may be called Total.
    for row in [
        r for r in rows if is_total(r) and (r is rows[-1] or r.cells.count("") * 2 > len(r.cells))
    ]:
        notice(f"{sheet.name}: {row.where} is a total, and is passed over.")
        rows.remove(row)
    for row in rows if sheet.delimiter else ():
        if len(row.cells) > len(header.cells) and any(row.cells[len(header.cells) :]):
            raise InputError(
                f"{row.where} has more cells than its header. A decimal comma needs quotes or "
                "semicolons"
            )
    if rows and sheet.cut_off(rows[-1], header):
        raise InputError(f"{rows[-1].where} has fewer cells than its header; is the file cut off?")
    titled = above is not None and _is_title(above) and (above.after_gap or start == 1)
    title = str(next(cell for cell in above.cells if cell != "")) if above and titled else ""
    name = (
        title
        if title and words(title).concepts
        else ""
        if start > 1 and above and not titled
        else sheet.name
    )
    return Table(name, sheet, header, rows, above).fill(units)
