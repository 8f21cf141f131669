"""Routes with their times as VROOM has them: all is done as soon as may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.errors import InputError
from runtime.formats.vroom.steps import CALL_TYPES, GivenStep
from runtime.model.fleet import Fleet
from runtime.model.least_violation import SoftActivity, least_violating_starts
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, ProblemData, VehicleData
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.types import TimeWindows


class TimedStep(NamedTuple):
    """A route's start, a call, a break or its end."""

    type: str  # As VROOM names it.
    number: int  # A location, or a break's position among its vehicle's.
    arrival: float
    start: float
    end: float


TimedRoutes = dict[int, list[TimedStep]]  # By vehicle.


def call_type(data: ProblemData, call: int) -> str:
    """What VROOM calls a stop, a pickup or a delivery."""
    if data.is_stop(call):
        return "job"
    return "pickup" if data.is_pickup(call) else "delivery"


def seconds_per_unit(fleet: Fleet) -> int:
    """With the request's own matrices a fleet's times are seconds, and otherwise minutes."""
    return 1 if fleet.display.in_seconds else 60


def time_plan(fleet: Fleet, plan: Plan) -> TimedRoutes:
    """Time the routes of a feasible plan."""
    data = fleet.data
    routes = {}
    evaluator = RouteEvaluator(data, "makespan", shortens_rides=False)
    for index, route in evaluator.evaluate_plan(plan).items():
        vehicle, (departure, activities) = data.vehicles[index], route.timetable
        steps = [TimedStep("start", vehicle.start, departure, departure, departure)]
        num_breaks = 0
        for position, *times in activities:
            if position is None:
                steps.append(TimedStep("break", num_breaks, *times))
                num_breaks += 1
            elif data.is_call(location := route.path[position]):
                steps.append(TimedStep(call_type(data, location), location, *times))
        routes[index] = [*steps, TimedStep("end", vehicle.end, route.end, route.end, route.end)]
    return routes


def time_given_steps(fleet: Fleet, given: Sequence[Sequence[GivenStep]]) -> TimedRoutes:
    """Time the request's own routes so that they miss their windows by the least: plan mode.

    Raises:
        InputError: The times that a route's steps insist on cannot be kept.
    """
    return {index: _time_steps(fleet, index, steps) for index, steps in enumerate(given) if steps}


def _time_steps(fleet: Fleet, index: int, given: Sequence[GivenStep]) -> list[TimedStep]:
    data, vehicle = fleet.data, fleet.data.vehicles[index]
    start = given[0] if given[0].type == "start" else GivenStep("start", 0)
    end = given[-1] if given[-1].type == "end" else GivenStep("end", 0)
    between = [step for step in given if step.type not in ("start", "end")]
    steps = [start._replace(number=vehicle.start), *between, end._replace(number=vehicle.end)]

    wishes = _wishes(data, vehicle, steps, seconds_per_unit(fleet))
    # As everywhere, a break counts as taken before its drive, in windows that open so much earlier.
    widened = list(wishes)
    for position in reversed(range(len(steps))):
        if steps[position].type != "break":
            leg_time = wishes[position].travel
        else:
            windows, (earliest, latest) = wishes[position].windows, wishes[position].bounds
            # What its bounds force it to miss is no matter of choice.
            windows = [(min(opens, latest), max(closes, earliest)) for opens, closes in windows]
            widened[position] = wishes[position]._replace(
                windows=[(opens - leg_time, closes) for opens, closes in windows],
                bounds=(earliest - leg_time, latest),
            )
    starts = least_violating_starts(widened)
    if starts is None:
        raise InputError(
            f"vehicle {data.vehicle_ids[index]!r}: no timetable keeps the service_at, "
            "service_after and service_before of its steps"
        )
    return _drive(steps, wishes, starts)


def _wishes(
    data: ProblemData, vehicle: VehicleData, steps: Sequence[GivenStep], seconds: int
) -> list[SoftActivity]:
    places = data.profiles[vehicle.profile]
    wishes = []
    here = NOWHERE
    for type_, number, earliest, latest in steps:
        travel = service = 0.0
        windows: TimeWindows
        if type_ == "break":
            service, windows = vehicle.breaks[number].service, vehicle.breaks[number].windows
        else:
            if NOWHERE not in (here, number):
                travel = float(places.legs(np.array(here), np.array(number))[1]) / vehicle.speed
            if type_ in CALL_TYPES:
                service, windows = data.work(vehicle, number, here), data.windows[number]
            elif type_ == "start":
                windows = [(vehicle.shift_start, math.inf)]
            else:
                windows = [(0.0, vehicle.shift_end)]
            here = number
        wishes.append(
            SoftActivity(travel, service, windows, (earliest / seconds, latest / seconds))
        )
    return wishes


def _drive(
    steps: Sequence[GivenStep], wishes: Sequence[SoftActivity], starts: Sequence[float]
) -> list[TimedStep]:
    """Give the steps their starts, and each break its true place on the way."""
    timed = []
    clock = starts[0]
    driven = 0.0  # Of the present leg.
    for position, (step, wish, start) in enumerate(zip(steps, wishes, starts, strict=True)):
        if step.type == "break":
            following = next(n for n in range(position, len(steps)) if steps[n].type != "break")
            rests = sum(later.service for later in wishes[position:following])
            start = _best_start(wish, clock, starts[following] - rests)
            drive = min(start - clock, wishes[following].travel - driven)
            driven += drive
        else:
            drive, driven = wish.travel - driven, 0.0
        start = max(start, clock + drive)
        arrival = start if step.type == "end" else clock + drive
        clock = start + wish.service
        timed.append(TimedStep(step.type, step.number, arrival, start, clock))
    return timed


def _best_start(wish: SoftActivity, earliest: float, latest: float) -> float:
    """The first of the starts in a span that miss a break's windows by the least."""
    earliest = max(earliest, wish.bounds[0])
    latest = max(earliest, min(latest, wish.bounds[1]))
    options = []
    for opens, closes in wish.windows:
        start = min(max(earliest, opens), latest)
        options.append((max(opens - start, start - closes, 0.0), start))
    return min(options, default=(0.0, earliest))[1]
