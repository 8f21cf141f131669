"""Check a vehicle, and fill in its defaults."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from runtime.errors import InputError
from runtime.limits import LIMITS, MIN_SPEED, TooLargeError
from runtime.model.items import Break, Vehicle
from runtime.model.places import Places
from runtime.model.problem_data import BreakData, VehicleData
from runtime.model.validation import check_number, merge_windows

_NUMBERS_OF_A_VEHICLE = (
    *("max_duration", "max_travel_time", "max_distance", "max_tasks", "leave_by"),
    *("distance_cost", "travel_cost", "time_cost", "service_cost", "fixed_cost"),
)


class RouteEnds(NamedTuple):
    """The locations at which a vehicle starts, ends and may reload."""

    start: int
    end: int
    reloads: tuple[int, ...]


def build_vehicle_data(
    vehicle: Vehicle, name: str, ends: RouteEnds, places: Places, num_load_dimensions: int
) -> VehicleData:
    """`places` are as its profile has them. The caller sets the numbers of profile and type."""
    _check_numbers(vehicle, name, places)
    shift = (0.0, math.inf)
    if vehicle.shift:
        (shift,) = merge_windows([vehicle.shift], name, "the shift")
    if vehicle.leave_by is not None and vehicle.leave_by < shift[0]:
        raise InputError(
            f"{name}: leave_by is {vehicle.leave_by:.12g}, before its shift begins at "
            f"{shift[0]:.12g}"
        )
    if len(vehicle.breaks) > LIMITS["breaks"]:
        raise TooLargeError(
            f"{name}: {len(vehicle.breaks)} breaks is past the limit of {LIMITS['breaks']} breaks"
        )
    speed = 1.0 if vehicle.speed is None else vehicle.speed
    check_number(name, "speed", speed, MIN_SPEED)
    distance_cost, travel_cost, time_cost = _prices(vehicle, places)
    return VehicleData(
        start=ends.start,
        end=ends.end,
        reloads=ends.reloads,
        speed=speed,
        shift_start=shift[0],
        shift_end=shift[1],
        leave_by=_limit(vehicle.leave_by),
        max_duration=_limit(vehicle.max_duration),
        max_travel_time=_limit(vehicle.max_travel_time),
        max_distance=_limit(vehicle.max_distance),
        max_tasks=_limit(vehicle.max_tasks),
        breaks=tuple(_break_data(break_, name, num_load_dimensions) for break_ in vehicle.breaks),
        fixed_cost=vehicle.fixed_cost,
        distance_cost=distance_cost,
        travel_cost=travel_cost,
        time_cost=time_cost,
        service_cost=vehicle.service_cost,
    )


def _check_numbers(vehicle: Vehicle, name: str, places: Places) -> None:
    if vehicle.speed is None and places.geographic and places.durations is None:
        raise InputError(
            f"{name}: speed is missing; with lat and lon it is needed, in km/h. Add it, or use "
            "--speed"
        )
    for field in _NUMBERS_OF_A_VEHICLE:
        if value := getattr(vehicle, field):
            check_number(name, field, value)
    if places.costs is not None and vehicle.distance_cost:
        raise InputError(
            f"{name}: its profile has costs, which take the place of its distance_cost; keep one"
        )


def check_distances_are_known(vehicle: Vehicle, name: str, places: Places) -> None:
    """Refuse a limit or a price on distance where there are only durations."""
    if not places.has_distances and (vehicle.max_distance is not None or vehicle.distance_cost):
        field = "distance_cost" if vehicle.distance_cost else "max_distance"
        raise InputError(f"{name}: {field} needs distances, and there are only durations")


def _break_data(break_: Break, vehicle: str, num_load_dimensions: int) -> BreakData:
    check_number(vehicle, "a break", break_.service)
    max_load: Sequence[float] = ()
    if break_.max_load is not None:
        max_load = break_.max_load if isinstance(break_.max_load, Sequence) else [break_.max_load]
        if len(max_load) != num_load_dimensions:
            raise InputError(
                f"{vehicle}: the max_load of a break has {len(max_load)} kind(s) of load, but the "
                f"fleet has {num_load_dimensions}. Give it one number for each kind"
            )
    for amount in max_load:
        check_number(vehicle, "max_load", amount)
    windows = merge_windows(break_.windows, vehicle, "a break")
    return BreakData(break_.service, windows, break_.en_route, break_.mandatory, tuple(max_load))


def _limit(stated: float | None) -> float:
    return math.inf if stated is None else stated


def _prices(vehicle: Vehicle, places: Places) -> tuple[float, float, float]:
    """The prices of a unit of distance, of driving time and of duration."""
    stated = vehicle.distance_cost, vehicle.travel_cost, vehicle.time_cost
    if stated == (None, None, None) and places.costs is None:
        return (1.0, 0.0, 0.0) if places.has_distances else (0.0, 1.0, 0.0)
    return vehicle.distance_cost or 0.0, vehicle.travel_cost or 0.0, vehicle.time_cost or 0.0
