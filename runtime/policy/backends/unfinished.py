"""A batch takes as many steps as its slowest instance. This spares the network the others."""

from collections.abc import Callable

import numpy as np

from runtime.arrays import F32, ArrayTuple, Bools, Ints, record_like
from runtime.policy.decode import Step
from runtime.problems.environment import WAIT

# Leaving instances out copies the others' encoding, so wait until only this share is unfinished.
SHRINK_AT = 0.75


class UnfinishedOnly:
    """A `Step` that leaves finished instances out of the batch, once that is worth it.

    `whole_step` serves the whole batch, and `step_for` makes a step for some of its instances [B].
    """

    def __init__(
        self, whole_step: Step, step_for: Callable[[Bools], Step], batch_size: int
    ) -> None:
        self._whole_step = whole_step
        self._step_for = step_for
        self._step = whole_step
        self._included = np.ones(batch_size, bool)  # [B] the instances that `_step` serves

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        unfinished = state._asdict()["mask"].any((1, 2, 3))  # [B]
        # New rollouts of the same batch may follow those that ended.
        must_grow = (unfinished & ~self._included).any()
        if must_grow or 0 < unfinished.sum() <= SHRINK_AT * self._included.sum():
            self._included = unfinished
            self._step = self._whole_step if unfinished.all() else self._step_for(unfinished)
        if self._step is self._whole_step:
            return self._step(state, noise)

        included = self._included
        actions = np.full(noise.shape[:-1], WAIT, np.int64)  # [B, K, M]
        log_prob = np.zeros(actions.shape, np.float32)
        included_state = record_like(state, (array[included] for array in state))
        actions[included], log_prob[included] = self._step(included_state, noise[included])
        return actions, log_prob
