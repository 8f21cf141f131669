"""The iteration: change the plan, put back what was taken out, and keep or undo the result."""

import math

from runtime.search.acceptance import draw_slack
from runtime.search.index_set import add, clear
from runtime.search.indices import sort_by_key
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.rng import randrange, uniform
from runtime.search.routes.insert import NONE, cheapest, put
from runtime.search.routes.journal import (
    compare_served,
    is_best,
    keep,
    recount,
    touch,
    undo,
    update,
)
from runtime.search.routes.relink import exchange_tails, reverse_stretch
from runtime.search.routes.route import update_cost
from runtime.search.routes.ruin import rearrange_reloads, ruin
from runtime.search.routes.state import (
    BEFORE,
    BEST,
    MAKESPAN,
    NOW,
    Clocks,
    Guide,
    Journal,
    Routes,
)
from runtime.search.routes.tidy import next_shortcut

BLINK_RATE = 0.01
NEW_ROUTE_RATE = 0.02  # Greedy insertion hardly ever opens a route while others have room.


@inline
def _sort_removed(routes: Routes, guide: Guide, journal: Journal) -> None:
    """By one of the guide's rules or at random; where there are priorities, mostly by those."""
    removed, random = journal.removed, journal.random
    rule = randrange(random, len(guide.keys) * 3 // 2)
    ranked = routes.settings[0].ranked and uniform(random) < 0.6
    for index in range(removed.size[0]):
        task = removed.members[index]
        key = guide.keys[rule, task] if rule < len(guide.keys) else uniform(random)
        journal.keys[index] = key * 1e-6 - guide.priority[task] if ranked else key
    sort_by_key(removed.members, journal.keys, removed.size[0])


@inline
def _aim_at(routes: Routes, journal: Journal, target: float) -> None:
    """Fine all time past a new target."""
    routes.settings[0].target = target
    for vehicle in range(len(routes.vehicles)):
        if routes.vehicles[vehicle].calls or routes.vehicles[vehicle].under_way:
            update_cost(routes, vehicle)
    recount(routes, journal)


@inline
def _recreate(
    routes: Routes, clocks: Clocks, guide: Guide, journal: Journal, threshold: float, building: bool
) -> bool:
    """Insert the removed tasks. Gives up, with False, once the plan cannot be accepted."""
    settings, now, random = routes.settings[0], journal.totals[NOW], journal.random
    blink = 0.0 if building else BLINK_RATE
    if not building and uniform(random) < settings.shake_rate:
        blink, threshold = 0.5 * uniform(random), math.inf
    # Where a removal has raised the energy, as across a closed road, an insertion can lower it.
    bounded = now.energy <= min(threshold, journal.totals[BEFORE].energy) and not building
    for index in range(journal.removed.size[0]):
        threshold -= guide.least_delta_cost[
            journal.removed.members[index]
        ]  # Set aside until its turn.
    for index in range(journal.removed.size[0]):
        task, most, nearby = journal.removed.members[index], math.inf, not building
        threshold += guide.least_delta_cost[task]
        if index == 0 and nearby and uniform(random) < NEW_ROUTE_RATE:
            kind = guide.near_kinds[task, randrange(random, guide.near_kinds.shape[1])]
            if journal.idle[kind] >= 0:
                add(journal.candidates, journal.idle[kind])
                nearby = False
        elif bounded and compare_served(journal, BEFORE) == 0:
            most = threshold - now.energy
        where = cheapest(routes, clocks, guide, journal, task, most, blink, nearby)
        if where.first == NONE:
            now.left_out, now.lost = now.left_out + 1, now.lost + guide.priority[task]
            if now.lost == math.inf or (not building and compare_served(journal, BEFORE) > 0):
                return False
            continue
        vehicle = routes.nodes[where.first].route
        touch(routes, journal, vehicle)
        put(routes, guide, journal, task, where)
        if not update(routes, clocks, guide, journal, vehicle):
            return False  # By rounding alone.
        if building and settings.objective == MAKESPAN:
            _aim_at(routes, journal, max(settings.target, routes.vehicles[vehicle].end))
    return True


@inline
def _disturb(routes: Routes, clocks: Clocks, guide: Guide, journal: Journal, slack: float) -> bool:
    """Relink or ruin. Says whether anything changed, and every route still keeps its rules."""
    settings, draw = routes.settings[0], uniform(journal.random)
    if settings.tidy_at:
        next_shortcut(routes, journal)
    elif draw < settings.exchange_rate:
        exchange_tails(routes, guide, journal, slack)
    elif draw < settings.exchange_rate + settings.reverse_rate:
        reverse_stretch(routes, guide, journal, slack)
    else:
        ruin(routes, guide, journal)
        _sort_removed(routes, guide, journal)
    kept = journal.touched.size[0] + journal.removed.size[0] > 0
    for index in range(journal.touched.size[0]):
        vehicle = journal.touched.members[index]
        if routes.vehicles[vehicle].first_depot < routes.vehicles[vehicle].last_depot:
            rearrange_reloads(routes, guide, journal, vehicle, not settings.tidy_at)
        kept = kept and update(routes, clocks, guide, journal, vehicle)
    return bool(kept)


@kernel
def iterate(
    whole: tuple[Routes, Clocks, Guide, Journal], work: int, temperature: float, building: bool
) -> bool:
    """Anneal for some work. If `building`, only take in the links and insert the removed tasks.

    Gives False if building failed, which rounding alone can cause.
    """
    routes, clocks = by_reference(whole[0]), by_reference(whole[1])
    guide, journal = by_reference(whole[2]), by_reference(whole[3])
    settings, now = routes.settings[0], journal.totals[NOW]
    for vehicle in range(len(routes.vehicles) if building else 0):
        update(routes, clocks, guide, journal, vehicle)
        add(journal.changed, vehicle)
    _aim_at(routes, journal, settings.target)
    journal.totals[BEFORE] = journal.totals[NOW]
    settings.work, valid = 0, True
    while settings.work < work and settings.tidy_vehicle < len(routes.vehicles):
        settings.work += 12
        slack = draw_slack(journal.random, temperature)
        threshold = now.energy + slack
        valid = building or _disturb(routes, clocks, guide, journal, slack)
        valid = valid and _recreate(routes, clocks, guide, journal, threshold, building)
        record = valid and (building or is_best(routes, journal))
        accepted = valid and (now.energy <= threshold or compare_served(journal, BEFORE) < 0)
        if record or (accepted and not settings.tidy_at):
            if building:
                recount(routes, journal)
            keep(routes, journal, record)
            if record and settings.objective == MAKESPAN:
                best = journal.totals[BEST]
                _aim_at(routes, journal, best.cost - best.changes - settings.gap)
                journal.totals[BEFORE] = journal.totals[NOW]
        else:
            undo(routes, clocks, guide, journal)
        clear(journal.touched)
        clear(journal.removed)
    return valid
