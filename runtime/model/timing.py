"""When a vehicle does what, given the order of its calls.

A timetable is a choice of one window for each call and of a place in the route for each break.
For a fixed choice, a vehicle that leaves at d is ready at max(ready, d + busy), and keeps every
window so far if d <= latest. So a choice is summed up by a label of a few numbers. The labels are
carried along the route, and one that is no better than another in any number is dropped.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from runtime.model.problem_data import VehicleData
from runtime.model.types import TimeWindows

_ANY_TIME = (-math.inf, math.inf)


def within(time: float, limit: float) -> bool:
    """Whether a time or a length keeps a limit, allowing for rounding in its sum."""
    return time <= limit + 5e-7 + abs(limit) * 1e-14


class Step(NamedTuple):
    """A call, a reload or the end of a route."""

    travel: float  # The time to get there.
    service: float
    windows: TimeWindows
    counts: bool  # Its start is part of the latency.
    is_end: bool = False


class TimedStep(NamedTuple):
    """A step or a break, with its times."""

    step: int | None  # None for a break.
    arrival: float
    start: float
    departure: float


class Timetable(NamedTuple):
    """A route in time."""

    departure: float
    events: list[TimedStep]


_Choice = tuple[int | None, Step, tuple[float, float]]  # A step's index, the step, its window.


class _Label(NamedTuple):
    rested: int  # Breaks taken.
    ready: float  # After the earliest departure.
    latest: float  # Departure.
    latency: float
    busy: float  # Driving, service and breaks: all but waiting.
    before: "_Label | None"
    choice: _Choice | None

    @property
    def duration(self) -> float:
        return max(self.busy, self.ready - self.latest)


def timetable(
    steps: Sequence[Step], driver: VehicleData, opens: float, objective: str
) -> Timetable | None:
    """The best timetable that leaves no sooner than `opens`, or None if none keeps the rules.

    The vehicle leaves as late as saves it waiting, unless that would raise the latency.
    """
    for_latency, best = objective == "latency", None
    while True:
        labels = _finished(steps, driver, opens, for_latency)
        if not for_latency:
            best = min(labels, key=lambda each: _rank(each, objective), default=None)
            break
        # Leaving later to keep a cap on duration raises the latency, so it takes another round.
        for label in labels:
            if within(label.ready - opens, driver.max_duration) and (
                best is None or _rank(label, objective) < _rank(best, objective)
            ):
                best = label
        later = [
            label.ready - driver.max_duration
            for label in labels
            if not within(label.ready - opens, driver.max_duration)
            and (best is None or label.latency < best.latency)
        ]
        if not later:
            break
        opens = min(later)
    if best is None:
        return None
    departure, choices, label = best.latest, list[_Choice](), best
    while label.before is not None and label.choice is not None:
        choices.append(label.choice)
        if label is best or (for_latency and label.choice[1].counts):
            departure = min(departure, label.ready - label.busy)
        label = label.before
    return _played(choices[::-1], max(departure, label.ready))


def _rank(label: _Label, objective: str) -> tuple[float, ...]:
    first = label.ready if objective == "makespan" else label.latency
    return first, round(label.duration, 9), round(label.ready, 9), -label.rested


def _finished(
    steps: Sequence[Step], driver: VehicleData, opens: float, counted: bool
) -> list[_Label]:
    """The labels at the end of the route that keep the driver's rules."""
    labels = [_Label(0, opens, opens if driver.under_way else math.inf, 0.0, 0.0, None, None)]
    for index, step in enumerate(steps):
        labels = _with_breaks(labels, driver)
        labels = _pruned([n for each in labels for n in _extended(each, index, step, counted)])
    if not steps[-1].is_end:
        labels = _with_breaks(labels, driver)
    finished = []
    for label in labels:
        closes = min([driver.shift_end, *(r.needed_after for r in driver.breaks[label.rested :])])
        label = label._replace(latest=min(label.latest, closes - label.busy))
        if (
            closes > -math.inf
            and within(label.ready, closes)
            and within(label.duration, driver.max_duration)
        ):
            finished.append(label)
    return finished


def _extended(label: _Label, index: int | None, step: Step, counted: bool) -> list[_Label]:
    """A label for each window of the step that can still be met."""
    arrival, busy = label.ready + step.travel, label.busy + step.travel
    return [
        _Label(
            label.rested + (index is None),
            max(arrival, window[0]) + step.service,
            min(label.latest, window[1] - busy),
            label.latency + (max(arrival, window[0]) if counted and step.counts else 0.0),
            busy + step.service,
            label,
            (index, step, window),
        )
        for window in step.windows or (_ANY_TIME,)
        if within(arrival, window[1])
    ]


def _with_breaks(labels: list[_Label], driver: VehicleData) -> list[_Label]:
    """The labels, and those that take their next breaks here."""
    for taken, rest in enumerate(driver.breaks):
        step = Step(0.0, rest.service, rest.windows, False)
        resting = (each for each in labels if each.rested == taken)
        # New ones first: of two equal timetables, the one with the later break is kept.
        labels = _pruned([n for e in resting for n in _extended(e, None, step, False)] + labels)
    return labels


def _pruned(labels: list[_Label]) -> list[_Label]:
    if len(labels) < 2:
        return labels
    kept: list[_Label] = []
    for label in sorted(labels, key=lambda e: (round(e.ready, 9), -e.latest, e.latency)):
        if not any(
            each.rested == label.rested
            and each.latest >= label.latest
            and each.latency <= label.latency
            for each in kept
        ):
            kept.append(label)
    return kept


def without_rules(steps: Sequence[Step]) -> Timetable:
    """The timetable of a route on which nothing depends on the clock."""
    clock, events = 0.0, []
    for index, step in enumerate(steps):
        arrival = clock + step.travel
        clock = arrival + step.service
        events.append(TimedStep(index, arrival, arrival, clock))
    return Timetable(0.0, events)


def overdue(steps: Sequence[Step], driver: VehicleData, opens: float) -> Timetable:
    """A timetable for a route that cannot keep its rules: each call as soon as may be, and each
    break at the last chance."""
    clock, choices = opens, list[_Choice]()
    breaks = [Step(0.0, rest.service, rest.windows, False) for rest in driver.breaks]

    def met(step: Step) -> tuple[tuple[float, float], float]:
        """The step's window if it came next, and when it would be done."""
        arrival = clock + step.travel
        window = next((w for w in step.windows if within(arrival, w[1])), _ANY_TIME)
        return window, max(arrival, window[0]) + step.service

    for index, step in enumerate(steps):
        while breaks and not (breaks[0].windows and within(met(step)[1], breaks[0].windows[-1][1])):
            window, clock = met(breaks[0])
            choices.append((None, breaks.pop(0), window))
        window, clock = met(step)
        choices.append((index, step, window))
    return _played(choices, opens)


def _played(choices: Sequence[_Choice], departure: float) -> Timetable:
    clock, events = departure, []
    for index, step, (opens, closes) in choices:
        arrival = min(clock + step.travel, closes)  # Past it by rounding at most.
        start = max(arrival, opens)
        clock = start + step.service
        events.append(TimedStep(index, arrival, start, clock))
    return Timetable(departure, events)
