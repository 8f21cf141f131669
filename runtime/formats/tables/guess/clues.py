"""The clues by which a column's title and cells suggest its field. The first that fits counts."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from runtime.formats.tables.build.calls import coordinate_pair
from runtime.formats.tables.build.rows import NO, YES
from runtime.formats.tables.find.table import Column

ITEMS = "stop place order job delivery depot vehicle pickup"
LOADS = ("demand", "weight", "volume", "pieces")
_LOAD = "|".join(LOADS)
_TIMES = "numbers times dates"
_LENGTHS = "numbers times"


@dataclass(frozen=True)
class Clue:
    """A field, and what a column must be like to have it. Words are the concepts of `words.py`.

    Attributes:
        field: None for a column that only looks as if a later clue fitted. "window?" stands for the
            span, its start or its end, whichever the column is.
        has: The title has all of these, where "a|b" is either.
        lacks: It has none of these.
        only: It has no other words than these.
        holds: The cells are of one of these kinds.
        unit: Its unit is of one of these kinds.
        title: A pattern that is found in it.
        test: Anything else.
    """

    field: str | None
    has: str = ""
    lacks: str = ""
    only: str = ""
    holds: str = ""
    unit: str = ""
    title: str = ""
    test: Callable[[Column], object] = bool

    def fits(self, column: Column) -> bool:
        """Whether a column is like that."""
        said = column.words
        if not all(said.has(*either.split("|")) for either in self.has.split()):
            return False
        if said.has(*self.lacks.split()) or (self.only and not said.only(*self.only.split())):
            return False
        if self.holds and column.holds not in self.holds.split():
            return False
        if self.unit and not (column.unit and column.unit.kind in self.unit.split()):
            return False
        return bool(re.search(self.title, column.title, re.I) and self.test(column))


def field_by(clues: list[Clue], column: Column) -> str | None:
    """The field of the first clue that fits a column."""
    for clue in clues:
        if not clue.fits(column):
            continue
        if clue.field is None or not clue.field.endswith("?"):
            return clue.field
        if (part := _part_of_span(column)) is not None:
            return clue.field[:-1] + part
    return None


def _part_of_span(column: Column) -> str | None:
    """Whether a column holds whole spans (""), their "_start" or their "_end"."""
    said = column.words
    if column.holds == "ranges":
        return ""
    if column.holds not in _TIMES.split():
        return None
    if said.has("from") != said.has("to"):  # It outweighs the other word in "open to".
        return "_start" if said.has("from") else "_end"
    if "not" in said.unknown and re.search("before|after", column.title, re.I):
        return "_start" if "before" in said.unknown else "_end"
    opens, closes = said.has("start", "ready", "on", "min"), said.has("end", "due", "off", "max")
    return None if opens == closes else "_start" if opens else "_end"


def coordinate(column: Column) -> str | None:
    """Which coordinate a column holds: "x", "y", "lat", "lon", or "place" for both degrees."""
    said = column.words
    if column.filled and coordinate_pair(column.filled[0]) and not said.has("window", "time"):
        return "place"
    is_text = column.holds == "text" and not said.only("lat", "lon", "x", "y")
    if is_text or said.has("time", "distance", "max", "min"):
        return None
    for axis, word in (("lat", "latitude"), ("lon", "longitude")):
        if said.has(axis) or (
            column.holds == "numbers" and get_close_matches(word, said.unknown, 1, 0.85)
        ):
            return axis
    return next((axis for axis in "xy" if said.has(axis) and len(said.unknown) < 2), None)


def is_flag(column: Column) -> bool:
    """Whether all of a column's cells say yes or no."""
    return all(value.lower() in (*YES, *NO) for value in column.values)


def _has_few_unknown_words(column: Column) -> bool:
    return len(column.words.unknown) < 2


def _has_no_unknown_word(column: Column) -> bool:
    return not column.words.unknown


def _shows_a_clock(column: Column) -> bool:
    return column.holds == "times" or ":" in str(column.filled[0])


# Rules of fleets that are never guessed, and the titles that make them worth a question.
TITLES_OF_RULES = {
    "max_ride": r"(max|limit).*(ride|riding|on.?board|aboard)|ride.*(max|limit)",
    "leave_by": r"leave.?by|latest.?(depart|leav)",
    "break_mandatory": r"break.*(mandatory|required)|(mandatory|required).*break",
    "break_en_route": r"break.*(en.?route|on.?the.?road)",
    "late_cost": r"\blate(ness)?.?(cost|penalty|fee)",
}
_NO_WINDOW = "break duration travel on off"
TASK_CLUES = [
    Clue(None, title=TITLES_OF_RULES["max_ride"]),
    Clue("status", has="status", holds="text", lacks="prose", test=_has_few_unknown_words),
    Clue(None, has="prose|cost|status|distance|speed|capacity"),
    Clue("skills", has="skill|cold|hazard"),
    Clue("priority", has="priority"),
    Clue("vehicle_type", has="type vehicle"),
    Clue("type", has="type"),
    Clue("type", only="depot", test=is_flag),
    Clue("name", has="name", lacks="weight volume pieces"),
    Clue("id", has="id", lacks="weight volume pieces"),
    Clue("release", has="release", holds=_TIMES),
    Clue("release", has="order time", only="order time", holds=_TIMES),
    Clue("release", has="time", title="placement", holds=_TIMES),
    Clue("window?", has="window|time|date|due|ready", lacks=_NO_WINDOW),
    Clue("window?", unit="time", lacks=_NO_WINDOW),
    Clue("window?", lacks=_NO_WINDOW, test=_shows_a_clock),
    Clue("window?", has="start|end", only="start end service pickup delivery"),
    Clue("service", has="service", holds=_LENGTHS, test=_has_few_unknown_words),
    Clue("service", has="duration", only="duration stop time job pickup delivery", holds=_LENGTHS),
    Clue("service", has="stop|job time", only="stop time job pickup delivery", holds=_LENGTHS),
    Clue("day", only="date pickup delivery", has="date", holds="dates"),
    Clue(None, has="total|order", title="amount"),  # Money.
    Clue(None, has="max|min|time|vehicle", holds="numbers"),
    Clue("demand", has=_LOAD, holds="numbers"),
    Clue("demand", has="count order", holds="numbers"),
    Clue("demand", title="^packages$", holds="numbers"),
    Clue("demand", unit="weight volume pieces", holds="numbers", test=_has_no_unknown_word),
    # Under so plain a title, words are a fault to report.
    Clue("demand", only="demand weight", title="^(?!size$)"),
    Clue("id", only=ITEMS),
]

_NO_CAP = "start end window service from to"
# Seats or pallets say what a vehicle holds, and a quantity how many there are.
_NO_QUANTITY = "^(?!.*(qty|quant|cantidad|anzahl|aantal|jumlah|unit|unidad|数量|количество))"
VEHICLE_CLUES = [
    Clue(None, title=TITLES_OF_RULES["leave_by"]),
    Clue(None, title=TITLES_OF_RULES["break_mandatory"]),
    Clue(None, title=TITLES_OF_RULES["break_en_route"]),
    Clue("distance_cost", has="cost", unit="distance", holds="numbers"),
    Clue("distance_cost", has="cost distance", holds="numbers"),
    Clue("time_cost", has="cost", unit="time", holds="numbers"),
    Clue("time_cost", has="cost time", holds="numbers"),
    Clue("fixed_cost", has="cost fixed|date", holds="numbers"),
    Clue("fixed_cost", has="cost", only="cost vehicle", holds="numbers"),
    Clue(None, has="cost|prose|radius"),
    Clue(None, title="fuel|battery|tank|current", lacks="place distance"),
    Clue("skills", has="skill|cold|hazard", lacks="capacity"),
    Clue("break?", has="break"),
    Clue("break_service", has="break"),
    Clue("reload", has="reload"),
    Clue("status", has="status|ready", only="status ready vehicle"),
    Clue("max_travel_time", has="max travel duration|time", lacks=_NO_CAP, holds=_LENGTHS),
    Clue("max_travel_time", has="max travel", unit="time", lacks=_NO_CAP, holds=_LENGTHS),
    Clue("max_duration", has="max duration|time|shift", lacks=_NO_CAP, holds=_LENGTHS),
    Clue("max_duration", has="max|shift|ready", unit="time", lacks=_NO_CAP, holds=_LENGTHS),
    Clue("max_duration", has="shift|ready duration", lacks=_NO_CAP, holds=_LENGTHS),
    Clue("max_duration", has="shift", title="length", holds=_LENGTHS),
    Clue("speed", has="speed", holds="numbers"),
    Clue("speed", unit="speed", holds="numbers"),
    Clue("max_distance", has="max distance", holds="numbers"),
    Clue("max_distance", has="max", unit="distance", holds="numbers"),
    Clue("max_distance", title="range|autonom|reichw", holds="numbers"),
    Clue(None, has="distance", holds="numbers"),
    Clue("max_tasks", has="max|capacity stop|job|delivery|order", holds="numbers"),
    Clue("capacity", has="capacity", holds="numbers"),
    Clue("capacity", has=f"max {_LOAD}", holds="numbers"),
    Clue("capacity", has="max", unit="weight volume pieces", holds="numbers"),
    Clue(
        "capacity", has="weight|volume|demand", only="weight volume demand vehicle", holds="numbers"
    ),
    Clue("shift?", has="time|shift|window|ready", lacks="depot place"),
    Clue("shift?", unit="time", lacks="depot place"),
    Clue("shift?", holds="times ranges", lacks="depot place", test=_shows_a_clock),
    Clue("end", has="depot|home|place end|return"),
    Clue("start", has="depot|home|place"),
    Clue("end", has="end", only="end id vehicle"),
    Clue("start", has="start", only="start id vehicle"),
    Clue("capacity", only="pieces vehicle", has="pieces", title=_NO_QUANTITY, holds="numbers"),
    Clue("count", has="count|pieces", only="count pieces vehicle ready", holds="numbers"),
    Clue("count", title="^(vehicles|trucks|vans|n.* (vehicles|trucks|vans))$", holds="numbers"),
    Clue("count", has="id vehicle", only="id vehicle", title="^n.*s$", holds="numbers"),
    Clue("type", has="type"),
    Clue("name", has="name"),
    Clue("id", has="id"),
    Clue("id", only=ITEMS),
]

LEG_CLUES = [
    Clue(None, has="lat|lon|cost"),
    Clue("distance", has="distance"),
    Clue("distance", unit="distance"),
    Clue("duration", has="time|duration|travel"),
    Clue("duration", unit="time"),
    Clue("from", has="from|pickup"),
    Clue("to", has="to|delivery"),
]

_NO_WORK = "total delivery cost max min transfer wait operator"
SHOP_CLUES = [
    Clue(None, has="prose|cost|transfer|wait|precedence|operator|calendar|shift"),
    Clue(None, title=r"batch.?(size|cap)|lead.?time|^current|on.?hand"),
    Clue("status", has="status", holds="text"),
    Clue("due", has="due"),
    Clue("due", has="delivery", holds="dates times"),
    Clue(None, title="availability", holds="numbers"),  # A share of the time.
    Clue("release", has="release|ready", holds=_TIMES),
    # The symbols of the literature.
    Clue("time", title="^p_?[ij]$", holds="numbers"),
    Clue("release", title="^r_?[ij]$", holds="numbers"),
    Clue("due", title="^d_?[ij]$", holds="numbers"),
    Clue("weight", title="^w_?[ij]$", holds="numbers"),
    Clue("down?", has="start|end|from|to", lacks="job family stage", holds=_TIMES),
    Clue("family", has="family", lacks="machine"),
    Clue("family", has="type job"),
    Clue("weight", has="weight|priority", only="weight priority job", holds="numbers"),
    Clue("setup", has="setup", holds=_LENGTHS),
    Clue("time", has="time|duration|processing", lacks=_NO_WORK, holds=_LENGTHS),
    Clue("time", unit="time", holds=_LENGTHS, test=lambda column: not column.words.concepts),
    Clue("time", unit="time", only="pieces", holds=_LENGTHS),
    Clue("count", has="machine count|pieces", holds="numbers"),
    Clue("count", has="machine", title="^n|machines$", holds="numbers"),
    Clue(None, unit="weight volume"),
    Clue("quantity", has="pieces|demand", lacks="machine", holds="numbers"),
    Clue("sequence", has="sequence"),
    Clue("sequence", has="stage order"),
    Clue("machine_type", has="machine type|family"),
    Clue(None, has="count|demand|capacity"),
    Clue("machine", has="machine"),
    Clue("stage", has="stage"),
    Clue("job", has="job|order"),
]
