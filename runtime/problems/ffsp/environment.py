"""Each machine appends a job to its queue. Machines and jobs keep their own clocks."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Ints, broadcast_copy, row_offsets
from runtime.model.shop_rules import NO_FAMILY
from runtime.problems.environment import WAIT, Environment
from runtime.problems.ffsp.scaled import ScaledFfsp

A = TypeVar("A")


class FfspState(NamedTuple, Generic[A]):
    clock: A  # [B, K, M] when the machine is free
    ready: A  # [B, K, T] when the job is free
    job_stage: A  # [B, K, T] int64: the stage that it needs next; S once finished
    mask: A  # [B, K, M, T] bool
    delay: A  # [B, K, M, T] by which a setup or downtime would hold the job's start back


class FfspEnvironment(Environment):
    def __init__(self, batch: ScaledFfsp[Array], samples: int) -> None:
        size, machines, jobs = batch.time.shape
        self._batch = batch
        self._stages = batch.next_stage.shape[1] - 1
        agents = (size, samples, machines)
        self._machine = broadcast_copy(row_offsets((size, 1, machines), jobs), agents)  # [B, K, M]
        self._rollout = broadcast_copy(row_offsets((size, samples, 1), jobs), agents)  # [B, K, M]
        # [B, K, M] the row of `next_stage` that follows each machine's own stage
        self._onward = row_offsets((size, 1, 1), batch.next_stage[0].size)
        self._onward = broadcast_copy(self._onward + (batch.stage[:, None] + 1) * jobs, agents)
        # [B, 1, M, T] the stage in which the machine can take the job, or -1
        self._takes_in = np.where(batch.time > 0, batch.stage[..., None], -1)[:, None]
        self._takes_in = self._takes_in.astype(np.int16)
        self._has_delays = any(a.any() for a in (batch.flat_setup, batch.setups, batch.downtime))
        self._delay = np.zeros((*agents, jobs), np.float32)
        self._family = broadcast_copy(
            batch.first_family[:, None], agents
        )  # [B, K, M] of the last job
        self.clock = broadcast_copy(batch.free_from[:, None], agents)
        self.ready = batch.release[:, None].repeat(samples, 1)  # [B, K, T]
        self.job_stage = batch.next_stage[:, :1].repeat(samples, 1)  # [B, K, T]
        self._update_mask()

    def state(self) -> FfspState[Array]:
        return FfspState(self.clock, self.ready, self.job_stage, self.mask, self._delay)

    def step(self, actions: Ints) -> None:
        moved = actions != WAIT
        job = np.maximum(actions, 0)
        slot = job + self._rollout
        end = np.maximum(self.clock, self.ready.take(slot)) + self.effort(job)
        if self._has_delays:
            end += np.take_along_axis(self._delay, job[..., None], -1)[..., 0]
            family = np.take_along_axis(self._batch.family[:, None], job, -1)
            self._family = np.where(moved, family, self._family)
        self.clock = np.where(moved, end, self.clock)
        # States already handed out must not change.
        self.ready, self.job_stage = self.ready.copy(), self.job_stage.copy()
        self.ready.put(slot[moved], end[moved])
        self.job_stage.put(slot[moved], self._batch.next_stage.take(self._onward + job)[moved])
        self._update_mask()

    def effort(self, actions: Ints) -> F32:
        return self._batch.time.take(self._machine + np.maximum(actions, 0))

    def cost(self) -> F32:
        return self.objective(self.clock.max(-1), self.ready)

    def objective(self, makespan: Array, ends: Array) -> Array:
        """[B, K], if the jobs end at `ends` [B, K, T]. Sums are shown as twice their mean."""
        batch, weight = self._batch, self._batch.weight[:, None]
        tardiness = 2 * (weight * np.maximum(ends - batch.due[:, None], 0)).mean(-1)
        flowtime = 2 * (weight * (ends - batch.release[:, None])).mean(-1)
        return (np.stack([makespan, tardiness, flowtime], -1) * batch.objective[:, None]).sum(-1)

    def _update_mask(self) -> None:
        self.done = (self.job_stage == self._stages).all(-1)
        self.mask = self._takes_in == self.job_stage.astype(np.int16)[:, :, None]
        if self._has_delays:
            self._delay = self._delays()

    def _delays(self) -> F32:
        batch, other = self._batch, self._batch.setups.shape[-1] - 1
        instance, stage = (
            np.arange(len(batch.stage))[:, None, None, None],
            batch.stage[:, None, :, None],
        )
        earlier, later = self._family[..., None], batch.family[:, None, None]
        setup = batch.setups[instance, stage, np.minimum(earlier, other), np.minimum(later, other)]
        setup = (setup + batch.flat_setup[instance, stage] * (earlier != later)) * (
            earlier != NO_FAMILY
        )
        clock, ready = self.clock[..., None], self.ready[:, :, None]
        start = np.maximum(clock + setup, ready)  # [B, K, M, T]
        for begins, ends in batch.downtime.transpose(2, 3, 0, 1)[:, :, :, None, :, None]:
            overlaps = (start - setup < ends) & (start + batch.time[:, None] > begins)
            start = np.where(overlaps, ends + setup, start)
        return start - np.maximum(clock, ready)
