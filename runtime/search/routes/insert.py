"""The cheapest place for one task.

Each scan takes the best placement so far and gives it back, or a better one. A position passes the
cheapest tests first: the price of the detour, the clock, and only then loads and lengths.
"""

import math
from typing import NamedTuple

from runtime.search.index_set import add, clear
from runtime.search.indices import signed, unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.rng import randrange, uniform
from runtime.search.routes.journal import add_reload
from runtime.search.routes.route import link, unlink
from runtime.search.routes.state import (
    END,
    LATER_TRIP,
    NOW,
    RELOAD,
    START,
    STOP,
    THIS_TRIP,
    UNROUTED,
    Clocks,
    Guide,
    Journal,
    Routes,
)
from runtime.search.routes.timing import exact_timing, timing_energy

TRY_ALL_UP_TO = 12  # Vehicles. In a larger fleet, only those that pass nearby are tried.
LONGEST_RIDE = 40  # Calls between a new order's two ends.
NONE = -1


class Placement(NamedTuple):
    """Where a task could go. Nodes are those of the route as it is."""

    delta_cost: float  # In energy.
    first: int  # The node before its stop or its pickup; NONE if there is no placement.
    second: int  # The node before its delivery: `first` if that follows the pickup at once.
    depot: int  # Where a stop's own new trip is loaded, or where the next one is; else NONE.
    reloads_first: bool


@inline
def put(routes: Routes, guide: Guide, journal: Journal, task: int, where: Placement) -> int:
    """Link a task in, and give the reload that came with it, or NONE."""
    nodes = routes.nodes
    if nodes[task].kind == STOP:
        link(nodes, task, where.first)
        if where.depot != NONE:
            after = where.first if where.reloads_first else task
            return add_reload(routes, guide, journal, where.depot, after)
    else:
        link(nodes, nodes[task].partner, where.second)
        if guide.priority[task] < math.inf:  # Else it is aboard.
            link(nodes, task, where.first)
    return NONE


@subroutine
def _exact_delta_cost(
    routes: Routes, clocks: Clocks, guide: Guide, journal: Journal, task: int, where: Placement
) -> float:
    """The rise in the energy of time on an intricate route; infinite if it breaks a rule."""
    nodes = routes.nodes
    vehicle = nodes[where.first].route
    reload = put(routes, guide, journal, task, where)
    end, duration, latency = exact_timing(routes, clocks, vehicle)
    if reload != NONE:
        unlink(nodes, reload)
        journal.totals[NOW].free += 1
    if nodes[task].route != UNROUTED:
        unlink(nodes, task)
    if nodes[task].kind != STOP:
        unlink(nodes, nodes[task].partner)
    if end == math.inf:
        return math.inf
    own = routes.vehicles[vehicle]
    delay = routes.settings[0].per_latency * (latency - own.latency)
    return float(timing_energy(routes, vehicle, end, duration) - own.timing + delay)


@inline
def _into(routes: Routes, origin: int, target: int) -> int:
    """The cell of a leg, found along the target's row where the matrices are symmetric."""
    settings = routes.settings[0]
    return unsigned(target * settings.into_row + origin * settings.into_step)


@inline
def _out(routes: Routes, origin: int, target: int) -> int:
    return unsigned(origin * routes.settings[0].sites + target)


@inline
def _price(routes: Routes, vehicle: int, cell: int) -> float:
    own = routes.vehicles[vehicle]
    return float(own.per_distance * routes.distance[cell] + own.per_time * routes.time[cell])


@inline
def _rejoin(
    routes: Routes, vehicle: int, node: int, arrival: float, busy: float, depart_by: float
) -> float:
    """The rise in the energy of time if a changed prefix reaches `node` so; infinite if too late.

    The latency of the prefix is the caller's to add.
    """
    settings, own, here = routes.settings[0], routes.vehicles[vehicle], routes.nodes[node]
    if arrival > here.due + settings.tolerance:
        return math.inf
    end = max(here.end_from, arrival + here.rest)
    duration = max(busy + here.rest, end - min(depart_by, here.due - busy))
    if duration > own.max_duration + settings.tolerance:
        return math.inf
    before = routes.nodes[here.previous]
    delay = settings.per_latency * here.to_come * (arrival - before.leave - before.leg)
    return float(timing_energy(routes, vehicle, end, duration) - own.timing + delay)


@inline
def _is_short_enough(routes: Routes, vehicle: int, distance: float, time: float) -> bool:
    """Whether the route may grow by so much distance, and time at speed 1."""
    own, tolerance = routes.vehicles[vehicle], routes.settings[0].tolerance
    return bool(
        own.distance + distance <= own.max_distance + tolerance
        and own.driving + time * own.pace <= own.max_travel_time + tolerance
    )


@inline
def _detour(routes: Routes, after: int, one: int, other: int) -> tuple[float, float]:
    """The distance and time added by calling at two sites in turn behind a node."""
    here = routes.nodes[after]
    onward = routes.nodes[here.next].site
    there, between = _out(routes, here.site, one), _out(routes, one, other)
    back, direct = _out(routes, other, onward), _out(routes, here.site, onward)
    distance, time = routes.distance, routes.time
    own = routes.vehicles[here.route]
    both, used = one != other, own.calls > 0 or own.under_way > 0
    return (
        distance[there] + both * distance[between] + distance[back] - used * distance[direct],
        time[there] + both * time[between] + time[back] - used * time[direct],
    )


@inline
def _stop_fits(routes: Routes, vehicle: int, stop: int, after: int) -> bool:
    for kind in range(routes.cargo.shape[1]):
        new, here = routes.cargo[stop, kind], routes.cargo[after, kind]
        most = max(here.peak, here.load + here.rise + new.change) + new.demand
        if most > routes.holds[vehicle, kind].limit:
            return False
    distance, time = _detour(routes, after, stop, stop)
    return _is_short_enough(routes, vehicle, distance, time)


@inline
def _scan_for_stop(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    stop: int,
    vehicle: int,
    best: Placement,
    blink: float,
) -> Placement:
    """Try a stop in each of a route's trips."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    for kind in range(routes.cargo.shape[1]):
        if routes.cargo[stop, kind].demand > routes.holds[vehicle, kind].spare:
            return best
    new, node, tried = nodes[stop], own.head, 0
    closes, held = new.closes + settings.tolerance, -math.inf
    barred = own.is_loaded > 0 and new.trip == LATER_TRIP
    while node != own.tail:
        after, here = node, nodes[node]
        node, tried = here.next, tried + 1
        if settings.timed:
            if here.kind == RELOAD:
                barred = own.is_loaded > 0 and new.trip == THIS_TRIP
            if here.leave > closes:
                break
            if barred:
                continue
            if here.kind >= RELOAD:  # The stop's release may hold this trip back.
                late = new.release > here.due + here.service + settings.tolerance
                held = math.inf if late and new.release > 0 else new.release - here.busy
        there, onward = _into(routes, here.site, stop), _out(routes, stop, nodes[node].site)
        price = _price(routes, vehicle, there) + _price(routes, vehicle, onward) - here.price
        delta_cost = price
        if delta_cost >= best.delta_cost:
            continue
        if settings.timed:
            travel = routes.time[there] * own.pace
            start = max(max(here.leave, held + here.busy) + travel, new.opens)
            if start > closes:
                continue
            busy, rest = here.busy + travel, new.service + routes.time[onward] * own.pace
            depart_by = min(here.depart_by, new.closes - busy)
            delta_cost += settings.per_latency * start
            delta_cost += _rejoin(routes, vehicle, node, start + rest, busy + rest, depart_by)
        if delta_cost < best.delta_cost and _stop_fits(routes, vehicle, stop, after):
            where = Placement(delta_cost, signed(after), NONE, NONE, False)
            best = _offer(routes, clocks, guide, journal, stop, where, price, best, blink)
    settings.work += tried
    return best


@inline
def _offer(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    task: int,
    where: Placement,
    price: float,
    best: Placement,
    blink: float,
) -> Placement:
    """The better of two placements. `price` is the part of the new one's rise that is certain."""
    routes.settings[0].work += 4
    # Overlooking one now and then keeps the greedy choice from always being the same.
    if uniform(journal.random) < blink:
        return best
    if routes.vehicles[routes.nodes[where.first].route].intricate:
        delta_cost = price + _exact_delta_cost(routes, clocks, guide, journal, task, where)
        if delta_cost >= best.delta_cost:
            return best
        return Placement(delta_cost, where.first, where.second, where.depot, where.reloads_first)
    return where


@inline
def _trip_fits(routes: Routes, vehicle: int, stop: int, boundary: int) -> bool:
    """Whether a trip for one stop fits beside the orders that are aboard at a start or reload."""
    for kind in range(routes.cargo.shape[1]):
        new, here = routes.cargo[stop, kind], routes.cargo[boundary, kind]
        most = here.load - here.to_hand_out + new.demand + max(0, new.change)
        if most > routes.holds[vehicle, kind].limit:
            return False
    return True


@inline
def _scan_for_trip(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    stop: int,
    vehicle: int,
    best: Placement,
    blink: float,
) -> Placement:
    """Try a trip of its own for a stop: before the first trip, or after any."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    new, boundary = nodes[stop], own.head
    if own.is_loaded and new.trip == THIS_TRIP:
        return best
    while True:
        first = nodes[boundary].kind == START
        after = boundary if first else nodes[boundary].previous
        here, following = nodes[after], nodes[nodes[after].next]
        possible = not (first and (following.kind == END or own.under_way)) and _trip_fits(
            routes, vehicle, stop, boundary
        )
        for index in range(own.first_depot, own.last_depot if possible else 0):
            depot = signed(guide.depots[index])
            one, other = (signed(stop), depot) if first else (depot, signed(stop))
            there, between = _out(routes, here.site, one), _out(routes, one, other)
            onward = _out(routes, other, following.site)
            price = _price(routes, vehicle, there) + _price(routes, vehicle, between)
            delta_cost = price = price + _price(routes, vehicle, onward) - here.price
            settings.work += 5
            if settings.timed and delta_cost < best.delta_cost:
                out, back = routes.time[there] * own.pace, routes.time[between] * own.pace
                if first:  # The old first trip's release moves to the reload.
                    busy, reached = out, max(own.opens, new.release) + out
                    rest, held = new.service + back + guide.service[depot], here.leave
                else:
                    busy = here.busy + out + guide.service[depot] + back
                    reached = max(here.leave + out + guide.service[depot], new.release) + back
                    rest, held = new.service, -math.inf
                start, last = max(reached, new.opens), routes.time[onward] * own.pace
                if start > new.closes + settings.tolerance:
                    continue
                arrival, depart_by = (
                    max(start + rest, held) + last,
                    min(here.depart_by, new.closes - busy),
                )
                delta_cost += settings.per_latency * start
                delta_cost += _rejoin(
                    routes, vehicle, here.next, arrival, busy + rest + last, depart_by
                )
            if delta_cost < best.delta_cost:
                distance, time = _detour(routes, after, one, other)
                if _is_short_enough(routes, vehicle, distance, time):
                    where = Placement(delta_cost, signed(after), NONE, depot, not first)
                    best = _offer(routes, clocks, guide, journal, stop, where, price, best, blink)
        if boundary == own.tail:
            return best
        boundary = nodes[boundary].next
        while nodes[boundary].kind < RELOAD:
            boundary = nodes[boundary].next


@inline
def _has_room(routes: Routes, vehicle: int, delivery: int, node: int) -> bool:
    """Whether an order can be aboard on leaving a node."""
    for kind in range(routes.cargo.shape[1]):
        size = -routes.cargo[delivery, unsigned(kind)].change
        if routes.cargo[node, unsigned(kind)].load + size > routes.holds[vehicle, kind].limit:
            return False
    return True


@inline
def _order_is_short_enough(
    routes: Routes, vehicle: int, order: int, first: int, second: int
) -> bool:
    delivery = routes.nodes[order].partner
    distance, time = _detour(routes, first, order, delivery if first == second else order)
    if first != second:
        more, longer = _detour(routes, second, delivery, delivery)
        distance, time = distance + more, time + longer
    return _is_short_enough(routes, vehicle, distance, time)


@inline
def _scan_for_order(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    order: int,
    vehicle: int,
    best: Placement,
    blink: float,
) -> Placement:
    """Try the pickup behind each node, and from there drive on to try the delivery."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    pickup, tolerance, per_latency = nodes[order], settings.tolerance, settings.per_latency
    site, delivery, node, tried = pickup.partner, nodes[pickup.partner], own.head, 0
    ride = _out(routes, order, site)
    quickest = pickup.service + routes.time[ride] * own.pace
    while node != own.tail:
        first, here = node, nodes[node]
        node, tried = here.next, tried + 1
        there, onward = _into(routes, here.site, order), _out(routes, order, nodes[node].site)
        leave = busy = depart_by = delay = soonest = 0.0
        if settings.timed:
            if here.leave > pickup.closes + tolerance:
                break
            if per_latency and per_latency * (here.leave + quickest) >= best.delta_cost:
                break
            travel = routes.time[there] * own.pace
            start, busy = max(here.leave + travel, pickup.opens), here.busy + travel
            soonest = per_latency * (start + quickest)
            if start > pickup.closes + tolerance:
                continue
            depart_by = min(here.depart_by, pickup.closes - busy)
            leave, busy = start + pickup.service, busy + pickup.service
            arrival = leave + routes.time[onward] * own.pace
            if node != own.tail and arrival > nodes[node].due + tolerance:
                continue
            delay = per_latency * (arrival - here.leave - here.leg)
        approach = _price(routes, vehicle, there) - here.price
        detour = approach + _price(routes, vehicle, onward)
        # By the triangle inequality, no place for the delivery makes up for this much.
        if node != own.tail and detour + soonest + delay * nodes[node].to_come >= best.delta_cost:
            continue
        second, last, price, cell, latency = first, here, approach, ride, 0.0
        for _ in range(LONGEST_RIDE):
            if not _has_room(routes, vehicle, site, second):
                break
            following, tried = nodes[last.next], tried + 2
            back = _out(routes, site, following.site)
            delta_cost = total = (
                price + _price(routes, vehicle, cell) + _price(routes, vehicle, back)
            )
            if settings.timed and delta_cost < best.delta_cost:
                travel = routes.time[cell] * own.pace
                start = max(leave + travel, delivery.opens)
                rest = delivery.service + routes.time[back] * own.pace
                by = min(depart_by, delivery.closes - busy - travel)
                delta_cost += latency + per_latency * start
                delta_cost += _rejoin(
                    routes, vehicle, last.next, start + rest, busy + travel + rest, by
                )
                if start > delivery.closes + tolerance:
                    delta_cost = math.inf
            if delta_cost < best.delta_cost and _order_is_short_enough(
                routes, vehicle, order, first, second
            ):
                where = Placement(delta_cost, signed(first), signed(second), NONE, False)
                best = _offer(routes, clocks, guide, journal, order, where, total, best, blink)
            if following.kind == END:
                break
            if settings.timed:
                travel = routes.time[onward] * own.pace if second == first else last.leg
                start = max(leave + travel, following.opens)
                depart_by = min(depart_by, following.closes - busy - travel)
                leave, busy = start + following.service, busy + travel + following.service
                if start > following.due + tolerance or leave > delivery.closes + tolerance:
                    break
                if not own.intricate:
                    latency += delay * following.counts
            second, last = last.next, following
            price, cell = detour - last.price, _into(routes, last.site, site)
    settings.work += tried
    return best


@inline
def _scan_for_delivery(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    order: int,
    vehicle: int,
    best: Placement,
    blink: float,
) -> Placement:
    """Try an order that is aboard."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    site, node = nodes[order].partner, own.head
    new = nodes[site]
    while node != own.tail:
        after, here = node, nodes[node]
        node = here.next
        there, onward = _out(routes, here.site, site), _out(routes, site, nodes[node].site)
        price = _price(routes, vehicle, there) + _price(routes, vehicle, onward) - here.price
        distance, time = _detour(routes, after, site, site)
        if not _has_room(routes, vehicle, site, after):
            break
        delta_cost = price
        if settings.timed:
            travel = routes.time[there] * own.pace
            start, busy = max(here.leave + travel, new.opens), here.busy + travel
            rest, by = (
                new.service + routes.time[onward] * own.pace,
                min(here.depart_by, new.closes - busy),
            )
            delta_cost += settings.per_latency * start + _rejoin(
                routes, vehicle, node, start + rest, busy + rest, by
            )
            delta_cost = delta_cost if start <= new.closes + settings.tolerance else math.inf
        settings.work += 3
        if delta_cost < best.delta_cost and _is_short_enough(routes, vehicle, distance, time):
            where = Placement(delta_cost, signed(after), signed(after), NONE, False)
            best = _offer(routes, clocks, guide, journal, order, where, price, best, blink)
    return best


@inline
def _list_candidates(routes: Routes, guide: Guide, journal: Journal, task: int) -> None:
    """The routes that were just changed, pass nearby, or could start nearby; and one more."""
    nodes, candidates = routes.nodes, journal.candidates
    settings = routes.settings[0]
    for rank in range(settings.near_tried):
        route = nodes[guide.near[unsigned(task), unsigned(rank)]].route
        if route != UNROUTED:
            add(candidates, route)
    for rank in range(settings.alike_tried):
        route = nodes[guide.alike[unsigned(task), unsigned(rank)]].route
        if route != UNROUTED:
            add(candidates, route)
    for index in range(journal.touched.size[0]):
        add(candidates, journal.touched.members[index])
    for rank in range(settings.kinds_tried):
        kind = guide.near_kinds[task, rank]
        idle = journal.idle[kind]
        add(candidates, guide.members[guide.first_member[kind]] if idle < 0 else unsigned(idle))
    if nodes[task].home != UNROUTED:
        add(candidates, nodes[task].home)
    add(candidates, randrange(journal.random, len(routes.vehicles)))
    settings.work += 10 + settings.near_tried + settings.alike_tried


@inline
def _dearer(where: Placement, by: float) -> Placement:
    return Placement(
        where.delta_cost + by, where.first, where.second, where.depot, where.reloads_first
    )


@subroutine
def cheapest(
    routes: Routes,
    clocks: Clocks,
    guide: Guide,
    journal: Journal,
    task: int,
    most: float,
    blink: float,
    nearby: bool,
) -> Placement:
    """The placement of least rise, if that is under `most`.

    With `nearby`, the other routes are tried only if the task fits none that is near, at any rise.
    """
    best, vehicles = Placement(most, NONE, NONE, NONE, False), len(routes.vehicles)
    if nearby and vehicles > TRY_ALL_UP_TO and guide.priority[task] < math.inf:
        _list_candidates(routes, guide, journal, task)
    listed, new = journal.candidates.size[0], routes.nodes[task]
    calls = 1 if new.kind == STOP or guide.priority[task] == math.inf else 2
    for index in range(listed + vehicles):
        if index == listed and listed and best.delta_cost < math.inf:
            break
        vehicle = unsigned(journal.candidates.members[index] if index < listed else index - listed)
        own = routes.vehicles[vehicle]
        routes.settings[0].work += 2
        if not guide.allowed[new.needs, vehicle] or own.calls + calls > own.max_calls:
            continue
        if index >= listed and journal.candidates.contains[vehicle]:
            continue
        if own.calls == 0 and journal.idle[own.kind] != vehicle != new.home:
            continue  # One empty vehicle stands for all of its kind.
        change = routes.settings[0].per_change * (0 <= new.home != vehicle)
        best = _dearer(best, -change)
        if new.kind == STOP:
            best = _scan_for_stop(routes, clocks, guide, journal, task, vehicle, best, blink)
            if own.first_depot < own.last_depot and journal.totals[NOW].free:
                best = _scan_for_trip(routes, clocks, guide, journal, task, vehicle, best, blink)
        elif calls == 2:
            best = _scan_for_order(routes, clocks, guide, journal, task, vehicle, best, blink)
        else:
            best = _scan_for_delivery(routes, clocks, guide, journal, task, vehicle, best, blink)
        best = _dearer(best, change)
    clear(journal.candidates)
    return best
