"""Sheets of settings, in which each row has a name and a value."""

from collections.abc import Sequence
from dataclasses import replace

from runtime.formats.tables.find.table import Column, Table
from runtime.formats.tables.guess import clues
from runtime.formats.tables.guess.draft import Notes
from runtime.formats.tables.guess.view import View
from runtime.formats.tables.mapping import Source
from runtime.formats.tables.words import words

_NAMES = ("parameter", "parametro", "setting", "key", "option", "name", "config")
_VALUES = ("value", "valor", "wert", "valeur")
_VEHICLE_FIELDS = ("capacity", "speed", "max_tasks", "max_distance", "max_duration")


def settings_of(table: Table) -> list[Column] | None:
    """Each row of a sheet of settings as a column of one cell. None for any other table."""
    rows = [*filter(None, [table.above]), table.header, *table.rows]
    for start, row in enumerate(rows[:3]):
        titles = [str(cell).lower().replace("á", "a") for cell in row.cells]
        names = [n for n, title in enumerate(titles) if title.rstrip("s") in _NAMES]
        values = [n for n, title in enumerate(titles) if title in _VALUES]
        if names and values and len(titles) <= 4:
            return [
                Column(title, title, 0, [later.at(values[0])], words(title).unit)
                for later in rows[start + 1 :]
                if (title := str(later.at(names[0]))) and later.at(values[0]) != ""
            ]
    return None


def apply_settings(
    settings: Sequence[Column], tasks: Sequence[View], vehicles: View, notes: Notes
) -> None:
    """Give all tasks or vehicles the values that no column gives them."""
    for setting in settings:
        if setting.holds != "numbers":
            continue
        field = clues.field_by(clues.TASK_CLUES, setting)
        views = list(tasks) if field == "service" else [vehicles]
        if field != "service":
            field = clues.field_by(clues.VEHICLE_CLUES, setting)
        if field == "count" and vehicles.root is None and notes.options.vehicles is None:
            notes.doubts = [doubt for doubt in notes.doubts if doubt.option != "--vehicles M"]
        elif field not in ("service", *_VEHICLE_FIELDS):
            if setting.words.has("max", "capacity", "window", "shift", "break"):
                notes.doubt(f"The setting {setting.title!r} is not read, and may state a rule")
            continue
        elif field in ("speed", "capacity") and getattr(notes.options, field) is not None:
            continue
        source = Source(value=float(str(setting.cells[0]).replace(",", ".")))
        for view in views:
            if not view.get(field):
                view.values[field] = (
                    replace(source, unit=None if field == "capacity" else setting.unit),
                )
                notes.remark(
                    f"The setting {setting.title!r} is read as the {field} of all {view.role}"
                )
