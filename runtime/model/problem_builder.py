"""Check the values of a fleet's parts, and number them as `Sites`."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import UNSET

from runtime.arrays import F64, Bools, Ints
from runtime.errors import InputError, suggestion
from runtime.limits import MAX_NUMBER, MIN_SPEED, check_count
from runtime.model.items import Call, Depot, Order, Place, Stop, Vehicle
from runtime.model.places import Places
from runtime.model.problem_data import NOWHERE, BreakData, ProblemData, VehicleData
from runtime.model.types import Amount, Id, TimeWindows, Window
from runtime.model.validation import Label, check_ids, check_numbers, item_labels

_LIMITS = ("max_duration", "max_travel_time", "max_distance", "max_tasks")
_PRICES = ("distance_cost", "travel_cost", "time_cost")


def build_problem_data(
    vehicles: Sequence[Vehicle],
    stops: Sequence[Stop],
    orders: Sequence[Order],
    depots: Sequence[Depot],
    distances: F64 | None,
    durations: F64 | None,
) -> ProblemData:
    """The numbered form. Raises `InputError` for the first value that cannot be used."""
    vehicle_ids, stop_ids = _ids("vehicle", vehicles), _ids("stop", stops)
    order_ids, depot_ids = _ids("order", orders), _ids("depot", depots)
    vehicle, stop = item_labels("vehicle", vehicle_ids), item_labels("stop", stop_ids)
    order = item_labels("order", order_ids)
    # An order that is aboard needs no pickup, so its delivery stands in.
    calls: list[Call] = [*stops, *(o.delivery if o.aboard else o.pickup for o in orders)]
    calls += [each.delivery for each in orders]
    check_count("calls", len(calls))
    ends = _Ends(len(calls), depot_ids)
    routes = [ends.of(each, vehicle(index)) for index, each in enumerate(vehicles)]

    def task(index: int) -> str:
        return stop(index) if index < len(stops) else order(index - len(stops))

    def site(index: int) -> str:
        if index < len(stops):
            return stop(index)
        if index < len(calls):
            end, own = divmod(index - len(stops), len(orders))
            return f"the {'delivery' if end or orders[own].aboard else 'pickup'} of {order(own)}"
        return ends.labels[index - len(calls)]

    places = _places([*calls, *depots, *ends.own], site, distances, durations)
    service = [each.service for each in calls] + [each.service for each in depots]
    windows = [merge_windows(c.windows, site(i)) if c.windows else () for i, c in enumerate(calls)]
    kinds = _Kinds()
    capacity = kinds.add(vehicle, "capacity", [each.capacity for each in vehicles], math.inf)
    demand = kinds.add(stop, "demand", [each.demand or None for each in stops], 0)
    collect = kinds.add(stop, "collect", [each.collect or None for each in stops], 0)
    load = kinds.add(order, "load", [each.load for each in orders], 1)
    tasks: list[Stop | Order] = [*stops, *orders]
    needs, allowed, owners = _needs(tasks, task, vehicles, vehicle_ids)
    aboard = [index for index, each in enumerate(orders, len(stops)) if each.aboard]
    for index in aboard:
        if index not in owners:
            raise InputError(f"{task(index)} is aboard, so it must name its 'vehicle'")
    return ProblemData(
        stop_ids=stop_ids,
        order_ids=order_ids,
        depot_ids=depot_ids,
        vehicle_ids=vehicle_ids,
        places=places,
        service=_numbers(site, "service", service + [0] * len(ends.own)),
        windows=windows + [()] * len(ends.labels),
        demand=demand(),
        collect=collect(),
        release=_numbers(stop, "release", [each.release for each in stops]),
        load=load(),
        priority=_numbers(task, "priority", [each.priority for each in tasks]),
        eligibility_row=needs,
        eligibility=allowed,
        onboard_orders={index: owners[index] for index in aboard},
        capacity=capacity(),
        vehicles=[
            _driver(each, vehicle(index), route, places)
            for index, (each, route) in enumerate(zip(vehicles, routes, strict=True))
        ],
        original_windows={},
        original_shift_ends={},
    )


def _ids(kind: str, items: Sequence[Vehicle | Stop | Order | Depot]) -> list[Id]:
    ids = [index if item.id is None else item.id for index, item in enumerate(items, 1)]
    check_ids(kind, ids, required=kind == "vehicle")
    return ids


def _numbers(label: Label, field: str, values: Sequence[float]) -> F64:
    array = np.array(values, float)
    check_numbers(label, field, array)
    return array


def _number(label: str, field: str, value: float, least: float = 0.0) -> float:
    if not least <= value <= MAX_NUMBER:
        bounded = max(-2 * MAX_NUMBER, min(value, 2 * MAX_NUMBER)) if type(value) is int else value
        check_numbers(lambda _: label, field, np.array([bounded], float), least=least)
    return value


def merge_windows(given: Sequence[Window], label: str, field: str = "a window") -> TimeWindows:
    """In order, with those that overlap joined."""
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(given):
        if _number(label, field, opens) > _number(label, field, closes):
            raise InputError(
                f"{label}: {field} closes at {closes:.12g}, before it opens at {opens:.12g}"
            )
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(closes, joined[-1][1])
        else:
            joined.append((opens, closes))
    return tuple(joined)


class _Ends:
    """Finds the sites at which vehicles start, end and reload."""

    def __init__(self, first: int, depot_ids: Sequence[Id]) -> None:
        self._first = first
        self._depots = {str(id_): site for site, id_ in enumerate(depot_ids, first)}
        self.own: dict[Place, int] = {}  # Those that are no depot.
        self.labels = [f"depot {id_!r}" for id_ in depot_ids]
        if list(depot_ids) == [1]:
            self.labels = ["the depot"]

    def of(self, vehicle: Vehicle, label: str) -> tuple[int, int, tuple[int, ...]]:
        start = self._first if self._depots else NOWHERE
        if vehicle.start is not UNSET:
            start = self._site(vehicle.start, label, "start")
        end = start if vehicle.end is UNSET else self._site(vehicle.end, label, "end")
        return start, end, tuple(sorted({self._site(d, label, "reload") for d in vehicle.reload}))

    def _site(self, given: Id | Place | None, label: str, field: str) -> int:
        if given is None:
            return NOWHERE
        if isinstance(given, Place):
            if given not in self.own:
                self.own[given] = self._first + len(self.labels)
                self.labels.append(label if field == "start" else f"the end of {label}")
            return self.own[given]
        if str(given) not in self._depots:
            hint = suggestion(str(given), self._depots) if self._depots else "; there are none"
            raise InputError(f"{label}: {field} names the unknown depot {given!r}{hint}")
        return self._depots[str(given)]


def _places(
    given: Sequence[Place], label: Label, distances: F64 | None, durations: F64 | None
) -> Places:
    matrix = distances if durations is None else durations
    geographic = any(place.lat is not None or place.lon is not None for place in given)
    names = ("lon", "lat") if geographic else ("x", "y")
    points = [(p.lon, p.lat) for p in given] if geographic else [(p.x, p.y) for p in given]
    for index, place in enumerate(given if geographic else ()):
        if place.x is not None or place.y is not None:
            raise InputError(
                f"{label(index)} has x or y, but lat and lon are used too. Keep to one kind"
            )
    missing = next((index for index, point in enumerate(points) if None in point), None)
    # Latitude and longitude change the unit of time, so there it is all places or none.
    if missing is not None and (matrix is None or (geographic and durations is None)):
        hint = "" if geographic else ". Give x and y, lat and lon, or a matrix of distances"
        raise InputError(f"{label(missing)}: {names[points[missing].index(None)]} is missing{hint}")
    for index, place in enumerate(given):
        if matrix is None:
            if place.at is not None:
                raise InputError(
                    f"{label(index)} has 'at', but there are no distances or durations"
                )
        elif place.at is None or not 0 <= place.at < len(matrix):
            raise InputError(
                f"{label(index)}: 'at' must be its row in the matrix, from 0 to {len(matrix) - 1}; "
                f"found {'none' if place.at is None else place.at}"
            )
    places = Places(
        np.array(points, float).reshape(-1, 2) if missing is None else None,
        geographic and missing is None,
        distances,
        durations,
        None if matrix is None else np.array([place.at for place in given], np.int64),
    )
    _check_places(places, label)
    return places


class _Kinds:
    """Sees to it that all amounts have the same number of kinds of load."""

    def __init__(self) -> None:
        self._count, self._first = 1, ""

    def add(
        self, label: Label, field: str, amounts: Sequence[Amount | None], default: float
    ) -> Callable[[], F64]:
        """Gives the table [len(amounts), K], to be called once all amounts are added."""
        for index, amount in enumerate(amounts):
            if amount is None:
                continue
            count = len(amount) if isinstance(amount, list) else 1
            if not count:
                raise InputError(f"{label(index)}: {field} is an empty list")
            if not self._first:
                self._count, self._first = count, f"the {field} of {label(index)}"
                check_count("kinds of load", count)
            elif count != self._count:
                raise InputError(
                    f"{label(index)}: {field} has {count} kind(s) of load, but {self._first} has "
                    f"{self._count}. Give each amount one number for each kind"
                )

        def table() -> F64:
            values = np.zeros((len(amounts), self._count))
            given = np.array([amount is not None for amount in amounts], bool)
            stated = [amount for amount in amounts if amount is not None]
            if self._count == 1:
                stated = [each[0] if isinstance(each, list) else each for each in stated]
            values[given] = np.array(stated, float).reshape(-1, self._count)
            check_numbers(label, field, values)
            values[~given, : None if default == math.inf else 1] = default
            return values

        return table


def _needs(
    tasks: Sequence[Stop | Order], label: Label, vehicles: Sequence[Vehicle], ids: Sequence[Id]
) -> tuple[Ints, Bools, dict[int, int]]:
    """`Sites.needs` and `Sites.allowed`, and the vehicle of each task that names one."""
    by_id = {str(id_): index for index, id_ in enumerate(ids)}
    skills = [frozenset(each.skills) for each in vehicles]
    rows: dict[tuple[frozenset[Id], int | None], int] = {(frozenset(), None): 0}
    needs, owners = np.zeros(len(tasks), np.int64), dict[int, int]()
    for index, task in enumerate(tasks):
        if task.vehicle is not None:
            if str(task.vehicle) not in by_id:
                hint = suggestion(str(task.vehicle), by_id)
                raise InputError(f"{label(index)} names the unknown vehicle {task.vehicle!r}{hint}")
            owners[index] = by_id[str(task.vehicle)]
        if task.skills or task.vehicle is not None:
            needs[index] = rows.setdefault((frozenset(task.skills), owners.get(index)), len(rows))
    allowed = np.zeros((len(rows), len(vehicles)), bool)
    for (needed, owner), row in rows.items():
        if owner is None:
            allowed[row] = [needed <= own for own in skills]
        else:
            allowed[row, owner] = needed <= skills[owner]
    return needs, allowed, owners


def _driver(
    vehicle: Vehicle, label: str, route: tuple[int, int, tuple[int, ...]], places: Places
) -> VehicleData:
    if vehicle.speed is None and places.geographic and places.durations is None:
        raise InputError(
            f"{label}: speed is missing; with lat and lon it is needed, in km/h. Add it, or use "
            "--speed"
        )
    for field in (*_LIMITS, *_PRICES, "fixed_cost"):
        if value := getattr(vehicle, field):
            _number(label, field, value)
    if not places.has_distances and (vehicle.max_distance is not None or vehicle.distance_cost):
        field = "distance_cost" if vehicle.distance_cost else "max_distance"
        raise InputError(f"{label}: {field} needs distances, and there are only durations")
    limits = [math.inf if (most := getattr(vehicle, f)) is None else most for f in _LIMITS]
    prices = [getattr(vehicle, field) for field in _PRICES]
    if prices == [None] * 3:
        prices = [1, 0, 0] if places.has_distances else [0, 1, 0]
    shift = (
        merge_windows([vehicle.shift], label, "the shift")[0] if vehicle.shift else (0.0, math.inf)
    )
    check_count("breaks", len(vehicle.breaks))
    breaks = tuple(
        BreakData(
            _number(label, "a break", each.service), merge_windows(each.windows, label, "a break")
        )
        for each in vehicle.breaks
    )
    speed = 1.0 if vehicle.speed is None else _number(label, "speed", vehicle.speed, MIN_SPEED)
    return VehicleData._make(
        (
            *route,
            speed,
            *shift,
            *limits,
            breaks,
            vehicle.fixed_cost,
            *(p or 0.0 for p in prices),
            None,
        )
    )


def _check_places(places: Places, label: Label) -> None:
    """Refuse a coordinate or an entry of a matrix that is out of range."""
    if places.points is not None and len(places.points):
        names = ("lon", "lat") if places.geographic else ("x", "y")
        for name, values, bound in zip(names, places.points.T, (180, 90), strict=True):
            check_numbers(label, name, values, least=-MAX_NUMBER)
            if places.geographic and np.abs(values).max() > bound:
                index = int(np.abs(values).argmax())
                raise InputError(
                    f"{label(index)}: {name} must lie between -{bound} and {bound}, "
                    f"found {values[index]:g}"
                )

    def row(index: int) -> str:
        users = [index] if places.rows is None else np.flatnonzero(places.rows == index).tolist()
        return label(users[0]) if users else f"row {index}"

    for name, table in (("distances", places.distances), ("durations", places.durations)):
        if table is not None:
            check_numbers(lambda a, b: f"from {row(a)} to {row(b)}", name, table)
