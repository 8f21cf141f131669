"""Random flexible flow shops."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64, Ints
from runtime.model.shop import Shop, ShopObjective, shop_from_times

MAX_STAGES = 12
MAX_STAGES_WITH_RULES = 5
RULES_SHARE = 0.4  # Of varied batches.
EACH_RULE_SHARE = 0.5  # Of the shops with rules, those that have any one rule beside due dates.
OBJECTIVES: tuple[ShopObjective, ...] = ("makespan", "tardiness", "tardiness", "flowtime")
FAMILIES = "abcde"


def generate(
    rng: np.random.Generator,
    num_instances: int,
    num_jobs: int,
    num_machines: int,
    varied: bool = False,
) -> list[Shop]:
    """Draw shops with the paper's three equal stages or, if `varied`, a mix of what users bring."""
    has_rules = varied and rng.random() < RULES_SHARE
    if varied:
        machines_per_stage = _varied_stages(rng, num_machines, has_rules)
    else:
        num_stages = min(3, num_machines)
        machines_per_stage = np.full(num_stages, round(num_machines / num_stages))
    shops = []
    for _ in range(num_instances):
        times = _processing_times(rng, num_jobs, machines_per_stage, varied)
        shops.append(shop_from_times("generated", machines_per_stage, times))
    if not has_rules:
        return shops
    objective = OBJECTIVES[rng.integers(len(OBJECTIVES))]
    return [_add_rules(rng, shop, objective) for shop in shops]


def _varied_stages(rng: np.random.Generator, num_machines: int, has_rules: bool) -> Ints:
    """The number of machines in each stage."""
    max_stages = MAX_STAGES_WITH_RULES if has_rules else MAX_STAGES
    num_stages = int(rng.integers(min(2, num_machines), min(max_stages, num_machines) + 1))
    extra_machines = rng.multinomial(num_machines - num_stages, np.full(num_stages, 1 / num_stages))
    if rng.random() < 0.4 and not has_rules:  # A long line of equal stages.
        num_stages = int(rng.integers(min(4, num_stages), MAX_STAGES + 1))
        return np.full(num_stages, rng.integers(1, max(1, num_machines // 3) + 1))
    return 1 + extra_machines


def _processing_times(
    rng: np.random.Generator, num_jobs: int, machines_per_stage: Ints, varied: bool
) -> F64:
    """Times [jobs, machines], infinite where a machine does not work on a job."""
    num_stages = len(machines_per_stage)
    stage_of = np.repeat(np.arange(num_stages), machines_per_stage)  # [machines]
    num_machines = len(stage_of)
    times = rng.integers(2, 10, (num_jobs, num_machines)).astype(float)
    if not varied:
        return times
    machine_kind = rng.random()
    if machine_kind < 0.75:  # The machines of a stage are identical,
        times = rng.uniform(40 ** rng.random(), 100, (num_jobs, num_stages))[:, stage_of]
        if machine_kind < 0.25:  # or differ mostly in speed.
            times *= rng.uniform(0.6, 1.5, num_machines) * rng.uniform(0.8, 1.2, times.shape)
    if rng.random() < 0.5:  # A shop buys more machines for its slow stages.
        times *= machines_per_stage[stage_of]
    if rng.random() < 0.15:  # A machine that is far too slow, beside one that is not.
        not_first_in_stage = np.flatnonzero(np.diff(stage_of, prepend=-1) == 0)
        slow_machines = not_first_in_stage[rng.random(len(not_first_in_stage)) < 0.25]
        times[:, slow_machines] *= 10 ** rng.uniform(0.5, 3)
    if rng.random() < 0.2:  # Some machines cannot do some jobs.
        times[rng.random(times.shape) < 0.25] = np.inf
    if rng.random() < 0.2:  # Some jobs skip some stages.
        skips_stage = rng.random((num_jobs, num_stages)) < 0.15
        times[skips_stage[:, stage_of]] = np.inf
    return times


def _add_rules(rng: np.random.Generator, shop: Shop, objective: ShopObjective) -> Shop:
    """The shop with due dates, and perhaps with releases, weights, setups and downtime.

    The values of a rule are drawn even if the shop does not get it.
    """
    fastest = np.nan_to_num(shop.fastest(), posinf=0)  # [jobs, stages]
    num_jobs = len(shop.jobs)
    horizon = float((fastest.sum(0) / shop.machines_per_stage).max())  # Of the busiest stage.
    has_releases, has_weights, has_setups, has_downtime = rng.random(4) < EACH_RULE_SHARE

    release = rng.uniform(0, horizon * rng.uniform(0.1, 0.8), num_jobs)
    if not has_releases:
        release[:] = 0
    due = release + fastest.sum(1) + rng.uniform(0, horizon * rng.uniform(0.4, 1.1), num_jobs)
    weight = rng.integers(1, 5 if has_weights else 2, num_jobs)
    families = FAMILIES[:num_jobs]
    jobs = [
        structs.replace(
            job,
            release=release[i],
            due=due[i],
            weight=weight[i],
            family=families[i % len(families)],
        )
        for i, job in enumerate(shop.jobs)
    ]

    max_setup = float(fastest.mean()) * rng.uniform(0.2, 1.5)
    if not has_setups:
        max_setup = 0.0
    stages = [
        structs.replace(stage, setup=_setup_times(rng, families, max_setup))
        for stage in shop.stages
    ]

    spans = _downtime_spans(rng, len(shop.machine_ids), horizon)
    if not has_downtime:
        spans[:] = 0
    downtime = {
        machine: [(start, end)]
        for machine, (start, end) in zip(shop.machine_ids, spans.tolist(), strict=True)
    }
    return replace(shop, stages=stages, jobs=jobs, downtime=downtime, objective=objective)


def _setup_times(
    rng: np.random.Generator, families: str, max_setup: float
) -> dict[str, dict[str, float]]:
    """The time to change over from each family to each other one."""
    setups = {}
    for previous in families:
        setups[previous] = {family: rng.uniform(0.3, 1) * max_setup for family in families}
        setups[previous][previous] = 0.0
    return setups


def _downtime_spans(rng: np.random.Generator, num_machines: int, horizon: float) -> F64:
    """Each machine's start and end [machines, 2] of a downtime. Both are 0 for most."""
    starts = rng.uniform(0, horizon, num_machines)
    ends = starts + rng.uniform(0, 0.25 * horizon, num_machines)
    is_down = (rng.random(num_machines) < 0.4) & (ends > starts)
    return np.where(is_down[:, None], np.stack([starts, ends], 1), 0.0)
