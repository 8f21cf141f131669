"""The rest of a fleet's day as a fleet of its own, and the way from its plans back to steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from runtime.model.fleet import Fleet
from runtime.model.items import Vehicle
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Plan
from runtime.model.problem_data import NOWHERE, VehicleState
from runtime.model.record import Step, VisitKind
from runtime.model.repair import repair_routes
from runtime.model.route_checks import RouteViolation
from runtime.model.route_evaluator import CachingEvaluator, RouteEvaluation
from runtime.model.timing import lateness, within
from runtime.model.types import Id
from runtime.replan.day import is_same_time
from runtime.replan.fleet.advance import made_calls
from runtime.replan.fleet.cargo import Cargo
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import Lookup, excess_at_break
from runtime.replan.fleet.open_tasks import OpenTasks
from runtime.replan.fleet.standing import break_step, standing


class Future(NamedTuple):
    """What a plan has one vehicle do from now on."""

    steps: list[Step]  # Without their places, distances and goods.
    distance: float = 0.0
    first_load: float | None = None  # With which it sets out.
    violations: Sequence[RouteViolation] = ()  # At the day's locations.
    heavy_breaks: Sequence[RouteViolation] = ()  # Those whose `max_load` has had to give way.


class RestOfDay:
    """What may still change of a day.

    Attributes:
        fleet: Has the day's vehicles in their order, each in its state, and the tasks to plan.
        earlier_plan: What the given plan had for those.
        tasks: The day's number of each of them.
    """

    def __init__(self, lookup: Lookup, vehicles: Sequence[VehicleDay], now: float) -> None:
        data = lookup.data
        self._lookup = lookup
        self._now = now
        self._vehicles = vehicles[: len(data.vehicles)]
        self._cargoes = [Cargo.after(lookup, day.record, day.number) for day in vehicles]
        made = made_calls(vehicles)
        for cargo in self._cargoes:
            cargo.hand_over(made)
        self.standings = [standing(lookup, day, now) for day in self._vehicles]
        self.open_tasks = OpenTasks(lookup, vehicles, self.standings, self._cargoes)

        self.tasks = list(self.open_tasks.to_plan)
        stops = [task for task in self.tasks if data.is_stop(task)]
        orders = self.tasks[len(stops) :]
        depots = range(data.num_calls, data.num_calls + len(data.depot_ids))
        self._day_location = [*self.tasks, *map(data.last_call_of, orders), *depots]
        self._own_location = {location: own for own, location in enumerate(self._day_location)}
        self.earlier_plan = [self._route_ahead(day) for day in self._vehicles]
        self.fleet: Fleet = replace(
            lookup.fleet,
            problem=GENERAL_FORM,
            starting_plan=None,
            vehicles=[self._vehicle(index) for index in range(len(self._vehicles))],
            stops=[self.open_tasks.as_stop(task) for task in stops],
            orders=[self.open_tasks.as_order(task) for task in orders],
            under_way={index: self._state(index) for index in range(len(self._vehicles))},
        )
        self._evaluator = CachingEvaluator(self.fleet.data, self.fleet.objective)

    def feasible_plan(self) -> Plan:
        """The earlier plan, without what breaks a rule."""
        return repair_routes(self.fleet, self.earlier_plan, self._evaluator)

    def _route_ahead(self, day: VehicleDay) -> list[int]:
        locations = [self._lookup.location(step) for step in day.ahead if step.kind != "end"]
        return [self._own_location[at] for at in locations if at in self._own_location]

    def _vehicle(self, index: int) -> Vehicle:
        """The user's vehicle, starting where it stands."""
        day = self._vehicles[index]
        return structs.replace(
            self._lookup.fleet.vehicles[index],
            id=day.record.vehicle,
            start=self.standings[index].start,
            end=self._lookup.base_at(day.vehicle.end),
        )

    def _state(self, index: int) -> VehicleState:
        """A vehicle's state, with its goods."""
        data, cargo, to_plan = self._lookup.data, self._cargoes[index], self.open_tasks.to_plan
        state = self.standings[index].state
        if state.departure is None and not cargo.goods:
            return state
        deliveries = {}
        for name in cargo.goods:
            task = self._lookup.task(name)
            if task in to_plan and to_plan[task].carrier == index:
                deliveries[name] = self._own_location[data.last_call_of(task)]
        planned = self.earlier_plan[index]
        position = {location: number for number, location in enumerate(planned)}
        in_order = sorted(deliveries.values(), key=lambda call: position.get(call, len(planned)))
        # What is not to be delivered comes off at the next depot, unless it is an order's.
        undelivered = [name for name in cargo.goods if name not in deliveries]
        stuck = [
            name
            for name in undelivered
            if name[0] == "order" and self._lookup.task(name) is not None
        ]
        return state._replace(
            collected=tuple(cargo.total(without=[*deliveries, *stuck]).tolist()),
            dead_load=tuple(cargo.sum_of(stuck).tolist()) if stuck else (),
            onboard_deliveries=tuple(in_order),
            planned_route=tuple(planned),
        )

    def futures(self, plan: Plan) -> list[Future]:
        """Time a plan for `fleet`, by vehicle."""
        data = self.fleet.data
        routes = {v: route for v, route in enumerate(plan) if route or data.vehicles[v].must_finish}
        evaluations = self._evaluator.evaluate_many(routes)
        return [
            self._future(index, evaluations[index]) if index in routes else self._last_breaks(index)
            for index in range(len(plan))
        ]

    def _future(self, index: int, route: RouteEvaluation) -> Future:
        day, (state, _, overdue_breaks, _) = self._vehicles[index], self.standings[index]
        dead_load = (self.fleet.under_way[index].dead_load or (0.0,))[0]
        load = first_load = route.loads[-1] + dead_load
        steps = [structs.replace(step, load=load) for step in overdue_breaks]
        clock = route.timetable.departure
        if is_same_time(clock, state.ready):  # Rounding must not decide whether it has left.
            clock = state.ready
        num_breaks = state.num_breaks
        for position, arrival, start, end in route.timetable.activities:
            kind: VisitKind
            id_: Id | None
            if position is None:
                num_breaks += 1
                kind, id_ = "break", num_breaks
            else:
                kind, id_ = self._name(index, route.path, position)
                load = route.loads[position] + dead_load
            step = Step(
                kind=kind, id=id_, set_out=clock, arrival=arrival, start=start, end=end, load=load
            )
            if lateness(start, self._lookup.windows(step, day.vehicle)):
                step = structs.replace(step, late=True)
            steps.append(step)
            clock = end

        # One that stands idle waits where it is, and so stays free for as long as it can.
        first = steps[0]
        if (idle_from := day.record.idle_from) is not None:
            set_out = first.set_out + (first.start - first.arrival)
            steps[0] = structs.replace(
                first, set_out=set_out, arrival=first.start, idle_from=idle_from
            )
        violations = [
            violation._replace(location=self._in_the_day(violation.location))
            for violation in route.violations
        ]
        heavy_breaks = []
        for number, excess in self._excess_at_breaks(index, route, steps).items():
            steps[number] = structs.replace(steps[number], late=True)
            heavy_breaks.append(RouteViolation("max_load", None, excess))
        return Future(steps, route.distance, first_load, violations, heavy_breaks)

    def _excess_at_breaks(
        self, index: int, route: RouteEvaluation, steps: Sequence[Step]
    ) -> dict[int, float]:
        """How much more than its `max_load` is aboard during each break, by its step."""
        vehicle = self._vehicles[index].vehicle
        if not any(break_.max_load for break_ in vehicle.breaks):
            return {}
        dimensions = range(self.fleet.data.num_load_dimensions)
        loads = np.array([self._evaluator.loads(index, route.path, k) for k in dimensions]).T
        loads += self.fleet.under_way[index].dead_load or 0.0  # [activities + 1, K]
        excesses = {}
        position = -1  # The loads at the start are the last.
        for number, step in enumerate(steps):
            if step.kind != "break":
                position += 1
            elif excess := excess_at_break(step, vehicle, loads[position]):
                excesses[number] = excess
        return excesses

    def _name(self, index: int, path: list[int], position: int) -> tuple[VisitKind, Id | None]:
        location = self._in_the_day(path[position])
        if location is None:
            return "end", None
        kind, id_ = self._lookup.names[location]
        is_end = position == len(path) - 1 and self._vehicles[index].vehicle.end != NOWHERE
        return "end" if is_end else kind, id_

    def _in_the_day(self, location: int | None) -> int | None:
        """The day's number of a call or a depot."""
        if location is None or location >= len(self._day_location):
            return None
        return self._day_location[location]

    def _last_breaks(self, index: int) -> Future:
        """The breaks that a route without an end still owes after its last call."""
        day, (state, _, overdue_breaks, _) = self._vehicles[index], self.standings[index]
        record = day.record
        if not record.steps or record.out or day.vehicle.end != NOWHERE:
            return Future([])
        last = record.steps[-1]
        steps: list[Step] = []
        clock = max(self._now, last.end, record.delayed_until, record.out_until)
        num_taken = state.num_breaks - len(overdue_breaks)
        for number, break_ in enumerate(day.vehicle.breaks[num_taken:], num_taken + 1):
            if break_.windows and within(clock if steps else last.end, break_.needed_after):
                break
            step = break_step(self._lookup, day.vehicle, number, clock)
            steps.append(structs.replace(step, load=last.load))
            clock = step.end
        return Future(steps)
