"""Drives the kernels: the first plan, the temperatures, and the weights of the energy."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from runtime.arrays import Array, Ints
from runtime.model.fleet import Fleet
from runtime.model.geometry import typical_distance
from runtime.model.instance import Instance
from runtime.model.items import Depot, Stop, Vehicle
from runtime.model.plan import Plan
from runtime.problems import plan_from_actions, scale
from runtime.problems.environment import Scaled
from runtime.problems.hcvrp.scaled import ScaledHcvrp
from runtime.search import anneal
from runtime.search.acceptance import COST, TOLERANCE
from runtime.search.rng import new_rng
from runtime.search.trips.arrays import FleetArrays, build_arrays
from runtime.search.trips.best import Tours, new_best_plan, read_tours
from runtime.search.trips.construction import ANY_VEHICLE, add_visits, list_visits
from runtime.search.trips.edge_exchange import exchange_edges
from runtime.search.trips.energy import EnergyParams
from runtime.search.trips.journal import new_journal
from runtime.search.trips.local_search import shorten_tours
from runtime.search.trips.ruin_and_recreate import ruin_and_recreate
from runtime.search.trips.segments import new_prefix_sums
from runtime.search.trips.split import split_evenly
from runtime.search.trips.state import empty_trips

# Temperatures are in units of `_typical_delta`.
INITIAL_TEMPERATURE = 1.4
FINAL_TEMPERATURE = 0.06

# The makespan's weight in the energy rises while the fleet is unbalanced, and falls otherwise.
MIN_MAKESPAN_WEIGHT = 0.4
MAX_MAKESPAN_WEIGHT = 0.95
WEIGHT_INCREASE = 0.05
WEIGHT_DECREASE = 0.01
TOLERATED_IMBALANCE = 0.08

# Long trips need higher temperatures, a share of 2-opt and 2-opt*, and a penalty on every vehicle
# that is nearly the last: the makespan alone does not fall until all of those get shorter. These
# come in by degrees, from short trips to long ones.
SHORT_TRIP_STOPS = 10
LONG_TRIP_STOPS = 30
LONG_INITIAL_TEMPERATURE = 7.0
LONG_FINAL_TEMPERATURE = 0.15
EDGE_EXCHANGE_SHARE = 0.4  # Of the work.
TARGET_GAP = 0.01  # The target time is this share below the best makespan.
TARGET_PENALTY = 3.0


class Prepared(NamedTuple):
    """What all searches of one fleet share."""

    fleet: Fleet
    arrays: FleetArrays


class Search(anneal.Search):
    """The search for fleets of the kind `hcvrp`."""

    def __init__(
        self,
        prepared: Prepared,
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: None = None,
    ) -> None:
        self._fleet = prepared.fleet
        self.arrays = prepared.arrays
        self._rng = new_rng(*seed)
        self._makespan_weight = MIN_MAKESPAN_WEIGHT
        self._max_makespan = math.inf  # Until polishing.
        self._long_trip_factor = 0.0  # From 0 for short trips to 1 for long ones.
        self._shortened_tours: Tours | None = None

        visits = list_visits(self.arrays, plan)
        self._start_from(visits)
        if ANY_VEHICLE in visits[:, 0]:  # Insertion leaves the fleet unbalanced.
            self._balance()
        self._sums = new_prefix_sums(self.trips)

        stops_per_trip = self.arrays.num_stops / self.trips.num_used[0]
        factor = float(np.interp(stops_per_trip, (SHORT_TRIP_STOPS, LONG_TRIP_STOPS), (0, 1)))
        self._long_trip_factor = factor
        initial = INITIAL_TEMPERATURE + factor * (LONG_INITIAL_TEMPERATURE - INITIAL_TEMPERATURE)
        final = FINAL_TEMPERATURE + factor * (LONG_FINAL_TEMPERATURE - FINAL_TEMPERATURE)
        typical_delta = _typical_delta(self.arrays)
        self.initial_temperature = initial * typical_delta
        self.final_temperature = final * typical_delta
        self.default_work = anneal.default_work(self.arrays.num_stops)

    @staticmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Prepared:
        """Convert the fleet to the kernels' arrays, scaling it if the policy has not."""
        assert isinstance(instance, Fleet)
        scaled_fleet = cast(ScaledHcvrp[Array], scaled or scale(instance))
        return Prepared(instance, build_arrays(scaled_fleet, instance.data.places.has_matrix))

    @staticmethod
    def example() -> Fleet:
        """A fleet of one vehicle and one stop."""
        return Fleet(
            vehicles=[Vehicle(reload=[1])],
            stops=[Stop(x=1, y=0)],
            depots=[Depot(x=0, y=0)],
            objective="makespan",
        )

    def run(self, work: int, temperature: float) -> None:
        """Anneal by edge exchanges if the trips are long, and then by ruin and recreate."""
        is_polishing = self._max_makespan < math.inf
        edge_work = 0 if is_polishing else int(work * EDGE_EXCHANGE_SHARE * self._long_trip_factor)
        if edge_work:
            self._exchange_edges(edge_work, temperature)
        state = self.arrays, self.trips, self.journal, self._best
        ruin_and_recreate(state, work - edge_work, temperature, self._energy_params())
        self._adapt_makespan_weight()

    def best(self) -> Plan:
        """The best plan seen, with what the local search has made of it so far."""
        tours = self._shortened_tours or read_tours(self.arrays, self._best)
        return plan_from_actions(self._fleet, tours)

    def warm(self) -> None:
        """Compile the edge exchanges too, which `run` skips on a tiny fleet."""
        self._exchange_edges(1, 1.0)
        super().warm()

    def polish(self) -> None:
        """Go back to the best plan, and from now on cut its distance within its makespan."""
        self._start_from(list_visits(self.arrays, self.best()))
        self._max_makespan = self._best_makespan

    def local_search(self) -> Iterator[None]:
        """Shorten each tour of the best plan by 2-opt and relocate."""
        self._shortened_tours = read_tours(self.arrays, self._best)
        yield from shorten_tours(self.arrays, self._shortened_tours)

    def local_search_seconds(self) -> float:
        """Estimate the time, which grows with the square of each vehicle's number of stops."""
        num_stops = np.bincount(self.trips.vehicle, self.trips.num_stops)  # By vehicle.
        return 1e-5 * len(num_stops) + 1.5e-8 * float(num_stops @ num_stops)

    @property
    def _best_makespan(self) -> float:
        return float(self._best.score[COST])

    def _start_from(self, visits: Ints) -> None:
        """Make the plan of these visits [V, 2] both the current and the best one."""
        self.trips = empty_trips(self.arrays)
        self.journal = new_journal(self.trips, self._rng)
        self._best = new_best_plan(self.trips)
        add_visits((self.arrays, self.trips, self.journal), visits)
        self.run(0, 0.0)

    def _balance(self) -> None:
        """Start again from an even split of all trips, if that ends sooner."""
        tours = read_tours(self.arrays, self._best)
        visits = split_evenly(self.arrays, tours, self._best_makespan)
        if visits is not None:
            self._start_from(visits)

    def _exchange_edges(self, work: int, temperature: float) -> None:
        state = self.arrays, self.trips, self._sums, self._best
        exchange_edges(state, self._rng, work, temperature, self._energy_params())

    def _energy_params(self) -> EnergyParams:
        return EnergyParams(
            makespan_weight=self._makespan_weight,
            target_time=self._best_makespan * (1 - TARGET_GAP),
            target_penalty=self._long_trip_factor * TARGET_PENALTY / self.arrays.num_vehicles,
            max_makespan=self._max_makespan,
        )

    def _adapt_makespan_weight(self) -> None:
        """Where few trips make balance dear, the mean would rather leave a vehicle at home."""
        finish_time = self.trips.finish_time
        mean = (finish_time * self.arrays.speed).mean()
        imbalance = 1 - mean / max(finish_time.max(), TOLERANCE)
        step = WEIGHT_INCREASE if imbalance > TOLERATED_IMBALANCE else -WEIGHT_DECREASE
        weight = self._makespan_weight + step
        self._makespan_weight = min(max(weight, MIN_MAKESPAN_WEIGHT), MAX_MAKESPAN_WEIGHT)


def _typical_delta(arrays: FleetArrays) -> float:
    """About what a move changes the energy by: the distance between neighbours, over the fleet."""
    num_stops = arrays.num_stops
    third_nearest = arrays.neighbours[:, min(3, num_stops - 1)]  # Column 0 is the stop itself.
    spacing = float(np.median(arrays.distance[np.arange(1, num_stops + 1), third_nearest]))
    min_spacing = 0.2 * typical_distance(arrays.distance) / math.sqrt(num_stops)
    return max(spacing, min_spacing) / min(arrays.num_vehicles, num_stops)
