"""The SQLite file that keeps days, their files and steps, layouts and fleets.

Each change is one transaction, so a crash leaves it made or not made. A change to a day names the
revision that it was based on, and is refused if another has come between.
"""

import datetime
import hashlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec
import platformdirs

from runtime.desk.state import DayState, File, Layout, TypedFleet
from runtime.errors import BackendError, InputError, ParcoError

FORMAT = 1
APPLICATION_ID = 0x50415243  # "PARC"
MAX_STEPS = 200  # Of a day. The oldest can then no longer be undone.

Shelf = Literal["layouts", "fleets"]

_SCHEMA = """
CREATE TABLE files (checksum TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE days (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, date TEXT NOT NULL,
    revision INTEGER NOT NULL, step INTEGER NOT NULL
);
CREATE TABLE steps (
    day INTEGER NOT NULL REFERENCES days ON DELETE CASCADE, number INTEGER NOT NULL,
    label TEXT NOT NULL, state TEXT NOT NULL, PRIMARY KEY (day, number)
);
CREATE TABLE layouts (name TEXT PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE fleets (name TEXT PRIMARY KEY, content TEXT NOT NULL);
"""
_DELETE_UNUSED_FILES = """
WITH used(file) AS (
    SELECT value FROM steps, json_each(state, '$.inputs.files')
    UNION SELECT value FROM steps, json_each(state, '$.planned.inputs.files')
    UNION SELECT value FROM steps, json_each(state, '$.own_plan.inputs.files')
    UNION SELECT value FROM layouts, json_each(content, '$.files')
)
DELETE FROM files WHERE checksum NOT IN (SELECT json_extract(file, '$.checksum') FROM used)
"""


class NotKeptError(ParcoError):
    """The store has no such thing."""


class ChangedElsewhereError(ParcoError):
    """A day is no longer at the revision that a change was based on."""

    def __init__(self) -> None:
        super().__init__("this day was changed in another tab, so your last step was not made")


class KeptDay(NamedTuple):
    """A day at its present step."""

    id: int
    name: str
    revision: int
    state: DayState
    undo: str | None  # The label of the step that would be undone.
    redo: str | None


class DayEntry(NamedTuple):
    """A day in a list."""

    id: int
    name: str
    date: str


def default_path() -> Path:
    """The store in the user's data folder."""
    return platformdirs.user_data_path("parco", appauthor=False) / "desk.sqlite"


def checksum_of(content: bytes) -> str:
    """The key under which a file's content is kept."""
    return hashlib.sha256(content).hexdigest()


class Store:
    """Threads and processes may share one. Its file is made when something is first kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists():
            try:
                self.days()
            except BackendError as error:
                raise InputError(str(error)) from None

    @contextmanager
    def _open(self, writes: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction. To read a store that has no file yet is to read an empty one."""
        try:
            if writes and not self.path.exists():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.path.touch(0o600)  # It holds customers' addresses.
            target = self.path if self.path.exists() else ":memory:"
            with closing(sqlite3.connect(target, timeout=30, isolation_level=None)) as database:
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("PRAGMA secure_delete = ON")
                database.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                self._check_format(database)
                yield database
                database.execute("COMMIT" if writes else "ROLLBACK")
        except (OSError, sqlite3.Error) as error:
            raise BackendError(f"the store {self.path} cannot be used: {error}") from None

    def _check_format(self, database: sqlite3.Connection) -> None:
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in _SCHEMA.split(";"):
                database.execute(statement)
            database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {FORMAT}")
        if database.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise InputError(f"{self.path} is a database of another program")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise InputError(f"{self.path} has format {version}, which needs a later PARCO")

    def content(self, file: File) -> bytes:
        """The content of one of a day's files."""
        with self._open() as database:
            query = "SELECT content FROM files WHERE checksum = ?"
            row = database.execute(query, [file.checksum]).fetchone()
        if row is None:
            raise NotKeptError(f"the file {file.name} is no longer kept")
        return bytes(row[0])

    def days(self) -> list[DayEntry]:
        """All days, the latest first."""
        with self._open() as database:
            query = "SELECT id, name, date FROM days ORDER BY date DESC, id DESC"
            return [DayEntry(*row) for row in database.execute(query)]

    def day(self, id_: int) -> KeptDay:
        """A day at its present step."""
        with self._open() as database:
            name, revision, step = _head(database, id_)
            query = "SELECT number, label FROM steps WHERE day = ?"
            labels = dict(database.execute(query, [id_]).fetchall())
            query = "SELECT state FROM steps WHERE day = ? AND number = ?"
            (text,) = database.execute(query, [id_, step]).fetchone()
        state = msgspec.json.decode(text, type=DayState)
        undo = labels[step] if step - 1 in labels else None
        return KeptDay(id_, name, revision, state, undo, labels.get(step + 1))

    def add_day(self, name: str, state: DayState, contents: Mapping[str, bytes]) -> int:
        """Keep a new day, with the contents of its files by their checksums. Give its id."""
        with self._open(writes=True) as database:
            query = "INSERT INTO days (name, date, revision, step) VALUES (?, '', 0, 0)"
            id_ = database.execute(query, [name]).lastrowid
            assert id_ is not None
            _add_step(database, id_, 1, "Open the files", state, contents)
        return id_

    def add_step(
        self, day: KeptDay, label: str, state: DayState, contents: Mapping[str, bytes]
    ) -> None:
        """Keep a day's next state. Steps that were undone are then gone."""
        with self._open(writes=True) as database:
            step = _step_at(database, day)
            _add_step(database, day.id, step + 1, label, state, contents)

    def amend_step(self, day: KeptDay, state: DayState) -> None:
        """Complete a day's present step."""
        with self._open(writes=True) as database:
            step = _step_at(database, day)
            query = "UPDATE steps SET state = ? WHERE day = ? AND number = ?"
            database.execute(query, [_as_json(state), day.id, step])
            _set_head(database, day.id, step, state.date)

    def move_step(self, day: KeptDay, by: int) -> None:
        """Undo with -1, and redo with 1."""
        with self._open(writes=True) as database:
            step = _step_at(database, day) + by
            query = "SELECT json_extract(state, '$.date') FROM steps WHERE day = ? AND number = ?"
            row = database.execute(query, [day.id, step]).fetchone()
            if row is None:
                raise InputError(f"there is nothing to {'undo' if by < 0 else 'redo'}")
            _set_head(database, day.id, step, row[0])

    def rename_day(self, day: KeptDay, name: str) -> None:
        """Give a day another name. That is no step."""
        with self._open(writes=True) as database:
            _step_at(database, day)
            query = "UPDATE days SET name = ?, revision = revision + 1 WHERE id = ?"
            database.execute(query, [name, day.id])

    def delete_day(self, id_: int) -> None:
        """Forget a day, and the files that nothing else needs."""
        with self._open(writes=True) as database:
            _head(database, id_)
            database.execute("DELETE FROM days WHERE id = ?", [id_])
            database.execute(_DELETE_UNUSED_FILES)

    def layouts(self) -> dict[str, Layout]:
        """All layouts by name, the one that was last kept first."""
        return {
            name: msgspec.json.decode(text, type=Layout) for name, text in self._shelf("layouts")
        }

    def fleets(self) -> dict[str, TypedFleet]:
        """All fleets by name, the one that was last kept first."""
        return {
            name: msgspec.json.decode(text, type=TypedFleet) for name, text in self._shelf("fleets")
        }

    def _shelf(self, shelf: Shelf) -> list[tuple[str, str]]:
        with self._open() as database:
            query = f"SELECT name, content FROM {shelf} ORDER BY rowid DESC"
            return database.execute(query).fetchall()

    def keep(self, name: str, item: Layout | TypedFleet) -> None:
        """Keep a layout or a fleet, in place of any of that name."""
        shelf = "layouts" if isinstance(item, Layout) else "fleets"
        with self._open(writes=True) as database:
            database.execute(f"REPLACE INTO {shelf} VALUES (?, ?)", [name, _as_json(item)])

    def delete(self, shelf: Shelf, name: str) -> None:
        """Forget a layout or a fleet."""
        with self._open(writes=True) as database:
            if not database.execute(f"DELETE FROM {shelf} WHERE name = ?", [name]).rowcount:
                raise NotKeptError(f"{name!r} is not kept")
            database.execute(_DELETE_UNUSED_FILES)


def _as_json(item: object) -> str:
    return msgspec.json.encode(item).decode()


def _head(database: sqlite3.Connection, id_: int) -> tuple[str, int, int]:
    """A day's name, revision and present step."""
    row = database.execute("SELECT name, revision, step FROM days WHERE id = ?", [id_]).fetchone()
    if row is None:
        raise NotKeptError("this day is no longer kept")
    return row[0], row[1], row[2]


def _step_at(database: sqlite3.Connection, day: KeptDay) -> int:
    """A day's present step, if it is still as it was read."""
    _, revision, step = _head(database, day.id)
    if revision != day.revision:
        raise ChangedElsewhereError
    return step


def _add_step(
    database: sqlite3.Connection,
    id_: int,
    number: int,
    label: str,
    state: DayState,
    contents: Mapping[str, bytes],
) -> None:
    database.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", contents.items())
    query = "DELETE FROM steps WHERE day = ? AND (number >= ? OR number <= ?)"
    database.execute(query, [id_, number, number - MAX_STEPS])
    database.execute("INSERT INTO steps VALUES (?, ?, ?, ?)", [id_, number, label, _as_json(state)])
    _set_head(database, id_, number, state.date)


def _set_head(database: sqlite3.Connection, id_: int, step: int, date: datetime.date | str) -> None:
    query = "UPDATE days SET revision = revision + 1, step = ?, date = ? WHERE id = ?"
    database.execute(query, [step, str(date), id_])
