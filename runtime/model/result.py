"""What a solve gives back. Times, distances and loads are in the instance's own units."""

import datetime
from collections.abc import Mapping
from typing import Any, Literal

import msgspec

from runtime.model.record import Record, VisitKind


class Visit(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One call of a vehicle. Only `vrp` has breaks, ends, and the fields after `load`."""

    kind: VisitKind
    id: str | int | None = None  # The stop, the order or, in `vrp`, the depot.
    arrival: float
    load: float  # Aboard on leaving, of the first kind.
    start: float | None = None  # Of the service, after any waiting.
    departure: float | None = None
    late: bool = False  # It misses its window, or it is the last of a route that is over a limit.
    overdue: float = 0  # How long after its `due` it starts. JSON would not leave out a 0.0.
    failed: bool = False  # It was tried in vain.
    info: Mapping[str, str] | None = None  # Its task's.


class Route(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One vehicle's calls in order. A vehicle that is not needed has none.

    Only a route of `vrp` that is used has the fields after `distance`.
    """

    vehicle: str | int
    stops: list[Visit]
    distance: float  # 0 where the instance has durations alone.
    departure: float | None = None
    duration: float | None = None  # From the departure to the end.
    travel_time: float | None = None
    cost: float | None = None  # At the vehicle's own prices, with lateness, whatever the objective.


class Unassigned(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A stop, an order or the rest of a job that the plan leaves out, and why."""

    kind: Literal["stop", "order", "job"]
    id: str | int
    reason: str
    info: Mapping[str, str] | None = None


class Held(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A stop that is kept for a later wave."""

    kind: Literal["stop"]
    id: str | int
    price: float  # What serving it then is expected to cost.
    until: float  # The last wave that could serve it.
    info: Mapping[str, str] | None = None


class Trip(msgspec.Struct, frozen=True, kw_only=True):
    """A trip that leaves with a wave. Its visits are in its vehicle's route."""

    vehicle: str | int
    departure: float
    stops: list[str | int]
    orders: list[str | int]  # Those that it picks up.


class Late(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """A job that ends after it is due."""

    job: str | int
    due: float
    end: float


class Operation(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One job on one machine."""

    job: str | int
    machine: str | int
    start: float
    end: float
    setup: float = 0  # The changeover right before its start. JSON would not leave out a 0.0.
    failed: bool = False  # It was spoilt, and is in the schedule once more.
    info: Mapping[str, str] | None = None  # Its job's.


class Violation(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """A rule that a checked plan breaks."""

    rule: str  # The field that states it, such as "windows" or "capacity".
    kind: str  # Of the item: "stop", "order", "depot", "vehicle", "job" or "machine".
    id: str | int
    excess: float  # In the rule's own unit; 1 where it is a matter of yes or no.
    message: str


class Change(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """A task that has another vehicle or machine than in the earlier plan. None is none."""

    kind: Literal["stop", "order", "job"]
    id: str | int
    before: str | int | None
    after: str | int | None


class Result(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A checked plan: `routes` for the routing problems, `schedule` for a flow shop."""

    name: str
    problem: str
    cost: float
    policy_cost: float  # Before search.
    steps: int  # Of one rollout: a decoder call each, unless the last leaves no choice.
    seconds: float  # Without loading files, models and compiled code.
    routes: list[Route] | None = None
    schedule: list[Operation] | None = None
    interrupted: bool = False  # The search was stopped early; the plan is the best so far.
    objective: str | None = None  # What `cost` measures, in `vrp` and in a shop with rules.
    unassigned: list[Unassigned] | None = None  # A list in `vrp`; the others leave nothing out.
    late: list[Late] | None = None  # A list in a shop with due dates, the latest first.
    violations: list[Violation] | None = None  # A list if the plan was only checked.
    earlier_cost: float | None = None  # Of the plan that it started from, as that was given.
    changes: list[Change] | None = None  # From that plan.
    record: Record | None = None  # What has happened so far, if the day is under way.
    held: list[Held] | None = None  # A list if a wave was dispatched.
    sent: list[Trip] | None = None  # Likewise: the trips that leave before the next wave.
    first_day: datetime.date | None = None  # If the instance has dates, times count from this one.

    def to_dict(self) -> dict[str, Any]:
        """Give the result as `runtime-solve --json` prints it."""
        return msgspec.to_builtins(self)


class Failure(msgspec.Struct, frozen=True):
    """Stands in a batch for an input that could not be used."""

    name: str
    error: str
