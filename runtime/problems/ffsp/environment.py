"""Each machine appends a job to its queue. Machines and jobs keep their own clocks."""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayT, Ints, broadcast_copy, row_offsets
from runtime.model.shop_rules import NO_FAMILY
from runtime.problems.environment import WAIT, Environment
from runtime.problems.ffsp.scaled import ScaledFfsp

_NO_STAGE = -1


class FfspState(NamedTuple, Generic[ArrayT]):
    """A shop between two steps. The field names are input names of the exported graphs."""

    clock: ArrayT  # [B, K, M] when the machine is free
    ready: ArrayT  # [B, K, T] when the job is free
    job_stage: ArrayT  # [B, K, T] int64: the stage that the job needs next; S once finished
    mask: ArrayT  # [B, K, M, T] bool: the jobs that the machine may take now
    delay: ArrayT  # [B, K, M, T] by which a setup or downtime would hold the job's start back


class FfspEnvironment(Environment):
    """Rollouts of flow shops. The agents are the machines, and the tasks are the jobs."""

    def __init__(self, batch: ScaledFfsp[Array], num_samples: int) -> None:
        batch_size, num_machines, num_jobs = batch.time.shape
        agent_shape = (batch_size, num_samples, num_machines)
        self._batch = batch
        self._num_stages = batch.next_stage.shape[1] - 1

        # Offsets [B, K, M] into flattened arrays. Add a job to get its entry in:
        # the machine's row of `batch.time`,
        machine_rows = row_offsets((batch_size, 1, num_machines), num_jobs)
        self._machine_offset = broadcast_copy(machine_rows, agent_shape)
        # the rollout's row of `ready` and `job_stage`,
        rollout_rows = row_offsets((batch_size, num_samples, 1), num_jobs)
        self._rollout_offset = broadcast_copy(rollout_rows, agent_shape)
        # and the row of `batch.next_stage` that follows the machine's own stage.
        instance_starts = row_offsets((batch_size, 1, 1), batch.next_stage[0].size)
        next_stage_rows = instance_starts + (batch.stage[:, None] + 1) * num_jobs
        self._next_stage_offset = broadcast_copy(next_stage_rows, agent_shape)

        # [B, 1, M, T] the stage in which the machine can take the job
        eligible_stage = np.where(batch.time > 0, batch.stage[..., None], _NO_STAGE)
        self._eligible_stage = eligible_stage[:, None].astype(np.int16)
        self._has_delays = bool(
            batch.flat_setup.any() or batch.setups.any() or batch.downtime.any()
        )

        self._delay = np.zeros((*agent_shape, num_jobs), np.float32)  # [B, K, M, T]
        self._last_family = broadcast_copy(batch.first_family[:, None], agent_shape)  # [B, K, M]
        self.clock = broadcast_copy(batch.free_from[:, None], agent_shape)
        self.ready = batch.release[:, None].repeat(num_samples, 1)  # [B, K, T]
        self.job_stage = batch.next_stage[:, :1].repeat(num_samples, 1)  # [B, K, T]
        self._update_mask()

    def state(self) -> FfspState[Array]:
        """The machines' and jobs' clocks, and what each machine may take."""
        return FfspState(self.clock, self.ready, self.job_stage, self.mask, self._delay)

    def step(self, actions: Ints) -> None:
        """Run each chosen job [B, K, M] as soon as both it and its machine are free."""
        moved = actions != WAIT
        job = np.maximum(actions, 0)
        job_index = job + self._rollout_offset
        end = np.maximum(self.clock, self.ready.take(job_index)) + self.move_length(job)
        if self._has_delays:
            end += np.take_along_axis(self._delay, job[..., None], -1)[..., 0]
            family = np.take_along_axis(self._batch.family[:, None], job, -1)
            self._last_family = np.where(moved, family, self._last_family)
        self.clock = np.where(moved, end, self.clock)
        next_stage = self._batch.next_stage.take(self._next_stage_offset + job)

        # States already handed out must not change.
        self.ready = self.ready.copy()
        self.job_stage = self.job_stage.copy()
        self.ready.put(job_index[moved], end[moved])
        self.job_stage.put(job_index[moved], next_stage[moved])
        self._update_mask()

    def move_length(self, actions: Ints) -> F32:
        """Each machine's processing time [B, K, M] for the job that it chose."""
        return self._batch.time.take(self._machine_offset + np.maximum(actions, 0))

    def cost(self) -> F32:
        """The makespan, tardiness or flow time [B, K], whichever the shop asks for."""
        return self.objective(self.clock.max(-1), self.ready)

    def objective(self, makespan: Array, ends: Array) -> Array:
        """The cost [B, K] if the jobs end at `ends` [B, K, T]. Sums count as twice their mean."""
        batch = self._batch
        weight = batch.weight[:, None]
        tardiness = 2 * (weight * np.maximum(ends - batch.due[:, None], 0)).mean(-1)
        flowtime = 2 * (weight * (ends - batch.release[:, None])).mean(-1)
        objectives = np.stack([makespan, tardiness, flowtime], -1)  # [B, K, 3]
        return (objectives * batch.objective[:, None]).sum(-1)

    def _update_mask(self) -> None:
        self.done = (self.job_stage == self._num_stages).all(-1)
        self.mask = self._eligible_stage == self.job_stage.astype(np.int16)[:, :, None]
        if self._has_delays:
            self._delay = self._start_delays()

    def _start_delays(self) -> F32:
        """By how much [B, K, M, T] setups and downtime would hold back each job on each machine."""
        setup = self._setup_times()
        clock = self.clock[..., None]
        ready = self.ready[:, :, None]
        start = np.maximum(clock + setup, ready)  # [B, K, M, T]
        # [D, 2, B, 1, M, 1]
        downtimes = self._batch.downtime.transpose(2, 3, 0, 1)[:, :, :, None, :, None]
        for down_from, down_until in downtimes:
            end = start + self._batch.time[:, None]
            overlaps = (start - setup < down_until) & (end > down_from)
            start = np.where(overlaps, down_until + setup, start)
        return start - np.maximum(clock, ready)

    def _setup_times(self) -> F32:
        """The setup [B, K, M, T] between each machine's last job and each job."""
        batch = self._batch
        instance = np.arange(len(batch.stage))[:, None, None, None]
        stage = batch.stage[:, None, :, None]
        last_family = self._last_family[..., None]
        next_family = batch.family[:, None, None]
        # The table's last row and column stand for all families that it does not list.
        unlisted = batch.setups.shape[-1] - 1
        row = np.minimum(last_family, unlisted)
        column = np.minimum(next_family, unlisted)
        table_setup = batch.setups[instance, stage, row, column]
        flat_setup = batch.flat_setup[instance, stage] * (last_family != next_family)
        return (table_setup + flat_setup) * (last_family != NO_FAMILY)
