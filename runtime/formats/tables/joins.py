"""Sort tables by what their rows are, and find the columns in which one names another's rows."""

from typing import NamedTuple

from runtime.formats.tables import fields, matrices
from runtime.formats.tables.reading import Reading
from runtime.formats.tables.table import Column, Table
from runtime.formats.tables.words import words

_ALLOWED = {"vehicles": fields.VEHICLE_FIELDS, "legs": fields.LEG_FIELDS}
_LINKS = ("location", "depot", *fields.ENDS, "start", "end")  # Fields that name rows.


class Link(NamedTuple):
    """A column that names rows of another table."""

    table: Table
    column: Column
    target: Table
    key: Column


def is_placed(table: Table) -> bool:
    """Whether it has coordinates."""
    return any(
        (column.field or "").endswith(fields.COORDINATES)
        and column.field.rpartition("_")[2] in fields.COORDINATES
        for column in table.columns
        if column.field
    )


def sort_out(reading: Reading) -> None:
    """Give each table its role and each column its field. Vehicles among stops get a table."""
    tables = []
    for table in reading.tables:
        table.role = "matrix" if matrices.is_matrix(table) else ""
        reading.apply_options(table)
        tables += [table] if table.role else split(table)
    placed = [t for t in tables if any(map(fields.coordinate, t.columns)) and t.role != "matrix"]
    if placed and not any(table.role == "places" for table in tables):
        # A file's name, such as "vehicle routing", has misled us.
        largest = max(placed, key=lambda table: len(table.rows))
        if not any(column.words.has("capacity", "speed") for column in largest.columns):
            largest.role = "places"
    for table in (table for table in tables if table.role != "matrix"):
        for column in table.columns:
            column.field, column.is_stated = None, False
        reading.apply_options(table, _ALLOWED.get(table.role, fields.TASK_FIELDS))
        fields.guess(table)
        reading.drop_ignored(table)
    reading.tables = tables


def split(table: Table) -> list[Table]:
    """The table with its role, or its rows of vehicles apart from the others."""
    for column in table.columns:
        if column.field == "type" or (column.words.only("type") and not column.is_stated):
            said = {key: words(key) for key in set(column.keys[:20_000])}
            driven = [
                index
                for index, key in enumerate(column.keys)
                if key in said and said[key].only("vehicle")
            ]
            if driven and any(
                each.only("depot", "stop", "order", "delivery", "job") for each in said.values()
            ):
                others = sorted(set(range(len(table.rows))) - set(driven))
                return [table.part(others, "places"), table.part(driven, "vehicles")]
    table.role = fields.role(table)
    loads = [
        c
        for c in table.columns
        if c.words.only("capacity", "speed", "vehicle") and c.words.has("capacity", "speed")
    ]
    driven = [i for i in range(len(table.rows)) if any(c.keys[i] not in ("", "0") for c in loads)]
    placed = [c for c in table.columns if fields.coordinate(c)]
    if table.role == "places" and driven and placed and not any(placed[0].keys[i] for i in driven):
        others = sorted(set(range(len(table.rows))) - set(driven))
        return [table.part(others, "places"), table.part(driven, "vehicles")]
    return [table]


def links(table: Table, targets: list[Table]) -> list[Link]:
    """The columns of a table that name rows of the targets. Each is given its field."""
    found: list[Link] = []
    for column in table.columns:
        said = column.words
        named = said.has("id", "name", "place", "stop", "depot", "pickup", "delivery", "from", "to")
        if not (
            column.field in _LINKS
            or (column.field in (None, "id", "name") and (named or column.holds == "text"))
        ):
            continue
        best = max(_candidates(table, column, targets), key=lambda each: each[0], default=None)
        if best is not None:
            found.append(best[1])
    return found


def _candidates(
    table: Table, column: Column, targets: list[Table]
) -> list[tuple[tuple[bool, float], Link]]:
    values, found = set(column.keys) - {""}, []
    own = set(column.words.concepts) - {"id", "name", "start", "end"}
    for target in targets:
        for key in (target.get("id"), target.get("name")):
            if target is table or key is None or not values or not key.is_unique:
                continue
            theirs = {*key.words.concepts, *words(target.name).concepts} - {"id", "name"}
            theirs |= {"depot"} if target.role == "depots" else set()
            share = len(values.intersection(key.keys)) / len(values)
            alike = bool(own & theirs) or column.title.lower() == key.title.lower()
            # Small numbers match by chance, so there the titles must agree too.
            telling = (
                column.holds == "text" or alike or column.field in _LINKS or not is_placed(target)
            )
            telling |= (
                bool(own & {"place", "stop", "depot", "pickup", "delivery", "from", "to"})
                and column.field != "id"
            )
            telling |= (
                not is_placed(table)
                and table.role == "places"
                and not own & {"order", "job", "vehicle"}
            )
            if share >= 0.6 and telling and "vehicle" not in own:
                found.append(((alike, share), Link(table, column, target, key)))
    return found
