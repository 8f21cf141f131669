"""A table of jobs by machines. Titles such as `cut/c1`, or a row above them, give the stages."""

import re
from collections.abc import Collection
from itertools import groupby

from runtime.errors import InputError
from runtime.formats.rules import normalize_name
from runtime.formats.tables.cells import Row, label
from runtime.formats.tables.reading import Reading, option
from runtime.formats.tables.rows import Record
from runtime.formats.tables.table import BLANKS, Column, Table
from runtime.formats.tables.words import words
from runtime.limits import check_count
from runtime.model.types import Id

JOINED = re.compile(r"(.+?)\s*[/:>|]\s*(.+)")
_MACHINE, _JOB = re.compile(r"m\W?\d+", re.I), re.compile(r"[jp]\W?\d+", re.I)


def is_wide(table: Table, stated: Collection[str | None] = ()) -> bool:
    """Whether its first column names jobs or machines, and numbers follow."""
    if len(table.columns) < 2 or not table.header.cells:
        return False
    first, *others = table.columns
    staged = (
        any(JOINED.fullmatch(column.title) for column in table.columns)
        or _stage_row(table) is not None
    )
    machines = sum(_is_machine(column.title) for column in others) > 1
    led = first.words.only("job", "machine", "stage", "id", "name", "order") and first.words.has(
        "job", "machine", "stage"
    )
    led |= (
        not first.title
        or bool(stated)
        or (
            (staged or machines)
            and any(c.words.only("job", "id", "name", "order") for c in table.columns)
        )
    )
    return led and any(column.holds in ("numbers", "times", "nothing") for column in others)


def _is_machine(text: str) -> bool:
    return words(text).has("machine", "stage") or _MACHINE.fullmatch(text) is not None


def _is_job(text: str) -> bool:
    return words(text).has("job", "order") or _JOB.fullmatch(text) is not None


def _stage_row(table: Table) -> Row | None:
    above, first = table.above, table.columns[0].position
    leads = above is not None and normalize_name(str(above.at(first))) in ("", "stage", "stages")
    return (
        above
        if above
        and leads
        and above.at(table.columns[1].position) != ""
        and not table.header.after_gap
        else None
    )


def _has_machines_as_rows(reading: Reading, table: Table) -> bool:
    first, *others = table.columns
    if first.is_stated:
        return first.field != "job"
    across = [column.title for column in others]
    if _stage_row(table) or any(map(JOINED.fullmatch, across)) or all(map(_is_machine, across)):
        return False
    lead = next(
        (concept for concept in first.words.concepts if concept in ("job", "machine", "stage")),
        None,
    )
    if lead == "job" or (first.title and lead is None) or all(map(_is_job, first.keys)):
        return False
    if not (lead or all(map(_is_machine, first.keys)) or all(map(_is_job, across))):
        reading.doubt(
            "It is unclear whether the rows are jobs or machines. For machines, give the first "
            "column the field 'machine'",
            option("job", first),
        )
        return False
    return True


def read(
    reading: Reading, table: Table
) -> tuple[list[tuple[Id | None, list[Id]]], dict[Id, Record]]:
    """The stages with their machines, and each job's times."""
    if JOINED.fullmatch(table.columns[0].title) and not table.columns[0].words.only(
        "job", "machine"
    ):
        raise InputError(
            f"{table.header.where}: the jobs' column must come first, then the stages in their "
            "order"
        )
    if _has_machines_as_rows(reading, table):
        reading.remark("The rows are read as machines, and the columns as jobs")
        index, table = reading.tables.index(table), _turned(table)
        reading.tables[index] = table
    jobs, *others = table.columns
    check_count("jobs", len(table.rows))
    columns = [column for column in others if _is_time(table, column)]
    if not columns:
        raise InputError(f"{table.header.where} names no machine")
    named = _stages_and_machines(reading, table, columns)
    jobs.field, lengths = "job", []
    jobs.keys[:] = [key or str(number) for number, key in enumerate(jobs.keys, 1)]
    for column in columns:
        column.field, column.cells = (
            "time",
            ["" if str(c).lower() in ("x", "n/a") else c for c in column.cells],
        )
        lengths.append(reading.lengths(table, column))
    times: dict[Id, Record] = {}
    for row, key, *own in zip(table.rows, jobs.keys, *lengths, strict=True):
        if label(key) in times:
            raise InputError(f"{row.where}: job id {key!r} is repeated")
        times[label(key)] = {
            str(m): t for (_, m), t in zip(named, own, strict=True) if t is not None
        }
        if not times[label(key)]:
            raise InputError(f"{row.where}: job {key!r} has no time on any machine")
    return [
        (stage, [m for _, m in group]) for stage, group in groupby(named, lambda pair: pair[0])
    ], times


def _turned(table: Table) -> Table:
    """With jobs as rows. A column of stages beside the machines goes into their titles."""
    names = [
        c
        for c in table.columns[:2]
        if c is table.columns[0] or c.words.only("machine", "id", "name")
    ]
    titles = ["/".join(parts) for parts in zip(*(column.keys for column in names), strict=True)]
    body = [
        Row(f"column {c.option!r}", [c.title, *c.cells])
        for c in table.columns[len(names) :]
        if not c.words.only("total")
    ]
    return Table(
        table.name, table.sheet, Row(table.header.where, ["job", *titles]), body, role="wide"
    ).fill()


def _is_time(table: Table, column: Column) -> bool:
    if not column.title:
        raise InputError(
            f"column {column.position + 1} has a value but no title. A decimal comma needs quotes "
            "or semicolons"
        )
    if column.field is not None:
        return column.field == "time"
    filled = [cell for cell in column.filled if str(cell).lower() != "x"]
    wordy = bool(filled) and all(isinstance(c, str) and not re.search(r"^#|\d", c) for c in filled)
    said = column.words
    aside = said.only("prose", "name", "total", "stop", "cost", "id", "time") and said.has(
        "prose", "name", "total", "stop", "cost"
    )
    return bool(JOINED.fullmatch(column.title)) or not (wordy or aside or column.holds == "dates")


def _stages_and_machines(
    reading: Reading, table: Table, columns: list[Column]
) -> list[tuple[Id, Id]]:
    pairs: list[tuple[Id, Id]] = []
    if above := _stage_row(table):
        for column in columns:  # A merged cell has its text in its first column.
            cell = above.at(column.position)
            pairs.append(
                (pairs[-1][0] if cell == "" and pairs else label(cell), label(column.title))
            )
    else:
        titles = [re.sub(r"\s*\(.*\)$", "", c.title) if c.unit else c.title for c in columns]
        joined = list(map(JOINED.fullmatch, titles))
        if not any(joined):
            _one_machine_a_stage(reading, columns)
        pairs = [
            (label(m[1]), label(m[2])) if m else (label(t), label(t))
            for m, t in zip(joined, titles, strict=True)
        ]
    if len({machine for _, machine in pairs}) < len(pairs):  # Such as cut/1 and sew/1.
        return [(stage, f"{stage}/{machine}") for stage, machine in pairs]
    return pairs


def _one_machine_a_stage(reading: Reading, columns: list[Column]) -> None:
    """Read plain titles as stages, unless something hints that some are alternatives."""
    stems = [
        re.sub(r"[\s_-]*\d+$|[\s_-]+[a-zA-Z]$", "", column.title).lower() for column in columns
    ]
    gaps = any(
        cell in BLANKS or str(cell).lower() == "x" for column in columns for cell in column.cells
    )
    if (gaps or 1 < len(set(stems)) < len(stems)) and not any(c.is_stated for c in columns):
        reading.doubt(
            "It is unclear which machines share a stage. Title the columns stage/machine, such "
            "as cut/c1, or put a row of stages above them. If each is a stage of its own, name "
            "one as a time",
            option("time", columns[0]),
        )
    reading.remark(
        "Each column is read as a stage with one machine. Titles such as cut/c1 group them"
    )
