"""A table: its rows, and its cells column by column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.formats.tables.find import clock
from runtime.formats.tables.find.cells import (
    Cell,
    Row,
    Sheet,
    decimal_marks,
    label,
    looks_numeric,
    number,
)
from runtime.formats.tables.units import UNITS, Unit
from runtime.formats.tables.words import Words, words

BLANKS = frozenset(["", "-", "\u2013", "\u2014", "n/a", "N/A", "NA", "null", "NULL", "None"])
_SIMPLE = re.compile(r"(?:-?\d{1,15}(?:\.\d+)?)?(?:\n(?:-?\d{1,15}(?:\.\d+)?)?)*+", re.ASCII)
_WITH_UNIT = re.compile(
    r"[$\u20ac\u00a3]?\s*([-+]?[\d.,' ]*\d)\s*([a-zA-Z/3]{1,7}|[$\u20ac\u00a3\u00b0])?"
)


_SAMPLE_SIZE = 40


@dataclass(eq=False)
class Column:
    """One column of a table."""

    title: str
    name: str  # In a mapping: its title or, if that is empty or an earlier one's, as in "#3".
    position: int  # In the sheet, from 0.
    cells: list[Cell]
    stated_unit: Unit | None = None  # By its title, or a row of units.

    @property
    def words(self) -> Words:
        """Those of its title."""
        return words(self.title)

    @cached_property
    def unit(self) -> Unit | None:
        """The stated one, or else the first that a cell has, as in "5 kg"."""
        if self.stated_unit or self.holds != "numbers":
            return self.stated_unit
        with_letters = (c for c in self.filled if isinstance(c, str) and not c[-1].isdigit())
        return next(filter(None, map(_unit_of_cell, with_letters)), None)

    @cached_property
    def filled(self) -> list[Cell]:
        """The cells that are not blank."""
        return [cell for cell in self.cells if cell not in BLANKS]

    @cached_property
    def keys(self) -> list[str]:
        """Each cell as an id in text, or "" where it is blank."""
        return [_key(cell) for cell in self.cells]

    @cached_property
    def references(self) -> list[str]:
        """The `keys` as a join compares them: an export of ids with gaps writes 11 as 11.0."""
        if self.holds != "numbers":
            return self.keys
        return [key.removesuffix(".0") for key in self.keys]

    @cached_property
    def values(self) -> set[str]:
        """The different `keys` that are not blank."""
        return set(self.keys) - {""}

    @cached_property
    def holds(self) -> str:
        """Most of its cells: "numbers", "times", "dates", "ranges", "text" or "nothing"."""
        kinds = list(map(_kind, self.filled[:: 1 + len(self.filled) // _SAMPLE_SIZE]))
        return max(sorted(set(kinds)), key=kinds.count, default="nothing")

    @property
    def is_unique(self) -> bool:
        """Whether it could be an id."""
        return len(self.values) == len(self.filled) > 0


def _key(cell: Cell) -> str:
    if cell in BLANKS:
        return ""
    return cell if isinstance(cell, str) else str(label(cell))


def _unit_of_cell(cell: str) -> Unit | None:
    split = _WITH_UNIT.fullmatch(cell)
    return UNITS.get(normalize_name(split[2] or "")) if split else None


def _kind(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "text"
    if isinstance(cell, str) and re.match("#[A-Z]|a formula with", cell):
        return "numbers"  # A spreadsheet's error, which must be reported and not passed over.
    if time := clock.moment(cell):
        return "dates" if time.minutes is None else "times"
    if looks_numeric(cell):
        return "numbers"
    if _WITH_UNIT.fullmatch(str(cell)) and re.sub(r"[^a-z]", "", str(cell).lower()) in ("", *UNITS):
        return "numbers"
    return "ranges" if clock.ranges(cell) else "text"


@dataclass(eq=False)
class Table:
    """Rows under a header, which has no cells if the table has no titles."""

    name: str  # In a mapping.
    sheet: Sheet
    header: Row
    rows: list[Row]
    above: Row | None = None
    caption: str = ""  # What it is called: by the title above it, or by its sheet or file.
    other_name: str = ""  # The sheet's, if it goes by its file's.
    columns: list[Column] = field(default_factory=list)
    origins: list["Table"] = field(default_factory=list)  # Of a query's answer, the tables read.

    @property
    def words(self) -> Words:
        """Those of its caption."""
        return words(self.caption)

    def fill(self, units: Row | None = None) -> "Table":
        """Make its columns."""
        width = max(len(row.cells) for row in (self.header, *self.rows))
        padded = [row.cells + [""] * (width - len(row.cells)) for row in self.rows]
        taken = {""}
        for position, cells in enumerate(zip(*padded, strict=True) if padded else [()] * width):
            title = " ".join(str(label(self.header.at(position))).split())
            name = f"#{position + 1}" if title.lower() in taken else title
            taken.add(title.lower())
            unit = UNITS.get(normalize_name(str(units.at(position)))) if units else None
            column = Column(title, name, position, list(cells), unit or words(title).unit)
            if title or column.filled:
                self.columns.append(column)
        return self

    def find(self, name: str) -> Column | None:
        """The column of a name or of a position such as "#3". Case and marks may differ."""
        for column in self.columns:
            if name in (column.name, f"#{column.position + 1}"):
                return column
        plain = "" if name.startswith("#") else normalize_name(name)
        return next((c for c in self.columns if plain and normalize_name(c.title) == plain), None)

    def part(self, indices: Sequence[int]) -> "Table":
        """Some of its rows, under the same name."""
        columns = [
            Column(c.title, c.name, c.position, [c.cells[i] for i in indices], c.stated_unit)
            for c in self.columns
        ]
        rows = [self.rows[index] for index in indices]
        return replace(self, rows=rows, columns=columns)

    def fault(self, index: int, column: Column, cause: str) -> InputError:
        """The error for one cell. In a query's answer, it names where the cell came from."""
        cell = column.cells[index]
        if column.position < 0:
            return InputError(f"the mapping's {column.name}: {str(label(cell))[:40]!r} {cause}")
        if origin := self._origin_of(column, cell):
            table, source = origin
            return table.fault(source.keys.index(str(label(cell))), source, cause)
        where = self.rows[index].where
        return InputError(f"{where}, column {column.name!r}: {str(label(cell))[:40]!r} {cause}")

    def _origin_of(self, column: Column, cell: Cell) -> "tuple[Table, Column] | None":
        for table in self.origins:
            source = table.find(column.title) or table.find(column.title.partition(".")[2])
            if source and str(label(cell)) in source.values:
                return table, source
        return None

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks of the whole table. Semicolons suggest commas, but prove nothing."""
        if self.origins:
            return set()  # What the tables read left as text, they could not decide.
        numeric = (column for column in self.columns if column.holds == "numbers")
        shown = decimal_marks(cell for column in numeric for cell in column.filled[:500])
        return shown or ({".", ","} if self.sheet.delimiter == ";" else {"."})

    def numbers(self, column: Column, small: bool = False) -> list[float | None]:
        """Its cells, telling 1.234 from 1,234 by those around. `small` ones are under 1,000."""
        values = self.numbers_or_none(column, small)
        for index, (cell, value) in enumerate(zip(column.cells, values, strict=True)):
            if value is None and cell not in BLANKS:
                try:
                    self._number(column, cell, self._marks_of(column), small)
                except ValueError as error:
                    raise self.fault(index, column, str(error)) from None
        return values

    def numbers_or_none(self, column: Column, small: bool = False) -> list[float | None]:
        """Likewise, with None for a cell that is no number."""
        marks = self._marks_of(column)
        texts = [cell for cell in column.cells if type(cell) is str]
        if len(texts) == len(column.cells):
            joined = "\n".join(texts)
            if _SIMPLE.fullmatch(joined) and (marks or "." not in joined):
                return [float(text) if text else None for text in texts]
        values: list[float | None] = []
        for cell in column.cells:
            try:
                values.append(None if cell in BLANKS else self._number(column, cell, marks, small))
            except ValueError:
                values.append(None)
        return values

    def _marks_of(self, column: Column) -> set[str]:
        return decimal_marks(column.filled[:500]) or decimal_marks(column.filled[500:])

    def _number(self, column: Column, cell: Cell, marks: set[str], small: bool) -> float:
        if not isinstance(cell, str):
            return number(cell, marks)
        factor, split = 1.0, _WITH_UNIT.fullmatch(cell)
        if split and (unit := UNITS.get(normalize_name(split[2] or ""))):
            own = column.unit or unit
            if unit.kind != own.kind:
                raise ValueError(f"is not in a unit like {own.name}")
            cell, factor = split[1], unit.size / own.size
        elif split and not (split[2] or "").isalnum():
            cell = split[1]
        if small or not marks:
            typed = set(cell) & {".", ","}
            # Other columns can confirm a decimal mark, but never turn one into a thousands mark.
            marks = typed if small or typed == self._marks else set()
        return number(cell, marks) * factor
