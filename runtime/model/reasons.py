"""Why a plan leaves a task out: the first rule that stands in its way."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet
from runtime.model.items import Order, Stop
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE
from runtime.model.result import Unassigned
from runtime.model.route_evaluator import RouteEvaluator

MOST_TRIED = 12  # Unlike vehicles that are sent to a task alone, the most promising first.
_ALONE = {
    "windows": "no vehicle reaches it within its window",
    "shift": "no vehicle can serve it within its shift",
    "breaks": "no vehicle can serve it and keep its breaks",
    "max_duration": "serving it alone takes longer than a vehicle's max_duration",
    "max_travel_time": "serving it alone takes more than a vehicle's max_travel_time",
    "max_distance": "it is too far for a vehicle's max_distance",
    "capacity": "no vehicle has room for it beside what is aboard",
    "demand": "its goods need a trip that has not begun, and no vehicle can make one",
    "max_tasks": "it has more calls than a vehicle's max_tasks",
}


def explain_unassigned(fleet: Fleet, plan: Plan, left_out: Sequence[int]) -> list[Unassigned]:
    """The tasks that `plan` leaves out, each with its reason."""
    if not left_out:
        return []
    sites, reasons = fleet.data, _Reasons(fleet, plan)
    ids = [*sites.stop_ids, *sites.order_ids]
    return [
        Unassigned(
            kind="stop" if task < sites.num_stops else "order",
            id=ids[task],
            reason=reasons.of(task),
        )
        for task in left_out
    ]


class _Reasons:
    def __init__(self, fleet: Fleet, plan: Plan) -> None:
        sites = self._sites = fleet.data
        self._tasks: list[Stop | Order] = [*fleet.stops, *fleet.orders]
        self._driving = RouteEvaluator(sites.with_empty_vehicles(), "makespan")
        self._size = np.vstack([np.maximum(sites.demand, sites.collect), sites.load])  # [T, K]
        self._limit = sites.load_limit
        # Each [M].
        self._start = np.array([driver.start for driver in sites.vehicles])
        self._opens = np.array([driver.shift_start for driver in sites.vehicles])
        self._closes = np.array([driver.shift_end for driver in sites.vehicles])
        self._speed = sites.speed
        self._reloads = np.array([bool(driver.reloads) for driver in sites.vehicles])
        calls = [sum(site < sites.num_calls for site in route) for route in plan]
        self._calls_left = np.array([driver.max_tasks for driver in sites.vehicles]) - calls
        stops = [[site for site in route if site < sites.num_stops] for route in plan]
        # Each [M, K]: what is left at the start and at the end of a single trip.
        self._room_out = self._limit - [sites.demand[own].sum(0) for own in stops]
        self._room_back = self._limit - [sites.collect[own].sum(0) for own in stops]

    def of(self, task: int) -> str:
        sites, given = self._sites, self._tasks[task]
        allowed = sites.eligibility[sites.eligibility_row[task]]  # [M]
        if not allowed.any():
            skills = ", ".join(map(str, given.skills))
            who = "no vehicle has" if given.vehicle is None else "its own vehicle lacks"
            return f"{who} the skill{'s' * (len(given.skills) > 1)} that it needs: {skills}"
        among = "" if allowed.all() else ", of those that may serve it"
        able = np.flatnonzero(allowed & (self._size[task] <= self._limit).all(1))
        if not able.size:
            return f"no vehicle has the capacity for it{among}"
        among = "" if len(able) == len(allowed) else ", of those that can take it"
        if rule := self._broken_alone(task, able):
            return _ALONE[rule] + among
        if (self._calls_left[able] < (1 if task < sites.num_stops else 2)).all():
            return f"every vehicle has reached its max_tasks{among}"
        if task < sites.num_stops:
            fits = (sites.demand[task] <= self._room_out) & (sites.collect[task] <= self._room_back)
            if not (fits.all(1) | self._reloads)[able].any():
                return f"every vehicle is full{among}"
        return f"the shifts are full: no vehicle with room can fit it in and keep its rules{among}"

    def _broken_alone(self, task: int, able: Ints) -> str | None:
        """The rule that fails even if a vehicle serves nothing else, or None if none need fail."""
        sites = self._sites
        route = [task] if task < sites.num_stops else [task, task + sites.num_orders]
        tried, broken = set[object](), Counter[str]()
        for vehicle in able[np.argsort(self._tightness(task, able), kind="stable")].tolist():
            if (driver := sites.vehicles[vehicle]) in tried:
                continue
            # A vehicle that has left must first fetch the goods.
            aboard = driver.under_way is None or task in driver.under_way.onboard_deliveries
            fetches = not aboard and task < sites.num_stops and sites.demand[task].any()
            depots = driver.reloads if fetches else ()
            routes = [[depot, *route] for depot in depots] or [route]
            breaches = min(
                (self._driving.evaluate(vehicle, own).violations for own in routes), key=len
            )
            if not breaches:
                return None
            broken[breaches[0].rule] += 1
            tried.add(driver)
            if len(tried) == MOST_TRIED:
                break
        # A vehicle that does reach the window tells more than those that do not.
        return max(broken, key=lambda rule: (rule != "windows", broken[rule]))

    def _tightness(self, task: int, able: Ints) -> F64:
        """A key [len(able)] that puts first the near vehicles whose shift meets the window."""
        windows = self._sites.windows[task] or ((0.0, np.inf),)
        start = self._start[able]
        way = self._sites.places.legs(start, np.full(len(able), task))[1] / self._speed[able]
        way[start == NOWHERE] = 0
        begins = np.maximum(self._opens[able] + way, windows[0][0])
        misses = (begins > windows[-1][1]) | (begins + way > self._closes[able])
        return way + misses * (way.max() + 1)
