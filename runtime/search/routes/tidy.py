"""The last step: try every 2-opt and every moved call that makes a route shorter.

Each is proposed in turn to the usual iteration, which keeps it only if it is a new best plan. A
route is gone through again until nothing is kept.
"""

import math

from runtime.search.indices import signed, unsigned
from runtime.search.jit import inline, subroutine
from runtime.search.routes.journal import touch
from runtime.search.routes.route import link, unlink
from runtime.search.routes.state import RELOAD, Journal, Routes

SHORTER = 1e-9  # Of the route's length.


@inline
def _way(routes: Routes, origin: int, target: int) -> float:
    """Between two positions of `path`."""
    here, there = routes.nodes[routes.path[origin]], routes.nodes[routes.path[target]]
    return float(routes.distance[unsigned(here.site * routes.settings[0].sites + there.site)])


@subroutine
def _must_precede(routes: Routes, early: int, late: int) -> bool:
    """Whether two positions cannot change their order: by their windows, or as one order's ends."""
    one, other = routes.nodes[routes.path[early]], routes.nodes[routes.path[late]]
    if max(one.kind, other.kind) >= RELOAD:
        return False
    tolerance = routes.settings[0].tolerance
    return bool(one.partner == routes.path[late] or other.opens > one.closes + tolerance)


@inline
def _reversal(routes: Routes, count: int, at: int, least: float) -> int:
    """The end of the next stretch from `at` on that is shorter backwards, or 0."""
    settings, turning = routes.settings[0], -_way(routes, at - 1, at)
    ordered = settings.timed or settings.stops < settings.calls
    for last in range(at + 1, count - 1):
        turning += _way(routes, last, last - 1) - _way(routes, last - 1, last)
        delta_cost = (
            _way(routes, at - 1, last) + _way(routes, at, last + 1) - _way(routes, last, last + 1)
        )
        if last > settings.tidy_tried and turning + delta_cost < -least:
            for late in range(at + 1, last + 1 if ordered else 0):
                for early in range(at, late):
                    if _must_precede(routes, early, late):
                        return 0
            return last
    return 0


@inline
def _relocation(routes: Routes, count: int, at: int, least: float) -> int:
    """The next position behind which the call at `at` makes the route shorter, or -1."""
    gain = _way(routes, at - 1, at) + _way(routes, at, at + 1) - _way(routes, at - 1, at + 1)
    first = at - 1
    while first > 0 and not _must_precede(routes, first, at):
        first -= 1
    for behind in range(first, count - 1):
        if behind > at and _must_precede(routes, at, behind):
            break
        if count + behind <= routes.settings[0].tidy_tried:
            continue
        delta_cost = _way(routes, behind, at) + _way(routes, at, behind + 1)
        if (
            not at - 1 <= behind <= at
            and delta_cost - _way(routes, behind, behind + 1) < gain - least
        ):
            return behind
    return -1


@inline
def next_shortcut(routes: Routes, journal: Journal) -> None:
    """Make the next shortcut at the present position, or else move on to the next position.

    `tidy_tried` is the last end of a stretch tried there or, past the route's length, the last
    place for the call.
    """
    settings, nodes, path = routes.settings[0], routes.nodes, routes.path
    vehicle, at = settings.tidy_vehicle, settings.tidy_at
    own = routes.vehicles[vehicle]
    path[0], count = own.head, 1
    while path[count - 1] != own.tail:
        path[count], count = nodes[path[count - 1]].next, count + 1
    settings.work += 4 * count
    if at >= count - 1:
        settings.tidy_vehicle += not own.effort < settings.tidy_from < math.inf
        settings.tidy_at, settings.tidy_tried, settings.tidy_from = 1, 0, math.inf
        return
    if settings.tidy_from == math.inf:
        settings.tidy_from = own.effort
    least = SHORTER * own.distance
    last = _reversal(routes, count, at, least) if settings.tidy_tried < count else 0
    if last:
        settings.tidy_tried = last
        touch(routes, journal, vehicle)
        for index in range(at, last):
            unlink(nodes, path[index + 1])
            link(nodes, path[index + 1], path[at - 1])
        return
    behind = _relocation(routes, count, at, least) if nodes[path[at]].kind < RELOAD else -1
    if behind < 0:
        settings.tidy_at, settings.tidy_tried = at + 1, 0
        return
    settings.tidy_tried = count + behind
    touch(routes, journal, vehicle)
    unlink(nodes, path[at])
    link(nodes, path[at], signed(path[behind]))
