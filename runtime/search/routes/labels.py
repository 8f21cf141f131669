"""Make the labels of `exact_timing.py`, and keep those that no other dominates."""

import math

from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.routes.problem import NONE, Problem, Vehicle
from runtime.search.routes.segments import DurationSegment, earliest_end, merge
from runtime.search.routes.solution import MAX_LABELS, Label, Solution


@inline
def label_at(solution: Solution, index: int) -> Label:
    """The label at an index."""
    label: Label = solution.labels[unsigned(index)]
    return label


@inline
def segment_of(label: Label) -> DurationSegment:
    """The route so far."""
    return DurationSegment(label.duration, label.time_warp, label.earliest, label.latest)


@inline
def minds_waiting(problem: Problem, vehicle: Vehicle) -> bool:
    """Whether a later departure can be better."""
    has_duration_cost = vehicle.per_duration + problem.per_squared_duration > 0
    return has_duration_cost or vehicle.max_duration < math.inf


@inline
def start_labels(solution: Solution, start: DurationSegment) -> tuple[int, int]:
    """Make the one label of a route's start. Gives its range."""
    label = label_at(solution, 0)
    label.duration, label.time_warp, label.earliest, label.latest = start
    label.excess = label.start_cost = label.busy_before = label.busy = 0.0
    label.rested_at = -math.inf
    label.num_breaks = 0
    label.previous = label.location = NONE
    return 0, 1


@inline
def add_label(
    problem: Problem,
    solution: Solution,
    index: int,
    previous: int,
    location: int,
    travel_time: float,
    activity: DurationSegment,
) -> Label:
    """Write at an index the label that extends another by a drive and an activity."""
    before = label_at(solution, previous)
    label = label_at(solution, index)
    segment = merge(segment_of(before), travel_time, activity)
    label.duration, label.time_warp, label.earliest, label.latest = segment
    label.excess = before.excess
    label.start_cost = before.start_cost
    label.rested_at = -math.inf
    label.num_breaks = before.num_breaks
    if problem.has_ride_limits or problem.has_start_costs:
        label.previous = previous
        label.location = location
        label.busy_before = before.busy + travel_time
        label.busy = label.busy_before + activity.duration
        label.least_offset = earliest_end(segment) - label.busy
        label.most_offset = activity.latest - label.busy_before
    return label


@inline
def admit(
    problem: Problem, solution: Solution, vehicle: Vehicle, first: int, end: int, keeps_all: bool
) -> int:
    """Take the label at `end` into the range before it, unless one dominates it. Gives the new end.

    With `keeps_all`, only a label that is late can be dominated.
    """
    new = label_at(solution, end)
    if keeps_all and new.time_warp + new.excess <= problem.tolerance and end - first < MAX_LABELS:
        return end + 1
    place = end
    for index in range(first, end):
        other = label_at(solution, index)
        if other.num_breaks != new.num_breaks:
            continue
        if _dominates(problem, vehicle, other, new):
            return end
        if _dominates(problem, vehicle, new, other):
            place = index
    if place < end:
        solution.labels[place] = new
        return end
    # Losing a label can only make the route look worse than it is.
    return end + 1 if end - first < 2 * MAX_LABELS else end


@inline
def _dominates(problem: Problem, vehicle: Vehicle, label: Label, other: Label) -> bool:
    excess = label.time_warp + label.excess
    other_excess = other.time_warp + other.excess
    if max(excess, other_excess) > problem.tolerance:
        return excess <= other_excess
    if earliest_end(segment_of(label)) > earliest_end(segment_of(other)):
        return False
    if label.start_cost > other.start_cost or label.rested_at > other.rested_at:
        return False
    return label.latest >= other.latest or not minds_waiting(problem, vehicle)
