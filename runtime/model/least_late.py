"""Put the deliveries that a vehicle owes in the order that breaks its promises least."""

import math
from itertools import permutations

import numpy as np

from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.route_evaluator import RouteEvaluator
from runtime.model.timing import earliest_start, lateness

MAX_ENUMERATED = 4  # With up to so many deliveries, every order of them is tried.
MAX_VISITS_TIMED = 150_000  # The work of one descent, about a tenth of a second.


def least_late_order(
    data: ProblemData, evaluator: RouteEvaluator, vehicle: int, deliveries: list[int]
) -> list[int]:
    """Order deliveries so that they break the fewest rules, by the least. Ties keep their order."""

    def badness(route: list[int]) -> tuple[float, ...]:
        evaluation = evaluator.evaluate(vehicle, route)
        delays = [
            violation.excess
            for violation in evaluation.violations
            if violation.rule in ("windows", data.vehicles[vehicle].shift_end_rule)
        ]
        num_others = len(evaluation.violations) - len(delays)
        is_out_of_rank = any(violation.rule == "rank" for violation in evaluation.violations)
        return (
            is_out_of_rank,
            num_others,
            len(delays),
            sum(delays),
            evaluation.end,
            evaluation.travel_time,
        )

    if len(deliveries) <= MAX_ENUMERATED:
        return min(map(list, permutations(deliveries)), key=badness)
    return min(deliveries, _Descent(data, vehicle, deliveries).run(), key=badness)


class _Descent:
    """Moves one delivery at a time while that helps. It knows windows, breaks and the shift."""

    def __init__(self, data: ProblemData, index: int, deliveries: list[int]) -> None:
        self._deliveries = deliveries
        self._vehicle = vehicle = data.vehicles[index]
        # D deliveries, the end and the start, which the lists below number in that order.
        locations = np.array([*deliveries, vehicle.end, vehicle.start])
        _, times = data.places_of(index).legs(
            locations[:, None], locations[None, :]
        )  # [D + 2, D + 2]
        is_somewhere = locations != NOWHERE
        self._travel = (times * np.outer(is_somewhere, is_somewhere) / vehicle.speed).tolist()
        self._service = [data.work(vehicle, call, NOWHERE) for call in deliveries] + [0.0]
        self._windows = [data.windows[delivery] for delivery in deliveries]
        self._windows.append(((0.0, vehicle.shift_end),))
        self._visits_left = MAX_VISITS_TIMED

    def run(self) -> list[int]:
        """Descend from the given order, or from that of the deadlines if it is better."""
        given = list(range(len(self._deliveries)))
        order = min(given, sorted(given, key=self._last_chance), key=self._badness)
        while (better := self._sweep(order)) != order:
            order = better
        return [self._deliveries[number] for number in order]

    def _last_chance(self, number: int) -> float:
        windows = self._windows[number]
        return windows[-1][1] if windows else math.inf

    def _sweep(self, order: list[int]) -> list[int]:
        """Move each delivery to its best position, the most urgent first."""
        for number in sorted(order, key=self._last_chance):
            if self._visits_left <= 0:
                break
            others = [other for other in order if other != number]
            moved = ([*others[:at], number, *others[at:]] for at in range(len(order)))
            order = min(order, *moved, key=self._badness)
        return order

    def _badness(self, order: list[int]) -> tuple[int, float, float]:
        """How many promises an order breaks, by how much, and when it ends."""
        self._visits_left -= len(order)
        end = len(order)
        clock, here = self._vehicle.shift_start, end + 1
        breaks = list(self._vehicle.breaks)
        num_late, total_delay = 0, 0.0
        for number in (*order, end):
            travel, windows = self._travel[here][number], self._windows[number]
            start = earliest_start(clock + travel, windows)
            while breaks and start + self._service[number] > breaks[0].needed_after:
                break_ = breaks.pop(0)
                clock = earliest_start(clock, break_.windows) + break_.service
                start = earliest_start(clock + travel, windows)
            if delay := lateness(start, windows):
                num_late += 1
                total_delay += delay
            clock, here = start + self._service[number], number
        return num_late, round(total_delay, 9), round(clock, 9)
