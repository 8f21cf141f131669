"""What one vehicle has done, or has set out to do, by some time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime.model.fleet import Fleet
from runtime.model.plan_input import VisitInput
from runtime.model.problem_data import NOWHERE
from runtime.model.route_evaluator import RouteEvaluator
from runtime.replan.routes import Found

ROUNDING = 1e-6


class Step(NamedTuple):
    """A visit with its times."""

    site: int | None  # None for a break.
    arrival: float
    start: float
    departure: float
    is_end: bool = False
    late: bool = False


class Past(NamedTuple):
    """A vehicle that has left its start."""

    departure: float
    steps: list[Step]  # Those that stay as they are.
    ahead: list[int]  # The sites that were planned after them.

    @property
    def sites(self) -> list[int]:
        """Of its steps, without the end."""
        return [step.site for step in self.steps if step.site is not None and not step.is_end]


def pasts(fleet: Fleet, found: Found, now: float) -> dict[int, Past]:
    """Of the vehicles that have left by `now`. Missing or impossible times are worked out."""
    timed = {
        v: _stated(fleet, v, found.routes[v].departure, own)
        for v, own in found.sites.items()
        if found.plan[v] or any(visit.kind == "break" for visit, _ in own)
    }
    untimed: dict[int, Sequence[int]] = {
        v: found.plan[v] for v, own in timed.items() if own is None and found.plan[v]
    }
    for vehicle, driven in (
        RouteEvaluator(fleet.data, fleet.objective).evaluate_many(untimed).items()
    ):
        ends = len(found.plan[vehicle])
        steps = [
            Step(None if i is None else driven.path[i], arrival, start, leaves, i == ends)
            for i, arrival, start, leaves in driven.timetable.activities
        ]
        timed[vehicle] = driven.timetable.departure, steps
    begun = {}
    for vehicle, own in timed.items():
        if own is None:
            continue
        departure, steps = own
        if count := sum(
            leaves <= now for leaves in [departure, *(s.departure for s in steps[:-1])]
        ):
            ahead = [s.site for s in steps[count:] if s.site is not None and not s.is_end]
            begun[vehicle] = Past(departure, steps[:count], ahead)
    return begun


def _stated(
    fleet: Fleet, vehicle: int, departure: float | None, visits: list[tuple[VisitInput, int | None]]
) -> tuple[float, list[Step]] | None:
    """The route's own times. Where a visit has gone, the vehicle is taken to have waited."""
    sites, driver = fleet.data, fleet.data.vehicles[vehicle]
    steps = []
    for visit, site in visits:
        if (
            departure is None
            or visit.arrival is None
            or visit.start is None
            or visit.departure is None
        ):
            return None
        is_end = visit.kind == "end" and driver.end != NOWHERE
        steps.append(
            Step(
                driver.end if is_end else site,
                visit.arrival,
                visit.start,
                visit.departure,
                is_end,
                visit.late,
            )
        )
    if (
        departure is None
        or steps[-1].is_end != (driver.end != NOWHERE)
        or sum(s.site is None for s in steps) > len(driver.breaks)
    ):
        return None
    for index, (step, leg) in enumerate(zip(steps, legs(fleet, vehicle, steps)[1], strict=True)):
        leaves = steps[index - 1].departure if index else departure
        spare = step.arrival - leg - leaves
        service = 0 if step.site is None or step.is_end else sites.service[step.site]
        if spare < -ROUNDING or step.departure < step.start + service - ROUNDING:
            return None
        if spare > ROUNDING and index:
            steps[index - 1] = steps[index - 1]._replace(departure=leaves + spare)
        elif spare > ROUNDING:
            departure += spare
    return departure, steps


def legs(fleet: Fleet, vehicle: int, steps: list[Step]) -> tuple[list[float], list[float]]:
    """The distance and the driving time to each step."""
    driver = fleet.data.vehicles[vehicle]
    path = [driver.start]
    for step in steps:
        path.append(path[-1] if step.site is None else step.site)
    origins, targets = np.array(path[:-1], np.int64), np.array(path[1:], np.int64)
    moves = (origins != NOWHERE) & np.array([step.site is not None for step in steps], bool)
    distance, time = fleet.data.places.legs(origins, targets)
    return (distance * moves).tolist(), (time * moves / driver.speed).tolist()
