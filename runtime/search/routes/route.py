"""Link and unlink nodes, and bring a route's summaries up to date."""

import math

from runtime.search.indices import unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.state import (
    ANY_TRIP,
    BALANCE,
    COST,
    DELIVERY,
    LATENCY,
    LATER_TRIP,
    PICKUP,
    RELOAD,
    THIS_TRIP,
    UNROUTED,
    Clocks,
    Records,
    Routes,
)
from runtime.search.routes.timing import exact_timing, timing_energy


@inline
def link(nodes: Records, node: int, after: int) -> None:
    """Put a node into a route, behind another."""
    new, before = nodes[node], nodes[after]
    new.previous, new.next, new.route = after, before.next, before.route
    nodes[before.next].previous = node
    before.next = node


@inline
def unlink(nodes: Records, node: int) -> None:
    """Take a node out of its route. It still knows its old neighbours."""
    old = nodes[node]
    nodes[old.previous].next, nodes[old.next].previous = old.next, old.previous
    old.route = UNROUTED


@inline
def _look_back(routes: Routes, vehicle: int) -> int:
    """Sum up each suffix, and list the nodes in `path`, the end first. Gives their number."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    node, count = own.tail, 1
    after = nodes[node]
    routes.path[0], after.route = node, vehicle
    due, rest, end_from, release, to_come = own.closes, 0.0, -math.inf, 0.0, 0
    distance = driving = 0.0
    pace, per_distance, per_time = own.pace, own.per_distance, own.per_time
    while node != own.head:
        node = after.previous
        here = nodes[node]
        routes.path[unsigned(count)], here.route = node, vehicle
        count += 1
        cell = unsigned(here.site * settings.sites + after.site)
        length, time = routes.distance[cell], routes.time[cell]
        distance, driving = distance + length, driving + time
        here.price, here.leg = per_distance * length + per_time * time, time * pace
        if settings.timed:
            if here.kind >= RELOAD:  # A trip begins here, once its goods are released.
                here.opens = (
                    release - here.service if here.kind == RELOAD else max(release, own.opens)
                )
                release = 0.0
            release = max(release, here.release)
            step = here.service + time * pace
            due, rest = min(here.closes, due - step), rest + step
            end_from, to_come = max(end_from, here.opens + rest), to_come + here.counts
            here.due, here.rest, here.end_from = due, rest, end_from
            here.to_come = 0 if own.intricate else to_come
        after = here
    own.distance, own.driving = distance, driving * pace
    return count


@inline
def _look_ahead(routes: Routes, vehicle: int, count: int) -> bool:
    """Sum up the times of each prefix. Says whether every window is kept."""
    own, tolerance = routes.vehicles[vehicle], routes.settings[0].tolerance
    arrival, busy, depart_by, latency, kept = -math.inf, 0.0, math.inf, 0.0, True
    for index in range(count - 1, -1, -1):
        here = routes.nodes[routes.path[unsigned(index)]]
        start = max(arrival, here.opens)
        kept &= start <= here.closes + tolerance
        depart_by, latency = min(depart_by, here.closes - busy), latency + start * here.counts
        here.leave, here.busy, here.depart_by = start + here.service, busy + here.service, depart_by
        arrival, busy = here.leave + here.leg, here.busy + here.leg
    own.end, own.duration, own.latency = arrival, max(busy, arrival - depart_by), latency
    return kept and own.duration <= own.max_duration + tolerance


@inline
def _weigh(routes: Routes, vehicle: int, count: int, kind: int) -> bool:
    """Sum up one kind of load. Says whether it always fits."""
    to_hand_out = rise = orders = 0
    for index in range(1, count):
        node = routes.path[unsigned(index)]
        cargo = routes.cargo[node, unsigned(kind)]
        cargo.to_hand_out, cargo.rise = to_hand_out, rise
        if node >= routes.settings[0].calls:
            to_hand_out = rise = 0
        else:
            to_hand_out, rise = to_hand_out + cargo.demand, max(0, rise + cargo.change)
            if node >= routes.settings[0].stops:
                orders -= cargo.change  # What is left at the start was aboard already.
    hold = routes.holds[vehicle, kind]
    load = peak = highest = 0
    lowest = hold.limit
    for index in range(count - 1, 0, -1):
        node = routes.path[unsigned(index)]
        cargo = routes.cargo[node, unsigned(kind)]
        if node >= routes.settings[0].stops:
            orders += cargo.change
        if node >= routes.settings[0].calls:
            load = peak = orders + cargo.to_hand_out + cargo.demand
            lowest = min(lowest, load)
        else:
            load += cargo.change
            peak = max(peak, load)
        cargo.load, cargo.peak, highest = load, peak, max(highest, load)
    hold.spare = hold.limit - lowest
    return bool(highest <= hold.limit)


@inline
def _review(routes: Routes, vehicle: int, count: int) -> bool:
    """Price the changes from an earlier plan. Says whether each stop is in an allowed trip."""
    own, trip, kept = routes.vehicles[vehicle], THIS_TRIP, True
    for index in range(count - 2, 0, -1):
        here = routes.nodes[routes.path[unsigned(index)]]
        own.changes += routes.settings[0].per_change * (0 <= here.home != vehicle)
        trip = LATER_TRIP if here.kind == RELOAD else trip
        kept &= not own.is_loaded or not ANY_TRIP != here.trip != trip
    return kept


@subroutine
def refresh(routes: Routes, clocks: Clocks, vehicle: int) -> bool:
    """Work a route out from its links. Says whether it keeps the rules of time, length and load."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    count = _look_back(routes, vehicle)
    settings.work += 8 + count * (3 + settings.timed)
    kept = _look_ahead(routes, vehicle, count) if settings.timed else True
    for kind in range(routes.cargo.shape[1]):
        kept &= _weigh(routes, vehicle, count, kind)
    own.calls = count - 2
    if settings.has_reloads or settings.stops < settings.calls:
        carried = reloads = 0
        for index in range(1, count):
            here = nodes[routes.path[unsigned(index)]]
            here.carried, reloads = carried, reloads + (here.kind == RELOAD)
            carried += (here.kind == DELIVERY) - (here.kind == PICKUP)
        own.calls, own.reloads = count - 2 - reloads, reloads
    own.changes = 0.0
    if settings.per_change or own.is_loaded:
        kept &= _review(routes, vehicle, count)
    if count == 2 and not own.under_way:  # A vehicle that is not used goes nowhere.
        nodes[own.head].price, nodes[own.head].leg = -own.fixed, 0.0
        own.distance = own.driving = own.end = own.duration = own.latency = 0.0
        own.timing = own.energy = own.cost = own.effort = 0.0
        return True
    kept &= own.calls <= own.max_calls and own.distance <= own.max_distance + settings.tolerance
    kept &= own.driving <= own.max_travel_time + settings.tolerance
    if kept and own.intricate:
        own.end, own.duration, own.latency = exact_timing(routes, clocks, vehicle)
        kept = own.end < math.inf
    update_cost(routes, vehicle)
    return kept


@inline
def update_cost(routes: Routes, vehicle: int) -> None:
    """Work out the energy and the cost of a route that is used, from its totals."""
    settings, own = routes.settings[0], routes.vehicles[vehicle]
    own.effort = own.distance if settings.has_distances else own.driving
    own.timing = timing_energy(routes, vehicle, own.end, own.duration)
    own.energy = own.fixed + own.per_distance * own.distance + own.per_time * own.driving / own.pace
    own.energy += own.timing + settings.per_latency * own.latency + own.changes
    if settings.objective == COST:
        own.cost = own.energy - settings.per_effort * own.effort - own.changes
    elif settings.objective == BALANCE:
        own.cost = (own.elapsed + own.duration) ** 2
    else:
        own.cost = own.latency if settings.objective == LATENCY else own.end
    own.effort *= 1 + 1e-9 * own.reloads  # Of two equal routes, the one with fewer reloads wins.
