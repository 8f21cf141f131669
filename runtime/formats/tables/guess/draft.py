"""What a guess works with: each column's field so far, and the doubts and remarks."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from runtime.errors import InputError, suggestion
from runtime.formats.options import ReadOptions
from runtime.formats.rules import normalize_name
from runtime.formats.tables.fields import COORDINATES, FIELDS, field_name
from runtime.formats.tables.find.table import Column, Table
from runtime.formats.tables.units import UNITS, Unit
from runtime.formats.tables.words import Words

IGNORE = "ignore"  # As a field: left unread on purpose.
KEY = "key"  # As a field: read only by a join or a filter.


@dataclass(eq=False)
class Use:
    """What one column is taken for."""

    table: Table
    column: Column
    name: str  # In the section that reads it.
    field: str | None = None
    is_stated: bool = False  # By the user's `--column`.
    unit: Unit | None = None  # For the mapping to state.
    stage: str | None = None

    @property
    def words(self) -> Words:
        """Those of its title."""
        return self.column.words

    @property
    def title(self) -> str:
        """What messages call it."""
        return repr(self.column.name)

    def option(self, field: str) -> str:
        """The option that gives it a field."""
        return "--column " + shlex.quote(f"{field}={self.column.name}")


class HasUses:
    """Some columns with their fields."""

    uses: list[Use]

    def get(self, *fields: str) -> Use | None:
        """The first column that has one of some fields."""
        return next((use for use in self.uses if use.field in fields), None)

    def all(self, *fields: str) -> list[Use]:
        """All such columns."""
        return [use for use in self.uses if use.field in fields]

    def is_placed(self, prefixes: Collection[str] = ("", "pickup_", "delivery_")) -> bool:
        """Whether it has coordinates."""
        return bool(self.get(*(prefix + axis for prefix in prefixes for axis in COORDINATES)))


@dataclass(eq=False)
class Draft(HasUses):
    """A table, or those of its rows that a `condition` in SQL picks."""

    table: Table
    role: str = ""
    condition: str = ""
    uses: list[Use] = field(default_factory=list)
    query: str = ""  # If its rows are no table's own.

    def __post_init__(self) -> None:
        self.uses = self.uses or [
            Use(self.table, column, column.name) for column in self.table.columns
        ]

    @property
    def words(self) -> Words:
        """Those of its caption."""
        return self.table.words

    @property
    def title(self) -> str:
        """What messages call it."""
        return repr(self.table.name)


class Doubt(NamedTuple):
    """Something that the user must settle."""

    text: str
    option: str = ""  # That settles it without a mapping.
    use: Use | None = None  # The column that it is about.
    lines: str = ""  # For a mapping, that settle it.


class Notes:
    """The user's options, and all that one guess has to say."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.doubts: list[Doubt] = []
        self.remarks: list[str] = []

    def doubt(self, text: str, option: str = "", use: Use | None = None, lines: str = "") -> None:
        """Note something that the user must settle, once."""
        if all(doubt.text != text for doubt in self.doubts):
            self.doubts.append(Doubt(text, option, use, lines))

    def remark(self, text: str) -> None:
        """Note something that was assumed, once."""
        if text not in self.remarks:
            self.remarks.append(text)


class Statement(NamedTuple):
    """One `--column`."""

    field: str
    unit: Unit | None
    title: str

    def names(self, use: Use) -> bool:
        """Whether it is about a column."""
        column, table = use.column, use.table
        if column.position < 0:
            return False
        own = [column.name, f"#{column.position + 1}"]
        own += [f"{name}:{each}" for name in (table.name, table.caption) for each in own]
        plain = "" if self.title.startswith("#") else normalize_name(self.title)
        return self.title in own or (bool(plain) and plain == normalize_name(column.title))


def statements(options: ReadOptions) -> list[Statement]:
    """Check the user's `--column`s. A field may have a unit, as in "service[h]"."""
    found = []
    for text, title in options.columns:
        stated, _, unit = text.strip().lower().rstrip("]").partition("[")
        name = field_name(stated)
        if name not in FIELDS:
            raise InputError(f"--column: there is no field {name!r}{suggestion(name, FIELDS)}")
        if unit and unit not in UNITS:
            raise InputError(f"--column: there is no unit {unit!r}{suggestion(unit, UNITS)}")
        found.append(Statement(name, UNITS.get(unit), title))
    return found


def apply_statements(draft: Draft, options: ReadOptions, allowed: Collection[str]) -> None:
    """Give the fields that the user states to those of a table's columns that can have them."""
    for statement in statements(options):
        for use in filter(statement.names, draft.uses):
            if statement.field in allowed or statement.field == IGNORE:
                use.field, use.unit, use.is_stated = statement.field, statement.unit, True
