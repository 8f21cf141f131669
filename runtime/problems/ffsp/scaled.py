"""What the network sees of a flow shop."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import Array, Bools
from runtime.model.shop import FfspInstance

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.


class ScaledFfsp(NamedTuple, Generic[A]):
    time: A  # [M, T] 0 where the machine does not work on the job
    fastest: A  # [M, T] the job's least time in this machine's stage; 0 where it is skipped
    stage: A  # [M] int64
    next_stage: A  # [S + 1, T] int64: the job's first stage from this one on; S at the end
    exact_time: A  # [M, T] `time` in float64, for the search

    def turned(self, copy: int, copies: int) -> "ScaledFfsp[A]":
        return self  # A shop has no geometry.


def scale(shop: FfspInstance) -> ScaledFfsp[Array]:
    """The shop free of its unit of time."""
    stage, fastest = shop.stage_of, shop.fastest().T  # [M], [S, T]
    # A time of 0 waits for no machine, so it is always best, and equals skipping the stage.
    needed: Bools = (fastest > 0) & (fastest < np.inf)
    unit = fastest[needed].mean() if needed.any() else 1.0
    works = needed[stage] & (np.inf > shop.times.T)
    # Bounded, because 0 means "cannot" and float32 must neither underflow nor overflow.
    with np.errstate(over="ignore"):
        time = np.where(works, np.clip(shop.times.T / unit, 1e-20, 1e20), 0).copy(order="C")
    stages = len(needed)
    own = np.where(needed, np.arange(stages)[:, None], stages)
    own = np.vstack([own, np.full(len(shop.job_ids), stages)])
    next_stage = np.minimum.accumulate(own[::-1])[::-1].copy()
    least = np.where(needed, fastest / unit, 0)[stage].astype(np.float32, order="C")
    return ScaledFfsp(time.astype(np.float32), least, stage, next_stage, time)
