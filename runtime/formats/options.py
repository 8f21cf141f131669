"""The options with which the user adds to a file, or overrides it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from runtime.errors import InputError, suggestion
from runtime.formats.rules import IGNORABLE
from runtime.limits import check_count, check_whole
from runtime.model.fleet import OBJECTIVES
from runtime.model.shop import SHOP_OBJECTIVES
from runtime.roads import NOMINAL_SPEED

if TYPE_CHECKING:
    from runtime.formats.tables.addresses import FindAddress
    from runtime.formats.tables.mapping import Mapping


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. `read` describes the options."""

    vehicles: int | None = None
    speed: float | None = None  # For vehicles to which the file gives none.
    ignore: frozenset[str] = frozenset()
    limit: int | None = None
    objective: str | None = None  # In place of the file's.
    has_roads: bool = False  # The matrices that a fleet lacks will come from roads.
    as_vroom_does: bool = (
        False  # It is a VROOM request, and what VROOM would pass over is no error.
    )
    # For tables.
    columns: tuple[tuple[str, str], ...] = ()  # Each a field and a title.
    purpose: Literal["plan", "wave", "replay", "history"] = "plan"
    depot: str | None = None
    capacity: float | None = None  # For vehicles to which the file gives none.
    mapping: "Mapping | None" = None  # With it, nothing is guessed.
    find_address: "FindAddress | None" = None  # For rows that have no coordinates.
    command: str = "runtime-solve PATH"  # As typed, for a message to add options to.

    def __post_init__(self) -> None:
        self._check_numbers()
        self._check_names()
        if self.mapping and self.columns:
            raise InputError(
                "--column does not go with a mapping, which says what each column means"
            )

    def _check_numbers(self) -> None:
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

    def _check_names(self) -> None:
        if self.objective not in (None, *OBJECTIVES, *SHOP_OBJECTIVES):
            hint = suggestion(str(self.objective), OBJECTIVES | SHOP_OBJECTIVES)
            raise InputError(f"there is no objective {self.objective!r}{hint}")
        if unknown_rules := self.ignore - IGNORABLE.keys():
            rule = next(iter(unknown_rules))
            raise InputError(f"cannot ignore {rule!r}{suggestion(rule, IGNORABLE)}")

    @property
    def is_of_the_past(self) -> bool:
        """Whether tasks that have been done count like the others."""
        return self.purpose in ("replay", "history")

    def named_titles(self) -> list[str]:
        """The titles that the user has said a table to have."""
        titles = [title for _, title in self.columns]
        for section in self.mapping.sections if self.mapping else ():
            for sources in section.sources.values():
                titles += [source.column for source in sources if source.column]
        return titles

    def require_num_vehicles(self) -> int:
        """Give the user's number of vehicles for a file that has none, or else ask for it."""
        if self.vehicles is None:
            raise InputError("the file gives no vehicles. Say how many there are with --vehicles M")
        return self.vehicles


def for_roads(options: ReadOptions) -> ReadOptions:
    """Say that roads will be used. A file then need not state a speed."""
    return replace(options, has_roads=True, speed=options.speed or NOMINAL_SPEED)


def ignored_rules(values: Iterable[str]) -> frozenset[str]:
    """Parse the values of `--ignore`, each of which may list several rules."""
    return frozenset(rule.strip() for value in values for rule in value.split(","))


def column_titles(values: Sequence[str], option: str = "--column") -> tuple[tuple[str, str], ...]:
    """Parse values of the form FIELD=TITLE into pairs of a field and a title."""
    pairs = []
    for value in values:
        field, equals_sign, title = value.partition("=")
        if not equals_sign:
            raise InputError(f"{option} takes FIELD=TITLE, such as demand=total_v")
        pairs.append((field, title))
    return tuple(pairs)
