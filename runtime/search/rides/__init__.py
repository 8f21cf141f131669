"""The search for pickup and delivery."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Array, Ints
from runtime.model import places
from runtime.model.plan import Plan
from runtime.problems.omdcpdp.instance import OmdcpdpInstance, ScaledOmdcpdp
from runtime.search import anneal
from runtime.search.jit import inline, kernel
from runtime.search.rides import moves
from runtime.search.rides.moves import WORK, Journal
from runtime.search.rides.routes import (
    Data,
    Routes,
    Rows,
    copy_row,
    empty_routes,
    empty_rows,
    prepare,
    refresh,
)
from runtime.search.tools import (
    IndexSet,
    add,
    allowance,
    below,
    clear,
    index_set,
    is_better,
    seeded,
    uniform,
)

HOT, COLD = 0.8, 0.08
EXCHANGE_RATE = 0.6


class Best(NamedTuple):
    rows: Rows
    score: F64  # [2] cost, total distance
    changed: IndexSet  # Vehicles whose present route may differ from this one.


@inline
def _record(routes: Routes, best: Best) -> None:
    if is_better(routes.totals[0], routes.totals[1], best.score):
        best.score[0], best.score[1] = routes.totals[0], routes.totals[1]
        for index in range(best.changed.size[0]):
            copy_row(routes.rows, best.rows, best.changed.members[index])
        clear(best.changed)


@kernel
def _iterate(
    data: Data, routes: Routes, journal: Journal, best: Best, work: int, temperature: float
) -> None:
    routes.totals[0] = routes.totals[1] = 0.0  # Summed afresh, so that errors cannot pile up.
    for vehicle in range(len(data.limit)):
        routes.totals[0] += routes.cost[vehicle]
        routes.totals[1] += routes.travel[vehicle]
    _record(routes, best)
    journal.counts[WORK] = 0
    while journal.counts[WORK] < work:
        journal.counts[WORK] += 20
        bar = routes.totals[0] + allowance(journal.random, temperature)
        seed, fits = below(journal.random, len(data.near)), True
        if uniform(journal.random) < EXCHANGE_RATE:
            fits = moves.exchange_ends(data, routes, journal, seed)
        else:
            moves.ruin(data, routes, journal, seed)
            moves.recreate(data, routes, journal)
        if fits and routes.totals[0] <= bar:
            for index in range(journal.touched.size[0]):
                add(best.changed, journal.touched.members[index])
            _record(routes, best)
        else:
            moves.undo(data, routes, journal)
        moves.end_iteration(journal)


@kernel
def _fill(data: Data, routes: Routes, journal: Journal, best: Best, orders: Ints) -> None:
    """Take in the rows as they stand, and add `orders` by cheapest insertion."""
    for vehicle in range(len(data.limit)):
        refresh(data, routes, vehicle)
        add(best.changed, vehicle)
    for index in range(len(orders)):
        moves.place_order(data, routes, journal, orders[index], False)
        moves.end_iteration(journal)


class Search(anneal.Search):
    def __init__(
        self, scaled: ScaledOmdcpdp[Array], plan: Plan | None, seed: tuple[int, ...]
    ) -> None:
        data = self.data = prepare(scaled)
        vehicles, orders = len(data.limit), len(data.near)
        self.routes, self.journal = empty_routes(data), moves.new_journal(data, seeded(*seed))
        self._best = Best(empty_rows(data), np.full(2, math.inf), index_set(vehicles))
        pickups = vehicles + np.arange(orders)
        for vehicle, tasks in enumerate(plan or ()):
            calls = np.array(tasks, np.int64) + orders
            calls[np.unique(calls, return_index=True)[1]] -= orders  # First mentions are pickups.
            self.routes.rows.places[vehicle, 1 : len(calls) + 1] = vehicles + calls
            self.routes.rows.size[vehicle] += len(calls)
        shortest_first = np.argsort(scaled.distance[pickups, pickups + orders], kind="stable")
        _fill(data, self.routes, self.journal, self._best, shortest_first[: 0 if plan else None])
        self.run(0, 0.0)
        # A detour of about the distance between neighbours delays the rest of its route.
        neighbour = data.near[:, min(3, 2 * orders - 1)]
        spacing = max(
            float(np.median(scaled.distance[pickups, neighbour])), 0.1 / math.sqrt(orders)
        )
        scale = spacing * math.sqrt(max(1.0, orders / vehicles))
        self.hot, self.cold = HOT * scale, COLD * scale
        self.default_work = anneal.default_work(2 * orders)

    @staticmethod
    def example() -> ScaledOmdcpdp[Array]:
        one, points = np.ones(1), places.Places(np.eye(3, 2))
        return OmdcpdpInstance("", points, [1], one, np.ones(2), [1], one, one).scaled()

    def run(self, work: int, temperature: float) -> None:
        _iterate(self.data, self.routes, self.journal, self._best, work, temperature)

    def best(self) -> Plan:
        (rows, sizes), orders = self._best.rows, len(self.data.near)
        return [
            ((row[1:size] - len(sizes)) % orders).tolist()
            for row, size in zip(rows, sizes, strict=True)
        ]
