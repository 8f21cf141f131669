"""The sections of a mapping as one shop, in its JSON form."""

import math
from collections.abc import Iterator

from runtime.errors import InputError
from runtime.formats.tables.build.legs import pairs, square_of
from runtime.formats.tables.build.operations import Stage, Work, is_wide, long_work, wide_work
from runtime.formats.tables.build.rows import Reading, Rows, Span, either
from runtime.formats.tables.find.cells import label
from runtime.formats.tables.mapping import EVERY_CELL
from runtime.limits import check_count
from runtime.model.types import Id

Setup = float | dict[str, dict[str, float]]


def shop_document(reading: Reading) -> dict[str, object]:
    """The fields of a `Shop`, but for its objective."""
    operations, members = reading.of("operations"), _members(reading)
    if is_wide(operations):
        for field in filter(operations[0].has, ("setup", "sequence")):
            raise operations[0].error(
                f"can have a {field} only with a job, and a machine or a stage"
            )
        work = wide_work(operations[0], members)
    else:
        work = long_work(operations, members, _ranks(reading))
    for job in reading.jobs_over:
        work.times.pop(job, None)
    if not work.times:
        raise InputError(f"there is no job in {operations[0].table.name}")
    stages = [
        {"id": stage.id, "machines": stage.machines, "setup": setup}
        for stage, setup in zip(work.stages, _setups(reading, work.stages), strict=True)
    ]
    jobs = _jobs(reading, work)
    _remark_on_gaps(reading, work, jobs)
    return {"stages": stages, "jobs": jobs, "downtime": _downtime(reading)}


def _remark_on_gaps(reading: Reading, work: Work, jobs: list[dict[str, object]]) -> None:
    """Name what the operations have and another table lacks, and the day on which work starts."""
    listed_jobs = {key for rows in reading.of("jobs") for key in rows.keys("job")}
    if listed_jobs and (others := sorted(work.times.keys() - listed_jobs)):
        reading.remark(f"The table of jobs lacks {either(others)}, so that has none of its rules")

    lists = [rows for rows in reading.of("machines") if not rows.has("count")]
    listed_machines = {key for rows in lists for key in rows.keys("machine") if key}
    machines = {machine for times in work.times.values() for machine in times}
    if listed_machines & machines and (others := sorted(machines - listed_machines)):
        reading.remark(f"The table of machines lacks {either(others)}, which still gets work")

    changeovers = [each for rows in reading.of("setups") for each in _changeovers(rows)]
    known = {family for _, *pair, _ in changeovers for family in pair if family}
    families = {str(job.get("family", job["id"])) for job in jobs}
    if known and (others := sorted(families - known)):
        reading.remark(f"No changeover is given for {either(others)}, so that takes no time")

    if reading.calendar.first_day and not any("release" in job for job in jobs):
        reading.remark(
            f"Work starts on {reading.calendar.first_day}, the first date in the tables. For "
            'another start, give a mapping a line such as release = { value = "2030-01-31 08:00" }'
        )


def _members(reading: Reading) -> dict[str, list[Id]]:
    """The machines of each stage, where a section lists or counts them."""
    members: dict[str, list[Id]] = {}
    for rows in reading.of("machines"):
        columns = rows.keys("stage"), rows.keys("machine"), rows.numbers("count")
        for stage, machine, count in zip(*columns, strict=True):
            stage = stage or (machine if count is not None else "")
            if count is not None:
                check_count("machines", int(count))
                members[stage] = [f"{machine or stage}/{n + 1}" for n in range(int(count))]
            elif stage and machine and label(machine) not in members.setdefault(stage, []):
                members[stage].append(label(machine))
    return members


def _ranks(reading: Reading) -> dict[str, float]:
    return {
        stage: rank
        for rows in reading.of("machines")
        for stage, rank in zip(rows.keys("stage"), rows.numbers("sequence"), strict=True)
        if rank is not None
    }


def _jobs(reading: Reading, work: Work) -> list[dict[str, object]]:
    """Each job with its rules. A job's row may be given again, but must then say the same."""
    jobs: dict[str, dict[str, object]] = {key: {} for key in work.times}
    for rows in reading.of("operations", "jobs"):
        values: dict[str, list[object]] = {
            "release": [*rows.moments("release")],
            "due": [*rows.moments("due", closes=True)],
            "weight": [*rows.numbers("weight")],
            "quantity": [*rows.numbers("quantity")],
            "family": [*rows.labels("family")],
        }
        if not rows.has("job") and rows.has("machine", "stage"):
            if rows.has(*values, "keep"):
                raise rows.error("has a column for each job, so its rows can say nothing of jobs")
            continue
        keys = [key or str(number) for number, key in enumerate(rows.keys("job"), 1)]
        for index, (key, info) in enumerate(zip(keys, rows.info(), strict=True)):
            if key in reading.jobs_over:
                continue
            if not work.times.get(key):
                raise InputError(f"{rows.wheres[index]}: job {key!r} has no time on any machine")
            if info:
                jobs[key].setdefault("info", info)
            for name, column in values.items():
                value = column[index]
                if value is not None and jobs[key].setdefault(name, value) != value:
                    raise InputError(f"{rows.wheres[index]}: job {key!r} has a second {name}")

    if work.setups:
        reading.remark("Each operation's setup is added to its time")
    for key, job in jobs.items():
        pieces, setups = float(str(job.pop("quantity", 1))), work.setups.get(key, {})
        job["times"] = {m: time * pieces + setups.get(m, 0) for m, time in work.times[key].items()}
    return [{"id": label(key), **job} for key, job in jobs.items()]


def _setups(reading: Reading, stages: list[Stage]) -> list[Setup]:
    """Each stage's. A row that names no stage or machine holds for all stages."""
    stage_of = {
        str(name): n for n, stage in enumerate(stages) for name in (*stage.machines, stage.id)
    }
    times: list[dict[tuple[str, str], float]] = [{} for _ in stages]
    for rows in reading.of("machines", "setups"):
        for name, earlier, later, time in _changeovers(rows):
            if name and name not in stage_of:
                raise InputError(f"a changeover names {name!r}, which is no stage or machine")
            for stage in [stage_of[name]] if name else range(len(stages)):
                if times[stage].setdefault((earlier, later), time) != time:
                    which = f" from {earlier!r} to {later!r}" if earlier else ""
                    raise InputError(f"the changeover{which} has two times in one stage")
    return list(map(_as_setup, times))


def _changeovers(rows: Rows) -> Iterator[tuple[str, str, str, float]]:
    """Each one's stage or machine, its two families, and its time. "" stands for any."""
    if not rows.has("setup"):
        return
    names = rows.keys("stage" if rows.has("stage") else "machine")
    (source,) = rows.section.sources["setup"]
    if source.column == EVERY_CELL:
        labels, values = square_of(rows)
        size = source.unit.size if source.unit else 1
        for earlier, row in zip(labels, values.tolist(), strict=True):
            for later, value in zip(labels, row, strict=True):
                if not math.isnan(value):
                    yield names[0], earlier, later, value * size
        return
    is_by_family = rows.has("origin", "to") or (
        rows.section.role == "setups" and rows.table.find("from")
    )
    families = pairs(rows) if is_by_family else ([""] * len(rows), [""] * len(rows))
    for name, earlier, later, time in zip(names, *families, rows.measures("setup"), strict=True):
        yield name, earlier, later, time or 0.0


def _as_setup(times: dict[tuple[str, str], float]) -> Setup:
    if ("", "") in times and len(times) > 1:
        raise InputError(
            "a stage has one changeover for all families, and others by family; keep one"
        )
    table: dict[str, dict[str, float]] = {}
    for (earlier, later), time in times.items():
        table.setdefault(earlier, {})[later] = time
    return times.get(("", ""), table or 0.0)


def _downtime(reading: Reading) -> dict[str, list[Span]]:
    found: dict[str, list[Span]] = {}
    for rows in reading.of("downtime"):
        for machine, spans in zip(rows.keys("machine"), rows.spans("down"), strict=True):
            if spans:
                found.setdefault(machine, []).extend(spans)
    return found
