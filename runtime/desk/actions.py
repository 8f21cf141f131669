"""All that a user can do to a day. The page sends each as JSON, with its `type`.

Times, amounts and places are text, as they were typed.
"""

import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from runtime.desk.state import Menus, TypedFleet
from runtime.model.items import Place
from runtime.model.types import Id

TaskKind = Literal["stop", "order", "pickup", "delivery", "job"]


class _Action(Struct, frozen=True, kw_only=True, tag=True, forbid_unknown_fields=True):
    pass


class Undo(_Action, frozen=True):
    """Go back one step."""


class Redo(_Action, frozen=True):
    """Make again the step that was undone."""


class Rename(_Action, frozen=True):
    """Give the day another name."""

    name: Annotated[str, Meta(min_length=1, max_length=200)]


class SetMenus(_Action, frozen=True):
    """Say how the tables are read, today and in files of the same layout."""

    menus: Menus


class SetFleet(_Action, frozen=True):
    """Fill in the fleet's form, and perhaps keep it under a name."""

    fleet: TypedFleet
    keep_as: str = ""


class SetOptions(_Action, frozen=True):
    """Say what the plan is to be like."""

    objective: str | None
    margin: Annotated[float, Meta(ge=0, le=1e6)]
    leaves_early: bool
    seconds: Annotated[float, Meta(gt=0)]
    waves: str
    date: datetime.date
    start: datetime.datetime | None


class Plan(_Action, frozen=True):
    """Plan anew, or once the day has begun, the rest of it."""


class Improve(_Action, frozen=True):
    """Search on from the present plan. What is pinned stays."""


class Move(_Action, frozen=True):
    """Put a call before a vehicle's visit at some position, or else where it fits best."""

    kind: TaskKind
    id: Id
    vehicle: Id
    position: int | None = None


class Pin(_Action, frozen=True):
    """Keep a task on its vehicle, or free it."""

    kind: TaskKind
    id: Id
    is_pinned: bool


class PinRoute(_Action, frozen=True):
    """Keep a vehicle's route as it is, or free it."""

    vehicle: Id
    is_pinned: bool


class SetPlace(_Action, frozen=True):
    """Say where a stop really is."""

    id: Id
    place: Place | str


class _News(_Action, frozen=True, kw_only=True):
    now: str = ""  # The present time. By default the day stays at the time that it has.


class SetTime(_News, frozen=True, kw_only=True):
    """Let the day go on as planned until a time. With waves, decide what leaves then."""


class AddStop(_News, frozen=True, kw_only=True):
    """Take a new order. Its place is a point, an address, or another stop's id."""

    id: str = ""
    place: str = ""
    amount: str = ""
    service: str = ""
    window: str = ""
    name: str = ""
    phone: str = ""
    notes: str = ""


class AddJob(_News, frozen=True, kw_only=True):
    """Take a new job, with the times of another."""

    id: str
    like: Id
    due: str = ""


class Cancel(_News, frozen=True, kw_only=True):
    """Take a task out of the day."""

    kind: TaskKind
    id: Id


class Report(_News, frozen=True, kw_only=True):
    """Say that a vehicle or a machine is late by some minutes, out until a time, or back."""

    id: Id
    what: Literal["late", "out", "back"]
    value: str = ""


class UseOwnPlan(_Action, frozen=True):
    """Make the user's own plan the day's."""


class DropOwnPlan(_Action, frozen=True):
    """Stop comparing with the user's own plan."""


News = SetTime | AddStop | AddJob | Cancel | Report
Searching = Plan | Improve | SetPlace | News  # These may need a worker.
Action = (
    Undo
    | Redo
    | Rename
    | SetMenus
    | SetFleet
    | SetOptions
    | Move
    | Pin
    | PinRoute
    | UseOwnPlan
    | DropOwnPlan
    | Searching
)
