"""Each vehicle's whole day as a given plan has it: the steps of its record, and then the planned.

The plan's own times are taken as they stand, whatever the instance says today. They are worked out
only where the plan has none, or where an edit has made them impossible.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, cast

from msgspec import structs

from runtime.model.fleet_evaluation import summarise_routes
from runtime.model.items import Place
from runtime.model.plan_input import RouteInput, VisitInput
from runtime.model.problem_data import NOWHERE, VehicleData
from runtime.model.record import Step, VehicleRecord, VisitKind
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.timing import lateness
from runtime.replan.day import ROUNDING, is_same_time
from runtime.replan.fleet.cargo import with_loads, with_planned_steps
from runtime.replan.fleet.given import GivenPlan, GivenRoute
from runtime.replan.fleet.lookup import BASES, CALLS, Leg, Lookup, Name, name_of


class Itinerary(NamedTuple):
    """One vehicle's record, with its planned steps added."""

    number: int | None  # The vehicle's in the instance. None if it is gone.
    vehicle: VehicleData
    record: VehicleRecord
    num_recorded: int  # Of its steps.
    is_edited: bool = False  # Its planned steps are not as we wrote them.


class VehicleDay(NamedTuple):
    """One vehicle at the present time."""

    number: int | None  # In the instance. None if it is gone.
    vehicle: VehicleData
    record: VehicleRecord
    ahead: list[Step]  # What was planned for it, and has not happened.
    next_set_out: float | None  # When the plan had it go on.


def read_itineraries(lookup: Lookup, given: GivenPlan) -> list[Itinerary]:
    """Give an itinerary for each of the fleet's vehicles, and then for those that are gone."""
    data, earlier = lookup.data, given.stated.record
    records = {str(id_): VehicleRecord(vehicle=id_) for id_ in data.vehicle_ids}
    for key, given_route in given.routes.items():
        records.setdefault(key, VehicleRecord(vehicle=given_route.stated.vehicle))
    for record in earlier.vehicles if earlier else ():
        known = records.get(str(record.vehicle), record)
        records[str(record.vehicle)] = structs.replace(record, vehicle=known.vehicle)

    reader = _Reader(lookup, given, records)
    unknown = data.vehicles[0]._replace(start=NOWHERE, end=NOWHERE, breaks=(), shift_start=0.0)
    itineraries = []
    for index, (key, record) in enumerate(records.items()):
        if index < len(data.vehicles):
            itinerary = Itinerary(index, data.vehicles[index], record, len(record.steps))
        else:
            itinerary = Itinerary(None, unknown, record, len(record.steps))
        route = given.routes.get(key)
        itineraries.append(itinerary if route is None else reader.extend(itinerary, route))
    return itineraries


class _Reader:
    """Adds the planned steps to the records of one plan."""

    def __init__(
        self, lookup: Lookup, given: GivenPlan, records: Mapping[str, VehicleRecord]
    ) -> None:
        self._lookup = lookup
        self._given = given
        self._since = given.stated.record.now if given.stated.record else None
        self._made = {
            name_of(step)
            for record in records.values()
            for step in record.steps
            if step.kind in CALLS and step.outcome == "made"
        }

    def extend(self, itinerary: Itinerary, route: GivenRoute) -> Itinerary:
        """Add what a route has beyond its vehicle's record."""
        record, vehicle = itinerary.record, itinerary.vehicle
        last_recorded, visits = _split_at_record(route.visits, record.steps, self._made)
        if record.out or not visits:
            return itinerary
        stated_departure = last_recorded.departure if last_recorded else route.stated.departure
        set_out = self._first_set_out(itinerary, stated_departure)
        start = origin(self._lookup, record, vehicle)
        steps = self._lookup.with_setups(start, self._as_steps(itinerary, visits, set_out), vehicle)
        if self._given.stated.may_hide_delays:
            steps[:-1] = [self._without_delay(step, vehicle) for step in steps[:-1]]
        legs = self._lookup.legs(start, steps, vehicle)

        if all(visit.arrival is not None and visit.start is None for visit in visits):
            steps, stated_departure = self._without_waiting(steps, legs, vehicle), set_out
            visits = [structs.replace(visit, start=0.0, departure=0.0) for visit in visits]

        is_timed = stated_departure is not None and all(map(_has_times, visits))
        is_as_written = is_timed and _is_as_written(route.stated, [*record.steps, *steps])
        if is_as_written:
            steps = _with_distances(steps, legs, route.stated, record.steps)
        else:
            num_kept = _num_possible(steps, legs) if is_timed else 0
            if not num_kept and self._since is None:
                return self._at_best_times(itinerary)
            if num_kept == len(steps):
                steps = _with_distances(steps, legs, route.stated, record.steps)
            else:
                steps = self._timed_anew(itinerary, steps, legs, num_kept, set_out)

        record = with_planned_steps(self._lookup, record, steps, visits, last_recorded)
        if not is_as_written or visits[0].load is None:
            record = with_loads(self._lookup, record, itinerary.number, itinerary.num_recorded)
        return itinerary._replace(record=record, is_edited=not is_as_written)

    def _first_set_out(self, itinerary: Itinerary, stated: float | None) -> float:
        record = itinerary.record
        if self._since is None:
            return itinerary.vehicle.shift_start if stated is None else stated
        free = record.steps[-1].end if record.steps else 0.0
        if stated is None:
            stated = itinerary.vehicle.shift_start
        return max(stated, self._since, free, record.delayed_until, record.out_until)

    def _as_steps(
        self, itinerary: Itinerary, visits: list[VisitInput], set_out: float
    ) -> list[Step]:
        """The visits with their stated times, or 0 for those that they lack."""
        lookup, vehicle = self._lookup, itinerary.vehicle
        breaks = [step.id for step in itinerary.record.steps if step.kind == "break"]
        break_number = cast(int, breaks[-1]) if breaks else 0
        steps: list[Step] = []
        for visit in visits:
            if visit.kind == "break":
                break_number = visit.id if isinstance(visit.id, int) else break_number + 1
            start, departure = visit.start or 0.0, visit.departure or 0.0
            step = Step(
                kind=cast(VisitKind, visit.kind),
                id=break_number if visit.kind == "break" else visit.id,
                set_out=set_out,
                arrival=visit.arrival or 0.0,
                start=start,
                end=departure,
                load=visit.load or 0.0,
            )
            late = lateness(start, lookup.windows(step, vehicle)) > 0
            place = lookup.place_of(step, vehicle)
            steps.append(structs.replace(step, place=place, late=late))
            set_out = departure
        return steps

    def _without_delay(self, step: Step, vehicle: VehicleData) -> Step:
        """End a step when its work is done, even if the vehicle stands there for longer."""
        end = min(step.end, step.start + self._lookup.service(step, vehicle))
        return structs.replace(step, end=end)

    def _without_waiting(
        self, steps: list[Step], legs: list[Leg | None], vehicle: VehicleData
    ) -> list[Step]:
        """Complete the times of a short form, which states only the arrivals."""
        timed: list[Step] = []
        for position, step in enumerate(steps):
            end = step.arrival + self._lookup.service(step, vehicle)
            if position + 1 < len(steps) and (next_leg := legs[position + 1]):
                end = max(step.arrival, min(end, steps[position + 1].arrival - next_leg.time))
            set_out = timed[-1].end if timed else step.set_out
            timed.append(structs.replace(step, set_out=set_out, start=step.arrival, end=end))
        return timed

    def _timed_anew(
        self,
        itinerary: Itinerary,
        steps: list[Step],
        legs: list[Leg | None],
        num_kept: int,
        set_out: float,
    ) -> list[Step]:
        """Keep the times of the first steps, and make the others as soon as may be."""
        timed: list[Step] = []
        for step, leg in zip(steps, legs, strict=True):
            distance, time = leg or Leg(0.0, 0.0)
            if len(timed) >= num_kept:
                clock = timed[-1].end if timed else set_out
                step = self._lookup.timed(step, itinerary.vehicle, clock, clock + time)
                if not timed and not itinerary.num_recorded:  # It waits at its start.
                    step = structs.replace(step, set_out=step.start - time, arrival=step.start)
            timed.append(structs.replace(step, distance=distance))
        return timed

    def _at_best_times(self, itinerary: Itinerary) -> Itinerary:
        """Time a route of a plan without a record as `--check` does."""
        index, fleet = itinerary.number, self._lookup.fleet
        if index is None or not self._given.plan[index]:
            return itinerary
        evaluator = RouteEvaluator(fleet.data, fleet.objective)
        evaluation = evaluator.evaluate(index, self._given.plan[index])
        routes = summarise_routes(fleet, {index: evaluation}, {}, in_short_form=False).routes
        assert routes is not None
        route = routes[index]
        visits = [
            VisitInput(
                visit.id, visit.kind, visit.arrival, visit.start, visit.departure, visit.load
            )
            for visit in route.stops
        ]
        stated = RouteInput(route.vehicle, visits, route.departure, is_numbered=True)
        return self.extend(itinerary, GivenRoute(stated, visits))._replace(is_edited=True)


def origin(lookup: Lookup, record: VehicleRecord, vehicle: VehicleData) -> Place | None:
    """The place from which a vehicle sets out after the steps of its record."""
    stated = record.place and lookup.in_own_terms(record.place)
    return stated or lookup.position(record.steps, vehicle)


def _split_at_record(
    visits: list[VisitInput], steps: Sequence[Step], made: set[Name]
) -> tuple[VisitInput | None, list[VisitInput]]:
    """The last visit of a route that its record has, and the visits that are still planned."""
    own_calls = {name_of(step) for step in steps if step.outcome == "made"} & made
    halts = [step for step in steps if step.kind not in CALLS]
    last = -1
    for position, visit in enumerate(visits):
        if visit.kind in CALLS:
            if name_of(visit) in own_calls or (visit.failed and steps):
                last = position
        elif halt := next((step for step in halts if _is_same_halt(step, visit)), None):
            halts.remove(halt)
            last = position
    planned = [
        visit
        for position, visit in enumerate(visits)
        if (position > last or visit.kind in CALLS)
        and name_of(visit) not in made
        and not visit.failed
    ]
    return visits[last] if last >= 0 else None, planned


def _is_same_halt(step: Step, visit: VisitInput) -> bool:
    """Whether a recorded break, reload or end is the one that a route shows."""
    is_like = (step.kind in BASES) == (visit.kind in BASES)
    return is_like and visit.arrival is not None and is_same_time(step.arrival, visit.arrival)


def _has_times(visit: VisitInput) -> bool:
    return None not in (visit.arrival, visit.start, visit.departure)


def _is_in_order(steps: Sequence[Step]) -> bool:
    times = [time for step in steps for time in (step.set_out, step.arrival, step.start, step.end)]
    return all(time <= later or is_same_time(time, later) for time, later in pairwise(times))


def _is_as_written(route: RouteInput, steps: Sequence[Step]) -> bool:
    """Whether nobody has moved a visit since we wrote a route. Its totals then still add up."""
    if not _is_in_order(steps):
        return False
    if route.travel_time is None:
        return route.is_numbered
    travel_time = sum(step.arrival - step.set_out for step in steps)
    return abs(travel_time - route.travel_time) <= 1e-6 + 1e-9 * steps[-1].end


def _num_possible(steps: list[Step], legs: list[Leg | None]) -> int:
    """How many steps of a route that someone else made or edited can keep their times."""
    spare_times = [
        step.arrival - step.set_out - leg.time if leg else 0.0
        for step, leg in zip(steps, legs, strict=True)
    ]
    if _is_in_order(steps) and min(spare_times) > -ROUNDING:
        return len(steps)
    # Rows that were moved have brought their times along, so only the untouched first ones count.
    for number, spare_time in enumerate(spare_times):
        if abs(spare_time) > ROUNDING or not _is_in_order(steps[number : number + 1]):
            return number
    return len(steps)


def _with_distances(
    steps: list[Step], legs: list[Leg | None], route: RouteInput, recorded: Sequence[Step]
) -> list[Step]:
    """Give each drive its distance, also where the instance can no longer measure it as it was."""
    distances = [leg.distance if leg else 0.0 for leg in legs]
    times = [step.arrival - step.set_out for step in steps]
    changed = [
        number
        for number, (step, leg) in enumerate(zip(steps, legs, strict=True))
        if leg is None or not is_same_time(step.arrival, step.set_out + leg.time)
    ]
    changed_time = sum(times[number] for number in changed)
    if changed_time > 0 and route.distance is not None:
        # They share what is left of the route's distance.
        unchanged = sum(distances) - sum(distances[number] for number in changed)
        left = route.distance - unchanged - sum(step.distance for step in recorded)
        for number in changed:
            distances[number] = max(0.0, left) * times[number] / changed_time
    return [
        structs.replace(step, distance=distance)
        for step, distance in zip(steps, distances, strict=True)
    ]
