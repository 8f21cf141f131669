"""What each network sees and does. Code outside this package reaches it through `PROBLEMS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.paper_problems import GENERAL_FORM
from runtime.model.plan import Plan
from runtime.problems.environment import Environment, Scaled
from runtime.problems.ffsp import scaled as ffsp
from runtime.problems.ffsp.environment import FfspEnvironment
from runtime.problems.hcvrp import scaled as hcvrp
from runtime.problems.hcvrp import sectors
from runtime.problems.hcvrp.environment import HcvrpEnvironment
from runtime.problems.omdcpdp import scaled as omdcpdp
from runtime.problems.omdcpdp.environment import OmdcpdpEnvironment
from runtime.problems.vrp import scaled as vrp
from runtime.problems.vrp.environment import VrpEnvironment


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The way from an instance to a network's environment, and from its actions to a plan.

    The functions take the problem's own kind of instance and of scaled arrays, hence `Any`.

    Attributes:
        scale: Gives the arrays that the network takes.
        environment: Makes one from a scaled batch and a number of samples.
        plan: Gives the plan in which each agent takes its tasks.
        shape: Agents, tasks, and whatever else the instances of one batch must share.
        has_sectors: Whether a large instance is cut into parts that are decoded side by side.
        sampling_heat: See `construct.temperature`. Fitted on generated instances.
        rollout_time_factor: On the estimate of a rollout's time, for a larger or smaller network.
        time_share_factor: On the policy's share of a time limit, where the search gains much.
    """

    scale: Callable[[Any], Scaled]
    environment: Callable[[Any, int], Environment]
    plan: Callable[[Any, Plan], Plan]
    shape: Callable[[Any], tuple[int, ...]] = attrgetter("shape")
    has_sectors: bool = False
    sampling_heat: float = 32
    rollout_time_factor: float = 1
    time_share_factor: float = 1

    def may_split(self, shape: tuple[int, ...]) -> bool:
        """Whether instances of a shape are large enough to be cut into parts."""
        return self.has_sectors and shape[1] >= sectors.MIN_STOPS

    def num_parts(self, instance: Instance) -> int:
        """Into how many parts `split` will try to cut an instance."""
        if self.has_sectors and isinstance(instance, Fleet):
            return sectors.num_sectors(instance)
        return 1

    def split(self, instance: Instance) -> sectors.Sectors | None:
        """Cut an instance into parts, or give None if it is better planned whole."""
        if self.has_sectors and isinstance(instance, Fleet):
            return sectors.split_into_sectors(instance)
        return None


PROBLEMS = {
    "hcvrp": Problem(
        scale=hcvrp.scale,
        environment=HcvrpEnvironment,
        plan=hcvrp.routes,
        has_sectors=True,
        rollout_time_factor=1.2,
    ),
    "omdcpdp": Problem(
        scale=omdcpdp.scale,
        environment=OmdcpdpEnvironment,
        plan=omdcpdp.routes,
        rollout_time_factor=0.6,
        time_share_factor=2.4,
    ),
    "ffsp": Problem(
        scale=ffsp.scale,
        environment=FfspEnvironment,
        plan=lambda _, queues: queues,
        shape=ffsp.shape,
        sampling_heat=8,
        rollout_time_factor=0.9,
    ),
    "vrp": Problem(
        scale=vrp.scale,
        environment=VrpEnvironment,
        plan=vrp.routes,
        shape=vrp.shape,
        sampling_heat=8,
        rollout_time_factor=2,
    ),
}


def largest_batch(instances: Sequence[Instance]) -> list[Instance]:
    """Of instances of one problem, keep those of the most common shape, which can be stacked."""
    by_shape: dict[tuple[int, ...], list[Instance]] = {}
    for instance in instances:
        by_shape.setdefault(problem_of(instance).shape(instance), []).append(instance)
    return max(by_shape.values(), key=len, default=[])


def network_name(instance: Instance) -> str:
    """Choose the network for an instance, as its key in `PROBLEMS`.

    A fleet that is one of the paper's problems gets that problem's network, whatever its form.
    """
    if isinstance(instance, Fleet):
        return instance.paper_problem or GENERAL_FORM
    return instance.problem


def problem_of(instance: Instance) -> Problem:
    """The entry of `PROBLEMS` for an instance's network."""
    return PROBLEMS[network_name(instance)]


def scale(instance: Instance) -> Any:
    """Give the arrays that the instance's network takes."""
    return problem_of(instance).scale(instance)


def plan_from_actions(instance: Instance, tasks: Plan) -> Plan:
    """The plan in which each agent takes its `tasks`, as its environment numbers them."""
    return problem_of(instance).plan(instance, tasks)
