"""Vehicles take stops one by one, and take task 0 to reload."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Bools, Ints, all_true, broadcast_copy, row_offsets
from runtime.problems.environment import WAIT, Environment
from runtime.problems.hcvrp.scaled import ScaledHcvrp

A = TypeVar("A")


class HcvrpState(NamedTuple, Generic[A]):
    position: A  # [B, K, M] int64
    clock: A  # [B, K, M]
    load: A  # [B, K, M] handed out since the last reload
    open: A  # [B, K, T] bool, stops that nobody has served
    mask: A  # [B, K, M, T] bool


class HcvrpEnvironment(Environment):
    shared_tasks = 1

    def __init__(self, batch: ScaledHcvrp[Array], samples: int) -> None:
        size, self._nodes = batch.demand.shape
        agents = (size, samples, batch.speed.shape[1])
        self._batch = batch
        # Each [B, K, M].
        self._instance = broadcast_copy(row_offsets((size, 1, 1), self._nodes), agents)
        self._rollout = broadcast_copy(row_offsets((size, samples, 1), self._nodes), agents)
        self._speed = broadcast_copy(batch.speed[:, None], agents)
        self._limit = broadcast_copy(batch.exact_limit[:, None], agents)
        self._load_unit = broadcast_copy(batch.load_unit[:, None, None], agents)
        self._demand = batch.exact_demand[:, None, None]  # [B, 1, 1, T]
        self.position = np.zeros(agents, np.int64)  # [B, K, M]
        self.clock = np.zeros(agents, np.float32)
        self.load = np.zeros(agents)  # [B, K, M]
        self.open = np.repeat(~np.isnan(batch.exact_demand)[:, None], samples, 1)  # [B, K, T]
        self.open[..., 0] = False
        self._update_mask(np.zeros(agents, bool))

    def state(self) -> HcvrpState[Array]:
        load = (self.load / self._load_unit).astype(np.float32)
        return HcvrpState(self.position, self.clock, load, self.open, self.mask)

    def step(self, actions: Ints) -> None:
        target = np.where(actions == WAIT, self.position, actions)
        served = np.maximum(actions, 0) + self._instance  # The depot asks for nothing.
        time: Array = self._distance_to(target) / self._speed + self._batch.service.take(served)
        self.clock = self.clock + time
        away = target.astype(bool)
        self.load = (self.load + self._batch.exact_demand.take(served)) * away
        self.open = self.open.copy()  # States already handed out must not change.
        self.open.put(target + self._rollout, False)
        self.position = target
        self._update_mask(away)

    def effort(self, actions: Ints) -> F32:
        return self._distance_to(np.maximum(actions, 0))

    def cost(self) -> F32:
        return self._back_home().max(-1)

    def _back_home(self) -> Array:
        return self.clock + self._distance_to(np.zeros_like(self.position)) / self._speed

    def _distance_to(self, target: Ints) -> F32:
        return self._batch.distance.take((self.position + self._instance) * self._nodes + target)

    def _update_mask(self, away: Bools) -> None:
        busy = np.logical_or.reduce(self.open, -1)
        self.done = ~busy
        self.mask = self._demand <= (self._limit - self.load)[..., None]
        self.mask &= self.open[:, :, None]
        self.mask[..., 0] = away
        if not all_true(busy):
            self.mask[self.done] = False
