"""The loop for long trips: annealing by 2-opt and 2-opt*.

Ruin and recreate can hardly make either move on a long trip.
"""

import math

from runtime.search.acceptance import draw_slack
from runtime.search.indices import signed
from runtime.search.jit import inline, kernel
from runtime.search.reference import by_reference
from runtime.search.rng import Rng, randrange, uniform
from runtime.search.trips import two_opt, two_opt_star
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.best import BestPlan, record_if_best
from runtime.search.trips.energy import EnergyParams
from runtime.search.trips.segments import EdgeExchange, PrefixSums, update_trip
from runtime.search.trips.state import Trips, close_if_empty, depot_node, finish_times, open_trip

MAX_NEIGHBOURS = 10  # That a new edge may go to.
NEW_TRIP_RATE = 0.01  # Of moves with a new trip.
TRIP_END_RATE = 0.04  # Of moves with the end of any trip.


@kernel
def exchange_edges(
    state: tuple[FleetArrays, Trips, PrefixSums, BestPlan],
    rng: Rng,
    work: int,
    temperature: float,
    params: EnergyParams,
) -> None:
    """Try random moves until `work` is spent. It does not heed `params.max_makespan`."""
    arrays = by_reference(state[0])
    trips = by_reference(state[1])
    sums = by_reference(state[2])
    best = by_reference(state[3])

    for index in range(trips.num_used[0]):
        update_trip(arrays, trips, sums, trips.pool[index])
    makespan = finish_times(arrays, trips).makespan
    weight = params.makespan_weight
    while work > 0:
        move = _draw_move(arrays, trips, sums, rng)
        trip = trips.trip[move.node]
        other_trip = trips.trip[move.other_node]
        vehicle = trips.vehicle[trip]
        other_vehicle = trips.vehicle[other_trip]
        work -= 12

        # What is quick to judge comes off the slack first, and the makespan gets the rest.
        slack = draw_slack(rng, temperature)
        delta_total = move.delta_time * arrays.speed[vehicle]
        delta_total += move.other_delta_time * arrays.speed[other_vehicle]
        slack -= (1 - weight) * delta_total / arrays.num_vehicles
        slack -= _delta_penalty(params, trips.finish_time[vehicle], move.delta_time)
        slack -= _delta_penalty(params, trips.finish_time[other_vehicle], move.other_delta_time)

        # The makespan falls by no more than one of the two vehicles gains.
        min_delta_makespan = min(move.delta_time, move.other_delta_time)
        if move.delta_distance < math.inf and weight * min_delta_makespan < slack:
            new_makespan = _makespan_after(trips, move, vehicle, other_vehicle)
            work -= arrays.num_vehicles
            if weight * (new_makespan - makespan) < slack:
                if trip == other_trip:
                    two_opt.apply(trips, sums, move)
                else:
                    two_opt_star.apply(arrays, trips, sums, move)
                    update_trip(arrays, trips, sums, other_trip)
                update_trip(arrays, trips, sums, trip)
                close_if_empty(trips, trip)
                record_if_best(arrays, trips, best)
                makespan = new_makespan
                work -= trips.num_stops[trip] + trips.num_stops[other_trip]
        close_if_empty(trips, other_trip)


@inline
def _draw_move(arrays: FleetArrays, trips: Trips, sums: PrefixSums, rng: Rng) -> EdgeExchange:
    """A random move that links a stop to a neighbour or to the depot. It may open a trip."""
    node = 1 + randrange(rng, arrays.num_stops)
    draw = uniform(rng)
    reverses = uniform(rng) < 0.5
    if draw < NEW_TRIP_RATE:
        new_trip = open_trip(arrays, trips, randrange(rng, arrays.num_vehicles))
        other_node = signed(depot_node(arrays, new_trip))
    elif draw < NEW_TRIP_RATE + TRIP_END_RATE:
        other_node = signed(depot_node(arrays, trips.pool[randrange(rng, trips.num_used[0])]))
    else:
        rank = randrange(rng, min(MAX_NEIGHBOURS, arrays.neighbours.shape[1]))
        other_node = signed(arrays.neighbours[node - 1, rank])

    # Choose the cuts so that the two nodes end up side by side.
    is_same_trip = trips.trip[node] == trips.trip[other_node]
    if not (reverses or is_same_trip):
        other_node = signed(trips.predecessor[other_node])
    elif uniform(rng) < 0.5:
        node = signed(trips.predecessor[node])
        other_node = signed(trips.predecessor[other_node])

    if is_same_trip:
        return two_opt.evaluate(arrays, trips, sums, node, other_node)
    return two_opt_star.evaluate(arrays, trips, sums, node, other_node, reverses)


@inline
def _delta_penalty(params: EnergyParams, finish_time: float, delta_time: float) -> float:
    """What a change of one vehicle's finish time adds to the penalty on time past the target."""
    past_target = finish_time - params.target_time
    return params.target_penalty * (max(0.0, past_target + delta_time) - max(0.0, past_target))


@inline
def _makespan_after(trips: Trips, move: EdgeExchange, vehicle: int, other_vehicle: int) -> float:
    """The makespan if the move were made. Its two trips may belong to the same vehicle."""
    makespan = 0.0
    for index in range(len(trips.finish_time)):
        delta_time = move.delta_time if index == vehicle else 0.0
        if index == other_vehicle:
            delta_time += move.other_delta_time
        makespan = max(makespan, trips.finish_time[index] + delta_time)
    return makespan
