"""A flow shop's tables: times wide or long, and jobs, stages, changeovers and downtime."""

import re

from runtime.errors import InputError
from runtime.formats.shop_builder import infer_stages
from runtime.formats.tables import matrices, rows, wide
from runtime.formats.tables.cells import label
from runtime.formats.tables.fields import SHOP_FIELDS, coordinate
from runtime.formats.tables.reading import Reading, option
from runtime.formats.tables.rows import Record
from runtime.formats.tables.table import Column, Table
from runtime.formats.tables.words import words
from runtime.limits import check_count
from runtime.model.shop import Shop
from runtime.model.types import Id

Stages = list[tuple[Id | None, list[Id]]]  # Each stage's id and machines.
_RULES = ("release", "due", "weight", "family", "quantity")


def is_shop(tables: list[Table], columns: tuple[tuple[str, str], ...]) -> bool:
    """Whether some table gives times of jobs, and none gives places."""
    if any(field in ("job", "machine", "stage") for field, _ in columns):
        return True
    if any(sum(coordinate(c) is not None for c in table.columns) > 1 for table in tables):
        return False
    if any(
        c.words.only("vehicle", "id") and c.words.has("vehicle") for t in tables for c in t.columns
    ):
        return False
    long = (
        any(c.words.has("machine", "stage") for c in t.columns)
        and any(c.words.has("job", "order") for c in t.columns)
        for t in tables
    )
    return any(long) or any(wide.is_wide(t) and not matrices.is_matrix(t) for t in tables)


def build(reading: Reading) -> Shop:
    """Raises `DoubtError` if the tables leave something open."""
    for table in reading.tables:
        _sort_out(reading, table)
    reading.set_clock(False)
    timed = [table for table in reading.tables if table.role in ("long", "wide")]
    if len(timed) != 1:
        cause = "No table gives" if not timed else "Several tables give"
        reading.doubt(
            f"{cause} the times of jobs on machines or in stages",
            f"{option('job')} {option('machine')} {option('time')}",
        )
        reading.legend()
    (table,) = timed
    stages, times = _long(reading, table) if table.role == "long" else wide.read(reading, table)
    if not times:
        raise InputError(f"there is no job under the header in {table.header.where}")
    jobs = _jobs(reading, times)
    setups = _setups(reading, stages, jobs)
    downtime = _downtime(reading)
    for each in reading.tables:
        if each.role != "matrix":
            reading.question_unused(each, SHOP_FIELDS)
    if any("due" in job for job in jobs) and reading.settings.objective is None:
        reading.remark(
            "The plan ends as early as it can. To be least late, add --objective tardiness"
        )
    made: Record = {
        "stages": [
            {"id": i, "machines": own, "setup": s}
            for (i, own), s in zip(stages, setups, strict=True)
        ],
        "jobs": jobs,
    }
    return Shop(**made, downtime=downtime, name=reading.name, display=reading.legend())


def _field(column: Column, table: Table) -> str | None:
    said, numbers = column.words, column.holds in ("numbers", "times")
    of_setups = words(table.name).has("setup") or any(c.words.has("setup") for c in table.columns)
    if said.has("prose") or (
        said.has("name")
        and not column.is_unique
        and any(
            c.words.has("id") and set(c.words.concepts) & set(said.concepts) for c in table.columns
        )
    ):
        return None
    if said.has("due") or (said.has("delivery") and column.holds in ("dates", "times")):
        return "due"
    if said.has("release", "ready") and column.holds != "text":
        return "release"
    if of_setups and said.has("from", "to") and column.holds != "times":
        return "from" if said.has("from") else "to"
    if said.has("start", "end", "from", "to") and column.holds != "text":
        return "down_start" if said.has("start", "from") else "down_end"
    if said.has("family") or (said.has("type") and said.has("job")):
        return "family"
    if (
        numbers
        and (said.only("weight", "job") or said.only("priority", "job", "weight"))
        and said.has("weight", "priority")
    ):
        return "weight"
    if numbers and said.has("setup"):
        return "setup"
    if (
        numbers
        and (
            said.has("time", "duration", "processing")
            or (column.unit and column.unit.kind == "time" and not said.concepts)
        )
        and not said.has("total")
    ):
        return "time"
    if (
        said.has("machine")
        and numbers
        and (said.has("count", "pieces") or re.search(r"^n|machines$", column.title.lower()))
    ):
        return "count"
    if said.has("pieces", "demand") and numbers:
        return "quantity"
    if said.has("sequence") or (said.has("stage") and said.has("order")):
        return "sequence"
    return next(
        (name for name in ("machine", "stage") if said.has(name)),
        "job" if said.has("job", "order") else None,
    )


def _sort_out(reading: Reading, table: Table) -> None:
    if matrices.is_matrix(table) and len(reading.tables) > 1:
        table.role = "matrix"
        return
    reading.apply_options(table, SHOP_FIELDS)
    stated = {column.field for column in table.columns if column.is_stated}
    guesses = {c: _field(c, table) for c in table.columns if c.filled and not c.is_stated}
    numbered = (
        sum(bool(re.search(r"\d|[/:>|]", c.title)) and c.holds == "numbers" for c in guesses) > 1
    )
    names = {*stated, *guesses.values()}
    if {"job", "time"} <= names and names & {"machine", "stage"} and not numbered:
        table.role = "long"
    elif (
        {"from", "to"} <= names
        or {"down_start", "down_end"} <= names
        or not wide.is_wide(table, stated)
        or (len(reading.tables) > 1 and all(guesses.values()) and not numbered)
    ):
        table.role = "facts"
    elif "job" in names and any(
        n in ("machine", "stage") and c.holds == "text" for c, n in [*guesses.items()][1:]
    ):
        table.role = "facts"  # Long, but with no column of times.
    else:
        table.role = "wide"
        guesses = {
            c: name
            for c, name in guesses.items()
            if name in _RULES and not wide.JOINED.fullmatch(c.title)
        }
    for column, name in sorted(
        guesses.items(), key=lambda each: (len(each[0].words.unknown), not each[0].words.has("id"))
    ):
        column.field = None if name is None or table.get(name) else name
    reading.drop_ignored(table)


def _facts(reading: Reading, *names: str) -> list[Table]:
    return [t for t in reading.tables if t.role == "facts" and all(t.get(name) for name in names)]


def _keys(table: Table, name: str) -> list[str]:
    column = table.get(name)
    return column.keys if column else [""] * len(table.rows)


def _long(reading: Reading, table: Table) -> tuple[Stages, dict[Id, Record]]:
    """A row for each job and machine or stage. Rows of one job and step are alternatives."""
    job, stage, machine, step = (_keys(table, n) for n in ("job", "stage", "machine", "sequence"))
    lengths, members = reading.lengths(table, table.get("time")), _members(reading)
    if setup := table.get("setup"):
        reading.remark(f"Each operation's {setup.option!r} is added to its time")
        lengths = [
            t and t + (s or 0) for t, s in zip(lengths, reading.lengths(table, setup), strict=True)
        ]
    ranks = {
        k: float(r)
        for t in _facts(reading, "stage", "sequence")
        for k, r in zip(_keys(t, "stage"), t.numbers(t.all("sequence")[0]), strict=True)
        if r is not None
    }
    routes: dict[str, dict[object, dict[Id, float]]] = {}
    stage_of: dict[Id, str] = {}
    for index, time in enumerate(lengths):
        if not job[index] or not (machine[index] or stage[index]):
            raise InputError(f"{table.rows[index].where} names no job, or no machine or stage")
        named = (
            [label(each.strip()) for each in re.split("[,;|]", machine[index])]
            if machine[index]
            else members.get(stage[index]) or [label(stage[index])]
        )
        own = stage[index] or next((s for s, ms in members.items() if named[0] in ms), "")
        if time is not None:
            operation = routes.setdefault(job[index], {}).setdefault(
                step[index] or own or index, {}
            )
            if operation.keys() & named:
                raise InputError(
                    f"{table.rows[index].where}: job {job[index]!r} has a second time on "
                    f"{named[0]!r}"
                )
            operation.update(dict.fromkeys(named, time))
            stage_of.update(dict.fromkeys(named, own))
    check_count("jobs", len(routes))

    def place(key: object) -> float:
        return ranks.get(str(key), float(key) if str(key).isdigit() else 0)  # type: ignore[arg-type]

    paths = [[route[key] for key in sorted(route, key=place)] for route in routes.values()]
    # Text names a stage; a number may be just a job's own count of its operations.
    named_stages = [
        [m for m in stage_of if stage_of[m] == s]
        for s in dict.fromkeys(stage_of.values())
        if s and not s.isdigit()
    ]
    groups = infer_stages(paths, named_stages)
    ids = [stage_of[group[0]] for group in groups]
    usable = len(set(ids)) == len(ids) and all(ids)
    stages: Stages = [
        (label(i) if usable else group[0] if len(group) == 1 else None, group)
        for i, group in zip(ids, groups, strict=True)
    ]
    times = {
        label(name): {str(m): t for each in path for m, t in each.items()}
        for name, path in zip(routes, paths, strict=True)
    }
    return stages, times


def _members(reading: Reading) -> dict[str, list[Id]]:
    """The machines of each stage, where a table lists or counts them."""
    members: dict[str, list[Id]] = {}
    for table in _facts(reading, "stage", "machine"):
        for stage, machine in zip(_keys(table, "stage"), _keys(table, "machine"), strict=True):
            members.setdefault(stage, []).extend(
                [label(machine)] * (label(machine) not in members[stage])
            )
    for table in _facts(reading, "stage", "count"):
        for stage, count in zip(
            _keys(table, "stage"), table.numbers(table.all("count")[0]), strict=True
        ):
            check_count("machines", int(count or 1))
            members.setdefault(stage, [f"{stage}/{n + 1}" for n in range(int(count or 1))])
    return members


def _jobs(reading: Reading, times: dict[Id, Record]) -> list[Record]:
    jobs: dict[str, Record] = {str(id_): {"id": id_, "times": own} for id_, own in times.items()}
    for table in (t for t in reading.tables if t.get("job")):
        values: dict[str, list[float | None] | list[Id | None]] = {
            "release": reading.moments(table, table.get("release")),
            "due": reading.moments(table, table.get("due"), closes=True),
        }
        values |= {
            n: rows.labels(c) if n == "family" else table.numbers(c)
            for n in _RULES[2:]
            if (c := table.get(n))
        }
        for name, own in values.items():
            for index, (key, value) in enumerate(zip(_keys(table, "job"), own, strict=True)):
                if value is None:
                    continue
                if key not in jobs:
                    raise InputError(
                        f"{table.rows[index].where}: job {key!r} has no time on any machine"
                    )
                if jobs[key].setdefault(name, value) != value:
                    raise InputError(f"{table.rows[index].where}: job {key!r} has a second {name}")
        if (column := table.get("quantity")) and not column.is_stated:
            reading.doubt(
                f"Times may be for one of {column.option!r} pieces, or for the whole job. For the "
                "whole job, give it the field 'ignore'",
                option("quantity", column),
            )
        if table.role == "facts" and (column := table.get("setup")):
            column.field = None
    if reading.has_clock and not any(
        c.unit or c.holds == "times" for t in reading.tables for c in t.all("time")
    ):
        reading.remark(
            "The jobs' times are read as minutes; for hours, title them as in 'time (h)'"
        )
    for job in jobs.values():
        pieces = job.pop("quantity", 1)
        job["times"] = {machine: time * pieces for machine, time in job["times"].items()}
    return list(jobs.values())


def _setups(reading: Reading, stages: Stages, jobs: list[Record]) -> list[float | Record]:
    """Each stage's. A table that names no stage or machine holds for all stages."""
    found: list[float | Record] = [0.0] * len(stages)
    where = {str(name): n for n, (id_, machines) in enumerate(stages) for name in (*machines, id_)}
    changes: list[tuple[str, str, str, float | None]] = []
    for table in reading.tables if "setup-times" not in reading.settings.ignore else ():
        at = _keys(table, "stage" if table.get("stage") else "machine")
        if table.role == "matrix" and (matrix := matrices.square(table)).labels:
            own = next(
                (name for name in where if name.lower() in re.split(r"[\W_]+", table.name.lower())),
                "",
            )
            cells = zip(matrix.labels, matrix.values.tolist(), strict=True)
            changes += [
                (own, a, b, t)
                for a, row in cells
                for b, t in zip(matrix.labels, row, strict=True)
                if t == t
            ]
        elif table.role == "facts" and table.get("from") and table.get("to"):
            lengths = reading.lengths(table, table.get("setup") or table.get("time"))
            changes += zip(at, _keys(table, "from"), _keys(table, "to"), lengths, strict=True)
        elif table.role == "facts" and table.get("setup") and not table.get("job"):
            changes += [
                (s, "", "", t)
                for s, t in zip(at, reading.lengths(table, table.get("setup")), strict=True)
            ]
    for name, earlier, later, time in changes:
        if name and name not in where:
            raise InputError(f"a changeover names {name!r}, which is no stage or machine")
        for stage in [where[name]] if name else range(len(stages)):
            if not earlier:
                found[stage] = time or 0.0
                continue
            table_ = found[stage] = found[stage] if isinstance(found[stage], dict) else {}
            assert isinstance(table_, dict)
            if table_.setdefault(earlier, {}).setdefault(later, time or 0.0) != (time or 0.0):
                raise InputError(
                    f"the changeover from {earlier!r} to {later!r} has two times in one stage"
                )
    return found


def _downtime(reading: Reading) -> dict[Id, list[tuple[float, float]]]:
    found: dict[Id, list[tuple[float, float]]] = {}
    for table in reading.tables:
        is_down = words(table.name).has("downtime") or any(
            c.words.has("downtime") or c.is_stated for c in table.columns
        )
        if (
            table.role == "facts"
            and table.get("machine")
            and not table.get("job")
            and (
                is_down
                or (
                    len(table.columns) <= 4
                    and not any(c.words.has("ready", "shift") for c in table.columns)
                )
            )
        ):
            for machine, spans in zip(
                _keys(table, "machine"), rows.windows(reading, table, "down"), strict=True
            ):
                if spans and "downtime" not in reading.settings.ignore:
                    found.setdefault(machine, []).extend(spans)
                    reading.remark(
                        f"The spans in {table.name or 'the table of machines'} are read as downtime"
                    )
        else:
            for column in (
                *table.all("down_start"),
                *table.all("down_end"),
                *(table.all("release") if not table.get("job") else ()),
            ):
                column.field = None
                reading.doubt(
                    f"Column {column.option!r} is not read; it may state a rule",
                    option("ignore", column),
                )
    return found
