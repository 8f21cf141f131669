"""Limits on rides, and the best departure where starts have a price.

Both go back along a label's chain. `runtime.model.start_times` has the idea, and says what an
activity's *offset* is.
"""

import math

from runtime.search.jit import subroutine
from runtime.search.routes.labels import label_at
from runtime.search.routes.lateness import start_cost
from runtime.search.routes.problem import Problem, Vehicle, Visit
from runtime.search.routes.segments import DurationSegment, single
from runtime.search.routes.solution import Solution, spend, task_of


@subroutine
def limit_ride(
    problem: Problem,
    solution: Solution,
    previous: int,
    delivery: Visit,
    travel_time: float,
    window: DurationSegment,
) -> tuple[DurationSegment, float]:
    """Close a delivery's window when its ride must be over. Also gives what is beyond help."""
    max_ride = problem.calls[delivery.location].max_ride
    if max_ride == math.inf:
        return window, 0.0
    busy_before = label_at(solution, previous).busy + travel_time
    pickup = task_of(problem, delivery.location)
    latest_offset = math.inf
    index = previous
    while index > 0:
        label = label_at(solution, index)
        latest_offset = min(latest_offset, label.most_offset)
        spend(solution, 1)
        if label.location == pickup:
            room = max_ride - (busy_before - label.busy)  # For waiting.
            deadline = latest_offset + max(room, 0.0) + busy_before
            closes = min(window.latest, max(deadline, window.earliest))
            excess = max(-room, 0.0) + max(window.earliest - deadline, 0.0)
            return single(window.duration, window.earliest, closes), excess
        index = label.previous
    return window, 0.0


@subroutine
def settle_starts(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    last: int,
    earliest_departure: float,
    whole: DurationSegment,
) -> tuple[DurationSegment, float]:
    """The segment and the start cost of a final label, at its cheapest times."""
    _settle_offsets(problem, solution, last)
    # Leaving sooner than `whole.earliest` adds waiting, and may save lateness.
    spare_duration = max(vehicle.max_duration - whole.duration, 0.0)
    departure = min(max(earliest_departure, whole.earliest - spare_duration), whole.earliest)
    while True:
        cost, slope, next_kink = _cost_of_leaving_at(problem, solution, last, departure)
        if slope >= vehicle.per_duration or departure >= whole.earliest:
            duration = whole.duration + (whole.earliest - departure)
            return DurationSegment(duration, whole.time_warp, departure, whole.latest), cost
        departure = min(next_kink, whole.earliest)


@subroutine
def _settle_offsets(problem: Problem, solution: Solution, last: int) -> None:
    """Give each label of a chain its least offset that keeps the limits on rides."""
    index = last
    while index > 0:
        label = label_at(solution, index)
        label.offset = label.least_offset
        index = label.previous
    index = last if problem.has_ride_limits else 0
    while index > 0:
        label = label_at(solution, index)
        if problem.num_tasks <= label.location < problem.num_calls:
            _put_pickup_off(problem, solution, index)
        index = label.previous


@subroutine
def _put_pickup_off(problem: Problem, solution: Solution, index: int) -> None:
    """Raise the offsets from an order's pickup on, as far as its delivery at an index needs."""
    delivery = label_at(solution, index)
    max_ride = problem.calls[delivery.location].max_ride
    if max_ride == math.inf:
        return
    pickup = delivery.previous
    while pickup > 0 and label_at(solution, pickup).location != task_of(problem, delivery.location):
        pickup = label_at(solution, pickup).previous
    if pickup == 0:
        return
    room = max_ride - (delivery.busy_before - label_at(solution, pickup).busy)
    needed = delivery.offset - max(room, 0.0)
    while index != pickup:
        index = label_at(solution, index).previous
        label = label_at(solution, index)
        label.offset = max(label.offset, needed)
        spend(solution, 1)


@subroutine
def _cost_of_leaving_at(
    problem: Problem, solution: Solution, last: int, departure: float
) -> tuple[float, float, float]:
    """A chain's start cost, what leaving later adds for each unit, and from when it adds more."""
    cost = slope = 0.0
    next_kink = math.inf
    index = last
    while index > 0:
        label = label_at(solution, index)
        spend(solution, 1)
        if 0 <= label.location < problem.num_calls:
            call = problem.calls[label.location]
            start = max(label.offset, departure) + label.busy_before
            cost += start_cost(problem, label.location, start)
            kink = max(label.offset, call.due - label.busy_before)
            if kink <= departure:
                slope += call.late_cost
            else:
                next_kink = min(next_kink, kink)
        index = label.previous
    return cost, slope, next_kink
