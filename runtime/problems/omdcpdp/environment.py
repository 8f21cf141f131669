"""A vehicle takes an order twice: first to pick it up, then to deliver it."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Bools, Ints, offsets
from runtime.problems.environment import WAIT, Environment
from runtime.problems.omdcpdp.instance import ScaledOmdcpdp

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
        self._agent = np.arange(self._vehicles, dtype=np.int32)  # [M]
        self._instance_places = offsets((size, 1, 1), self._places)
        self._instance_orders = offsets((size, 1, 1), self._orders)
        self._rollout = offsets((size, samples, 1), self._orders)
        self._speed = batch.speed[:, None]  # [B, 1, M]
        self._limit = batch.exact_limit[:, None]  # [B, 1, M]
        self._load_unit = batch.load_unit[:, None, None]  # [B, 1, 1]
        same_size = bool((batch.exact_size == batch.exact_size[:, :1]).all())
        # [B, 1, 1, T], or [B, 1, 1, 1] where one comparison a vehicle settles every order.
        self._size = batch.exact_size[:, None, None, : 1 if same_size else None]
        self.position = np.broadcast_to(self._agent, agents).astype(np.int64, order="C")
        self.clock = np.zeros(agents, np.float32)
        self.load = np.zeros(agents)  # [B, K, M]
        self.aboard = np.zeros(agents, np.int64)  # [B, K, M] number of orders
        self.arrivals = np.zeros(agents, np.float32)  # [B, K, M] summed over deliveries
        self.carrier = np.full((size, samples, self._orders), WAITING, np.int32)  # [B, K, T]
        self._update_mask()

    def state(self) -> OmdcpdpState[Array]:
        load = (self.load / self._load_unit).astype(np.float32)
        return OmdcpdpState(self.position, self.clock, load, self.carrier, self.mask)

    def step(self, actions: Ints) -> None:
        moved = actions != WAIT
        order = np.maximum(actions, 0)
        delivers, place = self._next_place(order)
        arrival = self.clock + self._distance_to(place) / self._speed
        self.arrivals += arrival * (delivers & moved)
        leaves = arrival + self._batch.service.take(place + self._instance_places)
        self.clock = np.where(moved, leaves, self.clock)
        self.position = np.where(moved, place, self.position)
        change = np.where(delivers, -1, 1) * moved
        self.aboard += change
        self.load += change * self._batch.exact_size.take(order + self._instance_orders)
        self.load *= self.aboard > 0  # Rounding must leave nothing in an empty vehicle.
        self.carrier = self.carrier.copy()  # States already handed out must not change.
        holder = np.where(delivers, DELIVERED, self._agent)
        self.carrier.put((order + self._rollout)[moved], holder[moved])
        self._update_mask()

    def effort(self, actions: Ints) -> F32:
        return self._distance_to(self._next_place(np.maximum(actions, 0))[1])

    def cost(self) -> F32:
        """Divided by the fleet size, to be of the same order for any fleet."""
        return self.arrivals.mean(-1)

    def smooth_cost(self) -> F32:
        """The cost, with a guess at the arrival of each order not yet delivered."""
        pickup = self._vehicles + np.arange(self._orders)
        carrier, waiting = np.maximum(self.carrier, 0), self.carrier == WAITING
        origin = np.where(waiting, pickup, np.take_along_axis(self.position, carrier, -1))
        cell = (origin + self._instance_places) * self._places + pickup + self._orders
        ride = self._batch.distance.take(cell) * (self.carrier != DELIVERED)  # [B, K, T]
        backlog = waiting.sum(-1, keepdims=True) / self._vehicles  # [B, K, 1]
        ahead = self.aboard + backlog  # Orders that each vehicle's next leg delays.
        delay = self.clock * ahead + 0.1 * ahead * (ahead - 1).clip(0) + 0.2 * backlog
        return (self.arrivals + delay).mean(-1) + ride.sum(-1) / self._vehicles

    def _next_place(self, order: Ints) -> tuple[Bools, Ints]:
        delivers = self.carrier.take(order + self._rollout) != WAITING
        return delivers, order + self._vehicles + self._orders * delivers

    def _distance_to(self, place: Ints) -> F32:
        row = self.position + self._instance_places
        return self._batch.distance.take(row * self._places + place)

    def _update_mask(self) -> None:
        self.done = (self.carrier == DELIVERED).all(-1)
        carrier = self.carrier[:, :, None]  # [B, K, 1, T]
        self.mask = (self._size <= (self._limit - self.load)[..., None]) & (carrier == WAITING)
        self.mask |= carrier == self._agent[:, None]
