"""The best plan seen so far."""

from typing import NamedTuple

from runtime.arrays import F64
from runtime.search.acceptance import COST, TIE_BREAK_COST, is_better, worst_score
from runtime.search.index_set import clear
from runtime.search.indices import Indices
from runtime.search.jit import inline
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.state import Trips, finish_times

Tours = list[list[int]]  # Each vehicle's locations in order, with `DEPOT` after each trip.


class BestPlan(NamedTuple):
    """As much of `Trips` as it takes to read the plan out."""

    successor: Indices  # [T + R]
    vehicle: Indices  # [R]
    score: F64  # [2] makespan, total distance


def new_best_plan(trips: Trips) -> BestPlan:
    """Copy `trips`, with a score that any plan beats."""
    return BestPlan(trips.successor.copy(), trips.vehicle.copy(), worst_score())


@inline
def record_if_best(arrays: FleetArrays, trips: Trips, best: BestPlan) -> None:
    """Keep the plan if it is the best yet, copying only what changed since the last best."""
    makespan = finish_times(arrays, trips).makespan
    if is_better(makespan, trips.total_distance[0], best.score):
        best.score[COST] = makespan
        best.score[TIE_BREAK_COST] = trips.total_distance[0]
        for index in range(trips.changed.size[0]):
            node = trips.changed.members[index]
            trip = trips.trip[node]
            best.successor[node] = trips.successor[node]
            best.vehicle[trip] = trips.vehicle[trip]
        clear(trips.changed)


def read_tours(arrays: FleetArrays, best: BestPlan) -> Tours:
    """Follow the links of the best plan, and list each vehicle's trips one after another."""
    tours: Tours = [[] for _ in range(arrays.num_vehicles)]
    successor = best.successor.tolist()
    first_depot_node = arrays.num_stops + 1
    for vehicle, node in zip(best.vehicle.tolist(), successor[first_depot_node:], strict=True):
        if node >= first_depot_node:
            continue  # The trip is empty.
        while node < first_depot_node:
            tours[vehicle].append(node)
            node = successor[node]
        tours[vehicle].append(DEPOT)
    return tours
