"""The rules that a request's own routes break, as VROOM's plan mode lists them."""

import math
from collections.abc import Iterable, Iterator, Sequence

from runtime.formats.vroom.steps import CALL_TYPES
from runtime.model.fleet import Fleet
from runtime.model.problem_data import ProblemData
from runtime.model.types import TimeWindows
from runtime.output.vroom.timed_routes import TimedStep, seconds_per_unit
from runtime.output.vroom.types import Step, Violation, VroomRoute


def add_violations(fleet: Fleet, index: int, timed: Sequence[TimedStep], route: VroomRoute) -> None:
    """Note on a written route, and on each of its steps, what vehicle `index` breaks there."""
    data, vehicle = fleet.data, fleet.data.vehicles[index]
    out_of_order = _out_of_order(data, timed)
    num_calls = 0
    for step, written in zip(timed, route.steps, strict=True):
        causes = list(_limits_passed(fleet, index, step, written))
        if step.type in CALL_TYPES:
            num_calls += 1
            if num_calls > vehicle.max_tasks:
                causes.append("max_tasks")
            if not data.eligible_vehicles(data.task_of(step.number))[index]:
                causes.append("skills")
            if step.number in out_of_order:
                causes.append("precedence")
        missed = _missed_window(step.start, _windows(data, index, step), seconds_per_unit(fleet))
        written.violations = [*missed, *(Violation(cause=cause) for cause in causes)]

    found = [violation for step in route.steps for violation in step.violations]
    if sum(step.type == "break" for step in timed) < len(vehicle.breaks):
        found.append(Violation(cause="missing_break"))
    route.violations = summed(found)


def summed(violations: Iterable[Violation]) -> list[Violation]:
    """One violation for each cause, with the sum of the durations."""
    durations: dict[str, int | None] = {}
    for violation in violations:
        if violation.duration is None:
            durations[violation.cause] = None
        else:
            durations[violation.cause] = (durations.get(violation.cause) or 0) + violation.duration
    return [Violation(cause=cause, duration=duration) for cause, duration in durations.items()]


def _limits_passed(fleet: Fleet, index: int, step: TimedStep, written: Step) -> Iterator[str]:
    vehicle, load = fleet.data.vehicles[index], written.load or []
    metres_per_unit = 1 if fleet.display.in_seconds else 1000
    if _is_above(load, fleet.data.capacity[index].tolist()):
        yield "load"
    if written.duration > vehicle.max_travel_time * seconds_per_unit(fleet) + 1e-6:
        yield "max_travel_time"
    if (written.distance or 0) > vehicle.max_distance * metres_per_unit + 1e-6:
        yield "max_distance"
    if step.type == "break" and _is_above(load, vehicle.breaks[step.number].max_load):
        yield "max_load"


def _is_above(load: Sequence[float], limit: Sequence[float]) -> bool:
    return any(amount > most for amount, most in zip(load, limit, strict=False))


def _out_of_order(data: ProblemData, timed: Sequence[TimedStep]) -> set[int]:
    """Both calls of each order that a route does not pick up and then deliver."""
    position = {step.number: n for n, step in enumerate(timed) if step.type in CALL_TYPES}
    calls: set[int] = set()
    for task in map(data.task_of, position):
        if position.get(task, math.inf) > position.get(data.last_call_of(task), -math.inf):
            calls.update(data.calls_of(task))
    return calls


def _windows(data: ProblemData, index: int, step: TimedStep) -> TimeWindows:
    vehicle = data.vehicles[index]
    if step.type == "start":
        return [(vehicle.shift_start, math.inf)]
    if step.type == "end":
        return [(0.0, vehicle.shift_end)]
    if step.type == "break":
        return vehicle.breaks[step.number].windows
    return data.windows[step.number]


def _missed_window(start: float, windows: TimeWindows, seconds: int) -> list[Violation]:
    """How early or late a start is for the nearest of its windows, if it is in none."""
    if not windows:
        return []
    opens, closes = min(windows, key=lambda window: max(window[0] - start, start - window[1]))
    in_seconds = math.floor(start * seconds + 1e-6)
    if in_seconds < round(opens * seconds):
        return [Violation(cause="lead_time", duration=round(opens * seconds) - in_seconds)]
    if closes < math.inf and in_seconds > round(closes * seconds):
        return [Violation(cause="delay", duration=in_seconds - round(closes * seconds))]
    return []
