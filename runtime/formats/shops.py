"""The flow shop layouts of the literature, told apart by the lengths of their first rows."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from msgspec import structs

from runtime.arrays import F64
from runtime.errors import InputError
from runtime.formats.entry import Entry, numbered
from runtime.formats.numbers import Row, is_numeric, number_row, table, whole
from runtime.formats.settings import NotAnInstanceError, ReadOptions
from runtime.limits import check_count
from runtime.model.shop import Shop, shop_from_times

_TAILLARD = re.compile(r"\s*number of jobs", re.I)
_OR_LIBRARY = re.compile(r"^ *\+{3,}\s+instance +(\S+)", re.I | re.M)
M = TypeVar("M")
Operation = dict[int, float]  # Times by machine.


def is_taillard(text: str) -> bool:
    return _TAILLARD.match(text) is not None


def taillard_entries(text: str, name: str) -> Iterator[Entry]:
    """Taillard's original files: several instances, each under a line of text."""
    blocks: list[list[tuple[int, str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if _TAILLARD.match(line):
            blocks.append([])
        elif line.strip() and not line.strip().lower().startswith("processing times"):
            blocks[-1].append((number, line))
    return numbered(name, blocks, _taillard)


def _taillard(block: list[tuple[int, str]], name: str) -> Shop:
    if any(line.strip().lower().startswith("machines") for _, line in block):
        raise InputError("this is a job shop, which this solver does not model")
    if not block or not is_numeric(block[0][1]) or len(block[0][1].split()) < 2:
        raise InputError("the numbers of jobs and machines are missing; is the file cut off?")
    header, *body = (Row(number, number_row(line, number)) for number, line in block)
    jobs, machines = _sizes(Row(header.line, header.values[:2]))
    return _identical(name, table(body, machines, jobs, "each machine").T, [1] * machines)


def is_or_library(text: str) -> bool:
    """Whether it has a line "instance NAME" under one of plus signs."""
    return _OR_LIBRARY.search(text[:20_000]) is not None


def or_library_entries(text: str, name: str) -> Iterator[Entry]:
    """The OR-Library's files: each instance has a name, a line of prose, and rows of numbers."""
    heads = list(_OR_LIBRARY.finditer(text))
    for head, end in zip(heads, [*(each.start() for each in heads[1:]), len(text)], strict=True):
        lines = enumerate(text[head.end() : end].split("\n"), text.count("\n", 0, head.end()) + 1)
        rows = [Row(number, number_row(line, number)) for number, line in lines if is_numeric(line)]
        own_name = name if len(heads) == 1 else f"{name}-{head[1]}"
        yield Entry(own_name, partial(build, rows, own_name), len(heads))


def build(rows: list[Row], name: str) -> Shop:
    widths = [len(row.values) for row in rows]
    if widths[:2] == [1, 1]:
        jobs, stages = _sizes(Row(rows[0].line, np.append(rows[0].values, rows[1].values)))
        if (
            len(rows) == jobs + 3
            and widths[2] == jobs
            and (jobs != stages or rows[2].values.max() > jobs)
        ):
            return _with_due_dates(name, rows[2], table(rows[3:], jobs, stages, "each job"))
        if len(rows) > jobs + 3 and widths[jobs + 2] == jobs:
            setups = table(rows[jobs + 2 :], stages * jobs, jobs, "each machine and job")
            times = table(rows[2 : jobs + 2], jobs, stages, "each job")
            return _with_setups(name, times, setups.reshape(stages, jobs, jobs))
        if len(rows) > jobs + 2:  # Ruiz: the machines in each stage, then a row a job.
            return _identical(
                name, table(rows[3:], jobs, stages, "each job"), _counts(rows[2], stages)
            )
        return _identical(name, table(rows[2:], jobs, stages, "each job"), [1] * stages)
    if len(rows) < 2 or widths[0] not in (2, 3):
        raise NotAnInstanceError("these rows of numbers are in no layout that is known here")
    header, *body = rows
    jobs, size = _sizes(Row(header.line, header.values[:2]))
    if widths[0] == 2 and widths[1:] == [size, *[jobs] * size]:  # Carlier and Néron.
        return _identical(name, table(body[1:], size, jobs, "each stage").T, _counts(body[0], size))
    if widths[0] == 2 and widths[1:] == [2 * size] * jobs and _pairs_name_machines(body, size):
        return _shared_route(
            name, [[{int(m): t} for m, t in row.values.reshape(-1, 2)] for row in body]
        )
    if widths[0] == 2 and widths[1] == size and (widths[2:3] in ([jobs], []) and jobs != size):
        table(body[1:], size, jobs, "each stage")  # Says what is wrong with a Carlier file.
    if widths[0] == 2 and widths[1:] in ([jobs] * size, [size] * jobs):
        if jobs == size:
            raise InputError(
                "with as many jobs as machines, it is unclear whether a row is a job or a "
                "machine, or whether the file is cut off"
            )
        times = np.array([row.values for row in body])
        return _identical(name, times if len(times) == jobs else times.T, [1] * size)
    routes = [_operations(row) for row in body]
    if len(routes) != jobs:
        raise InputError(f"expected {jobs} rows, one for each job, found {len(routes)}")
    return _shared_route(name, routes)


def _sizes(row: Row) -> list[int]:
    jobs, machines = whole(row, "the numbers of jobs and machines")
    check_count("jobs", jobs)
    check_count("machines", machines)
    return [jobs, machines]


def _counts(row: Row, stages: int) -> list[int]:
    table([row], 1, stages, "the machines in each stage")
    counts = whole(row, "the machines in each stage")
    check_count("machines", sum(counts))
    return counts


def _identical(name: str, times: F64, counts: list[int]) -> Shop:
    """From times [jobs, stages] that hold for every machine of a stage."""
    return shop_from_times(name, np.array(counts), times.repeat(counts, axis=1))


def _with_due_dates(name: str, due: Row, times: F64) -> Shop:
    shop = _identical(name, times, [1] * times.shape[1])
    jobs = zip(shop.jobs, due.values.tolist(), strict=True)
    return replace(
        shop, jobs=[structs.replace(job, due=d) for job, d in jobs], objective="tardiness"
    )


def _with_setups(name: str, times: F64, setups: F64) -> Shop:
    """From times [jobs, stages] and setups [stages, jobs, jobs]. Each job is a family."""
    shop, ids = _identical(name, times, [1] * len(setups)), list(map(str, range(1, len(times) + 1)))
    tables = [
        {one: dict(zip(ids, row, strict=True)) for one, row in zip(ids, own, strict=True)}
        for own in setups.tolist()
    ]
    stages = [structs.replace(s, setup=own) for s, own in zip(shop.stages, tables, strict=True)]
    return replace(shop, stages=stages)


def adjusted(shop: Shop, settings: ReadOptions) -> Shop:
    """With the objective that the user asks for, and without the rules to be ignored."""
    changes: dict[str, Any] = {}
    dropped = {"release": 0} if "release-times" in settings.ignore else dict[str, Any]()
    if dropped := dropped | ({"due": None} if "due-dates" in settings.ignore else {}):
        changes["jobs"] = [structs.replace(job, **dropped) for job in shop.jobs]
        if "due" in dropped and shop.objective == "tardiness":
            changes["objective"] = "makespan"
    if "setup-times" in settings.ignore:
        changes["stages"] = [structs.replace(stage, setup=0) for stage in shop.stages]
    if "downtime" in settings.ignore:
        changes["downtime"] = {}
    if settings.objective is not None:
        changes["objective"] = settings.objective
    return replace(shop, **changes) if changes else shop


def _pairs_name_machines(body: list[Row], machines: int) -> bool:
    """The OR-Library's layout: each job lists every machine once, with its time."""
    return all(
        sorted(row.values[::2] - row.values[::2].min()) == list(range(machines)) for row in body
    )


def _operations(row: Row) -> list[Operation]:
    """A job in FJSPLIB: a count of operations; for each, a count and (machine, time) pairs."""
    values, position = row.values.tolist(), 1
    operations: list[Operation] = []
    while position < len(values) and values[position] >= 1 and values[position] % 1 == 0:
        end = position + 1 + 2 * int(values[position])
        pairs = values[position + 1 : end]
        operations.append({int(m): t for m, t in zip(pairs[::2], pairs[1::2], strict=False)})
        position = end
    if position != len(values) or len(operations) != values[0]:
        raise InputError(
            f"line {row.line} fits neither FJSPLIB nor another flow shop layout; is the file cut "
            "off?"
        )
    return operations


def shared_stages(
    routes: Sequence[Sequence[Collection[M]]], alike: Sequence[Collection[M]] = ()
) -> list[list[M]]:
    """The stages of jobs that each pass some operations, given as the machines that can do them.

    A job shop is a flow shop if its machines fall into groups that all jobs pass in order.
    Machines that are `alike` share a stage in any case.
    """
    group: dict[M, frozenset[M]] = {}
    for operation in (*alike, *(operation for route in routes for operation in route)):
        merged = frozenset(operation).union(*(group.get(machine, ()) for machine in operation))
        check_count("machines", len(merged))
        group.update(dict.fromkeys(merged, merged))
    check_count("machines", len(group))
    paths = [[group[next(iter(operation))] for operation in route] for route in routes]
    follows = {pair for path in paths for pair in pairwise(path)}

    def rank(machine: M) -> tuple[int, str]:
        return len(str(machine)), str(machine)

    stages, left = [], sorted(set(group.values()), key=lambda each: min(map(rank, each)))
    while left:
        blocked = {later for earlier, later in follows if earlier in left}
        if (stage := next((each for each in left if each not in blocked), None)) is None:
            raise InputError(
                "this is a job shop, which this solver does not model: in a flow shop all jobs "
                "pass the same groups of machines in the same order"
            )
        stages.append(sorted(stage, key=rank))
        left.remove(stage)
    return stages


def _shared_route(name: str, routes: list[list[Operation]]) -> Shop:
    stages = shared_stages(routes)
    machines = [machine for stage in stages for machine in stage]
    column = {machine: index for index, machine in enumerate(machines)}
    times = np.full((len(routes), len(machines)), np.inf)
    for row, route in zip(times, routes, strict=True):
        for operation in route:
            row[[column[machine] for machine in operation]] = list(operation.values())
    counts = np.array([len(stage) for stage in stages], np.int64)
    return shop_from_times(name, counts, times, machines)
