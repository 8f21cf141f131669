"""Stops or orders with a fleet: one table with a `type` column, or a table for each."""

from typing import Any, NamedTuple

from runtime.errors import InputError
from runtime.formats.settings import Constraints, Settings, notice, word
from runtime.formats.tables.cells import (
    Numbers,
    Row,
    Sheet,
    is_total,
    is_units,
    label,
    looks_numeric,
    minutes,
)
from runtime.formats.tables.columns import Column, column, probably_meant
from runtime.limits import check_count

_KINDS = {
    "depot": "depot depots warehouse hub base",
    "vehicle": "vehicle vehicles fleet truck van car bike courier driver",
    "stop": "stop stops customer customers client delivery job",
    "order": "order orders shipment shipments request",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
_PLACE = ("x", "y", "lat", "lon")
_LABELS = ("id", "stop", "order", "vehicle", "name")  # In order of preference as the id.
_TEXT = (*_LABELS, "type", "depot")
_ALLOWED = {
    "depot": {*_PLACE},
    "stop": {*_PLACE, "service", "amount"},
    "vehicle": {*_PLACE, "capacity", "speed", "count"},
    "order": {"amount", "service"}
    | {f"{end}_{f}" for end in ("pickup", "delivery") for f in (*_PLACE, "service")},
}
_MINUTES = {
    "s": 1 / 60,
    "sec": 1 / 60,
    "secs": 1 / 60,
    "seconds": 1 / 60,
    "h": 60,
    "hr": 60,
    "hrs": 60,
    "hours": 60,
}
_KMH = {"mph": 1.609344, "ms": 3.6}


class Table(NamedTuple):
    sheet: Sheet
    header: Row
    columns: list[Column]
    rows: list[Row]


class Record(NamedTuple):
    where: str
    kind: str
    id: str | int | None
    values: dict[str, float]


def header_columns(row: Row) -> list[Column] | None:
    """The row's columns if it is the header of a routing table."""
    filled = [(position, cell) for position, cell in enumerate(row.cells) if cell != ""]
    if any(looks_numeric(cell) for _, cell in filled):
        return None
    columns = [column(position, cell) for position, cell in filled]
    fields = {each.field for each in columns if each.field}
    coordinates = sum(field.endswith(_PLACE) for field in fields)
    is_fleet = fields & {"capacity", "speed"} and len(fields) >= min(2, len(columns))
    return columns if is_fleet or coordinates > 1 or (coordinates and len(fields) > 2) else None


def tables_of(sheet: Sheet) -> list[Table]:
    tables: list[Table] = []
    for row in sheet.rows:
        if columns := header_columns(row):
            if tables and tables[-1].rows and _is_title(tables[-1].rows[-1]):
                tables[-1].rows.pop()
            tables.append(Table(sheet, row, columns, []))
        elif tables and not tables[-1].rows and is_units(row):
            own = tables[-1].columns
            own[:] = [each._replace(unit=word(row.at(each.position)) or each.unit) for each in own]
        elif tables and not str(row.cells[0]).startswith("# "):
            tables[-1].rows.append(row)
    return tables


def _is_title(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) == 1 and not looks_numeric(filled[0])


def document(tables: list[Table], name: str, settings: Settings) -> dict[str, Any]:
    """The tables in our JSON form."""
    constraints = Constraints(settings)
    geographic = any(c.field and c.field.endswith("lat") for table in tables for c in table.columns)
    loads = {
        c.unit: c.title
        for t in tables
        for c in t.columns
        if c.field in ("amount", "capacity") and c.unit
    }
    if len(loads) > 1:
        raise InputError(f"columns {' and '.join(map(repr, loads.values()))} use different units")
    by_kind: dict[str, list[Record]] = {kind: [] for kind in _KINDS}
    for table in tables:
        for record in _records(table, name, geographic, constraints):
            by_kind[record.kind].append(record)
    constraints.refuse()
    depots, vehicles, stops, orders = by_kind.values()
    if stops and orders:
        raise InputError(
            f"{stops[0].where} is a stop and {orders[0].where} an order; plan them apart"
        )
    if not (stops or orders):
        raise InputError("there are no stops or orders. They and the fleet belong in one file")
    if len(depots) > 1:
        raise InputError(f"{depots[1].where}: this solver does not model several depots")
    depot = _pick(depots[0], _PLACE) if depots else None
    return _orders(orders, vehicles, depot, settings) if orders else _stops(stops, vehicles, depot)


def _stops(
    stops: list[Record], vehicles: list[Record], depot: dict[str, Any] | None
) -> dict[str, Any]:
    for vehicle in vehicles:
        start = _pick(vehicle, _PLACE)
        depot = depot or start
        if start and start != depot:
            raise InputError(
                f"{vehicle.where}: the vehicle starts away from the depot, and this solver does "
                "not model several depots for stops"
            )
    if not depot:
        raise InputError(
            "no row is the depot. Give one the id 'depot', or 'depot' in a column 'type', and a "
            "place"
        )
    return {
        "problem": "hcvrp",
        "depot": depot,
        "vehicles": _fleet(vehicles, ()),
        "stops": [
            {"id": s.id, "demand": s.values.get("amount", 0), **_pick(s, (*_PLACE, "service"))}
            for s in stops
        ],
    }


def _orders(
    orders: list[Record], vehicles: list[Record], depot: dict[str, Any] | None, settings: Settings
) -> dict[str, Any]:
    if not vehicles and depot is None:
        raise InputError("orders need vehicles with their start places, or a depot and --vehicles")
    fleet = _fleet(vehicles, _PLACE) or [{} for _ in range(settings.fleet_size())]
    listed = []
    for order in orders:
        entry: dict[str, Any] = {"id": order.id, "load": order.values.get("amount", 1)}
        for end in ("pickup", "delivery"):
            entry[end] = _pick(order, ("service",)) | _pick(order, (*_PLACE, "service"), f"{end}_")
        listed.append(entry)
    fleet = [each if each.keys() & _PLACE else each | (depot or {}) for each in fleet]
    return {"problem": "omdcpdp", "vehicles": fleet, "orders": listed}


def _pick(record: Record, fields: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    return {f: record.values[prefix + f] for f in fields if prefix + f in record.values}


def _fleet(vehicles: list[Record], place: tuple[str, ...]) -> list[dict[str, Any]]:
    fleet: list[dict[str, Any]] = []
    for vehicle in vehicles:
        count, fields = (
            vehicle.values.get("count", 1),
            _pick(vehicle, ("capacity", "speed", *place)),
        )
        if count < 0 or count % 1:
            raise InputError(f"{vehicle.where}: the count must be a whole number, found {count:g}")
        check_count("vehicles", len(fleet) + int(count))
        for copy in range(1, int(count) + 1):
            numbered = count > 1 and vehicle.id is not None
            fleet.append({"id": f"{vehicle.id}-{copy}" if numbered else vehicle.id, **fields})
    if vehicles and not fleet:
        raise InputError("every vehicle has a count of 0")
    return fleet


def _records(table: Table, name: str, geographic: bool, constraints: Constraints) -> list[Record]:
    fields = _fields(table, name, constraints)
    numeric = {field: each for field, each in fields.items() if field not in _TEXT}
    numbers = Numbers(
        table.rows, (each.position for each in numeric.values()), table.sheet.delimiter
    )
    titled = {each.position for each in table.columns}
    records = []
    for row in table.rows:
        if table.sheet.delimiter and any(
            cell != "" for cell in row.cells[len(table.header.cells) :]
        ):
            raise InputError(
                f"{row.where} has more cells than its header. A decimal comma needs quotes or "
                "semicolons"
            )
        texts = {field: row.at(fields[field].position) for field in _TEXT if field in fields}
        id_ = next((label(texts[field]) for field in _LABELS if texts.get(field, "") != ""), None)
        filled = {field: each for field, each in numeric.items() if row.at(each.position) != ""}
        placed = any(field.endswith(_PLACE) for field in filled)
        # Only at the foot of the table or without a place: a customer may be called Total.
        if is_total(row) and (row is table.rows[-1] or not placed):
            notice(f"{name}: {row.where} is a total, and is passed over.")
            continue
        if table.sheet.cut_off(row, table.header):
            raise InputError(f"{row.where} has fewer cells than its header; is the file cut off?")
        values = {field: _value(numbers, row, each, geographic) for field, each in filled.items()}
        kind = _kind(table, row, texts, values, id_)
        for field in values.keys() - _ALLOWED[kind]:
            if kind == "depot" and field == "service" and values[field]:
                constraints.note("depot-service", row.where)
            elif values[field]:
                raise InputError(f"{row.where} is a {kind}, which has no {fields[field].title!r}")
        if kind != "vehicle" and not placed:
            raise InputError(f"{row.where} has no place: give x and y, or lat and lon")
        records.append(Record(row.where, kind, id_, values))
    untitled = {p for row in table.rows for p, cell in enumerate(row.cells) if cell != ""} - titled
    if untitled:
        notice(f"{name}: column {min(untitled) + 1} has no title, and is not used.")
    return records


def _fields(table: Table, name: str, constraints: Constraints) -> dict[str, Column]:
    """The columns that are read. The others are refused or reported."""
    fields: dict[str, Column] = {}
    unused = []
    for each in table.columns:
        empty = all(row.at(each.position) == "" for row in table.rows)
        if each.field in fields and each.field not in _TEXT:
            if each.field in ("amount", "capacity") and word(each.title) != word(
                fields[each.field].title
            ):
                constraints.note(
                    "extra-capacities", f"column {each.title!r} beside {fields[each.field].title!r}"
                )
            elif not empty:
                raise InputError(
                    f"{table.header.where}: columns {fields[each.field].title!r} and "
                    f"{each.title!r} mean the same; keep one"
                )
        elif each.field:
            fields.setdefault(each.field, each)
        elif empty:
            continue
        elif each.constraint:
            constraints.note(each.constraint, f"column {each.title!r}")
        elif meant := probably_meant(each.title):
            raise InputError(
                f"{table.header.where}: unknown column {each.title!r}; did you mean {meant!r}? If "
                "not, rename or remove it"
            )
        else:
            unused.append(repr(each.title))
    if unused:
        notice(f"{name}: columns not used: {', '.join(unused)}.")
    return fields


def _value(numbers: Numbers, row: Row, each: Column, geographic: bool) -> float:
    """A cell's number. With latitude and longitude, times become minutes and speeds km/h."""
    field = each.field or ""
    timed = geographic and field.endswith("service")
    if timed and (length := minutes(row.at(each.position))) is not None:
        return length
    value = numbers.read(row, each.position, each.title, small=field.endswith(("lat", "lon")))
    units = _MINUTES if timed else _KMH if geographic and field == "speed" else {}
    return value * units.get(each.unit, 1)


def _kind(
    table: Table, row: Row, texts: dict[str, Any], values: dict[str, float], id_: object
) -> str:
    fields = {each.field or "" for each in table.columns}
    has_orders = any(field.startswith(("pickup_", "delivery_")) for field in fields)
    stated = _KIND_OF.get(word(str(texts.get("type", ""))))
    if word(str(texts.get("type", ""))) in ("pickup", "collection"):
        raise InputError(
            f"{row.where}: give a pickup and its delivery in one row, in columns such as 'pickup "
            "x' and 'delivery x'"
        )
    if stated:
        return "order" if stated == "stop" and has_orders else stated
    if any(field.startswith(("pickup_", "delivery_")) for field in values):
        return "order"
    flagged = word(str(label(texts.get("depot", "")))) in ("1", "true", "yes", "y", "x")
    named = any(word(str(texts.get(field, ""))) == "depot" for field in _LABELS)
    if flagged or named or (_KIND_OF.get(word(str(id_))) == "depot" and not values.get("amount")):
        return "depot"
    if values.keys() & {"capacity", "speed", "count"}:
        return "vehicle"
    by_sheet = _KIND_OF.get(word(table.sheet.name))
    fleet_only = fields & {"capacity", "speed", "vehicle"} and not fields & {
        "amount",
        "stop",
        "order",
    }
    if fleet_only or by_sheet == "vehicle":
        return "vehicle"
    return (
        "depot" if by_sheet == "depot" or ("depot" in fields and len(table.rows) == 1) else "stop"
    )
