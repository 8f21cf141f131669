"""A vehicle takes an order twice: first to pick it up, then to deliver it."""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayT, Bools, Ints, all_true, broadcast_copy, row_offsets
from runtime.problems.environment import WAIT, Environment
from runtime.problems.omdcpdp.scaled import ScaledOmdcpdp

# In `carrier`, beside the vehicles' own indices.
WAITING = -1
DELIVERED = -2


class OmdcpdpState(NamedTuple, Generic[ArrayT]):
    """A fleet between two steps. The field names are input names of the exported graphs."""

    position: ArrayT  # [B, K, M] int64: the place at which the vehicle stands
    clock: ArrayT  # [B, K, M] when it is free
    load: ArrayT  # [B, K, M] what it has aboard
    carrier: ArrayT  # [B, K, T] int32: the vehicle that has the order, WAITING or DELIVERED
    mask: ArrayT  # [B, K, M, T] bool: the orders that the vehicle may pick up or deliver now


class OmdcpdpEnvironment(Environment):
    """Rollouts of pickup and delivery. The agents are the vehicles, and the tasks the orders."""

    def __init__(self, batch: ScaledOmdcpdp[Array], num_samples: int) -> None:
        batch_size, num_orders = batch.size.shape
        num_vehicles = batch.speed.shape[1]
        agent_shape = (batch_size, num_samples, num_vehicles)
        order_shape = (batch_size, num_samples, num_orders)
        self._batch = batch
        self._num_orders = num_orders
        self._num_vehicles = num_vehicles
        self._num_places = batch.service.shape[1]

        # Offsets [B, K, M] into flattened arrays [B, P] and [B, K, T]. Add a place or an order.
        instance_rows = row_offsets((batch_size, 1, 1), self._num_places)
        rollout_rows = row_offsets((batch_size, num_samples, 1), num_orders)
        self._instance_offset = broadcast_copy(instance_rows, agent_shape)
        self._rollout_offset = broadcast_copy(rollout_rows, agent_shape)

        self._vehicle_column = np.arange(num_vehicles, dtype=np.int32)[:, None]  # [M, 1]
        self._vehicle = broadcast_copy(self._vehicle_column[:, 0], agent_shape)
        self._speed = broadcast_copy(batch.speed[:, None], agent_shape)
        self._load_limit = broadcast_copy(batch.exact_limit[:, None], agent_shape)
        self._load_unit = broadcast_copy(batch.load_unit[:, None, None], agent_shape)

        # What a call at each place adds to the number of orders aboard [P], and to the load [B, P].
        self._aboard_change = np.repeat([0, 1, -1], [num_vehicles, num_orders, num_orders])
        at_starts = np.zeros(batch.speed.shape)
        self._load_change = np.concatenate([at_starts, batch.exact_size, -batch.exact_size], 1)
        self._order_size = batch.exact_size[:, None, None]  # [B, 1, 1, T]
        if (batch.exact_size == batch.exact_size[:, :1]).all():
            # One comparison a vehicle then settles every order.
            self._order_size = self._order_size[..., :1]

        pickups = np.arange(num_vehicles, num_vehicles + num_orders, dtype=np.int64)
        self._next_place = broadcast_copy(pickups, order_shape)  # [B, K, T] of the order
        self.position = self._vehicle.astype(np.int64)  # [B, K, M]
        self.clock = np.zeros(agent_shape, np.float32)
        self.load = np.zeros(agent_shape)  # [B, K, M] in the user's units
        self.aboard = np.zeros(agent_shape, np.int64)  # [B, K, M] the number of orders
        self.arrival = np.zeros(order_shape, np.float32)  # [B, K, T] at the order's latest call
        self.carrier = np.full(order_shape, WAITING, np.int32)  # [B, K, T]
        self._update_mask()

    def state(self) -> OmdcpdpState[Array]:
        """The vehicles' places, clocks and scaled loads, and who has each order."""
        load = (self.load / self._load_unit).astype(np.float32)
        return OmdcpdpState(self.position, self.clock, load, self.carrier, self.mask)

    def step(self, actions: Ints) -> None:
        """Drive each vehicle to the next call of its order [B, K, M], and make that call."""
        # The flat indices of the vehicles that move. The arrays below have an entry for each.
        (movers,) = (actions.ravel() != WAIT).nonzero()
        order_index = (actions + self._rollout_offset).take(movers)
        place = self._next_place.take(order_index)
        self._next_place.put(order_index, place + self._num_orders)  # From pickup to delivery.
        instance_offset = self._instance_offset.take(movers)
        place_index = place + instance_offset

        row = self.position.take(movers) + instance_offset
        leg = self._batch.distance.take(row * self._num_places + place)
        arrival = self.clock.take(movers) + leg / self._speed.take(movers)
        self.arrival.put(order_index, arrival)

        aboard_change = self._aboard_change.take(place)
        aboard = self.aboard.take(movers) + aboard_change
        load = self.load.take(movers) + self._load_change.take(place_index)
        self.aboard.put(movers, aboard)
        self.load.put(movers, load * aboard.astype(bool))  # No rounding error in an empty vehicle.
        carrier = np.where(aboard_change < 0, DELIVERED, self._vehicle.take(movers))

        # States already handed out must not change.
        self.position = self.position.copy()
        self.clock = self.clock.copy()
        self.carrier = self.carrier.copy()
        self.position.put(movers, place)
        self.clock.put(movers, arrival + self._batch.service.take(place_index))
        self.carrier.put(order_index, carrier)
        self._update_mask()

    def settled(self) -> Bools | None:
        """The rollouts [B, K] in which no order waits and no vehicle has two aboard, or None."""
        unsettled = np.logical_or.reduce(self._is_waiting, -1)  # [B, K]
        if all_true(unsettled):
            return None
        unsettled |= np.logical_or.reduce(self.aboard > 1, -1)
        return None if all_true(unsettled) else ~unsettled

    def move_length(self, actions: Ints) -> F32:
        """Each vehicle's distance [B, K, M] to the next call of the order that it chose."""
        place = self._next_place.take(np.maximum(actions, 0) + self._rollout_offset)
        row = self.position + self._instance_offset
        # A waiting vehicle looks up order 0, which has no next place once it is delivered.
        return self._batch.distance.take(row * self._num_places + place, mode="clip")

    def cost(self) -> F32:
        """The sum of the delivery times [B, K], over the fleet size to be alike for any fleet."""
        return self.arrival.sum(-1) / self._num_vehicles

    def _update_mask(self) -> None:
        self.done = np.maximum.reduce(self.carrier, -1) == DELIVERED
        self._is_waiting = self.carrier == WAITING  # [B, K, T]
        fits = self._order_size <= (self._load_limit - self.load)[..., None]
        self.mask = fits & self._is_waiting[:, :, None]  # Pickups.
        self.mask |= self.carrier[:, :, None] == self._vehicle_column  # Deliveries.
