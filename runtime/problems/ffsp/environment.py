"""Each machine appends a job to its queue. Machines and jobs keep their own clocks."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Ints, offsets, spread
from runtime.problems.environment import WAIT, Environment
from runtime.problems.ffsp.scaled import ScaledFfsp

A = TypeVar("A")


class FfspState(NamedTuple, Generic[A]):
    clock: A  # [B, K, M] when the machine is free
    ready: A  # [B, K, T] when the job is free
    job_stage: A  # [B, K, T] int64: the stage that it needs next; S once finished
    mask: A  # [B, K, M, T] bool


class FfspEnvironment(Environment):
    def __init__(self, batch: ScaledFfsp[Array], samples: int) -> None:
        size, machines, jobs = batch.time.shape
        self._batch = batch
        self._stages = batch.next_stage.shape[1] - 1
        agents = (size, samples, machines)
        self._machine = spread(offsets((size, 1, machines), jobs), agents)  # [B, K, M]
        self._rollout = spread(offsets((size, samples, 1), jobs), agents)  # [B, K, M]
        # [B, K, M] the row of `next_stage` that follows each machine's own stage
        self._onward = offsets((size, 1, 1), batch.next_stage[0].size)
        self._onward = spread(self._onward + (batch.stage[:, None] + 1) * jobs, agents)
        # [B, 1, M, T] the stage in which the machine can take the job, or -1
        self._takes_in = np.where(batch.time > 0, batch.stage[..., None], -1)[:, None]
        self._takes_in = self._takes_in.astype(np.int16)
        self.clock = np.zeros(agents, np.float32)
        self.ready = np.zeros((size, samples, jobs), np.float32)  # [B, K, T]
        self.job_stage = batch.next_stage[:, :1].repeat(samples, 1)  # [B, K, T]
        self._update_mask()

    def state(self) -> FfspState[Array]:
        return FfspState(self.clock, self.ready, self.job_stage, self.mask)

    def step(self, actions: Ints) -> None:
        moved = actions != WAIT
        job = np.maximum(actions, 0)
        slot = job + self._rollout
        end = np.maximum(self.clock, self.ready.take(slot)) + self.effort(job)
        self.clock = np.where(moved, end, self.clock)
        # States already handed out must not change.
        self.ready, self.job_stage = self.ready.copy(), self.job_stage.copy()
        self.ready.put(slot[moved], end[moved])
        self.job_stage.put(slot[moved], self._batch.next_stage.take(self._onward + job)[moved])
        self._update_mask()

    def effort(self, actions: Ints) -> F32:
        return self._batch.time.take(self._machine + np.maximum(actions, 0))

    def cost(self) -> F32:
        return self.clock.max(-1)

    def _update_mask(self) -> None:
        self.done = (self.job_stage == self._stages).all(-1)
        self.mask = self._takes_in == self.job_stage.astype(np.int16)[:, :, None]
