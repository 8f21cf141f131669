"""What the network sees of a flow shop."""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, ArrayT, Bools, Ints
from runtime.model.shop import SHOP_OBJECTIVES, Shop

NEVER = 1e6  # The scaled time of a limit that does not apply.
# Processing times are bounded: 0 means "cannot", and float32 must neither underflow nor overflow.
_MIN_TIME = 1e-20
_MAX_TIME = 1e20


class ScaledFfsp(NamedTuple, Generic[ArrayT]):
    """A shop of M machines, T jobs, S stages, F listed families and D downtimes a machine.

    The field names are input names of the exported graphs.
    """

    time: ArrayT  # [M, T] processing times; 0 where the machine does not work on the job
    fastest: ArrayT  # [M, T] the job's least time in this machine's stage; 0 where it is skipped
    stage: ArrayT  # [M] int64: the machine's stage
    next_stage: ArrayT  # [S + 1, T] int64: the job's first stage from this one on; S at the end
    exact_time: ArrayT  # [M, T] `time` in float64, for the search
    unit: ArrayT  # [] the user's time for a scaled one of 1
    # The rest is the shop's `rules`, on a clock that starts at the first release.
    release: ArrayT  # [T] when the job may start
    due: ArrayT  # [T] when it should be done
    weight: ArrayT  # [T] its weight in a sum, with a mean of 1
    family: ArrayT  # [T] int64: its setup family
    flat_setup: ArrayT  # [S] the setup for any change of family
    setups: ArrayT  # [S, F + 1, F + 1] the setup from the row's family to the column's
    downtime: ArrayT  # [M, D, 2] from and until
    free_from: ArrayT  # [M] when the machine may start
    first_family: ArrayT  # [M] int64: the family that it is set up for at first
    objective: ArrayT  # [3] 1 for the one of `SHOP_OBJECTIVES` that counts

    def symmetric_copy(self, copy: int, num_copies: int) -> "ScaledFfsp[ArrayT]":
        """The shop itself, as it has no geometry to rotate."""
        return self


def shape(shop: Shop) -> tuple[int, ...]:
    """The sizes that the shops of one batch must share: M, T, S, F + 1 and D."""
    return *shop.shape, shop.rules.setups.shape[1], shop.rules.downtime.shape[1]


def scale(shop: Shop) -> ScaledFfsp[Array]:
    """Give the shop in a unit of time that makes the mean of the fastest processing times 1."""
    stage = shop.stage_of  # [M]
    fastest = shop.fastest().T  # [S, T]
    # A time of 0 waits for no machine, so it is always best, and equals skipping the stage.
    needs_stage: Bools = (fastest > 0) & (fastest < np.inf)  # [S, T]
    unit = fastest[needs_stage].mean() if needs_stage.any() else 1.0
    is_eligible = needs_stage[stage] & (np.inf > shop.times.T)  # [M, T]
    with np.errstate(over="ignore"):
        bounded_time = np.clip(shop.times.T / unit, _MIN_TIME, _MAX_TIME)
    exact_time = np.where(is_eligible, bounded_time, 0).copy(order="C")
    rules = shop.rules
    origin = rules.release.min()  # Clock times would otherwise begin with hours of waiting.

    def scale_time(values: F64) -> F32:
        return np.clip(values / unit, -NEVER, NEVER).astype(np.float32)

    return ScaledFfsp(
        time=exact_time.astype(np.float32),
        fastest=np.where(needs_stage, fastest / unit, 0)[stage].astype(np.float32, order="C"),
        stage=stage,
        next_stage=_next_stages(needs_stage),
        exact_time=exact_time,
        unit=np.array(unit),
        release=scale_time(rules.release - origin),
        due=scale_time(rules.due - origin),
        weight=(rules.weight / (rules.weight.mean() or 1)).astype(np.float32),
        family=rules.family,
        flat_setup=scale_time(rules.flat_setup),
        setups=scale_time(rules.setups),
        downtime=scale_time(rules.downtime - origin),
        free_from=scale_time(np.maximum(rules.free_from - origin, 0)),
        first_family=rules.first_family,
        objective=np.array([name == shop.objective for name in SHOP_OBJECTIVES], np.float32),
    )


def _next_stages(needs_stage: Bools) -> Ints:
    """The table `next_stage` [S + 1, T], from which stages [S, T] each job needs."""
    num_stages, num_jobs = needs_stage.shape
    stage_or_end = np.where(needs_stage, np.arange(num_stages)[:, None], num_stages)
    stage_or_end = np.vstack([stage_or_end, np.full(num_jobs, num_stages)])
    return np.minimum.accumulate(stage_or_end[::-1])[::-1].copy()
