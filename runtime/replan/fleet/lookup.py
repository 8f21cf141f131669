"""Find the steps of a record in today's instance, which may have been edited since."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.errors import InputError, suggestion
from runtime.model.fleet import Fleet
from runtime.model.geometry import haversine
from runtime.model.items import Place
from runtime.model.places import Places
from runtime.model.places_builder import build_places
from runtime.model.plan_input import VisitInput
from runtime.model.problem_data import NOWHERE, BreakData, VehicleData
from runtime.model.profiles import Matrices
from runtime.model.record import Goods, Step
from runtime.model.route_checks import overload
from runtime.model.timing import earliest_start, lateness
from runtime.model.types import Id, TimeWindows
from runtime.notices import notice
from runtime.replan.day import is_same_time

CALLS = ("stop", "pickup", "delivery")
BASES = ("depot", "end")
FAR_KILOMETRES = 0.25

Name = tuple[str | None, str]  # A kind and an id as text, since tables do not tell 7 from "7".


def name_of(item: Step | VisitInput | Goods) -> Name:
    """The key under which a visit, a task or its goods are compared."""
    return item.kind, str(item.id)


def task_name(call: Step | VisitInput) -> Name:
    """The key of a call's task, and of its goods."""
    return "stop" if call.kind == "stop" else "order", str(call.id)


class Leg(NamedTuple):
    """A drive, as the instance measures it."""

    distance: float
    time: float


class Lookup:
    """The places and rules of one fleet, by the names that steps have for them."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.data = fleet.data
        self.names = self.data.kinds_and_ids()
        self.location_of: dict[Name, int] = {
            (kind, str(id_)): location for location, (kind, id_) in enumerate(self.names)
        }
        self.needs_loading: list[bool] = self.data.needs_loading().tolist()  # [S]
        self._service: list[list[float]] = self.data.service_by_type.tolist()
        self._setup: list[list[float]] = self.data.setup_by_type.tolist()
        # Where any vehicle has matrices, a place needs a row in all of them.
        with_matrices = [places for places in self.data.profiles if places.has_matrix]
        places = self._places = min(with_matrices, key=_num_rows, default=self.data.places)
        self.has_matrix = places.has_matrix
        self.has_own_matrix = places.has_matrix and not fleet.display.on_roads
        self._points = None if places.points is None else places.points.tolist()
        self._rows = None if places.rows is None else places.rows.tolist()

    def location(self, visit: Step | VisitInput) -> int | None:
        """A visit's call or depot. None for a break, a vehicle's own end, and what is gone."""
        kind = "depot" if visit.kind == "end" and visit.id is not None else visit.kind
        return self.location_of.get((kind, str(visit.id)))

    def task(self, name: Name) -> int | None:
        """The number of a task, unless it is gone."""
        kind, id_ = name
        return self.location_of.get(("stop" if kind == "stop" else "pickup", id_))

    def is_gone(self, visit: Step | VisitInput) -> bool:
        """Whether a visit is to a call or a depot that the instance no longer has."""
        return visit.kind not in ("break", "end") and self.location(visit) is None

    def service(self, step: Step, vehicle: VehicleData) -> float:
        """How long a step's work takes. What is gone takes as long as it did."""
        if step.kind == "end":
            return 0.0
        if (location := self.location(step)) is not None:
            has_setup = step.kind in CALLS and not step.spares_setup
            setup = self._setup[vehicle.type][location] if has_setup else 0.0
            return self._service[vehicle.type][location] + setup
        break_ = break_of(step, vehicle)
        return break_.service if break_ else step.end - step.start

    def with_setups(
        self, origin: Place | None, steps: Sequence[Step], vehicle: VehicleData
    ) -> list[Step]:
        """Mark the calls that need no setup, if a vehicle makes some steps from an `origin`."""
        if self.data.has_fixed_service:
            return list(steps)
        marked = []
        for step in steps:
            place = origin if step.kind == "break" else self.place_of(step, vehicle)
            location = self.location(step) if step.kind in CALLS else None
            if location is not None and self._setup[vehicle.type][location]:
                step = structs.replace(step, spares_setup=_is_same_place(origin, place))
            marked.append(step)
            origin = place
        return marked

    def windows(self, step: Step, vehicle: VehicleData) -> TimeWindows:
        """A step's time windows, as the user stated them."""
        if (location := self.location(step)) is not None:
            return self.data.original_windows.get(location, self.data.windows[location])
        break_ = break_of(step, vehicle)
        return break_.windows if break_ else ()

    def timed(self, step: Step, vehicle: VehicleData, set_out: float, arrival: float) -> Step:
        """A step that is made as soon as may be after its arrival."""
        windows = self.windows(step, vehicle)
        start = earliest_start(arrival, windows)
        end = start + self.service(step, vehicle)
        late = lateness(start, windows) > 0
        return structs.replace(
            step, set_out=set_out, arrival=arrival, start=start, end=end, late=late
        )

    def place_at(self, location: int) -> Place | None:
        """Where a location is."""
        if location == NOWHERE:
            return None
        row = None if self._rows is None else self._rows[location]
        first, second = (None, None) if self._points is None else self._points[location]
        if self._places.geographic:
            return Place(lon=first, lat=second, at=row)
        return Place(x=first, y=second, at=row)

    def base_at(self, location: int) -> Id | Place | None:
        """A location as a vehicle's `start` or `end` states it."""
        return self.names[location][1] if self.data.is_depot(location) else self.place_at(location)

    def place_of(self, step: Step, vehicle: VehicleData) -> Place | None:
        """Where a step is, if that is known. A break has a place only if the user gave one."""
        # A call that is gone or has moved may have taken its row of the matrix with it.
        is_kept = step.place is not None and (step.kind == "break" or not self.has_own_matrix)
        location = self.location(step)
        if location is not None and not (step.outcome == "passed" and is_kept):
            return self.place_at(location)
        if step.kind == "end":
            return self.place_at(vehicle.end)
        return self.in_own_terms(step.place) if step.place and is_kept else None

    def position(self, steps: Sequence[Step], vehicle: VehicleData) -> Place | None:
        """The last place that a vehicle is known to be at, after some steps."""
        for step in reversed(steps):
            if place := self.place_of(step, vehicle):
                return place
        return self.place_at(vehicle.start)

    def legs(
        self, origin: Place | None, steps: Sequence[Step], vehicle: VehicleData
    ) -> list[Leg | None]:
        """Measure the drive to each step. None where one of its ends is not known.

        A break that may be on the road has as much of the next drive as its own times say.
        """
        path = [origin]
        for step in steps:
            path.append(path[-1] if step.kind == "break" else self.place_of(step, vehicle))
        legs: list[Leg | None] = [Leg(0.0, 0.0) if s.kind == "break" else None for s in steps]
        known = [place for place in path if place]
        if len(known) < 2:
            return legs
        numbers = np.arange(len(known))
        distances, times = self._as_places(known, vehicle).legs(numbers[:-1], numbers[1:])
        measured = map(Leg, distances.tolist(), (times / vehicle.speed).tolist())
        leg_into = [None, *measured]  # For each known place.
        num_known = 0
        for index, place in enumerate(path):
            if place and index and path[index - 1] and legs[index - 1] is None:
                legs[index - 1] = leg_into[num_known]
            num_known += place is not None
        return _split_at_breaks(legs, steps, vehicle)

    def cost_of_legs(self, steps: Sequence[Step], vehicle: VehicleData) -> float:
        """What a whole route's legs cost by its profile's matrix of costs, if it has one."""
        if self.data.profiles[vehicle.profile].costs is None:
            return 0.0
        path = [self.place_at(vehicle.start), *(self.place_of(step, vehicle) for step in steps)]
        known = [place for place in path if place]
        numbers = np.arange(len(known))
        return float(self._as_places(known, vehicle).leg_costs(numbers[:-1], numbers[1:]).sum())

    def _as_places(self, path: list[Place], vehicle: VehicleData) -> Places:
        places = self.data.profiles[vehicle.profile]
        if places.has_matrix:
            rows = np.array([place.at for place in path], np.int64)
            points = None
        else:
            rows = None
            points = np.array([(p.lon, p.lat) if places.geographic else (p.x, p.y) for p in path])
        return replace(places, points=points, rows=rows)

    def checked_place(self, place: Place | Id, vehicle: Id) -> Place:
        """Where an event says that a vehicle is, as the record keeps it."""
        places, name = self._places, f"the place of vehicle {vehicle!r}"
        if not isinstance(place, Place):
            return self._place_named(place, name)
        if place.at is not None and not self.has_own_matrix and self._is_named(place.at):
            return self._place_named(place.at, name)  # `--event` cannot tell it from a row.
        if places.geographic and place.x is not None:  # `--event` cannot tell the two apart.
            place = Place(lat=place.x, lon=place.y, at=place.at)
        if self.fleet.display.on_roads and place.at is None:
            build_places([place], lambda _: name, Matrices())
            _, kilometres = self._nearest(place)
            if kilometres > FAR_KILOMETRES:
                notice(
                    f"Vehicle {vehicle!r} is taken to be at the nearest place of the instance, "
                    f"{kilometres:.1f} km from where it is."
                )
            return place
        own = self.in_own_terms(place)
        if own is None:
            how = "its row in the matrix" if places.has_matrix else "its coordinates"
            if places.has_matrix and place.at is not None:
                how += f", which has no row {place.at}"
            raise InputError(f"in this fleet, say where vehicle {vehicle!r} is by {how}")
        build_places([own], lambda _: name, Matrices(places.distances, places.durations))
        return own

    def _is_named(self, id_: Id) -> bool:
        return any((kind, str(id_)) in self.location_of for kind in ("depot", "stop"))

    def _place_named(self, id_: Id, name: str) -> Place:
        for kind in ("depot", "stop"):
            location = self.location_of.get((kind, str(id_)))
            if location is not None and (place := self.place_at(location)):
                return place
        known = [str(id_) for kind, id_ in self.names if kind in ("depot", "stop")]
        raise InputError(f"{name}: there is no depot or stop {id_!r}{suggestion(str(id_), known)}")

    def in_own_terms(self, place: Place) -> Place | None:
        """A place with what this fleet's own places have, or None if it lacks that."""
        places = self._places
        if self.fleet.display.on_roads and place.lat is not None:
            return self.place_at(self._nearest(place)[0])  # The roads' rows change with the stops.
        matrix = places.time_matrix
        if matrix is None:
            coordinate = place.lat if places.geographic else place.x
            return None if coordinate is None else structs.replace(place, at=None)
        if place.at is None or not 0 <= place.at < len(matrix):
            return None
        # Coordinates only draw here, but all places have them or none.
        rows = self._rows or []
        like = self.place_at(rows.index(place.at) if place.at in rows else 0) if rows else None
        return structs.replace(like or place, at=place.at)

    def _nearest(self, place: Place) -> tuple[int, float]:
        """The location that is nearest on the globe, and how many kilometres off."""
        assert self._points is not None
        points = np.array([*self._points, [place.lon, place.lat]])  # [P + 1, 2]
        kilometres = haversine(points, np.array(-1), np.arange(len(self._points)))
        return int(kilometres.argmin()), float(kilometres.min())


def leg_start(steps: Sequence[Step], position: int) -> int:
    """Where the drive to the step at a position began: there, or at a break on the way to it."""
    first = position
    for earlier in reversed(range(position)):
        if steps[earlier].kind != "break":
            break
        if not is_same_time(steps[earlier].set_out, steps[earlier].arrival):
            first = earlier
    return first


def _split_at_breaks(
    legs: list[Leg | None], steps: Sequence[Step], vehicle: VehicleData
) -> list[Leg | None]:
    breaks = []  # The positions of those that may interrupt the coming drive.
    for position, step in enumerate(steps):
        if step.kind == "break":
            if (break_ := break_of(step, vehicle)) and break_.en_route:
                breaks.append(position)
            continue
        if leg := legs[position]:
            time_left = leg.time
            for earlier in breaks:
                driven = min(max(steps[earlier].arrival - steps[earlier].set_out, 0.0), time_left)
                legs[earlier] = Leg(0.0, driven)
                time_left -= driven
            legs[position] = Leg(leg.distance, time_left)
        breaks = []
    return legs


def _num_rows(places: Places) -> int:
    return 0 if places.time_matrix is None else len(places.time_matrix)


def _is_same_place(one: Place | None, other: Place | None) -> bool:
    if one is None or other is None:
        return False
    return one.at == other.at if one.at is not None else one == other


def excess_at_break(step: Step, vehicle: VehicleData, load: F64) -> float:
    """By how much a load [K] exceeds the `max_load` of a step's break. 0 if it has none."""
    break_ = break_of(step, vehicle)
    return overload(load.tolist(), break_.max_load) if break_ and break_.max_load else 0.0


def break_of(step: Step, vehicle: VehicleData) -> BreakData | None:
    """The break that a step takes, if it is one that the vehicle has."""
    if step.kind == "break" and isinstance(step.id, int) and 0 < step.id <= len(vehicle.breaks):
        return vehicle.breaks[step.id - 1]
    return None
