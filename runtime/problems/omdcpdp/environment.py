"""A vehicle takes an order twice: first to pick it up, then to deliver it."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Bools, Ints, all_true, broadcast_copy, row_offsets
from runtime.problems.environment import WAIT, Environment
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp

A = TypeVar("A")

WAITING, DELIVERED = -1, -2  # In `carrier`, beside the vehicles' own indices.


class OmdcpdpState(NamedTuple, Generic[A]):
    position: A  # [B, K, M] int64, a place
    clock: A  # [B, K, M]
    load: A  # [B, K, M]
    carrier: A  # [B, K, T] int32: the vehicle that has the order, WAITING or DELIVERED
    mask: A  # [B, K, M, T] bool


class OmdcpdpEnvironment(Environment):
    def __init__(self, batch: ScaledOmdcpdp[Array], samples: int) -> None:
        size, self._orders = batch.size.shape
        self._vehicles, self._places = batch.speed.shape[1], batch.service.shape[1]
        agents = (size, samples, self._vehicles)
        self._batch = batch
        self._fleet = np.arange(self._vehicles, dtype=np.int32)[:, None]  # [M, 1]
        # Each [B, K, M].
        self._agent = broadcast_copy(self._fleet[:, 0], agents)
        self._instance_places = broadcast_copy(row_offsets((size, 1, 1), self._places), agents)
        self._rollout = broadcast_copy(row_offsets((size, samples, 1), self._orders), agents)
        self._speed = broadcast_copy(batch.speed[:, None], agents)
        self._limit = broadcast_copy(batch.exact_limit[:, None], agents)
        self._load_unit = broadcast_copy(batch.load_unit[:, None, None], agents)
        # What a call at each place changes, [P] and [B, P].
        self._more_aboard = np.repeat([0, 1, -1], [self._vehicles, self._orders, self._orders])
        loads = np.zeros(batch.speed.shape), batch.exact_size, -batch.exact_size
        self._more_load = np.concatenate(loads, 1)
        pickups = np.arange(self._vehicles, self._vehicles + self._orders, dtype=np.int64)
        self._next_place = broadcast_copy(pickups, (size, samples, self._orders))  # [B, K, T]
        same_size = bool((batch.exact_size == batch.exact_size[:, :1]).all())
        # [B, 1, 1, T], or [B, 1, 1, 1] where one comparison a vehicle settles every order.
        self._size = batch.exact_size[:, None, None, : 1 if same_size else None]
        self.position = self._agent.astype(np.int64)  # [B, K, M]
        self.clock = np.zeros(agents, np.float32)
        self.load = np.zeros(agents)  # [B, K, M]
        self.aboard = np.zeros(agents, np.int64)  # [B, K, M] number of orders
        self.arrival = np.zeros(self._next_place.shape, np.float32)  # [B, K, T] of the last call
        self.carrier = np.full((size, samples, self._orders), WAITING, np.int32)  # [B, K, T]
        self._update_mask()

    def state(self) -> OmdcpdpState[Array]:
        load = (self.load / self._load_unit).astype(np.float32)
        return OmdcpdpState(self.position, self.clock, load, self.carrier, self.mask)

    def step(self, actions: Ints) -> None:
        # From here on, arrays are [movers].
        (movers,) = (actions.ravel() != WAIT).nonzero()
        slot = (actions + self._rollout).take(movers)
        place = self._next_place.take(slot)
        self._next_place.put(slot, place + self._orders)
        first = self._instance_places.take(movers)
        end = place + first
        leg = self._batch.distance.take((self.position.take(movers) + first) * self._places + place)
        arrival = self.clock.take(movers) + leg / self._speed.take(movers)
        self.arrival.put(slot, arrival)
        more = self._more_aboard.take(place)
        aboard = self.aboard.take(movers) + more
        load = self.load.take(movers) + self._more_load.take(end)
        self.aboard.put(movers, aboard)
        self.load.put(movers, load * aboard.astype(bool))  # Rounding leaves nothing if it is empty.
        # States already handed out must not change.
        self.position, self.clock = self.position.copy(), self.clock.copy()
        self.carrier = self.carrier.copy()
        self.position.put(movers, place)
        self.clock.put(movers, arrival + self._batch.service.take(end))
        self.carrier.put(slot, np.where(more < 0, DELIVERED, self._agent.take(movers)))
        self._update_mask()

    def settled(self) -> Bools | None:
        unsettled = np.logical_or.reduce(self._waiting, -1)  # [B, K]
        if all_true(unsettled):
            return None
        unsettled |= np.logical_or.reduce(self.aboard > 1, -1)
        return None if all_true(unsettled) else ~unsettled

    def effort(self, actions: Ints) -> F32:
        place = self._next_place.take(np.maximum(actions, 0) + self._rollout)
        row = (self.position + self._instance_places) * self._places
        # A waiting vehicle looks up order 0, which has no next place once it is delivered.
        return self._batch.distance.take(row + place, mode="clip")

    def cost(self) -> F32:
        """Divided by the fleet size, to be of the same order for any fleet."""
        return self.arrival.sum(-1) / self._vehicles

    def _update_mask(self) -> None:
        self.done = np.maximum.reduce(self.carrier, -1) == DELIVERED
        self._waiting = self.carrier == WAITING  # [B, K, T]
        self.mask = (self._size <= (self._limit - self.load)[..., None]) & self._waiting[:, :, None]
        self.mask |= self.carrier[:, :, None] == self._fleet
