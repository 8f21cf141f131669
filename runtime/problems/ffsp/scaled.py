"""What the network sees of a flow shop."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from runtime.arrays import F32, F64, Array, Bools
from runtime.model.shop import SHOP_OBJECTIVES, Shop

A = TypeVar("A")  # NumPy arrays in the runtime, tensors in training.

NEVER = 1e6


class ScaledFfsp(NamedTuple, Generic[A]):
    time: A  # [M, T] 0 where the machine does not work on the job
    fastest: A  # [M, T] the job's least time in this machine's stage; 0 where it is skipped
    stage: A  # [M] int64
    next_stage: A  # [S + 1, T] int64: the job's first stage from this one on; S at the end
    exact_time: A  # [M, T] `time` in float64, for the search
    unit: A  # [] the user's time for a scaled one of 1
    # As in `runtime.model.shop_rules.Rules`, with a mean weight of 1.
    release: A  # [T]
    due: A  # [T]
    weight: A  # [T]
    family: A  # [T] int64
    flat_setup: A  # [S]
    setups: A  # [S, F + 1, F + 1]
    downtime: A  # [M, D, 2]
    free_from: A  # [M]
    first_family: A  # [M] int64
    objective: A  # [3] 1 for the one of `SHOP_OBJECTIVES` that counts

    def turned(self, copy: int, copies: int) -> "ScaledFfsp[A]":
        return self  # A shop has no geometry.


def shape(shop: Shop) -> tuple[int, ...]:
    """M, T, S, F + 1 and D."""
    return *shop.shape, shop.rules.setups.shape[1], shop.rules.downtime.shape[1]


def scale(shop: Shop) -> ScaledFfsp[Array]:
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
    rules = shop.rules
    zero = rules.release.min()  # Clock times would otherwise begin with hours of waiting.

    def span(values: F64) -> F32:
        return np.clip(values / unit, -NEVER, NEVER).astype(np.float32)

    return ScaledFfsp(
        time=time.astype(np.float32),
        fastest=least,
        stage=stage,
        next_stage=next_stage,
        exact_time=time,
        unit=np.array(unit),
        release=span(rules.release - zero),
        due=span(rules.due - zero),
        weight=(rules.weight / (rules.weight.mean() or 1)).astype(np.float32),
        family=rules.family,
        flat_setup=span(rules.flat_setup),
        setups=span(rules.setups),
        downtime=span(rules.downtime - zero),
        free_from=span(np.maximum(rules.free_from - zero, 0)),
        first_family=rules.first_family,
        objective=np.array([name == shop.objective for name in SHOP_OBJECTIVES], np.float32),
    )
