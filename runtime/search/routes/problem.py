"""A fleet as the kernels see it. Nothing here changes during a search, so threads share it.

Locations have the numbers of `ProblemData`. A *site* is where a location lies: a row of the
matrices, or of the points. Times count from the start of the earliest shift.
"""

from typing import NamedTuple

from runtime.arrays import F64, Bools, Ints
from runtime.search.indices import Indices
from runtime.search.records import Int32, Records, UInt16

STOP, PICKUP, DELIVERY, RELOAD, START, END = range(6)  # The kinds of visit, the calls first.
COST, MAKESPAN, LATENCY, BALANCE = range(4)  # In the order of `OBJECTIVES`.
ANY_TRIP, PRESENT_TRIP, LATER_TRIP = range(3)  # Where a stop may be on a vehicle that has left.
NONE = -1  # In place of any index.


class Visit:
    """One entry of a route: its start, a call, a reload or its end."""

    location: Int32
    site: Int32  # `NOWHERE` for the open end of a route.
    kind: UInt16
    # The rest of the whole numbers are set by `measure`.
    trip_start: UInt16  # The position of the start or the reload that its trip begins with.
    trip_end: UInt16  # On such a visit, the position of the next reload or of the end.
    is_ruined: UInt16  # On such a visit, whether its trip has lost a string in this iteration.
    num_aboard: UInt16  # Orders, on leaving.
    num_to_come: UInt16  # Calls that count in the latency, from this one on.
    next_site: Int32  # The site that the leg below was measured to, plus `Vehicle.site_offset`.
    distance: float  # Of the leg to the next visit.
    time: float  # Likewise, at speed 1.
    opens: float  # Of its first window. For a start or a reload, it follows from the releases.
    closes: float  # Of its last window.
    service: float
    leave: float  # The earliest time at which the vehicle can drive on.


class Call:
    """What few fleets say about a call."""

    due: float
    late_cost: float  # For the latency, it is 1 from time 0 on at each call that counts.
    max_ride: float  # At a delivery.


class Task:
    """A stop or an order."""

    release: float
    priority: float
    price: float  # The energy of leaving it out, at first. For an optional task, its prize.
    least_cost: float  # No insertion of it adds less energy.
    rank: float  # NaN if it has none.
    group: Int32
    next_in_group: Int32  # Each group is a ring. `NONE` for a task that is in none.
    count: Int32  # Among the tasks left out.
    eligibility_row: Int32
    trip: Int32  # `ANY_TRIP`, `PRESENT_TRIP` or `LATER_TRIP`.
    is_optional: bool
    is_aboard: bool  # Only its delivery is planned, and must be.


class Vehicle:
    """A vehicle's rules, and what the things that its route uses add to the energy."""

    fixed_cost: float
    per_distance: float
    per_time: float  # Of driving at speed 1.
    per_duration: float
    per_service: float
    pace: float  # Turns a time at speed 1 into its own.
    shift_start: float
    shift_end: float
    leave_by: float
    max_duration: float
    max_travel_time: float
    max_distance: float
    max_length: float  # Stands for `max_distance` where its "distances" are a matrix of costs.
    first_cell: int  # Of its profile in the matrices.
    first_cell_of_lengths: int  # Likewise of its true distances, if it has a `max_length`.
    site_offset: Int32  # Tells a leg that was measured for another profile.
    type: Int32  # Its row in `Problem.service` and `setup`.
    max_calls: Int32
    vehicle_class: Int32
    first_break: Int32  # With `end_break`, its range of `Problem.breaks`.
    end_break: Int32
    first_depot: Int32  # With `end_depot`, its range of `Problem.depots`.
    end_depot: Int32
    has_one_base: bool  # It starts, reloads and ends at one depot.
    has_left: bool  # It cannot choose when to go on.
    must_finish: bool  # It drives to its end even with no call.
    is_loaded: bool  # Its present trip takes no further goods.
    needs_exact_timing: bool  # See `exact_timing.py`.
    is_estimated: bool  # The insertions cannot tell exactly what they add to its route.


class Break:
    """A driver's break."""

    service: float
    # These two hold for it and the vehicle's later breaks together.
    needed_after: float  # A route that ends later must take it.
    last_start: float
    en_route: bool
    first_window: int  # With `end_window`, its range of `Problem.windows`.
    end_window: int


class Problem(NamedTuple):
    """C calls, T tasks, M vehicles, P locations, R sites, K load dimensions, Y types."""

    num_stops: int
    num_tasks: int
    num_calls: int
    visits: Records  # [P] Visit, to be copied into routes
    starts: Records  # [M] Visit
    ends: Records  # [M] Visit
    calls: Records  # [C] Call
    tasks: Records  # [T] Task
    vehicles: Records  # [M] Vehicle
    eligibility: Bools  # [rows, M]
    depots: Ints  # The locations at which vehicles may reload.
    windows: F64  # [W, 2]
    first_window: Ints  # [C + 1] where each call's windows begin
    breaks: Records  # [B] Break
    service: F64  # [Y, P]
    setup: F64  # [Y, C]
    address: Ints  # [P]

    # Loads are whole numbers, so that sums are exact.
    demand: Ints  # [C, K] loaded when the call's trip begins
    collect: Ints  # [C, K] taken aboard at the call; negative at a delivery
    capacity: Ints  # [M, K]
    collected: Ints  # [M, K] aboard at the start, until the first trip ends
    break_loads: Ints  # [B, K] the most that is aboard during each break
    load_unit: F64  # [K] turns a load into a number of typical tasks

    # Only `travel.py` reads these.
    num_sites: int
    points: F64  # [R, 3] if there are no matrices
    distances: F64  # [profiles * R * R] row = from
    times: F64
    distances_into: F64  # Likewise, with row = to
    times_into: F64
    has_matrix: bool
    has_times: bool  # Otherwise they equal the distances.
    is_geographic: bool

    usual_vehicle: int  # One of the first profile, by which places are near or far.
    objective: int
    per_squared_duration: float
    per_latency: float
    per_tie_break: float  # The part of `Vehicle.per_distance` that is no true cost.
    time_per_distance: float  # Makes excess distance comparable with lateness.
    journey_time: float  # A typical one. It is the excess of a break that cannot be taken.
    tolerance: float  # For rounding in sums of times.

    # What a fleet does not have need not be worked out.
    has_distances: bool  # Otherwise `distances` holds the times.
    is_symmetric: bool
    is_timed: bool  # Durations or the lengths of routes matter.
    has_windows: bool  # A vehicle may have to wait.
    has_releases: bool
    has_load_profile: bool  # Loads do not just fall along a trip.
    has_vehicle_rules: bool  # Not every vehicle may make every visit.
    has_varying_service: bool  # It depends on the vehicle or the place before, or has a price.
    has_dues: bool
    has_start_costs: bool  # Lateness, or latency.
    has_ride_limits: bool
    has_rare_costs: bool  # Any of the last four but latency. The scans ask only once.
    has_break_loads: bool
    has_groups: bool


class Neighbours(NamedTuple):
    """Where the operators look."""

    near: Indices  # [C, n] other calls, the nearest first
    related: Indices  # [T, n] other tasks, by how near both their ends are in place and time
    classes: Indices  # [T, a few] the vehicle classes that suit a task best
    insertion_orders: F64  # [orders, T] keys from 0 to 1, by which removed tasks are sorted
