"""A plan in the format of VROOM's answers: whole seconds and metres, and the request's own ids."""

from collections.abc import Iterable, Iterator

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.model.fleet import Fleet
from runtime.model.result import Result, Route, Visit
from runtime.model.visits import Streets, route_locations
from runtime.output.polyline import encode_polyline
from runtime.output.visits import unassigned_locations, waiting_time, with_earliest_pickups
from runtime.output.vroom_types import (
    ComputingTimes,
    RequestCall,
    RequestVehicle,
    Step,
    StepLabel,
    Summary,
    VroomAnswer,
    VroomRequest,
    VroomRoute,
)

_UNLOADED = 0  # The rows of a call's amounts.
_LOADED = 1


def vroom_answer(
    request: VroomRequest,
    fleet: Fleet,
    result: Result,
    streets: Streets | None,
    with_geometry: bool,
) -> VroomAnswer:
    """Write a result as VROOM would. `fleet` is the request, as read by VROOM's own rules."""
    writer = _AnswerWriter(request, fleet)
    points = fleet.data.places.points
    routes = with_earliest_pickups(fleet, result.routes or [])

    vroom_routes = []
    for index, (route, path) in enumerate(zip(routes, route_locations(fleet, routes), strict=True)):
        if not route.stops:
            continue
        vroom_route = writer.route(index, route, path)
        if with_geometry and points is not None:
            line = streets[index] if streets else points[path].tolist()
            vroom_route.geometry = encode_polyline(line)
        vroom_routes.append(vroom_route)

    unassigned = []
    for task in unassigned_locations(fleet, result):
        for call in fleet.data.calls_of(task):
            unassigned.append(writer.call_label(call))

    summary = writer.summary(vroom_routes, len(unassigned), result.seconds)
    return VroomAnswer(code=0, summary=summary, unassigned=unassigned, routes=vroom_routes)


class _AnswerWriter:
    """Writes the parts of the answer to one request. K counts the request's load dimensions."""

    def __init__(self, request: VroomRequest, fleet: Fleet) -> None:
        self._data = fleet.data
        self._vehicles = request["vehicles"]
        self._num_dimensions = max(len(vehicle.get("capacity") or ()) for vehicle in self._vehicles)

        # The request's own item for each call, by location.
        shipments = (request.get("shipments") or [])[: self._data.num_orders]
        self._calls: list[RequestCall] = list(request.get("jobs") or [])
        self._calls += [shipment["pickup"] for shipment in shipments]
        self._calls += [shipment["delivery"] for shipment in shipments]

        # With the request's own matrices our units are VROOM's. Else they are minutes and km.
        has_own_matrices = fleet.durations is not None and not fleet.display.on_roads
        self._seconds_per_unit = 1 if has_own_matrices else 60
        self._metres_per_unit = 1 if has_own_matrices else 1000

    def summary(self, routes: list[VroomRoute], num_unassigned: int, seconds: float) -> Summary:
        """Add up the routes of a solve that took `seconds`."""
        summary = Summary(
            routes=len(routes),
            unassigned=num_unassigned,
            violations=[],
            cost=sum(route.cost for route in routes),
            setup=sum(route.setup for route in routes),
            service=sum(route.service for route in routes),
            duration=sum(route.duration for route in routes),
            waiting_time=sum(route.waiting_time for route in routes),
            priority=sum(route.priority for route in routes),
            computing_times=ComputingTimes(loading=0, solving=round(seconds * 1e3), routing=0),
        )
        if self._data.places.has_distances:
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
        data = self._data
        if data.is_stop(call):
            kind = "job"
        elif data.is_pickup(call):
            kind = "pickup"
        else:
            kind = "delivery"
        stated = self._calls[call]
        return StepLabel(
            type=kind,
            id=stated.get("id", data.task_id(data.task_of(call))),
            description=stated.get("description"),
            location=stated.get("location"),
            location_index=stated.get("location_index"),
        )

    def route(self, vehicle: int, route: Route, path: list[int]) -> VroomRoute:
        """Write one vehicle's route. `path` has the location of its start and of each visit."""
        data = self._data
        calls = [
            location
            for location, visit in zip(path[1:], route.stops, strict=True)
            if visit.kind not in ("break", "end")
        ]
        amounts = np.array([self._amounts(call) for call in calls])
        amounts = amounts.reshape(len(calls), 2, self._num_dimensions)
        is_stop = [data.is_stop(call) for call in calls]
        initial_load = amounts[is_stop, _UNLOADED].sum(0)
        steps = list(self._steps(vehicle, route, path, calls, initial_load))
        tasks = [data.task_of(call) for call in calls]

        vroom_route = VroomRoute(
            vehicle=route.vehicle,
            cost=round(route.cost or 0),
            description=self._vehicles[vehicle].get("description"),
            setup=sum(step.setup for step in steps),
            service=sum(step.service for step in steps),
            waiting_time=sum(step.waiting_time for step in steps),
            duration=steps[-1].duration,
            distance=steps[-1].distance,
            priority=round(data.priority[tasks].sum()),
            steps=steps,
            violations=[],
        )
        if self._num_dimensions:
            totals = amounts.sum(0)
            vroom_route.delivery = _round_amounts(totals[_UNLOADED])
            vroom_route.amount = vroom_route.delivery
            vroom_route.pickup = _round_amounts(totals[_LOADED])
        return vroom_route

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

    def _steps(
        self, vehicle: int, route: Route, path: list[int], calls: list[int], load: F64
    ) -> Iterator[Step]:
        """Write a route's steps, given the `load` [K] with which it starts."""
        data = self._data
        stated_vehicle = self._vehicles[vehicle]
        visits, path = _with_start_and_end(route, path)
        labels = self._step_labels(stated_vehicle, visits, path, calls)

        locations = np.array([path[0], *path])  # The start's own leg is empty.
        leg_distances, leg_times = data.places.legs(locations[:-1], locations[1:])
        distances = np.cumsum(leg_distances)
        travel_times = np.cumsum(leg_times) / data.vehicles[vehicle].speed

        for i, (visit, location, label) in enumerate(zip(visits, path, labels, strict=True)):
            step = Step(
                **structs.asdict(label),
                setup=0,
                service=self._seconds((visit.departure or 0) - (visit.start or 0)),
                waiting_time=self._seconds(waiting_time(visit)),
                arrival=self._seconds(visit.arrival),
                duration=self._seconds(travel_times[i]),
                violations=[],
            )
            if visit.kind not in ("break", "end"):
                step.job = step.id
                # Our service time holds VROOM's setup too.
                step.setup = min(step.service, _setup_time(self._calls[location], stated_vehicle))
                step.service -= step.setup
                amounts = self._amounts(location)
                load = load + (amounts[_LOADED] - amounts[_UNLOADED])
            if data.places.has_distances:
                step.distance = round(distances[i] * self._metres_per_unit)
            if self._num_dimensions:
                step.load = _round_amounts(load)
            yield step

    def _step_labels(
        self, vehicle: RequestVehicle, visits: list[Visit], path: list[int], calls: list[int]
    ) -> Iterator[StepLabel]:
        """Name each of the visits, of which the first is the start and the last the end."""
        start = StepLabel(
            type="start", location=vehicle.get("start"), location_index=vehicle.get("start_index")
        )
        end = StepLabel(
            type="end", location=vehicle.get("end"), location_index=vehicle.get("end_index")
        )
        breaks = enumerate(vehicle.get("breaks") or (), 1)

        yield self._with_location(start, calls[0])
        for visit, location in zip(visits[1:], path[1:], strict=True):
            if visit.kind == "end":
                yield self._with_location(end, calls[-1])
            elif visit.kind == "break":
                number, stated = next(breaks)
                id_ = stated.get("id", number)
                yield StepLabel(type="break", id=id_, description=stated.get("description"))
            else:
                yield self.call_label(location)

    def _with_location(self, label: StepLabel, nearest_call: int) -> StepLabel:
        """Put a start or an end that the vehicle does not have at its first or last call."""
        if label.location is not None or label.location_index is not None:
            return label
        call = self._calls[nearest_call]
        return StepLabel(
            type=label.type,
            location=call.get("location"),
            location_index=call.get("location_index"),
        )

    def _seconds(self, time: float) -> int:
        return round(time * self._seconds_per_unit)


def _with_start_and_end(route: Route, path: list[int]) -> tuple[list[Visit], list[int]]:
    """The visits and their locations, with a start and an end, which VROOM always lists."""
    start = Visit(kind="end", arrival=route.departure or 0.0, load=0)  # There is no kind "start".
    last = route.stops[-1]
    if last.kind == "end":
        return [start, *route.stops], path
    end = Visit(kind="end", arrival=last.departure or 0.0, load=0)
    return [start, *route.stops, end], [*path, path[-1]]


def _setup_time(call: RequestCall, vehicle: RequestVehicle) -> int:
    """The seconds of setup that the request states for a call by this type of vehicle."""
    by_type = call.get("setup_per_type") or {}
    return round(by_type.get(vehicle.get("type"), call.get("setup")) or 0)


def _round_amounts(amounts: F64) -> list[int]:
    return [round(amount) for amount in amounts.tolist()]
