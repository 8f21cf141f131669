"""Say what the rows of a shop's table are, and give its columns fields.

Processing times come in three forms, the `TIMED` roles: "long" has a row for each operation, "wide"
a column for each machine, and "one step" a single time for each job. The other roles are "jobs",
"machines", "setups", "square" and "downtime".
"""

import re
from collections.abc import Sequence

from runtime.formats.options import ReadOptions
from runtime.formats.tables.fields import FIELDS_OF_ROLE, SHOP_ROLES
from runtime.formats.tables.find.square import is_square
from runtime.formats.tables.find.table import Table
from runtime.formats.tables.guess import wide
from runtime.formats.tables.guess.clues import SHOP_CLUES, field_by
from runtime.formats.tables.guess.draft import Draft, Use, apply_statements
from runtime.formats.tables.guess.roles import drop_ignored, keep_one_of_each

TIMED = ("long", "wide", "one step")
_ALLOWED = {"from", *(field for role in SHOP_ROLES for field in FIELDS_OF_ROLE[role])}
_WORDS_OF_LABEL = {"machine": ("machine",), "stage": ("stage",), "job": ("job", "order")}
_NUMBERED_TITLE = re.compile(r"\d|[/:>|]")  # As in "M1" or "cut/a".


def shop_draft(table: Table, options: ReadOptions, is_alone: bool) -> Draft:
    """A table with its role in a shop, and its columns' fields."""
    if is_square(table) and not is_alone and not table.columns[0].words.only("job", "machine"):
        return Draft(table, "square")
    draft = Draft(table)
    apply_statements(draft, options, _ALLOWED)
    free = [use for use in draft.uses if use.field is None and use.column.filled]
    _give_fields(draft, free)
    numeric = [use.column for use in free if use.column.holds == "numbers"]
    has_many_machines = sum(bool(_NUMBERED_TITLE.search(column.title)) for column in numeric) > 1
    num_times = len(draft.all("time"))
    _settle_labels(draft, free)
    keep_one_of_each(draft, free)
    drop_ignored(draft, options)
    draft.role = _role(draft, is_alone, has_many_machines, num_times)
    return draft


def _give_fields(draft: Draft, free: Sequence[Use]) -> None:
    taken = {use.field for use in draft.uses}
    ends = [use for use in free if use.words.has("from", "to") and use.column.holds != "times"]
    speaks_of_setups = draft.words.has("setup") or any(use.words.has("setup") for use in free)
    if not speaks_of_setups and sum(use.column.holds == "text" for use in ends) != 2:
        ends = []
    for use in free:
        field = field_by(SHOP_CLUES, use.column)
        if use in ends:
            field = "from" if use.words.has("from") else "to"
        use.field = None if field in taken else field


def _settle_labels(draft: Draft, free: Sequence[Use]) -> None:
    """Of an order and its product, the one that does not repeat is the job."""

    def rank(use: Use) -> tuple[bool, ...]:
        return not use.column.is_unique, not use.words.has("order"), not use.words.has("id")

    for use in sorted((use for use in free if use.field == "job"), key=rank)[1:]:
        use.field = None

    # A bare "id" is that of what the table is called after.
    bare = [use for use in free[:2] if use.field is None and use.words.only("id", "name")]
    for field, concepts in _WORDS_OF_LABEL.items():
        if bare and draft.words.has(*concepts) and not draft.get(field):
            bare[0].field = field
            return


def _role(draft: Draft, is_alone: bool, has_many_machines: bool, num_times: int) -> str:
    if draft.get("from") and draft.get("to"):
        return "setups"
    has_spans = draft.get("down") or len(draft.all("down_start", "down_end")) == 2
    if has_spans and draft.get("machine") and not draft.get("job"):
        return "downtime" if _is_about_downtime(draft) else "machines"
    if draft.get("time") and not has_many_machines:
        if _has_a_row_for_each_operation(draft, is_alone):
            return "long"
        if draft.get("job") and num_times == 1 and not _has_other_machines(draft):
            return "one step"
    is_a_list = not (is_alone or has_many_machines) and _is_a_list(draft, num_times)
    if _looks_wide(draft) and not is_a_list:
        return "wide"
    if draft.get("job") and not _is_led_by_machines(draft):
        return "jobs"
    return "machines" if draft.get("machine", "stage") else ""


def _is_led_by_machines(draft: Draft) -> bool:
    return draft.uses[0].field in ("machine", "stage")


def _is_about_downtime(draft: Draft) -> bool:
    """Otherwise a machine's span may be its shift."""
    says_so = any(use.words.has("downtime") or use.is_stated for use in draft.uses)
    return says_so or draft.words.has("downtime") or len(draft.uses) <= 4


def _has_a_row_for_each_operation(draft: Draft, is_alone: bool) -> bool:
    if not draft.get("machine", "stage", "machine_type"):
        return False
    if draft.get("job") or draft.words.has("processing"):
        return True
    is_routing = not is_alone and not _is_led_by_machines(draft)
    return is_routing or len(set(draft.uses[0].column.keys)) < len(draft.table.rows)


def _looks_wide(draft: Draft) -> bool:
    first = draft.uses[0]
    labels = [use for use in draft.all("machine", "stage") if use is not first]
    if any(use.column.holds == "text" for use in labels):
        return False
    if draft.get("job") and any(use.is_stated for use in draft.all("job", "time", "machine")):
        return True
    return wide.is_wide(draft.table) or (first.field == "machine" and first.is_stated)


def _is_a_list(draft: Draft, num_times: int) -> bool:
    """Whether a table only says more of the jobs or machines of another."""
    if all(use.field or use.column.holds == "text" for use in draft.uses):
        return True
    if num_times > 1 or _has_other_machines(draft):
        return False
    return _is_led_by_machines(draft) or draft.get("quantity", "due", "release") is not None


def _has_other_machines(draft: Draft) -> bool:
    """Whether columns beside the one that is called a time look like machines."""
    unread = [use for use in draft.uses[1:] if use.field is None and use.column.holds == "numbers"]
    if any(wide.names_a_machine(use.column.title) for use in unread):
        return True
    if not any(not use.words.concepts and len(use.column.title) > 3 for use in unread):
        return False
    time = draft.get("time")
    if time is None:
        return len(unread) > 1
    # A title such as "drying time" may itself be that of one machine among several.
    return bool(time.words.unknown) and not re.fullmatch(r"p_?[ij]", time.column.title)
