"""Ruin: the adjacent string removal of SISR (Christiaens and Vanden Berghe, 2020)."""

from runtime.search.index_set import add
from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.rng import randrange, uniform
from runtime.search.trips.arrays import DEPOT, FleetArrays
from runtime.search.trips.journal import NUM_REMOVED, Journal
from runtime.search.trips.state import Trips, remove_stop

MEAN_REMOVED = 7  # Stops in an iteration.
MAX_STRING_LENGTH = 10
SPLIT_STRING_RATE = 0.75  # How often a string spares stops in its middle.
MAX_SPARED = 8


@inline
def ruin(arrays: FleetArrays, trips: Trips, journal: Journal) -> None:
    """Remove a string of stops from each of a few trips that pass near a random stop."""
    seed_stop = 1 + randrange(journal.rng, arrays.num_stops)
    max_length = min(MAX_STRING_LENGTH, arrays.num_stops / trips.num_used[0])
    max_strings = 4 * MEAN_REMOVED / (1 + max_length) - 1
    num_strings = 1 + int(uniform(journal.rng) * max_strings)
    for rank in range(-1, arrays.neighbours.shape[1]):  # The seed itself, then its neighbours.
        stop = unsigned(seed_stop) if rank < 0 else arrays.neighbours[seed_stop - 1, rank]
        trip = trips.trip[stop]
        if journal.touched.contains[trip]:
            continue
        add(journal.touched, trip)
        num_stops = trips.num_stops[trip]
        length = 1 + int(uniform(journal.rng) * min(num_stops, max_length + 1))
        _remove_string(arrays, trips, journal, stop, min(num_stops, length))
        if journal.touched.size[0] >= num_strings:
            break


@inline
def _remove_string(
    arrays: FleetArrays, trips: Trips, journal: Journal, stop: int, length: int
) -> None:
    """Remove `length` stops in a row around `stop`, sometimes sparing a few in the middle."""
    num_stops = trips.num_stops[trips.trip[stop]]
    num_spared = 0
    if 1 < length < num_stops and uniform(journal.rng) < SPLIT_STRING_RATE:
        num_spared = 1 + randrange(journal.rng, min(num_stops - length, MAX_SPARED))

    # Grow the string from the stop, at a random end each time, but never over the depot.
    span = length + num_spared
    first = stop
    last = stop
    for _ in range(span - 1):
        backwards = uniform(journal.rng) < 0.5
        ends_trip = trips.location[trips.successor[last]] == DEPOT
        if ends_trip or (backwards and trips.location[trips.predecessor[first]] != DEPOT):
            first = trips.predecessor[first]
        else:
            last = trips.successor[last]

    first_spared = 1 + randrange(journal.rng, length - 1)
    node = first
    for position in range(span):
        successor = trips.successor[node]
        if not first_spared <= position < first_spared + num_spared:
            index = journal.counts[NUM_REMOVED]
            journal.removed[index] = node
            journal.old_predecessor[index] = trips.predecessor[node]
            journal.counts[NUM_REMOVED] += 1
            remove_stop(arrays, trips, node)
        node = successor
