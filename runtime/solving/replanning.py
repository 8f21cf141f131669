"""Check a given plan, or search on from it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec import structs

from runtime.errors import InputError, suggestion
from runtime.formats.plans import point_in_time
from runtime.model import fleet_evaluation, shop_evaluation
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, evaluate, make_result
from runtime.model.plan import EarlierPlan, Evaluation, Plan
from runtime.model.plan_input import Event, PlanInput
from runtime.model.reasons import explain_unassigned
from runtime.model.repair import repair_routes
from runtime.model.result import Change, Result, Unassigned, Violation
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.shop import Shop
from runtime.model.types import Id
from runtime.replan import fleet, routes, shop
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions

# Without a stated price, a change must gain so much of the cost that falls on one task.
NEAR_EQUAL = 0.02


class _Day(NamedTuple):
    evaluation: Evaluation
    left_out: list[Unassigned]
    owners: dict[tuple[str, Id, int], Id]  # The vehicle or machine, by a task's kind, id and stage.


def plan_for(instance: Instance, plans: Sequence[PlanInput]) -> PlanInput:
    """The only one, or the one with the instance's name."""
    named = plans if len(plans) == 1 else [plan for plan in plans if plan.name == instance.name]
    if len(named) != 1:
        raise InputError(
            f"{len(named) or 'none'} of the given plans has the name {instance.name!r}"
        )
    return named[0]


def checked(instance: Instance, given: PlanInput) -> Result:
    """The plan at its best times, with each rule that it breaks."""
    began, left_out = time.perf_counter(), list[Unassigned]()
    if isinstance(instance, Fleet):
        found = routes.find(instance, given)
        used = RouteEvaluator(instance.data, instance.objective).evaluate_many(
            {v: r for v, r in enumerate(found.plan) if r}
        )
        faults, left_out = routes.violations(instance, given, found, used)
        evaluation = fleet_evaluation.summarise_routes(
            instance, used, {}, instance.problem != "vrp"
        )
    else:
        plan, _, faults, _ = shop.find(instance, given)
        evaluation = shop_evaluation.evaluate_schedule(
            instance, shop_evaluation.schedule_queues(instance, plan)
        )
    result = make_result(
        instance, evaluation, left_out, evaluation.cost, time.perf_counter() - began
    )
    return structs.replace(result, violations=faults)


def replanned(
    instance: Instance, given: PlanInput, options: SolveOptions, cores: int, control: Control
) -> Result:
    """The best plan that the search finds from the given one."""
    from runtime.solving.improve import construct_plan, improve

    began = time.perf_counter()
    rest, start, earlier, whole, before = _cut(instance, given, options)
    price = options.change_cost
    if price is None:
        tasks = (
            instance.shape[1] if instance.objective != "makespan" else max(50, instance.shape[1])
        )
        price = NEAR_EQUAL * _own_part(instance, before.evaluation) / max(1, tasks)
    revision, plans = EarlierPlan(earlier, price), [start]

    def result(best: _Day, first: _Day) -> Result:
        seconds = time.perf_counter() - began
        made = make_result(instance, best.evaluation, best.left_out, first.evaluation.cost, seconds)
        return structs.replace(
            made, earlier_cost=before.evaluation.cost, changes=_changes(before, best)
        )

    def carry_on(progress: float, best: Callable[[], Plan]) -> bool:
        return control.carry_on(progress, lambda: result(whole(best()), before))

    if rest.shape[1] and options.search:
        # Joining the day's parts takes about as long as cutting it did.
        spent = time.perf_counter() - began
        deadline = (
            None if options.time_limit is None else began + options.time_limit - spent * 0.8 * cores
        )
        first, found = improve(
            rest, None, start, options.seed, deadline, cores if deadline else 1, carry_on, revision
        )
        plans = [first, *(plan for plan in found if plan != first)]
    elif rest.shape[1]:
        plans = [construct_plan(rest, start, revision)]
    days = list(map(whole, plans))

    def rank(day: _Day) -> tuple[float, ...]:
        moved = sum(before.owners.get(task, owner) != owner for task, owner in day.owners.items())
        return (
            day.evaluation.unassigned_priority,
            len(day.left_out),
            day.evaluation.cost + price * moved,
        )

    return result(min(reversed(days), key=rank), days[0])


def _changes(before: _Day, after: _Day) -> list[Change]:
    old, new = before.owners, after.owners
    return [
        Change(kind=task[0], id=task[1], before=old.get(task), after=new.get(task))  # type: ignore[arg-type]
        for task in {**old, **new}
        if old.get(task) != new.get(task)
    ]


def _own_part(instance: Instance, evaluation: Evaluation) -> float:
    """The cost without the hours before the day begins, which clock times add to it."""
    if not isinstance(instance, Fleet) or instance.objective not in ("makespan", "latency"):
        return evaluation.cost
    opens = min(driver.shift_start for driver in instance.data.vehicles)
    return max(
        0.0, evaluation.cost - opens * (instance.shape[1] if instance.objective == "latency" else 1)
    )


def _cut(
    instance: Instance, given: PlanInput, options: SolveOptions
) -> tuple[Instance, Plan, Plan, Callable[[Plan], _Day], _Day]:
    """What is left to plan, a feasible start and the earlier plan for that, the way from its plans
    to the whole day's, and the given plan's day."""
    now = None if options.now is None else point_in_time(options.now, instance.display)
    events = _by_agent(instance, options.events)
    if isinstance(instance, Shop):
        queues = shop.find(instance, given)
        _tell(queues.faults)
        before = _shop_day(
            instance,
            shop_evaluation.evaluate_schedule(
                instance, shop_evaluation.schedule_queues(instance, queues.plan)
            ),
        )
        if now is None:
            return (
                instance,
                queues.plan,
                queues.plan,
                lambda p: _shop_day(instance, evaluate(instance, p)),
                before,
            )
        floor = shop.RestOfDay(instance, queues, now, events)
        return (
            floor.shop,
            floor.start,
            floor.earlier,
            lambda p: _shop_day(instance, floor.whole(p)),
            before,
        )
    day, found = instance, routes.find(instance, given)
    used = RouteEvaluator(day.data, day.objective).evaluate_many(
        {v: r for v, r in enumerate(found.plan) if r}
    )
    faults = routes.violations(day, given, found, used)[0]
    _tell([each for each in faults if now is None or each.rule == "unknown"])
    before = _Day(
        Evaluation(fleet_evaluation.objective_value(day, list(used.values())), 0),
        [],
        _owners(day, found.plan),
    )

    def planned(plan: Plan) -> _Day:
        evaluation = evaluate(day, plan)
        return _Day(
            evaluation,
            explain_unassigned(day, plan, evaluation.unassigned_tasks),
            _owners(day, plan),
        )

    if now is None:
        return day, repair_routes(day, found.plan), found.plan, planned, before
    rest = fleet.RestOfDay(day, found, now, events)

    def joined(plan: Plan) -> _Day:
        evaluation, left_out, sites = rest.whole(plan)
        return _Day(evaluation, left_out, _owners(day, sites))

    return rest.fleet, rest.start, rest.earlier, joined, before


def _tell(faults: Sequence[Violation]) -> None:
    if others := [each.message for each in faults if each.rule != "missing"]:
        more = f", and {len(others) - 1} more; see --check" * (len(others) > 1)
        logging.getLogger("runtime").warning("The given plan is mended: %s%s.", others[0], more)


def _by_agent(instance: Instance, events: Sequence[Event]) -> dict[int, Event]:
    kind, ids = (
        ("vehicle", instance.data.vehicle_ids)
        if isinstance(instance, Fleet)
        else ("machine", instance.machine_ids)
    )
    agents, found = {str(id_): index for index, id_ in enumerate(ids)}, dict[int, Event]()
    for event in events:
        if str(event.id) not in agents:
            raise InputError(
                f"an event names the unknown {kind} {event.id!r}{suggestion(str(event.id), agents)}"
            )
        if not 0 <= event.late < 1e15 or (event.place and kind == "machine"):
            raise InputError(
                f"the event of {kind} {event.id!r}: late must be at least 0, and only vehicles "
                "have places"
            )
        until = None if event.until is None else point_in_time(event.until, instance.display)
        other = found.get(agents[str(event.id)], Event(id=event.id))
        found[agents[str(event.id)]] = Event(
            id=event.id,
            late=event.late + other.late,
            place=event.place or other.place,
            out=event.out or other.out,
            until=other.until if until is None else until,
        )
    return found


def _owners(day: Fleet, plan: Plan) -> dict[tuple[str, Id, int], Id]:
    data, names = day.data, day.data.kinds_and_ids()
    return {
        ("stop" if site < data.num_stops else "order", names[site][1], 0): id_
        for id_, route in zip(data.vehicle_ids, plan, strict=True)
        for site in route
        if site < data.num_stops or data.num_tasks <= site < data.num_calls
    }


def _shop_day(day: Shop, evaluation: Evaluation) -> _Day:
    stage = dict(zip(day.machine_ids, day.stage_of.tolist(), strict=True))
    return _Day(
        evaluation,
        [],
        {("job", e.job, stage[e.machine]): e.machine for e in evaluation.schedule or ()},
    )
