"""A section's rows as vehicles."""

from dataclasses import dataclass, replace

from runtime.errors import InputError
from runtime.formats.tables.build.calls import Site, amounts, coordinates, without_blanks
from runtime.formats.tables.build.rows import NO, YES, Rows, Span
from runtime.limits import MAX_NUMBER, check_count
from runtime.model.types import Id

OUT_OF_USE = (
    "maintenance",
    "unavailable",
    "inactive",
    "broken",
    "offline",
    "out of service",
    "down",
)
_MEASURES = ("max_duration", "max_travel_time", "max_distance", "fixed_cost")
_PRICES = ("distance_cost", "travel_cost", "time_cost", "service_cost")


@dataclass
class Draft:
    """A vehicle whose start and end are not yet tied to depots."""

    where: str
    id: Id | None
    type: str
    start: Site | None
    end: Site | None
    is_open: bool  # Its route ends at its last call.
    may_reload: bool
    shift: list[Span]
    speed: float | None
    is_speed_hourly: bool  # It is in km/h.
    skills: list[str]
    fields: dict[str, object]  # The others, as a `Vehicle` has them.

    @property
    def profile(self) -> str:
        """The name of its profile, or "" if it has none."""
        return str(self.fields.get("profile", ""))


def is_available(status: str) -> bool:
    """Whether a status lets a vehicle or a machine work. A blank does."""
    status = status.lower()
    return not status or not (status in NO or any(word in status for word in OUT_OF_USE))


def drafts(rows: Rows, load_sizes: list[float | None]) -> list[Draft]:
    """One for each vehicle that is available, as often as its row's `count` says."""
    others: dict[str, list[object]] = {name: [*rows.measures(name)] for name in _MEASURES}
    others |= {name: [*rows.prices(name)] for name in _PRICES}
    others["leave_by"] = [*rows.times_on_day("leave_by", closes=True)]
    others["profile"] = [key.lower() or None for key in rows.keys("profile")]
    others["capacity"] = [*amounts(rows, "capacity", load_sizes, blank=MAX_NUMBER)]
    others["max_tasks"] = [*_whole_numbers(rows, "max_tasks")]
    others["breaks"] = [*_breaks(rows, load_sizes)]

    ids, types, ends, statuses = rows.labels("id"), *map(rows.keys, ("type", "end", "status"))
    starts_at, ends_at = _bases(rows, "start", ""), _bases(rows, "end", "end_")
    reloads, shifts, speeds = _flags(rows, "reload"), rows.spans("shift"), rows.measures("speed")
    skills = rows.skills()
    found: list[Draft] = []
    for index, count in enumerate(_whole_numbers(rows, "count")):
        where = rows.wheres[index] if ids[index] is None else f"vehicle {ids[index]!r}"
        if not is_available(statuses[index]):
            rows.reading.remark(f"Left out, since it is not available: {where}")
            continue
        if len(shifts[index]) > 1:
            raise InputError(f"{where}: a vehicle has one shift. Give the gap as a break")
        is_open = ends[index].lower() in ("false", "none")
        draft = Draft(
            where=where,
            id=ids[index],
            type=types[index].lower(),
            start=starts_at[index],
            end=None if is_open else ends_at[index],
            is_open=is_open,
            may_reload=reloads[index],
            shift=shifts[index],
            speed=speeds[index],
            is_speed_hourly=rows.unit("speed") is not None,
            skills=skills[index],
            fields=without_blanks(**{name: values[index] for name, values in others.items()}),
        )
        count = 1 if count is None else count
        check_count("vehicles", len(found) + count)
        is_numbered = count > 1 and draft.id is not None
        for number in range(1, count + 1):
            found.append(replace(draft, id=f"{draft.id}-{number}" if is_numbered else draft.id))
    return found


def _bases(rows: Rows, field: str, prefix: str) -> list[Site | None]:
    """Each row's start or end: by its coordinates, or by the name of a depot or a row of legs."""
    return [
        Site(where, place, [key] if key else []) if place or key else None
        for where, place, key in zip(
            rows.wheres, coordinates(rows, prefix), rows.keys(field), strict=True
        )
    ]


def _flags(rows: Rows, field: str) -> list[bool]:
    for column, _ in rows.columns(field):
        for index, key in enumerate(column.keys):
            if key.lower() not in (*YES, *NO):
                raise rows.table.fault(index, column, "must be yes or no")
    return [key.lower() in YES for key in rows.keys(field)]


def _whole_numbers(rows: Rows, field: str) -> list[int | None]:
    values = rows.numbers(field)
    for where, value in zip(rows.wheres, values, strict=True):
        if value is not None and (value < 0 or value % 1):
            raise InputError(f"{where}: the {field} must be a whole number, found {value:g}")
    return [None if value is None else int(value) for value in values]


def _breaks(rows: Rows, load_sizes: list[float | None]) -> list[list[dict[str, object]]]:
    """With a length, a break's span is the room that it has. Without, it is the break itself."""
    found = []
    flags = {name: _flags(rows, f"break_{name}") for name in ("en_route", "mandatory")}
    max_loads = amounts(rows, "break_max_load", load_sizes, blank=MAX_NUMBER)
    columns = zip(rows.wheres, rows.spans("break"), rows.measures("break_service"), strict=True)
    for index, (where, spans, length) in enumerate(columns):
        breaks: list[dict[str, object]] = [{"service": length}] if length and not spans else []
        for opens, closes in spans:
            if length:
                breaks.append(
                    {"service": length, "windows": [(opens, max(opens, closes - length))]}
                )
            elif closes < MAX_NUMBER:
                breaks.append({"service": closes - opens, "windows": [(opens, opens)]})
            else:
                raise InputError(f"{where}: a break has a start, but neither an end nor a length")
        rules = without_blanks(max_load=max_loads[index])
        rules |= {name: True for name, values in flags.items() if values[index]}
        found.append([break_ | rules for break_ in breaks])
    return found
