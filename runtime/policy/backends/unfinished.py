"""A batch takes as many steps as its slowest instance. This spares the network the others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from runtime.arrays import F32, ArrayTuple, Bools, Ints
from runtime.policy.decode import Step
from runtime.problems.environment import WAIT

WORTHWHILE = 0.75  # Leaving instances out copies the others' encoding, so wait until so few remain.


class UnfinishedOnly:
    """The step of a `whole` batch, until `step_for` some of its instances [B] is worth making."""

    def __init__(self, whole: Step, step_for: Callable[[Bools], Step], count: int) -> None:
        self._step_for, self._whole = step_for, whole
        self._step, self._served = self._whole, np.ones(count, bool)  # [B]

    def __call__(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        unfinished = state._asdict()["mask"].any((1, 2, 3))  # [B]
        # New rollouts of the same batch may follow those that ended.
        returned = (unfinished & ~self._served).any()
        if returned or 0 < unfinished.sum() <= WORTHWHILE * self._served.sum():
            self._served = unfinished
            self._step = self._whole if unfinished.all() else self._step_for(unfinished)
        if self._step is self._whole:
            return self._step(state, noise)
        kind: Any = type(state)
        served, agents = self._served, noise.shape[:-1]
        actions, log_prob = np.full(agents, WAIT, np.int64), np.zeros(agents, np.float32)
        part = kind(*(array[served] for array in state))
        actions[served], log_prob[served] = self._step(part, noise[served])
        return actions, log_prob
