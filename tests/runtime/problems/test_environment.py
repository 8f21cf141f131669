"""What every problem's environment promises."""

import copy

import numpy as np
import pytest

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.problems import PROBLEMS, plan_from_actions, scale
from runtime.problems.environment import WAIT
from tests.support import document, instance, optimum


def reachable_plans(env, plan, seen):
    """Every plan that moves allowed by the mask lead to."""
    if plan in seen:
        return
    seen.add(plan)
    if env.done.all():
        yield [list(tasks) for tasks in plan]
    for agent, task in np.argwhere(env.mask[0, 0]).tolist():
        actions, branch = np.full(env.clock.shape, WAIT), copy.deepcopy(env)
        actions[0, 0, agent] = task
        branch.step(actions)
        longer = tuple((*tasks, task) if a == agent else tasks for a, tasks in enumerate(plan))
        yield from reachable_plans(branch, longer, seen)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_reachable_plan_is_the_optimum(problem, seed):
    agents = 4 if problem == "ffsp" else 2
    content = document(problem, seed, tasks=3, agents=agents, matrix=seed == 3)
    example = from_mapping(content)
    env = PROBLEMS[problem].environment(stack([scale(example)]), 1)
    plans = reachable_plans(env, ((),) * agents, set())
    assert min(
        evaluate(example, plan_from_actions(example, plan)).cost for plan in plans
    ) == pytest.approx(optimum(content))


def test_a_step_leaves_the_state_before_it_alone(problem):
    env = PROBLEMS[problem].environment(stack([scale(instance(problem))]), 1)
    state = env.state()
    before = copy.deepcopy(state)
    agent, task = np.argwhere(env.mask[0, 0])[0]
    env.step(np.where(np.arange(3) == agent, task, WAIT)[None, None])
    assert all(np.array_equal(a, b) for a, b in zip(state, before, strict=True))
    assert not np.array_equal(env.state().clock, before.clock)
