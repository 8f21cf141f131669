"""The shop's rules and objectives, as both phases apply them."""

from runtime.model.shop_rules import NO_FAMILY
from runtime.search.jit import inline
from runtime.search.shop.arrays import NO_MACHINE
from runtime.search.shop.timed.state import MAKESPAN, TARDINESS, ScheduleEvaluation, TimedShop

DOWNTIME_TOLERANCE = 1e-12

# Weights in the energy, beside the objective's own 1.
MEAN_END_WEIGHT = 0.3  # For the makespan, which most moves leave as it is.
MEAN_TARDINESS_WEIGHT = 0.02  # For the makespan.
FLOWTIME_WEIGHT = 0.002  # For the tardiness.

FLOWTIME_TIE_BREAK_WEIGHT = 1e-6


@inline
def setup_time(shop: TimedShop, stage: int, last_family: int, job: int) -> float:
    """The changeover of a machine from its last family to that of the job."""
    if not shop.has_setups or last_family == NO_FAMILY:
        return 0.0
    family = shop.family[job]
    unnamed_family = shop.setups.shape[1] - 1  # It stands for all that the table does not name.
    setup = shop.setups[stage, min(last_family, unnamed_family), min(family, unnamed_family)]
    flat_setup = shop.flat_setup[stage]
    if family == last_family:
        flat_setup = 0.0
    return setup + flat_setup


@inline
def change_cost(shop: TimedShop, stage: int, job: int, machine: int) -> float:
    """The price of putting an operation on another machine than an earlier plan did."""
    earlier_machine = shop.earlier_machine[stage, job]
    if earlier_machine == NO_MACHINE or earlier_machine == machine:  # noqa: SIM109
        return 0.0
    return shop.cost_per_change


@inline
def end_time(
    shop: TimedShop, machine: int, job: int, free_from: float, ready: float, setup: float
) -> float:
    """When an operation ends at the earliest. With its setup, it must fit between downtimes."""
    start = max(free_from + setup, ready)
    time = shop.time[job, machine]
    for index in range(shop.downtime.shape[1]):
        down_from = shop.downtime[machine, index, 0]
        if start + time <= down_from + DOWNTIME_TOLERANCE:
            break
        down_until = shop.downtime[machine, index, 1]
        if start - setup < down_until:
            start = down_until + setup
    return start + time


@inline
def evaluate(
    shop: TimedShop,
    makespan: float,
    tardiness: float,
    flowtime: float,
    changes: float,
    mean_end: float,
) -> ScheduleEvaluation:
    """Weigh a schedule's costs by the objective. `changes` is the sum of `change_cost`."""
    if shop.objective == MAKESPAN:
        energy = makespan + MEAN_END_WEIGHT * mean_end
        energy += MEAN_TARDINESS_WEIGHT * tardiness / shop.num_jobs
        cost = makespan
        tie_break_cost = tardiness + FLOWTIME_TIE_BREAK_WEIGHT * flowtime
    elif shop.objective == TARDINESS:
        energy = tardiness + FLOWTIME_WEIGHT * flowtime
        cost = tardiness
        tie_break_cost = FLOWTIME_TIE_BREAK_WEIGHT * flowtime
    else:
        energy = flowtime
        cost = flowtime
        tie_break_cost = tardiness
    return ScheduleEvaluation(energy + changes, cost + changes, tie_break_cost)
