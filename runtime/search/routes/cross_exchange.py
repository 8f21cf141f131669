"""Let two routes exchange a stretch each. The operators between routes are cases of this."""

from typing import NamedTuple

from runtime.search.jit import inline, subroutine
from runtime.search.routes.edit import append_slots, rebuild
from runtime.search.routes.solution import Solution, visit_at


class Stretch(NamedTuple):
    """The positions of a route from `first` up to `end`. It may be empty."""

    vehicle: int
    first: int
    end: int


@inline
def stretch(vehicle: int, first: int, end: int) -> Stretch:
    """Make a `Stretch` from integers of any width."""
    return Stretch(vehicle, first, end)


@inline
def tail_of(solution: Solution, vehicle: int, position: int) -> Stretch:
    """All that a route does behind a position, but for its end."""
    return stretch(vehicle, position + 1, solution.routes[vehicle].size - 1)


@inline
def is_free_standing(solution: Solution, part: Stretch) -> bool:
    """Whether no order is aboard at either end of a stretch, so that it can change hands."""
    base = solution.routes[part.vehicle].first
    at_start = visit_at(solution, base + part.first - 1).num_aboard
    return at_start == 0 and visit_at(solution, base + part.end - 1).num_aboard == 0


@subroutine
def cross_exchange(solution: Solution, one: Stretch, other: Stretch) -> None:
    """Swap two stretches that do not overlap. In one route, `one` must come first."""
    route = solution.routes[one.vehicle]
    other_route = solution.routes[other.vehicle]
    base, size = route.first, route.size
    other_base, other_size = other_route.first, other_route.size

    rebuild(solution, one.vehicle, size + other.end - other.first)
    append_slots(solution, route, base, base + one.first)
    append_slots(solution, route, other_base + other.first, other_base + other.end)
    if one.vehicle == other.vehicle:
        append_slots(solution, route, base + one.end, base + other.first)
    else:
        append_slots(solution, route, base + one.end, base + size)
        rebuild(solution, other.vehicle, other_size + one.end - one.first)
        append_slots(solution, other_route, other_base, other_base + other.first)
    append_slots(solution, other_route, base + one.first, base + one.end)
    append_slots(solution, other_route, other_base + other.end, other_base + other_size)
