"""The main loop: annealing by ruin and recreate, with whole trips changing vehicles."""

import math

from runtime.search.acceptance import COST, TOLERANCE, draw_slack
from runtime.search.jit import kernel
from runtime.search.reference import by_reference
from runtime.search.rng import uniform
from runtime.search.trips.arrays import FleetArrays
from runtime.search.trips.best import BestPlan, record_if_best
from runtime.search.trips.energy import EnergyParams, energy_and_due_time
from runtime.search.trips.journal import MAX_REBALANCES, WORK, Journal, commit, end_iteration, undo
from runtime.search.trips.reassign import rebalance, swap_vehicles
from runtime.search.trips.recreate import recreate
from runtime.search.trips.ruin import ruin
from runtime.search.trips.state import Trips, finish_times, recompute_totals

SWAP_VEHICLES_RATE = 0.5
LATENESS_PENALTY = 2.0  # On what an insertion adds past the due time.
POLISH_LATENESS_PENALTY = 100.0  # While polishing, when the due time is the best makespan.


@kernel
def ruin_and_recreate(
    state: tuple[FleetArrays, Trips, Journal, BestPlan],
    work: int,
    temperature: float,
    params: EnergyParams,
) -> None:
    """Iterate until `work` is spent. With no work, it only sums the plan afresh and records it."""
    arrays = by_reference(state[0])
    trips = by_reference(state[1])
    journal = by_reference(state[2])
    best = by_reference(state[3])

    recompute_totals(arrays, trips)
    record_if_best(arrays, trips, best)
    energy, due_time = energy_and_due_time(arrays, trips, params)
    penalty = POLISH_LATENESS_PENALTY if params.max_makespan < math.inf else LATENESS_PENALTY
    journal.counts[WORK] = 0
    while journal.counts[WORK] < work:
        journal.counts[WORK] += 20 + 2 * arrays.num_vehicles
        threshold = energy + draw_slack(journal.rng, temperature)
        ruin(arrays, trips, journal)
        if uniform(journal.rng) < SWAP_VEHICLES_RATE:
            swap_vehicles(arrays, trips, journal)
        recreate(arrays, trips, journal, due_time, penalty)
        # Rebalancing hardly changes the mean, so it cannot save a plan whose mean is too high.
        if finish_times(arrays, trips).mean < threshold:
            for _ in range(MAX_REBALANCES):
                if not rebalance(arrays, trips, journal):
                    break

        new_energy, new_due_time = energy_and_due_time(arrays, trips, params)
        record_makespan = best.score[COST] - TOLERANCE
        if new_energy <= threshold or finish_times(arrays, trips).makespan < record_makespan:
            energy = new_energy
            due_time = new_due_time
            commit(trips, journal)
            record_if_best(arrays, trips, best)
        else:
            undo(arrays, trips, journal)
        end_iteration(trips, journal)
