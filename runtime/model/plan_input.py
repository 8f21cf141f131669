"""A plan that the user brings, and what has happened since it was made."""

from collections.abc import Sequence

from msgspec import Struct

from runtime.model.items import Place
from runtime.model.types import Id, NonNegative, Part


class Event(Part, frozen=True, kw_only=True):
    """What is otherwise than planned for one vehicle or machine.

    Attributes:
        id: Of the vehicle or machine.
        late: It is free so much later than planned.
        place: Where the vehicle really is once it is free.
        out: It does no more than it has begun, for the rest of the day or `until` a time.
    """

    id: Id
    late: NonNegative = 0
    place: Place | None = None
    out: bool = False
    until: NonNegative | str | None = None


class VisitInput(Struct, frozen=True):
    """One visit of a given route.

    Without a `kind`, the id is a stop's or a depot's, or stands for an order's two ends in turn.
    """

    id: Id | None = None
    kind: str | None = None
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    late: bool = False


class RouteInput(Struct, frozen=True):
    """One vehicle's route in a given plan. A bare id may stand for a visit."""

    vehicle: Id
    stops: Sequence[VisitInput | Id] = ()
    departure: float | None = None


class OperationInput(Struct, frozen=True):
    """One row of a given schedule. Without times, a machine works in the order of the rows."""

    job: Id
    machine: Id
    start: float | None = None
    end: float | None = None
    setup: float = 0.0


class PlanInput(Struct, frozen=True):
    """A given plan: the fields of a result that are needed. Its others are passed over."""

    name: str | None = None
    routes: Sequence[RouteInput] | None = None
    schedule: Sequence[OperationInput] | None = None
    unassigned: Sequence[VisitInput] | None = None
