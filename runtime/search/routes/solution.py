"""A plan under search.

A route's visits lie side by side in *slots*, and the arrays `visits`, `before`, `after` and `loads`
all go by slot. Each route has its home in the lower slots. An iteration works on copies in the
*scratch* slots above them, so undoing it only takes pointing at the homes again.
"""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.search.index_pool import IndexPool, new_index_pool
from runtime.search.index_set import IndexSet, new_index_set
from runtime.search.indices import unsigned
from runtime.search.jit import inline
from runtime.search.records import Int32, Records, new_records
from runtime.search.rng import Rng, randrange
from runtime.search.routes.problem import NONE, Problem, Visit
from runtime.search.routes.segments import StoredSegment

UNASSIGNED = -1  # In place of the vehicle of a call that is in no route.
ELSEWHERE = -2  # Likewise, if this search is not to place it.

CURRENT, COMMITTED, BEST = range(3)  # The rows of `Solution.totals`.

MAX_PENDING = 96  # Tasks that one iteration takes out.
SPARE_SLOTS = 2 * MAX_PENDING + 4  # Behind a copy of a route, for the visits that it may gain.
HOME_SPARE_SLOTS = 3  # Behind a route at home, so that it seldom has to move.
MAX_LABELS = 48  # Of one visit, up to which they may be kept unseen. Twice as many is the limit.


class Route:
    """Where a route's visits are, and what `measure` has found."""

    first: Int32  # The slot of its start.
    size: Int32  # Its visits, with the start and the end.
    home: Int32  # The first slot of its home.
    home_size: Int32
    num_calls: Int32
    num_reloads: Int32
    num_changes: Int32  # Its tasks that an earlier plan gave to another vehicle.
    is_trial: bool  # Nothing will be inserted into it.
    is_used: bool
    is_allowed: bool  # It keeps the rules that no penalty can buy off.
    weight: float  # By this much its penalties are above the others, as a share.
    distance: float
    time: float  # Of driving at speed 1.
    duration: float
    end: float
    start_cost: float  # Its lateness, or its latency.
    service: float  # At its calls, if that varies.
    ride_time: float  # Of driving and service, summed over the orders aboard.
    excess_time: float  # The time warp, and all that it is over its other limits but capacity.
    excess_load: float  # In typical tasks.


class Load:
    """One load dimension at one visit. Without a load profile, only a trip's start has it."""

    on_leaving: int
    peak_before: int  # The most aboard in its trip, up to leaving here.
    peak_after: int  # The same from leaving here on.


class Stand:
    """Where a call is."""

    vehicle: Int32
    position: Int32


class TaskState:
    """What a search knows about a task."""

    price: float  # The energy of leaving it out.
    earlier_vehicle: Int32  # In a plan to stay close to, or `NONE`.
    former_neighbour: Int32  # The call that came before it when it was last taken out, or `NONE`.
    was_absent: bool  # Before this iteration.


class Prices:
    """The weights of the energy that change as the search goes on."""

    excess_load: float
    excess_time: float
    target: float  # For the makespan: a route's time past this is overtime.
    overtime: float
    squared_overtime: float
    change: float  # Of a task that changes its vehicle.


class Totals:
    """Sums over a plan."""

    delta: float  # What this iteration has added to the energy.
    cost: float  # The objective, with the prices of changes and without a root or an offset.
    change_cost: float
    tie_break_cost: float
    lost_priority: float
    num_left_out: int  # By `Task.count`.
    num_overloaded: int  # Routes.
    num_late: int  # Routes with excess time.


class Counters:
    """The few single numbers that kernels change."""

    work: int
    iterations: int
    first_scratch: int
    next_scratch: int
    next_home: int
    num_vehicles: int  # Those of `Solution.vehicles` that count.
    num_seeds: int  # Likewise.
    blink_rate: float  # The chance that an insertion overlooks a position.
    is_verifying: bool  # Whether each better placement is timed exactly, where that is needed.
    # Where `local_search.py` is.
    num_shortened: int
    swept_position: int
    sweep_gained: bool


class Label:
    """One way to time a route so far. See `exact_timing.py`."""

    duration: float
    time_warp: float
    earliest: float
    latest: float
    excess: float  # Over the limits on rides and breaks.
    start_cost: float
    rested_at: float  # No sooner can the breaks of the present leg be over.
    num_breaks: Int32
    # The rest is for `start_times.py`, and about its last activity.
    previous: Int32  # The label that it extends.
    location: Int32  # `NONE` for a break.
    busy_before: float  # Driving and service, up to its start.
    busy: float  # Up to its end.
    least_offset: float
    most_offset: float
    offset: float


class Solution(NamedTuple):
    """S slots, C calls, T tasks, M vehicles and K load dimensions."""

    routes: Records  # [M + 1] Route; the last is for trying an insertion out
    visits: Records  # [S] Visit
    before: Records  # [S] StoredSegment, from the route's start up to and with the visit
    after: Records  # [S] StoredSegment, from the visit to the route's end
    loads: Records  # [S, K] Load
    ride_room: F64  # [S] see `rides.py`
    stands: Records  # [C] Stand
    tasks: Records  # [T] TaskState
    prices: Records  # [1] Prices
    totals: Records  # [3] Totals
    counters: Records  # [1] Counters
    rng: Rng

    vehicles: Ints  # [M] those that this search plans
    seeds: Ints  # [C] the calls that it plans
    absent: IndexPool  # The tasks that are left out.
    infeasible: IndexPool  # The vehicles whose routes have any excess.
    idle: Ints  # [M] each class has a range here, which begins with its vehicles that have no call
    idle_place: Ints  # [M] of each vehicle in `idle`, or `NONE`
    first_of_class: Ints  # [classes + 1] where those ranges begin
    num_idle: Ints  # [classes]
    members: Ints  # [M] all vehicles, in the same ranges

    # For one iteration.
    touched: IndexSet  # The vehicles whose routes are copies.
    saved_routes: Records  # [M] Route, as they were before
    pending: IndexSet  # The tasks to insert.
    sort_keys: F64  # [T]
    candidates: IndexSet  # The vehicles to try for one task.
    labels: Records  # Label, for one route
    highest_rank: F64  # [groups] on one route

    # The best plan, as linked lists.
    unsaved: IndexSet  # The vehicles whose routes may differ from it.
    best_first: Ints  # [M] each route's first call, or `NONE`
    best_next: Ints  # [C]
    best_reload: Ints  # [C] the depot that is visited just before the call, or `NONE`


def new_solution(problem: Problem, rng: Rng) -> Solution:
    """Make room for a plan. `load_plan` fills it in."""
    num_vehicles = len(problem.vehicles)
    num_reloads = problem.num_calls if len(problem.depots) else 0
    most_visits = problem.num_calls + num_reloads + (2 + HOME_SPARE_SLOTS) * num_vehicles
    # Slots that are never reached take no memory.
    first_scratch = 3 * most_visits
    num_copies = min(num_vehicles, 2 * MAX_PENDING) + 10
    num_slots = first_scratch + 8 * most_visits + num_copies * SPARE_SLOTS
    longest_labelled = problem.num_calls + num_reloads + 4
    if not problem.vehicles["needs_exact_timing"].any():
        longest_labelled = 0
    counters = new_records(Counters, 1)
    counters["first_scratch"] = first_scratch
    classes = problem.vehicles["vehicle_class"]
    first_of_class = np.append(0, np.cumsum(np.bincount(classes)))
    tasks = new_records(TaskState, problem.num_tasks)
    tasks["price"] = problem.tasks["price"]
    tasks["earlier_vehicle"] = tasks["former_neighbour"] = NONE
    return Solution(
        routes=new_records(Route, num_vehicles + 1),
        visits=new_records(Visit, num_slots),
        before=new_records(StoredSegment, num_slots),
        after=new_records(StoredSegment, num_slots),
        loads=new_records(Load, num_slots, problem.capacity.shape[1]),
        ride_room=np.zeros(num_slots if problem.has_ride_limits else 0),
        stands=new_records(Stand, problem.num_calls),
        tasks=tasks,
        prices=new_records(Prices, 1),
        totals=new_records(Totals, 3),
        counters=counters,
        rng=rng,
        vehicles=np.arange(num_vehicles),
        seeds=np.arange(problem.num_calls),
        absent=new_index_pool(problem.num_tasks),
        infeasible=new_index_pool(num_vehicles),
        idle=np.zeros(num_vehicles, np.int64),
        idle_place=np.full(num_vehicles, NONE),
        first_of_class=first_of_class,
        num_idle=np.zeros(len(first_of_class) - 1, np.int64),
        members=np.argsort(classes, kind="stable"),
        touched=new_index_set(num_vehicles),
        saved_routes=new_records(Route, num_vehicles),
        pending=new_index_set(problem.num_tasks),
        sort_keys=np.zeros(problem.num_tasks),
        candidates=new_index_set(num_vehicles),
        labels=new_records(Label, (2 * MAX_LABELS + 1) * longest_labelled),
        highest_rank=np.zeros(problem.tasks["group"].max() + 1),
        unsaved=new_index_set(num_vehicles),
        best_first=np.full(num_vehicles, NONE),
        best_next=np.full(problem.num_calls, NONE),
        best_reload=np.full(problem.num_calls, NONE),
    )


@inline
def visit_at(solution: Solution, slot: int) -> Visit:
    """The visit in a slot."""
    visit: Visit = solution.visits[unsigned(slot)]
    return visit


@inline
def spend(solution: Solution, work: int) -> None:
    """Count work. A unit is about the time of trying one position."""
    solution.counters[0].work += work


@inline
def random_vehicle(solution: Solution) -> int:
    """Draw one of the vehicles that this search plans."""
    return int(solution.vehicles[randrange(solution.rng, solution.counters[0].num_vehicles)])


@inline
def task_of(problem: Problem, call: int) -> int:
    """The task that a call belongs to."""
    return call if call < problem.num_tasks else call - (problem.num_tasks - problem.num_stops)


@inline
def last_call_of(problem: Problem, task: int) -> int:
    """The stop itself, or the order's delivery."""
    return task if task < problem.num_stops else task + (problem.num_tasks - problem.num_stops)
