"""The general JSON form of a fleet, as the readers of other tools' formats fill it in.

The keys mean what `model/items.py` says. They are dicts, not those structs, so that `--ignore` can
take fields out and a fault is named with its item. A field of type `object` is passed on unchecked.
"""

from typing import NotRequired, TypedDict

from runtime.arrays import F64
from runtime.model.display import DisplayMetadata
from runtime.model.plan import Plan

Amount = float | list[float]  # A number, or one for each load dimension.
AMOUNT_FIELDS = ("capacity", "demand", "collect", "load", "max_load")


class PlaceFields(TypedDict, total=False):
    """The fields of a `Place`."""

    x: float
    y: float
    lat: float
    lon: float
    at: int


class DepotFields(PlaceFields, total=False):
    """The fields of a `Depot`."""

    id: int


class CallFields(PlaceFields, total=False):
    """The fields of a `Call`."""

    service: float
    setup: float
    service_per_type: dict[str, float]
    setup_per_type: dict[str, float]
    windows: list[list[float]]


class StopFields(CallFields, total=False):
    """The fields of a `Stop`."""

    id: object
    demand: Amount
    collect: Amount
    release: float
    skills: object
    priority: object
    prize: object


class OrderFields(TypedDict, total=False):
    """The fields of an `Order`."""

    id: object
    pickup: CallFields
    delivery: CallFields
    load: Amount
    skills: object
    priority: object
    prize: object


class BreakFields(TypedDict):
    """The fields of a `Break`."""

    service: float
    windows: list[list[float]]
    en_route: NotRequired[bool]
    mandatory: NotRequired[bool]
    max_load: NotRequired[Amount]


class VehicleFields(TypedDict, total=False):
    """The fields of a `Vehicle`. It starts, ends and reloads at depots, which go by their ids."""

    id: object
    capacity: Amount
    speed: float | None
    type: str | None
    profile: str
    start: int | None
    end: int | None
    reload: list[int]
    shift: list[float]
    max_duration: float
    max_travel_time: float
    max_distance: float
    max_tasks: object
    breaks: list[BreakFields]
    skills: object
    fixed_cost: float
    distance_cost: float
    travel_cost: float
    time_cost: float
    service_cost: float


class FleetDocument(TypedDict):
    """The fields of a `Fleet`."""

    objective: str
    depots: list[DepotFields]
    vehicles: list[VehicleFields]
    stops: NotRequired[list[StopFields]]
    orders: NotRequired[list[OrderFields]]
    distances: NotRequired[F64 | None]
    durations: NotRequired[F64 | None]
    profiles: NotRequired[dict[str, dict[str, F64]]]
    orders_count_twice: NotRequired[bool]
    starting_plan: NotRequired[Plan | None]
    display: NotRequired[DisplayMetadata]
