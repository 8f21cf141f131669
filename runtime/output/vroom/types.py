"""The parts of VROOM's answers. The names are VROOM's.

What is only copied from the request has the type `object`. Fields are written in the order in which
they stand here, unless they are at their default. Times are in seconds and distances in metres.
"""

from msgspec import UNSET, Struct


class Violation(Struct, kw_only=True, omit_defaults=True):
    """A rule that a given route breaks."""

    cause: str
    duration: int | None = None  # Of a "lead_time" or a "delay".


class StepLabel(Struct, kw_only=True, omit_defaults=True):
    """What a step is and where. An unassigned call is listed by this alone."""

    type: str  # "start", "job", "pickup", "delivery", "break" or "end".
    id: object = UNSET  # Not None by default, since the request may state a null.
    description: object = None
    location: object = None
    location_index: object = None


class Step(StepLabel, kw_only=True):
    """One visit of a route, or its start or end."""

    job: object = UNSET  # A call's id once more.
    setup: int
    service: int
    waiting_time: int
    arrival: int
    duration: int  # The travel time since the start.
    violations: list[Violation]
    distance: int | None = None  # Since the start.
    load: list[int] | None = None  # On leaving.


class VroomRoute(Struct, kw_only=True, omit_defaults=True):
    """The steps of one vehicle that is used, and their sums."""

    vehicle: object
    cost: int
    description: object = None
    setup: int
    service: int
    waiting_time: int
    duration: int  # The travel time.
    distance: int | None = None
    priority: int
    delivery: list[int] | None = None
    amount: list[int] | None = None  # The delivery once more.
    pickup: list[int] | None = None
    steps: list[Step]
    violations: list[Violation]
    geometry: str | None = None


class ComputingTimes(Struct):
    """How long each phase took, in milliseconds."""

    loading: int
    solving: int
    routing: int


class Summary(Struct, kw_only=True, omit_defaults=True):
    """Counts of the routes and of the unassigned calls, and sums over the routes."""

    routes: int
    unassigned: int
    violations: list[Violation]
    cost: int
    setup: int
    service: int
    duration: int
    waiting_time: int
    priority: int
    distance: int | None = None
    delivery: list[int] | None = None
    amount: list[int] | None = None
    pickup: list[int] | None = None
    computing_times: ComputingTimes


class VroomAnswer(Struct, kw_only=True, omit_defaults=True):
    """A whole answer."""

    code: int  # 0 for success.
    summary: Summary
    unassigned: list[StepLabel]
    routes: list[VroomRoute]
    notices: list[str] = []  # Our own addition, which the service fills in.
