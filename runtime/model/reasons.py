"""Say why a plan leaves a task out.

A cause is named only where it is proven that no plan at all could serve the task. Otherwise the
reason says that no room was found, and adds what is plainly true of this plan.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from runtime.arrays import F64, Bools, Ints
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Stop
from runtime.model.plan import Plan
from runtime.model.problem_data import NO_GROUP, NOWHERE, ProblemData, VehicleData
from runtime.model.result import Unassigned
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.rules import RULES
from runtime.model.shortest_paths import ShortestPaths, TooManyPathsError
from runtime.model.timing import within

MAX_VEHICLES_TRIED = 12  # Unlike vehicles that are sent to a task alone, the most promising first.
MAX_OPTIONAL_PROOFS = 100
NO_ROOM = "could not find room for it"
_USED_UP = ("max_duration", "max_distance", "max_travel_time", "max_tasks")  # As a day goes on.
NOT_WORTH_IT = "could not find a way to serve it for less than its prize"


def explain_unassigned(fleet: Fleet, plan: Plan, tasks: Sequence[int]) -> list[Unassigned]:
    """Give each of the `tasks` that a plan leaves out its reason."""
    if not tasks:
        return []
    data = fleet.data
    prover = Prover(fleet)
    room = _Room(data, plan)
    unassigned = []
    for task in tasks:
        # Where prizes leave hundreds out, nobody reads on, and the proofs would take a while.
        is_quick = data.is_optional[task] and len(tasks) > MAX_OPTIONAL_PROOFS
        reason = prover.plain_cause(task) if is_quick else prover.proven_cause(task)
        if reason is None:
            remark = room.remark(task, prover.candidates(task))
            if remark is None and not data.is_optional[task]:
                remark = prover.hint(task)
            without_remark = NOT_WORTH_IT if data.is_optional[task] else NO_ROOM
            reason = f"{NO_ROOM}: {remark}" if remark else without_remark
        unassigned.append(
            Unassigned(kind=data.task_kind(task), id=data.task_id(task), reason=reason)
        )
    return unassigned


class Prover:
    """Finds the rule that keeps a task out of every plan, by sending vehicles to it alone.

    Other calls on a route can help in three ways, which the proof allows for: they may open a
    quicker way than the direct leg of a matrix, offer more places for a break, and spare a setup.
    """

    def __init__(self, fleet: Fleet) -> None:
        data = self._data = fleet.data.with_empty_vehicles()
        self._tasks: list[Stop | Order] = [*fleet.stops, *fleet.orders]
        self._task_size = data.task_size  # [T, K]
        self._load_limit = data.load_limit  # [M, K]
        # Each [M].
        self._start = np.array([vehicle.start for vehicle in data.vehicles])
        self._shift_start = np.array([vehicle.shift_start for vehicle in data.vehicles])
        self._shift_end = np.array([vehicle.shift_end for vehicle in data.vehicles])
        self._speed = data.speed
        self._profile = np.array([vehicle.profile for vehicle in data.vehicles])
        self._has_matrix = any(places.has_matrix for places in data.profiles)
        first_with_rules: dict[VehicleData, int] = {}
        self._rules = np.array(
            [first_with_rules.setdefault(v, i) for i, v in enumerate(data.vehicles)]
        )

    def candidates(self, task: int) -> Ints:
        """The vehicles that may serve a task, and are large enough."""
        is_large_enough = (self._task_size[task] <= self._load_limit).all(1)  # [M]
        return np.flatnonzero(self._data.eligible_vehicles(task) & is_large_enough)

    def plain_cause(self, task: int) -> str | None:
        """Why no vehicle could take a task wherever it lay, if that is so."""
        eligible = self._data.eligible_vehicles(task)  # [M]
        if not eligible.any():
            return _missing_skills(self._tasks[task])
        if not self.candidates(task).size:
            among = "" if eligible.all() else ", of those that may serve it"
            return f"no vehicle has the capacity for it{among}"
        return None

    def proven_cause(self, task: int) -> str | None:
        """Why no plan can serve a task, or None if that is not proven."""
        if cause := self.plain_cause(task):
            return cause
        candidates = self.candidates(task)
        tried, is_exhaustive = self._worth_trying(task, candidates)
        rule = self._rule_broken(self._without_timed_breaks, task, tried) if is_exhaustive else None
        if rule and self._has_matrix:
            try:
                rule = self._rule_broken(self._by_shortest_paths, task, tried)
            except TooManyPathsError:
                return None
        if rule is None:
            return None
        among = "" if len(candidates) == len(self._data.vehicles) else ", of those that can take it"
        if rule in _USED_UP and any(self._data.vehicles[v].has_left for v in tried):
            return f"no vehicle has enough of its {rule} left{among}"
        return RULES[rule].reason + among

    def hint(self, task: int) -> str | None:
        """The rule that fails where the most promising vehicles serve a task and nothing else."""
        tried, _ = self._worth_trying(task, self.candidates(task))
        rule = self._rule_broken(self._as_stated, task, tried)
        return rule and f"on a route of its own, it failed on {rule}"

    @cached_property
    def _as_stated(self) -> RouteEvaluator:
        return RouteEvaluator(self._data, "makespan")

    @cached_property
    def _relaxed_data(self) -> ProblemData:
        vehicles = [
            vehicle._replace(breaks=tuple(rest for rest in vehicle.breaks if not rest.windows))
            for vehicle in self._data.vehicles
        ]
        address = self._data.address
        is_alone = np.bincount(address)[address[: self._data.num_calls]] == 1  # [C]
        setup_by_type = self._data.setup_by_type * is_alone
        return replace(self._data, vehicles=vehicles, setup_by_type=setup_by_type)

    @cached_property
    def _without_timed_breaks(self) -> RouteEvaluator:
        return RouteEvaluator(self._relaxed_data, "makespan")

    @cached_property
    def _by_shortest_paths(self) -> RouteEvaluator:
        data = self._relaxed_data
        bases = range(data.num_calls, data.num_locations)
        profiles = [
            ShortestPaths(direct=places, num_locations=data.num_locations, bases=bases)
            for places in data.profiles
        ]
        return RouteEvaluator(replace(data, profiles=profiles), "makespan")

    def _worth_trying(self, task: int, candidates: Ints) -> tuple[list[int], bool]:
        """A few unlike vehicles, the most promising first; and whether no other could do better."""
        _, first_of_kind = np.unique(self._rules[candidates], return_index=True)
        candidates = candidates[first_of_kind]
        if len(candidates) == 1:
            return candidates.tolist(), True
        travel, is_too_late = self._approach(task, candidates)
        order = np.lexsort((travel, is_too_late))
        others = order[MAX_VEHICLES_TRIED:]
        is_exhaustive = not others.size or (is_too_late[others].all() and not self._has_matrix)
        return candidates[order[:MAX_VEHICLES_TRIED]].tolist(), bool(is_exhaustive)

    def _approach(self, task: int, vehicles: Ints) -> tuple[F64, Bools]:
        """How long each vehicle drives straight to a task, and whether it is then too late."""
        windows = self._data.windows[task] or ((0.0, np.inf),)
        starts = self._start[vehicles]
        targets = np.full(len(vehicles), task)
        by_profile = np.array([places.legs(starts, targets)[1] for places in self._data.profiles])
        leg_times = by_profile[self._profile[vehicles], np.arange(len(vehicles))]
        travel = np.where(starts == NOWHERE, 0.0, leg_times / self._speed[vehicles])
        begins = np.maximum(self._shift_start[vehicles] + travel, windows[0][0])
        last_chance = np.minimum(windows[-1][1], self._shift_end[vehicles])
        return travel, ~np.vectorize(within)(begins, last_chance)

    def _rule_broken(self, evaluator: RouteEvaluator, task: int, vehicles: list[int]) -> str | None:
        """The rule that fails if each vehicle serves only this task, or None if one can."""
        times_broken = Counter[str]()
        for vehicle in vehicles:
            routes = self._routes_alone(task, vehicle)
            violations = min((evaluator.evaluate(vehicle, r).violations for r in routes), key=len)
            if not violations:
                return None
            times_broken[violations[0].rule] += 1
        # A vehicle that does reach the window tells more than those that do not.
        return max(times_broken, key=lambda rule: (rule != "windows", times_broken[rule]))

    def _routes_alone(self, task: int, index: int) -> list[list[int]]:
        """The ways for a vehicle to serve only a task. It may fetch the goods at a depot."""
        data = self._data
        vehicle, calls = data.vehicles[index], data.calls_of(task)
        by_depot = [[depot, *calls] for depot in vehicle.reloads]
        if not vehicle.has_left and not (data.is_stop(task) and data.release[task]):
            return [calls]
        return [*by_depot, calls]


class _Room:
    """What the vehicles have left in one plan."""

    def __init__(self, data: ProblemData, plan: Plan) -> None:
        self._data = data
        # Each [M].
        self._may_reload = np.array([bool(vehicle.reloads) for vehicle in data.vehicles])
        max_calls = np.array([vehicle.max_tasks for vehicle in data.vehicles])
        self._calls_left = max_calls - [sum(map(data.is_call, route)) for route in plan]
        self._vehicle_of_group = {
            data.group[data.task_of(call)]: vehicle
            for vehicle, route in enumerate(plan if data.group_ids else ())
            for call in filter(data.is_call, route)
        }
        self._vehicle_of_group.pop(NO_GROUP, None)
        # Each [M, K]: the room that is left at the start and at the end of a single trip.
        stops_of = [list(filter(data.is_stop, route)) for route in plan]
        self._at_start = data.load_limit - [data.demand[stops].sum(0) for stops in stops_of]
        self._at_end = data.load_limit - [data.collect[stops].sum(0) for stops in stops_of]

    def remark(self, task: int, candidates: Ints) -> str | None:
        """What all vehicles that could take a task have run out of, if it is one thing."""
        data = self._data
        if (vehicle := self._vehicle_of_group.get(data.group[task])) is not None:
            group, id_ = data.group_ids[data.group[task]], data.vehicle_ids[vehicle]
            unable = "" if vehicle in candidates else ", which cannot take it"
            if not unable and not np.isnan(data.rank[task]):
                unable = ", where its rank limits the choice"
            return f"in this plan its group {group!r} is with vehicle {id_!r}{unable}"
        who = (
            "every vehicle"
            if len(candidates) == len(data.vehicles)
            else "every vehicle that can take it"
        )
        if (self._calls_left[candidates] < len(data.calls_of(task))).all():
            return f"in this plan {who} has reached its max_tasks"
        if data.is_stop(task):
            fits = (data.demand[task] <= self._at_start) & (data.collect[task] <= self._at_end)
            if not (fits.all(1) | self._may_reload)[candidates].any():
                return f"in this plan {who} is too full"
        return None


def _missing_skills(task: Stop | Order) -> str:
    who = "no vehicle has" if task.vehicle is None else "its own vehicle lacks"
    noun = "skills" if len(task.skills) > 1 else "skill"
    return f"{who} the {noun} that it needs: {', '.join(map(str, task.skills))}"
