"""The loads along a route, and what more load would cost in penalties."""

from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.routes.problem import DELIVERY, PICKUP, Problem
from runtime.search.routes.solution import Load, Route, Solution, visit_at


@inline
def load_at(solution: Solution, slot: int, dimension: int) -> Load:
    """One dimension of the load in a slot."""
    load: Load = solution.loads[unsigned(slot), unsigned(dimension)]
    return load


@inline
def measure_loads(problem: Problem, solution: Solution, vehicle: int, route: Route) -> None:
    """Fill in the loads. The excess is summed over the trips and the dimensions."""
    route.excess_load = 0.0
    for dimension in range(problem.capacity.shape[1]):
        of_orders = _aboard_at_start(problem, solution, route, dimension)
        collected = problem.collected[vehicle, dimension]
        first = route.first
        while first < route.first + route.size - 1:
            end = route.first + visit_at(solution, first).trip_end
            start = load_at(solution, first, dimension)
            start.on_leaving = of_orders + collected
            start.on_leaving += _demand_of_trip(problem, solution, first, end, dimension)
            start.peak_before = start.peak_after = start.on_leaving
            if problem.has_load_profile:
                of_orders += _measure_profile(problem, solution, first, end, dimension)
            excess = max(start.peak_after - problem.capacity[vehicle, dimension], 0)
            route.excess_load += excess * problem.load_unit[dimension]
            collected = 0
            first = end


@inline
def _aboard_at_start(problem: Problem, solution: Solution, route: Route, dimension: int) -> int:
    """The load of the orders that a route delivers and does not pick up."""
    load = 0
    if visit_at(solution, route.first).num_aboard:
        for slot in range(route.first + 1, route.first + route.size - 1):
            visit = visit_at(solution, slot)
            if PICKUP <= visit.kind <= DELIVERY:
                load -= problem.collect[visit.location, dimension]
    return load


@inline
def _demand_of_trip(
    problem: Problem, solution: Solution, first: int, end: int, dimension: int
) -> int:
    demand = 0
    for slot in range(first + 1, end):
        demand += problem.demand[unsigned(visit_at(solution, slot).location), unsigned(dimension)]
    return demand


@inline
def _measure_profile(
    problem: Problem, solution: Solution, first: int, end: int, dimension: int
) -> int:
    """Follow the load through one trip. Gives what the trip adds to the load of orders."""
    load = peak = load_at(solution, first, dimension).on_leaving
    of_orders = 0
    for slot in range(first + 1, end):
        call = unsigned(visit_at(solution, slot).location)
        collect = problem.collect[call, unsigned(dimension)]
        load += collect - problem.demand[call, unsigned(dimension)]
        if call >= problem.num_stops:
            of_orders += collect
        peak = max(peak, load)
        here = load_at(solution, slot, dimension)
        here.on_leaving = load
        here.peak_before = peak
    peak = 0
    for slot in range(end - 1, first - 1, -1):
        here = load_at(solution, slot, dimension)
        peak = max(peak, here.on_leaving)
        here.peak_after = peak
    return of_orders


@inline
def is_too_heavy_to_rest(problem: Problem, solution: Solution, break_: int, slot: int) -> bool:
    """Whether more is aboard on the way to a slot than a break allows."""
    for dimension in range(problem.capacity.shape[1]):
        if (
            load_at(solution, slot - 1, dimension).on_leaving
            > problem.break_loads[break_, dimension]
        ):
            return True
    return False


@inline
def _added_excess(
    problem: Problem, vehicle: int, dimension: int, old_peak: int, new_peak: int
) -> float:
    allowed = max(old_peak, problem.capacity[unsigned(vehicle), unsigned(dimension)])
    return float(max(new_peak - allowed, 0) * problem.load_unit[unsigned(dimension)])


@inline
def excess_of_loading(
    problem: Problem, solution: Solution, vehicle: int, trip_slot: int, stop: int
) -> float:
    """The least excess that a stop adds to a trip. Without a load profile, it is all of it."""
    excess = 0.0
    for dimension in range(problem.capacity.shape[1]):
        start = load_at(solution, trip_slot, dimension)
        loaded = start.on_leaving + problem.demand[unsigned(stop), unsigned(dimension)]
        excess += _added_excess(problem, vehicle, dimension, start.peak_after, loaded)
    return excess


@inline
def excess_of_stop(
    problem: Problem, solution: Solution, vehicle: int, slot: int, stop: int
) -> float:
    """The excess that a stop adds behind a slot, on a route with a load profile."""
    excess = 0.0
    for dimension in range(problem.capacity.shape[1]):
        here = load_at(solution, slot, dimension)
        before = here.peak_before + problem.demand[stop, dimension]
        after = here.peak_after + problem.collect[stop, dimension]
        old_peak = max(here.peak_before, here.peak_after)
        excess += _added_excess(problem, vehicle, dimension, old_peak, max(before, after))
    return excess


@inline
def excess_of_order(
    problem: Problem, solution: Solution, vehicle: int, slot: int, order: int
) -> float:
    """The excess that an order adds to a trip by being aboard on leaving a slot."""
    excess = 0.0
    for dimension in range(problem.capacity.shape[1]):
        here = load_at(solution, slot, dimension)
        load = here.on_leaving + problem.collect[unsigned(order), unsigned(dimension)]
        old_peak = max(here.peak_before, here.peak_after)
        excess += _added_excess(problem, vehicle, dimension, old_peak, load)
    return excess


@inline
def has_room_all_the_way(problem: Problem, solution: Solution, vehicle: int, order: int) -> bool:
    """Whether a route is one trip, which could have an order aboard from its start to its end."""
    route = solution.routes[unsigned(vehicle)]
    for dimension in range(problem.capacity.shape[1]):
        load = load_at(solution, route.first, dimension).peak_after
        load += problem.collect[unsigned(order), unsigned(dimension)]
        if load > problem.capacity[unsigned(vehicle), unsigned(dimension)]:
            return False
    return bool(route.num_reloads == 0)


@inline
def excess_of_own_trip(problem: Problem, vehicle: int, stop: int) -> float:
    """The excess of a trip for one stop, if nothing else is aboard."""
    excess = 0.0
    for dimension in range(problem.capacity.shape[1]):
        size = max(problem.demand[stop, dimension], problem.collect[stop, dimension])
        excess += _added_excess(problem, vehicle, dimension, 0, size)
    return excess


@inline
def excess_on(problem: Problem, solution: Solution, vehicle: int, trip_slot: int) -> float:
    """The excess that a trip would have on some vehicle."""
    excess = 0.0
    for dimension in range(problem.capacity.shape[1]):
        peak = load_at(solution, trip_slot, dimension).peak_after
        excess += _added_excess(problem, vehicle, dimension, 0, peak)
    return excess
