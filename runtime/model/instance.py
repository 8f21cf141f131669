"""What fleets and shops have in common for the code that solves and shows them."""

from msgspec import structs

from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.fleet_evaluation import evaluate_fleet
from runtime.model.info import with_info
from runtime.model.paper_problems import GENERAL_FORM, SHORT_FORMS
from runtime.model.plan import Evaluation, Plan
from runtime.model.result import Result, Unassigned
from runtime.model.shop import SHOP_OBJECTIVES, Shop
from runtime.model.shop_evaluation import evaluate_shop, late_jobs

Instance = Fleet | Shop


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Check a plan, and work out its cost and its times."""
    if isinstance(instance, Fleet):
        return evaluate_fleet(instance, plan)
    return evaluate_shop(instance, plan)


def make_result(
    instance: Instance,
    best: Evaluation,
    unassigned: list[Unassigned],
    first_cost: float,
    seconds: float,
) -> Result:
    """Write an evaluated plan as the user gets it. `first_cost` is the cost before search."""
    result = Result(
        name=instance.name,
        problem=instance.problem,
        cost=best.cost,
        policy_cost=first_cost,
        steps=0,
        seconds=seconds,
        routes=best.routes,
        schedule=best.schedule,
        first_day=instance.display.first_day,
    )
    if isinstance(instance, Shop):
        objective = None if instance.is_plain else instance.objective
        late = late_jobs(instance, best.schedule or [])
        result = structs.replace(
            result, objective=objective, late=late, unassigned=unassigned or None
        )
    elif not _fits_a_short_form(instance, best, unassigned):
        result = structs.replace(
            result, problem=GENERAL_FORM, objective=instance.objective, unassigned=unassigned
        )
    return with_info(result, instance)


def _fits_a_short_form(fleet: Fleet, best: Evaluation, unassigned: list[Unassigned]) -> bool:
    """A given plan may wait or leave tasks out, which a short form cannot show."""
    has_departures = any(route.departure is not None for route in best.routes or ())
    return fleet.is_short_form and not unassigned and not has_departures


def describe_objective(problem: str, objective: str | None) -> str:
    """Say in words what the cost of a result measures."""
    if problem == Shop.problem:
        return SHOP_OBJECTIVES[objective or "makespan"]
    if problem in SHORT_FORMS:
        return SHORT_FORMS[problem].objective_in_words
    return OBJECTIVES[objective or "cost"]
