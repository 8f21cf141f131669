"""Build the neighbour lists, without a full matrix."""

import math
from typing import NamedTuple

import numpy as np

from runtime.arrays import F64, Ints
from runtime.model.geometry import EARTH_RADIUS_KM
from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.search.indices import Indices
from runtime.search.jit import inline, kernel
from runtime.search.neighbours import nearest_neighbours
from runtime.search.reference import by_reference
from runtime.search.routes.problem import Neighbours, Problem
from runtime.search.routes.solution import last_call_of
from runtime.search.routes.travel import leg

NUM_NEIGHBOURS = 40
NUM_CLASSES = 6
WAITING_WEIGHT = 0.2  # Of the time between two tasks' windows, beside that of driving.
LATENESS_WEIGHT = 3.0  # Likewise, where releases keep two stops from sharing a trip.
_BLOCK_ENTRIES = 1 << 18


class Gap(NamedTuple):
    """How the gap between two calls is measured. It is at least the drive between them."""

    pace: float
    from_base: F64 = np.zeros(0)  # [T] travel times. With these, the gap is that on one trip.
    waiting_weight: float = 0.0
    by_both_ends: bool = False  # Of two orders.


def build_neighbours(data: ProblemData, problem: Problem) -> tuple[Neighbours, F64]:
    """Also give the time [T] at speed 1 from the nearest vehicle's start to each task."""
    classes, remoteness = _suitable_classes(data, problem)
    pace = float(np.median(problem.vehicles["pace"]))
    if problem.has_releases and not data.num_orders:
        # Near stops are of no use to each other if one is due before the other's goods are there.
        near = related = _nearest(problem, problem.num_tasks, Gap(pace, remoteness * pace))
    else:
        near = related = _nearest(problem, problem.num_calls, Gap(pace))
        if data.num_orders or any(data.windows):
            gap = Gap(pace, waiting_weight=WAITING_WEIGHT, by_both_ends=data.num_orders > 0)
            related = _nearest(problem, problem.num_tasks, gap)
    orders = _insertion_orders(data, problem, remoteness, pace)
    return Neighbours(near, related, classes, orders), remoteness


def _nearest(problem: Problem, count: int, measure: Gap) -> Indices:
    """The neighbours [count, n] of the first calls among each other. One alone has itself."""
    # Calls are tried outwards along one axis, until that alone puts them too far away.
    axis = np.zeros(count)
    if not problem.has_matrix:
        points = problem.points[problem.visits["site"][:count]]
        axis = points[:, np.ptp(points, axis=0).argmax()]
        axis = axis * (EARTH_RADIUS_KM if problem.is_geographic else 1.0)
    order = np.argsort(axis, kind="stable")
    neighbours = np.zeros((count, max(1, min(NUM_NEIGHBOURS, count - 1))), np.uint32)
    gaps = np.empty(neighbours.shape[1])
    _fill_nearest(problem, order, axis[order], measure, neighbours, gaps)
    return neighbours


@kernel
def _fill_nearest(
    whole_problem: Problem,
    order: Ints,
    axis: F64,
    measure: Gap,
    neighbours: Indices,
    gaps: F64,
) -> None:
    problem = by_reference(whole_problem)
    weight = 0.5 if measure.by_both_ends else 1.0
    for rank in range(len(order)):
        call = order[rank]
        gaps[:] = math.inf
        for reach in range(1, len(order)):
            is_over = True
            for other_rank in (rank - reach, rank + reach):
                if (
                    0 <= other_rank < len(order)
                    and weight * abs(axis[other_rank] - axis[rank]) < gaps[-1]
                ):
                    is_over = False
                    other = order[other_rank]
                    gap = _gap(problem, call, other, measure)
                    _rank_in(neighbours[call], gaps, other, gap)
            if is_over:
                break


@inline
def _gap(problem: Problem, call: int, other: int, measure: Gap) -> float:
    if len(measure.from_base):
        forth = _gap_on_a_trip(problem, call, other, measure)
        return min(forth, _gap_on_a_trip(problem, other, call, measure))
    vehicle = problem.vehicles[problem.usual_vehicle]
    one, two = problem.visits[call], problem.visits[other]
    _, gap = leg(problem, vehicle, one.site, two.site)
    if measure.by_both_ends:
        last = problem.visits[last_call_of(problem, call)]
        other_last = problem.visits[last_call_of(problem, other)]
        gap = (gap + leg(problem, vehicle, last.site, other_last.site)[1]) / 2
    waiting = max(one.opens - two.closes, two.opens - one.closes, 0.0)
    return gap + measure.waiting_weight / measure.pace * waiting


@inline
def _gap_on_a_trip(problem: Problem, first: int, second: int, measure: Gap) -> float:
    """The drive from one stop to another, and the lateness or wait once both are released."""
    one, two = problem.visits[first], problem.visits[second]
    _, drive = leg(problem, problem.vehicles[problem.usual_vehicle], one.site, two.site)
    release = max(problem.tasks[first].release, problem.tasks[second].release, 0.0)
    start = max(one.opens, release + measure.from_base[first])
    step = one.service + drive * measure.pace
    lateness = max(start - one.closes, 0.0) + max(start + step - two.closes, 0.0)
    waiting = max(two.opens - one.closes - step, 0.0)
    return drive + (LATENESS_WEIGHT * lateness + WAITING_WEIGHT / 2 * waiting) / measure.pace


@inline
def _rank_in(neighbours: Indices, gaps: F64, call: int, gap: float) -> None:
    """Put a call into a sorted list, if it is nearer than the last."""
    place = len(gaps) - 1
    if gap >= gaps[place]:
        return
    while place > 0 and gaps[place - 1] > gap:
        gaps[place] = gaps[place - 1]
        neighbours[place] = neighbours[place - 1]
        place -= 1
    gaps[place] = gap
    neighbours[place] = call


def _suitable_classes(data: ProblemData, problem: Problem) -> tuple[Indices, F64]:
    """For each task the nearest classes [T, a few] that could take it, and its remoteness [T]."""
    _, samples = np.unique(problem.vehicles["vehicle_class"], return_index=True)
    vehicles = problem.vehicles[samples]
    bases = np.array([data.vehicles[v].start for v in samples])
    ends = np.array([data.vehicles[v].end for v in samples])
    bases = np.where(bases == NOWHERE, ends, bases)
    size, limit = data.task_size, data.load_limit[samples]
    classes, remoteness = [], []
    block_size = max(1, _BLOCK_ENTRIES // len(samples))
    for first in range(0, data.num_tasks, block_size):
        tasks = np.arange(first, min(data.num_tasks, first + block_size))
        _, times = data.places.legs(bases[None, :], tasks[:, None])  # [tasks, classes]
        times = np.where(bases == NOWHERE, 0.0, times / data.places.time_factor)
        remoteness.append(times.min(1))
        calls = problem.visits[tasks, None]
        suits = data.eligibility[:, samples][data.eligibility_row[tasks]]
        suits &= (calls["closes"] >= vehicles["shift_start"]) & (
            calls["opens"] <= vehicles["shift_end"]
        )
        suits &= (size[tasks, None] <= limit).all(-1)
        # Classes that share a depot take turns, so that each is on some task's list.
        turn = (tasks[:, None] + np.arange(len(samples))) % len(samples)
        keys = (times + 1e-3 * times.mean() + 1e-30) * (1 + 1e-3 * turn / len(samples))
        classes.append(nearest_neighbours(np.where(suits, keys, np.inf), NUM_CLASSES))
    return np.vstack(classes), np.concatenate(remoteness)


def _insertion_orders(data: ProblemData, problem: Problem, remoteness: F64, pace: float) -> F64:
    """The orders of SISR: far, near and large tasks first, and by their windows."""
    tasks = np.arange(data.num_tasks)
    calls = problem.visits[tasks]
    last_calls = data.last_calls()
    reach = remoteness + data.places.legs(tasks, last_calls)[1] / data.places.time_factor
    size = data.task_size
    share = (size / np.maximum(size.sum(0), 1e-300)).max(1)
    keys = [-reach, -reach, reach]  # One that is listed twice is used twice as often.
    if np.ptp(share):
        keys += [-share] * 3
    if any(data.windows):
        keys += [calls["closes"] - calls["opens"], calls["opens"], -calls["closes"]]
    if problem.has_releases:
        release = problem.tasks["release"]
        slack = calls["closes"] - release - remoteness * pace
        keys += [slack, slack, release, -release, calls["closes"]]
    if problem.has_dues:
        keys += [data.due[last_calls]] * 2
    if data.prize.any():
        keys += [-data.prize] * 2
    ranks = [np.unique(key, return_inverse=True)[1] for key in keys]
    return np.array(ranks) / data.num_tasks
