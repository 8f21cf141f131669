"""What each network sees and does. Code outside this package reaches it through `PROBLEMS`."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from runtime.model.instance import Instance
from runtime.model.plan import Plan
from runtime.problems.environment import Environment, Scaled
from runtime.problems.ffsp import scaled as ffsp
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.hcvrp import scaled as hcvrp
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.omdcpdp import scaled as omdcpdp
from runtime.problems.omdcpdp.environment import OmdcpdpEnvironment
from runtime.problems.vrp import scaled as vrp
from runtime.problems.vrp.environment import VrpEnvironment


@dataclass(frozen=True)
class Problem:
    """The way from an instance to a network's environment, and from its actions to a plan."""

    scale: Callable[[Any], Scaled]
    environment: Callable[[Any, int], Environment]  # From a scaled batch and a number of samples.
    plan: Callable[[Any, Plan], Plan]  # From an instance and each agent's tasks.
    # Agents, tasks, and whatever else the instances of one batch must share.
    shape: Callable[[Any], tuple[int, ...]] = attrgetter("shape")
    sampling_heat: float = 32  # See `construct.temperature`. Fitted on generated instances.
    slowness: float = 1  # A factor on the time that `first.foreseen_seconds` expects of a rollout.
    leeway: float = 1  # On the policy's share of a time limit, where the search gains much from it.


PROBLEMS = {
    "hcvrp": Problem(hcvrp.scale, HcvrpEnvironment, hcvrp.routes, slowness=1.2),
    "omdcpdp": Problem(omdcpdp.scale, OmdcpdpEnvironment, omdcpdp.routes, slowness=0.6, leeway=2.4),
    "ffsp": Problem(
        ffsp.scale,
        FfspEnvironment,
        lambda _, queues: queues,
        ffsp.shape,
        sampling_heat=8,
        slowness=0.9,
    ),
    "vrp": Problem(vrp.scale, VrpEnvironment, vrp.routes, vrp.shape, sampling_heat=8, slowness=2),
}


def network_name(instance: Instance) -> str:
    """The key in `PROBLEMS` of the network that plans an instance."""
    return instance.network


def scale(instance: Instance) -> Any:
    """The arrays that the instance's network takes."""
    return PROBLEMS[instance.network].scale(instance)


def plan_from_actions(instance: Instance, tasks: Plan) -> Plan:
    """The plan in which each agent takes its `tasks`, as its environment numbers them."""
    return PROBLEMS[instance.network].plan(instance, tasks)
