"""The exact timing of a route with breaks, several windows a call, or waiting that costs latency.

It carries labels along the route, as `runtime.model.timing` explains, but keeps only the numbers.
"""

import math

from runtime.search.jit import inline, subroutine
from runtime.search.routes.state import (
    END,
    LATENCY,
    MAKESPAN,
    RELOAD,
    Clocks,
    Records,
    Routes,
)


@inline
def timing_energy(routes: Routes, vehicle: int, end: float, duration: float) -> float:
    """The part of a route's energy that comes from its end and its duration."""
    settings, duration = routes.settings[0], duration + routes.vehicles[vehicle].elapsed
    per_duration = routes.vehicles[vehicle].per_duration + settings.per_square * duration
    return float(per_duration * duration + settings.penalty * max(0.0, end - settings.target))


@inline
def _keep(
    labels: Records,
    row: int,
    count: int,
    new: tuple[int, float, float, float, float],
    may_wait: bool,
) -> int:
    """Add a label to the `count` in a row unless one is as good, and give their new number.

    If the vehicle `may_wait` at no cost, the latest departure does not matter.
    """
    rested, ready, latest, latency, _ = new
    slot = count
    for index in range(count):
        old = labels[row, index]
        if old.rested == rested:
            if old.ready <= ready and old.latency <= latency and (may_wait or old.latest >= latest):
                return count
            if ready <= old.ready and latency <= old.latency and (may_wait or latest >= old.latest):
                slot = index
    if slot == labels.shape[1]:
        return count  # Dropping one can only make the route look worse than it is.
    label = labels[row, slot]
    label.rested, label.ready, label.latest, label.latency, label.busy = new
    return max(count, slot + 1)


@inline
def _release_after(nodes: Records, node: int) -> float:
    """When the goods of the trip that begins at a node are there."""
    release, here = 0.0, nodes[nodes[node].next]
    while here.kind < RELOAD:
        release, here = max(release, here.release), nodes[here.next]
    return release


@inline
def _carry(routes: Routes, clocks: Clocks, vehicle: int, opens: float) -> tuple[int, int]:
    """The labels at the end of the route: their row and their number."""
    settings, own, nodes = routes.settings[0], routes.vehicles[vehicle], routes.nodes
    labels, windows, tolerance = clocks.labels, clocks.windows, settings.tolerance
    may_wait = own.max_duration == math.inf and own.per_duration + settings.per_square == 0
    row, node = 0, own.head
    count = _keep(labels, row, 0, (0, opens, nodes[node].closes, 0.0, 0.0), may_wait)
    while node != own.tail and count:
        for rested in range(own.last_break - own.first_break):
            rest = clocks.breaks[own.first_break + rested]
            for index in range(count):
                old = labels[row, index]
                for w in range(rest.first_window, rest.last_window if old.rested == rested else 0):
                    if old.ready <= windows[w, 1] + tolerance:
                        ready = max(old.ready, windows[w, 0]) + rest.service
                        latest = min(old.latest, windows[w, 1] - old.busy)
                        new = rested + 1, ready, latest, old.latency, old.busy + rest.service
                        count = _keep(labels, row, count, new, may_wait)
        origin, node = nodes[node].site, nodes[node].next
        here, before, count = nodes[node], count, 0
        travel = routes.time[origin * settings.sites + here.site] * own.pace
        first, last = 0, 1  # Window 0 is any time.
        if node < settings.calls:
            first, last = clocks.first_window[node], clocks.first_window[node + 1]
        held = _release_after(nodes, node) - here.service if here.kind == RELOAD else -math.inf
        weight = here.counts * (settings.objective == LATENCY)
        settings.work += 6 * before
        for index in range(before):
            old = labels[row, index]
            arrival, busy = max(old.ready + travel, held), old.busy + travel
            for w in range(first, last):
                start = max(arrival, windows[w, 0])
                ready = start + here.service
                closes = math.inf  # By then the route must end, unless it takes the next break.
                if here.kind == END:
                    closes = own.closes
                    for skipped in range(own.first_break + old.rested, own.last_break):
                        closes = min(closes, clocks.breaks[skipped].needed_after)
                closes = min(closes, windows[w, 1])
                if start <= closes + tolerance:
                    latest = min(old.latest, closes - busy)
                    new = (
                        old.rested,
                        ready,
                        latest,
                        old.latency + weight * start,
                        busy + here.service,
                    )
                    count = _keep(labels, 1 - row, count, new, may_wait)
        row = 1 - row
    return row, count


@subroutine
def exact_timing(routes: Routes, clocks: Clocks, vehicle: int) -> tuple[float, float, float]:
    """The end, duration and latency of the route's best timetable. With none, they are infinite.

    It reads only the links, so it can judge a change before the summaries are refreshed.
    """
    settings, own = routes.settings[0], routes.vehicles[vehicle]
    opens, longest = max(own.opens, _release_after(routes.nodes, own.head)), own.max_duration
    best, found = math.inf, (math.inf, math.inf, math.inf)
    while opens < math.inf:
        row, count = _carry(routes, clocks, vehicle, opens)
        later = math.inf
        for index in range(count):
            label = clocks.labels[row, index]
            duration = max(label.busy, label.ready - label.latest)
            value = label.ready if settings.objective == MAKESPAN else duration
            if settings.objective == LATENCY:
                value = label.latency
            if duration > longest + settings.tolerance or value >= best:
                continue
            if settings.objective == LATENCY and label.ready - longest > opens + settings.tolerance:
                later = min(later, label.ready - longest)  # Leaving later changes the latency.
            else:
                best, found = value, (label.ready, duration, label.latency)
        opens = later
    return found
