"""The first plan: what it takes to get one from the policy, and what is made of its actions."""

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from runtime.model.repair import avoid_closed_roads, repair_routes
from runtime.problems import PROBLEMS, plan_from_actions
from runtime.problems.hcvrp import sectors

# Seconds on one core, fitted to the shipped networks: for each pair of tasks once, and in each step
# for the step itself, each agent, each task, and each pair of an agent and a task.
_ONCE, _STEP, _AGENT, _TASK, _PAIR = 1.5e-8, 5e-4, 1.2e-5, 3e-7, 2e-8


def sector_count(instance: Instance) -> int:
    """Into how many parts the policy cuts it."""
    is_cut = isinstance(instance, Fleet) and instance.network == "hcvrp"
    return sectors.num_sectors(instance) if is_cut else 1  # type: ignore[arg-type]


def estimate_rollout_seconds(instance: Instance) -> float:
    """About how long a greedy rollout takes."""
    agents, tasks, *others = PROBLEMS[instance.network].shape(instance)
    moves = instance.data.num_calls * 1.15 if isinstance(instance, Fleet) else tasks * others[0]
    steps, parts = 3 + moves / agents**0.8, sector_count(instance)
    step = _STEP + _AGENT * agents + _TASK * tasks + _PAIR * agents * tasks / parts
    once = _ONCE * moves**2 / parts if isinstance(instance, Fleet) else 0
    return PROBLEMS[instance.network].slowness * (once + steps * step)


def plan_from_rollout(instance: Instance, actions: Plan, finished: bool = True) -> Plan:
    """The plan of a rollout, without what it left half done or did over a closed road."""
    plan = plan_from_actions(instance, actions)
    if not isinstance(instance, Fleet):
        return plan
    shorter = avoid_closed_roads(instance, plan)
    return plan if finished and shorter == plan else repair_routes(instance, shorter)


def is_complete(instance: Instance, plan: Plan) -> bool:
    """Whether a plan serves every task."""
    if not isinstance(instance, Fleet):
        return sum(map(len, plan)) == instance.operations
    calls = instance.data.num_calls
    return (
        sum(s < calls for route in plan for s in route) + len(instance.data.onboard_orders) == calls
    )


def complete_plan(instance: Instance, plan: Plan) -> Plan:
    """The plan with the tasks that it lacks put in by the search's insertion, if they fit."""
    if is_complete(instance, plan):
        return plan
    from runtime.solving.improve import construct_plan

    return construct_plan(instance, plan)
