"""Operators that relocate or swap whole trips between vehicles."""

from runtime.search.acceptance import TOLERANCE
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.journal import NUM_REASSIGNED, WORK, Journal
from runtime.search.trips.state import (
    NONE,
    Trips,
    can_carry,
    finish_times,
    set_vehicle,
    trip_duration,
)

MAX_TRIPS_TRIED = 48  # On a large plan, `rebalance` looks at only so many trips.


@inline
def swap_vehicles(arrays: FleetArrays, trips: Trips, journal: Journal) -> None:
    """Swap the vehicles of a ruined trip and a random other, while the ruined one is light."""
    ruined = journal.touched
    trip = ruined.members[randrange(journal.rng, ruined.size[0])]
    if uniform(journal.rng) < 0.5:
        other_trip = ruined.members[randrange(journal.rng, ruined.size[0])]
    else:
        other_trip = trips.pool[randrange(journal.rng, trips.num_used[0])]
    if _can_swap(arrays, trips, trip, other_trip):
        vehicle = trips.vehicle[trip]
        _reassign(arrays, trips, journal, trip, trips.vehicle[other_trip])
        _reassign(arrays, trips, journal, other_trip, vehicle)


@inline
def rebalance(arrays: FleetArrays, trips: Trips, journal: Journal) -> bool:
    """Relocate or swap the trip of the last vehicle home that helps most. Says whether one does.

    A move is judged by the later of the two finish times that it changes.
    """
    _, makespan, last_vehicle = finish_times(arrays, trips)
    best_finish = makespan - TOLERANCE
    best_trip = NONE
    best_vehicle = NONE
    best_other_trip = NONE  # The trip that the last vehicle gets in return, if any.
    start = randrange(journal.rng, trips.num_used[0])
    num_tried = min(trips.num_used[0], MAX_TRIPS_TRIED)
    for offset in range(num_tried):
        trip = _used_trip(trips, start + offset)
        if trips.vehicle[trip] != last_vehicle:
            continue
        finish_without = makespan - trip_duration(arrays, trips, trip, last_vehicle)

        for vehicle in range(arrays.num_vehicles):
            added_time = trip_duration(arrays, trips, trip, vehicle)
            finish = max(finish_without, trips.finish_time[vehicle] + added_time)
            if finish < best_finish and can_carry(arrays, trips, trip, vehicle):
                best_finish = finish
                best_trip = trip
                best_vehicle = vehicle
                best_other_trip = NONE

        for other_offset in range(num_tried):
            other_trip = _used_trip(trips, start + other_offset)
            vehicle = trips.vehicle[other_trip]
            added_time = trip_duration(arrays, trips, trip, vehicle)
            added_time -= trip_duration(arrays, trips, other_trip, vehicle)
            last_finish = finish_without + trip_duration(arrays, trips, other_trip, last_vehicle)
            finish = max(last_finish, trips.finish_time[vehicle] + added_time)
            helps = finish < best_finish and vehicle != last_vehicle
            if helps and _can_swap(arrays, trips, trip, other_trip):
                best_finish = finish
                best_trip = trip
                best_vehicle = vehicle
                best_other_trip = other_trip
        journal.counts[WORK] += num_tried + arrays.num_vehicles

    if best_trip == NONE:
        return False
    _reassign(arrays, trips, journal, best_trip, best_vehicle)
    if best_other_trip != NONE:
        _reassign(arrays, trips, journal, best_other_trip, last_vehicle)
    return True


@inline
def _used_trip(trips: Trips, index: int) -> int:
    """The trip in use at an index, which may wrap around once. That spares a division."""
    if index >= trips.num_used[0]:
        index -= trips.num_used[0]
    return trips.pool[index]


@inline
def _can_swap(arrays: FleetArrays, trips: Trips, trip: int, other_trip: int) -> bool:
    """Whether each of two trips fits the vehicle of the other."""
    if not can_carry(arrays, trips, trip, trips.vehicle[other_trip]):
        return False
    return can_carry(arrays, trips, other_trip, trips.vehicle[trip])


@inline
def _reassign(arrays: FleetArrays, trips: Trips, journal: Journal, trip: int, vehicle: int) -> None:
    """Give a trip to a vehicle, and note that in the journal."""
    index = journal.counts[NUM_REASSIGNED]
    journal.reassigned[index, 0] = trip
    journal.reassigned[index, 1] = trips.vehicle[trip]
    journal.counts[NUM_REASSIGNED] += 1
    set_vehicle(arrays, trips, trip, vehicle)
