"""The rows of a mapping's sections, with each field as a list of typed values."""

import datetime
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from runtime.errors import InputError, suggestion
from runtime.formats.tables.build import status
from runtime.formats.tables.build.work_day import find_work_day
from runtime.formats.tables.database import Database
from runtime.formats.tables.fields import FIELDS_OF_ROLE
from runtime.formats.tables.find import clock
from runtime.formats.tables.find.cells import Cell, Row, Sheet, label
from runtime.formats.tables.find.table import BLANKS, Column, Table
from runtime.formats.tables.mapping import EVERY_CELL, Mapping, Section, Source
from runtime.formats.tables.units import Unit
from runtime.limits import MAX_NUMBER
from runtime.model.types import Id

Span = tuple[float, float]

NO = ("", "0", "false", "no", "n", "non", "nein", "nao", "não", "falso", "faux", "falsch", "none")
YES = ("1", "true", "yes", "y", "x", "si", "sí", "sim", "ja", "oui", "verdadero", "vrai", "wahr")
TASK_ROLES = ("stops", "orders", "jobs", "operations")
MAX_LISTED = 4
_LONGEST_NIGHT = 16 * 60  # A span whose clock ends before it begins passes midnight, up to this.


class Reading:
    """All sections of one mapping with their rows, and the clock that they share.

    Attributes:
        has_clock: Times are minutes from the first day's midnight.
        work_day: How many days after the first a fleet's times without a date are.
        jobs_over: Those that the section of jobs leaves out by their status.
        remarks: What the user should know of how the rows were taken.
    """

    def __init__(self, tables: Sequence[Table], mapping: Mapping, is_of_the_past: bool) -> None:
        database = Database(tables)
        self._is_left_out = status.is_void if is_of_the_past else status.is_over
        self.remarks: list[str] = []
        self.jobs_over: set[str] = set()
        self.sections: list[Rows] = []
        for section in mapping.sections:
            with _naming(section):
                table = _one_row() if section.rows is None else database.rows(section.rows)
                self.sections.append(self._without_what_is_over(Rows(self, section, table)))
                if section.role in TASK_ROLES and (count := database.num_unmatched(section.rows)):
                    self.remark(
                        f"[{section.role}] Left out, since a JOIN finds no match: {count} rows"
                    )
        for remark in database.remarks:
            self.remark(remark)

        times = [time for rows in self.sections for time in rows.clock_times()]
        self.calendar = clock.Calendar([moment for _, moment in times], mapping.dates)
        self.has_clock = bool(times) or any(rows.counts_hours() for rows in self.sections)
        if self.calendar.is_guess:
            first = "month" if self.calendar.month_first else "day"
            self.remark(f"Dates are read with the {first} first")
        self.work_day = 0 if mapping.is_shop else find_work_day(self.calendar, times)
        if self.work_day and self.calendar.first_day:
            date = self.calendar.first_day + datetime.timedelta(self.work_day)
            self.remark(f"Times without a date are on {date}")

    def _without_what_is_over(self, rows: "Rows") -> "Rows":
        if rows.section.role not in TASK_ROLES or not rows.has("status"):
            return rows
        ((column, _),) = rows.columns("status")
        if unclear := sorted(filter(status.is_unclear, column.values)):
            self.remark(f"Planned, though their {column.name!r} is {either(unclear)}")
        over = set(filter(self._is_left_out, column.values))
        if not over:
            return rows
        kept = [row for row, key in enumerate(column.keys) if key not in over]
        what = f"their {column.name!r} is {either(sorted(over))}"
        self.remark(f"Left out, since {what}: {len(rows) - len(kept)} rows")
        rest = Rows(self, rows.section, rows.table.part(kept))
        if rows.section.role == "jobs":
            self.jobs_over |= set(rows.keys("job")) - set(rest.keys("job"))
        return rest

    def of(self, *roles: str) -> list["Rows"]:
        """The sections of some roles."""
        return [rows for rows in self.sections if rows.section.role in roles]

    def remark(self, text: str) -> None:
        """Note something for the user, once."""
        if text not in self.remarks:
            self.remarks.append(text)


@contextmanager
def _naming(section: Section) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"[{section.role}] {error}") from None


def _one_row() -> Table:
    row = Row("the mapping", [])
    return Table("the mapping", Sheet("", [row]), row, [row])


class Rows:
    """One section's rows. A field that it does not name is None in each row."""

    def __init__(self, reading: Reading, section: Section, table: Table) -> None:
        self.reading = reading
        self.section = section
        self.table = table
        self.wheres = [row.where for row in table.rows]
        self._columns = {
            field: [
                self._column(field, source) for source in sources if source.column != EVERY_CELL
            ]
            for field, sources in section.sources.items()
        }

    def _column(self, field: str, source: Source) -> Column:
        if source.column is None:
            assert source.value is not None
            return Column(field, field, -1, [source.value] * len(self.table.rows))
        column = self.table.find(source.column)
        if column is None:
            hint = suggestion(source.column, [column.name for column in self.table.columns])
            raise InputError(f"{field}: {self.table.name} has no column {source.column!r}{hint}")
        return column

    def __len__(self) -> int:
        return len(self.table.rows)

    def has(self, *fields: str) -> bool:
        """Whether the section names any of some fields."""
        return any(field in self.section.sources for field in fields)

    def columns(self, field: str) -> list[tuple[Column, Source]]:
        """The columns of a field, each with what the mapping says of it."""
        return list(
            zip(self._columns.get(field, ()), self.section.sources.get(field, ()), strict=False)
        )

    def unit(self, field: str) -> Unit | None:
        """The unit that the mapping gives a field."""
        return next((source.unit for source in self.section.sources.get(field, ())), None)

    def error(self, cause: str) -> InputError:
        """The error for a line of this section that cannot be honoured."""
        return InputError(f"[{self.section.role}] {cause}")

    def labels(self, field: str) -> list[Id | None]:
        """A field's cells as ids."""
        for column, _ in self.columns(field):
            return [None if cell in BLANKS else label(cell) for cell in column.cells]
        return [None] * len(self)

    def keys(self, field: str) -> list[str]:
        """Likewise as text, with "" for a blank."""
        return next((column.keys for column, _ in self.columns(field)), [""] * len(self))

    def numbers(self, field: str, small: bool = False) -> list[float | None]:
        """A field's numbers as they stand. `small` ones are under 1,000."""
        for column, _ in self.columns(field):
            return self.table.numbers(column, small)
        return [None] * len(self)

    def measures(self, field: str) -> list[float | None]:
        """A field's numbers in minutes or kilometres, if the mapping gives it a unit."""
        for column, source in self.columns(field):
            return self.measures_of(column, source.unit)
        return [None] * len(self)

    def prices(self, field: str) -> list[float | None]:
        """A field's prices for a minute or a kilometre, if the mapping gives it a unit."""
        size = unit.size if (unit := self.unit(field)) else 1
        return [price and price / size for price in self.numbers(field)]

    def measures_of(self, column: Column, unit: Unit | None) -> list[float | None]:
        """Likewise for any column. A length of time may also be written as 0:15 or 1:30:00."""
        size = unit.size if unit else 1
        if column.holds != "times":
            return [None if value is None else value * size for value in self.table.numbers(column)]
        lengths = [0.0 if cell in (0, "0") else clock.length(cell) for cell in column.cells]
        for index, (cell, length) in enumerate(zip(column.cells, lengths, strict=True)):
            if length is None and cell not in BLANKS:
                raise self.table.fault(index, column, "must be a length of time, such as 0:15")
        return lengths

    def clock_times(self) -> Iterator[tuple[str, clock.Moment]]:
        """All cells of its points in time that are clock times or dates, each with its field."""
        for field, column, _ in self._moment_columns():
            for cell in set(column.filled) if column.holds != "numbers" else ():
                ranges = clock.ranges(cell) if column.holds == "ranges" else None
                texts = [text for ends in ranges for text in ends] if ranges else [cell]
                for moment in filter(None, map(clock.moment, texts)):
                    yield field, moment

    def counts_hours(self) -> bool:
        """Whether a point in time is a number that stands for a time of day, as 8.5 or 830 do."""
        is_fleet = self.section.role in ("stops", "orders", "depots", "vehicles")
        units = [source.unit for _, _, source in self._moment_columns() if source.unit]
        return any(unit.kind == "clock" or (is_fleet and unit.size > 1) for unit in units)

    def _moment_columns(self) -> list[tuple[str, Column, Source]]:
        kinds = FIELDS_OF_ROLE[self.section.role]
        fields = [field for field in self.section.sources if kinds[field] == "moment"]
        return [(field, *pair) for field in fields for pair in self.columns(field)]

    def moments(self, field: str, closes: bool = False, number: int = 0) -> list[float | None]:
        """The points in time of one of a field's columns. A date that `closes` means its end."""
        columns = self.columns(field)
        if number >= len(columns):
            return [None] * len(self)
        column, source = columns[number]
        if column.holds == "numbers" and not any(map(clock.moment, set(column.filled))):
            values = self.table.numbers(column)
            return [None if value is None else _minutes(value, source.unit) for value in values]
        known = {
            cell: self._moment(column, source, cell, cell, closes)
            for cell in dict.fromkeys(column.filled)
        }
        return [known.get(cell) for cell in column.cells]

    def times_on_day(self, field: str, closes: bool = False) -> list[float | None]:
        """As `moments`, with those that lack a date on their row's `day`."""
        times = self.moments(field, closes)
        if not self.reading.has_clock or any(
            _has_dates(column) for column, _ in self.columns(field)
        ):
            return times
        return [time and time + day for time, day in zip(times, self._days(), strict=True)]

    def _days(self) -> list[float]:
        """When each row's day begins."""
        usual = self.reading.work_day * clock.DAY
        return [usual if day is None else day for day in self.moments("day")]

    def _moment(
        self, column: Column, source: Source, cell: Cell, text: Cell, closes: bool
    ) -> float:
        if time := clock.moment(text):
            return self.reading.calendar.minutes(time, closes)
        if re.fullmatch(r"\d+(\.\d+)?", str(text)):
            return _minutes(float(str(text)), source.unit)
        index = column.cells.index(cell)
        raise self.table.fault(index, column, "must be a time, such as 08:30, or a number")

    def spans(self, name: str) -> list[list[Span]]:
        """Each row's spans of time, from the fields `name`, `name`_start and `name`_end."""
        groups = [(column, self._ranges(column, source)) for column, source in self.columns(name)]
        starts, ends = self.columns(f"{name}_start"), self.columns(f"{name}_end")
        for number in range(max(len(starts), len(ends))):
            opens = self.moments(f"{name}_start", number=number)
            closes = self.moments(f"{name}_end", closes=True, number=number)
            column, _ = starts[number] if number < len(starts) else ends[number]
            groups.append((column, list(map(_open_span, opens, closes))))

        days = self._days()
        found: list[list[Span]] = [[] for _ in range(len(self))]
        for column, spans_by_row in groups:
            is_time_of_day = self.reading.has_clock and not _has_dates(column)
            for row_spans, spans, day in zip(found, spans_by_row, days, strict=True):
                for span in spans:
                    opens_at, closes_at = _on_day(span, day) if is_time_of_day else span
                    if span[1] > 0 or span[0] > 0:  # 0 to 0 is how exports say "no window".
                        row_spans.append((opens_at, closes_at))
        return found

    def _ranges(self, column: Column, source: Source) -> list[list[Span]]:
        known: dict[Cell, list[Span]] = {}
        for cell in dict.fromkeys(column.filled):
            ranges = clock.ranges(cell)
            if ranges is None:
                index = column.cells.index(cell)
                raise self.table.fault(index, column, "must be a range, such as 09:30-12:00")
            known[cell] = [
                (
                    self._moment(column, source, cell, a, False),
                    self._moment(column, source, cell, b, True),
                )
                for a, b in ranges
            ]
        return [known.get(cell, []) for cell in column.cells]

    def skills(self) -> list[list[str]]:
        """Each row's skills: listed in a cell, or a yes in a column that stands for one."""
        found: list[list[str]] = [[] for _ in range(len(self))]
        for column, source in self.columns("skills"):
            for row_skills, key in zip(found, column.keys, strict=True):
                if key.lower() not in NO:
                    row_skills += [source.skill] if source.skill else listed(key.lower())
        return found

    def info(self) -> list[dict[str, str]]:
        """Each row's cells that are to be kept, as text."""
        found: list[dict[str, str]] = [{} for _ in range(len(self))]
        for column, _ in self.columns("keep"):
            for info, key in zip(found, column.keys, strict=True):
                if key:
                    info[column.name] = key
        return found


def either(values: Sequence[str]) -> str:
    """The first of some values, for a message."""
    more = f" or {len(values) - MAX_LISTED} others" if len(values) > MAX_LISTED else ""
    return " or ".join(map(repr, values[:MAX_LISTED])) + more


def listed(cell: str) -> list[str]:
    """The items of a cell such as "a, b" or "['a', 'b']"."""
    items = (item.strip(" '\"") for item in re.split(r"[,;|]", cell.strip("[]{}")))
    return [item for item in items if item]


def _minutes(value: float, unit: Unit | None) -> float:
    if unit is None:
        return value
    return value // 100 * 60 + value % 100 if unit.kind == "clock" else value * unit.size


def _open_span(opens: float | None, closes: float | None) -> list[Span]:
    if opens is None and closes is None:
        return []
    return [(opens or 0.0, MAX_NUMBER if closes is None else closes)]


def _has_dates(column: Column) -> bool:
    first = column.filled[0] if column.filled else ""
    ranges = clock.ranges(first)
    moment = clock.moment(ranges[0][0] if ranges else first)
    return moment is not None and any(moment.dates)


def _on_day(span: Span, day: float) -> Span:
    opens, closes = span
    if closes < opens and closes + clock.DAY - opens <= _LONGEST_NIGHT:
        closes += clock.DAY
    return opens + day, min(MAX_NUMBER, closes + day)


def common(spans: list[Span], others: list[Span]) -> list[Span] | None:
    """The times that two lists of spans share, or None. An empty list is any time."""
    if not (spans and others):
        return spans or others
    shared = [(max(a, c), min(b, d)) for a, b in spans for c, d in others]
    return [(opens, closes) for opens, closes in shared if opens <= closes] or None
