"""Moves that change only a few links: two routes swap their tails, or a stretch is reversed.

Ruin and recreate can hardly make either on a long route. Each looks at the new links first, and
does nothing if they are plainly too dear or too late.
"""

import math

from runtime.search.indices import signed, unsigned
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.routes.journal import touch
from runtime.search.routes.state import (
    COST,
    DELIVERY,
    LATENCY,
    PICKUP,
    RELOAD,
    UNROUTED,
    Guide,
    Journal,
    Routes,
)

NEAREST = 12  # Neighbours that a new link may go to.
TRUST = 0.9  # Share of exchanges between unlike vehicles that are judged by their new links first.


@inline
def _join(routes: Routes, node: int, following: int) -> None:
    routes.nodes[node].next, routes.nodes[following].previous = following, node


@inline
def _link_price(routes: Routes, node: int, following: int) -> float:
    here = routes.nodes[node]
    own = routes.vehicles[here.route]
    cell = unsigned(here.site * routes.settings[0].sites + routes.nodes[following].site)
    return float(own.per_distance * routes.distance[cell] + own.per_time * routes.time[cell])


@inline
def _link_delta_cost(routes: Routes, node: int, following: int) -> float:
    """The rise in the price and the latency if a node goes on to another's; infinite if late."""
    settings, here, there = routes.settings[0], routes.nodes[node], routes.nodes[following]
    own = routes.vehicles[here.route]
    if there.kind > RELOAD:  # Each vehicle keeps its own end.
        return _link_price(routes, node, own.tail) * (node != own.head) - float(here.price)
    delta_cost = _link_price(routes, node, following) - here.price
    if settings.timed:
        arrival = (
            here.leave + routes.time[unsigned(here.site * settings.sites + there.site)] * own.pace
        )
        if arrival > there.due + settings.tolerance:
            return math.inf
        before = routes.nodes[there.previous]
        delta_cost += settings.per_latency * there.to_come * (arrival - before.leave - before.leg)
    return float(delta_cost)


@inline
def _any_cut(routes: Routes, journal: Journal, vehicle: int) -> int:
    """A random node of the route after which no order is aboard."""
    own = routes.vehicles[vehicle]
    node, count = own.head, 0
    while node != own.tail:
        routes.path[count] = node
        count += routes.nodes[node].carried == 0
        node = routes.nodes[node].next
    routes.settings[0].work += own.calls
    return signed(routes.path[randrange(journal.random, count)])


@inline
def _may_take(routes: Routes, guide: Guide, vehicle: int, cut: int) -> bool:
    """Whether a vehicle may make the calls and reloads that follow a node of another route."""
    own, here = routes.vehicles[vehicle], routes.nodes[routes.nodes[cut].next]
    while here.kind <= RELOAD:
        allowed = here.kind < RELOAD and guide.allowed[here.needs, vehicle]
        for index in range(own.first_depot, own.last_depot if here.kind == RELOAD else 0):
            allowed |= guide.depots[index] == here.site
        if not allowed:
            return False
        here = routes.nodes[here.next]
    return True


@inline
def _graft(routes: Routes, cut: int, first: int, last: int, tail: int) -> None:
    """Let the nodes from `first` to `last` follow the cut. `first` is an end if there are none."""
    if routes.nodes[first].kind > RELOAD:
        _join(routes, cut, tail)
    else:
        _join(routes, cut, first)
        _join(routes, last, tail)


@inline
def exchange_tails(routes: Routes, guide: Guide, journal: Journal, slack: float) -> None:
    """Let two vehicles swap all that they do after points at which no order is aboard."""
    settings, nodes, random = routes.settings[0], routes.nodes, journal.random
    cut = randrange(random, settings.calls)
    one = signed(nodes[cut].route)
    neighbour = guide.near[cut, randrange(random, min(NEAREST, guide.near.shape[1]))]
    other, other_cut = signed(nodes[neighbour].route), signed(nodes[neighbour].previous)
    by_start = uniform(random) < (0.5 if nodes[cut].partner != cut else 0.1)
    if by_start:
        task = nodes[cut].partner if nodes[cut].kind == DELIVERY else cut
        kind = guide.near_kinds[task, randrange(random, guide.near_kinds.shape[1])]
        first, count = guide.first_member[kind], guide.first_member[kind + 1]
        other = signed(guide.members[first + randrange(random, count - first)])
    if one == other or min(one, other) == UNROUTED:
        return
    if by_start or nodes[cut].carried or nodes[other_cut].carried:
        cut, other_cut = _any_cut(routes, journal, one), _any_cut(routes, journal, other)
    own, theirs = routes.vehicles[one], routes.vehicles[other]
    first, other_first = nodes[cut].next, nodes[other_cut].next
    # For like vehicles the new links tell all, or nearly; for others they are a fair guess.
    if own.kind == theirs.kind or uniform(random) < TRUST:
        delta_cost = _link_delta_cost(routes, cut, other_first) + _link_delta_cost(
            routes, other_cut, first
        )
        by_links = settings.objective == LATENCY or (
            settings.objective == COST and own.fixed + own.per_duration == 0
        )
        if delta_cost == math.inf or (by_links and delta_cost > slack):
            return
    if own.kind != theirs.kind and not (
        _may_take(routes, guide, one, other_cut) and _may_take(routes, guide, other, cut)
    ):
        return
    touch(routes, journal, one)
    touch(routes, journal, other)
    last, other_last = nodes[own.tail].previous, nodes[theirs.tail].previous
    _graft(routes, cut, other_first, other_last, own.tail)
    _graft(routes, other_cut, first, last, theirs.tail)


@inline
def reverse_stretch(routes: Routes, guide: Guide, journal: Journal, slack: float) -> None:
    """Link a call to a neighbour further on in its route, and drive what lay between backwards."""
    settings, nodes, random = routes.settings[0], routes.nodes, journal.random
    before = randrange(random, settings.calls)
    last = signed(guide.near[before, randrange(random, min(NEAREST, guide.near.shape[1]))])
    vehicle = nodes[before].route
    if vehicle == UNROUTED or vehicle != nodes[last].route or before == last:
        return
    if uniform(random) < 0.5:  # The new link between the two may be the stretch's second, too.
        before, last = signed(nodes[before].previous), signed(nodes[last].previous)
    first, after = signed(nodes[before].next), signed(nodes[last].next)
    delta_cost = _link_price(routes, before, last) + _link_price(routes, first, after)
    if first == last or delta_cost - nodes[before].price - nodes[last].price > slack:
        return
    node, picked_up = first, False
    while node != after:
        here = nodes[node]
        if here.kind > RELOAD or (here.kind == DELIVERY and picked_up):
            return  # The neighbour came first, or an order might be delivered before its pickup.
        picked_up |= here.kind == PICKUP
        node = signed(here.next)
        settings.work += 1
    touch(routes, journal, vehicle)
    node, following = first, after
    while node != after:
        onward = signed(nodes[node].next)
        _join(routes, node, following)
        node, following = onward, node
    _join(routes, before, last)
