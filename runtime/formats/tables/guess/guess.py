"""Guess how some tables are to be read."""

from collections.abc import Sequence
from typing import NamedTuple

from runtime.errors import InputError, suggestion
from runtime.formats.options import ReadOptions
from runtime.formats.tables.fields import FIELDS
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.draft import IGNORE, KEY, Doubt, Draft, Notes, statements
from runtime.formats.tables.guess.fleet import FleetGuess
from runtime.formats.tables.guess.kinds import is_shop
from runtime.formats.tables.guess.shop import ShopGuess
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import Mapping
from runtime.model.display import ColumnUse

_SAMPLE_LENGTH = 30


class Guess(NamedTuple):
    """The best reading of some tables."""

    mapping: Mapping
    views: list[View]  # One for each of its sections.
    doubts: list[Doubt]
    remarks: list[str]
    columns: tuple[ColumnUse, ...]  # Of all tables.


def guess(tables: Sequence[Table], options: ReadOptions) -> Guess:
    """Raises `InputError` if a `--column` cannot be honoured."""
    notes = Notes(options)
    has_titles = any(table.header.cells for table in tables)
    if not has_titles and not options.columns and len(tables) > 1:
        notes.doubt("The tables have no titles, so their columns go by #1, #2 and so on")
        return Guess(Mapping(()), [], notes.doubts, [], _column_uses([], list(map(Draft, tables))))
    found = ShopGuess(tables, notes) if is_shop(tables, options) else FleetGuess(tables, notes)
    _check_statements(found.drafts, found.views, notes)
    mapping = Mapping(
        tuple(view.section() for view in found.views), options.objective or found.objective
    )
    columns = _column_uses(found.views, found.drafts)
    return Guess(mapping, found.views, notes.doubts, notes.remarks, columns)


def _check_statements(drafts: Sequence[Draft], views: Sequence[View], notes: Notes) -> None:
    """What the user names is binding: it must exist, and be read as that."""
    every_use = [use for draft in drafts for use in draft.uses]
    read = [use for view in views for use in view.uses if use.field not in (None, IGNORE)]
    for statement in statements(notes.options):
        named = list(filter(statement.names, every_use))
        if not named:
            hint = suggestion(statement.title, [use.column.name for use in every_use])
            raise InputError(f"--column: no table has a column {statement.title!r}{hint}")
        is_left_out = statement.field == IGNORE or any(
            use.is_stated and use.field == IGNORE for use in named
        )
        honoured = [use for use in read if use.is_stated and statement.names(use)]
        is_in_a_section = any(
            view.reads(use) or use.field == KEY
            for view in views
            for use in honoured
            if use in view.uses
        )
        if not (is_left_out or is_in_a_section):
            notes.doubt(
                f"Column {statement.title!r} cannot be read as the {statement.field}: its table "
                f"{named[0].table.name!r} is not read as one that has such a field"
            )


def _column_uses(views: Sequence[View], drafts: Sequence[Draft]) -> tuple[ColumnUse, ...]:
    """What was made of each column that has a value."""
    field_of: dict[tuple[str, str], str] = {}
    for view in views:
        for use in view.uses:
            # A depot among the stops has all of their columns, whether those are read or not.
            is_key = use.field == KEY and view.role != "depots"
            if use.field and (is_key or (use.field in FIELDS and use.field != IGNORE)):
                key = use.table.name, use.column.name
                field_of[key] = use.field if field_of.get(key, KEY) == KEY else field_of[key]
    uses = {}
    for draft in drafts:
        for column in draft.table.columns if draft.role != "square" else ():
            key = draft.table.name, column.name
            if column.filled and key not in uses:
                uses[key] = ColumnUse(
                    *key, field_of.get(key), str(column.filled[0])[:_SAMPLE_LENGTH]
                )
    return tuple(uses.values())
