"""The parts of VROOM's JSON that its answer is made from, and made of. The names are VROOM's.

The request has passed `runtime.formats.vroom`. What is only copied from it has the type `object`.
In the answer, fields are written in the order in which they stand here, unless they are at their
default. Times are in seconds and distances in metres.
"""

from typing import TypedDict

from msgspec import UNSET, Struct


class RequestCall(TypedDict, total=False):
    """A job of the request, or one end of a shipment."""

    id: object
    description: object
    location: object
    location_index: object
    setup: float | None
    setup_per_type: dict[str | None, float] | None


class RequestShipment(TypedDict):
    """A shipment of the request, which is our order."""

    pickup: RequestCall
    delivery: RequestCall


class RequestBreak(TypedDict, total=False):
    """A break of one of the request's vehicles."""

    id: object
    description: object


class RequestVehicle(TypedDict, total=False):
    """A vehicle of the request."""

    description: object
    type: str | None
    capacity: list[float] | None
    start: object
    start_index: object
    end: object
    end_index: object
    breaks: list[RequestBreak] | None


class VroomRequest(TypedDict, total=False):
    """A whole request."""

    vehicles: list[RequestVehicle]
    jobs: list[RequestCall] | None
    shipments: list[RequestShipment] | None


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
    violations: list[object]
    distance: int | None = None  # Since the start.
    load: list[int] | None = None  # On leaving.


class VroomRoute(Struct, kw_only=True, omit_defaults=True):
    """The steps of one vehicle that is used, and their sums."""

    vehicle: str | int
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
    violations: list[object]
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
    violations: list[object]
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
