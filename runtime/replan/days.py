"""Cut an instance's day at the present time, and compare whole days."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from runtime.model.fleet import Fleet
from runtime.model.fleet_evaluation import objective_value, unassigned_tasks
from runtime.model.instance import Instance, evaluate
from runtime.model.plan import Evaluation, Plan
from runtime.model.plan_input import Event, PlanInput
from runtime.model.reasons import explain_unassigned
from runtime.model.repair import repair_routes
from runtime.model.result import Change, Unassigned, Violation
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.shop import Shop
from runtime.model.shop_evaluation import evaluate_schedule, schedule_queues
from runtime.model.types import Id
from runtime.notices import notice
from runtime.replan import fleet, routes, shop


class TaskKey(NamedTuple):
    """Names a stop, an order, or a job's operation in one stage."""

    kind: Literal["stop", "order", "job"]
    id: Id
    stage: int = 0


class Day(NamedTuple):
    """A plan for a whole day, its past included."""

    evaluation: Evaluation
    unassigned: list[Unassigned]
    assignment: dict[TaskKey, Id]  # Each task's vehicle or machine.

    def changes_from(self, earlier: "Day") -> list[Change]:
        """List the tasks that have another vehicle or machine than they had."""
        before, after = earlier.assignment, self.assignment
        return [
            Change(kind=task.kind, id=task.id, before=before.get(task), after=after.get(task))
            for task in before | after
            if before.get(task) != after.get(task)
        ]

    def num_moved_from(self, earlier: "Day") -> int:
        """Count the tasks that both days serve, but not with the same vehicle or machine."""
        before = earlier.assignment
        return sum(before.get(task, agent) != agent for task, agent in self.assignment.items())


class CutDay(NamedTuple):
    """What is left to plan of a day, and the way back to the whole."""

    rest: Instance
    earlier_plan: Plan  # For `rest`, as it was given.
    feasible_plan: Plan  # The same, without what breaks a rule.
    join: Callable[[Plan], Day]  # Puts the past before a plan for `rest`.
    earlier_day: Day


def cut_day(
    instance: Instance, plan: PlanInput, now: float | None, events: dict[int, Event]
) -> CutDay:
    """Cut a day at `now`. Without a time, all of it is left. `events` are by vehicle or machine."""
    if isinstance(instance, Shop):
        return _cut_shop(instance, plan, now, events)
    return _cut_fleet(instance, plan, now, events)


def _cut_shop(day: Shop, plan: PlanInput, now: float | None, events: dict[int, Event]) -> CutDay:
    queues = shop.find(day, plan)
    _tell_of_repair(queues.faults)
    stage_of = dict(zip(day.machine_ids, day.stage_of.tolist(), strict=True))

    def as_day(evaluation: Evaluation) -> Day:
        assignment = {
            TaskKey("job", operation.job, stage_of[operation.machine]): operation.machine
            for operation in evaluation.schedule or ()
        }
        return Day(evaluation, [], assignment)

    earlier = as_day(evaluate_schedule(day, schedule_queues(day, queues.plan)))
    if now is None:
        return CutDay(
            day, queues.plan, queues.plan, lambda new: as_day(evaluate(day, new)), earlier
        )
    rest = shop.RestOfDay(day, queues, now, events)
    return CutDay(rest.shop, rest.earlier, rest.start, lambda new: as_day(rest.whole(new)), earlier)


def _cut_fleet(day: Fleet, plan: PlanInput, now: float | None, events: dict[int, Event]) -> CutDay:
    numbered = routes.find(day, plan)
    evaluations = RouteEvaluator(day.data, day.objective).evaluate_plan(numbered.plan)
    violations, _ = routes.violations(day, plan, numbered, evaluations)
    if now is not None:  # A plan that is under way is expected to have gone wrong.
        violations = [violation for violation in violations if violation.rule == "unknown"]
    _tell_of_repair(violations)
    earlier_cost = objective_value(day, list(evaluations.values()))
    earlier_cost += float(day.data.prize[unassigned_tasks(day.data, numbered.plan)].sum())
    earlier = Day(Evaluation(earlier_cost, 0), [], _assignment(day, numbered.plan))

    def evaluate_whole(new: Plan) -> Day:
        evaluation = evaluate(day, new)
        unassigned = explain_unassigned(day, new, evaluation.unassigned_tasks)
        return Day(evaluation, unassigned, _assignment(day, new))

    if now is None:
        feasible = repair_routes(day, numbered.plan)
        return CutDay(day, numbered.plan, feasible, evaluate_whole, earlier)
    rest = fleet.RestOfDay(day, numbered, now, events)

    def join(new: Plan) -> Day:
        evaluation, unassigned, whole_plan = rest.whole(new)
        return Day(evaluation, unassigned, _assignment(day, whole_plan))

    return CutDay(rest.fleet, rest.earlier, rest.start, join, earlier)


def _assignment(day: Fleet, plan: Plan) -> dict[TaskKey, Id]:
    data = day.data
    assignment = {}
    for vehicle_id, route in zip(data.vehicle_ids, plan, strict=True):
        for call in filter(data.completes_task, route):
            task = data.task_of(call)
            assignment[TaskKey(data.task_kind(task), data.task_id(task))] = vehicle_id
    return assignment


def _tell_of_repair(violations: Sequence[Violation]) -> None:
    """Say what is wrong with a given plan. A missing task is just a new one."""
    messages = [violation.message for violation in violations if violation.rule != "missing"]
    if len(messages) == 1:
        notice(f"The given plan is mended: {messages[0]}.")
    elif messages:
        notice(
            f"The given plan is mended: {messages[0]}, and {len(messages) - 1} more; see --check."
        )
