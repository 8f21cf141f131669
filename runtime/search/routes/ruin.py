"""Take tasks out: strings of calls from routes that pass near one another.

This is the ruin of Christiaens and Vanden Berghe's SISR (2020), for orders and trips too.
"""

import math

from runtime.search.index_set import add
from runtime.search.indices import signed
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.routes.journal import add_reload, is_routed, touch
from runtime.search.routes.route import unlink
from runtime.search.routes.state import (
    DELIVERY,
    END,
    NOW,
    RELOAD,
    START,
    UNROUTED,
    Guide,
    Journal,
    Routes,
)

SPLIT_RATE = 0.5  # Of strings that spare some calls in their middle.
LONG_ROUTE = 30  # Calls. Such a route may lose several strings.
MOST_RETRIED = 4  # Tasks that were left out, in one iteration.
RETRY_RATE = 0.25  # Of ruins that are centred on such a task.
RELOAD_RATE = 0.12  # Of ruined routes in which a reload is added, dropped or moved.
EMPTY_TRIP_RATE = 0.1  # A trip without calls can still pay: it unloads, or awaits a release nearer.


@inline
def _task_at(routes: Routes, node: int) -> int:
    here = routes.nodes[node]
    return signed(here.partner if here.kind == DELIVERY else node)


@inline
def _take_out(routes: Routes, journal: Journal, node: int) -> None:
    """Remove a call, and the other end of its order."""
    nodes = routes.nodes
    add(journal.removed, _task_at(routes, node))
    for each in (signed(node), signed(nodes[node].partner)):
        if nodes[each].route != UNROUTED:
            unlink(nodes, each)


@inline
def _take_string(routes: Routes, journal: Journal, node: int, length: int, spared: int) -> None:
    """Remove `length` calls of one trip around a node, on both sides of `spared` others."""
    nodes, random, count = routes.nodes, journal.random, 1
    touch(routes, journal, nodes[node].route)
    first = last = signed(node)
    before = randrange(random, length + spared)
    while count < length + spared:
        can_go_back = nodes[nodes[first].previous].kind < RELOAD
        can_go_on = nodes[nodes[last].next].kind < RELOAD
        if can_go_back and (count <= before or not can_go_on):
            first = signed(nodes[first].previous)
        elif can_go_on:
            last = signed(nodes[last].next)
        else:
            break
        count += 1
    for index in range(count):
        routes.path[index], first = first, signed(nodes[first].next)
    spared, gap = max(0, count - length), 1 + randrange(random, max(1, length - 1))
    for index in range(count):
        if not gap <= index < gap + spared:
            _take_out(routes, journal, routes.path[index])


@inline
def _retry(guide: Guide, journal: Journal, task: int) -> None:
    """Give a task that was left out another chance."""
    now = journal.totals[NOW]
    add(journal.removed, task)
    now.left_out -= 1
    now.lost = now.lost - guide.priority[task] if now.left_out else 0.0


@inline
def _choose_seed(routes: Routes, journal: Journal) -> int:
    """A call; more often than not by chance, that of a task that was left out."""
    settings = routes.settings[0]
    if not (journal.totals[NOW].left_out and uniform(journal.random) < RETRY_RATE):
        return randrange(journal.random, settings.calls)
    task = randrange(journal.random, settings.tasks)
    while is_routed(routes, task):
        task = (task + 1) % settings.tasks
        settings.work += task & 1
    return task


@inline
def ruin(routes: Routes, guide: Guide, journal: Journal) -> None:
    """Fill `journal.removed`. The routes' summaries are then out of date."""
    settings, nodes, random = routes.settings[0], routes.nodes, journal.random
    seed, longest, retried = _choose_seed(routes, journal), settings.longest_string, 0
    strings = 1 + int(uniform(random) * (4 * settings.mean_removed / (1 + longest) - 1))
    # A fixed cost is saved only once a route's last call goes.
    clears = uniform(random) < settings.clear_rate
    others = guide.near[seed]
    if uniform(random) < settings.alike_rate:
        others = guide.alike[_task_at(routes, seed)]
    for rank in range(-1, len(others)):
        node = seed if rank < 0 else signed(others[rank])
        route, task = nodes[node].route, _task_at(routes, node)
        settings.work += 1
        if route == UNROUTED:
            fresh = not (journal.removed.contains[task] or is_routed(routes, task))
            if fresh and retried < MOST_RETRIED:
                _retry(guide, journal, task)
                retried += 1
            continue
        own = routes.vehicles[route]
        if journal.touched.contains[route] and not (
            (own.reloads or own.calls > LONG_ROUTE) and uniform(random) < 0.3
        ):
            continue
        size = math.ceil(own.calls / (own.reloads + 1))
        length, spared = 1 + int(uniform(random) * min(size, longest)), 0
        if clears and size <= LONG_ROUTE:
            length, clears = LONG_ROUTE, False
        elif 1 < length < size and uniform(random) < SPLIT_RATE:
            spared = 1 + randrange(random, min(size - length, LONG_ROUTE))
        _take_string(routes, journal, node, length, spared)
        strings -= 1
        if strings == 0:
            break


@inline
def _drop_reload(routes: Routes, journal: Journal, node: int) -> None:
    now = journal.totals[NOW]
    unlink(routes.nodes, node)
    journal.freed[now.freed] = node
    now.freed += 1


@inline
def rearrange_reloads(
    routes: Routes, guide: Guide, journal: Journal, vehicle: int, boldly: bool
) -> None:
    """Drop the reloads of empty trips and, if `boldly`, now and then split or join trips."""
    own, nodes, random = routes.vehicles[vehicle], routes.nodes, journal.random
    node, calls = nodes[own.head].next, 0
    while node != own.tail:
        if nodes[node].kind < RELOAD:
            routes.path[calls] = node
            calls += 1
        node = nodes[node].next
    node, keeps = (
        nodes[own.head].next,
        calls > 0 and (not boldly or uniform(random) < EMPTY_TRIP_RATE),
    )
    while node != own.tail:
        here = nodes[node]
        before, after = nodes[here.previous], nodes[here.next]
        idle = here.kind == RELOAD and (before.kind >= RELOAD or after.kind == END)
        fetches = before.kind == START and own.is_loaded and after.kind < RELOAD
        if idle and not fetches and not (keeps and before.site != here.site != after.site):
            _drop_reload(routes, journal, node)
        node = here.next
    if not calls or not boldly or uniform(random) >= RELOAD_RATE:
        return
    chosen, action = routes.path[randrange(random, calls)], randrange(random, 3)
    if action > 0:  # Join its trip to the one before or after.
        node, back = chosen, uniform(random) < 0.5
        while nodes[node].kind < RELOAD:
            node = nodes[node].previous if back else nodes[node].next
        if nodes[node].kind == RELOAD:
            _drop_reload(routes, journal, node)
    if action < 2 and journal.totals[NOW].free:  # Begin a trip with it.
        depot = guide.depots[own.first_depot + randrange(random, own.last_depot - own.first_depot)]
        before = nodes[nodes[chosen].previous]
        if before.kind < RELOAD or (before.kind == START and before.site != depot):
            add_reload(routes, guide, journal, depot, nodes[chosen].previous)
