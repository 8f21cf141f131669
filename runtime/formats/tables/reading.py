"""The state of one reading: the user's options, the clock, and all doubts, to be told together."""

import difflib
import re
import shlex
from collections.abc import Collection, Sequence

from runtime.errors import InputError, suggestion
from runtime.formats.options import ReadOptions
from runtime.formats.rules import normalize_name, rule_of_field
from runtime.formats.tables import clock
from runtime.formats.tables.fields import FIELDS
from runtime.formats.tables.table import BLANKS, Column, Table
from runtime.formats.tables.words import UNITS, spellings
from runtime.model.display import ColumnUse, DisplayMetadata
from runtime.notices import notice

_MOMENTS = re.compile(r".*(window|shift|break|down)(_start|_end)?|release|due|day")
_RULES = {  # The `--ignore` word that leaves out a field.
    "time-windows": r".*(window|shift).*",
    "breaks": "break.*",
    "release-times": "release",
    "due-dates": "due",
    "setup-times": "setup",
    "priorities": "priority",
    "skills": "skills|vehicle|vehicle_type",
    "backhauls": "collect",
    "end-point": "end.*",
    "max-distance": "max_distance",
    "max-duration": "max_duration|max_travel_time",
    "max-tasks": "max_tasks",
}
_ELSE = "If it means nothing, give it the field 'ignore'"
_EASILY_MISSPELT = ("demand", "capacity", "service", "speed", "weight", "volume", "lat", "lon")


class DoubtError(InputError):
    """A table that could be read in several ways. `columns` is how far the reading got."""

    columns: tuple[ColumnUse, ...] = ()


class Reading:
    """Of the tables of one instance."""

    def __init__(self, tables: Sequence[Table], name: str, settings: ReadOptions) -> None:
        self.tables, self.name, self.settings = list(tables), name, settings
        self.has_clock = False  # Times are minutes from midnight.
        self.in_minutes = False  # Lengths of time are converted from their units.
        self.load_unit, self.names = "", dict[str, str]()
        self._calendar, self._plain = clock.Calendar(()), "minutes"
        self._doubts: dict[str, str] = {}  # Each with the options that settle it.
        self._remarks: list[str] = []
        self._found: set[str] = set()

    def doubt(self, what: str, options: str) -> None:
        """Note something that the user must settle."""
        self._doubts.setdefault(what, options)

    def remark(self, what: str) -> None:
        """Note something that was assumed."""
        self._remarks += [what] * (what not in self._remarks)

    def apply_options(self, table: Table, allowed: Collection[str] = FIELDS) -> None:
        """Give the fields that `--column` states to those of a table's columns that they fit."""
        for field, title in self.settings.columns:
            name, _, unit = word_and_unit(field)
            if name not in FIELDS:
                raise InputError(f"--column: there is no field {name!r}{suggestion(name, FIELDS)}")
            if unit and unit not in UNITS:
                raise InputError(f"--column: there is no unit {unit!r}{suggestion(unit, UNITS)}")
            for column in table.columns:
                names = (column.option, f"#{column.position + 1}", f"{table.name}:{column.option}")
                if title in names or (
                    normalize_name(title) == normalize_name(column.title) != "" and title[0] != "#"
                ):
                    self._found.add(title)
                    if name in allowed or name == "ignore":
                        column.field, column.is_stated = name, True
                        column.unit = UNITS.get(unit, column.unit)

    def drop_ignored(self, table: Table) -> None:
        """Leave out the fields of the rules that `--ignore` names."""
        for column in table.columns:
            rules = (_RULES.get(name, "") for name in self.settings.ignore)
            unread = column.field is None and rule_of_field(column.title) in self.settings.ignore
            if unread or (column.field and any(re.fullmatch(rule, column.field) for rule in rules)):
                column.field = "ignore"

    def set_clock(self, geographic: bool) -> None:
        """Look at all points in time together, once the fields are known."""
        columns = [c for t in self.tables for c in t.columns if _MOMENTS.fullmatch(c.field or "")]
        cells = [
            (column, end)
            for column in columns
            for cell in set(column.filled)
            for ends in ((column.holds == "ranges" and clock.ranges(cell)) or [(cell,)])
            for end in ends
        ]
        moments = [each for _, cell in cells if (each := clock.moment(cell))]
        self._calendar, self.has_clock = clock.Calendar(moments), bool(moments)
        if self._calendar.is_guess:
            self.remark(
                f"Dates are read with the {'month' if self._calendar.month_first else 'day'} first"
            )
        self.in_minutes = geographic or self.has_clock
        plain = [
            float(str(cell).replace(",", "."))
            for column, cell in cells
            if column.unit is None
            and not column.is_stated
            and re.fullmatch(r"\d+([.,]\d+)?", str(cell))
        ]
        if self.in_minutes and any(plain):
            self._plain = _scale_of(plain)
            self.has_clock |= self._plain not in ("minutes", "seconds")
            self.remark(
                f"Times that are plain numbers are read as {self._plain}; to say otherwise, use a "
                "unit, as in --column 'window_end[min]=TITLE'"
            )

    def moments(
        self, table: Table, column: Column | None, closes: bool = False
    ) -> list[float | None]:
        """A column's points in time, or Nones."""
        if column is None:
            return [None] * len(table.rows)
        if column.holds == "numbers" and not any(map(clock.moment, set(column.filled))):
            return [
                None if v is None else self._in_minutes(v, column) for v in table.numbers(column)
            ]
        known = {
            cell: self._moment(table, column, cell, cell, closes)
            for cell in dict.fromkeys(column.filled)
        }
        return list(map(known.get, column.cells))

    def spans(self, table: Table, column: Column) -> list[list[tuple[float, float]]]:
        """A column's ranges of time."""
        known = {}
        for cell in dict.fromkeys(column.filled):
            if (found := clock.ranges(cell)) is None:
                raise table.fault(
                    column.cells.index(cell), column, "must be a range, such as 09:30-12:00"
                )
            known[cell] = [
                (
                    self._moment(table, column, cell, a, False),
                    self._moment(table, column, cell, b, True),
                )
                for a, b in found
            ]
        return [known.get(cell, []) for cell in column.cells]

    def _moment(
        self, table: Table, column: Column, cell: object, text: object, closes: bool
    ) -> float:
        if time := clock.moment(text):
            return self._calendar.minutes(time, closes)
        if re.fullmatch(r"\d+(\.\d+)?", str(text)):
            return self._in_minutes(float(str(text)), column)
        raise table.fault(
            column.cells.index(cell), column, "must be a time, such as 08:30, or a number"
        )

    def _in_minutes(self, value: float, column: Column) -> float:
        if not self.in_minutes or (column.unit is None and column.is_stated):
            return value
        if column.unit is not None and column.unit.kind == "time":
            return value * column.unit.size
        if self._plain == "hours and minutes":
            return value // 100 * 60 + value % 100
        return (
            value
            * {"minutes": 1, "hours": 60, "seconds": 1 / 60, "parts of a day": clock.DAY}[
                self._plain
            ]
        )

    def lengths(self, table: Table, column: Column | None) -> list[float | None]:
        """A column's lengths of time, or Nones."""
        if column is None:
            return [None] * len(table.rows)
        if column.holds == "times":
            values = [0.0 if cell in (0, "0") else clock.length(cell) for cell in column.cells]
            for index, (cell, value) in enumerate(zip(column.cells, values, strict=True)):
                if value is None and cell not in BLANKS:
                    raise table.fault(index, column, "must be a length of time, such as 0:15")
            return values
        values = table.numbers(column)
        unit = column.unit.size if column.unit and column.unit.kind == "time" else None
        factor = (unit or (1 / 60 if self._plain == "seconds" else 1)) if self.in_minutes else 1
        return [None if value is None else value * factor for value in values]

    def question_unused(self, table: Table, fields: Sequence[str]) -> None:
        """Doubt each column that is not read, yet looks like one of the table's `fields`."""
        unread = (c for c in table.columns if c.filled and not c.field)
        for column in (c for c in unread if not c.words.has("prose", "id", "name")):
            said, title = column.words, repr(column.option)
            if meant := _meant(column, fields, table):
                self.doubt(
                    f"Column {title} is not read; did you mean {meant!r}? {_ELSE}",
                    option(meant, column),
                )
            elif table.role == "places" and said.has("capacity", "speed") and "" in column.keys:
                row = next(row for row, key in zip(table.rows, column.keys, strict=True) if key)
                self.doubt(f"{row.where} is a stop, which has no {title}", option("ignore", column))
            elif _is_rule(column, table):
                self.doubt(
                    f"Column {title} is not read, and may state a rule. {_ELSE}",
                    option("FIELD", column),
                )
            elif column.holds == "numbers" and said.has("max", "capacity"):
                self.remark(f"Column {title} may be a limit, and is not kept")
            elif column.holds == "numbers" and said.has("time", "duration") and "service" in fields:
                self.remark(
                    f"If column {title} is the time spent there, add {option('service', column)}"
                )

    def legend(self) -> DisplayMetadata:
        """End the reading. Raises `DoubtError` if anything is in doubt."""
        for _, title in self.settings.columns:
            if title not in self._found:
                titles = [column.title for table in self.tables for column in table.columns]
                raise InputError(
                    f"--column: no table has a column {title!r}{suggestion(title, titles)}"
                )
        uses: dict[tuple[str, str], ColumnUse] = {}
        for table in self.tables:
            name = table.name or table.role
            for column in table.columns if table.role != "matrix" else ():
                field = None if column.field == "ignore" else column.field
                if column.filled and (field or (name, column.option) not in uses):
                    uses[name, column.option] = ColumnUse(
                        name, column.option, field, str(column.filled[0])[:30]
                    )
        legend = DisplayMetadata(
            self.has_clock,
            self._calendar.first_day,
            self.load_unit,
            tuple(self.names.items()),
            tuple(uses.values()),
            tuple(self._remarks),
        )
        if self._doubts:
            error = DoubtError(self._message(legend))
            error.columns = legend.columns
            raise error
        if unused := [repr(use.title) for use in legend.columns if use.field is None]:
            notice(f"{self.name}: columns not used: {', '.join(dict.fromkeys(unused))}.")
        for remark in self._remarks:
            notice(f"{self.name}: {remark}.")
        return legend

    def _message(self, legend: DisplayMetadata) -> str:
        options = " ".join(dict.fromkeys(filter(None, self._doubts.values())))
        lines = ["the tables leave something open:", *(f"  - {what}." for what in self._doubts)]
        lines += [f"  {line}" for line in legend.reading()]
        if options:
            lines += [f"  Complete what is in capitals, and run: {self.settings.command} {options}"]
        return "\n".join(lines)


def word_and_unit(field: str) -> tuple[str, str, str]:
    """The parts of a field such as "service[h]"."""
    name, bracket, unit = field.strip().lower().rstrip("]").partition("[")
    name = name.replace("-", "_")
    return {"load": "demand", "windows": "window", "lng": "lon"}.get(name, name), bracket, unit


def option(field: str, column: Column | None = None) -> str:
    """The words to type for a column."""
    return "--column " + shlex.quote(f"{field}={column.option if column else 'TITLE'}")


def _scale_of(values: list[float]) -> str:
    """What plain numbers for times of day are likely to count."""
    most = max(values)
    if most <= 1 and any(value % 1 for value in values):
        return "parts of a day"
    if most <= 24:
        return "hours"
    if 1440 < most <= 2400 and all(value % 100 < 60 for value in values):
        return "hours and minutes"
    return "seconds" if most > 14 * 1440 else "minutes"


def _is_rule(column: Column, table: Table) -> bool:
    """Whether it holds clock times, or numbers under a word for a rule that we keep."""
    if column.holds == "times" or (column.holds == "ranges" and ":" in str(column.filled[0])):
        return True
    if column.holds == "text" or table.role == "depots":
        return False
    said = column.words
    limits = said.has("max") and not said.unknown
    unmatched = (
        said.has("capacity") and table.get("capacity") is None and table.get("demand") is None
    )
    ruled = said.has("window", "due", "shift", "setup") or rule_of_field(column.title) is not None
    return limits or unmatched or ruled


def _meant(column: Column, fields: Sequence[str], table: Table) -> str | None:
    """The missing field of which a title looks like a slip."""
    for concept in _EASILY_MISSPELT if column.holds == "numbers" else ():
        field = "demand" if concept in ("weight", "volume") else concept
        known = [each for each in spellings(concept) if len(each) > 5]
        close = any(
            difflib.get_close_matches(each, known, 1, 0.82) for each in column.words.unknown
        )
        if close and field in fields and table.get(field) is None:
            return field
    return None
