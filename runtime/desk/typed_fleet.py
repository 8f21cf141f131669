"""Apply the fleet's form. What is typed there wins over the files."""

import re
from dataclasses import replace

from msgspec import structs

from runtime.desk.state import VehicleType
from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.formats.tables.find import cells, clock
from runtime.limits import check_count
from runtime.model.display import DisplayMetadata
from runtime.model.fleet import Fleet
from runtime.model.items import Vehicle
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.stated_ids import with_ids

MINUTES_AN_HOUR = 60


def with_typed_vehicles(fleet: Fleet, types: list[VehicleType], has_own_vehicles: bool) -> Fleet:
    """One row without a count changes the files' vehicles. Otherwise the rows are the fleet.

    What a row leaves blank is then as in the files' vehicles, taken in turn.
    """
    if not types:
        return fleet
    if any(":" in row.shift for row in types):
        fleet = replace(fleet, display=fleet.display._replace(clock=True))
    own = with_ids(fleet.vehicles, fleet.data.vehicle_ids)
    keeps_own = has_own_vehicles and len(types) == 1 and not types[0].name.strip()
    vehicles: list[Vehicle] = []
    for position, row in enumerate(types, 1):
        changes = _changes(row, fleet)
        count = _count(row, default=len(own) if keeps_own else 1)
        name = row.name.strip() or ("Van" if len(types) == 1 else f"Type {position}, van")
        for number in range(1, count + 1):
            like = own[len(vehicles) % len(own)]
            id_ = name if count == 1 and row.name.strip() else f"{name} {number}"
            if keeps_own:
                id_ = str(like.id) if number <= len(own) else f"Extra {number - len(own)}"
            is_own = keeps_own and number <= len(own)
            vehicles.append(structs.replace(like, **changes, id=like.id if is_own else id_))
    if not vehicles:
        raise InputError("the fleet needs at least one vehicle")
    return replace(fleet, vehicles=vehicles, problem=GENERAL_FORM, starting_plan=None)


def typed_number(text: str, what: str) -> float:
    """Read a number of at least 0, with either decimal mark."""
    if doubtful := re.fullmatch(r"([1-9]\d{0,2})[.,](\d{3})", text.strip()):
        whole, rest = doubtful.groups()
        raise InputError(
            f"{what} {text.strip()} is unclear. Type {whole}{rest}, or {whole}.{rest}0"
        )
    try:
        number = cells.number(text.strip(), {"," if text.rfind(",") > text.rfind(".") else "."})
    except ValueError:
        number = None
    if number is None or number < 0:
        raise InputError(f"{what} must be a number of at least 0, found {text!r}")
    return number


def as_plain_point(text: str) -> str:
    """Write a point with decimal commas, as in "50,94; 6,96", in the usual way."""
    point = re.fullmatch(r"(-?\d+),(\d+)[;,]?\s*[; ]\s*(-?\d+),(\d+)", text)
    return "{}.{}, {}.{}".format(*point.groups()) if point else text


def typed_amounts(text: str, what: str, fleet: Fleet) -> list[float]:
    """Read an amount for each kind of load, as in "800 / 12"."""
    amounts = [typed_number(part, what) for part in re.split(r"[/;]", text)]
    num_kinds = max(1, fleet.data.num_load_dimensions)
    if len(amounts) != num_kinds:
        example = " / ".join(["10"] * num_kinds)
        raise InputError(f"{what} needs {num_kinds} number(s), one a kind of load, as in {example}")
    return amounts


def typed_span(text: str, what: str, display: DisplayMetadata) -> tuple[float, float]:
    """Read a span of time, as in "08:00-17:00"."""
    ranges = clock.ranges(text.strip())
    if not ranges or len(ranges) > 1:
        raise InputError(f"{what} must be like 08:00-17:00, found {text!r}")
    opens, closes = (parse_time(end, display) for end in ranges[0])
    if closes < opens and display.clock:
        closes += clock.DAY
    return opens, closes


def _count(row: VehicleType, default: int) -> int:
    if not row.count.strip():
        return default
    count = typed_number(row.count, "the number of vehicles")
    if count != int(count):
        raise InputError(f"the number of vehicles must be whole, found {row.count!r}")
    check_count("vehicles", int(count))
    return int(count)


def _changes(row: VehicleType, fleet: Fleet) -> dict[str, object]:
    """The fields of a `Vehicle` that a row fills in."""
    places = fleet.data.places
    counts_minutes = fleet.display.clock or places.geographic
    changes: dict[str, object] = {}
    if row.capacity.strip():
        changes["capacity"] = typed_amounts(row.capacity, "the capacity", fleet)
    if row.speed.strip():
        if fleet.durations is not None:
            raise InputError("the files give the travel times, so leave the speed blank")
        is_on_legs = fleet.distances is not None and fleet.display.clock and not places.geographic
        speed = typed_number(row.speed, "the speed")
        changes["speed"] = speed / MINUTES_AN_HOUR if is_on_legs else speed
    if row.shift.strip():
        changes["shift"] = typed_span(row.shift, "the shift", fleet.display)
    if row.distance_cost.strip():
        changes["distance_cost"] = typed_number(row.distance_cost, "the cost of distance")
    if row.hourly_cost.strip():
        cost = typed_number(row.hourly_cost, "the cost of an hour")
        seconds = MINUTES_AN_HOUR if fleet.display.in_seconds else 1
        changes["time_cost"] = cost / MINUTES_AN_HOUR / seconds if counts_minutes else cost
    if row.fixed_cost.strip():
        changes["fixed_cost"] = typed_number(row.fixed_cost, "the fixed cost")
    if row.reloads:
        changes["reload"] = list(fleet.data.depot_ids) if row.reloads == "yes" else []
    return changes
