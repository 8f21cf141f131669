"""Grubhub's meal delivery days (Reyes et al., 2018): their files, and their rules.

Distances are metres, and times minutes. The check uses none of the solver's code.
"""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from runtime import InputError

TIME_TOLERANCE = 1e-6

Point = tuple[float, float]


class Meal(NamedTuple):
    """An order of the data set."""

    id: str
    restaurant: Point
    customer: Point
    placed: int
    ready: int


class Courier(NamedTuple):
    """A courier, who may pick meals up during a shift and deliver the last one after it."""

    id: str
    start: Point
    shift_start: int
    shift_end: int


class Day(NamedTuple):
    """One instance of the data set."""

    speed: float
    pickup_service: float
    dropoff_service: float
    meals: list[Meal]
    couriers: list[Courier]

    def travel_time(self, start: Point, end: Point) -> int:
        """The time of a straight line, rounded up to whole minutes."""
        return math.ceil(math.dist(start, end) / self.speed)


class Delivery(NamedTuple):
    """A delivery as it happened. Picking up and handing over are halfway through a service."""

    meal: Meal
    at_restaurant: float
    picked_up: float
    handed_over: float


def read_day(folder: Path) -> Day:
    """Read the four files of a day's folder."""

    def read_rows(file_name: str) -> list[list[str]]:
        lines = (folder / file_name).read_text().splitlines()
        return list(csv.reader(lines[1:], delimiter="\t"))

    parameters = read_rows("instance_parameters.txt")[0]
    speed, pickup_service, dropoff_service = map(float, parameters[:3])
    restaurants = {id_: (float(x), float(y)) for id_, x, y in read_rows("restaurants.txt")}
    meals = [
        Meal(id_, restaurants[restaurant_id], (float(x), float(y)), int(placed), int(ready))
        for id_, x, y, placed, restaurant_id, ready in read_rows("orders.txt")
    ]
    couriers = [
        Courier(id_, (float(x), float(y)), int(shift_start), int(shift_end))
        for id_, x, y, shift_start, shift_end in read_rows("couriers.txt")
    ]
    return Day(speed, pickup_service, dropoff_service, meals, couriers)


def check_deliveries(day: Day, deliveries_by_courier: Mapping[str, Sequence[Delivery]]) -> None:
    """Raise `InputError` unless the deliveries, by courier's id, keep the data set's rules."""
    meal_ids = []
    for courier in day.couriers:
        deliveries = deliveries_by_courier[courier.id]
        _check_courier(day, courier, deliveries)
        meal_ids += [delivery.meal.id for delivery in deliveries]
    if len(set(meal_ids)) != len(meal_ids):
        raise InputError("an order was delivered twice")


def _check_courier(day: Day, courier: Courier, deliveries: Sequence[Delivery]) -> None:
    position = courier.start
    free_at = float(courier.shift_start)
    for meal, at_restaurant, picked_up, handed_over in deliveries:
        to_restaurant = day.travel_time(position, meal.restaurant)
        to_customer = day.travel_time(meal.restaurant, meal.customer)
        slacks = (
            # The courier sets out once free, and once the order is known.
            at_restaurant - to_restaurant - max(free_at, meal.placed),
            # The meal is ready, and half of the service is done.
            picked_up - max(meal.ready, at_restaurant + day.pickup_service / 2),
            # The pickup is within the shift.
            courier.shift_end - picked_up,
            # There is time for the way to the customer, and for half of each service.
            handed_over
            - picked_up
            - day.pickup_service / 2
            - to_customer
            - day.dropoff_service / 2,
        )
        if min(slacks) < -TIME_TOLERANCE:
            raise InputError(f"order {meal.id} breaks a rule of the data set: {slacks}")
        position = meal.customer
        free_at = handed_over + day.dropoff_service / 2
