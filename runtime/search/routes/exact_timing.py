"""Time a route that has breaks, calls with several windows, or waiting that costs latency.

A duration segment knows one window for each call, and no breaks. On such routes it only rules
insertions out, and this module has the last word. As `runtime.model.timing` explains, it carries
labels along the route: here a segment for each choice of windows and breaks that may prove best.
"""

import math

from runtime.search.jit import inline, subroutine
from runtime.search.routes import segments
from runtime.search.routes.problem import (
    DELIVERY,
    END,
    LATENCY,
    MAKESPAN,
    RELOAD,
    STOP,
    Problem,
    Vehicle,
    Visit,
)
from runtime.search.routes.segments import DurationSegment, earliest_end, merge, single
from runtime.search.routes.solution import MAX_LABELS, Label, Route, Solution, spend, visit_at


@subroutine
def time_exactly(
    problem: Problem, solution: Solution, vehicle: Vehicle, route: Route
) -> tuple[DurationSegment, float]:
    """The segment and the latency of the route's best timetable, or of its least late one."""
    start = segments.of_visit(visit_at(solution, route.first))
    best = start
    best_latency = 0.0
    best_rank = (math.inf, math.inf)
    while start.earliest < math.inf:
        row, count = _label_route(problem, solution, vehicle, route, start)
        next_departure = math.inf
        for index in range(count):
            label = solution.labels[row, index]
            whole = _segment_of(label)
            rank = _rank(problem, vehicle, label)
            if rank >= best_rank:
                continue
            # Leaving later, to keep a cap on the duration, raises the latency.
            departure = earliest_end(whole) - vehicle.max_duration
            is_later = departure > start.earliest + problem.tolerance
            if problem.objective == LATENCY and rank[0] == 0 and is_later:
                next_departure = min(next_departure, departure)
            else:
                best = whole
                best_latency = label.latency
                best_rank = rank
        start = single(0.0, next_departure, start.latest)
    return best, best_latency


@inline
def _rank(problem: Problem, vehicle: Vehicle, label: Label) -> tuple[float, float]:
    """The key by which the best final label is the least: its excess, and then its objective."""
    excess = label.time_warp + max(label.duration - vehicle.max_duration, 0.0)
    if excess <= problem.tolerance:
        excess = 0.0
    if problem.objective == LATENCY:
        return excess, label.latency
    if problem.objective == MAKESPAN:
        return excess, label.earliest + label.duration
    return excess, label.duration


@inline
def _label_route(
    problem: Problem, solution: Solution, vehicle: Vehicle, route: Route, start: DurationSegment
) -> tuple[int, int]:
    """Carry labels to the route's end. Gives their row in `solution.labels`, and their number."""
    row = 0
    count = _keep(problem, solution, vehicle, row, 0, start, 0.0, 0)
    for slot in range(route.first + 1, route.first + route.size):
        travel_time = visit_at(solution, slot - 1).time * vehicle.pace
        count = _take_breaks(
            problem, solution, vehicle, row, count, travel_time, visit_at(solution, slot)
        )
        spend(solution, 5 * count)
        count = _extend(
            problem, solution, vehicle, row, count, travel_time, visit_at(solution, slot)
        )
        row = 1 - row
    return row, count


@inline
def _take_breaks(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    row: int,
    count: int,
    travel_time: float,
    visit: Visit,
) -> int:
    """Add to a row the labels that take breaks before the drive to a visit. Gives their count."""
    for num_taken in range(vehicle.end_break - vehicle.first_break):
        break_ = problem.breaks[vehicle.first_break + num_taken]
        for index in range(count):
            label = solution.labels[row, index]
            if label.num_breaks != num_taken:
                continue
            if (
                _time_done(problem, vehicle, label, travel_time, visit)
                <= problem.windows[break_.first_window, 0]
            ):
                continue  # The visit fits in before the break can begin.
            for window in range(break_.first_window, break_.end_window):
                rest = single(
                    break_.service, problem.windows[window, 0], problem.windows[window, 1]
                )
                rested = merge(_segment_of(label), 0.0, rest)
                count = _keep(
                    problem, solution, vehicle, row, count, rested, label.latency, num_taken + 1
                )
    return count


@inline
def _time_done(
    problem: Problem, vehicle: Vehicle, label: Label, travel_time: float, visit: Visit
) -> float:
    """When the next visit is over at the latest, among the timetables that may prove best."""
    leave = earliest_end(_segment_of(label))
    if _minds_waiting(problem, vehicle):
        leave += label.latest - label.earliest
    opens = visit.opens
    if visit.kind < RELOAD:
        opens = problem.windows[problem.first_window[visit.location + 1] - 1, 0]
    return max(leave + travel_time, opens) + visit.service


@inline
def _minds_waiting(problem: Problem, vehicle: Vehicle) -> bool:
    """Whether a later departure can be better."""
    has_duration_cost = vehicle.per_duration + problem.per_squared_duration > 0
    return has_duration_cost or vehicle.max_duration < math.inf


@inline
def _extend(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    row: int,
    count: int,
    travel_time: float,
    visit: Visit,
) -> int:
    """Drive the labels of a row on to a visit, into the other row. Gives their number there."""
    first_window, end_window = 0, 1
    if visit.kind < RELOAD:
        first_window = problem.first_window[visit.location]
        end_window = problem.first_window[visit.location + 1]
    counts = problem.objective == LATENCY and (visit.kind == STOP or visit.kind == DELIVERY)
    new_count = 0
    for index in range(count):
        label = solution.labels[row, index]
        so_far = _segment_of(label)
        # Past this time the route must be over, unless it takes another break.
        deadline = math.inf
        for skipped in range(vehicle.first_break + label.num_breaks, vehicle.end_break):
            deadline = min(deadline, problem.breaks[skipped].needed_after)
        if earliest_end(so_far) > deadline + problem.tolerance:
            continue  # The label that took the break here is no worse.
        for window in range(first_window, end_window):
            here = segments.of_visit(visit)
            if visit.kind < RELOAD:
                here = single(visit.service, problem.windows[window, 0], problem.windows[window, 1])
            elif visit.kind == END:
                here = single(0.0, visit.opens, min(visit.closes, deadline))
            extended = merge(so_far, travel_time, here)
            latency = label.latency
            if counts:
                latency += earliest_end(extended) - visit.service
            new_count = _keep(
                problem, solution, vehicle, 1 - row, new_count, extended, latency, label.num_breaks
            )
    return new_count


@inline
def _keep(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    row: int,
    count: int,
    segment: DurationSegment,
    latency: float,
    num_breaks: int,
) -> int:
    """Add a label to a row unless one with as many breaks dominates it. Gives the new count."""
    place = count
    for index in range(count):
        other = solution.labels[row, index]
        if other.num_breaks != num_breaks:
            continue
        if _dominates(problem, vehicle, _segment_of(other), other.latency, segment, latency):
            return count
        if _dominates(problem, vehicle, segment, latency, _segment_of(other), other.latency):
            place = index
    if place == MAX_LABELS:
        place -= 1  # Losing a label can only make the route look worse than it is.
    label = solution.labels[row, place]
    label.duration, label.time_warp, label.earliest, label.latest = segment
    label.latency = latency
    label.num_breaks = num_breaks
    return max(count, place + 1)


@inline
def _dominates(
    problem: Problem,
    vehicle: Vehicle,
    segment: DurationSegment,
    latency: float,
    other: DurationSegment,
    other_latency: float,
) -> bool:
    if max(segment.time_warp, other.time_warp) > problem.tolerance:
        return segment.time_warp <= other.time_warp
    if earliest_end(segment) > earliest_end(other) or latency > other_latency:
        return False
    return segment.latest >= other.latest or not _minds_waiting(problem, vehicle)


@inline
def _segment_of(label: Label) -> DurationSegment:
    return DurationSegment(label.duration, label.time_warp, label.earliest, label.latest)
