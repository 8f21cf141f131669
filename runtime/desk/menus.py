"""Between a mapping and the menus in which the page edits it."""

from collections.abc import Sequence
from typing import NamedTuple

from runtime.desk.state import Field, Menus, Part, RowFilter
from runtime.errors import InputError
from runtime.formats.tables.database import Database, literal, quoted
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.mapping import Mapping, mapping_from_dict

NUM_SAMPLES = 3
MAX_CHOICES = 30  # Of a column's values, that a filter offers.
_SAMPLE_LENGTH = 30
_OPERATORS = {"is": "IS", "is not": "IS NOT", "is below": "<", "is above": ">"}


class ColumnSample(NamedTuple):
    """A column of a part's rows, with the first of its different values."""

    name: str
    values: list[str]


class Preview(NamedTuple):
    """What a part's rows are."""

    num_rows: int
    columns: list[ColumnSample]
    error: str = ""


def menus_of(mapping: Mapping) -> Menus:
    """Put a mapping into menus."""
    parts = []
    for section in mapping.sections:
        fields = [
            Field(name, s.column, s.value, s.unit and s.unit.name, s.stage, s.skill, s.type)
            for name, sources in section.sources.items()
            for s in sources
        ]
        parts.append(Part(section.role, section.rows, fields))
    return Menus(parts, mapping.dates)


def mapping_of(menus: Menus, tables: Sequence[Table], objective: str | None) -> Mapping:
    """Check the menus, and make their mapping."""
    document: dict[str, object] = {"objective": objective, "dates": menus.dates}
    for role in dict.fromkeys(part.role for part in menus.parts):
        document[role] = [_section(part, tables) for part in menus.parts if part.role == role]
    return mapping_from_dict(document)


def _section(part: Part, tables: Sequence[Table]) -> dict[str, object]:
    entries: dict[str, list[dict[str, object]]] = {}
    for field in part.fields:
        keys = ("column", "value", "unit", "stage", "skill", "type")
        entry = {key: getattr(field, key) for key in keys if getattr(field, key) is not None}
        entries.setdefault(field.field, []).append(entry)
    return {"from": query_of(part, tables), **entries}


def query_of(part: Part, tables: Sequence[Table]) -> str | None:
    """A part's rows with its joins and filters, as a mapping's `from`."""
    if part.rows is None:
        return None
    rows, database = part.rows, Database(tables)
    for join in part.joins:
        taken = {column.name.lower() for column in database.rows(rows).columns}
        selected = ["own.*"]
        for column in database.rows(join.table).columns:
            name = f"{join.table}.{column.name}" if column.name.lower() in taken else column.name
            selected.append(f"other.{quoted(column.name)} AS {quoted(name)}")
        rows = (
            f"SELECT {', '.join(selected)}\nFROM {_as_source(rows, tables)} AS own\n"
            f"LEFT JOIN {quoted(join.table)} AS other "
            f"ON other.{quoted(join.key)} = own.{quoted(join.column)}"
        )
    if part.filters:
        conditions = " AND ".join(map(_condition, part.filters))
        rows = f"SELECT * FROM {_as_source(rows, tables)} AS own WHERE {conditions}"
    return rows


def _as_source(rows: str, tables: Sequence[Table]) -> str:
    return quoted(rows) if any(table.name == rows for table in tables) else f"({rows})"


def _condition(row_filter: RowFilter) -> str:
    column = f"own.{quoted(row_filter.column)}"
    if row_filter.test in _OPERATORS:
        return f"{column} {_OPERATORS[row_filter.test]} {literal(row_filter.value)}"
    return f"{column} IS NULL" if row_filter.test == "is blank" else f"{column} IS NOT NULL"


def preview_of(part: Part, tables: Sequence[Table]) -> Preview:
    """Count a part's rows. Its samples are from before the filters, so that those can be chosen."""
    if part.rows is None:
        return Preview(1, [])
    database = Database(tables)
    unfiltered = Part(part.role, part.rows, joins=part.joins)
    columns: list[ColumnSample] = []
    try:
        columns = samples_of(database.rows(query_of(unfiltered, tables) or ""))
        return Preview(len(database.rows(query_of(part, tables) or "").rows), columns)
    except InputError as error:
        return Preview(0, columns, str(error))


def samples_of(table: Table) -> list[ColumnSample]:
    """The columns of a table. One with few different values has them all."""
    samples = []
    for column in table.columns:
        values = [key for key in dict.fromkeys(column.keys) if key]
        if len(values) > MAX_CHOICES:
            values = [value[:_SAMPLE_LENGTH] for value in values[:NUM_SAMPLES]]
        samples.append(ColumnSample(column.name, values))
    return samples
