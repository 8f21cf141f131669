"""The tables in one file: CSV text, a workbook, GeoJSON points, or a JSON list of records."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeGuard

from runtime.errors import InputError
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.options import ReadOptions
from runtime.formats.rules import normalize_name
from runtime.formats.tables.find.cells import (
    DELIMITERS,
    Cell,
    Row,
    Sheet,
    csv_sheet,
    workbook_sheets,
)
from runtime.formats.tables.find.headers import tables_of
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.words import words
from runtime.limits import LIMITS, check_count

_OUR_HEADERS = re.compile(r"name,problem,cost,|vehicle,sequence,kind,|job,machine,start,end")
_A_RESULT = "this is a result, not an instance"
_HEAD_LINES = 60


def text_tables(text: str, name: str, options: ReadOptions, prefix: str = "") -> list[Table]:
    """Those of a CSV file. `prefix` begins each row's place in messages."""
    if _OUR_HEADERS.match(text) and options.mapping is None:
        raise NotAnInstanceError(_A_RESULT)
    if text.startswith("```"):  # Pasted from a chat or a README.
        text = re.sub(r"(?m)^```.*", "", text)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the delimiter.
    if declared:
        text = "\n" + text[declared.end() :]
    head = "\n".join(text[:200_000].split("\n")[:_HEAD_LINES]) + "\n"
    delimiter = declared[1] if declared else max(DELIMITERS, key=partial(_width, head))
    if _width(head, delimiter) < 2 and _width(re.sub(" +", " ", head), " ") > 2:
        text, delimiter = re.sub(r"(?m)^ +| +$", "", text), " "
    if options.mapping is None:
        _refuse_too_many_stops(text, csv_sheet(head, delimiter) if len(text) > 200_000 else None)
    return _tables([csv_sheet(text, delimiter, name, prefix)], name, options)


def _width(head: str, delimiter: str) -> int:
    """The most cells in a row of words: only the right delimiter splits a header."""
    try:
        rows = csv_sheet(head, delimiter).rows
    except InputError:
        return 0
    for_sure = 1000
    headers = [row for row in rows[:12] if _looks_like_titles(row)]
    if headers:
        return for_sure + max(len(row.cells) for row in headers)
    return min((len(row.cells) for row in rows[-3:] + rows[:1]), default=0)


def _looks_like_titles(row: Row) -> bool:
    texts = list(map(str, row.cells))
    if any(re.fullmatch(r"[-\d.,;\t|]+", text) for text in texts):
        return False
    return sum(bool(words(text).concepts) for text in texts) > 1


def _refuse_too_many_stops(text: str, head: Sheet | None) -> None:
    """Refuse a huge list of places before reading it all. A mapping could still filter it."""
    num_lines = text.count("\n")
    if head is None or not head.rows or num_lines <= 2 * LIMITS["stops"]:
        return
    titles = [words(str(cell)) for cell in head.rows[0].cells]
    if sum(title.has("lat", "lon", "x", "y") for title in titles) > 1:
        check_count(
            "stops", num_lines - text.count("\n\n") - text.count(head.delimiter * 2 + "\n") - 1
        )


def workbook_tables(
    content: bytes, name: str, options: ReadOptions, prefix: str = ""
) -> list[Table]:
    """Those of all sheets that are not hidden."""
    return _tables(workbook_sheets(content, name, prefix), name, options)


def _tables(sheets: Sequence[Sheet], file: str, options: ReadOptions) -> list[Table]:
    titles = frozenset(normalize_name(title) for title in options.named_titles())
    tables = []
    for sheet in sheets:
        found = [table for table in tables_of(sheet, titles) if table.columns]
        for number, table in enumerate(found, 1):
            table.name = sheet.name if number == 1 else f"{sheet.name} {number}"
        tables += found
    if len(tables) == 1:
        tables[0].other_name, tables[0].name = tables[0].name, file
    return tables


def is_list_of_records(document: object) -> TypeGuard[list[dict[str, object]]]:
    """Whether a JSON value is a list of objects that could be a table's rows."""
    return (
        isinstance(document, list) and bool(document) and all(isinstance(r, dict) for r in document)
    )


def record_tables(
    records: Sequence[Mapping[str, object]], name: str, noun: str = "record"
) -> list[Table]:
    """A table with a column for each key. Those of an inner object are called outer.inner."""
    flat = [_flatten(record) for record in records]
    titles = list(dict.fromkeys(title for record in flat for title in record))
    rows = [
        Row(f"{noun} {number}", [record.get(title, "") for title in titles])
        for number, record in enumerate(flat, 1)
    ]
    if not rows or not titles:
        return []
    return [
        Table(name, Sheet(name, rows), Row("the keys", list(titles)), rows, caption=name).fill()
    ]


def _flatten(record: Mapping[str, object], prefix: str = "") -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for key, value in record.items():
        if isinstance(value, Mapping) and not prefix:
            cells |= _flatten(value, f"{key}.")
        elif isinstance(value, list) and _is_point_in_a_plane(key, value):
            cells[f"{prefix}{key}.x"], cells[f"{prefix}{key}.y"] = value
        elif isinstance(value, int | float):
            cells[prefix + key] = value
        else:
            cells[prefix + key] = "" if value is None else str(value).strip()
    return cells


def _is_point_in_a_plane(key: str, value: list[object]) -> bool:
    """Two fractions under such a key would be degrees, which stay in one cell."""
    is_pair = len(value) == 2 and all(type(number) is int for number in value)
    return is_pair and words(key).has("point", "place")


def point_tables(document: Mapping[str, object], name: str) -> list[Table]:
    """GeoJSON points as one table, with their properties as its columns."""
    features = document.get("features")
    listed = features if isinstance(features, list) else []
    records = [_point_record(feature, number) for number, feature in enumerate(listed, 1)]
    return record_tables(records, name, "feature")


def _point_record(feature: object, number: int) -> dict[str, object]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [lon, lat, *_]}}:
            assert isinstance(feature, dict)
            stated = feature.get("properties")
            properties = {
                title: value
                for title, value in (stated.items() if isinstance(stated, dict) else ())
                if not words(title).only("lat", "lon", "x", "y")
            }
            id_ = {"id": feature["id"]} if "id" in feature else {}
            return id_ | properties | {"lon": lon, "lat": lat}
        case {"geometry": {"type": str(kind)}, "properties": {"vehicle": _}} if kind != "Point":
            raise NotAnInstanceError(_A_RESULT)
        case {"geometry": {"type": str(kind)}} if kind != "Point":
            raise NotAnInstanceError(f"feature {number} is a {kind}; only points are read")
    raise InputError(f"feature {number} has no point")
