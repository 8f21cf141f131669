"""Cut a fleet's day at the present time, or check a given plan for it."""

from collections.abc import Collection, Sequence

from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import (
    evaluate_fleet,
    objective_value,
    summarise_routes,
    unassigned_tasks,
    with_unassigned,
)
from runtime.model.plan import Evaluation, InfeasiblePlanError, Plan
from runtime.model.plan_input import PlanInput
from runtime.model.reasons import explain_unassigned
from runtime.model.record import FORMAT, Record, VehicleRecord
from runtime.model.repair import repair_routes
from runtime.model.result import Route, Unassigned, Violation
from runtime.model.route_checks import strays
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.types import Id
from runtime.replan.day import CutDay, Day, TaskKey, tell_of_repair
from runtime.replan.fleet import audit, show
from runtime.replan.fleet.advance import advance, as_recorded
from runtime.replan.fleet.given import (
    GivenPlan,
    describe,
    find_plan,
    route_violations,
    split_unserved,
)
from runtime.replan.fleet.itinerary import Itinerary, VehicleDay, read_itineraries
from runtime.replan.fleet.lookup import Lookup, task_name
from runtime.replan.fleet.old_results import with_past_events
from runtime.replan.fleet.reasons import Reasons
from runtime.replan.fleet.rest import Future, RestOfDay

# The rules of a future that the steps of the whole day do not show.
_RULES_OF_A_SEQUENCE = (
    "reload",
    "skills",
    "pickup",
    "delivery",
    "under_way",
    "capacity",
    "breaks",
)


def from_the_start(fleet: Fleet, plan: PlanInput) -> CutDay:
    """Leave the whole day to be planned, from a given plan."""
    lookup = Lookup(fleet)
    given = find_plan(lookup, plan)
    earlier = _check_sequences(lookup, given)
    tell_of_repair(earlier.violations)

    def evaluate(new_plan: Plan) -> Day:
        evaluation = evaluate_fleet(fleet, new_plan)
        unassigned = explain_unassigned(fleet, new_plan, evaluation.unassigned_tasks)
        return Day(evaluation, unassigned, _assignment(fleet, new_plan))

    return CutDay(fleet, given.plan, repair_routes(fleet, given.plan), evaluate, earlier)


def at_time(fleet: Fleet, plan: PlanInput, now: float, events: Sequence[Event]) -> CutDay:
    """Bring the record up to `now`, and leave the rest of the day to be planned."""
    day = FleetAtTime(fleet, plan, now, events)
    rest = day.rest
    return CutDay(
        rest.fleet, rest.earlier_plan, rest.feasible_plan(), day.join, day.as_given(), day.record
    )


class FleetAtTime:
    """A fleet's day at some time: the `record` up to then, and the `rest` that may still change."""

    def __init__(self, fleet: Fleet, plan: PlanInput, now: float, events: Sequence[Event]) -> None:
        self._lookup = lookup = Lookup(fleet)
        given = find_plan(lookup, plan)
        self._itineraries = read_itineraries(lookup, given)
        if plan.may_hide_delays:
            self._itineraries = with_past_events(lookup, given, self._itineraries, now)
        self._vehicles = advance(lookup, self._itineraries, now, events)
        self.rest = RestOfDay(lookup, self._vehicles, now)
        self._reasons = Reasons(lookup, plan, self._vehicles, self.rest, now)
        self.record = Record(
            format=FORMAT,
            now=now,
            first_day=fleet.display.first_day,
            events=(*(plan.record.events if plan.record else ()), *events),
            vehicles=tuple(day.record for day in self._vehicles if _has_news(day.record)),
        )

    @property
    def all_tasks(self) -> range:
        """The tasks of the rest."""
        return range(len(self.rest.tasks))

    def as_given(self) -> Day:
        """The day if all went on as the given plan has it."""
        return _as_given(self._lookup, self._itineraries)

    def join(self, plan: Plan, held: Collection[int] = ()) -> Day:
        """Put the past before a plan for the rest. Its `held` tasks do not count as left out."""
        futures = self.rest.futures(plan)
        for vehicle, future in enumerate(futures):
            if future.violations:
                raise InfeasiblePlanError(f"vehicle {vehicle} breaks {future.violations}")
        left_out = sorted(set(unassigned_tasks(self.rest.fleet.data, plan)).difference(held))
        unassigned = self._reasons.explain(plan, left_out)
        return _whole_day(self._lookup, self._vehicles, futures, unassigned)


def check(fleet: Fleet, plan: PlanInput) -> Day:
    """Time and cost a plan, and find each rule that it breaks."""
    lookup = Lookup(fleet)
    given = find_plan(lookup, plan)
    if plan.record is None:
        return _check_sequences(lookup, given)
    return _check_by_record(lookup, given, plan.record)


def _check_sequences(lookup: Lookup, given: GivenPlan) -> Day:
    """Judge a plan by its sequences alone, at their best times."""
    fleet, data = lookup.fleet, lookup.data
    routes = RouteEvaluator(data, fleet.objective).evaluate_plan(given.plan)
    served = {data.task_of(call) for route in given.plan for call in route if data.is_call(call)}
    unserved = [task for task in range(data.num_tasks) if task not in served]
    left_out, lost = split_unserved(lookup, given.stated, unserved)
    evaluation = summarise_routes(fleet, routes, {}, fleet.is_short_form)
    evaluation = with_unassigned(data, evaluation, unassigned_tasks(data, given.plan))
    apart = [describe(lookup, vehicle, stray) for vehicle, stray in strays(data, given.plan)]
    violations = [*given.faults, *route_violations(lookup, routes), *apart, *lost]
    return Day(evaluation, left_out, _assignment(fleet, given.plan), violations)


def _check_by_record(lookup: Lookup, given: GivenPlan, record: Record) -> Day:
    """Judge the past as it is recorded, and the rest at its best times from there."""
    vehicles = as_recorded(read_itineraries(lookup, given))
    rest = RestOfDay(lookup, vehicles, record.now)
    futures = rest.futures(rest.earlier_plan)
    own_data = rest.fleet.data
    planned = {own_data.task_of(call) for route in rest.earlier_plan for call in route}
    unserved = [task for own_task, task in enumerate(rest.tasks) if own_task not in planned]
    unserved = sorted([*unserved, *rest.open_tasks.set_aside])
    left_out, lost = split_unserved(lookup, given.stated, unserved)

    recorded = {str(day.record.vehicle) for day in vehicles if day.record.steps}
    violations = [
        fault for fault in given.faults if fault.kind != "vehicle" or str(fault.id) not in recorded
    ]
    routes = []
    for day, future in zip(vehicles, futures, strict=False):
        routes.append(show.whole_route(lookup, day, future))
        violations += _violations_of(lookup, day, future, routes[-1], given)
    violations += audit.broken_groups(lookup, routes)
    day_ = _whole_day(lookup, vehicles, futures, dict.fromkeys(unserved))
    return day_._replace(unassigned=left_out, violations=[*violations, *lost])


def _violations_of(
    lookup: Lookup, day: VehicleDay, future: Future, route: show.WholeRoute | None, given: GivenPlan
) -> list[Violation]:
    """All that one vehicle's day breaks. A rule is listed once for each item."""
    assert day.number is not None
    violations = list(audit.rewritten_past(lookup, day, given.routes.get(str(day.record.vehicle))))
    if route:
        violations += audit.broken_by_steps(lookup, day, route)
        violations += audit.overloads(lookup, day)
        violations += audit.broken_limits(lookup, day, route)
        violations += audit.broken_ride_limits(lookup, day, route)
    for violation in future.violations:
        if violation.rule in _RULES_OF_A_SEQUENCE:
            violations.append(describe(lookup, day.number, violation))
    violations += [describe(lookup, day.number, heavy) for heavy in future.heavy_breaks]
    first_of_each: dict[tuple[str, str, Id], Violation] = {}
    for found in violations:
        first_of_each.setdefault((found.rule, found.kind, found.id), found)
    return list(first_of_each.values())


def _has_news(record: VehicleRecord) -> bool:
    return record != VehicleRecord(vehicle=record.vehicle)


def _as_given(lookup: Lookup, itineraries: Sequence[Itinerary]) -> Day:
    """The day if all went on as the given plan has it."""
    vehicles = [VehicleDay(i.number, i.vehicle, i.record, [], None) for i in itineraries]
    assignment = _assignment_of_steps(lookup, vehicles, [])
    data = lookup.data
    routes = [
        route
        for day in vehicles[: len(data.vehicles)]
        if (route := show.whole_route(lookup, day, Future([])))
    ]
    evaluation = Evaluation(objective_value(lookup.fleet, routes), tie_break_cost=0.0)
    optional = data.is_optional.nonzero()[0].tolist()
    left_out = [
        t for t in optional if TaskKey(data.task_kind(t), data.task_id(t)) not in assignment
    ]
    return Day(with_unassigned(data, evaluation, left_out), [], assignment)


def _whole_day(
    lookup: Lookup,
    vehicles: Sequence[VehicleDay],
    futures: Sequence[Future],
    unassigned: dict[int, Unassigned] | dict[int, None],
) -> Day:
    """Put each vehicle's future after its record. `unassigned` is by task."""
    fleet, data = lookup.fleet, lookup.data
    shown = [Route(vehicle=id_, stops=[], distance=0.0) for id_ in data.vehicle_ids]
    routes = []
    broken_limits: list[Violation] = []
    is_short = fleet.is_short_form and not unassigned
    for index, (day, future) in enumerate(zip(vehicles, futures, strict=False)):
        if route := show.whole_route(lookup, day, future):
            broken = audit.broken_limits(lookup, day, route)
            shown[index] = show.full_route(lookup, day, route, is_over_a_limit=bool(broken))
            is_short = is_short and not broken and show.suits_short_form(lookup, day, route)
            routes.append(route)
            broken_limits += broken + audit.broken_ride_limits(lookup, day, route)
            broken_limits += [describe(lookup, index, heavy) for heavy in future.heavy_breaks]
    if is_short:
        shown = list(map(show.short_route, shown))
    evaluation = Evaluation(objective_value(fleet, routes), 0.0, shown)
    evaluation = with_unassigned(data, evaluation, list(unassigned))
    assignment = _assignment_of_steps(lookup, vehicles, futures)
    return Day(
        evaluation, [task for task in unassigned.values() if task], assignment, broken_limits
    )


def _assignment_of_steps(
    lookup: Lookup, vehicles: Sequence[VehicleDay], futures: Sequence[Future]
) -> dict[TaskKey, Id]:
    data = lookup.data
    assignment = {}
    for number, day in enumerate(vehicles):
        future = futures[number].steps if number < len(futures) else []
        for step in (*day.record.steps, *future):
            if step.kind in ("stop", "delivery") and step.outcome == "made":
                task = lookup.task(task_name(step))
                if task is not None:
                    key = TaskKey(data.task_kind(task), data.task_id(task))
                    assignment[key] = day.record.vehicle
    return assignment


def _assignment(fleet: Fleet, plan: Plan) -> dict[TaskKey, Id]:
    data = fleet.data
    assignment = {}
    for vehicle_id, route in zip(data.vehicle_ids, plan, strict=True):
        for call in filter(data.completes_task, route):
            task = data.task_of(call)
            assignment[TaskKey(data.task_kind(task), data.task_id(task))] = vehicle_id
    return assignment
