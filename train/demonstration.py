"""An expert's plan for imitation learning, and its replay as steps of an environment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.arrays import F32, ArrayTuple, Bools, Ints
from runtime.problems.environment import WAIT, Environment
from train.rollout import steps_as_rollouts


class Demonstration(NamedTuple):
    """A plan in a form that agents can replay. Those of one class may take each other's routes."""

    agent_classes: list[int]  # [M]
    routes: dict[int, list[list[int]]]  # By class, as lists of the environment's tasks.
    finish_task: int | None  # The task by which an agent becomes free for another route.
    max_lead: float  # An agent waits while its clock is further ahead of the others than this.


class Trajectories(NamedTuple):
    """The L steps of a batch's replayed demonstrations, with the targets to learn."""

    states: ArrayTuple  # [B, L, ...]
    target_tasks: Bools  # [B, L, M, T] any one of an agent's targets is a right choice
    should_move: Bools  # [B, L, M]


def replay(
    env: Environment, demonstrations: Sequence[Demonstration], rng: np.random.Generator
) -> Trajectories:
    """Step `env`, which has one rollout an instance, through the demonstrations to their end."""
    experts = [_Expert(demonstration, rng) for demonstration in demonstrations]
    states: list[ArrayTuple] = []
    targets_by_step: list[Bools] = []
    should_move_by_step: list[Bools] = []
    while True:
        mask = env.mask[:, 0]  # [B, M, T]
        steps = [expert.step(mask[i], env.clock[i, 0]) for i, expert in enumerate(experts)]
        actions, targets, should_move = map(np.stack, zip(*steps, strict=True))
        if states and not should_move.any():
            break
        states.append(env.state())
        targets_by_step.append(targets & mask)
        should_move_by_step.append(should_move)
        env.step(actions[:, None])
    return Trajectories(
        steps_as_rollouts(states), np.stack(targets_by_step, 1), np.stack(should_move_by_step, 1)
    )


class _Expert:
    """Replays one demonstration. A free agent takes any unstarted route of its class."""

    def __init__(self, demonstration: Demonstration, rng: np.random.Generator) -> None:
        self._demonstration = demonstration
        self._unstarted_routes = {
            agent_class: [routes[i] for i in rng.permutation(len(routes))]
            for agent_class, routes in demonstration.routes.items()
        }
        # The rest of each agent's route, reversed. None if the agent is free.
        self._remaining: list[list[int] | None] = [None] * len(demonstration.agent_classes)

    def step(self, mask: Bools, clock: F32) -> tuple[Ints, Bools, Bools]:
        """Advance one step. Return the actions [M], the targets [M, T] and who should move [M]."""
        targets = self._target_tasks(mask)
        has_target = targets.any(1)
        earliest_clock = clock.min(where=has_target, initial=np.inf)
        should_move = has_target & (clock <= earliest_clock + self._demonstration.max_lead)
        return self._advance(should_move), targets, should_move

    def _target_tasks(self, mask: Bools) -> Bools:
        finish_task = self._demonstration.finish_task
        targets = np.zeros_like(mask)
        for agent, agent_class in enumerate(self._demonstration.agent_classes):
            remaining = self._remaining[agent]
            if remaining is None:
                first_tasks = [route[0] for route in self._unstarted_routes[agent_class]]
                targets[agent, first_tasks] = True
            elif remaining:
                targets[agent, remaining[-1]] = True
            elif finish_task is not None:
                targets[agent, finish_task] = mask[agent, finish_task]
        return targets

    def _advance(self, should_move: Bools) -> Ints:
        actions = np.full(len(should_move), WAIT)
        classes_started: set[int] = set()
        for agent in np.flatnonzero(should_move).tolist():
            remaining = self._remaining[agent]
            if remaining is None:
                agent_class = self._demonstration.agent_classes[agent]
                if agent_class in classes_started:
                    continue  # Like agents ask for the same task, and one of them gets it.
                classes_started.add(agent_class)
                remaining = self._unstarted_routes[agent_class].pop()[::-1]
                self._remaining[agent] = remaining
            if remaining:
                actions[agent] = remaining.pop()
            else:
                actions[agent] = self._demonstration.finish_task
                self._remaining[agent] = None
        return actions
