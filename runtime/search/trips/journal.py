"""The record of one iteration of ruin and recreate, by which it is kept or undone."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.index_set import IndexSet, add, clear, new_index_set
from runtime.search.indices import Indices
from runtime.search.jit import inline
from runtime.search.rng import Rng
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.state import Trips, close_if_empty, insert_stop, remove_stop, set_vehicle

MAX_REBALANCES = 2  # Calls of `reassign.rebalance` in an iteration.
MAX_REASSIGNED = 2 * MAX_REBALANCES + 2  # Two trips for each, and two for `reassign.swap_vehicles`.

# The entries of `Journal.counts`.
NUM_REMOVED = 0
NUM_REASSIGNED = 1
WORK = 2  # Since the kernel was called, not since the iteration began.


class Journal(NamedTuple):
    """What this iteration changed, in order, so that it can be undone."""

    removed: Indices  # [T] stops
    old_predecessor: Indices  # [T] the node that each one followed
    inserted: Indices  # [T] the same stops, in the order of their return
    sort_keys: F64  # [T] of `inserted`
    reassigned: Indices  # [MAX_REASSIGNED, 2] a trip and its former vehicle
    counts: Ints  # [3]
    touched: IndexSet  # Trips that lost or gained a stop.
    rng: Rng


def new_journal(trips: Trips, rng: Rng) -> Journal:
    """Make an empty journal that is large enough for any change to `trips`."""
    max_trips = len(trips.vehicle)
    return Journal(
        removed=np.zeros(max_trips, np.uint32),
        old_predecessor=np.zeros(max_trips, np.uint32),
        inserted=np.zeros(max_trips, np.uint32),
        sort_keys=np.zeros(max_trips),
        reassigned=np.zeros((MAX_REASSIGNED, 2), np.uint32),
        counts=np.zeros(3, np.int64),
        touched=new_index_set(max_trips),
        rng=rng,
    )


@inline
def undo(arrays: FleetArrays, trips: Trips, journal: Journal) -> None:
    """Restore the plan from before the iteration."""
    num_removed = journal.counts[NUM_REMOVED]
    for index in range(num_removed):
        remove_stop(arrays, trips, journal.inserted[index])
    for index in range(num_removed - 1, -1, -1):
        insert_stop(arrays, trips, journal.removed[index], journal.old_predecessor[index])
    for index in range(journal.counts[NUM_REASSIGNED] - 1, -1, -1):
        set_vehicle(arrays, trips, journal.reassigned[index, 0], journal.reassigned[index, 1])


@inline
def commit(trips: Trips, journal: Journal) -> None:
    """Keep the iteration's changes: note the nodes whose successor may be new."""
    for index in range(journal.counts[NUM_REMOVED]):
        stop = journal.removed[index]
        for node in (stop, trips.predecessor[stop], journal.old_predecessor[index]):
            add(trips.changed, node)


@inline
def end_iteration(trips: Trips, journal: Journal) -> None:
    """Close the trips that were left empty, and empty the journal."""
    for index in range(journal.touched.size[0]):
        close_if_empty(trips, journal.touched.members[index])
    clear(journal.touched)
    journal.counts[NUM_REMOVED] = 0
    journal.counts[NUM_REASSIGNED] = 0
