"""Random flexible flow shops."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.model.shop import Shop, ShopObjective, shop_from_times

MOST_STAGES = 12
RULED_SHARE = 0.4  # Of varied batches.
OBJECTIVES: tuple[ShopObjective, ...] = ("makespan", "tardiness", "tardiness", "flowtime")


def generate(
    rng: np.random.Generator, count: int, jobs: int, machines: int, varied: bool = False
) -> list[Shop]:
    """The paper's three equal stages or, if `varied`, a mix of what users bring."""
    ruled = varied and rng.random() < RULED_SHARE
    if varied:
        most = 5 if ruled else MOST_STAGES
        stages = int(rng.integers(min(2, machines), min(most, machines) + 1))
        per_stage = 1 + rng.multinomial(machines - stages, np.full(stages, 1 / stages))
        if rng.random() < 0.4 and not ruled:  # A long line of equal stages.
            stages = int(rng.integers(min(4, stages), MOST_STAGES + 1))
            per_stage = np.full(stages, rng.integers(1, max(1, machines // 3) + 1))
    else:
        stages = min(3, machines)
        per_stage = np.full(stages, round(machines / stages))
    shops = [
        shop_from_times("generated", per_stage, _times(rng, jobs, per_stage, varied))
        for _ in range(count)
    ]
    objective = OBJECTIVES[rng.integers(len(OBJECTIVES))] if ruled else "makespan"
    return [with_rules(rng, shop, objective) for shop in shops] if ruled else shops


def with_rules(
    rng: np.random.Generator, shop: Shop, objective: ShopObjective, share: float = 0.5
) -> Shop:
    """With due dates, and with each other rule in a `share` of all cases."""
    fastest = np.nan_to_num(shop.fastest(), posinf=0)
    typical, count = float(fastest.mean()), len(shop.jobs)
    length = float((fastest.sum(0) / shop.machines_per_stage).max())  # Of the busiest stage.
    has = rng.random(4) < share
    release = rng.uniform(0, length * rng.uniform(0.1, 0.8), count) * has[0]
    due = release + fastest.sum(1) + rng.uniform(0, length * rng.uniform(0.4, 1.1), count)
    weight = rng.integers(1, 5 if has[1] else 2, count)
    families = "abcde"[: min(count, 5)]
    jobs = [
        structs.replace(job, release=r, due=d, weight=w, family=families[n % len(families)])
        for n, (job, r, d, w) in enumerate(zip(shop.jobs, release, due, weight, strict=True))
    ]
    longest = typical * rng.uniform(0.2, 1.5) * has[2]
    stages = [
        structs.replace(
            stage,
            setup={
                a: {b: rng.uniform(0.3, 1) * longest * (a != b) for b in families} for a in families
            },
        )
        for stage in shop.stages
    ]
    begins = rng.uniform(0, length, len(shop.machine_ids))
    ends = begins + rng.uniform(0, 0.25 * length, len(begins)) * (rng.random(len(begins)) < 0.4)
    spans = np.stack([begins, ends], 1) * ((ends > begins) & has[3])[:, None]
    downtime = {
        machine: [(a, b)] for machine, (a, b) in zip(shop.machine_ids, spans.tolist(), strict=True)
    }
    return replace(shop, stages=stages, jobs=jobs, downtime=downtime, objective=objective)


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
