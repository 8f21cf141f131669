"""Arrange a shop's schedule by machine and by job, to show it."""

from typing import NamedTuple

from runtime.model.result import Operation, Result
from runtime.model.shop import Shop
from runtime.model.types import Id


class MachineSchedule(NamedTuple):
    """What one machine does in a plan."""

    machine: Id
    operations: list[Operation]  # In the order of their starts.
    busy_share: float  # Of the time from the plan's first start to its last end, with setups.


def machine_schedules(shop: Shop, result: Result) -> list[MachineSchedule]:
    """Split a schedule by machine, in the shop's order. Idle machines are included."""
    schedule = sorted(result.schedule or (), key=lambda operation: operation.start)
    operations_of: dict[Id, list[Operation]] = {machine: [] for machine in shop.machine_ids}
    for operation in schedule:
        operations_of[operation.machine].append(operation)

    span = 0.0
    if schedule:
        span = max(operation.end for operation in schedule) - schedule[0].start

    schedules = []
    for machine, operations in operations_of.items():
        busy = sum(operation.end - operation.start + operation.setup for operation in operations)
        schedules.append(MachineSchedule(machine, operations, busy / (span or 1)))
    return schedules


def last_operations(result: Result) -> dict[Id, Operation]:
    """Find the operation that completes each job. A job without operations has no entry."""
    by_end = sorted(result.schedule or (), key=lambda operation: operation.end)
    return {operation.job: operation for operation in by_end}


def downtimes(shop: Shop, machine: int) -> list[tuple[float, float]]:
    """List the start and end of each time that a machine is down, without the array's padding."""
    return [(start, end) for start, end in shop.rules.downtime[machine].tolist() if end > start]
