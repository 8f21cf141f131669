"""The part `meals`: replay Grubhub's days, with each order known only from when it was placed.

In each minute with a new order, the public API plans again from the last plan. The instance holds
the orders not yet delivered, and each courier starts where it last finished. The day that happened
is then checked by the data set's own rules.
"""

import math
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import public
from benchmarks.grubhub import Courier, Day, Delivery, Meal, Point, check_deliveries, read_day
from benchmarks.tables import print_header, print_row
from runtime import Call, Fleet, Order, Place, Result, Route, Solver, Vehicle, Visit

# All in minutes.
SHIFT_KNOWN_AHEAD = 60  # A courier is planned with from so long before the shift.
OVERTIME = 60  # Allowed after a shift, for a last delivery.
NEVER = 1e5


@dataclass
class CourierState:
    """What a courier has done so far, and what the last plan has for it."""

    courier: Courier
    deliveries: list[Delivery] = field(default_factory=list)
    planned_visits: list[Visit] = field(default_factory=list)  # Pickups and deliveries in turn.
    departure: float = 0.0  # For the first of those.

    def is_active(self, now: int) -> bool:
        """Whether it has work left, or its shift is on or soon will be."""
        known_from = self.courier.shift_start - SHIFT_KNOWN_AHEAD
        return bool(self.planned_visits) or known_from <= now < self.courier.shift_end

    def planned_route(self) -> Route:
        """What is left of its route in the last plan."""
        return Route(
            vehicle=self.courier.id, stops=self.planned_visits, distance=0, departure=self.departure
        )


class Replay:
    """Plays one day minute by minute, with our solver as the dispatcher."""

    def __init__(self, day: Day, solver: Solver, time_limit: float) -> None:
        self._day = day
        self._solver = solver
        self._time_limit = time_limit
        self._states = [CourierState(courier) for courier in day.couriers]
        self._open_meals: dict[str, Meal] = {}  # Placed and not yet delivered, by id.

    def play(self) -> list[float]:
        """Play the day. Returns the seconds of each decision, building its instance included."""
        decision_seconds = []
        has_unassigned = False
        for now in range(max(courier.shift_end for courier in self._day.couriers)):
            new_meals = {meal.id: meal for meal in self._day.meals if meal.placed == now}
            if new_meals or has_unassigned:
                self._complete_deliveries(until=now)
                self._open_meals.update(new_meals)
                began = time.perf_counter()
                has_unassigned = self._replan(now)
                decision_seconds.append(time.perf_counter() - began)
        self._complete_deliveries(until=math.inf)
        return decision_seconds

    def deliveries_by_courier(self) -> dict[str, list[Delivery]]:
        """What each courier has delivered so far, by its id."""
        return {state.courier.id: state.deliveries for state in self._states}

    def _complete_deliveries(self, until: float) -> None:
        """Turn the planned deliveries that end by `until` into ones that happened."""
        for state in self._states:
            while state.planned_visits:
                pickup, dropoff, *later_visits = state.planned_visits
                finished = dropoff.departure or 0
                if finished > until:
                    break
                meal = self._open_meals.pop(str(pickup.id))
                handed_over = (dropoff.start or 0) + self._day.dropoff_service / 2
                delivery = Delivery(meal, pickup.arrival, self._pickup_time(pickup), handed_over)
                state.deliveries.append(delivery)
                state.planned_visits = later_visits
                state.departure = finished

    def _replan(self, now: int) -> bool:
        """Plan the open meals again. Returns whether one is left without a courier."""
        active = [state for state in self._states if state.is_active(now)]
        if not active:
            return True
        result = self._solve_within_shifts(active, now)
        for state, route in zip(active, result.routes or (), strict=True):
            state.planned_visits = route.stops
            state.departure = route.departure or 0
        return bool(result.unassigned)

    def _solve_within_shifts(self, states: list[CourierState], now: int) -> Result:
        """A plan in which no courier picks a meal up after its shift.

        A shift bounds the last pickup, which our model cannot state. So couriers may work on,
        and one that would then pick up too late is held to an earlier end in a further solve.
        """
        routes = [state.planned_route() for state in states]
        last_plan = Result(
            name="", problem="vrp", cost=0, policy_cost=0, steps=0, seconds=0, routes=routes
        )
        latest_ends = [float(state.courier.shift_end + OVERTIME) for state in states]
        while True:
            fleet = self._make_fleet(states, latest_ends)
            result = self._solver.solve(
                fleet, start=last_plan, now=now, change_cost=0, time_limit=self._time_limit
            )
            is_within_shifts = True
            for index, route in enumerate(result.routes or ()):
                if self._picks_up_too_late(states[index].courier, route):
                    is_within_shifts = False
                    route_end = route.stops[-1].departure or 0
                    latest_ends[index] = min(latest_ends[index], route_end) - 1
            if is_within_shifts:
                return result

    def _picks_up_too_late(self, courier: Courier, route: Route) -> bool:
        pickups = route.stops[::2]  # A courier carries one meal at a time.
        return any(self._pickup_time(pickup) > courier.shift_end for pickup in pickups)

    def _pickup_time(self, pickup: Visit) -> float:
        return (pickup.start or 0) + self._day.pickup_service / 2

    def _make_fleet(self, states: list[CourierState], latest_ends: list[float]) -> Fleet:
        """The open meals, and the couriers from where and when they last finished."""
        day = self._day
        row_of_point: dict[Point, int] = {}

        def matrix_row(point: Point) -> int:
            return row_of_point.setdefault(point, len(row_of_point))

        vehicles = []
        for state, latest_end in zip(states, latest_ends, strict=True):
            position = state.courier.start
            free_at: float = state.courier.shift_start
            if state.deliveries:
                position = state.deliveries[-1].meal.customer
                free_at = state.deliveries[-1].handed_over + day.dropoff_service / 2
            vehicles.append(
                Vehicle(
                    id=state.courier.id,
                    capacity=1,
                    start=Place(at=matrix_row(position)),
                    end=None,
                    shift=(free_at, latest_end),
                )
            )
        orders = []
        for meal in self._open_meals.values():
            window = max(0, meal.ready - day.pickup_service / 2), NEVER
            pickup = Call(
                at=matrix_row(meal.restaurant), service=day.pickup_service, windows=[window]
            )
            delivery = Call(at=matrix_row(meal.customer), service=day.dropoff_service)
            orders.append(Order(id=meal.id, pickup=pickup, delivery=delivery))
        x, y = np.array(list(row_of_point)).T
        minutes = np.ceil(np.hypot(x[:, None] - x, y[:, None] - y) / day.speed)
        return Fleet(vehicles=vehicles, orders=orders, durations=minutes, objective="latency")


def run(day_names: Sequence[str], time_limit: float, data_folder: Path | None) -> None:
    """Print minutes from click to door beside the published ones, and the decisions' times."""
    solver = Solver(workers=1)
    solver.solve(Fleet(vehicles=[Vehicle()], orders=[]), start={"routes": []})  # Loads the search.
    print_header(
        "Minutes from click to door",
        "day",
        "delivered",
        "ours, live",
        "published, live",
        "published, hindsight",
        "decisions",
        "median ms",
        "longest ms",
    )
    folder = public.set_folder(data_folder, "mdrp")
    for row in public.read_rows(folder):
        if not day_names or row["instance"] in day_names:
            _print_day(read_day(folder / row["instance"]), row, solver, time_limit)


def _print_day(day: Day, published: public.Row, solver: Solver, time_limit: float) -> None:
    replay = Replay(day, solver, time_limit)
    decision_seconds = replay.play()
    deliveries_by_courier = replay.deliveries_by_courier()
    check_deliveries(day, deliveries_by_courier)
    click_to_door = [
        delivery.handed_over - delivery.meal.placed
        for deliveries in deliveries_by_courier.values()
        for delivery in deliveries
    ]
    print_row(
        published["instance"],
        f"{len(click_to_door):,} of {len(day.meals):,}",
        f"{statistics.fmean(click_to_door):.2f}",
        published["reyes_online"],
        published["hindsight_in_reyes"],
        len(decision_seconds),
        round(1000 * statistics.median(decision_seconds)),
        round(1000 * max(decision_seconds)),
    )
