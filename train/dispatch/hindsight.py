"""Plan a whole day as if all its orders were known at dawn. The network learns from that."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.dispatch.trips import trips_of, without_trips_that_can_wait
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.search.anneal import anneal
from runtime.solving.searches import load_search

WORK_PER_STOP = 300_000  # About 4 ms.


def in_waves(day: Fleet, waves: F64) -> Fleet:
    """The day with each stop released at the first wave that can take it, if there is one."""
    first_wave = np.append(waves, np.inf)[np.searchsorted(waves, day.data.release)]
    stops = [
        structs.replace(stop, id=id_, release=release)
        for stop, id_, release in zip(
            day.stops, day.data.stop_ids, first_wave.tolist(), strict=True
        )
        if release < np.inf
    ]
    return replace(day, stops=stops, starting_plan=None)


def plan_with_hindsight(day: Fleet, work_per_stop: float = WORK_PER_STOP) -> Plan:
    """Plan a day whose releases are waves."""
    search_type = load_search("routes")
    search = search_type(search_type.prepare(day, None), None, (0,))
    search.default_work = int(work_per_stop * day.shape[1])
    return anneal(search, None)


def departures(day: Fleet, plan: Plan, waves: F64) -> F64:
    """The wave [S] with which each stop leaves, or NaN for one that the plan leaves out.

    A trip leaves as late as it can at no more cost. Hindsight is indifferent to that, but one who
    does not know the future never loses by waiting.
    """
    data = day.data
    leaves = np.full(data.num_stops, np.nan)
    can_wait = np.ones(data.num_stops, bool)
    for route in plan:
        wave = 0.0
        for trip in trips_of(data, route):
            stops = list(filter(data.is_stop, trip))
            wave = max(wave, data.release[stops].max(initial=0.0))
            leaves[stops] = wave

    waiting = plan
    for wave in waves[1:].tolist():
        sent = without_trips_that_can_wait(data, waiting, can_wait, wave)
        for route, kept in zip(waiting, sent, strict=True):
            stops = list(filter(data.is_stop, route[len(kept) :]))
            leaves[stops] = leaves[stops].clip(min=wave)
        waiting = [
            route if len(kept) < len(route) else []
            for route, kept in zip(waiting, sent, strict=True)
        ]
    return leaves
