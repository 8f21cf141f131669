"""The plan that annealing starts from: by insertion, and for large fleets in a better shape."""

import numpy as np

from runtime.arrays import Ints
from runtime.model.plan import Plan, require
from runtime.model.problem_data import NOWHERE
from runtime.model.reasons import Prover
from runtime.search.routes.annealer import Annealer, FlatPlan
from runtime.search.routes.build_problem import Prepared
from runtime.search.routes.savings import savings_trips
from runtime.search.routes.schedule import HARD_PENALTY, Scales, operator_params, set_penalties

NEARBY_FROM = 1500  # Calls. With more, insertion tries far routes only if no near one has room.
SAVINGS_FROM = 300  # Stops.
MAX_PROOFS = 100
NUM_BALANCING_PASSES = 4
BALANCED = 1.02  # The makespan over the mean end, up to which a plan needs no balancing.
STEEP_OVERTIME = 100.0


def complete(
    prepared: Prepared,
    annealer: Annealer,
    tasks: Ints | None = None,
    *,
    is_target_rising: bool = False,
) -> None:
    """Insert the tasks that are left out wherever they fit, by default the most important first.

    With `is_target_rising`, overtime begins at the makespan so far.
    """
    problem, solution = prepared.problem, annealer.solution
    if tasks is None:
        farthest_first = prepared.neighbours.insertion_orders[0].copy()
        # A group goes in at once, before other tasks have filled the vehicle of its first.
        for members in prepared.fleet.data.group_members:
            farthest_first[members] = farthest_first[members].min() - 1
        tasks = np.lexsort((farthest_first, -problem.tasks["price"], problem.tasks["is_optional"]))
    penalties = solution.prices[["excess_load", "excess_time"]].copy()
    set_penalties(solution, Scales(prepared.journey_energy, prepared.journey_time, 0), HARD_PENALTY)
    params = operator_params(prepared)._replace(is_target_rising=is_target_rising)
    annealer.params = params if problem.num_calls >= NEARBY_FROM else params._replace(num_near=0)
    annealer.insert(tasks)
    solution.prices[["excess_load", "excess_time"]] = penalties


def start_from(prepared: Prepared, annealer: Annealer, plan: Plan | None) -> None:
    """Load a feasible plan, or the routes that are owed, and complete it."""
    fleet, solution = prepared.fleet, annealer.solution
    owed = [fleet.onboard_routes.get(index, []) for index in range(len(fleet.vehicles))]
    routes = list(plan or owed)
    annealer.load(FlatPlan.of(routes))
    if not annealer.has_best:  # The final check allows a little more for rounding than we do.
        for index in solution.infeasible.members[: solution.infeasible.size[0]]:
            routes[index] = owed[index]
        annealer.load(FlatPlan.of(routes))
        require(annealer.has_best, "the routes that are owed are feasible")
    if fleet.objective == "makespan":
        solution.prices["overtime"] = 2.0
        solution.prices["target"] = solution.routes["end"].max()
    complete(prepared, annealer, is_target_rising=True)


def set_aside_impossible(prepared: Prepared, annealer: Annealer) -> None:
    """Stop trying the tasks that provably no plan serves. Their pressure would only do harm."""
    data, absent = prepared.fleet.data, annealer.solution.absent
    left_out = absent.members[: absent.size[0]]
    required = left_out[~data.is_optional[left_out]][:MAX_PROOFS].tolist()
    if not required:
        return
    prover = Prover(prepared.fleet)
    impossible = [task for task in required if prover.proven_cause(task)]
    calls = np.setdiff1d(
        annealer.calls, [call for task in impossible for call in data.calls_of(task)]
    )
    if impossible and len(calls):
        annealer.load(annealer.best(), calls)


def try_savings(prepared: Prepared, annealer: Annealer) -> bool:
    """Offer the plan of the savings to a large fleet of like vehicles. Says whether it suits."""
    data, problem = prepared.fleet.data, prepared.problem
    is_plain = not (
        problem.has_windows
        or problem.has_vehicle_rules
        or problem.has_groups
        or data.is_optional.any()
    )
    if not (_suits_savings(prepared) and is_plain) or problem.vehicles["vehicle_class"].any():
        return False
    trips = savings_trips(data, prepared.neighbours.near, data.load_limit[0])
    plan: Plan = [[] for _ in data.vehicles]
    reloads = list(data.vehicles[0].reloads[:1])
    for index, trip in enumerate(sorted(trips, key=len, reverse=True)):
        if index < len(plan):
            plan[index] = trip
        elif reloads and not problem.is_timed:
            plan[index % len(plan)] += reloads + trip
    annealer.load(FlatPlan.of(plan), keep_best=True)
    complete(prepared, annealer)
    return True


def _suits_savings(prepared: Prepared) -> bool:
    data = prepared.fleet.data
    if data.num_stops < SAVINGS_FROM or data.num_orders or prepared.fleet.under_way:
        return False
    vehicle = data.vehicles[0]
    return vehicle.start == vehicle.end != NOWHERE


def try_balancing(prepared: Prepared, annealer: Annealer) -> None:
    """Offer plans for the makespan in which the vehicles are filled in turn, each to the mean end.

    Plain insertion lets one vehicle drive on and on, since a detour is cheaper than setting out.
    """
    fleet, solution = prepared.fleet, annealer.solution
    data, ends = fleet.data, solution.routes["end"][:-1]
    if fleet.onboard_routes or ends.max() <= BALANCED * np.average(ends, weights=data.speed):
        return
    if _suits_savings(prepared):
        capacity = np.median(data.load_limit, 0)
        giant_tour = np.concatenate(savings_trips(data, prepared.neighbours.near, capacity))
    else:
        locations = annealer.current().locations
        giant_tour = locations[locations < data.num_tasks]
    solution.prices["overtime"] = STEEP_OVERTIME
    solution.prices["squared_overtime"] = STEEP_OVERTIME * len(giant_tour) / max(ends.sum(), 1e-300)
    for _ in range(NUM_BALANCING_PASSES):
        solution.prices["target"] = np.average(ends, weights=data.speed)
        annealer.load(FlatPlan.of([[] for _ in data.vehicles]), keep_best=True)
        complete(prepared, annealer, giant_tour)
