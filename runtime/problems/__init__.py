"""The problems. Code outside this package reaches them through `PROBLEMS` alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from runtime.model.plan import Evaluation, Plan
from runtime.problems.environment import Environment
from runtime.problems.ffsp import plan as ffsp_plan
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.ffsp.instance import FfspInstance
from runtime.problems.hcvrp import plan as hcvrp_plan
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.hcvrp.instance import HcvrpInstance
from runtime.problems.omdcpdp import plan as omdcpdp_plan
from runtime.problems.omdcpdp.environment import OmdcpdpEnvironment
from runtime.problems.omdcpdp.instance import OmdcpdpInstance

RoutingInstance = HcvrpInstance | OmdcpdpInstance
Instance = RoutingInstance | FfspInstance


@dataclass(frozen=True)
class Problem:
    objective: str
    environment: Callable[[Any, int], Environment]  # From a scaled batch and a number of samples.
    evaluate: Callable[[Any, Plan], Evaluation]
    search: str  # The module with its `Search`; named, so that Numba loads only when needed.
    boldness: float = 32  # See `construct.temperature`. Fitted on generated instances.


PROBLEMS = {
    "hcvrp": Problem(
        "time at which the last vehicle is back",
        HcvrpEnvironment,
        hcvrp_plan.evaluate,
        "runtime.search.trips",
    ),
    "omdcpdp": Problem(
        "sum of arrival times at deliveries",
        OmdcpdpEnvironment,
        omdcpdp_plan.evaluate,
        "runtime.search.rides",
    ),
    "ffsp": Problem(
        "time at which the last job is done",
        FfspEnvironment,
        ffsp_plan.evaluate,
        "runtime.search.shop",
        boldness=8,
    ),
}
