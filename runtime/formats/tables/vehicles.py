"""The vehicles of a fleet, from their table or from the options."""

from itertools import cycle

from runtime.errors import InputError
from runtime.formats.tables import rows
from runtime.formats.tables.loads import Kind
from runtime.formats.tables.reading import Reading, option
from runtime.formats.tables.rows import Record, put
from runtime.formats.tables.table import Table
from runtime.limits import MAX_NUMBER, check_count

_OUT_OF_USE = ("maintenance", "unavailable", "inactive", "broken", "offline", "out of service")
LONGEST_IN_HOURS = 14  # A cap on duration up to this, with no unit, may well count hours.


def read(reading: Reading, table: Table, kinds: list[Kind]) -> list[Record]:
    """A record for each vehicle. Its `start` and `end` are still places or the names of rows."""
    found: list[Record] = [{"where": row.where} for row in table.rows]
    for name in ("id", "type", "start", "end", "status", "reload"):
        if column := table.get(name):
            put(found, name, rows.labels(column))
    put(found, "start", [place or None for place in rows.places(table)])
    put(found, "end", [place or None for place in rows.places(table, "end_")])
    put(found, "skills", rows.skills(table))
    put(found, "capacity", _capacities(table, kinds))
    _numbers(reading, table, found)
    _times(reading, table, found)
    return _copies(reading, found)


def _capacities(table: Table, kinds: list[Kind]) -> list[list[float] | None]:
    pairs = [(k.capacity, k.factor) for k in kinds if k.capacity] or [
        (c, 1.0) for c in table.all("capacity")
    ]
    columns = [[None if v is None else v * factor for v in table.numbers(c)] for c, factor in pairs]
    return [
        [MAX_NUMBER if v is None else v for v in own] if any(v is not None for v in own) else None
        for own in (zip(*columns, strict=True) if columns else [()] * len(table.rows))
    ]


def _numbers(reading: Reading, table: Table, found: list[Record]) -> None:
    """Units are converted where times are minutes; in a plane any unit will do."""
    names = (
        "count",
        "speed",
        "max_distance",
        "max_tasks",
        "fixed_cost",
        "distance_cost",
        "travel_cost",
        "time_cost",
    )
    for name in names:
        if (column := table.get(name)) is None:
            continue
        values = table.numbers(column)
        size = column.unit.size if column.unit and reading.in_minutes else 1
        factor = (
            size
            if name in ("speed", "max_distance")
            else 1
            if name in ("count", "max_tasks", "fixed_cost")
            else 1 / size
        )
        for record, value in zip(found, values, strict=True):
            if value is not None and name in ("count", "max_tasks") and (value < 0 or value % 1):
                raise InputError(
                    f"{record['where']}: the {name} must be a whole number, found {value:g}"
                )
            if value is not None:
                record[name] = int(value) if name in ("count", "max_tasks") else value * factor


def _times(reading: Reading, table: Table, found: list[Record]) -> None:
    for name in ("max_duration", "max_travel_time"):
        column = table.get(name)
        put(found, name, lengths := reading.lengths(table, column))
        bare = column and column.holds == "numbers" and not (column.unit or column.is_stated)
        if (
            column
            and bare
            and reading.in_minutes
            and max(v or 0 for v in lengths) <= LONGEST_IN_HOURS
        ):
            reading.doubt(
                f"Column {column.option!r} could count hours, or minutes: [h] or [min]",
                option(f"{name}[h]", column),
            )
    for record, spans in zip(found, rows.windows(reading, table, "shift"), strict=True):
        if len(spans) > 1:
            raise InputError(f"{record['where']}: a vehicle has one shift. Give the gap as a break")
        record["shifts"] = spans
    lengths = reading.lengths(table, table.get("break_service"))
    for record, spans, length in zip(
        found, rows.windows(reading, table, "break"), lengths, strict=True
    ):
        # With a length, the span is the room that it has; without, it is the break itself.
        record["breaks"] = [
            {
                "service": length or closes - opens,
                "windows": [(opens, max(opens, closes - length) if length else opens)],
            }
            for opens, closes in spans
            if length or closes < MAX_NUMBER
        ]
        if len(record["breaks"]) < len(spans):
            reading.doubt(
                "A break has a start, but neither an end nor a length", option("break_end")
            )
        if length and not spans:
            record["breaks"] = [{"service": length}]


def _copies(reading: Reading, found: list[Record]) -> list[Record]:
    fleet: list[Record] = []
    for record in found:
        count, status = record.pop("count", 1), str(record.pop("status", "yes")).lower()
        if status in rows.NO or any(each in status for each in _OUT_OF_USE):
            reading.remark(
                f"The vehicle in {record['where']} is left out, since it is not available"
            )
            continue
        check_count("vehicles", len(fleet) + count)
        numbered = count > 1 and "id" in record
        fleet += [
            record | ({"id": f"{record['id']}-{n}"} if numbered else {})
            for n in range(1, count + 1)
        ]
    if not fleet:
        raise InputError("every vehicle has a count of 0, or is not available")
    return fleet


def send_home(reading: Reading, fleet: list[Record], depots: list[Record], has_stops: bool) -> None:
    """Settle starts, ends, reloads and shifts. Named places are records of `depots` by now."""
    homeless = [vehicle for vehicle in fleet if "start" not in vehicle]
    if len(depots) > 1 and homeless:
        reading.remark("Vehicles that name no depot are shared out among the depots in turn")
    for vehicle, depot in zip(homeless, cycle(depots), strict=False):
        vehicle["start"] = depot
    for vehicle in fleet:
        start = vehicle.get("start", {})
        home = start if "id" in start else depots[0] if len(depots) == 1 else None
        shifts = rows.common(vehicle.pop("shifts", []), start.get("windows", [])[:1])
        if shifts is None:
            raise InputError(f"{vehicle['where']}: the shift lies outside the hours of its depot")
        vehicle["shift"] = shifts[0] if shifts else None
        allowed = str(vehicle.pop("reload", "yes")).lower() not in rows.NO
        if has_stops and home and allowed and "reloads" not in reading.settings.ignore:
            vehicle["reload"] = [home["id"]]
        if not has_stops:
            vehicle.setdefault("end", None)
        for end in ("start", "end"):
            if "id" in (vehicle.get(end) or {}):
                vehicle[end] = vehicle[end]["id"]
