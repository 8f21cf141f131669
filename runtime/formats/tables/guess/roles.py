"""Say what the rows of a fleet's tables are, and give their columns fields."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from runtime.formats.options import ReadOptions
from runtime.formats.rules import rule_of_field
from runtime.formats.tables.database import literal, quoted
from runtime.formats.tables.fields import COORDINATES, ENDS, FIELDS, FIELDS_OF_ROLE
from runtime.formats.tables.find.square import is_square
from runtime.formats.tables.find.table import Column, Table
from runtime.formats.tables.guess import clues
from runtime.formats.tables.guess.clues import LOADS, coordinate, field_by
from runtime.formats.tables.guess.draft import IGNORE, KEY, Draft, Use, apply_statements
from runtime.formats.tables.guess.links import share
from runtime.formats.tables.words import Words, words

_ITEMS = clues.ITEMS.split()
_TASK_FIELDS = {*FIELDS_OF_ROLE["stops"], *FIELDS_OF_ROLE["orders"], "type", "status"}
_ALLOWED = {
    "vehicles": {*FIELDS_OF_ROLE["vehicles"], "name"},
    "legs": {"from", "to", "distance", "duration", "profile"},
}
_SEVERAL = re.compile(r"demand|capacity|collect|skills|keep|ignore|key|.*window.*|.*_per_type")
# The fields that each word of `--ignore` leaves out.
_IGNORED_FIELDS = {
    "time-windows": r".*(window|shift|hours).*",
    "breaks": "break.*",
    "release-times": "release",
    "due-dates": ".*due",
    "setup-times": ".*setup",
    "groups": "group|rank",
    "max-ride": "max_ride",
    "leave-by": "leave_by",
    "downtime": "down.*",
    "priorities": "priority|prize",
    "skills": "skills|vehicle|vehicle_type",
    "backhauls": "collect",
    "end-point": "end.*",
    "max-distance": "max_distance",
    "max-duration": "max_duration|max_travel_time",
    "max-tasks": "max_tasks",
}


def fleet_drafts(tables: Sequence[Table], options: ReadOptions) -> list[Draft]:
    """Give each table its role and each column its field. Vehicles among stops get a draft."""
    drafts = [draft for table in tables for draft in with_roles(table, options)]
    placed = [d for d in drafts if d.role != "legs" and any(map(coordinate, d.table.columns))]
    if placed and not any(draft.role == "places" for draft in drafts):
        # A file's name, such as "vehicle routing", has misled us.
        largest = max(placed, key=lambda draft: len(draft.table.rows))
        if not any(use.words.has("capacity", "speed") for use in largest.uses):
            largest.role = "places"
    for draft in placed if len(placed) > 1 else ():
        is_one_bare_place = len(draft.table.rows) == 1 and all(map(coordinate, draft.table.columns))
        if draft.role == "places" and is_one_bare_place:
            draft.role = "depots"
    for draft in placed if len(placed) > 1 else ():
        if draft.role == "places" and _is_only_of_vehicles(draft, drafts):
            draft.role = "depots"
    for draft in drafts:
        if draft.role != "square":
            _give_fields(draft, options)
    return drafts


def _is_only_of_vehicles(places: Draft, drafts: Sequence[Draft]) -> bool:
    """Whether vehicles name a table's rows, while the loads have places of their own."""

    def has_loads(draft: Draft) -> bool:
        return any(use.words.has(*LOADS) for use in draft.uses)

    key = places.table.columns[0]
    is_named = any(
        use.column.title.lower() == key.title.lower() != "id" and share(use, key.values) == 1
        for draft in drafts
        if draft.role == "vehicles"
        for use in draft.uses[1:]
    )
    are_loads_placed = any(
        draft.role == "places" and has_loads(draft) and any(map(coordinate, draft.table.columns))
        for draft in drafts
    )
    return is_named and are_loads_placed and not has_loads(places)


def with_roles(table: Table, options: ReadOptions) -> list[Draft]:
    """The table with its role, or its rows of vehicles apart from the others."""
    if is_square(table):
        return [Draft(table, "square")]
    stated = Draft(table)
    apply_statements(stated, options, FIELDS)
    for use in stated.uses:
        is_type = use.field == "type" or (use.words.only("type") and not use.is_stated)
        kinds = {value: words(value) for value in use.column.values} if is_type else {}
        driven = sorted(value for value, said in kinds.items() if said.only("vehicle"))
        if driven and any(
            said.only("depot", "stop", "order", "delivery", "job") for said in kinds.values()
        ):
            rows = [key in driven for key in use.column.keys]
            return _split(
                table, rows, one_of(use.name, driven), none_of(use.name, driven), use.column
            )

    role = _role(stated)
    by_limits = _split_by_limits(table) if role == "places" else None
    return by_limits or [Draft(table, role)]


def _split_by_limits(table: Table) -> list[Draft] | None:
    """Rows with a capacity or a speed, and no place, are vehicles."""
    placed = next(filter(coordinate, table.columns), None)
    limits = [
        column
        for column in table.columns
        if column.words.only("capacity", "speed", "vehicle")
        and column.words.has("capacity", "speed")
    ]
    if placed is None or not limits:
        return None
    cells_by_row = zip(*(column.keys for column in limits), strict=True)
    is_vehicle = [any(key not in ("", "0") for key in keys) for keys in cells_by_row]
    if not any(is_vehicle) or any(compress(placed.keys, is_vehicle)):
        return None
    condition = " OR ".join(f"{quoted(column.name)} > 0" for column in limits)
    return _split(table, is_vehicle, f"({condition})", f"({condition}) IS NOT TRUE", None)


def one_of(name: str, keys: Sequence[str]) -> str:
    """The condition that a column has one of some values."""
    column = quoted(name)
    values = ", ".join(map(literal, keys))
    return f"{column} = {values}" if len(keys) == 1 else f"{column} IN ({values})"


def none_of(name: str, keys: Sequence[str]) -> str:
    """The opposite, which also holds where the cell is blank."""
    column = quoted(name)
    values = ", ".join(map(literal, keys))
    return (
        f"{column} IS NOT {values}" if len(keys) == 1 else f"ifnull({column}, '') NOT IN ({values})"
    )


def _split(
    table: Table, is_vehicle: list[bool], yes: str, no: str, key: Column | None
) -> list[Draft]:
    others = Draft(
        table.part([row for row, driven in enumerate(is_vehicle) if not driven]), "places", no
    )
    vehicles = Draft(
        table.part([row for row, driven in enumerate(is_vehicle) if driven]), "vehicles", yes
    )
    for use in vehicles.uses:
        if key and use.name == key.name:
            use.field = KEY
    return [others, vehicles]


class _Signs(NamedTuple):
    """What a table's name and titles say of its rows. An item is "vehicle", "depot", "stop"..."""

    named: str | None  # The item that its name speaks of.
    keyed: str | None  # The item whose ids its first columns hold.
    has_places: bool
    has_loads: bool
    has_limits: bool  # A capacity or a speed.


def _signs(draft: Draft, titles: Sequence[Words]) -> _Signs:
    keys = (c for said in titles[:2] for c in said.concepts if said.only(c, "id", "name", "type"))
    has_limits = any(said.has("capacity", "speed") for said in titles)
    return _Signs(
        named=next((concept for concept in draft.words.concepts if concept in _ITEMS), None),
        keyed=next((concept for concept in keys if concept in _ITEMS), None),
        has_places=any(map(coordinate, draft.table.columns)),
        has_loads=any(said.has(*LOADS) and not said.has("capacity", "max") for said in titles),
        has_limits=has_limits or draft.get("capacity", "speed") is not None,
    )


def _role(draft: Draft) -> str:
    """One of "vehicles", "depots", "legs", and "places" for all that is about stops and orders."""
    table = draft.table
    titles = [column.words for column in table.columns if column.filled or not table.rows]
    signs = _signs(draft, titles)
    if draft.get("from") and draft.get("to"):
        return "legs"
    if not (signs.has_loads or signs.has_limits) and _lists_legs(table, signs.has_places):
        return "legs"
    if role := _role_by_name(signs, len(table.rows)):
        return role
    return "vehicles" if _lists_only_limits(draft, signs, titles) else "places"


def _role_by_name(signs: _Signs, num_rows: int) -> str | None:
    """The role that a table's name or its ids give it, unless its loads speak against that."""
    could_be_vehicles = signs.has_limits or not signs.has_loads
    if signs.keyed == "vehicle" and (signs.named == "vehicle" or could_be_vehicles):
        return "vehicles"
    if signs.named == "vehicle":
        return "vehicles" if could_be_vehicles else "places"
    if signs.named == "depot" and (signs.keyed == "depot" or not signs.has_loads or num_rows < 3):
        return "depots"
    if signs.keyed == "depot" and (num_rows == 1 or not signs.has_loads):
        return "depots"
    return None


def _lists_only_limits(draft: Draft, signs: _Signs, titles: Sequence[Words]) -> bool:
    """Whether a table has a capacity or a speed, and nothing says that its rows are stops."""
    if not signs.has_limits or signs.has_loads or signs.keyed or draft.get("demand", "collect"):
        return False
    has_many_stops = len(draft.table.rows) > 1 and any(said.has("stop") for said in titles)
    return not (signs.has_places and (signs.named or has_many_stops))


def _lists_legs(table: Table, is_placed: bool) -> bool:
    found = {column: field_by(clues.LEG_CLUES, column) for column in table.columns}
    fields = sorted(filter(None, found.values()))
    ends = [column for column, field in found.items() if field in ("from", "to")]
    is_timed = any(c.holds == "times" for c in ends) or any(
        c.words.has("window", "shift") for c in found
    )
    if is_placed and not all(column.words.only("from", "to", "id", "place") for column in ends):
        return False
    return (
        fields[-2:] == ["from", "to"]
        and len(fields) > 2
        and fields.count("from") == 1
        and not is_timed
    )


def _give_fields(draft: Draft, options: ReadOptions) -> None:
    apply_statements(draft, options, _ALLOWED.get(draft.role, _TASK_FIELDS))
    taken = {use.field for use in draft.uses}
    free = [use for use in draft.uses if use.field is None and use.column.filled]
    for use in free:
        field = _field_of(use.column, draft.role)
        use.field = None if field in taken else field
        if use.field is None and field in taken and field is not None and _SEVERAL.fullmatch(field):
            use.field = IGNORE  # The user has chosen another.
    if draft.role in ("places", "depots"):
        _settle_ends(draft, free)
    if draft.role != "legs":
        _settle_ids(draft, free)
    keep_one_of_each(draft, free)
    if draft.get("lat", "place"):
        for use in draft.all("x", "y"):
            use.field = IGNORE
    if draft.get("lat") and (pair := draft.get("place")):
        pair.field = IGNORE
    drop_ignored(draft, options)


def _field_of(column: Column, role: str) -> str | None:
    said, axis = column.words, coordinate(column)
    if role == "legs":
        return field_by(clues.LEG_CLUES, column)
    if role == "vehicles" and axis:
        return f"end_{axis}" if said.has("end", "to", "delivery", "return") else axis
    if role == "vehicles":
        return field_by(clues.VEHICLE_CLUES, column)

    end = next((f"{end}_" for end in ENDS if said.has(end)), "")
    is_revised = column.title.lower().startswith("final")  # As in "final_lat".
    if axis and not end and said.has("from", "start", "depot", "to", "end") and not is_revised:
        end = "pickup_" if said.has("from", "start", "depot") else "delivery_"
    field = axis or field_by(clues.TASK_CLUES, column)
    if field == "demand" and said.has("return", "pickup"):
        return "collect"
    is_of_an_end = axis or (field or "").startswith(("window", "service"))
    return f"{end}{field}" if is_of_an_end else field


def keep_one_of_each(draft: Draft, free: Sequence[Use]) -> None:
    """Of several columns that could have a field, the fullest keeps it, and then the plainest."""

    def rank(use: Use) -> tuple[float, ...]:
        is_sparse = len(use.column.filled) < 0.5 * len(use.column.cells)
        said = use.words
        return (
            is_sparse,
            not said.has("processing"),
            len(said.unknown),
            not said.has("id"),
            len(said.concepts),
        )

    for field in {use.field for use in free}:
        if field is not None and not _SEVERAL.fullmatch(field):
            _, *others = sorted(draft.all(field), key=rank)
            for use in others:
                use.field = (
                    IGNORE if field.endswith(COORDINATES) and coordinate(use.column) else None
                )


def drop_ignored(draft: Draft, options: ReadOptions) -> None:
    """Leave out the fields of the rules that `--ignore` names."""
    patterns = [_IGNORED_FIELDS[rule] for rule in options.ignore if rule in _IGNORED_FIELDS]
    for use in draft.uses:
        if use.field is None:
            is_ignored = rule_of_field(use.column.title) in options.ignore
        else:
            is_ignored = any(re.fullmatch(pattern, use.field) for pattern in patterns)
        if is_ignored:
            use.field = IGNORE


def _settle_ends(draft: Draft, free: Sequence[Use]) -> None:
    """Two places in a row are an order's ends. A single one is just the row's place."""
    parts = {use: (use.field or "").rpartition("_") for use in draft.uses}
    ends = {end for end, _, axis in parts.values() if axis in COORDINATES}
    for use in free:
        end, _, axis = parts[use]
        if axis in COORDINATES and len(ends) == 1:
            use.field = axis
        elif axis in COORDINATES and not end and len(ends) == 2:
            use.field = f"{'pickup' if 'delivery' in ends else 'delivery'}_{axis}"


def _settle_ids(draft: Draft, free: Sequence[Use]) -> None:
    """Keep one id. The others lose their field, but may still turn out to name other rows."""
    own = {"vehicles": ("vehicle",), "depots": ("depot",)}.get(
        draft.role, ("order", "job", "delivery", "stop", "place", "pickup")
    )

    def rank(use: Use) -> tuple[bool, ...]:
        said = use.words
        is_of_a_place = said.has("stop", "place", "pickup")
        return (
            not use.column.is_unique,
            not said.only("id", *own),
            not said.has("id"),
            is_of_a_place,
        )

    ranked = sorted((use for use in free if use.field == "id"), key=rank)
    if ranked and (ranked[0].column.is_unique or ranked[0].words.only("id", *own)):
        del ranked[0]
    for use in ranked:
        is_name = use.column.holds == "text" and use.words.only(*own) and not draft.get("name")
        use.field = "name" if is_name else None

    if not draft.get("id"):
        first = [use for use in free[:1] if use.field is None and use.column.holds == "text"]
        types = draft.all("type") if draft.role == "vehicles" else []
        for use in (*draft.all("name"), *first, *types):
            if use.column.is_unique and not use.is_stated:
                use.field = "id"
                break
