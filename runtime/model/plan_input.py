"""A plan that the user brings."""

import datetime
from collections.abc import Sequence

from msgspec import Struct

from runtime.model.record import Record
from runtime.model.types import Id


class VisitInput(Struct, frozen=True):
    """One visit of a given route.

    Without a `kind`, the id is a stop's or a depot's, or stands for an order's two ends in turn.
    """

    id: Id | None = None
    kind: str | None = None
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    load: float | None = None
    failed: bool = False
    reason: str | None = None  # Of a task that is left out.


class RouteInput(Struct, frozen=True):
    """One vehicle's route in a given plan. A bare id may stand for a visit."""

    vehicle: Id
    stops: Sequence[VisitInput | Id] = ()
    departure: float | None = None
    distance: float | None = None
    travel_time: float | None = None
    is_numbered: bool = False  # In a table, its rows still have the numbers that we gave them.


class OperationInput(Struct, frozen=True):
    """One row of a given schedule. Without times, a machine works in the order of the rows."""

    job: Id
    machine: Id
    start: float | None = None
    end: float | None = None
    setup: float = 0.0
    failed: bool = False


class PlanInput(Struct, frozen=True):
    """A given plan: the fields of a result that are needed. Its others are passed over."""

    name: str | None = None
    routes: Sequence[RouteInput] | None = None
    schedule: Sequence[OperationInput] | None = None
    unassigned: Sequence[VisitInput] | None = None
    record: Record | None = None
    cost: float | None = None
    earlier_cost: float | None = None
    held: Sequence[VisitInput] | None = None
    first_day: datetime.date | None = None

    @property
    def may_hide_delays(self) -> bool:
        """Whether events may have gone into its times, with no record to say so."""
        is_first_plan = self.cost is not None and self.earlier_cost is None
        return self.record is None and not is_first_plan
