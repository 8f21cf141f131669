"""Turn the rules of a vehicle's whole day into those of the rest of it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from runtime.model.problem_data import ProblemData, VehicleData, VehicleState


def with_states(data: ProblemData, states: Mapping[int, VehicleState]) -> ProblemData:
    """Put vehicles into the states that their day has left them in. `states` are by vehicle."""
    vehicles = list(data.vehicles)
    capacity = data.capacity.copy()  # [M, K]
    for index, state in states.items():
        vehicles[index] = _what_is_left(vehicles[index], state)
        if state.dead_load:
            capacity[index] = np.maximum(capacity[index] - state.dead_load, 0.0)
    closed = [index for index, state in states.items() if not state.takes_tasks]
    return without_new_tasks(replace(data, vehicles=vehicles, capacity=capacity), closed)


def _what_is_left(vehicle: VehicleData, state: VehicleState) -> VehicleData:
    """Take what a vehicle has used off its limits."""
    vehicle = vehicle._replace(
        state=state, shift_start=state.ready, breaks=vehicle.breaks[state.num_breaks :]
    )
    if state.departure is None:
        return vehicle

    # With the departure behind it, a cap on the duration is a time by which to end.
    latest_end = state.departure + vehicle.max_duration
    if latest_end < vehicle.shift_end:
        vehicle = vehicle._replace(shift_end=latest_end, shift_end_rule="max_duration")
    # If it goes on after its route had ended, the time since then is paid as well.
    idle_time = 0.0 if state.ended is None else state.ready - state.ended
    return vehicle._replace(
        leave_by=math.inf,
        max_duration=math.inf,
        max_travel_time=max(0.0, vehicle.max_travel_time - state.travel_time),
        max_distance=max(0.0, vehicle.max_distance - state.distance),
        max_tasks=max(0.0, vehicle.max_tasks - state.num_calls),
        fixed_cost=vehicle.time_cost * idle_time,
    )


def without_new_tasks(data: ProblemData, vehicles: Collection[int]) -> ProblemData:
    """Let some vehicles serve nothing but the tasks whose goods they have aboard."""
    if not vehicles:
        return data
    shared_rows = data.eligibility.copy()  # [rows, M]
    shared_rows[:, list(vehicles)] = False
    rows = [shared_rows]
    row_of_task = data.eligibility_row.copy()
    for vehicle in vehicles:
        state = data.vehicles[vehicle].state
        if state and state.onboard_deliveries:
            tasks = [data.task_of(call) for call in state.onboard_deliveries]
            row_of_task[tasks] = len(shared_rows) + len(rows) - 1
            rows.append(np.arange(len(data.vehicles))[None] == vehicle)
    return replace(data, eligibility=np.vstack(rows), eligibility_row=row_of_task)
