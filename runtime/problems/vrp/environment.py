"""A lane makes a call, reloads, or finishes its route and starts with its next vehicle.

The masks keep capacities, skills, releases, shifts and caps, and each call's first opening and last
closing. With orders aboard they look one call ahead, so a lane can still end up late. It then
delivers anyway, at a fine, and `routes` leaves that order to the search's insertion.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, Array, Bools, Ints, broadcast_copy
from runtime.problems.environment import WAIT, Environment
from runtime.problems.vrp.scaled import FINISH, FIRST_CALL, NEVER, NOBODY, RELOAD, ScaledVrp

A = TypeVar("A")

ROUNDING = 1e-5
URGENT = 3  # So many of a lane's deliveries must stay within reach.
FINE = 1.0  # On a call that is late or left out: about a trip of its own.


class VrpState(NamedTuple, Generic[A]):
    position: A  # [B, K, M] int64, a place
    clock: A  # [B, K, M]
    room: A  # [B, K, M] for more demand in this trip
    load: A  # [B, K, M] of orders and of what was collected
    home: A  # [B, K, M] the way to the lane's end
    depot: A  # [B, K, M] and to its reload depot
    calls: A  # [B, K, M] made on this route
    spare: A  # [B, K, M] vehicles left after this one
    aboard: A  # [B, K, M] orders
    urgent: A  # [B, K, M] int64: its delivery that is due first, or 0
    open: A  # [B, K, T] bool, calls not yet made
    mask: A  # [B, K, M, T] bool


class _Stretch:
    """A route or trip so far. Leaving at d <= `latest`, it is ready at max(clock, d + `busy`)."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.busy, self.latest = np.zeros(shape, np.float32), np.full(shape, NEVER, np.float32)

    def extend(self, leg: Array, closes: Array, service: Array) -> None:
        self.latest = np.minimum(self.latest, closes - self.busy - leg)
        self.busy = self.busy + leg + service

    def restart(self, where: Bools) -> None:
        self.busy[where], self.latest[where] = 0, NEVER


class VrpEnvironment(Environment):
    shared_tasks = FIRST_CALL

    def __init__(self, batch: ScaledVrp[Array], samples: int) -> None:
        size, lanes, self._tasks = batch.able.shape
        agents, self._batch = (size, samples, lanes), batch
        self._b, self._k, self._m = np.ogrid[:size, :samples, :lanes]
        self._pace, self._prices = 1 / batch.speed[:, None], batch.prices[:, None]
        self._has_orders, self._has_releases = bool(batch.role.any()), bool(batch.release.any())
        self._has_caps = bool((batch.limits < NEVER).any())
        self._tail, self._latest = _deadlines(batch)
        self.position = broadcast_copy(
            self._tasks + self._m, agents
        )  # This and most others: [B, K, M].
        self.clock = broadcast_copy(batch.shift[:, None, :, 0], agents)
        self.spare = broadcast_copy(batch.vehicles[:, None] - 1, agents)
        self.calls, self.driven = np.zeros((2, *agents), np.float32)
        self._route, self._trip = _Stretch(agents), _Stretch(agents)
        self.carrier = broadcast_copy(
            batch.carrier[:, None], (size, samples, self._tasks)
        )  # [B, K, T]
        self.open = np.take_along_axis(self.carrier, batch.partner[:, None], -1) == NOBODY
        self.open[..., :FIRST_CALL] = False
        held = (self.carrier[:, :, None] == self._m[..., None]).astype(np.float32)
        self.aboard, self.load = held.sum(-1), held @ -batch.change[:, None]  # Load: [B, K, M, L].
        self.peak = self.load.copy()
        self.paid, self.latency, self.late = np.zeros((3, size, samples), np.float32)
        self._update_mask()

    def state(self) -> VrpState[Array]:
        room = (self._batch.capacity[:, None] - self.peak).min(-1)
        return VrpState(
            self.position,
            self.clock,
            room,
            self.load.max(-1),
            self._home,
            self._depot,
            self.calls,
            self.spare.astype(np.float32),
            self.aboard,
            self._urgent,
            self.open,
            self.mask,
        )

    def step(self, actions: Ints) -> None:
        batch, call = (
            self._batch,
            np.maximum(actions, 0),
        )  # Tasks that are no calls ask for nothing.
        at, serves = (self._b, call), actions >= FIRST_CALL
        reloads, finishes = actions == RELOAD, actions == FINISH
        self.paid += (self.route_costs() * finishes).sum(-1)
        leg = self.effort(actions) * (actions != WAIT) * self._pace
        ready = np.maximum(self.clock, (batch.release[at] + self._trip.busy) * serves)
        start = np.maximum(ready + leg, batch.opens[at])
        service = batch.service[at] + batch.reload_time[:, None] * reloads
        closes = np.where(serves, batch.closes[at], 2 * NEVER)
        self.late += (start > closes + ROUNDING).sum(-1)
        self.latency += (start * (serves & (batch.role[at] <= 0))).sum(-1)
        for stretch in (self._route, self._trip):
            stretch.extend(leg, closes, service)
        self.clock = np.where(finishes, batch.shift[:, None, :, 0], start + service)
        self.calls, self.driven = (self.calls + serves) * ~finishes, (self.driven + leg) * ~finishes
        self.spare = self.spare - finishes
        self._route.restart(finishes)
        self._trip.restart(finishes | reloads)
        same_trip = ~(finishes | reloads)[..., None]
        self.load = (self.load + batch.change[at]) * same_trip
        self.peak = np.maximum(self.peak + batch.demand[at], self.load) * same_trip
        ends = self._tasks + self._m + reloads * actions.shape[-1]
        self.position = np.where(serves, call, np.where(actions == WAIT, self.position, ends))
        self.open = self.open.copy()  # States already handed out must not change.
        self.open[self._b, self._k, call] = False
        if self._has_orders:
            self.aboard = self.aboard + batch.role[at]
            self.carrier[self._b, self._k, batch.partner[at]] = np.where(serves, self._m, NOBODY)
        self._update_mask()

    def effort(self, actions: Ints) -> F32:
        leg = self._batch.distance[self._b, self.position, np.maximum(actions, 0)]
        return np.where(
            actions == RELOAD, self._depot, np.where(actions == FINISH, self._home, leg)
        )

    def ends(self) -> tuple[Array, Array]:
        """When each lane's route would end if it went home now, and its duration."""
        back, used = self._home * self._pace, self.calls > 0
        end = self.clock + back
        return end * used, np.maximum(self._route.busy + back, end - self._route.latest) * used

    def route_costs(self) -> Array:
        """What each lane's present route would cost if it went home now."""
        length = (self.driven / self._pace + self._home) * self._prices[..., 1]
        return (self._prices[..., 0] + length + self.ends()[1] * self._prices[..., 2]) * (
            self.calls > 0
        )

    def objective(self) -> Array:
        """Of the routes so far [B, K], scaled so that a longer leg adds about its length."""
        (end, duration), lanes = self.ends(), self.calls.shape[-1]
        values = (
            self.paid + self.route_costs().sum(-1),
            end.max(-1) * lanes,
            self.latency * min(1, 2 * lanes / self._tasks),
            np.sqrt((duration**2).mean(-1)) * lanes,
        )
        return (np.stack(values, -1) * self._batch.objective[:, None]).sum(-1)

    def cost(self) -> F32:
        fine = FINE * (1 + self._prices[..., 0].mean(-1))
        return self.objective() + fine * (self.late + self.open.sum(-1, dtype=np.float32))

    def _update_mask(self) -> None:
        batch, here = self._batch, (self._b, self._m, self.position)
        self._home, self._depot = batch.to_end[here], batch.to_depot[here]
        leg = batch.distance[self._b, self.position] * self._pace[..., None]  # [B, K, M, T]
        ready, mask = self.clock[..., None], self._has_room() & self.open[:, :, None]
        if self._has_releases:
            release = batch.release[:, None, None]
            ready = np.maximum(ready, release + self._trip.busy[..., None])
            mask &= release <= self._trip.latest[..., None] + ROUNDING
        start = np.maximum(ready + leg, batch.opens[:, None, None])
        mask &= start <= self._latest
        if self._has_caps:
            mask &= self._within_caps(leg, start)
        self._urgent = np.zeros_like(self.position)
        if self._has_orders:
            self._mind_orders(mask, start)
        busy = self.open.any(-1)
        free = busy[..., None] & (self.aboard == 0)
        mask[..., FINISH] = free & (self.calls > 0) & (self.spare > 0)
        mask[..., RELOAD] = free & (self.position < self._tasks) & (self._depot < NEVER)
        self.mask, self.done = mask, ~mask.any((-1, -2))

    def _has_room(self) -> Bools:
        batch = self._batch
        room, free = (batch.capacity[:, None] + ROUNDING - each for each in (self.peak, self.load))
        fits = np.ones((*self.clock.shape, self._tasks), bool)
        for kind in range(room.shape[-1]):
            fits &= batch.demand[:, None, None, :, kind] <= room[..., kind, None]
            fits &= batch.change[:, None, None, :, kind] <= free[..., kind, None]
        return fits

    def _within_caps(self, leg: Array, start: Array) -> Bools:
        batch = self._batch
        duration, driving, calls = np.moveaxis(batch.limits[:, None, :, None] + ROUNDING, -1, 0)
        busy = self._route.busy[..., None] + leg
        leaves = np.minimum(self._route.latest[..., None], batch.closes[:, None, None] - busy)
        back = batch.to_end[:, None, :, : self._tasks] * self._pace[..., None]
        return (
            (np.maximum(busy, start - leaves) + self._tail <= duration)
            & (self.driven[..., None] + leg + back <= driving)
            & ((self.calls + self.aboard)[..., None] + 1 + batch.role[:, None, None] <= calls)
        )

    def _mind_orders(self, mask: Bools, start: Array) -> None:
        """Only its carrier delivers an order, and no call may put an urgent one out of reach."""
        batch, is_delivery = self._batch, (self._batch.role < 0)[:, None, None]
        own = (self.carrier[:, :, None] == self._m[..., None]) & is_delivery & self.open[:, :, None]
        mask &= own | ~is_delivery
        due, leaves = np.where(own, self._latest, np.inf), start + batch.service[:, None, None]
        for rank in range(min(URGENT, int(self.aboard.max()))):
            first = due.argmin(-1)
            at = self._b, self._k, self._m, first
            onward = batch.distance[self._b, : self._tasks, first] * self._pace[..., None]
            reaches = leaves + onward <= due[at][..., None]
            reaches[at], due[at] = True, np.inf
            mask &= reaches
            self._urgent = self._urgent if rank else first
        mask |= own & ~mask.any(-1, keepdims=True)


def _deadlines(batch: ScaledVrp[Array]) -> tuple[Array, Array]:
    """The least time [B, 1, M, T] from a call's start to the route's end, and its latest start."""
    tasks, pace = batch.partner.shape[1], 1 / batch.speed[..., None]
    tail = batch.service[:, None] + batch.to_end[..., :tasks] * pace  # [B, M, T]
    shift = batch.shift[..., 1:]
    closes = np.where(batch.closes < NEVER, batch.closes, 1e30)[:, None]
    latest = np.minimum(closes, np.where(shift < NEVER, shift - tail, 1e30))
    ride = np.take_along_axis(batch.distance[:, :tasks], batch.partner[..., None], -1)[..., 0]
    ride = batch.service[:, None] + ride[:, None] * pace
    partner, is_pickup = batch.partner[:, None], batch.role[:, None] > 0
    tail = np.where(is_pickup, ride + np.take_along_axis(tail, partner, -1), tail)
    in_time = np.minimum(latest, np.take_along_axis(latest, partner, -1) - ride)
    latest = np.where(is_pickup, in_time, latest) + ROUNDING
    return tail[:, None], np.where(batch.able, latest, -1)[:, None]
