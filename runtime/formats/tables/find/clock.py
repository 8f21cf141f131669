"""Cells as times: 08:00, 8:00AM, 8h30, dates, date-times, and ranges of them."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

DAY = 24 * 60
_TIME = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d(?:\.\d+)?))?|h|(?=\s*[ap]))\s*(?:([ap])\.?\s?m\.?|uhr|hrs?|h)?"
    r"\s*(?:z|utc|([-+]\d\d):?(\d\d))?",
    re.I,
)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:(?:T|,?\s+)(.+))?")
_DASH = re.compile(r"\s*[-\u2013\u2014~]\s*|\s+(?:to|a|bis|\u00e0)\s+|\s*[,/]\s*")


class Moment(NamedTuple):
    """A cell's time. `dates` holds the day read day first and month first, where each is valid."""

    minutes: float | None  # From midnight. None for a date alone.
    dates: tuple[datetime.date | None, datetime.date | None] = (None, None)
    zone: float | None = None  # Minutes ahead of UTC.


def moment(cell: object) -> Moment | None:
    """None if the cell is no clock time or date."""
    if isinstance(cell, datetime.datetime):
        return Moment(_of_day(cell.time()), (cell.date(), cell.date()))
    if isinstance(cell, datetime.date):
        return Moment(None, (cell, cell))
    if isinstance(cell, datetime.time):
        return Moment(_of_day(cell))
    if isinstance(cell, datetime.timedelta):
        return Moment(cell.total_seconds() / 60)
    if not isinstance(cell, str):
        return None
    if dated := _DATE.fullmatch(cell):
        first, middle, last = int(dated[1]), int(dated[3]), int(dated[4])
        year = last + 2000 * (last < 100)
        orders = (
            [(first, middle, last)] * 2
            if first > 31
            else [(year, middle, first), (year, first, middle)]
        )
        one, other = (_date(*order) for order in orders)
        time = _time(dated[5], dotted=True) if dated[5] else Moment(None)
        return time._replace(dates=(one, other)) if time and (one or other) else None
    return _time(cell, dotted=False)


def _of_day(time: datetime.time) -> float:
    return time.hour * 60 + time.minute + round(time.second + time.microsecond / 1e6) / 60


def _date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def _time(text: str, dotted: bool) -> Moment | None:
    """8.30 is a time only if `dotted`, or with a word after it."""
    found = _TIME.fullmatch(text)
    if not found or (not dotted and re.fullmatch(r"[\d.]+", text)):
        return None
    hour, minute, half = int(found[1]), int(found[2] or 0), (found[4] or "").lower()
    if minute > 59 or (half and hour > 12) or hour > 48:
        return None
    hour = hour % 12 + 12 * (half == "p") if half else hour
    zone = None if not found[5] else int(found[5]) * 60 + int(found[5][0] + found[6])
    if zone is not None and (abs(zone) > 14 * 60 or found[3] is None):
        return None  # 08:00-12:00 is a range.
    return Moment(hour * 60 + minute + float(found[3] or 0) / 60, zone=zone)


def length(cell: object) -> float | None:
    """The minutes of a duration such as 0:15 or 00:15:00, or None."""
    if isinstance(cell, datetime.time | datetime.timedelta):
        found = moment(cell)
        return found and found.minutes
    clock = isinstance(cell, str) and re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", cell)
    return int(clock[1]) * 60 + int(clock[2]) + int(clock[3] or 0) / 60 if clock else None


def ranges(cell: object) -> list[tuple[str, str]] | None:
    """The ends of each range in a cell such as "09:30-12:00; 14:00-16:00" or "(60, 120)"."""
    if not isinstance(cell, str):
        return None
    text = re.sub(r"[\])]\s*,\s*[\[(]", ";", cell).strip("[]() ").replace("'", "").replace('"', "")
    if one := _range(text):
        return [one]
    found = [_range(part.strip()) for part in re.split(r"[;|,&]|\band\b", text)]
    return [each for each in found if each] if all(found) else None


def _range(text: str) -> tuple[str, str] | None:
    for dash in _DASH.finditer(text):
        ends = text[: dash.start()], text[dash.end() :]
        if all(moment(end) or re.fullmatch(r"\d+(\.\d+)?", end) for end in ends):
            return ends
    return None


class Calendar:
    """Turns the moments of one instance into minutes from its first day's midnight."""

    def __init__(self, moments: Iterable[Moment], order: str | None = None) -> None:
        """`order` is "day first" or "month first". Without it, the dates themselves decide."""
        dated = {each for each in moments if any(each.dates)}
        self._zone = min((each.zone for each in dated if each.zone is not None), default=0)
        readings = [[each.dates[order] for each in dated] for order in (0, 1)]
        days = [[day for day in reading if day] for reading in readings]
        # Of the two readings, one in which every date is valid; then the one that spans fewer days.
        spans = [(len(dated) - len(own), (max(own) - min(own)).days if own else 0) for own in days]
        self.month_first = spans[1] < spans[0] if order is None else order == "month first"
        self.is_guess = order is None and spans[0][0] == spans[1][0] and spans[0][1] != spans[1][1]
        self.first_day = min(days[self.month_first], default=None)

    def minutes(self, time: Moment, closes: bool = False) -> float:
        """A date alone is its first minute or, if it `closes` something, its end."""
        day = time.dates[self.month_first] or time.dates[not self.month_first]
        days = (day - self.first_day).days if day and self.first_day else 0
        zone = 0 if time.zone is None or day is None else time.zone - self._zone
        return days * DAY + (DAY * closes if time.minutes is None else time.minutes) - zone
