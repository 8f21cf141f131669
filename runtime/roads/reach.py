"""Which places the roads reach. OSRM silently moves each to the nearest road, however far."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import Bools, Ints
from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Stop
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.notices import notice

if TYPE_CHECKING:  # Loading an HTTP client would slow every start.
    from runtime.roads.osrm import RoadMatrices

# How far a place may be from the nearest road, to which OSRM snaps it.
SNAP_NOTICE_METRES = 250
SNAP_ERROR_METRES = 2000
MAX_NAMED = 5  # Places in one message.

TaskT = TypeVar("TaskT", Stop, Order)


class OffRoadError(InputError):
    """A place is one that the roads do not reach."""


def reached_rows(matrices: "RoadMatrices") -> Bools:
    """Which places [R] lie near a road that leads to most of the others, and back."""
    is_near = matrices.snap_metres <= SNAP_ERROR_METRES
    no_way = np.isnan(matrices.seconds) | np.isnan(matrices.metres)  # [R, R]
    no_round_trip = no_way | no_way.T
    num_cut_off = np.where(is_near, no_round_trip[:, is_near].sum(1), len(is_near))
    return is_near & ~no_round_trip[num_cut_off.argmin()]


def check_reached(
    data: ProblemData,
    profile: str | None,
    matrices: "RoadMatrices",
    location_of_row: Ints,
    is_reached: Bools,
    is_needed: Bools,
) -> None:
    """Refuse those of the needed places [R] that a profile does not reach, and tell of far ones."""
    by = "" if profile is None else f" for {profile!r}"
    snap_metres = matrices.snap_metres
    is_off_road = is_needed & (snap_metres > SNAP_ERROR_METRES)
    if is_off_road.any():
        names = _describe_locations(data, location_of_row[is_off_road])
        kilometres = snap_metres[is_off_road].max() / 1000
        message = f"{names}: up to {kilometres:,.1f} km from the nearest road{by}"
        if is_off_road.mean() > 0.5:
            message += "; are lat and lon swapped, or is the map of another region?"
        raise OffRoadError(message)
    if (is_needed & ~is_reached).any():
        names = _describe_locations(data, location_of_row[is_needed & ~is_reached])
        raise OffRoadError(f"{names}: no road{by} leads there from the other places, and back")

    is_far = is_reached & (snap_metres > SNAP_NOTICE_METRES)
    if is_far.any():
        names = _describe_locations(data, location_of_row[is_far])
        farthest = snap_metres[is_far].max()
        notice(f"{names}: up to {farthest:.0f} m from the nearest road{by}, which stands for it.")


def bases_of(fleet: Fleet, profile: str | None) -> list[int]:
    """The locations at which the vehicles of a profile start, end or may reload."""
    bases: set[int] = set()
    for stated, vehicle in zip(fleet.vehicles, fleet.data.vehicles, strict=True):
        if stated.profile == profile:
            bases.update((vehicle.start, vehicle.end, *vehicle.reloads))
    return sorted(bases - {NOWHERE})


def within_reach(fleet: Fleet, reached: Mapping[str | None, Bools]) -> Fleet:
    """Keep each task from the profiles that do not reach it, by a skill that only the others have.

    `reached` says which locations [P] some profiles reach. The others reach all.
    """
    data = fleet.data
    if all(is_reached[: data.num_calls].all() for is_reached in reached.values()):
        return fleet
    barred_by_skill: dict[str, list[str | None]] = {}

    def restricted(task: TaskT, number: int) -> TaskT:
        barred = [name for name in reached if not reached[name][data.calls_of(number)].all()]
        if not barred or number in data.onboard_orders:
            return task
        skill = f"off the roads for {' and '.join(name or 'car' for name in barred)}"
        barred_by_skill[skill] = barred
        return structs.replace(task, skills=[*task.skills, skill])

    stops = [restricted(stop, number) for number, stop in enumerate(fleet.stops)]
    orders = [restricted(order, n) for n, order in enumerate(fleet.orders, data.num_stops)]
    vehicles = []
    for vehicle in fleet.vehicles:
        gained = [
            skill for skill, barred in barred_by_skill.items() if vehicle.profile not in barred
        ]
        vehicles.append(structs.replace(vehicle, skills=[*vehicle.skills, *gained]))
    for skill in barred_by_skill:
        notice(f"Some tasks are {skill}, and are left to the other profiles.")
    return replace(fleet, vehicles=vehicles, stops=stops, orders=orders)


def _describe_locations(data: ProblemData, locations: Ints) -> str:
    first_few = np.sort(locations)[:MAX_NAMED].tolist()
    names = ", ".join(_describe_location(data, location) for location in first_few)
    if len(locations) > MAX_NAMED:
        names += f" and {len(locations) - MAX_NAMED} more"
    return names


def _describe_location(data: ProblemData, location: int) -> str:
    names = []
    if data.is_call(location) or data.is_depot(location):
        names.append(data.describe_location(location))
    for vehicle_id, vehicle in zip(data.vehicle_ids, data.vehicles, strict=True):
        if location in (vehicle.start, vehicle.end):
            end = "start" if location == vehicle.start else "end"
            names.append(f"the {end} of vehicle {vehicle_id!r}")
            break
    return names[0] if len(names) == 1 else f"{names[0]} ({names[1]})"
