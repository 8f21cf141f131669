"""Keep the plan's totals, and undo or keep what an iteration did."""

from runtime.search.index_set import add, clear
from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.routes.route import link, refresh
from runtime.search.routes.state import (
    BEFORE,
    BEST,
    MAKESPAN,
    NOW,
    PICKUP,
    UNROUTED,
    Clocks,
    Guide,
    Journal,
    Routes,
)

ROUNDING = 1e-11  # Totals whose ratio is this close to 1 are equal.


@inline
def touch(routes: Routes, journal: Journal, vehicle: int) -> None:
    """Note a route before its first change in this iteration."""
    if journal.touched.contains[vehicle]:
        return
    add(journal.touched, vehicle)
    now, own = journal.totals[NOW], routes.vehicles[vehicle]
    node, saved = own.head, now.saved
    while node != own.tail:
        node = routes.nodes[node].next
        journal.saved[saved] = node
        saved += 1
    now.saved = saved


@inline
def note_idle(routes: Routes, guide: Guide, journal: Journal, vehicle: int) -> None:
    """Keep `idle` true after a change to a route."""
    kind = routes.vehicles[vehicle].kind
    if routes.vehicles[vehicle].calls == 0:
        journal.idle[kind] = vehicle
    elif journal.idle[kind] == vehicle:
        journal.idle[kind] = -1
        for index in range(guide.first_member[kind], guide.first_member[kind + 1]):
            if routes.vehicles[guide.members[index]].calls == 0:
                journal.idle[kind] = guide.members[index]
                break


@inline
def update(routes: Routes, clocks: Clocks, guide: Guide, journal: Journal, vehicle: int) -> bool:
    """`refresh` a route, and the totals with it."""
    now, own = journal.totals[NOW], routes.vehicles[vehicle]
    energy, cost, effort = own.energy, own.cost + own.changes, own.effort
    kept = refresh(routes, clocks, vehicle)
    now.energy += own.energy - energy
    now.cost += own.cost + own.changes - cost
    now.effort += own.effort - effort
    note_idle(routes, guide, journal, vehicle)
    return kept


@inline
def recount(routes: Routes, journal: Journal) -> None:
    """Sum the totals afresh, so that rounding cannot pile up."""
    energy = cost = changes = effort = 0.0
    latest = routes.settings[0].objective == MAKESPAN
    for vehicle in range(len(routes.vehicles)):
        own = routes.vehicles[vehicle]
        energy, changes, effort = energy + own.energy, changes + own.changes, effort + own.effort
        cost = max(cost, own.cost) if latest else cost + own.cost
    now = journal.totals[NOW]
    now.energy, now.cost, now.changes, now.effort = energy, cost + changes, changes, effort
    routes.settings[0].work += len(routes.vehicles) // 2


@inline
def is_routed(routes: Routes, task: int) -> bool:
    """Whether a task is in a route. An order that is aboard has only its delivery there."""
    node = routes.nodes[task]
    return bool((routes.nodes[node.partner] if node.kind == PICKUP else node).route != UNROUTED)


@inline
def add_reload(routes: Routes, guide: Guide, journal: Journal, depot: int, after: int) -> int:
    """Link a reload behind a node, and give it. One must be free."""
    now = journal.totals[NOW]
    now.free -= 1
    node = journal.free[now.free]
    routes.nodes[node].site, routes.nodes[node].service = depot, guide.service[depot]
    link(routes.nodes, node, after)
    return signed(node)


@inline
def compare_served(journal: Journal, other: int) -> int:
    """Negative if the present plan leaves out less than the `other` totals, positive if more."""
    now, then = journal.totals[NOW], journal.totals[other]
    if abs(now.lost - then.lost) > 1e-9 * min(now.lost, then.lost) + 1e-9:
        return -1 if now.lost < then.lost else 1
    return int(now.left_out - then.left_out)


@inline
def is_best(routes: Routes, journal: Journal) -> bool:
    """Whether the present plan is better than the best: by what it serves, cost, then effort."""
    now, best, served = journal.totals[NOW], journal.totals[BEST], compare_served(journal, BEST)
    if served > 0:
        return False
    tie = ROUNDING * best.cost
    if served == 0 and routes.settings[0].objective == MAKESPAN:
        for index in range(journal.touched.size[0]):
            if routes.vehicles[journal.touched.members[index]].end > best.cost + tie:
                return False
    elif served == 0 and now.cost > best.cost + tie:
        return False
    recount(routes, journal)
    shorter = now.cost <= best.cost + tie and now.effort < best.effort * (1 - ROUNDING)
    return bool(served < 0 or now.cost < best.cost - tie or shorter)


@inline
def keep(routes: Routes, journal: Journal, as_best: bool) -> None:
    """End an iteration with its changes."""
    now = journal.totals[NOW]
    for index in range(journal.touched.size[0]):
        add(journal.changed, journal.touched.members[index])
    for index in range(now.freed):
        journal.free[now.free] = journal.freed[index]
        now.free += 1
    now.saved = now.freed = 0
    if not now.energy * 2 >= journal.totals[BEFORE].energy:
        recount(routes, journal)  # A closed road has gone, and with it the digits of the rest.
    journal.totals[BEFORE] = journal.totals[NOW]
    if as_best:
        journal.totals[BEST] = journal.totals[NOW]
        for index in range(journal.changed.size[0]):
            own = routes.vehicles[journal.changed.members[index]]
            node = own.head
            while node != own.tail:
                here = routes.nodes[node]
                journal.best[node, 0], journal.best[node, 1] = here.next, here.site
                node = here.next
        clear(journal.changed)


@inline
def undo(routes: Routes, clocks: Clocks, guide: Guide, journal: Journal) -> None:
    """End an iteration with the plan that it began with."""
    nodes, position = routes.nodes, 0
    for index in range(journal.removed.size[0]):  # Some were in no route before.
        task = nodes[journal.removed.members[index]]
        task.route = nodes[task.partner].route = UNROUTED
    for index in range(journal.touched.size[0]):
        vehicle = journal.touched.members[index]
        node = routes.vehicles[vehicle].head
        while node != routes.vehicles[vehicle].tail:
            following = journal.saved[position]
            nodes[node].next, nodes[following].previous = following, node
            node, position = following, position + 1
        refresh(routes, clocks, vehicle)
    for index in range(journal.touched.size[0]):
        note_idle(routes, guide, journal, journal.touched.members[index])
    journal.totals[NOW] = journal.totals[BEFORE]
