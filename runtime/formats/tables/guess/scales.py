"""The units of times, distances and speeds."""

import re
from collections.abc import Sequence

from runtime.formats.tables.fields import FIELDS_OF_ROLE, UNIT_KINDS
from runtime.formats.tables.find import clock
from runtime.formats.tables.guess.draft import KEY, Notes, Use
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.units import UNITS

LONGEST_IN_HOURS = 14  # A cap on duration up to this, with no unit, may well count hours.
_IN_WORDS = {
    "min": "minutes",
    "h": "hours",
    "s": "seconds",
    "days": "parts of a day",
    "hhmm": "hours and minutes",
}


def give_units(views: Sequence[View], is_geographic: bool, notes: Notes) -> bool:
    """State the units, and say whether times are minutes.

    With degrees or clock times they are. In a plane any unit will do, so none is converted.
    """
    kinds = {
        use: FIELDS_OF_ROLE[view.role][use.field]
        for view in views
        for use in view.uses
        if use.field in FIELDS_OF_ROLE[view.role] and use.field is not None
    }
    moments = [use for use, kind in kinds.items() if kind == "moment"]
    if not (is_geographic or any(clock.moment(text) for use in moments for text in _texts(use))):
        return False

    bare = [use for use in moments if not (use.unit or use.column.unit or use.is_stated)]
    numbers = {use: _plain_numbers(use) for use in bare}
    scale = _remark_on_scale([number for found in numbers.values() for number in found], notes)
    for use, kind in kinds.items():
        own = use.column.unit
        if use.unit or kind in ("amount", "coordinate"):
            continue
        if own and own.kind in UNIT_KINDS[kind]:
            use.unit = own
        elif numbers.get(use) and scale != "min":
            use.unit = UNITS[scale]
        elif kind == "length" and scale == "s":
            use.unit = UNITS["s"]
        elif use.field in ("max_duration", "max_travel_time") and not use.is_stated:
            _ask_if_hours(use, notes)
    return True


def join_days_and_hours(view: View) -> None:
    """Read a pair of columns such as due_day and due_hour as one point in time."""
    for field in ("release", "due"):
        parts = [
            use
            for use in view.uses
            if use.words.has(field) and use.column.holds == "numbers" and not use.is_stated
        ]
        days = [use for use in parts if re.search(r"\bdays?\b", use.name.replace("_", " "), re.I)]
        hours = [use for use in parts if use.column.unit and use.column.unit.size == 60]
        if len(parts) == 2 and len(days) == len(hours) == 1 and max(_plain_numbers(hours[0])) <= 24:
            days[0].field = hours[0].field = KEY
            sql = f"24 * {view.sql_of(days[0])} + {view.sql_of(hours[0])}"
            view.compute(hours[0], f"{field} in hours", sql, field)


def to_common_unit(views: Sequence[View]) -> None:
    """Without a clock times keep their unit, unless titles give several. Then they are minutes."""
    timed = [
        use
        for view in views
        for use in view.uses
        if FIELDS_OF_ROLE[view.role].get(use.field or "") in ("moment", "length")
    ]
    units = {use: use.unit or use.column.unit for use in timed}
    stated = {unit for unit in units.values() if unit and unit.kind in UNIT_KINDS["length"]}
    if len({unit.size for unit in stated}) < 2:
        return
    for use, unit in units.items():
        use.unit = unit if unit in stated else None


def _texts(use: Use) -> list[object]:
    """A column's points in time, with both ends of each range."""
    cells = list(dict.fromkeys(use.column.filled))
    if use.column.holds != "ranges":
        return [*cells]
    return [text for cell in cells for ends in clock.ranges(cell) or () for text in ends]


def _plain_numbers(use: Use) -> list[float]:
    texts = map(str, _texts(use))
    return [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"\d+([.,]\d+)?", text)]


def _remark_on_scale(values: Sequence[float], notes: Notes) -> str:
    """Say which unit plain numbers for times are taken to have, and give it."""
    if not any(values):
        return "min"
    scale = _scale_of(values)
    notes.remark(f"Times that are plain numbers are read as {_IN_WORDS[scale]}")
    return scale


def _scale_of(values: Sequence[float]) -> str:
    """The unit that plain numbers for times of day are likely to have."""
    most = max(values)
    if most <= 1 and any(value % 1 for value in values):
        return "days"
    if most <= 24:
        return "h"
    if clock.DAY < most <= 2400 and all(value % 100 < 60 for value in values):
        return "hhmm"
    return "s" if most > 14 * clock.DAY else "min"


def _ask_if_hours(use: Use, notes: Notes) -> None:
    numbers = _plain_numbers(use)
    if numbers and max(numbers) <= LONGEST_IN_HOURS:
        use.unit = UNITS["h"]
        notes.doubt(
            f"Column {use.title} could count hours, or minutes", use.option(f"{use.field}[h]"), use
        )
