"""The decode loop: all agents choose at once, conflicts are settled, the environment moves."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from runtime.arrays import (
    F32,
    ArrayTuple,
    Bools,
    Ints,
    Random,
    all_true,
    broadcast_copy,
    row_offsets,
)
from runtime.policy.conflicts import PRIORITIES, resolve
from runtime.problems.environment import WAIT, Environment

# From the state and noise [B, K, M, 3] to actions [B, K, M] and their log-probabilities.
Step = Callable[[ArrayTuple, F32], tuple[Ints, F32]]

_GREEDY = np.array([1e-7, 0, 1e12], np.float32)  # The three numbers of `draw_noise`.


class Move(NamedTuple):
    """The agents' actions in one step, before and after their conflicts were settled."""

    chosen: Ints  # [B, K, M] what the agents asked for
    taken: Ints  # [B, K, M] what they got


def no_noise(shape: tuple[int, ...]) -> F32:
    """The noise [*shape, 3] of a greedy step: so cold that only the best task has a chance."""
    return broadcast_copy(_GREEDY, (*shape, 3))


def draw_noise(rng: Random, shape: tuple[int, ...], temperature: float = 1.0) -> F32:
    """Noise [*shape, 3] for sampling. At temperature 1 the draws follow the policy.

    A quantile picks the task, a Gumbel draw move or wait, and the third number is 1 / temperature.
    """
    draws = np.maximum(rng.random((*shape, 2), np.float32), np.float32(1e-7))
    noise = np.empty((*shape, 3), np.float32)
    noise[..., 0] = np.minimum(draws[..., 0], 1 - 1e-4)  # Rounding may keep a sum short of 1.
    noise[..., 1] = -np.log(-np.log(draws[..., 1]) / np.log(2))  # Median 0, as greedy is.
    noise[..., 2] = 1 / temperature
    return noise


def moves(
    env: Environment,
    step: Step,
    noise: Callable[[], F32],
    rng: Random,
    priority: str = "probability",
    *,
    one_at_a_time: bool = False,
) -> Iterator[Move]:
    """Run every rollout of `env` to a feasible end, whatever `step` answers."""
    rule = PRIORITIES[priority]
    num_tasks = env.mask.shape[-1]
    rows = row_offsets(env.mask.shape[:-1], num_tasks)  # [B, K, M]
    while not all_true(env.done):
        actions, log_prob = step(env.state(), noise())
        # Read as unsigned, a negative action is out of range too.
        in_range = actions.view(np.uint64) < num_tasks
        allowed = env.mask.take(rows + actions, mode="clip") & in_range
        chosen = np.where(allowed, actions, WAIT)
        moving_or_done = np.logical_or.reduce(allowed, -1) | env.done  # [B, K]
        if not all_true(moving_or_done):
            _force_a_move(chosen, env.mask, stalled=~moving_or_done)
        if one_at_a_time:
            taken = _most_certain(chosen, log_prob)
        else:
            taken = resolve(chosen, rule(env, chosen, log_prob, rng), env.num_shared_tasks)
        env.step(taken)
        yield Move(chosen, taken)


def only_if_needed(env: Environment, step: Step) -> Step:
    """`step`, with the last moves made without it where they leave no choice."""

    def decide(state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        settled = env.settled()
        if settled is None:
            return step(state, noise)
        if all_true(settled):
            return env.mask.argmax(-1), np.zeros_like(env.clock)
        # A rollout must end the same way whatever else is in its batch.
        actions, log_prob = step(state, noise)
        return np.where(settled[..., None], env.mask.argmax(-1), actions), log_prob

    return decide


def _force_a_move(actions: Ints, mask: Bools, stalled: Bools) -> None:
    """Give each stalled rollout [B, K] its first allowed move."""
    first = mask[stalled].reshape(int(stalled.sum()), -1).argmax(-1)
    agent, task = np.divmod(first, mask.shape[-1])
    actions[(*np.nonzero(stalled), agent)] = task


def _most_certain(actions: Ints, log_prob: F32) -> Ints:
    """Keep one move a rollout: the sequential decoding that the paper's Figure 3c compares with."""
    mover = np.where(actions == WAIT, -np.inf, np.nan_to_num(log_prob)).argmax(-1)  # [B, K]
    return np.where(np.arange(actions.shape[-1]) == mover[..., None], actions, WAIT)
