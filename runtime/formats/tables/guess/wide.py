"""A table of jobs by machines: which way round it is, and which columns really are machines."""

import re
import statistics
from collections.abc import Sequence

from runtime.formats.tables.build.operations import STAGE_AND_MACHINE
from runtime.formats.tables.find.cells import label
from runtime.formats.tables.find.headers import stage_row
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess.draft import IGNORE, Draft, Notes, Use
from runtime.formats.tables.guess.unread import rule_of_a_shop
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import EVERY_CELL, Source
from runtime.formats.tables.words import words

JOB_RULES = ("release", "due", "weight", "family", "quantity", "status")
_MACHINE = re.compile(r"m\W?\d+|\d+", re.I)
_JOB = re.compile(r"[jp]\W?\d+", re.I)
# Concepts and words that no machine is called by.
_NO_MACHINE = (
    *("prose", "cost", "id", "count", "pieces", "weight", "volume", "demand", "capacity", "speed"),
    *("transfer", "wait", "precedence", "operator", "max", "min", "type", "priority", "date"),
    *("setup", "sequence", "distance", "start", "end", "shift", "window", "family", "delivery"),
    "ready",
)
_MEASURES = re.compile(
    r"length|width|height|depth|diameter|thick|area|humid|pressure|power|energy|volt|grade|level"
    r"|percent|pct|%|yield|scrap|margin|tard|late|slack|batch|lot|flag|stock|lead|recipe|rpm",
    re.I,
)
MAX_SPREAD = 12  # A column whose values are so many times the others' is of something else.


def names_a_machine(title: str) -> bool:
    """Whether a title plainly is that of a machine or a stage."""
    said = words(title)
    is_of_work = said.has("machine", "stage", "processing") and not said.has(*_NO_MACHINE)
    return is_of_work or bool(_MACHINE.fullmatch(title) or STAGE_AND_MACHINE.fullmatch(title))


def _names_a_job(title: str) -> bool:
    return words(title).has("job", "order") or _JOB.fullmatch(title) is not None


def is_wide(table: Table) -> bool:
    """Whether its first column names jobs or machines, and columns of numbers follow."""
    if len(table.columns) < 2 or not table.header.cells:
        return False
    first, *others = table.columns
    numeric = [column for column in others if column.holds in ("numbers", "times", "nothing")]
    is_led = first.words.only("job", "machine", "stage", "id", "name", "order")
    is_led = is_led and first.words.has("job", "machine", "stage")
    num_machines = sum(names_a_machine(column.title) for column in table.columns[:1] + numeric)
    num_timed = sum(column.unit is not None and column.unit.kind == "time" for column in numeric)
    has_labels = any(c.words.only("job", "id", "name", "order") for c in table.columns)
    is_plainly_so = has_labels and (
        max(num_machines, num_timed) > 1 or stage_row(table) is not None
    )
    return bool(numeric) and (is_led or is_plainly_so or not first.title)


def wide_view(draft: Draft, notes: Notes) -> View:
    """The section of operations, in which each column of times is a machine, or else a job."""
    view = View("operations", draft)
    for use in view.uses:
        if not use.is_stated and (
            use.field not in JOB_RULES or STAGE_AND_MACHINE.fullmatch(use.column.title)
        ):
            use.field = None if use.field != IGNORE else IGNORE
    if _is_all_machines(view):
        notes.remark("No column names the jobs, so they go by the numbers of their rows")
    elif view.get("job") is None:
        first = _column_of_labels(view, notes)
        if _has_machines_as_rows(
            draft.table, first, [u for u in view.uses if u is not first], notes
        ):
            notes.remark("The rows are read as machines, and the columns as jobs")
            return _with_jobs_as_columns(view)
        first.field = "job"

    candidates = [use for use in view.uses if use.field is None and _holds_times(use)]
    for use in _machines_among(candidates, view, notes):
        use.field = "time"
    _give_stages(draft.table, view.all("time"), notes)
    return view


def _is_all_machines(view: View) -> bool:
    """Whether the first column is a machine's times, as under "Machine 1"."""
    first = view.uses[0]
    if first.is_stated or view.get("job"):
        return first.field == "time" and not view.get("job")
    is_numbered = re.search(r"\D.*\d|[/:>|]", first.column.title) is not None
    has_labels = any(use.words.only("job", "id", "name", "order") for use in view.uses)
    has_labels |= first.words.has("job", "order", "id")  # As in "job/machine".
    is_machine = is_numbered and names_a_machine(first.column.title)
    return is_machine and first.column.holds == "numbers" and not has_labels


def _column_of_labels(view: View, notes: Notes) -> Use:
    """The first column, unless that holds numbers of something else."""
    first = view.uses[0]
    is_label = first.words.has("job", "id", "order", "machine", "stage") or not first.column.title
    is_times = names_a_machine(first.column.title) and re.search(r"\d", first.column.title)
    if first.is_stated or first.column.holds == "text" or (is_label and not is_times):
        return first
    notes.doubt(
        "The jobs' column must come first, and then the stages in their order",
        "if they are in order: --column job=TITLE",
    )
    return next((use for use in view.uses if use.words.only("job", "id", "name", "order")), first)


def _with_jobs_as_columns(view: View) -> View:
    first, *others = view.uses
    for use in others:
        use.field = IGNORE if use.words.only("total") else "time"
    first.field = "machine"
    if others[0].words.only("machine", "id", "name"):
        first.field, others[0].field = "stage", "machine"
    if not view.get(IGNORE):
        view.uses = [use for use in view.uses if use.field != "time"]
        view.values["time"] = (Source(EVERY_CELL),)
    return view


def _has_machines_as_rows(table: Table, first: Use, others: Sequence[Use], notes: Notes) -> bool:
    if first.is_stated:
        return first.field in ("machine", "stage")
    across = [use.column.title for use in others]
    is_numbered = all(title.isdigit() for title in across)
    if stage_row(table) or any(map(STAGE_AND_MACHINE.fullmatch, across)):
        return False
    if all(map(names_a_machine, across)) and not is_numbered:
        return False
    lead = next(
        (word for word in first.words.concepts if word in ("job", "machine", "stage")), None
    )
    if (
        lead == "job"
        or (first.column.title and lead is None)
        or all(map(_names_a_job, first.column.keys))
    ):
        return False
    named_rows = all(names_a_machine(key) and not key.isdigit() for key in first.column.keys)
    if not (lead or named_rows or all(map(_names_a_job, across))):
        text = "It is unclear whether the rows are jobs or machines"
        notes.doubt(text, f"{first.option('job')} or {first.option('machine')}", first)
        return False
    return True


def _holds_times(use: Use) -> bool:
    filled = [cell for cell in use.column.filled if str(cell).lower() != "x"]
    is_wordy = bool(filled) and all(
        isinstance(c, str) and not re.search(r"^#|\d", c) for c in filled
    )
    is_label = use.column.holds == "text" and not any(
        re.fullmatch(r"[\d.,]+", str(cell)) for cell in filled
    )
    said = use.words
    is_aside = said.only("prose", "name", "total", "stop", "cost", "id", "time") and not said.only(
        "time", "id"
    )
    is_joined = STAGE_AND_MACHINE.fullmatch(use.column.title) is not None
    return is_joined or not (
        is_wordy or (filled and is_label) or is_aside or use.column.holds == "dates"
    )


def _machines_among(candidates: Sequence[Use], view: View, notes: Notes) -> list[Use]:
    """Ask about each column of numbers whose title or values set it apart from the machines."""
    has_stages = view.root is not None and stage_row(view.root.table) is not None
    sure = [
        use for use in candidates if names_a_machine(use.column.title) or has_stages
    ] + view.all("time")
    medians = {use: _median(use) for use in candidates}
    typical = statistics.median([m for m in medians.values() if m] or [1.0])
    machines = []
    has_named_machines = any(not use.is_stated for use in sure)
    for use in candidates:
        is_timed = use.column.unit is not None and use.column.unit.kind == "time"
        stands_out = has_named_machines or _has_odd_values(use, medians[use] / typical)
        is_doubtful = _is_called_otherwise(use, is_timed) or (stands_out and not is_timed)
        if use in sure or not is_doubtful:
            machines.append(use)
        elif not rule_of_a_shop(use, view):  # Such a one is asked about by its name.
            text = f"Column {use.title} is not read. Is it a machine?"
            notes.doubt(text, f"{use.option('time')} or {use.option(IGNORE)}", use)
    return machines


def _is_called_otherwise(use: Use, is_timed: bool) -> bool:
    """Whether a column has no title, or a title or a unit that no machine would have."""
    title = use.column.title
    if not title or (use.column.unit is not None and not is_timed):
        return True
    return use.words.has(*_NO_MACHINE) or _MEASURES.search(title) is not None


def _has_odd_values(use: Use, size: float) -> bool:
    """`size` is its median as a multiple of the typical one, or 0 if it has no values."""
    is_a_flag = len(use.column.cells) > 3 and use.column.values <= {"0", "1"}
    return is_a_flag or (size > 0 and not 1 / MAX_SPREAD < size < MAX_SPREAD)


def _median(use: Use) -> float:
    numbers = [number for number in use.table.numbers_or_none(use.column) if number]
    return abs(statistics.median(numbers)) if numbers else 0.0


def _give_stages(table: Table, machines: Sequence[Use], notes: Notes) -> None:
    if above := stage_row(table):
        stage = ""
        for use in machines:  # A merged cell has its text in its first column.
            stage = use.stage = str(label(above.at(use.column.position))) or stage
        return
    if len(machines) < 2 or any(STAGE_AND_MACHINE.fullmatch(use.column.title) for use in machines):
        return
    stems = [
        re.sub(r"[\s_-]*\d+$|[\s_-]+[a-zA-Z]$", "", use.column.title).lower() for use in machines
    ]
    has_gaps = any(key.lower() in ("", "x") for use in machines for key in use.column.keys)
    if (has_gaps or 1 < len(set(stems)) < len(stems)) and not any(
        use.is_stated for use in machines
    ):
        notes.doubt(
            "It is unclear which machines share a stage. Title the columns as in cut/c1, or put "
            "a row of stages above them. If each is a stage of its own, name one as a time",
            machines[0].option("time"),
            machines[0],
        )
    notes.remark(
        "Each column is read as a stage with one machine. Titles such as cut/c1 group them"
    )
