"""What the routing search works on.

A route is a linked list of nodes: its start, calls and reloads, and its end. Calls have their
sites' numbers; the starts, the ends and a pool of reloads follow. Each node sums up the route
before it and the route after it, so that a new call between two nodes is judged in constant time:

- leaving the start at d, the vehicle leaves the node at max(leave, d + busy), and has kept every
  window so far if d <= depart_by;
- arriving at the node at t <= due, it keeps every later window and ends at max(end_from, t + rest).

These see one window a call, from the first opening to the last closing, and no breaks. A route
with more than that is `intricate`: the summaries then only rule positions out, and `timing.py`
decides.

What is annealed is the energy: the objective, or a smooth stand-in for it, plus a little of the
distance so that the shorter of two equal plans wins.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from runtime.arrays import F64, Bools, Ints
from runtime.search.index_set import IndexSet
from runtime.search.indices import Indices
from runtime.search.rng import Rng

Records = NDArray[np.void]

STOP, PICKUP, DELIVERY, RELOAD, START, END = range(6)  # Kinds of node.
COST, MAKESPAN, LATENCY, BALANCE = range(4)
ANY_TRIP, THIS_TRIP, LATER_TRIP = range(3)
UNROUTED = -1


def _record(**fields_by_type: str) -> np.dtype[np.void]:
    fields = [(name, kind) for kind, names in fields_by_type.items() for name in names.split()]
    return np.dtype(fields, align=True)


NODE = _record(
    uint32="next previous site",
    int32="route home",  # `home` is its vehicle in an earlier plan, if that counts.
    float64=(
        "price "  # The energy of the leg to the next node. Minus the fixed cost if no call is.
        "leave due leg "  # `leg` is the time to the next node.
        "busy depart_by rest end_from "
        "opens closes service release"
    ),
    int16=(
        "kind "
        "counts "  # 1 if its start is part of the latency.
        "to_come "  # Nodes that count, from this one on.
        "carried "  # Orders aboard on leaving.
        "trip"  # Of a vehicle that is under way, in which a stop may be.
    ),
    uint16="partner needs",  # An order's other end, and its row in `allowed`.
)

CARGO = _record(  # Of one node and one kind of load, in whole numbers.
    int64=(
        "demand "  # Loaded at the start of its trip. At a start: what was collected before.
        "change "  # What its call adds to the load.
        "load "  # On leaving.
        "peak "  # The most aboard from the start of the trip to here.
        "rise "  # The most by which the load grows from here to the end of the trip.
        "to_hand_out"  # In the rest of the trip.
    )
)

HOLD = _record(int64="limit spare")  # `spare` is the most demand that any one trip could add.

VEHICLE = _record(
    float64=(
        "pace opens closes max_duration max_travel_time max_distance "  # Pace is 1 / speed.
        "fixed per_distance per_time per_duration "  # Energy; `per_time` is at speed 1.
        "distance driving end duration "
        "timing latency energy "  # `timing` is the part of the energy from end and duration.
        "elapsed "  # Of its duration, before it stood at its start.
        "changes "  # The price of its tasks that are not at home.
        "cost effort"  # The true objective's share, and what settles ties.
    ),
    int32=(
        "calls max_calls reloads "
        "first_break last_break first_depot last_depot "  # Ranges of `breaks` and `depots`.
        "kind intricate under_way is_loaded"
    ),
    uint32="head tail",  # Its start and end nodes.
)

SETTINGS = _record(
    float64=(
        "tolerance "  # For rounding in sums of times and distances.
        "per_square per_latency "  # Energy of the squared duration, and of the latency.
        "target penalty "  # Time past the target is penalised, which stands in for the makespan.
        "gap "  # The target is this far below the best makespan.
        "per_effort per_change "
        "tidy_from "  # The route's length when `tidy.py` began to go through it.
        "mean_removed longest_string exchange_rate reverse_rate shake_rate clear_rate alike_rate"
    ),
    int64=(
        "objective sites stops tasks calls "
        "timed has_distances has_reloads ranked "
        "near_tried alike_tried kinds_tried "  # How many of each an insertion looks at.
        "into_row into_step "  # The way from site a to b is at b * into_row + a * into_step.
        "tidy_vehicle tidy_at tidy_tried "  # Where `tidy.py` is. Positions count from 1.
        "work"
    ),
)

BREAK = _record(float64="service needed_after", int64="first_window last_window")
LABEL = _record(float64="ready latest latency busy", int64="rested")


class Routes(NamedTuple):
    """The present plan with its summaries: N nodes, M vehicles, K kinds of load, P sites."""

    settings: Records  # [1] SETTINGS
    nodes: Records  # [N] NODE
    vehicles: Records  # [M] VEHICLE
    cargo: Records  # [N, K] CARGO
    holds: Records  # [M, K] HOLD
    distance: F64  # [P * P] row = from. Without distances, the times.
    time: F64  # [P * P] at speed 1
    path: Indices  # [N] room to list a route's nodes in


class Clocks(NamedTuple):
    """What the exact timing of intricate routes needs."""

    windows: F64  # [W, 2]
    first_window: Ints  # [calls + 1] each call's range of them
    breaks: Records  # BREAK
    labels: Records  # [2, most] LABEL, room for those before and after a step


class Guide(NamedTuple):
    """What never changes, and tells the moves where to look."""

    near: Indices  # [calls, neighbours] other calls, the nearest first
    alike: Indices  # [T, neighbours] other tasks, by the nearness of both ends, in place and time
    near_kinds: Indices  # [T, a few] kinds of vehicle that may serve it, the nearest first
    members: Indices  # [M] vehicles, those of one kind together
    first_member: Ints  # [kinds + 1]
    allowed: Bools  # [needs, M]
    depots: Indices  # Where vehicles may reload.
    service: F64  # [P]
    priority: F64  # [T] infinite for an order that is aboard
    least_delta_cost: F64  # [T] in the energy, wherever it goes
    keys: F64  # [rules, T] orders in which to put tasks back


TOTALS = _record(
    float64="energy cost changes effort lost",  # `lost` sums the priorities of those left out.
    int64="left_out saved free freed",
)


class Journal(NamedTuple):
    """The plan's totals, and what this iteration changed so that it can be undone."""

    totals: Records  # [3] TOTALS: now, before this iteration, and of the best plan
    touched: IndexSet  # Vehicles.
    saved: Indices  # [N] their nodes before the change, route after route
    removed: IndexSet  # Tasks to put back.
    keys: F64  # [T] for sorting them
    free: Indices  # [reloads] a stack of the reload nodes that are in no route
    freed: Indices  # [reloads] those taken out in this iteration
    idle: NDArray[np.int32]  # [kinds] a vehicle of each kind that has no call, or -1
    candidates: IndexSet  # Vehicles to try for one task.
    changed: IndexSet  # Vehicles whose route may differ from the best plan's.
    best: Indices  # [N, 2] each node's next and site in the best plan
    random: Rng


NOW, BEFORE, BEST = range(3)
