"""The literature's flow shops that are bare numbers, told apart by the lengths of their rows."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats import fjsplib
from runtime.formats.errors import NotAnInstanceError
from runtime.formats.number_rows import NumberRow, as_counts, as_matrix
from runtime.formats.shop_builder import (
    parse_shop_size,
    shop_from_operations,
    shop_from_stage_times,
)
from runtime.limits import check_count
from runtime.model.shop import Shop


def build(rows: list[NumberRow], name: str) -> Shop:
    """Build the shop of a file that begins with its numbers of jobs and of stages or machines."""
    widths = _widths(rows)
    if widths[:2] == [1, 1]:
        header = NumberRow(rows[0].line_number, np.append(rows[0].values, rows[1].values))
        num_jobs, num_stages = parse_shop_size(header)
        return _under_two_line_header(rows[2:], num_jobs, num_stages, name)
    if len(rows) < 2 or widths[0] not in (2, 3):
        raise NotAnInstanceError("these rows of numbers are in no layout that is known here")
    header, *body = rows
    num_jobs, num_stages = parse_shop_size(header)
    if len(header.values) == 3:  # FJSPLIB may add the mean number of machines for an operation.
        return fjsplib.build(body, num_jobs, name)
    return _under_one_line_header(body, num_jobs, num_stages, name)


def _under_two_line_header(
    body: list[NumberRow], num_jobs: int, num_stages: int, name: str
) -> Shop:
    """Layouts with a row of times for each job, and perhaps a row before or setups after those."""

    def job_times(rows: list[NumberRow]) -> F64:
        return as_matrix(rows, num_jobs, num_stages, "each job")

    if _starts_with_due_dates(body, num_jobs, num_stages):
        return _with_due_dates(shop_from_stage_times(name, job_times(body[1:])), body[0].values)
    if len(body) > num_jobs + 1 and len(body[num_jobs].values) == num_jobs:
        setups = as_matrix(body[num_jobs:], num_stages * num_jobs, num_jobs, "each machine and job")
        shop = shop_from_stage_times(name, job_times(body[:num_jobs]))
        return _with_setups(shop, setups.reshape(num_stages, num_jobs, num_jobs))
    if len(body) > num_jobs:  # Ruiz: first the number of machines in each stage.
        return shop_from_stage_times(name, job_times(body[1:]), _stage_sizes(body[0], num_stages))
    return shop_from_stage_times(name, job_times(body))


def _under_one_line_header(
    body: list[NumberRow], num_jobs: int, num_stages: int, name: str
) -> Shop:
    widths = _widths(body)
    row_for_each_stage = [num_jobs] * num_stages
    row_for_each_job = [num_stages] * num_jobs
    if widths == [num_stages, *row_for_each_stage]:
        return _carlier_neron(body, num_jobs, num_stages, name)
    if widths == [2 * num_stages] * num_jobs and _lists_every_machine(body, num_stages):
        return _machine_time_pairs(body, name)
    if widths[:2] in ([num_stages, num_jobs], [num_stages]) and num_jobs != num_stages:
        # It begins like Carlier and Néron's layout, so that reader says what is wrong with it.
        return _carlier_neron(body, num_jobs, num_stages, name)
    if widths not in (row_for_each_stage, row_for_each_job):
        return fjsplib.build(body, num_jobs, name)
    if num_jobs == num_stages:
        raise InputError(
            "with as many jobs as machines, it is unclear whether a row is a job or a "
            "machine, or whether the file is cut off"
        )
    times = np.array([row.values for row in body])
    return shop_from_stage_times(name, times if widths == row_for_each_job else times.T)


def _widths(rows: list[NumberRow]) -> list[int]:
    return [len(row.values) for row in rows]


def _starts_with_due_dates(body: list[NumberRow], num_jobs: int, num_stages: int) -> bool:
    if len(body) != num_jobs + 1 or len(body[0].values) != num_jobs:
        return False
    # With as many jobs as stages, a row of small numbers is taken for the stages' machines.
    return num_jobs != num_stages or body[0].values.max() > num_jobs


def _stage_sizes(row: NumberRow, num_stages: int) -> list[int]:
    as_matrix([row], 1, num_stages, "the machines in each stage")  # Checks the row's length.
    sizes = as_counts(row, "the machines in each stage")
    check_count("machines", sum(sizes))
    return sizes


def _carlier_neron(body: list[NumberRow], num_jobs: int, num_stages: int, name: str) -> Shop:
    """The number of machines in each stage, and then a row of times for each stage."""
    times = as_matrix(body[1:], num_stages, num_jobs, "each stage")
    return shop_from_stage_times(name, times.T, _stage_sizes(body[0], num_stages))


def _lists_every_machine(body: list[NumberRow], num_machines: int) -> bool:
    """Whether each row, taken as (machine, time) pairs, names every machine once."""
    for row in body:
        machines = row.values[::2]
        if sorted(machines - machines.min()) != list(range(num_machines)):
            return False
    return True


def _machine_time_pairs(body: list[NumberRow], name: str) -> Shop:
    """The OR-Library's layout: a row for each job, with a (machine, time) pair an operation."""
    jobs = [[{int(machine): time} for machine, time in row.values.reshape(-1, 2)] for row in body]
    return shop_from_operations(name, jobs)


def _with_due_dates(shop: Shop, due_dates: F64) -> Shop:
    jobs = [
        structs.replace(job, due=due)
        for job, due in zip(shop.jobs, due_dates.tolist(), strict=True)
    ]
    return replace(shop, jobs=jobs, objective="tardiness")


def _with_setups(shop: Shop, setups: F64) -> Shop:
    """Add the setups [stages, earlier job, later job]. Each job is a family of its own."""
    families = [str(id_) for id_ in shop.job_ids]
    stages = []
    for stage, matrix in zip(shop.stages, setups.tolist(), strict=True):
        setup = {
            earlier: dict(zip(families, row, strict=True))
            for earlier, row in zip(families, matrix, strict=True)
        }
        stages.append(structs.replace(stage, setup=setup))
    return replace(shop, stages=stages)
