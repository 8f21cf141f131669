"""How a user's own file spoke of things, so that a plan can be shown in the same words."""

import datetime
from typing import NamedTuple

MINUTES_A_DAY = 24 * 60
MAX_DATED_DAY = 100_000  # Later days are numbered, since a date could overflow.
MAX_TITLES_LISTED = 12


class ColumnUse(NamedTuple):
    """What was made of one column of a table."""

    table: str
    title: str
    field: str | None  # None if it was not used.
    example: str


class DisplayMetadata(NamedTuple):
    """What showing an instance needs. It changes no plan, and is not part of the JSON form."""

    clock: bool = False  # Times were given as clock times, and are minutes from midnight.
    first_day: datetime.date | None = None
    load_unit: str = ""
    names: tuple[tuple[str, str], ...] = ()  # Each an id, as text, and the name beside it.
    columns: tuple[ColumnUse, ...] = ()
    remarks: tuple[str, ...] = ()  # On what the reader assumed.
    on_roads: bool = False  # The matrices are kilometres and minutes of a road server.
    follows_roads: bool = False  # Its routes can be drawn along the streets.
    in_seconds: bool = False  # And in metres, as a VROOM request with matrices is.
    usual_speed: float | None = None  # The speed that stands for the roads' own times.
    work_day: int = 0  # Clock times without a date are so many days after the first.

    def reading(self) -> list[str]:
        """Say in a line for each table which field was read from which column."""
        uses_by_table: dict[str, list[ColumnUse]] = {}
        for use in self.columns:
            uses_by_table.setdefault(use.table, []).append(use)
        return [_describe_table(table, uses) for table, uses in uses_by_table.items()]

    def time(self, time: float) -> str:
        """Show a time in a message, as a clock does if the user's file did."""
        return self.moment(time) if self.clock else f"{time:.6g}"

    def moment(self, minutes: float) -> str:
        """Show a time as a clock does, with the day if that is not the day of work."""
        day, minute = divmod(round(minutes), MINUTES_A_DAY)
        time = f"{minute // 60:02}:{minute % 60:02}"
        if day == self.work_day:
            return time
        if self.first_day and day < MAX_DATED_DAY:
            return f"{self.first_day + datetime.timedelta(day)} {time}"
        return f"day {day + 1} {time}"


_IN_WORDS: dict[str | None, str] = {"keep": "info", "key": "links or filters", "from": "origin"}


def _describe_table(table: str, uses: list[ColumnUse]) -> str:
    titles_by_field: dict[str | None, list[str]] = {}
    for use in uses:
        titles_by_field.setdefault(use.field, []).append(repr(use.title))
    unused = titles_by_field.pop(None, None)
    read = [
        f"{_IN_WORDS.get(field, field)} from {_list_titles(titles)}"
        for field, titles in titles_by_field.items()
    ]
    line = f"In {table}: {', '.join(read) or 'nothing'}"
    if unused:
        line += f". Not used: {_list_titles(unused)}"
    return line


def _list_titles(titles: list[str]) -> str:
    listed = " ".join(titles[:MAX_TITLES_LISTED])
    if len(titles) > MAX_TITLES_LISTED:
        listed += f" and {len(titles) - MAX_TITLES_LISTED} more"
    return listed
