"""Share a time limit between the policy and the search, and skip a policy that is too slow."""

import math

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.problems import PROBLEMS, network_name, problem_of
from runtime.solving.options import SolveOptions

# Shares of a time limit, where a search follows.
START_SHARE = 0.1  # A greedy rollout is begun if it should need no more than this,
GREEDY_SHARE = 0.25  # and is cut short here.
SAMPLING_SHARE = 0.6  # Samples, which the user asked for, go on until here.

# Seconds on one core, fitted to the shipped networks.
_PER_PAIR_OF_TASKS = 1.5e-8  # Once, in the encoder. The others are for each step.
_PER_STEP = 5e-4
_PER_AGENT = 1.2e-5
_PER_TASK = 3e-7
_PER_AGENT_AND_TASK = 2e-8

_LEARNING_RATE = 0.3  # How far one timed rollout moves the estimate, on a logarithmic scale.
_FORGETTING = 0.95  # What is left of that correction each time that the policy is skipped.


def estimate_rollout_seconds(instance: Instance) -> float:
    """About how long a greedy rollout takes on the machine that the constants were fitted on."""
    problem = problem_of(instance)
    num_agents, num_tasks, *_ = problem.shape(instance)
    num_parts = problem.num_parts(instance)
    if isinstance(instance, Fleet):
        num_moves = instance.data.num_calls * 1.15  # With reloads and ends.
        encoding = _PER_PAIR_OF_TASKS * num_moves**2 / num_parts
    else:
        num_moves = num_tasks * len(instance.stage_ids)
        encoding = 0.0
    num_steps = 3 + num_moves / num_agents**0.8
    step = _PER_STEP + _PER_AGENT * num_agents + _PER_TASK * num_tasks
    step += _PER_AGENT_AND_TASK * num_agents * num_tasks / num_parts
    return problem.rollout_time_factor * (encoding + num_steps * step)


def policy_seconds(instance: Instance, options: SolveOptions) -> float:
    """How long the policy may run on an instance."""
    if options.time_limit is None:
        return math.inf
    if not options.search:
        return options.time_limit
    if options.samples > 1:
        return options.time_limit * SAMPLING_SHARE
    return options.time_limit * GREEDY_SHARE * problem_of(instance).time_share_factor


class PolicyBudget:
    """Decides whether to skip the policy, and learns how fast rollouts are on this machine."""

    def __init__(self) -> None:
        self._correction = dict.fromkeys(PROBLEMS, 1.0)  # True times over estimated ones.

    def record(self, instance: Instance, seconds: float) -> None:
        """Learn from the time that one greedy rollout took."""
        network = network_name(instance)
        estimate = estimate_rollout_seconds(instance) * self._correction[network]
        self._correction[network] *= (seconds / estimate) ** _LEARNING_RATE

    def should_skip(self, instance: Instance, options: SolveOptions) -> bool:
        """Whether the search would make better use of the time that a rollout takes."""
        if options.time_limit is None or not options.search or options.samples > 1:
            return False
        network = network_name(instance)
        estimate = estimate_rollout_seconds(instance) * self._correction[network]
        allowed = options.time_limit * START_SHARE * PROBLEMS[network].time_share_factor
        if estimate <= allowed:
            return False
        self._correction[network] **= _FORGETTING  # One slow moment must not bar it for good.
        return True
