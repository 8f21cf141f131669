"""How often the search does what. `schedule.py` chooses the values for a fleet."""

from typing import NamedTuple


class Params(NamedTuple):
    """The settings of one slice of work. A *rate* is a chance in each iteration."""

    temperature: float = 0.0

    # The operators that come before a ruin, or stand in its place.
    tail_swap_rate: float = 0.8
    reversal_rate: float = 0.08
    vehicle_swap_rate: float = 0.0
    trip_swap_rate: float = 0.0
    same_route_rate: float = 0.3  # That a trip stays with its vehicle, if their order can matter.
    num_partners: int = 24  # At most so many trips are compared for one swap.
    reload_rate: float = 0.0
    ruin_after_rate: float = 0.8  # That a ruin follows one of the last three.

    # Ruin
    mean_removed: float = 10.0
    max_string: float = 10.0
    split_rate: float = 0.5  # That a string spares some calls in its middle.
    related_rate: float = 0.35  # That it follows `Neighbours.related`, and not `near`.
    dissolve_rate: float = 0.0  # That it takes whole trips.
    focus_rate: float = 0.25  # That it starts at a task left out, or in an infeasible route.
    max_retried: int = 4  # Tasks that were left out.

    # Recreate
    blink_rate: float = 0.01
    shake_rate: float = 0.0  # That it overlooks many positions. Tiny fleets need this.
    open_rate: float = 0.05  # That the first task is given to an idle vehicle.
    overpay_rate: float = 0.0  # That optional tasks go in even for more than their prizes.
    closed_road_energy: float = 0.0  # An iteration that adds more has met a closed road.
    estimate_tolerance: float = 0.0  # By which an exact cost may exceed its estimate.
    num_near: int = 5  # The routes of so many neighbours are tried.
    num_related: int = 6
    num_classes: int = 4
    num_adjacent: int = 0  # On long routes, only positions beside so many neighbours are tried.
    long_route: int = 40

    # Penalties
    feasible_share: float = 0.5  # Of the iterations, in which each kind of excess is to be 0.
    penalty_step: float = 0.0  # By which a penalty changes in an iteration, as a share.
    min_load_penalty: float = 0.0
    max_load_penalty: float = 0.0
    min_time_penalty: float = 0.0
    max_time_penalty: float = 0.0
    weight_step: float = 0.0  # By which an infeasible route's own weight rises.
    absence_step: float = 0.0  # By which the price of a task that is left out rises.
    is_target_rising: bool = False  # While a first plan is built, it follows the makespan.
    mean_share: float = 0.5  # How far the target lies from the best makespan toward the mean end.
    target_gap: float = 0.0  # How far below the best makespan overtime begins.
