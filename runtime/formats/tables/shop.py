"""A table of jobs by machines. Titles such as `cut/c1`, or a row above them, give the stages."""

import re
from itertools import groupby
from typing import Any

from runtime.errors import InputError
from runtime.formats.settings import Constraints, Settings, constraint_named, notice, word
from runtime.formats.tables.cells import (
    Numbers,
    Row,
    Sheet,
    is_total,
    is_units,
    label,
    looks_numeric,
)
from runtime.limits import check_count

_JOB = re.compile(r"(job|product|part|item|batch|lot|workorder)s?(id|name|no|number)?|machines?")
_WEAK = ("id", "name", "order", "orderid", "")  # These lead a shop's header only if stages show.
_PROSE = (
    "description",
    "note",
    "notes",
    "remarks",
    "comment",
    "comments",
    "customer",
    "name",
    "total",
    "sum",
)
_COUNTS = ("quantity", "qty", "amount", "count", "weight", "price", "cost")
_CANNOT = ("", "-", "\u2013", "\u2014", "x", "n/a")
_JOINED = re.compile(r"(.+?)\s*[/:>|]\s*(.+)")


def header_index(sheet: Sheet) -> int | None:
    """Which row, among the first few, heads a table of jobs."""
    for index, row in enumerate(sheet.rows[:20]):
        first = _first_column(sheet.rows[index:])
        key, titles = word(str(row.at(first))), [c for c in row.cells[first + 1 :] if c != ""]
        staged = any(_JOINED.fullmatch(str(title)) for title in titles)
        staged |= index > 0 and word(str(sheet.rows[index - 1].at(first))) in ("stage", "stages")
        below = [
            cell for row in sheet.rows[index + 1 : index + 3] for cell in row.cells[first + 1 :]
        ]
        timed = any(cell != "" and looks_numeric(cell) for cell in below or [0])
        misplaced = staged and any(_JOB.fullmatch(word(str(title))) for title in titles)
        if titles and timed and (_JOB.fullmatch(key) or (staged and key in _WEAK) or misplaced):
            return index
    return None


def _first_column(rows: list[Row]) -> int:
    return min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in rows[:3])


def document(sheet: Sheet, index: int, name: str, settings: Settings) -> dict[str, Any]:
    """The table in our JSON form."""
    header, body, first = (
        sheet.rows[index],
        sheet.rows[index + 1 :],
        _first_column(sheet.rows[index:]),
    )
    if _JOINED.fullmatch(str(header.at(first))):
        raise InputError(
            f"{header.where}: the jobs' column must come first, then the stages in their order"
        )
    body = body[1:] if body and is_units(body[0]) else body
    check_count("jobs", len(body) - 1)
    titles = _machine_columns(header, body, first, name, settings)
    above = sheet.rows[index - 1] if index else None
    named = _stages_and_machines(titles, above, body, first, name)
    stages: list[dict[str, Any]] = [
        {"id": stage, "machines": [machine for _, machine in group]}
        for stage, group in groupby(named.values(), lambda pair: pair[0])
    ]
    numbers, jobs = Numbers(body, titles, sheet.delimiter), []
    for row in body:
        if is_total(row):
            notice(f"{name}: {row.where} is a total, and is passed over.")
            continue
        if sheet.cut_off(row, header):
            raise InputError(f"{row.where} has fewer cells than its header; is the file cut off?")
        for position, cell in enumerate(row.cells[first + 1 :], first + 1):
            if cell != "" and header.at(position) == "":
                raise InputError(
                    f"{row.where}: column {position + 1} has a value but no title. A decimal "
                    "comma needs quotes or semicolons"
                )
        able = [c for c in titles if str(row.at(c)).lower() not in _CANNOT]
        if not able:
            raise InputError(f"{row.where}: job {row.at(first)!r} has no time on any machine")
        times = {str(named[c][1]): numbers.read(row, c, titles[c]) for c in able}
        jobs.append({"id": None if row.at(first) == "" else label(row.at(first)), "times": times})
    if not jobs:
        raise InputError(f"there is no job under the header in {header.where}")
    return {"problem": "ffsp", "stages": stages, "jobs": jobs}


def _machine_columns(
    header: Row, body: list[Row], first: int, name: str, settings: Settings
) -> dict[int, str]:
    constraints, titles = Constraints(settings), {}
    for position, cell in enumerate(header.cells[first + 1 :], first + 1):
        title = str(label(cell))
        # "Setup" or "Closing" may well name a machine; only the unmistakable words are refused.
        constraint = (
            constraint_named(title) if word(title) not in ("setup", "closing", "opening") else None
        )
        if constraint:
            if any(row.at(position) != "" for row in body):
                constraints.note(
                    "due-dates" if word(title) == "deadline" else constraint, f"column {title!r}"
                )
        elif word(title) in _COUNTS:
            raise InputError(
                f"{header.where}: column {title!r} is no machine. Give each job's whole times, "
                "and remove it"
            )
        elif word(title) in _PROSE or (title and _is_prose(body, position, title)):
            notice(f"{name}: column {title!r} is not used.")
        elif title:
            titles[position] = title
    constraints.refuse()
    if not titles:
        raise InputError(f"{header.where} names no machine")
    return titles


def _is_prose(body: list[Row], position: int, title: str) -> bool:
    """A column of words alone, under a title that names no stage."""
    filled = [row.at(position) for row in body if str(row.at(position)).lower() not in _CANNOT]
    wordy = all(isinstance(cell, str) and not re.search(r"^#|\d", cell) for cell in filled)
    return bool(filled) and wordy and not _JOINED.fullmatch(title)


def _stages_and_machines(
    titles: dict[int, str], above: Row | None, body: list[Row], first: int, name: str
) -> dict[int, tuple[Any, Any]]:
    """Each column's stage and machine."""
    if (
        above
        and above.at(min(titles)) != ""
        and word(str(above.at(first))) in ("", "stage", "stages")
    ):
        pairs, stage = {}, None
        for position, title in titles.items():  # A merged cell has its text in its first column.
            stage = stage if above.at(position) == "" else label(above.at(position))
            pairs[position] = stage, label(title)
    else:
        joined = {position: _JOINED.fullmatch(title) for position, title in titles.items()}
        if not any(joined.values()):
            _one_machine_a_stage(titles, body, name)
        pairs = {
            p: (label(m[1]), label(m[2])) if m else (label(titles[p]),) * 2
            for p, m in joined.items()
        }
    if len({machine for _, machine in pairs.values()}) < len(pairs):  # Such as cut/1 and sew/1.
        return {
            position: (stage, f"{stage}/{machine}") for position, (stage, machine) in pairs.items()
        }
    return pairs


def _one_machine_a_stage(titles: dict[int, str], body: list[Row], name: str) -> None:
    """Read plain titles as stages, unless something hints that some are alternatives."""
    stems = [
        re.sub(r"[\s_-]*\d+$|[\s_-]+[a-zA-Z]$", "", title).lower() for title in titles.values()
    ]
    gaps = any(str(row.at(position)).lower() in _CANNOT for row in body for position in titles)
    if gaps or 1 < len(set(stems)) < len(stems):
        raise InputError(
            "it is unclear which machines share a stage. Title the columns stage/machine, such "
            "as cut/c1, or put a row of stages above them"
        )
    notice(
        f"{name}: each column is read as a stage with one machine. Titles such as cut/c1 group "
        "them."
    )
