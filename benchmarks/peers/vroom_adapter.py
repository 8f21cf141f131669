"""VROOM, through pyvroom."""

import math

import numpy as np
import vroom

from benchmarks.peers.integer_data import IntegerData
from runtime.model.fleet import Fleet
from runtime.model.plan import Plan
from runtime.model.problem_data import ProblemData
from runtime.model.rules import stated_rules

MISSING_RULES = ("reload", "max_duration", "release")
HIGHEST_LEVEL = 5  # Of exploration.
LOW_LEVEL = 1
MAX_CALLS_AT_HIGHEST_LEVEL = 260  # Past this, it takes many minutes.


def solve_fleet(fleet: Fleet, resolution: int) -> Plan | None:
    """Minimise the total distance of a fleet that `IntegerData` takes. VROOM runs to its end.

    Returns None where the fleet has a rule that VROOM cannot state.
    """
    data = fleet.data
    if any(rule.name in MISSING_RULES for rule in stated_rules(data)):
        return None
    problem = _build_problem(data, IntegerData(fleet, resolution))
    level = HIGHEST_LEVEL if data.num_calls <= MAX_CALLS_AT_HIGHEST_LEVEL else LOW_LEVEL
    steps = problem.solve(exploration_level=level, nb_threads=1).routes  # A table, a step a row.
    plan: Plan = [[] for _ in data.vehicles]
    for vehicle, location in zip(steps["vehicle_id"], steps["location_index"], strict=True):
        if data.is_call(location):  # Our routes leave out their start and end.
            plan[vehicle].append(int(location))
    return plan


def _build_problem(data: ProblemData, integers: IntegerData) -> vroom.Input:
    """Vehicles have their index as their id, and calls their location."""
    problem = vroom.Input()
    problem.set_durations_matrix("car", integers.matrix.astype(np.uint32))
    for index in range(len(data.vehicles)):
        problem.add_vehicle(_vehicle(data, integers, index))
    for stop in range(data.num_stops):
        problem.add_job(_job(data, integers, stop))
    for task in range(data.num_stops, data.num_tasks):
        pickup, delivery = data.calls_of(task)
        problem.add_shipment(
            _shipment_step(data, integers, pickup),
            _shipment_step(data, integers, delivery),
            amount=vroom.Amount([integers.loads[task]]),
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
        capacity=[integers.capacities[index]],
        time_window=shift,
    )


def _job(data: ProblemData, integers: IntegerData, stop: int) -> vroom.Job:
    return vroom.Job(
        id=stop,
        location=stop,
        default_service=integers.service(stop),
        time_windows=_time_windows(data, integers, stop),
        delivery=[integers.loads[stop]],
    )


def _shipment_step(data: ProblemData, integers: IntegerData, call: int) -> vroom.ShipmentStep:
    return vroom.ShipmentStep(
        id=call,
        location=call,
        default_service=integers.service(call),
        time_windows=_time_windows(data, integers, call),
    )


def _time_windows(data: ProblemData, integers: IntegerData, call: int) -> list[vroom.TimeWindow]:
    if not data.windows[call]:
        return []
    return [vroom.TimeWindow(*integers.window(call))]
