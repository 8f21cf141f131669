"""Time a route with breaks, several windows for a call, limits on rides, or prices on its starts.

A duration segment knows one window for each call, and nothing of the rest. On such routes it only
rules insertions out, and this module has the last word. As `runtime.model.best_timetable` explains,
it carries labels along the route: here a segment for each choice of windows and breaks that may
prove best. The labels of one visit lie side by side in `solution.labels`, behind those of the last.
"""

import math

from runtime.search.indices import signed, unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes import segments
from runtime.search.routes.labels import (
    add_label,
    admit,
    label_at,
    minds_waiting,
    segment_of,
    start_labels,
)
from runtime.search.routes.lateness import start_cost
from runtime.search.routes.loads import is_too_heavy_to_rest
from runtime.search.routes.problem import (
    DELIVERY,
    END,
    MAKESPAN,
    NONE,
    RELOAD,
    Break,
    Problem,
    Vehicle,
    Visit,
)
from runtime.search.routes.segments import DurationSegment, earliest_end, single
from runtime.search.routes.solution import Label, Route, Solution, spend, visit_at
from runtime.search.routes.start_times import limit_ride, settle_starts

SHORT_ROUTE = 12  # Visits. On no more, labels are kept wherever dropping them could cost something.


@subroutine
def time_exactly(
    problem: Problem, solution: Solution, vehicle: Vehicle, route: Route
) -> tuple[DurationSegment, float]:
    """The segment and the start cost of the route's best timetable, or of its least late one."""
    # Then a call may have to start later than it could, and that has a price.
    needs_settling = problem.has_start_costs and (
        problem.has_ride_limits or minds_waiting(problem, vehicle)
    )
    keeps_all = needs_settling and route.size <= SHORT_ROUTE
    start = segments.of_start(vehicle, visit_at(solution, route.first).opens)
    first, end = _label_route(problem, solution, vehicle, route, start, keeps_all)

    best = DurationSegment(0.0, problem.journey_time, start.earliest, start.latest)
    best_cost = 0.0
    best_rank = (math.inf, math.inf)
    for index in range(first, end):
        label = label_at(solution, index)
        whole = DurationSegment(
            label.duration, label.time_warp + label.excess, label.earliest, label.latest
        )
        cost = label.start_cost
        if needs_settling:
            whole, cost = settle_starts(problem, solution, vehicle, index, start.earliest, whole)
        rank = _rank(problem, vehicle, whole, cost)
        if rank < best_rank:
            best, best_cost, best_rank = whole, cost, rank
    return best, best_cost


@inline
def _rank(
    problem: Problem, vehicle: Vehicle, whole: DurationSegment, cost: float
) -> tuple[float, float]:
    """The key by which the best timetable is the least: its excess, and then its objective."""
    excess = whole.time_warp + max(whole.duration - vehicle.max_duration, 0.0)
    if excess <= problem.tolerance:
        excess = 0.0
    if problem.has_start_costs:
        return excess, cost + vehicle.per_duration * whole.duration
    if problem.objective == MAKESPAN:
        return excess, whole.earliest + whole.duration
    return excess, whole.duration


@inline
def _label_route(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    route: Route,
    start: DurationSegment,
    keeps_all: bool,
) -> tuple[int, int]:
    """Carry labels to the route's end. Gives the range of those that get there."""
    first, end = start_labels(solution, start)
    for slot in range(route.first + 1, route.first + route.size):
        # What is best for a ride shows only at its end.
        is_riding = problem.has_ride_limits and visit_at(solution, slot - 1).num_aboard > 0
        end = _take_breaks(problem, solution, vehicle, slot, first, end, keeps_all or is_riding)
        spend(solution, 5 * (end - first))
        is_riding = problem.has_ride_limits and visit_at(solution, slot).num_aboard > 0
        new_end = _drive_on(problem, solution, vehicle, slot, first, end, keeps_all or is_riding)
        first, end = end, new_end
    return first, end


@inline
def _take_breaks(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    slot: int,
    first: int,
    end: int,
    keeps_all: bool,
) -> int:
    """Add the labels that take breaks on the way to a slot. Gives the new end of their range."""
    visit = visit_at(solution, slot)
    travel_time = visit_at(solution, slot - 1).time * vehicle.pace
    num_breaks = vehicle.end_break - vehicle.first_break
    fewest, most = 0, num_breaks
    if num_breaks > 1:
        fewest, most = _breaks_taken(solution, first, end)
    for num_taken in range(fewest, num_breaks):
        if num_taken > most:
            break
        number = vehicle.first_break + num_taken
        break_ = problem.breaks[unsigned(number)]
        for index in range(first, end):
            label = label_at(solution, index)
            if label.num_breaks != num_taken:
                continue
            if _is_better_later(problem, vehicle, label, break_, travel_time, visit):
                continue
            for window in range(break_.first_window, break_.end_window):
                opens, closes = _window(problem, window)
                opens = max(opens, label.rested_at)
                excess = 0.0
                if opens > closes:  # The break before it is not over in time.
                    opens, excess = closes, opens - closes
                if problem.has_break_loads and is_too_heavy_to_rest(
                    problem, solution, number, slot
                ):
                    excess += problem.journey_time
                lead = travel_time if break_.en_route else 0.0  # See `runtime.model.timing`.
                rest = single(break_.service, opens - lead, closes)
                rested = add_label(problem, solution, end, index, NONE, 0.0, rest)
                rested.excess += excess
                rested.num_breaks += 1
                most = max(most, num_taken + 1)
                if break_.en_route:
                    rested.rested_at = opens + break_.service
                end = admit(problem, solution, vehicle, first, end, keeps_all)
    return end


@inline
def _breaks_taken(solution: Solution, first: int, end: int) -> tuple[int, int]:
    """The fewest and the most that the labels of a range have taken."""
    fewest = most = signed(label_at(solution, first).num_breaks)
    for index in range(first, end):
        fewest = min(fewest, label_at(solution, index).num_breaks)
        most = max(most, label_at(solution, index).num_breaks)
    return fewest, most


@inline
def _is_better_later(
    problem: Problem,
    vehicle: Vehicle,
    label: Label,
    break_: Break,
    travel_time: float,
    visit: Visit,
) -> bool:
    """Whether the next visit fits in before a break can begin, in any good timetable."""
    if visit.kind == END and break_.needed_after == -math.inf:
        return False
    break_opens, _ = _window(problem, break_.first_window)
    if problem.has_ride_limits or problem.has_break_loads:  # It may pay to put a pickup off.
        return bool(visit.closes + visit.service < break_opens)
    leave = earliest_end(segment_of(label))
    if minds_waiting(problem, vehicle):
        leave += label.latest - label.earliest
    opens = visit.opens
    if visit.kind < RELOAD:
        opens, _ = _window(problem, problem.first_window[unsigned(visit.location + 1)] - 1)
    return bool(max(leave + travel_time, opens) + visit.service <= break_opens)


@inline
def _drive_on(
    problem: Problem,
    solution: Solution,
    vehicle: Vehicle,
    slot: int,
    first: int,
    end: int,
    keeps_all: bool,
) -> int:
    """Extend a range of labels by the visit in a slot. Gives the end of the new range behind it."""
    visit = visit_at(solution, slot)
    travel_time = visit_at(solution, slot - 1).time * vehicle.pace
    first_window, end_window = 0, 1
    if visit.kind < RELOAD:
        first_window = problem.first_window[unsigned(visit.location)]
        end_window = problem.first_window[unsigned(visit.location + 1)]
    new_end = end
    for index in range(first, end):
        label = label_at(solution, index)
        ready = earliest_end(segment_of(label))
        latest_end = math.inf
        if vehicle.first_break + label.num_breaks < vehicle.end_break:
            upcoming = problem.breaks[unsigned(vehicle.first_break + label.num_breaks)]
            latest_end = upcoming.needed_after
            if ready > upcoming.last_start + problem.tolerance:
                continue  # The label that took the break here is no worse.
            if visit.kind == END and latest_end == -math.inf:
                continue
        for window in range(first_window, end_window):
            here = segments.of_visit(visit)
            if visit.kind < RELOAD:
                opens, closes = _window(problem, window)
                if window + 1 < end_window and ready + travel_time > closes + problem.tolerance:
                    continue  # A later window is less late.
                here = single(visit.service, opens, closes)
            elif visit.kind == END:
                here = single(0.0, visit.opens, min(visit.closes, latest_end))
            excess = 0.0
            if problem.has_ride_limits and visit.kind == DELIVERY:
                here, excess = limit_ride(problem, solution, index, visit, travel_time, here)
            extended = add_label(
                problem, solution, new_end, index, visit.location, travel_time, here
            )
            extended.excess += excess
            if problem.has_start_costs and visit.kind < RELOAD:
                start = earliest_end(segment_of(extended)) - visit.service
                extended.start_cost += start_cost(problem, visit.location, start)
            new_end = admit(problem, solution, vehicle, end, new_end, keeps_all)
            if not keeps_all and not minds_waiting(problem, vehicle):
                break  # A later window would only make it wait.
    return new_end


@inline
def _window(problem: Problem, index: int) -> tuple[float, float]:
    return problem.windows[unsigned(index), 0], problem.windows[unsigned(index), 1]
