"""Check and number what a fleet says about its calls' times and its tasks' groups."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import InputError
from runtime.limits import MAX_NUMBER
from runtime.model.items import Call, Order, Stop, Vehicle
from runtime.model.problem_data import NO_GROUP
from runtime.model.types import Id
from runtime.model.validation import Label, check_number, checked_array


class WorkTimes(NamedTuple):
    """The times of C calls with each of Y types. Vehicles that work alike are of one type."""

    service: F64  # [Y, C]
    setup: F64  # [Y, C]
    type_of_vehicle: list[int]  # [M]


def build_work_times(calls: Sequence[Call], vehicles: Sequence[Vehicle], label: Label) -> WorkTimes:
    """Work out each call's service and setup for each type of vehicle in the fleet."""
    usual_service = checked_array(label, "service", [call.service for call in calls])
    usual_setup = checked_array(label, "setup", [call.setup for call in calls])
    special_service = _times_by_type(calls, "service_per_type", label)
    special_setup = _times_by_type(calls, "setup_per_type", label)

    special_types = special_service.keys() | special_setup.keys()
    types = [vehicle.type if vehicle.type in special_types else None for vehicle in vehicles]
    rows = {type_: row for row, type_ in enumerate(dict.fromkeys(types))}
    service = np.tile(usual_service, (len(rows), 1))
    setup = np.tile(usual_setup, (len(rows), 1))
    for table, special in ((service, special_service), (setup, special_setup)):
        for type_ in rows.keys() & special.keys():
            table[rows[type_], list(special[type_])] = list(special[type_].values())
    return WorkTimes(service, setup, [rows[type_] for type_ in types])


def _times_by_type(
    calls: Sequence[Call], field: str, label: Label
) -> dict[str | None, dict[int, float]]:
    """For each type that a field names, its times by call."""
    times: dict[str | None, dict[int, float]] = {}
    for index, call in enumerate(calls):
        for type_, time in (getattr(call, field) or {}).items():
            check_number(label(index), f"{field} of {type_!r}", time)
            times.setdefault(type_, {})[index] = time
    return times


def build_due_times(calls: Sequence[Call], label: Label) -> tuple[F64, F64]:
    """Each call's due time [C] and its price of lateness [C]. Without one: infinity, and 0."""
    due = checked_limits(label, "due", [call.due for call in calls])
    late_cost = checked_array(label, "late_cost", [call.late_cost for call in calls])
    return due, np.where(due < math.inf, late_cost, 0.0)


def checked_limits(label: Label, field: str, values: Sequence[float | None]) -> F64:
    """Check limits, and put infinity for each that is left out."""
    limits = checked_array(label, field, [value or 0 for value in values])
    limits[[value is None for value in values]] = math.inf
    return limits


class Groups(NamedTuple):
    """The fields of `ProblemData` that say which of T tasks belong together."""

    ids: list[Id]
    of_task: Ints  # [T]
    rank: F64  # [T]


def build_groups(tasks: Sequence[Stop | Order], label: Label) -> Groups:
    """Number the groups in the order in which tasks first name them."""
    groups = Groups([], np.full(len(tasks), NO_GROUP), np.full(len(tasks), math.nan))
    number_of: dict[str, int] = {}  # By the id as text, since tables do not tell 7 from "7".
    for index, task in enumerate(tasks):
        if task.group is None:
            if task.rank is not None:
                raise InputError(
                    f"{label(index)} has a rank and no group. A rank orders the tasks of one group"
                )
            continue
        if str(task.group) not in number_of:
            number_of[str(task.group)] = len(groups.ids)
            groups.ids.append(task.group)
        groups.of_task[index] = number_of[str(task.group)]
        if task.rank is not None:
            check_number(label(index), "rank", task.rank, least=-MAX_NUMBER)
            groups.rank[index] = task.rank
    return groups
