"""The table of fields: what a mapping can say of each role, and how each value is read."""

ENDS = ("pickup", "delivery")
COORDINATES = ("x", "y", "lat", "lon", "place")  # "place" is a latitude and longitude in one cell.

# The kinds of value, each with the kinds of unit that it may have.
UNIT_KINDS = {
    "label": (),
    "labels": (),  # One or more columns.
    "number": (),
    "coordinate": ("angle",),
    "amount": ("weight", "volume", "pieces"),  # A column for each kind of load.
    "moment": ("time", "clock"),  # A point in time. Several columns give several windows.
    "length": ("time",),
    "distance": ("distance",),
    "speed": ("speed",),
    "price": ("distance", "time"),  # The unit is what it is the price of.
}


def _place(prefix: str = "") -> dict[str, str]:
    return {prefix + name: "coordinate" for name in COORDINATES}


def _span(name: str) -> dict[str, str]:
    return dict.fromkeys((name, f"{name}_start", f"{name}_end"), "moment")


def _call(prefix: str = "") -> dict[str, str]:
    times = _span(f"{prefix}window") | _span(f"{prefix}hours")
    return _place(prefix) | {f"{prefix}service": "length"} | times


def _work(prefix: str = "") -> dict[str, str]:
    """What a task's call has beyond a depot's."""
    kinds = {"due": "moment", "late_cost": "price", "setup": "length"}
    kinds |= {"service_per_type": "length", "setup_per_type": "length"}
    return {prefix + name: kind for name, kind in kinds.items()}


_TASK = {
    **dict.fromkeys(("id", "name", "depot", "vehicle", "vehicle_type"), "label"),
    **{"demand": "amount", "day": "moment", "release": "moment", "skills": "labels"},
    **{"priority": "label", "prize": "number", "status": "label", "keep": "labels"},
    **{"group": "label", "rank": "number", **_work()},
}
_JOB = {
    **{"job": "label", "release": "moment", "due": "moment", "weight": "number"},
    **{"family": "label", "quantity": "number", "status": "label", "keep": "labels"},
}

# For each role, its fields with their kinds.
FIELDS_OF_ROLE: dict[str, dict[str, str]] = {
    "stops": _TASK | _call() | {"location": "label", "collect": "amount"},
    "orders": _TASK
    | {"service": "length", **_span("window"), **dict.fromkeys(ENDS, "label")}
    | _call("pickup_")
    | _call("delivery_")
    | {"max_ride": "length", **_work("pickup_"), **_work("delivery_")},
    "depots": dict.fromkeys(("id", "name", "location"), "label") | _call(),
    "vehicles": {
        **dict.fromkeys(("id", "type", "status", "reload", "start", "end"), "label"),
        **_place(),
        **_place("end_"),
        **{"count": "number", "capacity": "amount", "speed": "speed", "skills": "labels"},
        **_span("shift"),
        **_span("break"),
        **dict.fromkeys(("break_service", "max_duration", "max_travel_time"), "length"),
        **{"max_distance": "distance", "max_tasks": "number", "fixed_cost": "number"},
        **dict.fromkeys(("distance_cost", "travel_cost", "time_cost", "service_cost"), "price"),
        **{"profile": "label", "leave_by": "moment", "break_max_load": "amount"},
        **dict.fromkeys(("break_en_route", "break_mandatory"), "label"),
    },
    "legs": {"origin": "label", "to": "label", "distance": "distance", "duration": "length"}
    | {"cost": "number", "profile": "label"},
    "jobs": _JOB,
    "operations": _JOB
    | dict.fromkeys(("stage", "machine"), "label")
    | {"time": "length", "setup": "length", "sequence": "number"},
    "machines": dict.fromkeys(("stage", "machine"), "label")
    | {"count": "number", "sequence": "number", "setup": "length"},
    "setups": dict.fromkeys(("origin", "to", "stage", "machine"), "label") | {"setup": "length"},
    "downtime": {"machine": "label"} | _span("down"),
}
FLEET_ROLES = ("stops", "orders", "depots", "vehicles", "legs")
SHOP_ROLES = ("jobs", "operations", "machines", "setups", "downtime")

# What `--column` takes. It calls `origin` "from", and has fields that become filters and joins.
_ALL = [name for fields in FIELDS_OF_ROLE.values() for name in fields if name != "origin"]
FIELDS = (*dict.fromkeys([*_ALL, "from"]), "ignore")

_ALIASES = {"load": "demand", "windows": "window", "lng": "lon", "destination": "to"}


def field_name(text: str) -> str:
    """A field as the user spelt it, in our own spelling."""
    name = text.strip().lower().replace("-", "_")
    return _ALIASES.get(name, name)


def takes_several(field: str, kind: str) -> bool:
    """Whether a field may have a list of columns."""
    is_span = any(word in field for word in ("window", "hours", "break", "down"))
    is_a_list = field == "time" or field.endswith("_per_type")
    return kind in ("amount", "labels") or is_a_list or (kind == "moment" and is_span)
