"""The search for the flexible flow shop."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from runtime.model.shop import FfspInstance
from runtime.problems import scale
from runtime.problems.environment import Scaled
from runtime.search import anneal
from runtime.search.jit import inline, kernel
from runtime.search.shop import moves
from runtime.search.shop.moves import SOFTNESS, TEMPERATURE, Context
from runtime.search.shop.queues import (
    Data,
    Queues,
    Rows,
    all_paths,
    assign,
    empty_queues,
    empty_rows,
    mass_of,
    pass_heads,
    pass_tails,
    prepare,
    true_times,
)
from runtime.search.tools import is_better, seeded

HOT, COLD = 0.4, 0.15
SOFTEST, HARDEST = 0.25, 0.05  # In typical operation times.
JOB_MOVES = 0.5  # Work on whole jobs, for each unit of work on operations.
LARGEST_EXPONENT = 400  # Of makespan over softness. float64 ends at 709, and paths are many.


class Best(NamedTuple):
    rows: Rows
    score: F64  # [2] makespan, total machine time


@inline
def _record(data: Data, queues: Queues, best: Best) -> float:
    """Keep the schedule if it is the best yet, and give its makespan."""
    makespan, work = true_times(data, queues)
    if is_better(makespan, work, best.score):
        best.score[0], best.score[1] = makespan, work
        for machine in range(len(data.time)):
            best.rows.size[machine] = queues.rows.size[machine]
            for index in range(queues.rows.size[machine]):
                best.rows.jobs[machine, index] = queues.rows.jobs[machine, index]
    return makespan


@inline
def _sweep(data: Data, queues: Queues, context: Context) -> None:
    """Move operations stage by stage. A change touches only later heads and earlier tails."""
    stages, jobs = data.fastest.shape
    for stage in range(stages - 1, 0, -1):
        pass_tails(data, queues, stage)
    for stage in range(stages):
        pass_heads(data, queues, stage)
        total = 0.0
        for job in range(jobs):
            if queues.machine[stage, job] < 0:
                total += queues.head[stage, job] * queues.tail[stage + 1, job]
        for machine in range(data.first[stage], data.first[stage + 1]):
            queues.mass[machine] = mass_of(queues, stage, machine)
            total += queues.mass[machine]
        for _ in range(min(jobs, 200)):
            total = moves.move_operation(data, queues, context, stage, total)
        pass_heads(data, queues, stage)
    context.work[0] += 5 * queues.machine.size


@kernel
def _iterate(
    data: Data,
    queues: Queues,
    context: Context,
    best: Best,
    work: int,
    temperature: float,
    softness: float,
) -> None:
    makespan = _record(data, queues, best)
    context.heat[TEMPERATURE] = temperature
    context.heat[SOFTNESS] = max(softness, makespan / LARGEST_EXPONENT)
    for stage in range(len(data.fastest)):
        for machine in range(data.first[stage], data.first[stage + 1]):
            for index in range(queues.rows.size[machine]):
                job = queues.rows.jobs[machine, index]
                assign(data, queues, stage, job, machine, context.heat[SOFTNESS])
    context.work[0] = 0
    while context.work[0] < work:
        before = context.work[0]
        _sweep(data, queues, context)
        _record(data, queues, best)
        # The two kinds of move share the work in a fixed ratio, whatever the instance's size.
        until = context.work[0] + (context.work[0] - before) * JOB_MOVES
        total = all_paths(data, queues)
        while context.work[0] < until:
            total = moves.move_job(data, queues, context, total)
        _record(data, queues, best)


class Search(anneal.Search):
    def __init__(self, data: Data, plan: Plan | None, seed: tuple[int, ...]) -> None:
        self.data = data
        self.queues, self.context = empty_queues(data), moves.new_context(data, seeded(*seed))
        self._best = Best(empty_rows(data), np.full(2, math.inf))
        for machine, jobs in enumerate(_completed(data, plan)):
            self.queues.rows.jobs[machine, : len(jobs)] = jobs
            self.queues.rows.size[machine] = len(jobs)
        # The energy must end sharp enough to tell apart the times that the instance has.
        gaps = np.diff(np.unique(data.fastest))
        self._hardest = float(np.clip(gaps.min(initial=SOFTEST), HARDEST, SOFTEST))
        # The more jobs, the more ways to go wrong at a given temperature.
        self.hot, self.cold = (
            HOT / math.sqrt(len(self.queues.ready)),
            COLD / max(10, len(self.queues.ready)),
        )
        self.default_work = anneal.default_work(data.fastest.size / 2.5)
        self.run(0, self.hot)

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Data:
        return prepare(scaled or scale(instance))  # type: ignore[arg-type]

    @staticmethod
    def example() -> FfspInstance:
        return FfspInstance("", [1, 2], [1, 2], [1], np.array([2]), np.ones((2, 2)))

    def run(self, work: int, temperature: float) -> None:
        cooled = (
            math.log(self.hot / temperature) / math.log(self.hot / self.cold) if temperature else 1
        )
        softness = SOFTEST * (self._hardest / SOFTEST) ** max(0.0, cooled)
        _iterate(self.data, self.queues, self.context, self._best, work, temperature, softness)

    def best(self) -> Plan:
        return [row[:size].tolist() for row, size in zip(*self._best.rows, strict=True)]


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
