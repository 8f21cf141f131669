"""Run a mapping's queries on the user's tables, and on nothing else.

A query gets a fresh database in memory. SQLite's authorizer lets it only read, its progress handler
ends it in time, and its limits and ours bound what it can make.
"""

import datetime
import re
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import lru_cache

from runtime.errors import InputError, suggestion
from runtime.formats.tables.find import clock
from runtime.formats.tables.find.cells import Cell, Row, Sheet, label
from runtime.formats.tables.find.table import BLANKS, Column, Table
from runtime.limits import TooLargeError

MAX_SECONDS = 10.0  # For all queries of one mapping.
MAX_ROWS = 2_000_000
MAX_RESULT_BYTES = 400_000_000
MAX_HEAP_BYTES = 1_000_000_000  # Of SQLite, in the whole process.
MAX_TEXT_BYTES = 100_000  # Of one value, and of the query itself.

_QUERY = re.compile(r"\s*(select|with)\s", re.I)
_AFTER_FROM = re.compile(r'\b(?:from|join)\s+(?:"([^"]+)"|(\w+))', re.I)
_JOIN = re.compile(r"\s(?:(?P<kind>left|right|full|outer|cross|natural)\s+|inner\s+)?join\s", re.I)
_LIMIT = re.compile(r"\blimit\b", re.I)
_READ_ONLY = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE)
_REFUSED_FUNCTIONS = ("load_extension", "random", "randomblob", "zeroblob")
_KEPT_AS_TEXT = re.compile(r"\+|0\d|\d{16}")  # Phone numbers, postcodes and long ids.
_BYTES_OF_A_CELL = 40


def quoted(name: str) -> str:
    """A table's or a column's name in SQL."""
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and not _is_keyword(name)
    return name if is_plain else _in_quotes(name)


def _in_quotes(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@lru_cache(1024)
def _is_keyword(name: str) -> bool:
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            return connection.execute(f"SELECT {name} FROM (SELECT 7 AS {name})").fetchone() != (7,)
        except sqlite3.Error:
            return True


def literal(key: str) -> str:
    """A cell, as `Column.keys` has it, in SQL."""
    is_number = re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", key)
    return key if is_number else "'" + key.replace("'", "''") + "'"


class Database:
    """The tables of one instance, by their names."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables = {table.name.lower(): table for table in tables}
        for table in tables:
            if table.other_name and table.other_name.lower() not in self._tables:
                self._tables[table.other_name.lower()] = replace(table, name=table.other_name)
        self._unnamed = list(tables)  # That no section has named yet.
        self.remarks: list[str] = []
        self._seconds_left = MAX_SECONDS
        self._typed: dict[str, list[list[float | str | None]]] = {}  # Each table's columns.

    def rows(self, source: str) -> Table:
        """The table of that name, or the answer to that query."""
        is_query = _QUERY.match(source) is not None
        for name in _table_names(source) if is_query else [source]:
            self._find_renamed(name)
        if source.lower() in self._tables:
            return self._tables[source.lower()]
        if not is_query:
            raise InputError(f"there is no table {source[:60]!r}{self._table_hint(source)}")
        used = [t for name, t in self._tables.items() if name.replace('"', '""') in source.lower()]
        with closing(sqlite3.connect(":memory:")) as connection:
            try:
                for table in used:
                    self._load(connection, table)
                    self._check_arithmetic(table, source)
                titles, rows = self._run(connection, source)
            except InputError:
                raise  # It is a ValueError too.
            except (sqlite3.Error, MemoryError, OverflowError, ValueError) as error:
                raise self._explain(error, used) from None
        return _as_table(titles, rows, used)

    def num_unmatched(self, source: str | None) -> int:
        """How many more rows a query would give if its joins kept those that find no match."""
        if source is None or not _QUERY.match(source) or _LIMIT.search(source):
            return 0
        keeping = _JOIN.sub(lambda join: join[0] if join["kind"] else " LEFT JOIN ", source)
        if keeping == source:
            return 0
        try:
            kept, found = (self.rows(f"SELECT count(*) FROM ({q}\n)") for q in (keeping, source))
        except InputError:
            return 0  # The query itself has run, and this is only for a notice.
        return max(0, int(kept.columns[0].keys[0]) - int(found.columns[0].keys[0]))

    def _find_renamed(self, name: str) -> None:
        """Let a name stand for the table that has another date in its name, or for the only one."""
        if name.lower() in self._tables:
            self._unnamed = [t for t in self._unnamed if t.name.lower() != name.lower()]
            return
        alike = [table for table in self._unnamed if _undated(table.name) == _undated(name)]
        is_alone = len({id(table.columns) for table in self._tables.values()}) == 1
        found = self._unnamed if is_alone else alike
        if len(found) == 1:
            table = found[0]
            self._unnamed.remove(table)
            self._tables[name.lower()] = replace(table, name=name)
            self.remarks.append(f"Table {table.name!r} is read as the mapping's {name!r}")

    def _load(self, connection: sqlite3.Connection, table: Table) -> None:
        if len(table.columns) > connection.getlimit(sqlite3.SQLITE_LIMIT_COLUMN):
            raise TooLargeError(f"table {table.name!r} has too many columns for a query")
        if table.name not in self._typed:
            self._typed[table.name] = [_typed_cells(table, column) for column in table.columns]
        names = ", ".join(_in_quotes(column.name) for column in table.columns)
        connection.execute(f"CREATE TABLE {quoted(table.name)} ({names})")
        marks = ", ".join("?" * len(table.columns))
        rows = zip(*self._typed[table.name], strict=True)
        connection.executemany(f"INSERT INTO {quoted(table.name)} VALUES ({marks})", rows)
        connection.commit()

    def _check_arithmetic(self, table: Table, query: str) -> None:
        """SQLite would reckon with a cell that is no number as if it were 0."""
        for column, cells in zip(table.columns, self._typed[table.name], strict=True):
            if column.holds != "numbers" or not any(isinstance(cell, str) for cell in cells):
                continue
            name = rf'(?:\w+\.)?"?(?<!\w){re.escape(column.name)}(?!\w)"?'
            if re.search(
                rf"{name}\s*[-+*/]|([-+/]|\w\s*\*|(sum|total|avg)\s*\()\s*{name}", query, re.I
            ):
                table.numbers(column)

    def _run(
        self, connection: sqlite3.Connection, query: str
    ) -> tuple[list[str], list[list[Cell]]]:
        connection.execute(f"PRAGMA hard_heap_limit = {MAX_HEAP_BYTES}")
        connection.execute("PRAGMA temp_store = MEMORY")  # A large sort must not go to disk.
        for limit in (sqlite3.SQLITE_LIMIT_LENGTH, sqlite3.SQLITE_LIMIT_SQL_LENGTH):
            connection.setlimit(limit, MAX_TEXT_BYTES)
        connection.create_function("minutes", 1, _minutes, deterministic=True)
        connection.set_authorizer(_authorize)
        deadline = time.monotonic() + self._seconds_left
        connection.set_progress_handler(lambda: time.monotonic() > deadline, 2000)

        cursor = connection.execute(query)
        rows: list[list[Cell]] = []
        size = 0
        for values in cursor:
            cells = [_as_cell(value) for value in values]
            size += sum(_BYTES_OF_A_CELL + (len(c) if isinstance(c, str) else 0) for c in cells)
            rows.append(cells)
            if len(rows) > MAX_ROWS or size > MAX_RESULT_BYTES:
                raise MemoryError
        self._seconds_left = deadline - time.monotonic()
        return [description[0] for description in cursor.description], rows

    def _explain(self, error: Exception, used: Sequence[Table]) -> InputError:
        text = str(error)
        if isinstance(error, MemoryError) or "too big" in text:
            return TooLargeError(
                f"the query is past the limit of {MAX_ROWS:,} rows, or that of memory"
            )
        if text == "interrupted":
            return TooLargeError(f"the queries are past the limit of {MAX_SECONDS:g} s")
        if re.search("authoriz|prohibited|one statement|internal use", text):
            return InputError("a query must be one SELECT, which only reads the tables")
        if missing := re.fullmatch(r"no such table: (.*)", text):
            return InputError(f"there is no table {missing[1]!r}{self._table_hint(missing[1])}")
        if missing := re.fullmatch(r"no such column: (.*)", text):
            names = {column.name: None for table in used for column in table.columns}
            hint = suggestion(missing[1].rpartition(".")[2], names)
            return InputError(f"the query finds no column {missing[1]!r}{hint}")
        return InputError(f"the query cannot be run: {text}")

    def _table_hint(self, name: str) -> str:
        return suggestion(name, [table.name for table in self._tables.values()])


def _table_names(query: str) -> list[str]:
    """The names after FROM and JOIN, but for those that the query itself defines."""
    names = [quoted_name or plain for quoted_name, plain in _AFTER_FROM.findall(query)]
    return [] if query.lstrip().lower().startswith("with") else names


def _undated(name: str) -> str:
    return re.sub(r"[\W_]*\d{4}[\d\W_]*|[\W_]*\d\d[\W_]\d\d[\d\W_]*", "", name.lower())


def _authorize(action: int, first: str | None, second: str | None, *_: str | None) -> int:
    if action == sqlite3.SQLITE_FUNCTION:
        is_allowed = second not in _REFUSED_FUNCTIONS
    else:
        is_own = (first or "").lower().startswith(("sqlite_", "pragma_"))
        is_allowed = action in _READ_ONLY and not is_own
    return sqlite3.SQLITE_OK if is_allowed else sqlite3.SQLITE_DENY


def _typed_cells(table: Table, column: Column) -> list[float | str | None]:
    """A column as SQL sees it: numbers as the reader understands them, times as text."""
    numbers = table.numbers_or_none(column) if column.holds == "numbers" else None
    typed: list[float | str | None] = []
    for index, cell in enumerate(column.cells):
        if cell in BLANKS:
            typed.append(None)
        elif isinstance(cell, datetime.timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            typed.append(f"{minutes // 60}:{minutes % 60:02}:{seconds:02}")
        elif isinstance(cell, str) and _KEPT_AS_TEXT.match(cell):
            typed.append(cell)
        elif numbers and numbers[index] is not None:
            typed.append(numbers[index])
        else:
            typed.append(label(cell))
    return typed


def _minutes(value: float | str | None) -> float | None:
    """The SQL function `minutes`: a clock time, a length of time, or a date, as a number."""
    if not isinstance(value, str):
        return value
    if (length := clock.length(value)) is not None:
        return length
    moment = clock.moment(value)
    if moment is None:
        raise ValueError
    day = moment.dates[0] or moment.dates[1]
    return (day.toordinal() * clock.DAY if day else 0) + (moment.minutes or 0)


def _as_cell(value: float | str | bytes | None) -> Cell:
    return "" if value is None else value.hex() if isinstance(value, bytes) else value


def _as_table(titles: list[str], rows: list[list[Cell]], used: Sequence[Table]) -> Table:
    body = [Row(f"row {number} of the query", cells) for number, cells in enumerate(rows, 1)]
    name = ", ".join(table.name for table in used)
    table = Table(name, Sheet(name, body), Row("the query", list(titles)), body)
    table.origins = list(used)
    return table.fill()
