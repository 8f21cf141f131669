"""How a user's own file spoke of things, so that a plan can be shown in the same words."""

import datetime
from typing import NamedTuple


class ColumnUse(NamedTuple):
    """What was made of one column of a table."""

    table: str
    title: str
    field: str | None  # None if it was not used.
    example: str


class DisplayMetadata(NamedTuple):
    """It changes no plan, and is not part of an instance's JSON."""

    clock: bool = False  # Times were given as clock times, and are minutes from midnight.
    first_day: datetime.date | None = None
    load_unit: str = ""
    names: tuple[tuple[str, str], ...] = ()  # Of ids, as text, that had a name beside them.
    columns: tuple[ColumnUse, ...] = ()
    remarks: tuple[str, ...] = ()  # On what was assumed.
    on_roads: bool = False  # The matrices are kilometres and minutes of a road server.
    usual_speed: float | None = None  # The speed that stands for the roads' own times.

    def reading(self) -> list[str]:
        """A line for each table, on what was read from which column."""
        lines = []
        for table in dict.fromkeys(use.table for use in self.columns):
            own = [use for use in self.columns if use.table == table]
            by_field: dict[str | None, list[str]] = {}
            for use in own:
                by_field.setdefault(use.field, []).append(repr(use.title))
            unused = by_field.pop(None, None)
            read = ", ".join(f"{field} from {_few(titles)}" for field, titles in by_field.items())
            lines.append(
                f"In {table}: {read or 'nothing'}"
                + (f". Not used: {_few(unused)}" if unused else "")
            )
        return lines

    def moment(self, minutes: float) -> str:
        """A time as a clock shows it, with the day if that is not the first."""
        day, minute = divmod(round(minutes), 24 * 60)
        time = f"{minute // 60:02}:{minute % 60:02}"
        if day and self.first_day and day < 100_000:
            return f"{self.first_day + datetime.timedelta(day)} {time}"
        return f"day {day + 1} {time}" if day else time


def _few(titles: list[str], most: int = 12) -> str:
    return " ".join(titles[:most]) + f" and {len(titles) - most} more" * (len(titles) > most)
