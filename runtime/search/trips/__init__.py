"""The search for plain min-max fleets, in which a vehicle's trips may come in any order.

Knowing no clock, it judges a change without walking a route, and beats `routes` on these fleets.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet
from runtime.model.geometry import typical_distance
from runtime.model.instance import Instance
from runtime.model.items import Depot, Stop, Vehicle
from runtime.model.plan import Plan
from runtime.problems import plan_from_actions, scale
from runtime.problems.environment import Scaled
from runtime.search import anneal
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.tools import (
    TIE,
    Indices,
    Random,
    add,
    allowance,
    below,
    clear,
    is_better,
    seeded,
    uniform,
    unsigned,
)
from runtime.search.trips import moves, relink, tours
from runtime.search.trips.moves import WORK, Journal
from runtime.search.trips.trips import (
    Data,
    Trips,
    close_if_empty,
    depot_node,
    finish_times,
    insert,
    no_trips,
    open_trip,
    prepare,
    recount,
)

HOT, COLD = 1.4, 0.06
LEAST_WEIGHT, MOST_WEIGHT = 0.4, 0.95  # Of the makespan in the energy; the mean has the rest.
DUE = 0.75  # Insertions are fined from this far between the mean finish time and the makespan.
TOLERATED_IMBALANCE = 0.08
FINE = 2.0
SHUFFLE_RATE = 0.5
STRICT_FINE = 100.0  # While polishing, on time past the best makespan.
# Long trips need more heat, a share of relinking, and a fine on every vehicle that is nearly the
# last: the makespan alone does not fall until all of those get shorter. These come in by degrees.
SHORT_TRIP, LONG_TRIP = 10, 30  # Stops.
HOT_IF_LONG, COLD_IF_LONG, RELINK_SHARE = 7.0, 0.15, 0.4
TARGET_GAP, TARGET_FINE = 0.01, 3.0


class Aim(NamedTuple):
    """What the energy is made of, for one slice of work."""

    weight: float  # Of the makespan; the mean finish time has the rest.
    target: float
    fine: float  # On each vehicle's time past the target.
    ceiling: float  # On the makespan, while polishing.


class Best(NamedTuple):
    after: Indices  # [T + R] as in `Trips`
    vehicle: Indices  # [R]
    score: F64  # [2] makespan, total distance


@inline
def _record(data: Data, trips: Trips, best: Best) -> None:
    """Keep the plan if it is the best yet, copying only what changed since the last best."""
    makespan = finish_times(data, trips)[1]
    if is_better(makespan, trips.travel[0], best.score):
        best.score[0], best.score[1] = makespan, trips.travel[0]
        for index in range(trips.changed.size[0]):
            node = trips.changed.members[index]
            best.after[node] = trips.after[node]
            best.vehicle[trips.trip[node]] = trips.vehicle[trips.trip[node]]
        clear(trips.changed)


@inline
def _energy(data: Data, trips: Trips, aim: Aim) -> tuple[float, float]:
    """What is annealed, and the time after which an insertion is fined.

    The makespan alone is blind to all vehicles but one, so the mean is mixed in. Under a
    ceiling on the makespan, only distance counts.
    """
    mean, makespan, _ = finish_times(data, trips)
    weight, ceiling = aim.weight, aim.ceiling
    if ceiling < math.inf:
        return (
            trips.travel[0] / len(trips.time) if makespan <= ceiling + TIE else math.inf
        ), ceiling
    excess = 0.0
    for vehicle in range(len(trips.time)):
        excess += max(0.0, trips.time[vehicle] - aim.target)
    energy = mean + weight * (makespan - mean) + aim.fine * excess
    return energy, mean + DUE * (makespan - mean)


@kernel
def _relink(
    state: tuple[Data, Trips, relink.Sums, Best],
    random: Random,
    work: int,
    temperature: float,
    aim: Aim,
) -> None:
    data, trips, sums = by_reference(state[0]), by_reference(state[1]), by_reference(state[2])
    best, weight = by_reference(state[3]), aim.weight
    for rank in range(trips.used[0]):
        relink.sum_along(data, trips, sums, trips.order[rank])
    time, makespan = trips.time, finish_times(data, trips)[1]
    while work > 0:
        move, slack = relink.propose(data, trips, sums, random), allowance(random, temperature)
        own, theirs = trips.trip[move.one], trips.trip[move.other]
        driver, second, work = trips.vehicle[own], trips.vehicle[theirs], work - 12
        rise = move.own_time * data.speed[driver] + move.other_time * data.speed[second]
        slack -= (1 - weight) * rise / len(time)
        for vehicle, added in ((driver, move.own_time), (second, move.other_time)):
            over = time[vehicle] - aim.target
            slack -= aim.fine * (max(0.0, over + added) - max(0.0, over))
        # The makespan falls by no more than one of the two vehicles gains.
        if move.distance < math.inf and weight * min(move.own_time, move.other_time) < slack:
            latest, work = 0.0, work - len(time)
            for vehicle in range(len(time)):
                added = move.own_time * (vehicle == driver) + move.other_time * (vehicle == second)
                latest = max(latest, time[vehicle] + added)
            if weight * (latest - makespan) < slack:
                relink.apply(data, trips, sums, move)
                _record(data, trips, best)
                makespan, work = latest, work - trips.size[own] - trips.size[theirs]
        close_if_empty(trips, theirs)


@kernel
def _share_out(data: Data, tour: Ints, order: Ints, to_beat: float, visits: Ints) -> int:
    return tours.share_out(by_reference(data), tour, order, to_beat, visits)


@kernel
def _shorten(data: Data, tour: Ints, legs: F64, limit: int, first: int, last: int) -> bool:
    return tours.shorten(by_reference(data), tour, legs, limit, first, last)


@kernel
def _iterate(
    state: tuple[Data, Trips, Journal, Best],
    work: int,
    temperature: float,
    aim: Aim,
) -> None:
    data, trips, journal = by_reference(state[0]), by_reference(state[1]), by_reference(state[2])
    best = by_reference(state[3])
    recount(data, trips)
    _record(data, trips, best)
    energy, due = _energy(data, trips, aim)
    fine = STRICT_FINE if aim.ceiling < math.inf else FINE
    journal.counts[WORK] = 0
    while journal.counts[WORK] < work:
        journal.counts[WORK] += 20 + 2 * len(trips.time)
        bar = energy + allowance(journal.random, temperature)
        moves.ruin(data, trips, journal, 1 + below(journal.random, len(data.demand) - 1))
        if uniform(journal.random) < SHUFFLE_RATE:
            moves.shuffle_owners(data, trips, journal)
        moves.recreate(
            data,
            trips,
            journal,
            due,
            fine,
        )
        # Rebalancing hardly changes the mean, so it cannot save a plan whose mean is too high.
        mean = finish_times(data, trips)[0]
        if mean < bar:
            for _ in range(moves.MOST_RELIEFS):
                if not moves.relieve_slowest(data, trips, journal):
                    break
        new_energy, new_due = _energy(data, trips, aim)
        if new_energy <= bar or finish_times(data, trips)[1] < best.score[0] - TIE:
            energy, due = new_energy, new_due
            moves.keep(trips, journal)
            _record(data, trips, best)
        else:
            moves.undo(data, trips, journal)
        moves.end_iteration(trips, journal)


@kernel
def _fill(state: tuple[Data, Trips, Journal], visits: Ints) -> None:
    """Add visits [V, 2] of (vehicle, node). Node 0 ends a trip; vehicle -1 means any."""
    data, trips, journal = by_reference(state[0]), by_reference(state[1]), by_reference(state[2])
    previous = -1
    for index in range(len(visits)):
        vehicle, stop = visits[index, 0], unsigned(visits[index, 1])
        if vehicle < 0:
            moves.place_stop(data, trips, journal, stop, finish_times(data, trips)[1], 1.0, True)
            moves.end_iteration(trips, journal)
        elif stop:
            if previous < 0:
                previous = depot_node(data, open_trip(data, trips, vehicle))
            insert(data, trips, stop, unsigned(previous))
        previous = visits[index, 1] if stop else -1
    for node in range(len(trips.after)):
        add(trips.changed, node)


class Search(anneal.Search):
    """Fleets of the kind `hcvrp`. Node 0 is the depot, and node i is stop i - 1."""

    def __init__(
        self,
        prepared: tuple[Instance, Data],
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: None = None,
    ) -> None:
        self._fleet, self.data = prepared
        self._random, self._ceiling = seeded(*seed), math.inf
        self._weight = LEAST_WEIGHT
        self._tidied: Plan | None = None
        self._long = 0.0  # From 0 for short trips to 1.
        if self._start(plan):
            self._balance()
        self._sums = relink.new_sums(self.trips)
        stops, vehicles = len(self.data.demand) - 1, len(self.data.speed)
        # A move changes the energy by about the distance between neighbours, over the fleet.
        neighbour = self.data.near[:, min(3, stops - 1)]
        spacing = float(np.median(self.data.distance[np.arange(1, stops + 1), neighbour]))
        least = 0.2 * typical_distance(self.data.distance) / math.sqrt(stops)
        step = max(spacing, least) / min(vehicles, stops)
        self._long = float(np.interp(stops / self.trips.used[0], (SHORT_TRIP, LONG_TRIP), (0, 1)))
        self.hot = (HOT + self._long * (HOT_IF_LONG - HOT)) * step
        self.cold = (COLD + self._long * (COLD_IF_LONG - COLD)) * step
        self.default_work = anneal.default_work(stops)

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> tuple[Instance, Data]:
        assert isinstance(instance, Fleet)
        geometric = not instance.data.places.has_matrix
        return instance, prepare(scaled or scale(instance), geometric)  # type: ignore[arg-type]

    @staticmethod
    def example() -> Fleet:
        depots, stops = [Depot(x=0, y=0)], [Stop(x=1, y=0)]
        return Fleet(
            vehicles=[Vehicle(reload=[1])], stops=stops, depots=depots, objective="makespan"
        )

    def _start(self, plan: Plan | None) -> bool:
        """Take in a plan, and say whether it lacked stops."""
        stops = len(self.data.demand) - 1
        visits = [
            (vehicle, site + 1 if site < stops else 0)
            for vehicle, sites in enumerate(plan or ())
            for site in (*sites, stops)
        ]
        # Those that it lacks go where they cost least, the farthest first.
        order = np.argsort(-self.data.distance[0, 1:], kind="stable") + 1
        lacking = order[~np.isin(order, [node for _, node in visits])].tolist()
        self._take(np.array(visits + [(-1, stop) for stop in lacking], np.int64))
        return bool(lacking)

    def _balance(self) -> None:
        """Insertion lets one vehicle drive on and on, since a detour is cheaper than setting out.
        So string all trips together and cut them evenly, if that ends sooner."""
        tour = np.array([node for tour in self._tours() for node in tour], np.int64)
        order = np.argsort(self.data.limit, kind="stable")
        visits = np.empty((2 * len(tour) + len(order), 2), np.int64)  # [V, 2]
        count = _share_out(self.data, tour, order, float(self._best.score[0]), visits)
        if count >= 0:
            self._take(visits[:count])

    def _take(self, visits: Ints) -> None:
        trips = self.trips = no_trips(self.data)
        self.journal = moves.new_journal(trips, self._random)
        self._best = Best(trips.after.copy(), trips.vehicle.copy(), np.full(2, math.inf))
        _fill((self.data, trips, self.journal), visits)
        self.run(0, 0.0)

    def run(self, work: int, temperature: float) -> None:
        state = self.data, self.trips, self.journal, self._best
        relinking = int(work * RELINK_SHARE * self._long) if self._ceiling == math.inf else 0
        if relinking:
            self._relink(relinking, temperature)
        _iterate(state, work - relinking, temperature, self._aim())
        # Where few trips make balance dear, the mean would rather leave a vehicle at home.
        time = self.trips.time
        imbalance = 1 - (time * self.data.speed).mean() / max(time.max(), TIE)
        step = 0.05 if imbalance > TOLERATED_IMBALANCE else -0.01
        self._weight = min(max(self._weight + step, LEAST_WEIGHT), MOST_WEIGHT)

    def _aim(self) -> Aim:
        target = float(self._best.score[0]) * (1 - TARGET_GAP)
        return Aim(
            self._weight, target, self._long * TARGET_FINE / len(self.data.speed), self._ceiling
        )

    def _relink(self, work: int, temperature: float) -> None:
        state = self.data, self.trips, self._sums, self._best
        _relink(state, self._random, work, temperature, self._aim())

    def warm(self) -> None:
        self._relink(1, 1.0)
        super().warm()

    def polish(self) -> None:
        self._start(self.best())
        self._ceiling = float(self._best.score[0])

    def tidying(self) -> Iterator[None]:
        self._tidied = plan = self._tours()
        for vehicle, limit in enumerate(self.data.limit.tolist()):
            tour, shorter = np.array([0, *plan[vehicle]], np.int64), True
            legs, end, step = np.empty(len(tour)), len(tour) - 1, anneal.TIDYING_SLICE // len(tour)
            while shorter:
                shorter = False
                for first in range(1, end, step):
                    if _shorten(self.data, tour, legs, limit, first, min(first + step, end)):
                        shorter, plan[vehicle] = True, tour[1:].tolist()
                    yield

    def seconds_to_tidy(self) -> float:
        stops = np.bincount(self.trips.vehicle, self.trips.size)
        return 1e-5 * len(stops) + 1.5e-8 * float(stops @ stops)

    def best(self) -> Plan:
        return plan_from_actions(self._fleet, self._tidied or self._tours())

    def _tours(self) -> Plan:
        """Each vehicle's nodes in the best plan, with a 0 after each trip."""
        plan: Plan = [[] for _ in self.data.speed]
        first, after = len(self.data.demand), self._best.after.tolist()
        for trip, vehicle in enumerate(self._best.vehicle.tolist()):
            node = after[first + trip]
            while node < first:
                plan[vehicle].append(node)
                node = after[node]
            if after[first + trip] < first:
                plan[vehicle].append(0)
        return plan
