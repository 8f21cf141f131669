"""VROOM, through pyvroom."""

import math

import numpy as np
import vroom

from benchmarks.peers.integer_data import NEVER, IntegerData, can_state
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import ProblemData
from runtime.model.types import TimeWindows

MISSING_RULES = ("reload", "max_duration", "release", "prize", "aboard", "under_way")
HIGHEST_LEVEL = 5  # Of exploration.
LOW_LEVEL = 1
MAX_CALLS_AT_HIGHEST_LEVEL = 260  # Past this, it takes many minutes.


def solve_fleet(fleet: Fleet, resolution: int) -> Plan | None:
    """Minimise the cost of a fleet. VROOM runs to its end.

    Returns None where the fleet has a rule that VROOM cannot state.
    """
    data = fleet.data
    if not can_state(fleet, MISSING_RULES) or any(vehicle.time_cost for vehicle in data.vehicles):
        return None
    problem = _build_problem(data, IntegerData(fleet, resolution))
    level = HIGHEST_LEVEL if data.num_calls <= MAX_CALLS_AT_HIGHEST_LEVEL else LOW_LEVEL
    steps = problem.solve(exploration_level=level, nb_threads=1).routes  # A table, a step a row.
    plan: Plan = [[] for _ in data.vehicles]
    columns = steps["vehicle_id"], steps["type"], steps["location_index"]
    for vehicle, kind, location in zip(*columns, strict=True):
        if kind in ("job", "pickup", "delivery"):
            plan[vehicle].append(int(location))
    return plan


def _build_problem(data: ProblemData, integers: IntegerData) -> vroom.Input:
    """Vehicles have their index as their id, and calls their location."""
    problem = vroom.Input()
    # A profile for each price, which is also its name.
    for price in {integers.price_of_length(index) for index in range(len(data.vehicles))}:
        problem.set_durations_matrix(str(price), integers.times.astype(np.uint32))
        problem.set_distances_matrix(str(price), integers.distances.astype(np.uint32))
        problem.set_costs_matrix(str(price), (price * integers.distances).astype(np.uint32))
    for index in range(len(data.vehicles)):
        problem.add_vehicle(_vehicle(data, integers, index))
    for stop in range(data.num_stops):
        problem.add_job(_job(data, integers, stop))
    for task in range(data.num_stops, data.num_tasks):
        pickup, delivery = data.calls_of(task)
        problem.add_shipment(
            _shipment_step(data, integers, pickup),
            _shipment_step(data, integers, delivery),
            amount=vroom.Amount(integers.amounts(data.load[task - data.num_stops])),
            skills={int(data.eligibility_row[task])},
            priority=round(data.priority[task]),
        )
    return problem


def _vehicle(data: ProblemData, integers: IntegerData, index: int) -> vroom.Vehicle:
    vehicle = data.vehicles[index]
    shift = None
    if vehicle.shift_start > 0 or vehicle.shift_end < math.inf:
        shift = vroom.TimeWindow(
            integers.time(vehicle.shift_start), integers.time(vehicle.shift_end)
        )
    return vroom.Vehicle(
        index,
        start=vehicle.start,
        end=vehicle.end,
        profile=str(integers.price_of_length(index)),
        costs=vroom.VehicleCosts(fixed=integers.cost(vehicle.fixed_cost)),
        capacity=integers.amounts(data.capacity[index]),
        skills=set(
            np.flatnonzero(data.eligibility[:, index]).tolist()
        ),  # A row stands for a skill.
        breaks=[
            vroom.Break(id_, _time_windows(integers, break_.windows), integers.time(break_.service))
            for id_, break_ in enumerate(vehicle.breaks)
        ],
        max_tasks=int(min(vehicle.max_tasks, NEVER)),
        max_travel_time=integers.time(vehicle.max_travel_time),
        max_distance=integers.time(vehicle.max_distance),
        time_window=shift,
    )


def _job(data: ProblemData, integers: IntegerData, stop: int) -> vroom.Job:
    return vroom.Job(
        id=stop,
        location=stop,
        default_service=integers.service(stop),
        time_windows=_time_windows(integers, data.windows[stop]),
        delivery=integers.amounts(data.demand[stop]),
        pickup=integers.amounts(data.collect[stop]),
        skills={int(data.eligibility_row[stop])},
        priority=round(data.priority[stop]),
    )


def _shipment_step(data: ProblemData, integers: IntegerData, call: int) -> vroom.ShipmentStep:
    return vroom.ShipmentStep(
        id=call,
        location=call,
        default_service=integers.service(call),
        time_windows=_time_windows(integers, data.windows[call]),
    )


def _time_windows(integers: IntegerData, windows: TimeWindows) -> list[vroom.TimeWindow]:
    return [vroom.TimeWindow(*window) for window in integers.windows(windows)] if windows else []
