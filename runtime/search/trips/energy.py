"""What the search anneals.

The makespan alone is blind to all vehicles but one, so the energy mixes in the mean finish time.
"""

import math
from typing import NamedTuple

from runtime.search.acceptance import TOLERANCE
from runtime.search.jit import inline
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.state import Trips, finish_times

# Insertions are penalised from this far between the mean finish time and the makespan.
DUE_TIME_SHARE = 0.75


class EnergyParams(NamedTuple):
    """What the energy is made of, for one slice of work."""

    makespan_weight: float  # The mean finish time has the rest.
    target_time: float
    target_penalty: float  # On each vehicle's time past `target_time`.
    max_makespan: float  # Infinite until polishing. Under a finite one, only distance counts.


@inline
def energy_and_due_time(
    arrays: FleetArrays, trips: Trips, params: EnergyParams
) -> tuple[float, float]:
    """The energy of the plan, and the time after which an insertion into it is penalised."""
    mean, makespan, _ = finish_times(arrays, trips)
    if params.max_makespan < math.inf:
        if makespan <= params.max_makespan + TOLERANCE:
            return trips.total_distance[0] / arrays.num_vehicles, params.max_makespan
        return math.inf, params.max_makespan

    time_past_target = 0.0
    for vehicle in range(arrays.num_vehicles):
        time_past_target += max(0.0, trips.finish_time[vehicle] - params.target_time)
    spread = makespan - mean
    energy = mean + params.makespan_weight * spread + params.target_penalty * time_past_target
    return energy, mean + DUE_TIME_SHARE * spread
