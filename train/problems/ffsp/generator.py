"""Random flexible flow shops."""

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.shop import FfspInstance
from runtime.model.values import positions

MOST_STAGES = 12


def generate(
    rng: np.random.Generator, count: int, jobs: int, machines: int, varied: bool = False
) -> list[FfspInstance]:
    """The paper's three equal stages or, if `varied`, a mix of what users bring."""
    if varied:
        stages = int(rng.integers(min(2, machines), min(MOST_STAGES, machines) + 1))
        per_stage = 1 + rng.multinomial(machines - stages, np.full(stages, 1 / stages))
        if rng.random() < 0.4:  # A long line of equal stages.
            stages = int(rng.integers(min(4, stages), MOST_STAGES + 1))
            per_stage = np.full(stages, rng.integers(1, max(1, machines // 3) + 1))
    else:
        stages = min(3, machines)
        per_stage = np.full(stages, round(machines / stages))
    ids = positions(jobs), positions(int(per_stage.sum())), positions(stages)
    return [
        FfspInstance("generated", *ids, per_stage, _times(rng, jobs, per_stage, varied))
        for _ in range(count)
    ]


def _times(rng: np.random.Generator, jobs: int, per_stage: Ints, varied: bool) -> F64:
    """[jobs, machines]"""
    stages = len(per_stage)
    stage = np.repeat(np.arange(stages), per_stage)
    times = rng.integers(2, 10, (jobs, len(stage))).astype(float)
    if not varied:
        return times
    if (kind := rng.random()) < 0.75:  # Identical machines, or ones that differ in speed.
        times = rng.uniform(40 ** rng.random(), 100, (jobs, stages))[:, stage]
        if kind < 0.25:
            times *= rng.uniform(0.6, 1.5, len(stage)) * rng.uniform(0.8, 1.2, times.shape)
    if rng.random() < 0.5:  # A shop buys more machines for its slow stages.
        times *= per_stage[stage]
    if rng.random() < 0.15:  # A machine that is far too slow, beside one that is not.
        spare = np.flatnonzero(np.diff(stage, prepend=-1) == 0)
        times[:, spare[rng.random(len(spare)) < 0.25]] *= 10 ** rng.uniform(0.5, 3)
    if rng.random() < 0.2:
        times[rng.random(times.shape) < 0.25] = np.inf
    if rng.random() < 0.2:
        times[(rng.random((jobs, stages)) < 0.15)[:, stage]] = np.inf
    return times
