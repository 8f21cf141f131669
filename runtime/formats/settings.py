"""What the user adds to a file, and how a reader speaks back: notices and refusals."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from runtime.errors import InputError, suggestion
from runtime.limits import check_count, check_whole
from runtime.model.fleet import OBJECTIVES
from runtime.model.shop import SHOP_OBJECTIVES

# The rules that can be left out, by their `--ignore` word.
IGNORABLE = {
    "time-windows": "time windows",
    "release-times": "release times",
    "due-dates": "due dates",
    "setup-times": "setup times",
    "downtime": "downtime of machines",
    "skills": "skills",
    "breaks": "breaks",
    "max-distance": "a cap on distance",
    "max-duration": "a cap on duration",
    "max-tasks": "a cap on stops or reloads",
    "end-point": "another end point",
    "backhauls": "goods collected for the depot",
    "extra-capacities": "several kinds of capacity",
    "priorities": "priorities or optional stops",
    "fixed-steps": "a prescribed order of stops",
    "shipments": "shipments beside single stops",
    "depot-service": "a service time at the depot",
    "service-per-type": "service times that differ by vehicle",
    "break-loads": "a cap on the load during a break",
    "reloads": "reloads in tables",
    "custom-costs": "costs other than of distance, time and use",
}

# Field and column names, as `word` writes them, that state such a constraint.
_CONSTRAINT_NAMES = {
    "time-windows": (
        r"(pickup|delivery)?(timewindows?|windows?|tw|earliest|latest|opens?|opening|closes?"
        r"|closing|readytime|duetime|deadline|notbefore|notafter)"
        r"(start|end|from|to|open|close|times?|hours|arrival)?|shift(start|end)?"
        r"|(start|end|from|to|delivery|pickup)time|time(from|to)|available(from|to|until)"
    ),
    "release-times": r"release(times?|dates?)?",
    "due-dates": r"due(dates?|by)?",
    "setup-times": r"(setup|changeover)(times?|pertype)?",
    "downtime": r"downtimes?|maintenance",
    "skills": r"(required)?skills?|allowed(vehicles|clients)",
    "breaks": r"breaks?(start|end|duration|time)?|lunch",
    "max-distance": r"max(imum)?(distance|km|range)|distancelimit|range",
    "max-duration": r"max(imum)?(duration|time|traveltime|hours)|shiftduration",
    "max-tasks": r"max(imum)?(tasks|stops|trips|reloads)",
    "end-point": r"end(index|depot|point|location|x|y|lat|lon|latitude|longitude)?",
    "priorities": r"priority|prizes?",
}


class NotAnInstanceError(InputError):
    """A file about something else. In a folder it is passed over."""


@dataclass(frozen=True)
class ReadOptions:
    vehicles: int | None = None
    speed: float | None = None  # For vehicles to which the file gives none.
    ignore: frozenset[str] = frozenset()
    limit: int | None = None
    objective: str | None = None  # In place of the file's.
    # For tables.
    columns: tuple[tuple[str, str], ...] = ()  # Each a field and a title.
    depot: str | None = None
    capacity: float | None = None  # For vehicles to which the file gives none.
    command: str = "runtime-solve PATH"  # As typed, for a message to add options to.

    def __post_init__(self) -> None:
        if self.vehicles is not None:
            check_whole("the number of vehicles", self.vehicles, 1)
            check_count("vehicles", self.vehicles)
        if self.limit is not None:
            check_whole("the limit", self.limit, 1)
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise InputError(f"the speed must be a number above 0, found {self.speed!r}")
        if self.capacity is not None and not 0 <= self.capacity < math.inf:
            raise InputError(
                f"the capacity must be a number of at least 0, found {self.capacity!r}"
            )
        if self.objective not in (None, *OBJECTIVES, *SHOP_OBJECTIVES):
            hint = suggestion(str(self.objective), OBJECTIVES | SHOP_OBJECTIVES)
            raise InputError(f"there is no objective {self.objective!r}{hint}")
        for name in self.ignore - IGNORABLE.keys():
            raise InputError(f"cannot ignore {name!r}{suggestion(name, IGNORABLE)}")

    def fleet_size(self) -> int:
        if self.vehicles is None:
            raise InputError("the file gives no vehicles. Say how many there are with --vehicles M")
        return self.vehicles


def ignored_rules(typed: Iterable[str]) -> frozenset[str]:
    """The names in the values of `--ignore`, each of which may list several."""
    return frozenset(name.strip() for names in typed for name in names.split(","))


def column_titles(typed: Sequence[str], option: str = "--column") -> tuple[tuple[str, str], ...]:
    """The fields and titles in values of the form FIELD=TITLE."""
    if any("=" not in each for each in typed):
        raise InputError(f"{option} takes FIELD=TITLE, such as demand=total_v")
    return tuple(each.partition("=")[::2] for each in typed)


class UnsupportedRules:
    """Collects a file's rules that cannot be kept as stated, to refuse them all in one message."""

    def __init__(self, settings: ReadOptions) -> None:
        self._ignored, self._found = settings.ignore, dict[str, str]()

    def ignores(self, name: str | None) -> bool:
        return name in self._ignored

    def note(self, name: str, where: str) -> None:
        if name not in self._ignored:
            self._found.setdefault(name, where)

    def refuse(self) -> None:
        if self._found:
            listed = "; ".join(
                f"{IGNORABLE[name]} ({where})" for name, where in self._found.items()
            )
            flags = " ".join(f"--ignore {name}" for name in self._found)
            raise InputError(
                f"this solver does not model, as stated, {listed}. To solve without: {flags}"
            )


def word(text: str) -> str:
    """A name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text.casefold())


@lru_cache(1024)
def constraint_named(field: str) -> str | None:
    key = word(field)
    return next((n for n, names in _CONSTRAINT_NAMES.items() if re.fullmatch(names, key)), None)
