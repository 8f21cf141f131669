"""Solves that begin with the user's own plan: check it, or search on from it."""

import time
from collections.abc import Callable, Sequence

from msgspec import structs

from runtime.errors import InputError
from runtime.formats.plans import parse_time
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance, make_result
from runtime.model.plan import EarlierPlan, Plan
from runtime.model.plan_input import PlanInput
from runtime.model.result import Result
from runtime.notices import notice
from runtime.replan import events
from runtime.replan.clock_shift import on_clock_from
from runtime.replan.day import CutDay, Day
from runtime.replan.fleet import cut as fleet_day
from runtime.replan.shop import cut as shop_day
from runtime.replan.stability import default_change_cost, with_earlier_drivers
from runtime.solving.control import Control
from runtime.solving.options import SolveOptions


def plan_for(instance: Instance, plans: Sequence[PlanInput]) -> PlanInput:
    """Pick an instance's plan: the only one, or the one with its name."""
    named = plans if len(plans) == 1 else [plan for plan in plans if plan.name == instance.name]
    if len(named) != 1:
        raise InputError(
            f"{len(named) or 'none'} of the given plans has the name {instance.name!r}"
        )
    return on_clock_from(instance.display.first_day, named[0])


def check_plan(instance: Instance, plan: PlanInput) -> Result:
    """Give a plan with each rule that it breaks: by its record, or else at its best times."""
    began = time.perf_counter()
    if isinstance(instance, Fleet):
        day = fleet_day.check(instance, plan)
    else:
        day = shop_day.check(instance, plan)
    seconds = time.perf_counter() - began
    result = make_result(instance, day.evaluation, day.unassigned, day.evaluation.cost, seconds)
    record = plan.record and structs.replace(plan.record, first_day=instance.display.first_day)
    return structs.replace(result, violations=list(day.violations), record=record)


def replan(
    instance: Instance, plan: PlanInput, options: SolveOptions, cores: int, control: Control
) -> Result:
    """Give the best plan that the search finds from the user's own."""
    if plan.held:
        notice(f"The {len(plan.held)} held stops are planned too. To hold them on, add --waves.")
    replanner = _Replanner(instance, plan, options, control)
    days = [replanner.cut.join(new_plan) for new_plan in replanner.search(cores)]
    best = min(reversed(days), key=replanner.rank)
    for violation in best.violations:
        notice(f"A limit can no longer be kept: {violation.message}.")
    result = replanner.result(best, first=days[0])
    return structs.replace(result, interrupted=control.stop.is_set())


class _Replanner:
    """Plans the rest of one instance's day."""

    def __init__(
        self, instance: Instance, plan: PlanInput, options: SolveOptions, control: Control
    ) -> None:
        self._began = time.perf_counter()
        self._instance = instance
        self._options = options
        self._control = control
        self.cut = _cut_day(instance, plan, options)
        if options.change_cost is None:
            self._change_cost = default_change_cost(instance, self.cut)
        else:
            self._change_cost = options.change_cost

    def search(self, cores: int) -> list[Plan]:
        """Find plans for the rest of the day. The first is the one before search."""
        from runtime.solving.improve import construct_plan, improve  # Only now is Numba needed.

        cut, options = self.cut, self._options
        earlier = EarlierPlan(cut.earlier_plan, self._change_cost)
        if cut.rest.shape[1] == 0:
            return [cut.feasible_plan]
        if not options.search:
            return [construct_plan(cut.rest, cut.feasible_plan, earlier)]

        deadline = None
        if options.time_limit is not None:
            # Joining each core's plan to the past takes about as long as cutting the day did.
            cutting_seconds = time.perf_counter() - self._began
            deadline = self._began + options.time_limit - 0.8 * cutting_seconds * cores
        initial_plan, best_plans = improve(
            cut.rest,
            cut.feasible_plan,
            seed=options.seed,
            deadline=deadline,
            num_cores=1 if deadline is None else cores,
            on_progress=self._on_progress,
            earlier=earlier,
        )
        if isinstance(cut.rest, Fleet):
            best_plans = [
                with_earlier_drivers(cut.rest, cut.earlier_plan, plan) for plan in best_plans
            ]
        return [initial_plan, *(plan for plan in best_plans if plan != initial_plan)]

    def _on_progress(self, progress: float, best_so_far: Callable[[], Plan]) -> bool:
        def result_so_far() -> Result:
            return self.result(self.cut.join(best_so_far()), first=self.cut.earlier_day)

        return self._control.carry_on(progress, result_so_far)

    def rank(self, day: Day) -> tuple[float, ...]:
        """The key by which the best day is the least."""
        cost_of_changes = self._change_cost * day.num_moved_from(self.cut.earlier_day)
        cost = day.evaluation.cost + cost_of_changes
        return *day.evaluation.shortfall, cost

    def result(self, best: Day, first: Day) -> Result:
        seconds = time.perf_counter() - self._began
        first_cost = first.evaluation.cost
        result = make_result(self._instance, best.evaluation, best.unassigned, first_cost, seconds)
        earlier = self.cut.earlier_day
        return structs.replace(
            result,
            earlier_cost=earlier.evaluation.cost,
            changes=best.changes_from(earlier),
            record=self.cut.record,
        )


def _cut_day(instance: Instance, plan: PlanInput, options: SolveOptions) -> CutDay:
    """Cut a day at the present time. Without one, all of it is left to plan."""
    display = instance.display
    if options.now is None:
        if plan.record:
            notice(
                f"The given plan has a record up to {display.time(plan.record.now)}. Without --now "
                "that is set aside, and the day is planned from its beginning."
            )
        if isinstance(instance, Fleet):
            return fleet_day.from_the_start(instance, plan)
        return shop_day.from_the_start(instance, plan)

    now = parse_time(options.now, display)
    said = events_until(instance, plan, now, options.events)
    if isinstance(instance, Fleet):
        return fleet_day.at_time(instance, plan, now, said)
    return shop_day.at_time(instance, plan, now, said)


def events_until(
    instance: Instance, plan: PlanInput, now: float, said: Sequence[Event]
) -> list[Event]:
    """Check that a plan's day can go on at `now`, and give the user's events in numbers."""
    display = instance.display
    if plan.record and now < plan.record.now:
        raise InputError(
            f"the given plan has a record up to {display.time(plan.record.now)}, so it cannot be "
            f"{display.time(now)} now. Start from an earlier result, or for a new day "
            "leave out --now"
        )
    return [events.resolve(instance, _in_numbers(event, instance), now) for event in said]


def _in_numbers(event: Event, instance: Instance) -> Event:
    """Turn an event's clock times into numbers, and a time in `done` into `left`."""
    if not isinstance(event.done, bool):
        event = structs.replace(event, done=True, left=event.done)
    times = {
        field: parse_time(getattr(event, field), instance.display)
        for field in ("until", "since", "arrived", "started", "left")
        if getattr(event, field) is not None
    }
    return structs.replace(event, **times)
