"""What the desk keeps of a day. These types are the store's format, so they only gain fields."""

import datetime
from typing import Literal

from msgspec import Struct

from runtime.model.items import Place, Stop
from runtime.model.result import Result
from runtime.model.shop_items import Job
from runtime.model.types import Id

Test = Literal["is", "is not", "is below", "is above", "is blank", "is not blank"]


class File(Struct, frozen=True):
    """One of a day's files. The store has its content."""

    name: str
    checksum: str
    tables: dict[str, list[str]] = {}  # The titles of each. It has none if it is of another format.


class Field(Struct, frozen=True, omit_defaults=True):
    """A line of a mapping, or one entry of a line that has several."""

    field: str
    column: str | None = None
    value: str | float | bool | None = None
    unit: str | None = None
    stage: str | None = None
    skill: str | None = None
    type: str | None = None


class Join(Struct, frozen=True):
    """Add the columns of the row of `table` whose `key` is this row's `column`."""

    table: str
    key: str
    column: str


class RowFilter(Struct, frozen=True):
    """Keep the rows whose column passes a test."""

    column: str
    test: Test
    value: str = ""


class Part(Struct, frozen=True):
    """A section of a mapping. Its `rows` are a table or a query, or None for one row of values."""

    role: str
    rows: str | None
    fields: list[Field] = []
    joins: list[Join] = []
    filters: list[RowFilter] = []


class Menus(Struct, frozen=True):
    """A mapping in the form in which the page edits it."""

    parts: list[Part]
    dates: str | None = None


class VehicleType(Struct, frozen=True):
    """A row of the fleet's form, as it was typed. What is blank is left to the files."""

    name: str = ""
    count: str = ""
    capacity: str = ""
    speed: str = ""
    shift: str = ""
    distance_cost: str = ""
    hourly_cost: str = ""
    fixed_cost: str = ""
    reloads: Literal["", "yes", "no"] = ""


class TypedFleet(Struct, frozen=True):
    """The fleet's form."""

    types: list[VehicleType] = []
    depot: str = ""


class Setup(Struct, frozen=True):
    """What holds for every day whose files have one layout."""

    menus: Menus | None = None
    fleet: TypedFleet = TypedFleet()
    objective: str | None = None
    margin: float = 0  # A call is to start so long before its window closes.
    leaves_early: bool = False


class Edits(Struct, frozen=True):
    """What the dispatcher has changed since the files were made. Keys are as in `task_key`."""

    stops: list[Stop] = []
    jobs: list[Job] = []
    cancelled: list[str] = []
    places: dict[str, Place] = {}
    pins: dict[str, Id] = {}  # The vehicle that a task stays on.
    pinned_routes: dict[str, list[str]] = {}  # By vehicle, its tasks in their order.
    without_margin: list[str] = []  # Tasks that fit only if they may use all of their windows.


class Inputs(Struct, frozen=True):
    """All that makes the instance."""

    files: list[File]
    setup: Setup = Setup()
    edits: Edits = Edits()
    start: datetime.datetime | None = None  # Of a shop's work.


class Planned(Struct, frozen=True):
    """A plan, and what it was made from."""

    inputs: Inputs
    result: Result


class DayState(Struct, frozen=True):
    """A day after one step."""

    inputs: Inputs
    date: datetime.date
    is_confirmed: bool = False  # The user has accepted how the tables are read.
    questions: list[str] = []  # That the guess of the mapping left open.
    notices: list[str] = []  # Of the last step.
    seconds: float = 2.0  # For each search.
    waves: str = ""  # As typed.
    planned: Planned | None = None
    own_plan: Planned | None = None  # The user's, to compare with.

    @property
    def is_stale(self) -> bool:
        """Whether the plan was made from other inputs than the present ones."""
        return self.planned is not None and self.planned.inputs != self.inputs

    @property
    def now(self) -> float | None:
        """The time up to which the day has happened, if it has begun."""
        record = self.planned.result.record if self.planned else None
        return record.now if record else None


class Layout(Struct, frozen=True):
    """How files of some titles were last set up."""

    files: list[File]
    setup: Setup
    seconds: float = 2.0
    waves: str = ""


def task_key(kind: str, id_: object) -> str:
    """Name a stop, an order or a job. Either end of an order stands for the order."""
    return f"{'order' if kind in ('pickup', 'delivery') else kind} {id_}"
