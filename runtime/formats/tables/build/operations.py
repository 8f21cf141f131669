"""The section of operations: long, with a row for each, or wide, with a column for each machine."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from runtime.errors import InputError
from runtime.formats.shop_builder import infer_stages
from runtime.formats.tables.build.rows import Rows, listed
from runtime.formats.tables.find.cells import label
from runtime.formats.tables.find.table import Column
from runtime.formats.tables.mapping import EVERY_CELL, Source
from runtime.limits import check_count
from runtime.model.types import Id

STAGE_AND_MACHINE = re.compile(r"(.+?)\s*[/:>|]\s*(.+)")


class Stage(NamedTuple):
    """A stage of the shop."""

    id: Id | None
    machines: list[Id]


class Work(NamedTuple):
    """The stages in their order, and each job's times and setups by its id and the machine."""

    stages: list[Stage]
    times: dict[str, dict[str, float]]
    setups: dict[str, dict[str, float]]


def is_wide(rows: Sequence[Rows]) -> bool:
    """Whether the titles of the columns of times say whose they are."""
    first = rows[0]
    return len(rows) == 1 and not (first.has("job") and first.has("machine", "stage"))


def wide_work(rows: Rows, members: Mapping[str, list[Id]]) -> Work:
    """Each column of times is a machine or a stage. If the rows are those, it is a job."""
    if not rows.has("time"):
        raise rows.error("needs the field time")
    columns = _time_columns(rows)
    cells = [rows.measures_of(_with_blanks(column), source.unit) for column, source in columns]
    titles = [_plain_title(column) for column, _ in columns]
    if rows.has("machine", "stage"):
        jobs, times_by_job = titles, cells
        named = zip(rows.keys("stage"), rows.keys("machine"), strict=True)
        places = [(stage, machine or stage) for stage, machine in named]
    else:
        jobs = [key or str(number) for number, key in enumerate(rows.keys("job"), 1)]
        times_by_job = [list(times) for times in zip(*cells, strict=True)]
        places = [
            (source.stage or "", title) for title, (_, source) in zip(titles, columns, strict=True)
        ]
    check_count("jobs", len(jobs))

    machines = _machines(places, members)
    times: dict[str, dict[str, float]] = {}
    for job, job_times in zip(jobs, times_by_job, strict=True):
        own = {
            str(machine): time
            for (_, group), time in zip(machines, job_times, strict=True)
            for machine in group
            if time is not None
        }
        if not own:
            raise InputError(f"job {job!r} has no time on any machine")
        if times.setdefault(job, own) != own:
            raise InputError(f"job id {job!r} is repeated, in rows that differ")
    stages = [
        Stage(stage, [machine for _, group in groups for machine in group])
        for stage, groups in groupby(machines, lambda pair: pair[0])
    ]
    return Work(stages, times, {})


def _time_columns(rows: Rows) -> list[tuple[Column, Source]]:
    first = rows.section.sources["time"][0]
    if first.column != EVERY_CELL:
        return rows.columns("time")
    named = [column for field in rows.section.sources for column, _ in rows.columns(field)]
    return [(column, first) for column in rows.table.columns if column not in named]


def _with_blanks(column: Column) -> Column:
    """An x says that a machine cannot do a job, as a blank does."""
    cells = ["" if cell in ("x", "X") else cell for cell in column.cells]
    return Column(column.title, column.name, column.position, cells, column.stated_unit)


def _plain_title(column: Column) -> str:
    """A title without its unit."""
    return re.sub(r"\s*\(.*\)$", "", column.title) if column.unit else column.title or column.name


def _machines(
    places: Sequence[tuple[str, str]], members: Mapping[str, list[Id]]
) -> list[tuple[Id, list[Id]]]:
    """The stage and the machines of each title. One such as cut/c1 names both."""
    pairs: list[tuple[Id, Id]] = []
    for stage, title in places:
        joined = None if stage else STAGE_AND_MACHINE.fullmatch(title)
        names = (joined[1], joined[2]) if joined else (stage or title, title)
        pairs.append((label(names[0]), label(names[1])))
    if len({machine for _, machine in pairs}) < len(pairs):  # Such as cut/1 and sew/1.
        return [(stage, [f"{stage}/{machine}"]) for stage, machine in pairs]
    return [
        (stage, members.get(str(stage), [machine]) if stage == machine else [machine])
        for stage, machine in pairs
    ]


def long_work(
    sections: Sequence[Rows], members: Mapping[str, list[Id]], rank_of_stage: Mapping[str, float]
) -> Work:
    """Each row is one job on a machine or a stage. Those of one job and step are alternatives."""
    steps: dict[str, dict[object, dict[Id, float]]] = {}  # By job, and then by step.
    setups: dict[str, dict[str, float]] = {}
    stage_of: dict[Id, str] = {m: stage for stage, machines in members.items() for m in machines}
    for rows in sections:
        if (
            len(rows.columns("time")) != 1
            or not rows.has("job")
            or not rows.has("machine", "stage")
        ):
            raise rows.error("needs a job, a machine or a stage, and one time")
        keys = [rows.keys(field) for field in ("job", "stage", "machine")]
        numbers = rows.numbers("sequence"), rows.measures("time"), rows.measures("setup")
        for where, job, stage, machine, sequence, time, setup in zip(
            rows.wheres, *keys, *numbers, strict=True
        ):
            if not job or not (machine or stage):
                raise InputError(f"{where} names no job, or no machine or stage")
            job_steps = steps.setdefault(job, {})
            if time is None:
                continue
            machines = list(map(label, listed(machine))) or members.get(stage) or [label(stage)]
            stage = stage or stage_of.get(machines[0], "")
            step = job_steps.setdefault(
                (stage or where + job) if sequence is None else sequence, {}
            )
            for id_ in machines:
                if step.setdefault(id_, time) != time:
                    raise InputError(f"{where}: job {job!r} has a second time on {id_!r}")
                stage_of[id_] = stage
                if setup:
                    setups.setdefault(job, {})[str(id_)] = setup
    check_count("jobs", len(steps))

    def rank(step: object) -> float:
        if isinstance(step, float):
            return step
        return rank_of_stage.get(str(step), float(str(step)) if str(step).isdigit() else 0.0)

    routes = [
        [job_steps[step] for step in sorted(job_steps, key=rank)] for job_steps in steps.values()
    ]
    times = {
        job: {str(machine): time for step in route for machine, time in step.items()}
        for job, route in zip(steps, routes, strict=True)
    }
    return Work(_stages(routes, stage_of), times, setups)


def _stages(routes: list[list[dict[Id, float]]], stage_of: Mapping[Id, str]) -> list[Stage]:
    # Text names a stage; a number may be just a job's own count of its operations.
    names = [name for name in dict.fromkeys(stage_of.values()) if name and not name.isdigit()]
    used = {machine for route in routes for step in route for machine in step}
    alike = [[machine for machine in used if stage_of[machine] == name] for name in names]
    groups = infer_stages(routes, [group for group in alike if group])
    ids = [stage_of[group[0]] for group in groups]
    if len(set(ids)) == len(ids) and all(ids):
        return [Stage(label(id_), group) for id_, group in zip(ids, groups, strict=True)]
    return [Stage(group[0] if len(group) == 1 else None, group) for group in groups]
