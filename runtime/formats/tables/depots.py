"""Tell which rows are depots."""

import re

from runtime.errors import InputError, suggestion
from runtime.formats.tables.reading import Reading
from runtime.formats.tables.rows import NO, Record
from runtime.formats.tables.table import Table
from runtime.formats.tables.words import words

_POINT = re.compile(r"\s*(-?\d+(?:\.\d*)?)\s*,\s*(-?\d+(?:\.\d*)?)\s*")


def find_depots(reading: Reading, sites: dict[Table, list[Record]]) -> list[Record]:
    """The first of these that gives any: the option, a table or a type, a name, the first row."""
    every = [record for records in sites.values() for record in records]
    stated = [r for t, own in sites.items() for r in own if t.role == "depots" or r.get("is_depot")]
    stated += [
        record
        for table, own in sites.items()
        if table.role != "depots"
        for record in _by_type(table, own)
        if not record.get("is_depot")
    ]
    named = stated or [record for table, own in sites.items() for record in _by_name(table, own)]
    found = named or _first_row(reading, sites)
    if reading.settings.depot is not None:
        for record in stated:
            record["is_depot"] = True  # Depots that are not chosen are still no stops.
        found = [_chosen(reading.settings.depot, [*stated, *every])]
    for number, record in enumerate(found, 1):
        record["is_depot"] = True
        record.setdefault("id", number)
        if any(record.get("demand", ())):
            reading.remark(f"The demand of the depot, in {record['where']}, is not delivered")
        if "depot-service" in reading.settings.ignore:
            record.pop("service", None)
        elif record.get("service"):
            reading.remark(
                "The depot's service time is that of a reload, and not of the first trip"
            )
    return found


def _chosen(given: str, records: list[Record]) -> Record:
    for record in records:
        if given in record["key"]:
            return record
    if point := _POINT.fullmatch(given):
        geographic = any("lat" in (record.get("pickup") or record) for record in records)
        place = dict(
            zip(("lat", "lon") if geographic else "xy", map(float, point.groups()), strict=True)
        )
        return place | {"id": "depot", "key": ["depot"], "where": "--depot"}
    keys = [key for record in records for key in record["key"]]
    raise InputError(
        f"--depot: no row has the id {given!r}{suggestion(given, keys) if keys else ''}"
    )


def _by_type(table: Table, records: list[Record]) -> list[Record]:
    column = table.get("type")
    if column is None:
        return []
    kinds = {key: words(key) for key in set(column.keys)}
    flags = column.words.has("depot")

    def is_depot(record: Record, key: str) -> bool:
        if flags:
            return key.lower() not in NO
        # A customer's type may well be "retail hub".
        loose = kinds[key].has("depot") or key.lower().startswith("distribution cent")
        return kinds[key].only("depot") or (loose and not any(record.get("demand", ())))

    found = [r for r, key in zip(records, column.keys, strict=True) if is_depot(r, key)]
    if not (found or column.is_stated or any(said.only("pickup") for said in kinds.values())):
        column.field = "ignore"
    return found


def _by_name(table: Table, records: list[Record]) -> list[Record]:
    """Rows with no demand that are called a depot: outright, or else within a longer name."""
    texts = [c for c in table.columns if c.field in (None, "id", "name") and c.holds != "times"]
    texts = [
        c
        for c in texts
        if (not c.words.has("depot") and not c.words.has("prose"))
        or (c.is_unique and table.get("name") is None)
    ]
    free = [i for i, r in enumerate(records) if not any(r.get("demand", ())) and "pickup" not in r]
    called = [(i, words(c.keys[i])) for c in texts for i in free if not c.keys[i].isdigit()]
    exact = {index for index, said in called if said.only("depot", "id") and said.has("depot")}
    loose = {index for index, said in called if said.has("depot")}
    if not exact and table.get("demand") is None and len(loose) > 1:
        loose &= {0}  # With no demand to go by, "Home Depot" may be a customer.
    found = sorted(exact or loose)
    return [records[index] for index in found] if len(found) < len(records) else []


def _first_row(reading: Reading, sites: dict[Table, list[Record]]) -> list[Record]:
    if len(sites) != 1 or reading.settings.depot is not None:
        return []
    ((table, (first, *others)),) = sites.items()
    demanded = any(any(record.get("demand", ())) for record in others)
    by_number = first.get("id") == 0 or any(t.role == "matrix" for t in reading.tables)
    has_starts = any(t.role == "vehicles" and (t.get("lat") or t.get("x")) for t in reading.tables)
    if (
        "pickup" in first
        or has_starts
        or any(first.get("demand", ()))
        or not (demanded or by_number)
    ):
        return []
    if not demanded and any(
        t is not table
        and t.get("demand")
        and str(first.get("id")) in {k for c in t.columns for k in c.keys}
        for t in reading.tables
    ):
        return []
    reading.remark(
        "The depot is taken to be the first place, "
        f"{first.get('name', first.get('id', first['where']))!r}; --depot names another"
    )
    return [first]
