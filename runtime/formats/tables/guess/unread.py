"""Ask about all that a reading leaves over and that may bind: columns, statuses and tables."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from runtime.formats.rules import rule_of_field
from runtime.formats.tables.build import status
from runtime.formats.tables.build.rows import either
from runtime.formats.tables.fields import FIELDS_OF_ROLE, SHOP_ROLES
from runtime.formats.tables.guess.clues import TITLES_OF_RULES, is_flag
from runtime.formats.tables.guess.draft import IGNORE, KEY, Draft, Notes, Use
from runtime.formats.tables.guess.links import MIN_SHARE, share
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.words import spellings

_EASILY_MISSPELT = ("demand", "capacity", "service", "speed", "weight", "volume")
_NOT_MODELLED = {
    "transfer": "a transfer time",
    "wait": "a limit on waiting",
    "precedence": "an order among jobs",
    "operator": "a need for operators",
    "calendar": "working days",
    "shift": "working hours",
}
_OUTCOME = r"(?i)predicted|optimi[sz]ed|^late.?flag"  # Of an earlier plan.
MAX_AT_ONCE = 12  # A machine's "capacity" up to this may be the jobs that it takes at once.


def ask_about_status(view: View, notes: Notes) -> None:
    """Doubt a status that leaves no task, or that is not known."""
    for use in view.all("status"):
        values = sorted(use.column.values)
        unclear = list(filter(status.is_unclear, values))
        if all(map(status.is_over, use.column.keys)) and not notes.options.is_of_the_past:
            text = f"By column {use.title}, every row is over: {either(values)}"
            notes.doubt(text, use.option(IGNORE), use)
        elif unclear and len(values) > 1 and not (use.is_stated or notes.options.is_of_the_past):
            text = f"Are rows to be planned whose {use.title} is {either(unclear)}?"
            notes.doubt(text, f"if so: {use.option('status')}", use)


def ask_about_columns(view: View, notes: Notes) -> None:
    """Doubt each unread column that may bind, and keep those of text as the tasks' `info`."""
    fields = FIELDS_OF_ROLE[view.role]
    _ask_about_half_windows(view, notes)
    asked = [doubt.use for doubt in notes.doubts]
    for use in view.uses:
        is_spare = use.field is None or use.field not in (*fields, IGNORE, KEY, "from")
        if not is_spare or not use.column.filled or use in asked or use.is_stated:
            continue
        if cause := _why_it_may_bind(use, view):
            text, field = cause
            purpose = "to plan without it: " if field == IGNORE else ""
            notes.doubt(f"Column {use.title} is not read{text}", purpose + use.option(field), use)
        elif use.column.holds == "numbers" and use.words.has("max", "capacity"):
            notes.remark(f"Column {use.title} may be a limit, and is not kept")
        elif view.role == "vehicles" and "profile" in use.column.title.lower():
            notes.remark(
                f"The vehicles' column {use.title} is not read. "
                f"For --roads, add {use.option('profile')}"
            )
        is_text = use.column.holds in ("text", "ranges") or _is_written_as_number(use)
        is_a_key = (use.field or "").endswith("_id") or use.field == "type"
        use.field = "keep" if "keep" in fields and is_text and not (cause or is_a_key) else None


def _ask_about_half_windows(view: View, notes: Notes) -> None:
    """Doubt a start or an end without its partner beside a whole window. It would add another."""
    for prefix in ("", "pickup_", "delivery_"):
        starts, ends = view.all(f"{prefix}window_start"), view.all(f"{prefix}window_end")
        if not (view.get(f"{prefix}window") or (starts and ends)):
            continue
        for use in (*starts[len(ends) :], *ends[len(starts) :]):
            if not use.is_stated:
                field = f"{prefix}due" if use in ends else "release"
                text = (
                    f"Column {use.title} is half a window, beside a whole one. Is it the {field}?"
                )
                notes.doubt(text, use.option(field), use)


def _is_written_as_number(use: Use) -> bool:
    return re.search(r"phone|tel|mobile|zip|post|plz|pincode", use.column.title, re.I) is not None


def _why_it_may_bind(use: Use, view: View) -> tuple[str, str] | None:
    """The end of a sentence on an unread column, and the field that would settle it."""
    said, column = use.words, use.column
    if view.role in SHOP_ROLES and (rule := rule_of_a_shop(use, view)):
        return f", and may state {rule}, which is not modelled", IGNORE
    if said.has("prose", "id", "name") or use.field == "type" or view.role == "legs":
        return None
    for field, title in TITLES_OF_RULES.items():
        if field in FIELDS_OF_ROLE[view.role] and re.search(title, column.title, re.I):
            return f", and may be the {field}", field
    titles = {other.column.title.lower() for other in view.uses}
    has_groups = view.role in ("stops", "orders") and {"group", "rank"} <= titles
    if has_groups and (title := column.title.lower()) in ("group", "rank"):
        return ". Do the tasks of a group share a vehicle, in the order of their ranks?", title
    if meant := _misspelt_field(use, view):
        return f"; did you mean {meant!r}?", meant
    if view.role == "stops" and said.has("capacity", "speed") and "" in column.keys:
        row = next(row for row, key in zip(use.table.rows, column.keys, strict=False) if key)
        return f", since a stop has no such thing. Is {row.where} a vehicle?", IGNORE
    if column.holds == "times" or (column.holds == "ranges" and ":" in str(column.filled[0])):
        return ", and holds times", IGNORE
    if column.holds == "text" or view.role == "depots" or re.search(_OUTCOME, column.title):
        return None
    if view.role == "stops" and not view.get("service") and _may_be_service(use):
        return ". Is it the time spent at the stop?", "service"
    if said.has("setup") and view.role in ("stops", "orders"):
        return ", and may be a setup, which is needed once at a place", "setup"
    return (", and may state a rule", IGNORE) if _sounds_like_a_rule(use, view) else None


def _sounds_like_a_rule(use: Use, view: View) -> bool:
    said = use.words
    if said.has("radius", "window", "due", "shift", "setup", "release"):
        return True
    if rule_of_field(use.column.title) or (said.has("max") and not said.unknown):
        return True
    if view.role in SHOP_ROLES:
        return use.field is not None  # A field that its section cannot have.
    return said.has("capacity") and not view.get("capacity", "demand", "collect")


def rule_of_a_shop(use: Use, view: View) -> str | None:
    """The rule that a column may state and that no shop here has, in words."""
    if use.words.has("prose"):
        return None
    if re.search(r"batch.?(size|cap)", use.column.title, re.I):
        return "a batch size"
    if use.words.has("capacity") and use.column.holds == "numbers":
        numbers = [number or 0 for number in use.table.numbers_or_none(use.column)]
        return "how many jobs run at once" if 1 < max(numbers) <= MAX_AT_ONCE else None
    is_work_time = use.words.has("ready") and use.column.unit and view.role == "machines"
    found = next((rule for word, rule in _NOT_MODELLED.items() if use.words.has(word)), None)
    return "working hours" if is_work_time else found


def _may_be_service(use: Use) -> bool:
    is_length = use.words.has("time", "duration") or (
        use.column.unit and use.column.unit.kind == "time"
    )
    is_other = use.words.has("travel", "distance") or "since" in use.words.unknown
    is_other |= use.column.unit is not None and use.column.unit.size > 60
    return (
        bool(is_length)
        and not is_other
        and use.column.holds == "numbers"
        and not is_flag(use.column)
    )


def _misspelt_field(use: Use, view: View) -> str | None:
    """The missing field of which a title looks like a slip."""
    for concept in _EASILY_MISSPELT if use.column.holds == "numbers" else ():
        field = "demand" if concept in ("weight", "volume") else concept
        known = [word for word in spellings(concept) if len(word) > 5]
        is_close = any(get_close_matches(word, known, 1, 0.82) for word in use.words.unknown)
        if is_close and field in FIELDS_OF_ROLE[view.role] and not view.get(field):
            return field
    return None


def ask_about_tables(drafts: Sequence[Draft], views: Sequence[View], notes: Notes) -> None:
    """Doubt each table that is passed over though it names rows in use, or states rules."""
    in_use = [draft for view in views for draft in view.drafts]
    keys = [
        use
        for view in views
        for use in view.uses
        if use.field in ("id", "place_id", "job", "machine", "stage", "pickup_id", "delivery_id")
    ]
    for draft in drafts:
        free = [use for use in draft.uses if use.field != IGNORE and use.column.filled]
        is_asked_about = any(doubt.text.startswith(draft.title) for doubt in notes.doubts)
        if draft in in_use or is_asked_about or not (free or draft.role == "square"):
            continue
        names = next((pair for use in free if (pair := _names_rows(use, keys))), None)
        rules = [use for use in free if _states_a_rule(use)]
        if names:
            use, key = names
            notes.doubt(
                f"Table {draft.title} is not read, though its {use.title} names rows of "
                f"{key.table.name!r}",
                use=use,
            )
        elif rules or draft.role == "square":
            what = f", so its {rules[0].title} would be lost" if rules else ""
            notes.doubt(f"Table {draft.title} is not read{what}", use=rules[0] if rules else None)
        else:
            notes.remark(f"Table {draft.title} is not read")


def _names_rows(use: Use, keys: Sequence[Use]) -> tuple[Use, Use] | None:
    for key in keys:
        if use.column.holds not in ("text", "numbers") or share(use, key.column.values) < MIN_SHARE:
            continue
        concepts = set(use.words.concepts) & set(key.words.concepts) - {"id", "name"}
        is_alike = concepts or (use.column.title.lower() == key.column.title.lower() != "id")
        is_large = max(map(len, use.column.values)) > 3
        if use.column.holds == "text" or is_alike or is_large:
            return use, key
    return None


def _states_a_rule(use: Use) -> bool:
    is_rule = re.search("demand|window|capacity|shift|max_|due|setup|down", use.field or "")
    is_of_crew = use.words.has("operator") and use.words.has("id")
    return bool(is_rule or is_of_crew) and not use.is_stated
