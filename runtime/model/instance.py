"""What fleets and shops have in common for the code that solves and shows them."""

from runtime.model import check, schedule
from runtime.model.fleet import OBJECTIVES, Fleet
from runtime.model.plan import Evaluation, Plan
from runtime.model.shop import FfspInstance

Instance = Fleet | FfspInstance

_FIXED_OBJECTIVES = {
    "hcvrp": "time at which the last vehicle is back",
    "omdcpdp": "sum of arrival times at deliveries",
    "ffsp": "time at which the last job is done",
}


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Check a plan, and work out its cost and its times."""
    if isinstance(instance, Fleet):
        return check.evaluate(instance, plan)
    return schedule.evaluate(instance, plan)


def objective_in_words(problem: str, objective: str | None) -> str:
    """What the cost of a result measures."""
    return _FIXED_OBJECTIVES.get(problem) or OBJECTIVES[objective or "cost"]
