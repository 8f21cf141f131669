"""What fleets and shops have in common for the code that solves and shows them."""

from runtime.model import fleet_evaluation, shop_evaluation
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.plan import Evaluation, Plan
from runtime.model.result import Result, Unassigned
from runtime.model.shop import SHOP_OBJECTIVES, Shop

Instance = Fleet | Shop

_FIXED_OBJECTIVES = {
    "hcvrp": "time at which the last vehicle is back",
    "omdcpdp": "sum of arrival times at deliveries",
}


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Check a plan, and work out its cost and its times."""
    if isinstance(instance, Fleet):
        return fleet_evaluation.evaluate_fleet(instance, plan)
    return shop_evaluation.evaluate_shop(instance, plan)


def make_result(
    instance: Instance,
    best: Evaluation,
    left_out: list[Unassigned],
    first_cost: float,
    seconds: float,
) -> Result:
    """The result of an evaluated plan. A short form becomes `vrp` if its routes need that."""
    timed = bool(left_out) or any(route.departure is not None for route in best.routes or ())
    problem = "vrp" if timed else instance.problem
    ruled = isinstance(instance, Shop) and not instance.is_plain
    return Result(
        name=instance.name,
        problem=problem,
        cost=best.cost,
        policy_cost=first_cost,
        steps=0,
        seconds=seconds,
        routes=best.routes,
        schedule=best.schedule,
        objective=instance.objective if ruled or problem == "vrp" else None,
        unassigned=left_out if problem == "vrp" else None,
        late=shop_evaluation.late_jobs(instance, best.schedule or [])
        if isinstance(instance, Shop)
        else None,
    )


def describe_objective(problem: str, objective: str | None) -> str:
    """What the cost of a result measures."""
    if problem == "ffsp":
        return SHOP_OBJECTIVES[objective or "makespan"]
    return _FIXED_OBJECTIVES.get(problem) or OBJECTIVES[objective or "cost"]
