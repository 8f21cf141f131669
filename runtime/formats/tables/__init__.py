"""CSV files, spreadsheets and GeoJSON points, in the layouts that planners have.

A list of names will never cover what people write, so nothing rests on a guess alone:

1. `table` finds the tables. `fields` guesses their roles and their columns' fields.
2. The user's options override any guess, and `joins` ties the tables together by their keys.
3. `fleet` or `shop` builds the instance, and asks on the way whether the reading makes sense.
4. `reading` shows what was read, or reports all doubts together with the options that settle them.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from runtime.errors import InputError
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.lazy import LazyInstance
from runtime.formats.options import ReadOptions
from runtime.formats.rules import normalize_name
from runtime.formats.tables import fields, fleet, joins, matrices, shop, wide
from runtime.formats.tables.cells import DELIMITERS, Row, Sheet, csv_sheet, workbook_sheets
from runtime.formats.tables.reading import Reading
from runtime.formats.tables.table import Table, tables_of
from runtime.formats.tables.words import words
from runtime.limits import LIMITS, check_count
from runtime.model.instance import Instance

_OUR_HEADERS = re.compile(r"name,problem,cost,|vehicle,sequence,kind,|job,machine,start,end")
_NO_TABLE = (
    "this is in no format that is read here. A table needs a header, and places or the times of "
    "jobs"
)


def text_tables(text: str, name: str, settings: ReadOptions, prefix: str = "") -> list[Table]:
    """Those of a CSV file. `prefix` begins each row's place in messages."""
    if _OUR_HEADERS.match(text):
        raise NotAnInstanceError("this is a result, not an instance")
    if text.startswith("```"):  # Pasted from a chat or a README.
        text = re.sub(r"(?m)^```.*", "", text)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter.
    text = "\n" + text[declared.end() :] if declared else text
    head = "\n".join(text[:200_000].split("\n")[:60]) + "\n"
    delimiter = declared[1] if declared else max(DELIMITERS, key=partial(_width, head))
    if _width(head, delimiter) < 2 and _width(re.sub(" +", " ", head), " ") > 2:
        text, delimiter = re.sub(r"(?m)^ +| +$", "", text), " "
    if (lines := text.count("\n")) > 4 * LIMITS["stops"]:  # Refuse before reading it all.
        first = _tables([csv_sheet(head, delimiter, name)], settings)
        if first and sum(fields.coordinate(column) is not None for column in first[0].columns) > 1:
            check_count("stops", lines - text.count("\n\n") - text.count(delimiter * 2 + "\n") - 1)
    return _tables([csv_sheet(text, delimiter, name, prefix)], settings)


def _width(head: str, delimiter: str) -> int:
    """The most cells in a row of words: only the right delimiter splits a header."""
    try:
        rows = csv_sheet(head, delimiter).rows
    except InputError:
        return 0
    worded = [
        row for row in rows[:12] if not any(re.fullmatch(r"[-\d.,;\t|]+", c) for c in row.cells)
    ]
    known = [
        len(row.cells) for row in worded if sum(bool(words(c).concepts) for c in row.cells) > 1
    ]
    return (
        1000 + max(known)
        if known
        else min((len(row.cells) for row in rows[-3:] + rows[:1]), default=0)
    )


def workbook_tables(
    content: bytes, name: str, settings: ReadOptions, prefix: str = ""
) -> list[Table]:
    """Those of all sheets."""
    return _tables(workbook_sheets(content, name, prefix), settings)


def point_tables(document: dict[str, Any], name: str, settings: ReadOptions) -> list[Table]:
    """GeoJSON points as one table, with their properties as its columns."""
    records = []
    for number, feature in enumerate(document.get("features") or (), 1):
        try:
            geometry, properties = feature["geometry"], dict(feature.get("properties") or {})
            if geometry["type"] != "Point":
                ours = "vehicle" in properties
                raise NotAnInstanceError(
                    "this is a result, not an instance"
                    if ours
                    else f"feature {number} is a {geometry['type']}; only points are read"
                )
            lon, lat = geometry["coordinates"][:2]
        except (TypeError, KeyError, ValueError, AttributeError) as error:
            raise (
                error
                if isinstance(error, InputError)
                else InputError(f"feature {number} has no point")
            ) from None
        own = {k: v for k, v in properties.items() if not words(k).only("lat", "lon", "x", "y")}
        records.append(
            ({"id": feature["id"]} if "id" in feature else {}) | own | {"lon": lon, "lat": lat}
        )
    titles = list(dict.fromkeys(title for record in records for title in record))
    rows = [
        Row(
            f"feature {number}",
            [
                v
                if isinstance(v := record.get(t, ""), int | float)
                else ""
                if v is None
                else str(v)
                for t in titles
            ],
        )
        for number, record in enumerate(records, 1)
    ]
    return (
        [Table(name, Sheet(name, rows), Row("the properties", titles), rows).fill()] if rows else []
    )


def _tables(sheets: Sequence[Sheet], settings: ReadOptions) -> list[Table]:
    titles = frozenset(normalize_name(title) for _, title in settings.columns)
    return [table for sheet in sheets for table in tables_of(sheet, titles) if table.columns]


def kind(tables: list[Table]) -> str | None:
    """What one file's tables are: "whole" with tasks and vehicles, "tasks", a "part", or None."""
    roles = {_role(table) for table in tables}
    if "tasks" in roles:
        return "whole" if roles & {"vehicles", "mixed"} else "tasks"
    return "whole" if "mixed" in roles else "part" if roles - {None} else None


def _role(table: Table) -> str | None:
    said = [column.words for column in table.columns]
    if matrices.is_matrix(table):
        return "matrix"
    role, placed = fields.role(table), any(map(fields.coordinate, table.columns))
    if role == "places" and placed:
        return "mixed" if len(joins.split(table)) > 1 else "tasks"
    if role != "places":
        return role
    timed = any(
        each.has("time", "duration", "processing")
        and not each.has("release", "due", "setup", "start", "end")
        for each in said
    )
    unnamed = sum(not each.concepts or each.only("machine", "stage", "job") for each in said[1:])
    if shop.is_shop([table], ()) and (
        (timed and any(each.has("job", "order") for each in said))
        or (
            unnamed
            and wide.is_wide(table)
            and not any(each.has("from", "setup", "start", "sequence") for each in said)
        )
    ):
        return "tasks"
    telling = (
        "demand",
        "weight",
        "volume",
        "window",
        "service",
        "due",
        "release",
        "stage",
        "machine",
        "setup",
        "processing",
        "start",
        "pickup",
    )
    return "facts" if any(each.has(*telling) for each in said) else None


def instance(tables: list[Table], name: str, settings: ReadOptions) -> Instance:
    """The one instance that some tables make together."""
    if not tables or (
        kind(tables) is None
        and not settings.columns
        and not any(len(t.rows) > 1 and t.header.cells for t in tables)
    ):
        raise NotAnInstanceError(_NO_TABLE)
    reading = Reading(tables, name, settings)
    try:
        return (
            shop.build(reading) if shop.is_shop(tables, settings.columns) else fleet.build(reading)
        )
    except InputError as error:
        if (
            kind(tables) is None and not settings.columns
        ):  # In a folder, it is about something else.
            raise NotAnInstanceError(str(error)) from None
        raise


def entries(tables: list[Table], name: str, settings: ReadOptions) -> Iterator[LazyInstance]:
    """One instance, unless several sheets each hold the times of a shop."""
    shops = [t for t in tables if _role(t) == "tasks" and shop.is_shop([t], ())]
    groups = [tables]
    if len({table.sheet.name for table in shops}) > 1 or (shops and not shop.is_shop(tables, ())):
        others = [table for table in tables if table not in shops]
        groups = [others] * (kind(others) in ("whole", "tasks")) + [[table] for table in shops]
    for group in groups:
        own_name = name if len(groups) == 1 else f"{name}-{group[0].sheet.name}"
        yield LazyInstance(own_name, partial(instance, group, own_name, settings), len(groups))
