"""Guess what a table's rows are, and which field each column holds, from words and values."""

import re

from runtime.formats.tables.table import Column, Table
from runtime.formats.tables.words import Words, words

COORDINATES = ("x", "y", "lat", "lon", "place")  # "place" is a latitude and longitude in one cell.
_CALL = (*COORDINATES, "service", "window", "window_start", "window_end")
ENDS = ("pickup", "delivery")
TASK_FIELDS = (
    *("id", "name", "type", "location", "depot", "vehicle", "vehicle_type", "day", *_CALL),
    *("demand", "collect", "release", "skills", "priority", *ENDS),
    *(f"{end}_{name}" for end in ENDS for name in _CALL),
)
VEHICLE_FIELDS = (
    *("id", "name", "type", "count", "status", "capacity", "speed", "skills", "reload"),
    *("start", "end", *COORDINATES, *(f"end_{name}" for name in COORDINATES)),
    *("shift", "shift_start", "shift_end", "break", "break_start", "break_end", "break_service"),
    *("max_duration", "max_travel_time", "max_distance", "max_tasks"),
    *("fixed_cost", "distance_cost", "travel_cost", "time_cost"),
)
LEG_FIELDS = ("from", "to", "distance", "duration")
SHOP_FIELDS = (
    *("job", "stage", "machine", "time", "sequence", "count", "quantity", "release", "due"),
    *("weight", "family", "setup", "from", "to", "down_start", "down_end"),
)
FIELDS = (*dict.fromkeys([*TASK_FIELDS, *VEHICLE_FIELDS, *LEG_FIELDS, *SHOP_FIELDS]), "ignore")
SEVERAL = (
    "demand",
    "capacity",
    "collect",
    "skills",
    "window",
    "window_start",
    "window_end",
    "ignore",
)
LOADS = ("demand", "weight", "volume", "pieces")
_ITEMS = ("stop", "place", "order", "job", "delivery", "depot", "vehicle", "pickup")
_TIMES = ("numbers", "times", "dates")
_NOT_CARGO = {"fuel", "battery", "tank", "current"}
_PAIR = re.compile(r"(?:POINT\s*)?[\[(]?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*[\])]?", re.I)


def pair(cell: object) -> tuple[float, float] | None:
    """The latitude and longitude in one cell. WKT's POINT has them the other way round."""
    found = _PAIR.fullmatch(str(cell))
    if found is None:
        return None
    first, second = float(found[1]), float(found[2])
    return (second, first) if str(cell)[0] in "Pp" else (first, second)


def coordinate(column: Column) -> str | None:
    """Which of `COORDINATES` a column holds."""
    said = column.words
    if column.filled and pair(column.filled[0]) and not said.has("window", "time"):
        return "place"
    if (column.holds == "text" and not said.only("lat", "lon", "x", "y")) or said.has(
        "time", "distance", "max", "min"
    ):
        return None
    for name in ("lat", "lon"):
        if said.has(name):
            return name
    return next((n for n in "xy" if said.has(n) and len(said.unknown) < 2), None)


def role(table: Table) -> str:
    """One of "vehicles", "depots", "legs", and "places" for all that is about stops and orders."""
    titles = [column.words for column in table.columns if column.filled or not table.rows]
    stated = {column.field for column in table.columns if column.is_stated}
    # What its name speaks of, and what its first columns are the ids of.
    named = next((c for c in words(table.name).concepts if c in _ITEMS), None)
    keyed = (c for w in titles[:2] for c in w.concepts if w.only(c, "id", "name", "type"))
    first = next((concept for concept in keyed if concept in _ITEMS), None)
    placed = any(map(coordinate, table.columns))
    loaded = any(w.has(*LOADS) and not w.has("capacity", "max") for w in titles)
    driven = any(w.has("capacity", "speed") for w in titles) or bool(stated & {"capacity", "speed"})
    if {"from", "to"} <= stated or (not (placed or loaded or driven) and _lists_legs(table)):
        return "legs"
    if first == "vehicle" and (named == "vehicle" or driven or not loaded):
        return "vehicles"
    if named == "depot" and (first == "depot" or not loaded or len(table.rows) < 3):
        return "depots"
    if first == "depot" and named != "vehicle" and (len(table.rows) == 1 or not loaded):
        return "depots"
    if named == "vehicle":
        return "vehicles" if driven or not loaded else "places"
    unnamed = first is None and (named is None or not placed)
    return "vehicles" if driven and not loaded and unnamed else "places"


def _lists_legs(table: Table) -> bool:
    fields = sorted(filter(None, map(_of_leg, table.columns)))
    timed = any(c.holds == "times" or c.words.has("window", "shift") for c in table.columns)
    return (
        fields[-2:] == ["from", "to"]
        and len(fields) > 2
        and fields.count("from") == 1
        and not timed
    )


def guess(table: Table) -> None:
    """Give a field to each column that the user has not explained."""
    rule = {"vehicles": _of_vehicle, "legs": _of_leg}.get(table.role, _of_task)
    free = [column for column in table.columns if not column.is_stated and column.filled]
    taken = {column.field for column in table.columns if column.is_stated}
    for column in free:
        name = rule(column)
        column.field = None if name in taken else name
    if table.role != "legs":
        _settle_ends(table, free)
        _settle_ids(table, free)
    for name in {column.field for column in free} - {None, *SEVERAL}:
        # Of several that could mean it, the one with the fewest other words.
        ranked = sorted(
            table.all(str(name)), key=lambda c: (len(c.words.unknown), len(c.words.concepts))
        )
        for column in ranked[1:]:
            column.field = None


def _is_label(said: Words) -> bool:
    return said.has("id", "name") or said.only(*_ITEMS)


def _span(column: Column, name: str) -> str | None:
    """`name`, `name`_start or `name`_end, if the column holds such times."""
    said = column.words
    if column.holds == "ranges":
        return name
    if column.holds not in _TIMES:
        return None
    if said.has("from") != said.has("to"):  # It outweighs the other word in "open to".
        return f"{name}_start" if said.has("from") else f"{name}_end"
    opens, closes = said.has("start", "ready", "on", "min"), said.has("end", "due", "off", "max")
    return None if opens == closes else f"{name}_start" if opens else f"{name}_end"


def _unit(column: Column) -> str | None:
    return column.unit.kind if column.unit else None


def _of_task(column: Column) -> str | None:
    said = column.words
    end = "pickup_" if said.has("pickup") else "delivery_" if said.has("delivery") else ""
    if name := coordinate(column):
        leaves, arrives = said.has("from", "start", "depot"), said.has("to", "end")
        return (end or ("pickup_" if leaves else "delivery_" if arrives else "")) + name
    if said.has("prose", "cost", "status", "distance", "speed", "capacity"):
        return None
    if said.has("skill", "cold", "hazard"):
        return "skills"
    if said.has("priority"):
        return "priority"
    if said.has("type") or _is_depot_flag(column):
        return "vehicle_type" if said.has("vehicle") else "type"
    if said.has("id", "name") and not said.has(*LOADS[1:]):
        return "name" if said.has("name") else "id"
    return _task_time(column, end) or _amount(column) or ("id" if _is_label(said) else None)


def _is_depot_flag(column: Column) -> bool:
    flags = {"", "0", "1", "true", "false", "yes", "no", "x", "y", "n"}
    return column.words.only("depot") and {key.lower() for key in column.keys} <= flags


def _task_time(column: Column, end: str) -> str | None:
    said = column.words
    placed = said.has("time") and (said.only("order", "time") or "placement" in said.unknown)
    if column.holds in _TIMES and (
        said.has("release") or (placed and len(said.concepts + said.unknown) > 1)
    ):
        return "release"
    timed = said.has("window", "time", "date", "due", "ready") or _unit(column) == "time"
    timed |= column.holds == "times" or ":" in str(column.filled[0])
    timed |= said.only("start", "end", "service", *ENDS) and said.has("start", "end")
    if (
        timed
        and not said.has("break", "duration", "travel", "on", "off")
        and (span := _span(column, "window"))
    ):
        return end + span
    plain = said.only("duration", "stop", "time", "job", *ENDS)
    lasts = plain and (said.has("duration") or (said.has("stop", "job") and said.has("time")))
    if (
        (lasts or said.has("service"))
        and column.holds in ("numbers", "times")
        and len(said.unknown) < 2
    ):
        return end + "service"
    return "day" if column.holds == "dates" and said.only("date", *ENDS) else None


def _amount(column: Column) -> str | None:
    said, title = column.words, column.title.lower()
    # Under so plain a title, words are a fault to report.
    if column.holds != "numbers" and not (said.only("demand", "weight") and title != "size"):
        return None
    is_money = said.has("total", "order") and "amount" in title
    if is_money or said.has("max", "min", "time", "vehicle"):
        return None
    counts = title == "packages" or (said.has("count") and said.has("order"))
    if counts or said.has(*LOADS) or (_unit(column) in LOADS and not said.unknown):
        return "collect" if said.has("return", "pickup") else "demand"
    return None


def _of_vehicle(column: Column) -> str | None:
    said = column.words
    if name := coordinate(column):
        return "end_" * said.has("end", "to", "delivery", "return") + name
    if said.has("cost"):
        return _price(column)
    if said.has("prose") or (
        _NOT_CARGO.intersection(said.unknown) and not said.has("place", "distance")
    ):
        return None
    if said.has("skill", "cold", "hazard") and not said.has("capacity"):
        return "skills"
    if said.has("break"):
        return _span(column, "break") or "break_service"
    if said.has("reload"):
        return "reload"
    if said.only("status", "ready", "vehicle") and said.has("status", "ready"):
        return "status"
    if name := _vehicle_limit(column) or _shift(column):
        return name
    if said.has("depot", "home", "place") or (
        said.only("start", "end", "id", "vehicle") and said.has("start", "end")
    ):
        return "end" if said.has("end", "return") else "start"
    if _is_count(column):
        return "count"
    return next(
        (name for name in ("type", "name") if said.has(name)), "id" if _is_label(said) else None
    )


def _price(column: Column) -> str | None:
    said = column.words
    if column.holds != "numbers":
        return None
    for per in ("distance", "time"):
        if _unit(column) == per or said.has(per):
            return f"{per}_cost"
    return "fixed_cost" if said.has("fixed", "date") or said.only("cost", "vehicle") else None


def _vehicle_limit(column: Column) -> str | None:
    said, unit = column.words, _unit(column)
    lasts = said.has("duration") or unit == "time" or "length" in said.unknown
    capped = said.has("max") and (lasts or said.has("time", "shift"))
    if (
        (capped or (lasts and said.has("shift", "ready")))
        and column.holds in ("numbers", "times")
        and not said.has("start", "end", "window", "service", "from", "to")
    ):
        return "max_travel_time" if said.has("travel") else "max_duration"
    if column.holds != "numbers":
        return None
    if said.has("speed") or unit == "speed":
        return "speed"
    if said.has("distance") or unit == "distance":
        return (
            "max_distance"
            if said.has("max") or re.search("range|autonom|reichw", column.title.lower())
            else None
        )
    if said.has("max", "capacity") and said.has("stop", "job", "delivery", "order"):
        return "max_tasks"
    loads = said.has(*LOADS) or unit in LOADS
    named = said.only("weight", "volume", "demand", "vehicle") and loads
    return "capacity" if said.has("capacity") or (said.has("max") and loads) or named else None


def _shift(column: Column) -> str | None:
    said = column.words
    timed = said.has("time", "shift", "window", "ready") or _unit(column) == "time"
    timed |= column.holds in ("times", "ranges")
    return _span(column, "shift") if timed and not said.has("depot", "place") else None


def _is_count(column: Column) -> bool:
    said, title = column.words, column.title.lower()
    counts = said.only("count", "pieces", "vehicle", "ready") and said.has("count", "pieces")
    number_of = said.concepts == ("id", "vehicle") and title.startswith("n") and title.endswith("s")
    return column.holds == "numbers" and (
        counts or number_of or title in ("vehicles", "trucks", "vans")
    )


def _of_leg(column: Column) -> str | None:
    said, unit = column.words, _unit(column)
    if said.has("distance") or unit == "distance":
        return "distance"
    if said.has("time", "duration", "travel") or unit == "time":
        return "duration"
    return "from" if said.has("from", "pickup") else "to" if said.has("to", "delivery") else None


def _settle_ends(table: Table, free: list[Column]) -> None:
    """Two places in a row are an order's ends. A single one is just the row's place."""
    if table.role == "vehicles":
        return
    sides = {
        c.field.rpartition("_")[0]
        for c in table.columns
        if c.field and c.field.endswith(COORDINATES)
    }
    for column in free:
        side, _, name = (column.field or "").rpartition("_")
        if name in COORDINATES and len(sides) == 1:
            column.field = name
        elif name in COORDINATES and not side and len(sides) == 2:
            column.field = f"{'pickup' if 'delivery' in sides else 'delivery'}_{name}"


def _settle_ids(table: Table, free: list[Column]) -> None:
    """Keep one id. The others lose their field, but may still turn out to name other rows."""
    labels = [column for column in free if column.field == "id"]
    own = {"vehicles": ("vehicle",), "depots": ("depot",)}.get(
        table.role, ("order", "job", "delivery", "stop", "place", "pickup")
    )

    def rank(column: Column) -> tuple[bool, ...]:
        said = column.words
        return (
            not column.is_unique,
            not said.only("id", *own),
            not said.has("id"),
            said.has("stop", "place", "pickup"),
        )

    ranked = sorted(labels, key=rank)
    fits = (
        ranked
        and (ranked[0].is_unique or ranked[0].words.only("id", *own))
        and not (
            table.role == "places"
            and ranked[0].words.has("vehicle", "depot")
            and not ranked[0].is_unique
        )
    )
    for column in ranked[1 if fits else 0 :]:
        plain = column.holds == "text" and column.words.only(*own) and table.get("name") is None
        column.field = "name" if plain else None
    if table.get("id") is None:
        first = next(
            (c for c in free[:1] if c.field is None and c.holds == "text" and c.is_unique), None
        )
        for column in [
            c
            for c in (
                table.get("name"),
                first,
                table.get("type") if table.role == "vehicles" else None,
            )
            if c and c.is_unique and not c.is_stated
        ][:1]:
            column.field = "id"
