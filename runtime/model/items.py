"""The parts of a fleet, as users state them. Our JSON has the same fields.

Times share one clock and one unit. An amount is a number, or a list with a number for each kind
of load. An `id` that is left out is the item's position, from 1.
"""

from collections.abc import Mapping, Sequence

from msgspec import UNSET, UnsetType

from runtime.model.types import Amount, Id, NonNegative, Part, Positive, Window


class Place(Part, frozen=True, kw_only=True):
    """Where something is.

    Attributes:
        x: With `y`, a point in the plane, in any unit.
        lat: With `lon`, in degrees. Distances are then kilometres, and times minutes.
        at: The row in the fleet's `distances` and `durations`, from 0. Coordinates then only draw.
    """

    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    at: int | None = None


class Depot(Place, frozen=True, kw_only=True):
    """A place at which vehicles start, end or reload.

    Attributes:
        service: How long a reload takes.
    """

    id: Id | None = None
    service: NonNegative = 0


class Call(Place, frozen=True, kw_only=True):
    """A place at which a vehicle does some work.

    Attributes:
        service: How long the work takes.
        windows: It starts inside one of these (from, to), ends included. A vehicle may wait.
        due: Each unit of time by which it starts after this costs `late_cost`.
        setup: Comes before the service, unless the vehicle already stands at this place.
        service_per_type: Takes the place of `service` for vehicles of these types.
        setup_per_type: Likewise of `setup`.
    """

    service: NonNegative = 0
    windows: Sequence[Window] = ()
    due: NonNegative | None = None
    late_cost: NonNegative = 1
    setup: NonNegative = 0
    service_per_type: Mapping[str, NonNegative] | None = None
    setup_per_type: Mapping[str, NonNegative] | None = None


class Stop(Call, frozen=True, kw_only=True):
    """A call that is served from a depot, or collects for one.

    Attributes:
        demand: Loaded when its trip begins, and handed over here.
        collect: Taken aboard here, and carried until the trip ends.
        release: Its trip begins no sooner.
        skills: Its vehicle has all of them.
        vehicle: The id of the only vehicle that may serve it.
        priority: Where not everything fits, the plan leaves out the least sum of these.
        prize: It is optional, and leaving it out costs this. It then has no priority.
        group: The tasks of a group that are served share one vehicle.
        rank: Within its group, tasks of a lower rank are done before it begins.
        info: Text for people, such as an address, which the result repeats.
    """

    id: Id | None = None
    demand: Amount = 0
    collect: Amount = 0
    release: NonNegative = 0
    skills: Sequence[Id] = ()
    vehicle: Id | None = None
    priority: NonNegative = 0
    prize: NonNegative | None = None
    group: Id | None = None
    rank: float | None = None
    info: Mapping[str, str] | None = None


class Order(Part, frozen=True, kw_only=True):
    """A load that one vehicle takes from a pickup to a delivery.

    Attributes:
        load: By default 1 of the first kind. It stays aboard through reloads.
        aboard: Its `vehicle` has picked it up already, and delivers it even if that is late.
        max_ride: The longest time from leaving the pickup to the start of the delivery.
        skills: Its vehicle has all of them.
        vehicle: The id of the only vehicle that may serve it.
        priority: Where not everything fits, the plan leaves out the least sum of these.
        prize: It is optional, and leaving it out costs this. It then has no priority.
        group: The tasks of a group that are served share one vehicle.
        rank: Within its group, tasks of a lower rank are done before it begins.
        info: Text for people, such as an address, which the result repeats.
    """

    id: Id | None = None
    pickup: Call = Call()
    delivery: Call = Call()
    load: Amount | None = None
    aboard: bool = False
    max_ride: NonNegative | None = None
    skills: Sequence[Id] = ()
    vehicle: Id | None = None
    priority: NonNegative = 0
    prize: NonNegative | None = None
    group: Id | None = None
    rank: float | None = None
    info: Mapping[str, str] | None = None


class Break(Part, frozen=True, kw_only=True):
    """A driver's rest, taken where the vehicle stands before it drives on.

    Attributes:
        service: How long it lasts.
        windows: It starts inside one of these, and is not needed if the route has ended by the
            last. A break without windows is always taken.
        en_route: It may also interrupt a drive.
        mandatory: It is taken even if the route could end before its last start.
        max_load: It is taken only with no more than this aboard.
    """

    service: NonNegative = 0
    windows: Sequence[Window] = ()
    en_route: bool = False
    mandatory: bool = False
    max_load: Amount | None = None


class Vehicle(Part, frozen=True, kw_only=True):
    """A vehicle with its driver. A limit that is left out does not apply.

    Attributes:
        capacity: The most that is aboard at any time.
        speed: Travel time is distance, or duration, over speed. 1 by default; with `lat` and
            `lon` and no durations it is needed, in km/h.
        type: By this, calls may give it a service or a setup of its own.
        profile: The name of its matrices among the fleet's `profiles`. By default it takes the
            fleet's own matrices, or geometry.
        start: A depot's id, a place, or None to start at the first call. By default the first
            depot.
        end: Likewise; None ends the route at its last call. By default the start.
        reload: The ids of the depots at which it may begin another trip.
        shift: The earliest departure and the latest end.
        leave_by: The latest departure.
        max_duration: From departure to end. It may leave late to keep this.
        max_travel_time: Of driving alone.
        max_tasks: Stops, pickups and deliveries, each counted.
        breaks: Taken in this order.
        fixed_cost: Paid if it is used.
        distance_cost: Of a unit of distance. If none of the three prices is given this is 1, or
            `travel_cost` is where there are durations and no distances.
        travel_cost: Of a unit of driving time.
        time_cost: Of a unit of duration, waiting and service included.
        service_cost: Of a unit of service and setup at calls.
    """

    id: Id | None = None
    capacity: Amount | None = None
    speed: Positive | None = None
    type: str | None = None
    profile: str | None = None
    start: Id | Place | UnsetType | None = UNSET
    end: Id | Place | UnsetType | None = UNSET
    reload: Sequence[Id] = ()
    shift: Window | None = None
    leave_by: NonNegative | None = None
    max_duration: NonNegative | None = None
    max_travel_time: NonNegative | None = None
    max_distance: NonNegative | None = None
    max_tasks: int | None = None
    breaks: Sequence[Break] = ()
    skills: Sequence[Id] = ()
    fixed_cost: NonNegative = 0
    distance_cost: NonNegative | None = None
    travel_cost: NonNegative | None = None
    time_cost: NonNegative | None = None
    service_cost: NonNegative = 0
