"""What the readers of flow shops share: building a `Shop`, and applying the user's options."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.number_rows import NumberRow, as_counts
from runtime.formats.options import ReadOptions
from runtime.limits import check_count
from runtime.model.shop import Job, Shop, shop_from_times

Machine = TypeVar("Machine")
OperationTimes = dict[int, float]  # The time of one operation on each machine that can do it.


def parse_shop_size(header: NumberRow) -> tuple[int, int]:
    """Take the numbers of jobs and of machines from the start of a row."""
    num_jobs, num_machines = as_counts(header.first(2), "the numbers of jobs and machines")
    check_count("jobs", num_jobs)
    check_count("machines", num_machines)
    return num_jobs, num_machines


def shop_from_stage_times(name: str, times: F64, stage_sizes: list[int] | None = None) -> Shop:
    """Build a shop from times [jobs, stages] that hold for every machine of a stage.

    Without `stage_sizes`, each stage has one machine.
    """
    if stage_sizes is None:
        stage_sizes = [1] * times.shape[1]
    return shop_from_times(name, np.array(stage_sizes), times.repeat(stage_sizes, axis=1))


def shop_from_operations(name: str, jobs: list[list[OperationTimes]]) -> Shop:
    """Build a shop from each job's operations in order. A true job shop is refused."""
    stages = infer_stages(jobs)
    machines = list(chain.from_iterable(stages))
    column_of = {machine: column for column, machine in enumerate(machines)}
    times = np.full((len(jobs), len(machines)), np.inf)
    for job, operations in enumerate(jobs):
        for operation in operations:
            columns = [column_of[machine] for machine in operation]
            times[job, columns] = list(operation.values())
    stage_sizes = np.array([len(stage) for stage in stages], np.int64)
    return shop_from_times(name, stage_sizes, times, machines)


def infer_stages(
    jobs: Sequence[Sequence[Collection[Machine]]], alike: Sequence[Collection[Machine]] = ()
) -> list[list[Machine]]:
    """Find the stages, given for each job's operations the machines that can do them.

    A job shop is a flow shop if its machines fall into groups that all jobs pass in order.
    Machines that are `alike` share a stage in any case.
    """
    group_of = _merge_overlapping([*alike, *chain.from_iterable(jobs)])
    precedences: set[tuple[frozenset[Machine], frozenset[Machine]]] = set()
    for operations in jobs:
        groups = [group_of[next(iter(machines))] for machines in operations]
        precedences.update(pairwise(groups))

    # A topological sort. Where the order is open, the machines' names decide.
    remaining = sorted(set(group_of.values()), key=lambda group: min(map(_name_order, group)))
    stages = []
    while remaining:
        blocked = {later for earlier, later in precedences if earlier in remaining}
        stage = next((group for group in remaining if group not in blocked), None)
        if stage is None:
            raise InputError(
                "this is a job shop, which this solver does not model: in a flow shop all jobs "
                "pass the same groups of machines in the same order"
            )
        stages.append(sorted(stage, key=_name_order))
        remaining.remove(stage)
    return stages


def _merge_overlapping(
    machine_sets: list[Collection[Machine]],
) -> dict[Machine, frozenset[Machine]]:
    """Each machine's group, after all sets that share a machine are merged."""
    group_of: dict[Machine, frozenset[Machine]] = {}
    for machines in machine_sets:
        merged = frozenset(machines).union(*(group_of.get(machine, ()) for machine in machines))
        check_count("machines", len(merged))
        group_of.update(dict.fromkeys(merged, merged))
    check_count("machines", len(group_of))
    return group_of


def _name_order(machine: object) -> tuple[int, str]:
    """A key that sorts m2 before m10."""
    return len(str(machine)), str(machine)


def apply_shop_options(shop: Shop, options: ReadOptions) -> Shop:
    """Take the ignored rules out of a shop, and give it the objective that the user wants."""
    ignored = options.ignore
    changes: dict[str, Any] = {}
    if ignored & {"release-times", "due-dates"}:
        changes["jobs"] = [_without_ignored_dates(job, ignored) for job in shop.jobs]
    if "setup-times" in ignored:
        changes["stages"] = [structs.replace(stage, setup=0) for stage in shop.stages]
    if "downtime" in ignored:
        changes["downtime"] = {}
    if options.objective is not None:
        changes["objective"] = options.objective
    elif "due-dates" in ignored and shop.objective == "tardiness":
        changes["objective"] = "makespan"
    return replace(shop, **changes) if changes else shop


def _without_ignored_dates(job: Job, ignored: frozenset[str]) -> Job:
    if "release-times" in ignored:
        job = structs.replace(job, release=0)
    if "due-dates" in ignored:
        job = structs.replace(job, due=None)
    return job
