"""Which day a fleet's times without a date belong to, if some orders came in on earlier days."""

from collections.abc import Iterable

from runtime.formats.tables.find.clock import DAY, Calendar, Moment


def find_work_day(calendar: Calendar, times: Iterable[tuple[str, Moment]]) -> int:
    """Count the days from the first date to the day of work. `times` are fields with their cells.

    That is the first day on which something opens. If no opening has a date, it is the day of the
    last release, or the next if all is over by then; but never after the first deadline.
    """
    releases, openings, deadlines, times_of_day = [], [], [], []
    for field, time in times:
        is_deadline = field.endswith(("due", "_end", "leave_by"))
        if field != "release" and time.minutes is not None:
            times_of_day.append(time.minutes)
        if not any(time.dates):
            continue
        if field == "release":
            releases.append(calendar.minutes(time))
        elif is_deadline:
            deadlines.append(calendar.minutes(time))
        else:
            openings.append(calendar.minutes(time))

    if not releases:
        return 0
    if openings:
        return max(0, int(min(openings) // DAY))
    day, time_of_day = divmod(max(releases), DAY)
    if time_of_day > max(times_of_day, default=DAY):
        day += 1
    return max(0, int(min([day, *(deadline // DAY for deadline in deadlines)])))
