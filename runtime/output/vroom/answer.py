"""Write timed routes as VROOM would."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.formats.vroom.items import Item, Request
from runtime.formats.vroom.steps import CALL_TYPES
from runtime.model.fleet import Fleet
from runtime.model.problem_data import NOWHERE
from runtime.output.polyline import encode_polyline
from runtime.output.vroom.timed_routes import TimedRoutes, TimedStep, call_type, seconds_per_unit
from runtime.output.vroom.types import (
    ComputingTimes,
    Step,
    StepLabel,
    Summary,
    VroomAnswer,
    VroomRoute,
)
from runtime.output.vroom.violations import add_violations, summed

_UNLOADED = 0  # The rows of a call's amounts.
_LOADED = 1


def path_of(steps: Sequence[TimedStep]) -> list[int]:
    """The locations that a route goes through."""
    return [step.number for step in steps if step.type != "break" and step.number != NOWHERE]


def vroom_answer(
    request: Request,
    fleet: Fleet,
    routes: TimedRoutes,
    lines: Mapping[int, list[list[float]]],
    *,
    seconds: float,
    lists_violations: bool,
) -> VroomAnswer:
    """Write the whole answer.

    Args:
        fleet: The request, as read by VROOM's own rules.
        lines: The geometry of those routes that are to have one, by vehicle.
        seconds: How long it took to find the routes.
    """
    writer = _AnswerWriter(request, fleet)
    written = []
    for vehicle, steps in routes.items():
        written.append(writer.route(vehicle, steps))
        if vehicle in lines:
            written[-1].geometry = encode_polyline(lines[vehicle])
        if lists_violations:
            add_violations(fleet, vehicle, steps, written[-1])

    data = fleet.data
    served = {location for steps in routes.values() for location in path_of(steps)}
    calls = [call for task in range(data.num_tasks) for call in data.calls_of(task)]
    unassigned = [writer.call_label(call) for call in calls if call not in served]
    summary = writer.summary(written, len(unassigned), seconds)
    return VroomAnswer(code=0, summary=summary, unassigned=unassigned, routes=written)


class _AnswerWriter:
    """Writes the parts of the answer to one request. K counts the request's load dimensions."""

    def __init__(self, request: Request, fleet: Fleet) -> None:
        self._request = request
        self._data = fleet.data
        self._calls = request.calls
        self._tasks = [*request.jobs, *(shipment.item for shipment in request.shipments)]
        self._num_dimensions = max(len(item.amount("capacity")) for item in request.vehicles)
        self._seconds_per_unit = seconds_per_unit(fleet)
        self._metres_per_unit = 1 if fleet.display.in_seconds else 1000

    def summary(self, routes: list[VroomRoute], num_unassigned: int, seconds: float) -> Summary:
        """Add up the routes of a solve that took `seconds`."""
        summary = Summary(
            routes=len(routes),
            unassigned=num_unassigned,
            violations=summed(violation for route in routes for violation in route.violations),
            cost=sum(route.cost for route in routes),
            setup=sum(route.setup for route in routes),
            service=sum(route.service for route in routes),
            duration=sum(route.duration for route in routes),
            waiting_time=sum(route.waiting_time for route in routes),
            priority=sum(route.priority for route in routes),
            computing_times=ComputingTimes(loading=0, solving=round(seconds * 1e3), routing=0),
        )
        if self._data.has_distances:
            summary.distance = sum(route.distance or 0 for route in routes)
        if self._num_dimensions:
            summary.delivery = self._sum_amounts(route.delivery for route in routes)
            summary.amount = summary.delivery
            summary.pickup = self._sum_amounts(route.pickup for route in routes)
        return summary

    def _sum_amounts(self, amounts: Iterable[list[int] | None]) -> list[int]:
        total = np.zeros(self._num_dimensions)
        for amount in amounts:
            total = total + np.array(amount)
        return _round_amounts(total)

    def call_label(self, call: int) -> StepLabel:
        """Name a call as the request did, for a step or for the list of the unassigned."""
        data, stated = self._data, self._calls[call]
        return structs.replace(
            _place_label(call_type(data, call), stated, "location"),
            id=stated.fields.get("id", data.task_id(data.task_of(call))),
            description=stated.fields.get("description") or None,
        )

    def route(self, index: int, timed: Sequence[TimedStep]) -> VroomRoute:
        """Write one vehicle's route."""
        data = self._data
        calls = [step.number for step in timed if step.type in CALL_TYPES]
        amounts = np.array([self._amounts(call) for call in calls])
        amounts = amounts.reshape(len(calls), 2, self._num_dimensions)
        is_stop = np.array([data.is_stop(call) for call in calls], bool)
        steps = self._steps(index, timed, calls)
        if data.has_distances:
            self._add_distances(index, timed, steps)
        if self._num_dimensions:
            self._add_loads(timed, steps, amounts[is_stop, _UNLOADED].sum(0))

        tasks = [self._tasks[data.task_of(call)] for call in calls]
        route = VroomRoute(
            vehicle=self._request.vehicles[index].fields.get("id", index + 1),
            cost=round(self._cost(index, timed, steps[-1].duration)),
            description=self._request.vehicles[index].fields.get("description") or None,
            setup=sum(step.setup for step in steps),
            service=sum(step.service for step in steps),
            waiting_time=sum(step.waiting_time for step in steps),
            duration=steps[-1].duration,
            distance=steps[-1].distance,
            priority=round(sum(task.number("priority") for task in tasks)),
            steps=steps,
            violations=[],
        )
        if self._num_dimensions:
            totals = amounts.sum(0)
            route.delivery = _round_amounts(totals[_UNLOADED])
            route.amount = route.delivery
            route.pickup = _round_amounts(totals[_LOADED])
        return route

    def _cost(self, index: int, timed: Sequence[TimedStep], seconds_driven: int) -> float:
        vehicle, places = self._data.vehicles[index], self._data.places_of(index)
        path = np.array(path_of(timed), np.int64)
        distances, _ = places.legs(path[:-1], path[1:])
        # The fixed cost holds the price of all breaks, but a given route may lack some.
        service = sum(step.end - step.start for step in timed)
        service -= sum(break_.service for break_ in vehicle.breaks)
        cost = vehicle.cost(distances.sum(), seconds_driven / self._seconds_per_unit, 0.0, service)
        return cost if places.costs is None else cost + places.leg_costs(path[:-1], path[1:]).sum()

    def _steps(self, index: int, timed: Sequence[TimedStep], calls: list[int]) -> list[Step]:
        """Write the steps with their times. Those add up, though each is cut to whole seconds."""
        service_times = self._data.service_by_type[self._data.vehicles[index].type]
        steps = []
        travel_time = 0
        clock = self._seconds(timed[0].arrival)
        for step in timed:
            arrival = max(self._seconds(step.arrival), clock)
            start = max(self._seconds(step.start), arrival)
            service = work = round((step.end - step.start) * self._seconds_per_unit)
            if step.type in CALL_TYPES:
                service = round(service_times[step.number] * self._seconds_per_unit)
            travel_time += arrival - clock
            clock = start + work
            written = Step(
                **structs.asdict(self._label(index, step, calls)),
                setup=work - service,
                service=service,
                waiting_time=start - arrival,
                arrival=arrival,
                duration=travel_time,
                violations=[],
            )
            if step.type in CALL_TYPES:
                written.job = written.id
            steps.append(written)
        return steps

    def _label(self, index: int, step: TimedStep, calls: list[int]) -> StepLabel:
        if step.type in CALL_TYPES:
            return self.call_label(step.number)
        if step.type == "break":
            fields = self._request.breaks[index][step.number].fields
            return StepLabel(type="break", id=fields["id"], description=fields.get("description"))
        if step.number == NOWHERE and calls:  # It begins or ends at a call.
            call = calls[0] if step.type == "start" else calls[-1]
            return _place_label(step.type, self._calls[call], "location")
        return _place_label(step.type, self._request.vehicles[index], step.type)

    def _add_distances(self, index: int, timed: Sequence[TimedStep], steps: list[Step]) -> None:
        """Give each step the distance since the start. A break has its share of the leg's."""
        places = self._data.places_of(index)
        halts = [position for position, step in enumerate(timed) if step.type != "break"]
        steps[0].distance = 0
        so_far = 0.0
        for first, last in pairwise(halts):
            ends = np.array([timed[first].number, timed[last].number])
            metres = 0.0 if NOWHERE in ends else float(places.legs(*ends)[0])
            metres *= self._metres_per_unit
            leg_time = steps[last].duration - steps[first].duration
            for step in steps[first + 1 : last]:
                share = (step.duration - steps[first].duration) / (leg_time or 1)
                step.distance = round(so_far + share * metres)
            so_far += metres
            steps[last].distance = round(so_far)

    def _add_loads(self, timed: Sequence[TimedStep], steps: list[Step], load: F64) -> None:
        """Give each step what is aboard after it, from the `load` [K] at the start."""
        for step, written in zip(timed, steps, strict=True):
            if step.type in CALL_TYPES:
                amounts = self._amounts(step.number)
                load = load + (amounts[_LOADED] - amounts[_UNLOADED])
            written.load = _round_amounts(load)

    def _amounts(self, call: int) -> F64:
        """What a call unloads and loads [2, K]."""
        data = self._data
        amounts = np.zeros((2, self._num_dimensions))
        shared = slice(min(self._num_dimensions, data.num_load_dimensions))
        if data.is_stop(call):
            amounts[_UNLOADED, shared] = data.demand[call, shared]
            amounts[_LOADED, shared] = data.collect[call, shared]
        else:
            order = data.task_of(call) - data.num_stops
            row = _LOADED if data.is_pickup(call) else _UNLOADED
            amounts[row, shared] = data.load[order, shared]
        return amounts

    def _seconds(self, time: float) -> int:
        return math.floor(time * self._seconds_per_unit + 1e-5)  # VROOM rounds down too.


def _place_label(type_: str, item: Item, field: str) -> StepLabel:
    point = item.fields.get(field)
    location = point[:2] if isinstance(point, list) else None
    return StepLabel(
        type=type_, location=location, location_index=item.fields.get(f"{field}_index")
    )


def _round_amounts(amounts: F64) -> list[int]:
    return [round(amount) for amount in amounts.tolist()]
