"""A table's rows as dicts of our fields, with numbers and times worked out."""

import re
from typing import Any

from runtime.formats.tables import clock
from runtime.formats.tables.cells import label
from runtime.formats.tables.fields import COORDINATES, ENDS, pair
from runtime.formats.tables.reading import Reading
from runtime.formats.tables.table import BLANKS, Column, Table
from runtime.formats.tables.words import words
from runtime.limits import MAX_NUMBER

Record = dict[str, Any]

NO = ("", "0", "false", "no", "n", "non", "nein", "nao", "não", "falso", "faux", "falsch", "none")
_YES = ("1", "true", "yes", "y", "x", "si", "sí", "sim", "ja", "oui", "verdadero", "vrai", "wahr")
_PRIORITIES = {
    1: "low baja baixa niedrig basse bassa",
    2: "medium normal standard regular media mittel moyenne",
    3: "high express alta hoch haute",
    4: "urgent critical emergency urgente critica dringend",
}
_RANK = {name: rank for rank, names in _PRIORITIES.items() for name in names.split()}


def put(records: list[Record], name: str, values: list[Any]) -> None:
    """Add a value to each record, unless it is None or empty."""
    for record, value in zip(records, values, strict=True):
        if value is not None and value != []:
            record[name] = value


def labels(column: Column) -> list[str | int | None]:
    """Its cells as ids."""
    return [None if cell in BLANKS else label(cell) for cell in column.cells]


def places(table: Table, prefix: str = "") -> list[Record]:
    """Each row's coordinates, if it has any."""
    found: list[Record] = [{} for _ in table.rows]
    geographic = table.get(prefix + "lat") or table.get(prefix + "place")
    for name in COORDINATES:
        if (column := table.get(prefix + name)) is None:
            continue
        if name == "place":
            for index, (record, cell) in enumerate(zip(found, column.cells, strict=True)):
                if cell not in BLANKS and not pair(cell):
                    raise table.fault(index, column, "must be a latitude and a longitude")
                record.update(zip(("lat", "lon"), pair(cell) or (), strict=False))
        elif geographic and name in "xy":
            column.field = "ignore"
        else:
            put(found, name, table.numbers(column, small=name in ("lat", "lon")))
    return found


def windows(reading: Reading, table: Table, name: str) -> list[list[tuple[float, float]]]:
    """Each row's spans, from the fields `name`, `name`_start and `name`_end."""
    groups = [(column, reading.spans(table, column)) for column in table.all(name)]
    starts, ends = table.all(f"{name}_start"), table.all(f"{name}_end")
    for index in range(max(len(starts), len(ends))):
        start, end = (own[index] if index < len(own) else None for own in (starts, ends))
        times = zip(reading.moments(table, start), reading.moments(table, end, True), strict=True)
        spans = [
            [(a or 0.0, MAX_NUMBER if b is None else b)] * ((a, b) != (None, None))
            for a, b in times
        ]
        groups.append((start or ends[index], spans))
    days = reading.moments(table, table.get("day"))
    found: list[list[tuple[float, float]]] = [[] for _ in table.rows]
    for column, spans in groups:
        first = column.filled[0] if column.filled else ""
        moment = clock.moment((clock.ranges(first) or [(first, first)])[0][0])
        of_day = reading.has_clock and not (moment and any(moment.dates))
        for own, more, day in zip(found, spans, days, strict=True):
            for opens, closes in more:
                # A clock that ends before it begins has passed midnight.
                overnight = of_day and closes < opens and closes + clock.DAY - opens <= 16 * 60
                shift = (day or 0) * of_day
                own += [
                    (opens + shift, min(MAX_NUMBER, closes + shift + clock.DAY * overnight))
                ] * (closes > 0 or overnight)
    return found


def calls(reading: Reading, table: Table, prefix: str = "") -> list[Record]:
    """Each row's place, service and windows."""
    found = places(table, prefix)
    put(found, "service", reading.lengths(table, table.get(prefix + "service")))
    put(found, "windows", windows(reading, table, prefix + "window"))
    return found


def common(
    one: list[tuple[float, float]], other: list[tuple[float, float]]
) -> list[tuple[float, float]] | None:
    """The times that two lists of windows share, or None. An empty list is any time."""
    if not (one and other):
        return one or other
    return [
        (max(a, c), min(b, d)) for a, b in one for c, d in other if max(a, c) <= min(b, d)
    ] or None


def skills(table: Table) -> list[list[str]]:
    """Each row's skills: listed in a cell, or a yes under a title such as "refrigerated"."""
    found: list[list[str]] = [[] for _ in table.rows]
    for column in table.all("skills"):
        flag = next((c for c in ("cold", "hazard") if column.words.has(c)), column.title.lower())
        is_flag = all(key.lower() in (*NO, *_YES) for key in column.keys) and not column.words.has(
            "skill"
        )
        for own, key in zip(found, column.keys, strict=True):
            if key.lower() not in NO:
                listed = (
                    each.strip(" '\"").lower() for each in re.split(r"[,;|]", key.strip("[]{}"))
                )
                own += (
                    [flag]
                    if is_flag
                    else ["cold" if words(s).only("cold") else s for s in listed if s]
                )
    return found


def priorities(reading: Reading, table: Table, column: Column) -> list[float | None]:
    """Numbers, or words from low to urgent."""
    if column.holds == "numbers":
        reading.remark(f"If not everything fits, a higher {column.option!r} counts for more")
        return table.numbers(column)
    ranks = [
        _RANK.get(
            key.lower().replace("é", "e").replace("í", "i"), 1 if key.lower() in _YES else None
        )
        for key in column.keys
    ]
    if any(
        rank is None and key.lower() not in NO for rank, key in zip(ranks, column.keys, strict=True)
    ):
        column.field = "ignore"
        return [None] * len(ranks)
    return list(ranks)


def tasks(reading: Reading, table: Table) -> list[Record]:
    """All that a table of stops, orders or places says, but for loads."""
    found = calls(reading, table)
    for end in ENDS:
        put(found, end, [call or None for call in calls(reading, table, f"{end}_")])
    for name in ("id", "name", "vehicle"):
        if column := table.get(name):
            put(found, name, labels(column))
    put(found, "release", reading.moments(table, table.get("release")))
    put(found, "skills", skills(table))
    if column := table.get("priority"):
        put(found, "priority", priorities(reading, table, column))
    put(found, "where", [row.where for row in table.rows])
    return found
