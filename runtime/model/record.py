"""The record of a day: the facts that a result hands on to the next change of plan.

A plan says what should happen, and is made anew each time. The record says what has happened. It is
copied from one result to the next and only grows, unless the user corrects it. It names things by
their ids and holds its own figures, so it stays true when the instance is edited.
"""

import datetime
from typing import Literal

from msgspec import Struct

from runtime.model.event import Event
from runtime.model.items import Place
from runtime.model.types import Id

FORMAT = 1

VisitKind = Literal["stop", "depot", "pickup", "delivery", "break", "end"]
Outcome = Literal["made", "failed", "passed"]
ReportedTime = Literal["arrival", "start", "end"]


class Goods(Struct, frozen=True, kw_only=True, gc=False):
    """What is carried for one stop or order."""

    kind: Literal["stop", "order"]
    id: Id
    load: tuple[float, ...]  # [K]


class Step(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A drive, and the visit at its end.

    Attributes:
        id: Of the stop, order or depot. A break has its position among its vehicle's, from 1.
        set_out: When the drive began.
        end: When the work there was over.
        distance: Of the drive. If breaks interrupt it, the step at its end has all of it.
        load: Aboard on leaving, of the first kind.
        taken: What the call put aboard, of each kind: a stop's `collect` or an order's `load`.
        loaded: At a depot, the goods of the trip that left from it.
        spares_setup: The call has a setup, but the vehicle stood at its place already.
        outcome: A call is "passed" if its window was moved while the vehicle was on its way.
        retry: The time from which a call that failed may be made again.
        late: It began after its window.
        reported: Those of its times that the user gave. The others are as they were planned.
        idle_from: Since when the vehicle had stood idle before it set out.
        is_emptied: After it, the stops' goods were taken off the vehicle.
    """

    kind: VisitKind
    id: Id | None = None
    place: Place | None = None
    set_out: float
    arrival: float
    start: float
    end: float
    distance: float = 0
    load: float = 0
    taken: tuple[float, ...] = ()
    loaded: tuple[Goods, ...] = ()
    spares_setup: bool = False
    outcome: Outcome = "made"
    retry: float | None = None
    late: bool = False
    reported: tuple[ReportedTime, ...] = ()
    idle_from: float | None = None
    is_emptied: bool = False


class VehicleRecord(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One vehicle's day so far. The fields after `aboard` hold until it next sets out.

    Attributes:
        loaded: The goods with which it left its start.
        steps: All that it has set out for. The last may still be going on.
        aboard: What it carries once those are made.
        out: It does no more today.
        out_until: It does nothing before this time.
        delayed_until: Likewise, but because it is held up, so this is no time of rest.
        place: Where it is said to be once it is free.
        idle_from: Since when it has had nothing to do.
        is_back: The user has said that it is free, so it may leave its end again.
    """

    vehicle: Id
    loaded: tuple[Goods, ...] = ()
    steps: tuple[Step, ...] = ()
    aboard: tuple[Goods, ...] = ()
    out: bool = False
    out_until: float = 0
    delayed_until: float = 0
    place: Place | None = None
    idle_from: float | None = None
    is_back: bool = False


class Run(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One job on one machine. `failed`, `retry` and `reported` are as in a `Step`."""

    job: Id
    machine: Id
    stage: Id
    start: float
    end: float
    setup: float = 0
    family: Id | None = None  # What it left the machine set up for; by default the job's id.
    failed: bool = False
    retry: float | None = None
    reported: tuple[ReportedTime, ...] = ()


class MachineRecord(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A machine that is held up or out. Its fields are as in a `VehicleRecord`."""

    machine: Id
    out: bool = False
    out_until: float = 0
    delayed_until: float = 0


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What has happened in a day.

    Attributes:
        format: The version of this layout.
        now: The time up to which it reaches.
        first_day: If the instance has dates, the one from whose midnight the times count.
        events: All that were said, in order, with their times as numbers.
        vehicles: In a fleet, those of which there is something to tell.
        operations: In a shop, those that have begun.
        machines: In a shop, those that are held up or out.
    """

    format: int
    now: float
    first_day: datetime.date | None = None
    events: tuple[Event, ...] = ()
    vehicles: tuple[VehicleRecord, ...] = ()
    operations: tuple[Run, ...] = ()
    machines: tuple[MachineRecord, ...] = ()
