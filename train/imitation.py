"""The loss of imitation: the search plans an instance, and the policy learns its next moves.

The agents play the plan in the environment, and all L steps are then scored in one call, as if
they were the rollouts of one instance. A plan costs several times as much as learning from it, so
each is used in several updates, played in another order each time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from runtime.arrays import F32, ArrayTuple, Bools, Ints, stack
from runtime.model.instance import Instance
from runtime.problems.environment import WAIT, Environment, Scaled
from runtime.search.anneal import anneal
from runtime.solving.improve import choose_search, load_search
from train.layers import FAR
from train.policy import Outcome, Policy, Scores, log_move, log_wait, move_logit
from train.problems.spec import Script, Spec
from train.rollout import TorchStep, side_by_side

TEACHER_EFFORT = 0.15  # Of the search's default.
ROUGH_WEIGHT = 0.3  # Of the scores that make the shortlist.


class Lesson(NamedTuple):
    """A batch of instances with the search's plans."""

    instances: Sequence[Scaled]
    scripts: list[Script]


def script_of(spec: Spec, instance: Instance) -> Script:
    """The search's plan for an instance."""
    assert spec.script is not None
    kind = load_search(choose_search(instance))
    search = kind(kind.prepare(instance, None), None, (0,))
    search.default_work = int(search.default_work * TEACHER_EFFORT)
    return spec.script(instance, anneal(search, None))


class _Player:
    """Plays one script. An agent that is free takes any route of its kind that is still there."""

    def __init__(self, script: Script, rng: np.random.Generator) -> None:
        self._script = script
        self._left = {
            kind: [own[i] for i in rng.permutation(len(own))] for kind, own in script.routes.items()
        }
        self._ahead: list[list[int] | None] = [None] * len(script.kinds)  # Reversed. None if free.

    def move(self, mask: Bools, clock: F32, right: Bools) -> tuple[Ints, Bools]:
        """The actions [M], and who wants to move [M]. Marks the `right` tasks [M, T]."""
        script, started = self._script, set[int]()
        for agent, (kind, ahead) in enumerate(zip(script.kinds, self._ahead, strict=True)):
            if ahead is None:
                right[agent, [route[0] for route in self._left[kind]]] = True
            elif ahead:
                right[agent, ahead[-1]] = True
            elif script.finish is not None:
                right[agent, script.finish] = mask[agent, script.finish]
        wants = right.any(1)
        wants &= clock <= clock.min(where=wants, initial=np.inf) + script.lead
        actions = np.full(len(mask), WAIT)
        for agent in np.flatnonzero(wants).tolist():
            kind, ahead = script.kinds[agent], self._ahead[agent]
            if ahead is None:
                if kind in started:
                    continue  # Like agents ask for the same task, and one of them gets it.
                started.add(kind)
                ahead = self._ahead[agent] = self._left[kind].pop()[::-1]
            if ahead:
                actions[agent] = ahead.pop()
            else:
                actions[agent], self._ahead[agent] = script.finish, None
        return actions, wants


def _play(
    env: Environment, scripts: list[Script], rng: np.random.Generator
) -> tuple[ArrayTuple, Bools, Bools]:
    """The states [B, L, ...], the right tasks [B, L, M, T], and who should move [B, L, M]."""
    players = [_Player(each, rng) for each in scripts]
    states, rights, movers = list[ArrayTuple](), list[Bools](), list[Bools]()
    while True:
        right = np.zeros_like(env.mask[:, 0])
        moves = [p.move(env.mask[b, 0], env.clock[b, 0], right[b]) for b, p in enumerate(players)]
        actions, wants = map(np.stack, zip(*moves, strict=True))
        if states and not wants.any():
            break
        states.append(env.state())
        rights.append(right & env.mask[:, 0])
        movers.append(wants)
        env.step(actions[:, None])
    return side_by_side(states), np.stack(rights, 1), np.stack(movers, 1)


def imitate(policy: Policy, env: Environment, lesson: Lesson, rng: np.random.Generator) -> Outcome:
    """`env` holds one rollout of each of the lesson's instances."""
    device = next(policy.parameters()).device
    states, right, moves = _play(env, lesson.scripts, rng)
    scores = TorchStep(policy, stack(lesson.instances)).score(states)
    right_, moves_ = (torch.from_numpy(each).to(device) for each in (right, moves))
    loss = _task_loss(scores, right_) + _waiting_loss(scores, moves_)
    steps = float(moves.any(-1).sum(1).mean())
    return Outcome(loss / len(right), float(env.cost().mean()), steps, 0.0)


def _cross_entropy(logits: Tensor, right: Tensor) -> Tensor:
    """Summed over the agents that have a right task among these. Any one of them will do."""
    right = right & (logits > -FAR / 2)
    chance = torch.where(right, logits.float().log_softmax(-1), -FAR).logsumexp(-1)
    return -(chance * right.any(-1)).sum()


def _task_loss(scores: Scores, right: Tensor) -> Tensor:
    if scores.tasks is None or scores.ranking is None:
        return _cross_entropy(scores.logits, right)
    close = _cross_entropy(scores.logits, right.gather(-1, scores.tasks))
    return close + ROUGH_WEIGHT * _cross_entropy(scores.ranking(), right)


def _waiting_loss(scores: Scores, moves: Tensor) -> Tensor:
    logit = move_logit(scores)[..., 0]
    counts = (logit > -FAR) & moves.any(-1, keepdim=True)
    return -(torch.where(moves, log_move(logit), _bounded(log_wait(logit))) * counts).sum()


def _bounded(log_prob: Tensor) -> Tensor:
    """The chance to wait falls doubly exponentially, and one such step must not rule an update."""
    return -torch.log1p(-log_prob)
