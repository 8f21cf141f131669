"""Say why a plan leaves a task out, by the first rule that stands in its way."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Stop
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, VehicleData
from runtime.model.result import Unassigned
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.rules import RULES

MAX_VEHICLES_TRIED = 12  # Unlike vehicles that are sent to a task alone, the most promising first.


def explain_unassigned(fleet: Fleet, plan: Plan, tasks: Sequence[int]) -> list[Unassigned]:
    """Give each of the `tasks` that a plan leaves out its reason."""
    if not tasks:
        return []
    data = fleet.data
    explainer = _Explainer(fleet, plan)
    return [
        Unassigned(kind=data.task_kind(task), id=data.task_id(task), reason=explainer.reason(task))
        for task in tasks
    ]


class _Explainer:
    """Holds what the reasons for all tasks of one plan share."""

    def __init__(self, fleet: Fleet, plan: Plan) -> None:
        data = self._data = fleet.data
        self._tasks: list[Stop | Order] = [*fleet.stops, *fleet.orders]
        self._evaluator = RouteEvaluator(data.with_empty_vehicles(), "makespan")
        self._task_size = data.task_size  # [T, K]
        self._load_limit = data.load_limit  # [M, K]

        # Each [M].
        self._start = np.array([vehicle.start for vehicle in data.vehicles])
        self._shift_start = np.array([vehicle.shift_start for vehicle in data.vehicles])
        self._shift_end = np.array([vehicle.shift_end for vehicle in data.vehicles])
        self._speed = data.speed
        self._may_reload = np.array([bool(vehicle.reloads) for vehicle in data.vehicles])
        max_calls = np.array([vehicle.max_tasks for vehicle in data.vehicles])
        self._calls_left = max_calls - [sum(map(data.is_call, route)) for route in plan]

        # Each [M, K]: the room that is left at the start and at the end of a single trip.
        stops_of = [list(filter(data.is_stop, route)) for route in plan]
        self._room_at_start = self._load_limit - [data.demand[stops].sum(0) for stops in stops_of]
        self._room_at_end = self._load_limit - [data.collect[stops].sum(0) for stops in stops_of]

    def reason(self, task: int) -> str:
        """Narrow down the vehicles that might serve a task, and name what rules out the last."""
        eligible = self._data.eligible_vehicles(task)  # [M]
        if not eligible.any():
            return _missing_skills(self._tasks[task])

        is_large_enough = (self._task_size[task] <= self._load_limit).all(1)  # [M]
        candidates = np.flatnonzero(eligible & is_large_enough)
        if not candidates.size:
            among = "" if eligible.all() else ", of those that may serve it"
            return f"no vehicle has the capacity for it{among}"

        among = "" if len(candidates) == len(eligible) else ", of those that can take it"
        if rule := self._rule_broken_alone(task, candidates):
            return RULES[rule].reason + among
        if (self._calls_left[candidates] < len(self._data.calls_of(task))).all():
            return f"every vehicle has reached its max_tasks{among}"
        if self._data.is_stop(task) and not self._has_room(task, candidates):
            return f"every vehicle is full{among}"
        return f"the shifts are full: no vehicle with room can fit it in and keep its rules{among}"

    def _has_room(self, stop: int, candidates: Ints) -> bool:
        """Whether any of some vehicles has room for a stop, or can make another trip."""
        demand_fits = self._data.demand[stop] <= self._room_at_start  # [M, K]
        collection_fits = self._data.collect[stop] <= self._room_at_end
        has_room = (demand_fits & collection_fits).all(1) | self._may_reload  # [M]
        return bool(has_room[candidates].any())

    def _rule_broken_alone(self, task: int, candidates: Ints) -> str | None:
        """The rule that fails even if a vehicle serves nothing else, or None if none need fail."""
        tried = set[VehicleData]()
        times_broken = Counter[str]()
        promising_first = candidates[np.argsort(self._remoteness(task, candidates), kind="stable")]
        for index in promising_first.tolist():
            vehicle = self._data.vehicles[index]
            if vehicle in tried:
                continue
            violations = self._violations_alone(task, index)
            if not violations:
                return None
            times_broken[violations[0].rule] += 1
            tried.add(vehicle)
            if len(tried) == MAX_VEHICLES_TRIED:
                break
        # A vehicle that does reach the window tells more than those that do not.
        return max(times_broken, key=lambda rule: (rule != "windows", times_broken[rule]))

    def _violations_alone(self, task: int, index: int) -> list[RouteViolation]:
        """The fewest violations with which vehicle `index` serves a task and nothing else."""
        data = self._data
        vehicle = data.vehicles[index]
        routes = [data.calls_of(task)]
        # A vehicle that has left must first fetch a stop's goods.
        has_goods = vehicle.under_way is None or task in vehicle.under_way.onboard_deliveries
        if not has_goods and vehicle.reloads and data.is_stop(task) and data.demand[task].any():
            routes = [[depot, task] for depot in vehicle.reloads]
        return min((self._evaluator.evaluate(index, route).violations for route in routes), key=len)

    def _remoteness(self, task: int, candidates: Ints) -> F64:
        """A key for each candidate. Near vehicles whose shift meets the window come first."""
        windows = self._data.windows[task] or ((0.0, np.inf),)
        starts = self._start[candidates]
        _, leg_times = self._data.places.legs(starts, np.full(len(candidates), task))
        travel = leg_times / self._speed[candidates]
        travel[starts == NOWHERE] = 0
        begins = np.maximum(self._shift_start[candidates] + travel, windows[0][0])
        misses = (begins > windows[-1][1]) | (begins + travel > self._shift_end[candidates])
        return np.where(misses, travel + (travel.max() + 1), travel)


def _missing_skills(task: Stop | Order) -> str:
    who = "no vehicle has" if task.vehicle is None else "its own vehicle lacks"
    noun = "skills" if len(task.skills) > 1 else "skill"
    return f"{who} the {noun} that it needs: {', '.join(map(str, task.skills))}"
