"""The search for flow shops: first one order of all jobs, then the machines' queues.

`timed.py` does both for any rules. Where there are none, `paths.py` does the second part better.
"""

import math

import numpy as np

from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.shop import Shop, shop_from_times
from runtime.problems import scale
from runtime.problems.environment import Scaled
from runtime.search import anneal
from runtime.search.shop import moves, paths, timed
from runtime.search.shop.queues import Data, Rows, empty_queues, empty_rows, prepare
from runtime.search.tools import seeded

# Fitted on generated shops. The first two pairs are in what a move typically loses.
ORDER_HOT, ORDER_COLD = 0.55, 0.04
QUEUE_HOT, QUEUE_COLD = 0.12, 0.006
HOT, COLD = 0.4, 0.15  # Of the soft makespan.
SOFTEST, HARDEST = 0.25, 0.05  # In typical operation times.
JOB_MOVES, JOB_MOVES_AFTER_ORDER = 0.5, 0.15  # See `paths.iterate`.
GAUGED = 150  # About so many moves tell what a move typically loses.
FEW_OPERATIONS = 30
LEAST_WORK = 4_000_000


class Search(anneal.Search):
    """Any shop. The schedule's temperature only tells the progress: each part has its own."""

    hot, cold = 1.0, 1 / math.e

    def __init__(
        self,
        prepared: tuple[Shop, Data, float],
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: EarlierPlan | None = None,
    ) -> None:
        shop, self.data, unit = prepared
        data, random = self.data, seeded(*seed)
        self._plain = shop.is_plain and not (revision and revision.price)
        self.queues, self.context = empty_queues(data), moves.new_context(data, random)
        self._best = paths.Best(empty_rows(data), np.full(2, math.inf))
        self._timed = timed.new_timed(shop, data, unit, *self._best, random, revision)
        self._few = shop.operations <= FEW_OPERATIONS
        self._order_share = _order_share(shop, data)
        self._heat: float | None = None  # Of the present part, once that has begun.
        self._by_order = self._order_share > 0
        # The soft makespan must end sharp enough to tell apart the times that the instance has.
        gaps = np.diff(np.unique(data.fastest))
        self._hardest = float(np.clip(gaps.min(initial=SOFTEST), HARDEST, SOFTEST))
        self.default_work = anneal.default_work(data.fastest.size / 2.5)
        if not self._plain:
            self.default_work = max(2 * self.default_work, LEAST_WORK)
        self._start(_completed(data, plan), shop)

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> tuple[Shop, Data, float]:
        assert isinstance(instance, Shop)
        arrays = scale(instance) if scaled is None else scaled
        return instance, prepare(arrays), float(arrays.unit)  # type: ignore[arg-type, union-attr]

    @staticmethod
    def example() -> Shop:
        return shop_from_times("", np.array([2]), np.ones((2, 2)))

    def _start(self, plan: Plan, shop: Shop) -> None:
        """Take the plan as the best so far, and the order in which it ends the jobs."""
        rows = self._timed.rows
        for machine, jobs in enumerate(plan):
            rows.jobs[machine, : len(jobs)], rows.size[machine] = jobs, len(jobs)
        timed.iterate(self._timed, False, 0, 0.0)
        self._timed.order[:] = np.argsort(self._timed.ready[0, 1:].mean(0), kind="stable")

    def run(self, work: int, temperature: float) -> None:
        progress = max(0.0, -math.log(temperature)) if temperature else 1.0
        if self._by_order and progress >= self._order_share:
            self._by_order, self._heat = False, None
        if self._by_order:
            self._run_timed(work, progress / self._order_share, ORDER_HOT, ORDER_COLD)
            return
        progress = (progress - self._order_share) / (1 - self._order_share)
        if self._plain:
            self._run_soft(work, progress)
        else:
            self._run_timed(work, progress, 1.0 if self._few else QUEUE_HOT, QUEUE_COLD)

    def _run_timed(self, work: int, progress: float, hot: float, cold: float) -> None:
        """Temperatures are in what a move typically loses."""
        totals = self._timed.totals
        if self._heat is None:
            _copy(self._best.rows, self._timed.rows)
            totals[:] = 0
            timed.iterate(self._timed, self._by_order, max(work, GAUGED * self.data.time.size), 0.0)
            self._heat = math.exp(totals[timed.CHANGE] / max(1, totals[timed.TRIED]))
        else:
            temperature = self._heat * hot * (cold / hot) ** progress
            timed.iterate(self._timed, self._by_order, work, temperature)

    def _run_soft(self, work: int, progress: float) -> None:
        if self._heat is None:
            _copy(self._best.rows, self.queues.rows)
            self._best.score[1] = math.inf  # Its effort is the machines' time.
            self._heat = 0.3 if self._order_share else 1.0
        # The more jobs, the more ways to go wrong at a given temperature.
        jobs = len(self.queues.ready)
        hot, cold = self._heat * HOT / math.sqrt(jobs), COLD / max(10, jobs)
        softness = SOFTEST * (self._hardest / SOFTEST) ** progress
        temperature = hot * (cold / hot) ** progress
        state = self.data, self.queues, self.context, self._best
        job_moves = JOB_MOVES_AFTER_ORDER if self._order_share else JOB_MOVES
        paths.iterate(state, work, temperature, softness, job_moves)

    def best(self) -> Plan:
        return [row[:size].tolist() for row, size in zip(*self._best.rows, strict=True)]


def _copy(source: Rows, target: Rows) -> None:
    target.jobs[:], target.size[:] = source


def _order_share(shop: Shop, data: Data) -> float:
    """The part of the effort that goes to the one order."""
    if shop.operations <= FEW_OPERATIONS:
        return 0.0 if shop.is_plain else 0.2
    able = data.time > 0
    spread = (data.time[able] / data.fastest[shop.stage_of][able]).mean() - 1
    if shop.is_plain:  # With unlike machines it is the choice of machine that counts.
        return 0.2 if spread < 0.15 and len(data.fastest) > 2 else 0.0
    return 0.85 if shop.machines_per_stage.max() == 1 else 0.5


def _completed(data: Data, begun: Plan | None) -> Plan:
    """List scheduling of what is missing: in order of arrival, where it is finished first."""
    if begun and sum(map(len, begun)) == np.count_nonzero(data.fastest):
        return begun
    plan = [list(jobs) for jobs in begun or [[]] * len(data.time)]
    clock, ready = np.zeros(len(data.time)), np.zeros(data.time.shape[1])
    for first, end, fastest in zip(data.first, data.first[1:], data.fastest, strict=False):
        times = np.where(data.time[first:end] > 0, data.time[first:end], np.inf).T  # [T, machines]
        missing = fastest > 0
        for machine in range(first, end):
            for job in plan[machine]:
                clock[machine] = max(clock[machine], ready[job]) + data.time[machine, job]
                ready[job], missing[job] = clock[machine], False
        for job in np.lexsort((fastest, ready)).tolist():
            if missing[job]:
                finish = np.maximum(clock[first:end], ready[job]) + times[job]
                machine = first + finish.argmin()
                ready[job] = clock[machine] = finish.min()
                plan[machine].append(job)
    return plan
