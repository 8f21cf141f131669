"""Vehicles take stops one by one, and take the depot as a task to reload."""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayT, Bools, Ints, all_true, broadcast_copy, row_offsets
from runtime.problems.environment import WAIT, Environment
from runtime.problems.hcvrp.scaled import DEPOT, ScaledHcvrp


class HcvrpState(NamedTuple, Generic[ArrayT]):
    """A fleet between two steps. The field names are input names of the exported graphs."""

    position: ArrayT  # [B, K, M] int64: the task at which the vehicle stands
    clock: ArrayT  # [B, K, M] when it is free
    load: ArrayT  # [B, K, M] what it has handed out since its last reload
    open: ArrayT  # [B, K, T] bool: the stops that nobody has served
    mask: ArrayT  # [B, K, M, T] bool: the tasks that the vehicle may take now


class HcvrpEnvironment(Environment):
    """Rollouts of fleets with one depot. The agents are the vehicles."""

    num_shared_tasks = 1  # The depot.

    def __init__(self, batch: ScaledHcvrp[Array], num_samples: int) -> None:
        batch_size, self._num_tasks = batch.demand.shape
        agent_shape = (batch_size, num_samples, batch.speed.shape[1])
        self._batch = batch

        # Offsets [B, K, M] into flattened arrays [B, T] and [B, K, T]. Add a task to get its entry.
        instance_rows = row_offsets((batch_size, 1, 1), self._num_tasks)
        rollout_rows = row_offsets((batch_size, num_samples, 1), self._num_tasks)
        self._instance_offset = broadcast_copy(instance_rows, agent_shape)
        self._rollout_offset = broadcast_copy(rollout_rows, agent_shape)

        self._speed = broadcast_copy(batch.speed[:, None], agent_shape)
        self._load_limit = broadcast_copy(batch.exact_limit[:, None], agent_shape)
        self._load_unit = broadcast_copy(batch.load_unit[:, None, None], agent_shape)
        self._demand = batch.exact_demand[:, None, None]  # [B, 1, 1, T]

        self.position = np.full(agent_shape, DEPOT, np.int64)  # [B, K, M]
        self.clock = np.zeros(agent_shape, np.float32)
        self.load = np.zeros(agent_shape)  # [B, K, M] in the user's units
        self.open = np.repeat(~np.isnan(batch.exact_demand)[:, None], num_samples, 1)  # [B, K, T]
        self.open[..., DEPOT] = False
        self._update_mask(is_at_stop=np.zeros(agent_shape, bool))

    def state(self) -> HcvrpState[Array]:
        """The vehicles' places, clocks and scaled loads, and the stops that are left."""
        load = (self.load / self._load_unit).astype(np.float32)
        return HcvrpState(self.position, self.clock, load, self.open, self.mask)

    def step(self, actions: Ints) -> None:
        """Drive each vehicle to its task [B, K, M], and serve the stop or reload there."""
        target = np.where(actions == WAIT, self.position, actions)
        # A waiting vehicle looks up the depot, which has no demand and no service time.
        task_index = np.maximum(actions, DEPOT) + self._instance_offset
        travel_time: Array = self._distance_to(target) / self._speed
        self.clock = self.clock + (travel_time + self._batch.service.take(task_index))
        is_at_stop = target.astype(bool)  # The depot is task 0.
        self.load = (self.load + self._batch.exact_demand.take(task_index)) * is_at_stop
        self.open = self.open.copy()  # States already handed out must not change.
        self.open.put(target + self._rollout_offset, False)
        self.position = target
        self._update_mask(is_at_stop)

    def move_length(self, actions: Ints) -> F32:
        """Each vehicle's distance [B, K, M] to the task that it chose."""
        return self._distance_to(np.maximum(actions, DEPOT))

    def cost(self) -> F32:
        """The makespan [B, K]: when the last vehicle is back at the depot."""
        way_home = self._distance_to(np.full_like(self.position, DEPOT))
        back_at_depot: Array = self.clock + way_home / self._speed
        return back_at_depot.max(-1)

    def _distance_to(self, target: Ints) -> F32:
        row = self.position + self._instance_offset
        return self._batch.distance.take(row * self._num_tasks + target)

    def _update_mask(self, is_at_stop: Bools) -> None:
        has_open_stops = np.logical_or.reduce(self.open, -1)  # [B, K]
        self.done = ~has_open_stops
        self.mask = self._demand <= (self._load_limit - self.load)[..., None]
        self.mask &= self.open[:, :, None]
        self.mask[..., DEPOT] = is_at_stop
        if not all_true(has_open_stops):
            self.mask[self.done] = False
