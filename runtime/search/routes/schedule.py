"""Choose the temperatures, the penalties and the rates of the operators for a fleet.

The numbers were fitted on generated fleets.
"""

import math
from typing import NamedTuple

import numpy as np

from runtime.search.anneal import cool
from runtime.search.routes.build_problem import Prepared
from runtime.search.routes.params import Params
from runtime.search.routes.solution import BEST, Solution

# The first and the last temperature, in typical legs.
TEMPERATURES = (1.7, 0.04)
LATENCY_TEMPERATURES = (0.5, 0.04)

# A small fleet is annealed several times, and then once more gently from the best plan.
NUM_ROUNDS = 3
ROUNDS_END = 0.75  # As a progress.
ROUNDS_FROM = 3000  # Work for each pair of tasks.

FEW_TASKS = 12  # With no more, greedy insertion may never make the best plan.
SMALL_FLEET = 150  # Tasks.
LARGE_FLEET = 400
LONG_ROUTE = 40  # Visits.
FIXED_COST_HEAT = 0.4  # The share of the fixed costs that counts in a typical leg.

# Penalties, in typical legs for one typical task of excess load or one leg's time of lateness.
FIRST_PENALTY = 3.0
FIRST_PENALTY_WITH_RIDES = 30.0  # Rides that have grown too long are slow to mend.
MIN_PENALTY = 0.01
MAX_PENALTY = 1e3
REORDER_PENALTY = 30.0
HARD_PENALTY = 1e12
PENALTY_STEP = 0.005
FULL_STEP_UP_TO = 200  # Tasks.
WEIGHT_STEP = 0.08
CLOSING = (0.75, 0.93)  # Over this progress, a large fleet's least penalty rises to the greatest.


class Scales(NamedTuple):
    """The sizes of things in a plan, to which the settings are relative."""

    leg_energy: float  # About the effect of one move.
    leg_time: float
    calls_per_trip: float
    has_long_routes: bool = False
    stake: float = 0.0  # The most that serving one task can gain, in typical legs.


def measure_scales(prepared: Prepared, solution: Solution) -> Scales:
    """Look at a solution's current plan."""
    problem, objective = prepared.problem, prepared.fleet.objective
    is_used = solution.routes["num_calls"][:-1] > 0
    routes, vehicles = solution.routes[:-1][is_used], problem.vehicles[is_used]
    # Legs within one address have no length, and say nothing about the others.
    num_legs = (
        routes["num_calls"].sum() / prepared.calls_per_address + (routes["num_reloads"] + 1).sum()
    )
    num_legs = max(1.0, num_legs)
    driving = routes["time"] * vehicles["pace"]
    travel = routes["distance"] @ vehicles["per_distance"] + routes["time"] @ vehicles["per_time"]
    # A closed road would swamp the mean.
    time = min(driving.sum() / num_legs, prepared.journey_time) or prepared.journey_time
    energy = (travel + driving @ vehicles["per_duration"]) / num_legs
    energy = min(energy, prepared.journey_energy) or prepared.journey_energy
    energy += FIXED_COST_HEAT * vehicles["fixed_cost"].sum() / num_legs
    if objective == "latency":
        energy = time * math.sqrt(max(1.0, problem.num_tasks / len(problem.vehicles)))
    elif objective == "balance":
        energy = 2 * time * max(time, float(np.median(routes["duration"])) if len(routes) else 0.0)
    num_trips = max(1, len(routes) + int(routes["num_reloads"].sum()))
    calls_per_trip = routes["num_calls"].sum() / num_trips
    has_long_routes = routes["size"].max(initial=0) > LONG_ROUTE + 1
    may_be_left_out = problem.tasks["is_optional"] | (solution.totals["num_left_out"][BEST] > 0)
    stake = problem.tasks["price"][may_be_left_out].max(initial=0.0) / energy
    if problem.has_dues:  # Time warp must not be the cheap way to be on time.
        stake = max(stake, problem.calls["late_cost"].max() * time / energy)
    return Scales(
        float(energy), float(time), float(calls_per_trip), bool(has_long_routes), float(stake)
    )


def temperature_range(prepared: Prepared) -> tuple[float, float]:
    """The first and the last temperature, in typical legs."""
    return LATENCY_TEMPERATURES if prepared.fleet.objective == "latency" else TEMPERATURES


def suits_rounds(prepared: Prepared, work: float) -> bool:
    """Whether several short runs are likely to do better than one long one."""
    num_tasks = prepared.problem.num_tasks
    has_time = work >= ROUNDS_FROM * num_tasks**2
    return prepared.fleet.objective == "cost" and num_tasks <= SMALL_FLEET and has_time


def temperature_in_rounds(hot: float, cold: float, progress: float) -> float:
    """The temperature of a search that has rounds."""
    if progress < ROUNDS_END:
        return cool(hot, 3 * cold, progress / ROUNDS_END * NUM_ROUNDS % 1)
    return cool(6 * cold, cold, (progress - ROUNDS_END) / (1 - ROUNDS_END))


def first_penalty(prepared: Prepared, scales: Scales) -> float:
    """Where the penalties start. With high prizes or priorities, excess must be dear too."""
    least = FIRST_PENALTY_WITH_RIDES if prepared.problem.has_ride_limits else FIRST_PENALTY
    return max(least, scales.stake / 20)


def hard_penalty(scales: Scales) -> float:
    """A penalty that no excess is ever worth."""
    return HARD_PENALTY * max(1.0, scales.stake)


def set_penalties(solution: Solution, scales: Scales, penalty: float) -> None:
    """Give both penalties a value in typical legs."""
    solution.prices["excess_load"] = penalty * scales.leg_energy
    solution.prices["excess_time"] = penalty * scales.leg_energy / scales.leg_time


def with_penalty_range(params: Params, scales: Scales, lowest: float, highest: float) -> Params:
    """Bound both penalties, in typical legs."""
    per_time = scales.leg_energy / scales.leg_time
    return params._replace(
        min_load_penalty=lowest * scales.leg_energy,
        max_load_penalty=highest * scales.leg_energy,
        min_time_penalty=lowest * per_time,
        max_time_penalty=highest * per_time,
    )


def operator_params(prepared: Prepared) -> Params:
    """The settings that depend on the fleet alone."""
    problem, neighbours = prepared.problem, prepared.neighbours
    has_classes = problem.vehicles["vehicle_class"].max() > 0
    params = Params(
        closed_road_energy=float(
            100 * prepared.journey_energy + 10 * problem.vehicles["fixed_cost"].max()
        ),
        num_near=min(5, neighbours.near.shape[1]),
        num_related=min(4, neighbours.related.shape[1]),
        num_classes=min(4, neighbours.classes.shape[1]),
        # In a large plan, each forced repair spoils what takes long to make good again.
        penalty_step=PENALTY_STEP * min(1.0, FULL_STEP_UP_TO / problem.num_tasks),
        weight_step=WEIGHT_STEP if problem.num_tasks <= SMALL_FLEET else 0.0,
    )
    if neighbours.near is neighbours.related and problem.has_releases:
        params = params._replace(num_near=min(14, neighbours.near.shape[1]), num_related=0)
        if not len(problem.depots):  # With several trips a vehicle, larger ruins do not pay.
            params = params._replace(mean_removed=14.0)
    if has_classes:
        params = params._replace(
            vehicle_swap_rate=0.35 if prepared.fleet.objective == "cost" else 0.05
        )
    if len(problem.depots):
        params = params._replace(trip_swap_rate=0.15, reload_rate=0.05)
    if problem.vehicles["fixed_cost"].any():
        params = params._replace(dissolve_rate=0.03)
    if problem.tasks["is_optional"].any():
        params = params._replace(
            dissolve_rate=0.03, open_rate=0.15, overpay_rate=0.2, max_retried=24
        )
    if prepared.fleet.objective == "latency":
        num_classes = params.num_classes if problem.num_stops else min(2, params.num_classes)
        params = params._replace(
            reversal_rate=0.03, vehicle_swap_rate=0.0, open_rate=0.02, num_classes=num_classes
        )
    if problem.num_tasks <= FEW_TASKS:
        params = params._replace(shake_rate=0.5, dissolve_rate=0.2, tail_swap_rate=0.3)
    return params


def scaled_params(
    params: Params, prepared: Prepared, scales: Scales, temperature: float, progress: float
) -> Params:
    """Add the settings that depend on the plan and on the progress."""
    problem = prepared.problem
    has_short_strings = prepared.fleet.objective == "latency" and not problem.num_stops
    # A string must be able to take all calls at an address.
    max_string = max(2.5 if has_short_strings else 7.0, min(1.5 * prepared.calls_per_address, 25.0))
    params = params._replace(
        temperature=temperature * scales.leg_energy,
        max_string=min(max(scales.calls_per_trip, 2.0), max_string),
        mean_removed=max(7.0 if has_short_strings else params.mean_removed, max_string),
        estimate_tolerance=0.3 * scales.leg_energy * (problem.num_tasks > FEW_TASKS),
        target_gap=0.2 * scales.leg_time,
    )
    if scales.has_long_routes and problem.num_tasks > SMALL_FLEET:
        params = params._replace(num_adjacent=12, long_route=LONG_ROUTE)
        if scales.calls_per_trip > LONG_ROUTE / 2 and prepared.fleet.objective != "latency":
            params = params._replace(tail_swap_rate=0.55, reversal_rate=0.42)
    lowest = MIN_PENALTY
    highest = max(MAX_PENALTY, 100 * scales.stake)
    if problem.num_tasks > LARGE_FLEET:  # It must end feasible in every route at once.
        lowest = cool(MIN_PENALTY, highest, float(np.interp(progress, CLOSING, (0, 1))))
    return with_penalty_range(params, scales, lowest, highest)


def for_reordering_trips(params: Params, scales: Scales) -> Params:
    """Only move whole trips, to times that suit their windows. A ruin would tear them up."""
    params = params._replace(
        tail_swap_rate=0.0,
        reversal_rate=0.0,
        vehicle_swap_rate=0.0,
        trip_swap_rate=1.0,
        same_route_rate=0.8,
        ruin_after_rate=0.0,
        focus_rate=0.8,
        mean_share=1.0,
    )
    return with_penalty_range(params, scales, REORDER_PENALTY, REORDER_PENALTY)
