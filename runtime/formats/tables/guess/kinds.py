"""Tell a fleet's tables from a shop's, and a whole instance from a part of one."""

from collections.abc import Sequence
from itertools import product

from runtime.formats.options import ReadOptions
from runtime.formats.tables.find.square import is_square
from runtime.formats.tables.find.table import Column, Table
from runtime.formats.tables.guess import parameters, wide
from runtime.formats.tables.guess.clues import coordinate, is_flag
from runtime.formats.tables.guess.draft import statements
from runtime.formats.tables.guess.links import MIN_SHARE
from runtime.formats.tables.guess.roles import with_roles
from runtime.formats.tables.guess.shop_roles import TIMED, shop_draft

_TELLING = (
    *("demand", "weight", "volume", "pieces", "window", "service", "due", "release", "stage"),
    *("machine", "setup", "processing", "start", "pickup", "order", "job", "operator"),
)


def is_shop(tables: Sequence[Table], options: ReadOptions) -> bool:
    """Whether the tables speak of jobs and machines, and none gives places or vehicles."""
    stated = {statement.field for statement in statements(options)}
    if stated & {"job", "machine", "stage", "time"} or options.objective in (
        "tardiness",
        "flowtime",
    ):
        return True
    if stated & {"lat", "lon", "x", "y", "place"} or any(map(_has_places, tables)):
        return False
    columns = [column for table in tables for column in table.columns]
    if any(
        column.words.only("vehicle", "id") and column.words.has("vehicle") for column in columns
    ):
        return False
    if any(table.words.has("setup") for table in tables):
        return True
    titles = [column.words for column in columns if column.title] + [
        table.words for table in tables
    ]
    if any(said.has("machine", "stage") for said in titles) and any(
        said.has("job", "order") for said in titles
    ):
        return True
    roles = [
        shop_draft(table, options, is_alone=True).role for table in tables if not is_square(table)
    ]
    return "wide" in roles or "one step" in roles


def _has_places(table: Table) -> bool:
    axes = [axis for column in table.columns if (axis := coordinate(column))]
    return len(axes) > 1 or "place" in axes


def kind_of(tables: Sequence[Table], options: ReadOptions) -> str | None:
    """What one file's tables are: "whole" with tasks and vehicles, "tasks", a "part", or None."""
    kinds = {_kind(table, options) for table in tables}
    if "whole" in kinds or {"tasks", "vehicles"} <= kinds:
        return "whole"
    return "tasks" if "tasks" in kinds else "part" if kinds - {None} else None


def _kind(table: Table, options: ReadOptions) -> str | None:
    if parameters.settings_of(table) is not None:
        return "part"
    roles = [draft.role for draft in with_roles(table, options)]
    if roles == ["places"] and _has_places(table):
        return "tasks"
    if len(roles) > 1:
        return "whole"
    if roles == ["vehicles"] and not table.words.has("machine"):
        return "vehicles"
    if roles != ["places"]:
        return "part"
    if has_own_times(table, options):
        return "tasks"
    titles = [column.words for column in table.columns] + [table.words]
    return "part" if any(said.has(*_TELLING) for said in titles) else None


def has_own_times(table: Table, options: ReadOptions) -> bool:
    """Whether a table could be a shop on its own."""
    if not is_shop([table], options) or is_square(table):
        return False
    draft = shop_draft(table, options, is_alone=False)
    if draft.role == "wide":
        numeric = [column for column in table.columns[1:] if column.holds in ("numbers", "times")]
        return sum(wide.names_a_machine(c.title) or not c.words.concepts for c in numeric) > 1
    return draft.role in TIMED and draft.get("job") is not None


def are_linked(tables: Sequence[Table], others: Sequence[Table]) -> bool:
    """Whether a column of some tables holds the ids or names of a column of the others."""
    for table, other in product(tables, others):
        are_both_placed = _has_places(table) and _has_places(other)
        for own, theirs in product(_labels(table), _labels(other)):
            if are_both_placed and own.is_unique and theirs.is_unique:
                continue  # Two days' lists may well have the same ids.
            has_same_title = own.title.lower() == theirs.title.lower()
            fewest = min(len(own.values), len(theirs.values))
            is_alike = len(own.values & theirs.values) >= MIN_SHARE * fewest
            if is_alike and (has_same_title or own.holds == "text"):
                return True
    return False


def _labels(table: Table) -> list[Column]:
    return [
        column
        for column in table.columns
        if (column.holds == "text" or (column.words.has("id") and len(column.values) > 1))
        and not is_flag(column)
    ]
