"""Turn the actions of a rollout into a plan that keeps the rules, and fill in what it lacks."""

from itertools import chain

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from runtime.model.repair import avoid_closed_roads, repair_routes
from runtime.notices import notice
from runtime.problems import plan_from_actions


def plan_from_rollout(instance: Instance, actions: Plan, finished: bool = True) -> Plan:
    """The plan of a rollout, without what it left half done or did over a closed road."""
    plan = plan_from_actions(instance, actions)
    if not isinstance(instance, Fleet):
        return plan
    on_open_roads = avoid_closed_roads(instance, plan)
    if finished and on_open_roads == plan:
        return plan
    return repair_routes(instance, on_open_roads)


def feasible_starting_plan(fleet: Fleet) -> Plan:
    """The plan that a fleet's file brings, without what breaks a rule."""
    assert fleet.starting_plan is not None
    plan = repair_routes(fleet, fleet.starting_plan)
    if plan != fleet.starting_plan:
        notice("The vehicles' steps break a rule, so the search starts from a part of them.")
    return plan


def is_complete(instance: Instance, plan: Plan) -> bool:
    """Whether a plan serves every task."""
    if not isinstance(instance, Fleet):
        return sum(map(len, plan)) == instance.num_operations
    data = instance.data
    num_calls_made = sum(map(data.is_call, chain.from_iterable(plan)))
    return num_calls_made + len(data.onboard_orders) == data.num_calls


def complete_plan(instance: Instance, plan: Plan) -> Plan:
    """Put the tasks that a plan lacks in by the search's insertion, as far as they fit."""
    if is_complete(instance, plan):
        return plan
    from runtime.solving.improve import construct_plan  # Only now is Numba needed.

    return construct_plan(instance, plan)
