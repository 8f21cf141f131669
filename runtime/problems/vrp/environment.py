"""A lane makes a call, reloads, or finishes its route and starts with its next vehicle.

The masks keep capacities, skills, releases, shifts and limits, and each call's first opening and
last closing. With orders aboard they look one call ahead, so a lane can still end up late. It then
delivers anyway, at a penalty, and `routes` leaves that order to the search's insertion.

In the hot methods, a product with an array of flags sets entries to 0: it beats `np.where`.
"""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, Array, ArrayT, Bools, Ints, broadcast_copy
from runtime.problems.environment import WAIT, Environment
from runtime.problems.vrp.scaled import (
    DISTANCE_PRICE,
    DURATION_PRICE,
    FINISH,
    FIRST_CALL,
    FIXED_PRICE,
    NEVER,
    NOBODY,
    RELOAD,
    ScaledVrp,
)

TOLERANCE = 1e-5  # For rounding in float32.
NUM_URGENT = 3  # So many of a lane's deliveries must stay within reach.
PENALTY = 1.0  # On a call that is late or unassigned: about a trip of its own.
_NO_DEADLINE = 1e30


class VrpState(NamedTuple, Generic[ArrayT]):
    """A fleet between two steps. The field names are input names of the exported graphs."""

    position: ArrayT  # [B, K, M] int64: the place at which the lane stands
    clock: ArrayT  # [B, K, M] when it is free
    room: ArrayT  # [B, K, M] the capacity left for more demand in this trip
    load: ArrayT  # [B, K, M] of orders aboard and of what was collected
    home: ArrayT  # [B, K, M] the distance to the lane's end
    depot: ArrayT  # [B, K, M] the distance to its reload depot
    calls: ArrayT  # [B, K, M] the number of calls on this route
    spare: ArrayT  # [B, K, M] the number of vehicles left after this one
    aboard: ArrayT  # [B, K, M] the number of orders aboard
    urgent: ArrayT  # [B, K, M] int64: the lane's delivery that is due first, or 0
    open: ArrayT  # [B, K, T] bool: the calls not yet made
    mask: ArrayT  # [B, K, M, T] bool: the tasks that the lane may take now


class _DurationSegment:
    """The timing [B, K, M] of each lane's route or trip so far, whose departure may still move.

    If it leaves at d <= `latest_departure`, the lane is free at max(clock, d + `busy_time`).
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.busy_time = np.zeros(shape, np.float32)  # Travel and service, without waiting.
        self.latest_departure = np.full(shape, NEVER, np.float32)

    def extend(self, travel_time: Array, closes: Array, service: Array) -> None:
        """Add a call whose time window `closes` then."""
        in_time = closes - self.busy_time - travel_time
        self.latest_departure = np.minimum(self.latest_departure, in_time)
        self.busy_time = self.busy_time + travel_time + service

    def restart(self, lanes: Bools) -> None:
        """Empty the segments of some lanes."""
        self.busy_time[lanes] = 0
        self.latest_departure[lanes] = NEVER


class VrpEnvironment(Environment):
    """Rollouts of fleets with real rules. The agents are lanes: see `lanes.py`."""

    num_shared_tasks = FIRST_CALL  # FINISH and RELOAD.

    def __init__(self, batch: ScaledVrp[Array], num_samples: int) -> None:
        batch_size, num_lanes, num_tasks = batch.able.shape
        agent_shape = (batch_size, num_samples, num_lanes)
        rollout_shape = (batch_size, num_samples)
        self._batch = batch
        self._num_lanes = num_lanes
        self._num_tasks = num_tasks
        # Indices [B, 1, 1], [1, K, 1] and [1, 1, M].
        self._instance, self._sample, self._lane = np.ogrid[:batch_size, :num_samples, :num_lanes]
        self._pace = 1 / batch.speed[:, None]  # [B, 1, M] time per distance
        self._prices = batch.prices[:, None]  # [B, 1, M, 3]
        self._shift_start = batch.shift[:, None, :, 0]  # [B, 1, M]
        self._start_place = num_tasks + self._lane  # [1, 1, M]
        self._time_to_end, self._latest_start = _deadlines(batch)  # [B, 1, M, T]
        self._has_orders = bool(batch.role.any())
        self._has_releases = bool(batch.release.any())
        self._has_limits = bool((batch.limits < NEVER).any())

        # Each lane's present route, [B, K, M].
        self.position = broadcast_copy(self._start_place, agent_shape)
        self.clock = broadcast_copy(self._shift_start, agent_shape)
        self._num_spare_vehicles = broadcast_copy(batch.vehicles[:, None] - 1, agent_shape)
        self._num_calls = np.zeros(agent_shape, np.float32)
        self._travel_time = np.zeros(agent_shape, np.float32)
        self._route = _DurationSegment(agent_shape)
        self._trip = _DurationSegment(agent_shape)

        # Each task, [B, K, T]. The pickup of an order that is aboard has been made.
        self._carrier = broadcast_copy(batch.carrier[:, None], (*rollout_shape, num_tasks))
        self.open = np.take_along_axis(self._carrier, batch.partner[:, None], -1) == NOBODY
        self.open[..., :FIRST_CALL] = False

        is_aboard = self._is_carrier().astype(np.float32)  # [B, K, M, T]
        self._num_aboard = is_aboard.sum(-1)  # [B, K, M]
        self._load = is_aboard @ -batch.change[:, None]  # [B, K, M, L]
        self._peak_load = self._load.copy()  # [B, K, M, L] in this trip, with its demand

        # Each rollout's totals, [B, K].
        self._finished_cost = np.zeros(rollout_shape, np.float32)  # Of the routes that have ended.
        self._latency = np.zeros(rollout_shape, np.float32)
        self.late = np.zeros(rollout_shape, np.float32)  # The number of late calls.
        self._update_mask()

    def state(self) -> VrpState[Array]:
        """How far each lane has come on its present route, and the calls that are left."""
        return VrpState(
            position=self.position,
            clock=self.clock,
            room=(self._batch.capacity[:, None] - self._peak_load).min(-1),
            load=self._load.max(-1),
            home=self._to_end,
            depot=self._to_depot,
            calls=self._num_calls,
            spare=self._num_spare_vehicles.astype(np.float32),
            aboard=self._num_aboard,
            urgent=self._most_urgent,
            open=self.open,
            mask=self.mask,
        )

    def step(self, actions: Ints) -> None:
        """Let each lane [B, K, M] make its call, reload, or change to its next vehicle."""
        batch = self._batch
        task = np.maximum(actions, 0)  # A task that is no call has no window, service or load.
        at_task = (self._instance, task)
        serves = actions >= FIRST_CALL
        reloads = actions == RELOAD
        finishes = actions == FINISH
        same_route = ~finishes
        ends_trip = finishes | reloads
        self._finished_cost += (self._route_costs() * finishes).sum(-1)

        # Times.
        travel_time = self.move_length(actions) * (actions != WAIT) * self._pace
        after_release = (batch.release[at_task] + self._trip.busy_time) * serves
        departure = np.maximum(self.clock, after_release)
        start = np.maximum(departure + travel_time, batch.opens[at_task])
        service = batch.service[at_task] + batch.reload_time[:, None] * reloads
        closes = np.where(serves, batch.closes[at_task], 2 * NEVER)
        completes_task = serves & (batch.role[at_task] <= 0)  # A stop or a delivery.
        self.late += (start > closes + TOLERANCE).sum(-1)
        self._latency += (start * completes_task).sum(-1)
        self.clock = np.where(finishes, self._shift_start, start + service)
        self._route.extend(travel_time, closes, service)
        self._trip.extend(travel_time, closes, service)
        self._route.restart(finishes)
        self._trip.restart(ends_trip)

        # Counts and loads.
        self._num_calls = (self._num_calls + serves) * same_route
        self._travel_time = (self._travel_time + travel_time) * same_route
        self._num_spare_vehicles = self._num_spare_vehicles - finishes
        same_trip = ~ends_trip[..., None]
        self._load = (self._load + batch.change[at_task]) * same_trip
        peak_load = np.maximum(self._peak_load + batch.demand[at_task], self._load)
        self._peak_load = peak_load * same_trip

        # Places. The lanes' reload depots follow their starts.
        start_or_depot = self._start_place + reloads * self._num_lanes
        place_without_call = np.where(actions == WAIT, self.position, start_or_depot)
        self.position = np.where(serves, task, place_without_call)
        self.open = self.open.copy()  # States already handed out must not change.
        self.open[self._instance, self._sample, task] = False
        if self._has_orders:
            self._num_aboard = self._num_aboard + batch.role[at_task]
            at_partner = (self._instance, self._sample, batch.partner[at_task])
            self._carrier[at_partner] = np.where(serves, self._lane, NOBODY)
        self._update_mask()

    def move_length(self, actions: Ints) -> F32:
        """Each lane's distance [B, K, M] to the call, reload depot or end that it chose."""
        to_call = self._batch.distance[self._instance, self.position, np.maximum(actions, 0)]
        to_call_or_end = np.where(actions == FINISH, self._to_end, to_call)
        return np.where(actions == RELOAD, self._to_depot, to_call_or_end)

    def objective(self) -> Array:
        """The objective [B, K] of the routes so far, in which a leg counts about its length."""
        end, duration = self._route_ends_and_durations()
        cost = self._finished_cost + self._route_costs().sum(-1)
        makespan = end.max(-1) * self._num_lanes
        latency = self._latency * min(1, 2 * self._num_lanes / self._num_tasks)
        balance = np.sqrt((duration**2).mean(-1)) * self._num_lanes
        objectives = np.stack([cost, makespan, latency, balance], -1)  # As in `OBJECTIVES`.
        return (objectives * self._batch.objective[:, None]).sum(-1)

    def cost(self) -> F32:
        """The objective [B, K], with a penalty on each call that is late or unassigned."""
        penalty = PENALTY * (1 + self._prices[..., FIXED_PRICE].mean(-1))
        return self.objective() + penalty * (self.late + self.open.sum(-1, dtype=np.float32))

    def _route_ends_and_durations(self) -> tuple[Array, Array]:
        """When [B, K, M] each lane's route would end if it went home now, and its duration."""
        time_home = self._to_end * self._pace
        is_used = self._num_calls > 0
        end = self.clock + time_home
        duration = np.maximum(self._route.busy_time + time_home, end - self._route.latest_departure)
        return end * is_used, duration * is_used

    def _route_costs(self) -> Array:
        """What [B, K, M] each lane's route would cost if it went home now."""
        _, duration = self._route_ends_and_durations()
        distance = self._travel_time / self._pace + self._to_end
        cost = (
            self._prices[..., FIXED_PRICE]
            + distance * self._prices[..., DISTANCE_PRICE]
            + duration * self._prices[..., DURATION_PRICE]
        )
        return cost * (self._num_calls > 0)

    def _is_carrier(self) -> Bools:
        """Whether [B, K, M, T] the lane has made the task's other end, or began with it aboard."""
        return self._carrier[:, :, None] == self._lane[..., None]

    def _update_mask(self) -> None:
        batch = self._batch
        at_position = (self._instance, self._lane, self.position)
        self._to_end = batch.to_end[at_position]  # [B, K, M]
        self._to_depot = batch.to_depot[at_position]  # [B, K, M]

        # The calls. These arrays are [B, K, M, T].
        mask = self._has_room() & self.open[:, :, None]
        travel_time = batch.distance[self._instance, self.position] * self._pace[..., None]
        departure = self.clock[..., None]
        if self._has_releases:
            release = batch.release[:, None, None]
            departure = np.maximum(departure, release + self._trip.busy_time[..., None])
            mask &= release <= self._trip.latest_departure[..., None] + TOLERANCE
        start = np.maximum(departure + travel_time, batch.opens[:, None, None])
        mask &= start <= self._latest_start
        if self._has_limits:
            mask &= self._within_limits(travel_time, start)
        self._most_urgent = np.zeros_like(self.position)
        if self._has_orders:
            self._mask_for_orders(mask, start)

        # The two other tasks. These arrays are [B, K, M].
        may_end_trip = self.open.any(-1)[..., None] & (self._num_aboard == 0)
        is_at_call = self.position < self._num_tasks
        mask[..., FINISH] = may_end_trip & (self._num_calls > 0) & (self._num_spare_vehicles > 0)
        mask[..., RELOAD] = may_end_trip & is_at_call & (self._to_depot < NEVER)
        self.mask = mask
        self.done = ~mask.any((-1, -2))

    def _has_room(self) -> Bools:
        """Whether [B, K, M, T] the call fits the lane's trip in every load dimension."""
        batch = self._batch
        capacity = batch.capacity[:, None] + TOLERANCE
        room_at_peak = capacity - self._peak_load  # [B, K, M, L]
        room_now = capacity - self._load
        fits = np.ones((*self.clock.shape, self._num_tasks), bool)
        for dimension in range(capacity.shape[-1]):
            fits &= batch.demand[:, None, None, :, dimension] <= room_at_peak[..., dimension, None]
            fits &= batch.change[:, None, None, :, dimension] <= room_now[..., dimension, None]
        return fits

    def _within_limits(self, travel_time: Array, start: Array) -> Bools:
        """Whether [B, K, M, T] a route that ends after the call would keep the lane's limits."""
        batch = self._batch
        limits = batch.limits[:, None, :, None] + TOLERANCE  # [B, 1, M, 1, 3]
        max_duration, max_travel_time, max_calls = np.moveaxis(limits, -1, 0)

        busy_time = self._route.busy_time[..., None] + travel_time
        in_time = batch.closes[:, None, None] - busy_time
        departure = np.minimum(self._route.latest_departure[..., None], in_time)
        duration = np.maximum(busy_time, start - departure) + self._time_to_end

        time_home = batch.to_end[:, None, :, : self._num_tasks] * self._pace[..., None]
        total_travel_time = self._travel_time[..., None] + travel_time + time_home

        # The deliveries still to come count already: a pickup adds two calls, a delivery none.
        num_committed = (self._num_calls + self._num_aboard)[..., None]
        num_calls = num_committed + 1 + batch.role[:, None, None]
        return (
            (duration <= max_duration)
            & (total_travel_time <= max_travel_time)
            & (num_calls <= max_calls)
        )

    def _mask_for_orders(self, mask: Bools, start: Array) -> None:
        """Only its carrier delivers an order, and no call may put an urgent one out of reach.

        Changes `mask` in place, and notes each lane's most urgent delivery.
        """
        batch = self._batch
        is_delivery = (batch.role < 0)[:, None, None]
        must_deliver = self._is_carrier() & is_delivery & self.open[:, :, None]  # [B, K, M, T]
        mask &= must_deliver | ~is_delivery

        due = np.where(must_deliver, self._latest_start, np.inf)
        departure = start + batch.service[:, None, None]
        for rank in range(min(NUM_URGENT, int(self._num_aboard.max()))):
            delivery = due.argmin(-1)  # [B, K, M]
            if rank == 0:
                self._most_urgent = delivery
            at_delivery = (self._instance, self._sample, self._lane, delivery)
            to_delivery = batch.distance[self._instance, : self._num_tasks, delivery]
            arrival = departure + to_delivery * self._pace[..., None]
            stays_in_reach = arrival <= due[at_delivery][..., None]
            stays_in_reach[at_delivery] = True
            mask &= stays_in_reach
            due[at_delivery] = np.inf

        is_stuck = ~mask.any(-1, keepdims=True)
        mask |= must_deliver & is_stuck


def _deadlines(batch: ScaledVrp[Array]) -> tuple[Array, Array]:
    """The least time [B, 1, M, T] from a call's start to the route's end, and its latest start.

    A pickup must leave time for its delivery. A lane that is not eligible has a latest start of -1.
    """
    num_tasks = batch.partner.shape[1]
    pace = 1 / batch.speed[..., None]  # [B, M, 1]
    service = batch.service[:, None]  # [B, 1, T]
    time_to_end = service + batch.to_end[..., :num_tasks] * pace  # [B, M, T]
    shift_end = batch.shift[..., 1:]  # [B, M, 1]
    by_window = np.where(batch.closes < NEVER, batch.closes, _NO_DEADLINE)[:, None]
    by_shift = np.where(shift_end < NEVER, shift_end - time_to_end, _NO_DEADLINE)
    latest_start = np.minimum(by_window, by_shift)  # [B, M, T]

    is_pickup = batch.role[:, None] > 0
    partner = batch.partner[:, None]
    between_tasks = batch.distance[:, :num_tasks]  # [B, T, T]
    to_partner = np.take_along_axis(between_tasks, batch.partner[..., None], -1)[..., 0]  # [B, T]
    time_to_partner = service + to_partner[:, None] * pace  # [B, M, T]
    time_by_partner = time_to_partner + np.take_along_axis(time_to_end, partner, -1)
    time_to_end = np.where(is_pickup, time_by_partner, time_to_end)
    in_time_for_partner = np.take_along_axis(latest_start, partner, -1) - time_to_partner
    latest_pickup = np.minimum(latest_start, in_time_for_partner)
    latest_start = np.where(is_pickup, latest_pickup, latest_start) + TOLERANCE
    return time_to_end[:, None], np.where(batch.able, latest_start, -1)[:, None]
