"""Tiny fleets with random mixes of all rules, and their optima by brute force.

All numbers are whole, so a best timetable has whole times, and every departure can be tried.
Nothing here uses the solver.
"""

import functools
import itertools
import math
import random

OBJECTIVES = ("cost", "makespan", "latency", "balance")
LATEST_DEPARTURE = 60
ANY_TIME = (0, 10**6)


def document(seed, stops=2, orders=1, vehicles=2):
    """A fleet in our JSON. Each optional field is drawn with some chance."""
    rng = random.Random(seed)
    objective = OBJECTIVES[seed % 4]
    rate, dimensions = rng.choice([0.15, 0.3, 0.5]), rng.choice([1, 1, 2])
    points = [(rng.randrange(8), rng.randrange(8)) for _ in range(2 + stops + 2 * orders)]
    rows = iter(range(2, len(points)))

    def some(**fields):
        return {name: value for name, value in fields.items() if rng.random() < rate}

    def windows(most=2):
        marks = sorted(rng.sample(range(LATEST_DEPARTURE), 2 * rng.randint(1, most)))
        return [marks[i : i + 2] for i in range(0, len(marks), 2)]

    def amount(low, high):
        return [rng.randint(low, high) for _ in range(dimensions)]

    def call():
        return {"at": next(rows), **some(service=rng.randint(1, 4), windows=windows())}

    def task():
        fields = some(skills=["cold"], vehicle=rng.randint(1, vehicles))
        prize = some(prize=rng.randint(0, 25)) if objective == "cost" else {}
        return fields | (prize or some(priority=rng.randint(1, 3)))

    def vehicle():
        return {"capacity": amount(4, 8)} | some(
            speed=0.5,
            start=rng.choice([2, None]),
            end=rng.choice([1, 2, None]),
            reload=rng.choice([[1], [2]]),
            shift=[rng.randrange(15), rng.randrange(45, 90)],
            max_duration=rng.randint(25, 50),
            max_travel_time=rng.randint(15, 40),
            max_distance=rng.randint(20, 40),
            max_tasks=rng.randint(2, 3),
            breaks=[{"service": rng.randint(1, 5), "windows": windows(1)}],
            skills=["cold"],
            fixed_cost=rng.randint(1, 20),
            distance_cost=rng.randint(1, 2),
            travel_cost=rng.randint(1, 2),
            time_cost=1,
        )

    def stop():
        more = some(collect=amount(0, 4), release=rng.randrange(25))
        return call() | task() | {"demand": amount(0, 5)} | more

    def order():
        return task() | {"pickup": call(), "delivery": call(), "load": amount(1, 4)}

    def matrix(uphill):
        """Going uphill costs extra, and no detour is a shortcut."""
        return [
            [abs(a - c) + abs(b - d) + uphill * max(0, d - b) for c, d in points] for a, b in points
        ]

    spec = {
        "problem": "vrp",
        "objective": objective,
        "depots": [{"at": row, **some(service=2)} for row in (0, 1)],
        "vehicles": [vehicle() for _ in range(vehicles)],
        "stops": [stop() for _ in range(stops)],
        "orders": [order() for _ in range(orders)],
        "distances": matrix(uphill=1),
        **some(durations=matrix(uphill=0)),
    }
    if orders and rng.random() < rate:
        _put_aboard(spec, rng.randint(1, vehicles))
    return spec


def _put_aboard(spec, vehicle_id):
    """Put the first order aboard a vehicle, if that can deliver it in time."""
    waiting = spec["orders"][0]
    spec["orders"][0] = waiting | {"aboard": True, "vehicle": vehicle_id}
    if route_value(spec, vehicle_id, [("delivery", 1)]) == math.inf:
        spec["orders"][0] = waiting


def document_where_all_fits(seed, tasks, vehicles):
    """Like `document`, without the limits that could leave a task out."""
    spec = document(seed, tasks - tasks // 3, tasks // 3, vehicles) | {"objective": "cost"}
    for vehicle in spec["vehicles"]:
        for limit in ("shift", "breaks", *(name for name in vehicle if name.startswith("max_"))):
            vehicle.pop(limit, None)
        capacity = [max(5, amount) for amount in vehicle["capacity"]]
        vehicle |= {"capacity": capacity, "reload": [1], "skills": ["cold"]}
    for task in spec["stops"] + spec["orders"]:
        task.pop("prize", None)
    order_calls = [order[end] for order in spec["orders"] for end in ("pickup", "delivery")]
    for call in spec["stops"] + order_calls:
        if "windows" in call:
            call["windows"] = [[call["windows"][0][0], 10_000]]
    return spec


def _call(spec, kind, id_):
    if kind in ("pickup", "delivery"):
        return spec["orders"][id_ - 1][kind]
    return spec[f"{kind}s"][id_ - 1]


def _trips(route):
    trips = [[]]
    for kind, id_ in route:
        if kind == "depot":
            trips.append([])
        else:
            trips[-1].append((kind, id_))
    return trips


def _aboard(spec, vehicle_id):
    """The ids of the orders that a vehicle has picked up already."""
    orders = enumerate(spec["orders"], 1)
    return [id_ for id_, order in orders if order.get("aboard") and order["vehicle"] == vehicle_id]


def _fits(spec, vehicle_id, route):
    for k, capacity in enumerate(spec["vehicles"][vehicle_id - 1]["capacity"]):
        of_orders = sum(spec["orders"][id_ - 1]["load"][k] for id_ in _aboard(spec, vehicle_id))
        for trip in _trips(route):
            stops = [spec["stops"][id_ - 1] for kind, id_ in trip if kind == "stop"]
            of_stops = sum(stop["demand"][k] for stop in stops)
            peak = of_stops + of_orders
            for kind, id_ in trip:
                if kind == "stop":
                    stop = spec["stops"][id_ - 1]
                    of_stops += stop.get("collect", [0, 0])[k] - stop["demand"][k]
                else:
                    load = spec["orders"][id_ - 1]["load"][k]
                    of_orders += load if kind == "pickup" else -load
                peak = max(peak, of_stops + of_orders)
            if peak > capacity:
                return False
    return True


def _start(time, call):
    """When a call that is reached at this time starts. Infinite if it is too late."""
    for opens, closes in call.get("windows", [ANY_TIME]):
        if time <= closes:
            return max(time, opens)
    return math.inf


def _end_rows(vehicle):
    """The matrix rows of a vehicle's start and end, or None where it has none."""
    start = vehicle.get("start", 1)
    return [None if depot is None else depot - 1 for depot in (start, vehicle.get("end", start))]


def _leg(spec, vehicle, origin, target):
    """The distance and the travel time from one row to another."""
    if origin is None or target is None:
        return 0, 0
    time = spec.get("durations", spec["distances"])[origin][target]
    return spec["distances"][origin][target], time / vehicle.get("speed", 1)


def _value(spec, vehicle, *, distance, travel_time, departure, end, latency):
    """A timed route's part of the objective."""
    has_prices = vehicle.keys() & {"distance_cost", "travel_cost", "time_cost"}
    cost = (
        vehicle.get("fixed_cost", 0)
        + vehicle.get("distance_cost", 0 if has_prices else 1) * distance
        + vehicle.get("travel_cost", 0) * travel_time
        + vehicle.get("time_cost", 0) * (end - departure)
    )
    values = {"cost": cost, "makespan": end, "latency": latency, "balance": (end - departure) ** 2}
    return values[spec["objective"]]


def route_value(spec, vehicle_id, route):
    """A vehicle's part of the objective for calls as (kind, id). Infinite if it breaks a rule."""
    if any(("delivery", id_) not in route for id_ in _aboard(spec, vehicle_id)):
        return math.inf
    if not route:
        return 0
    vehicle = spec["vehicles"][vehicle_id - 1]
    tasks = [spec["stops" if k == "stop" else "orders"][i - 1] for k, i in route if k != "depot"]
    start, end = _end_rows(vehicle)
    rows = [start, *(_call(spec, *visit)["at"] for visit in route), end]
    legs = [_leg(spec, vehicle, a, b) for a, b in itertools.pairwise(rows)]
    distances, leg_times = zip(*legs, strict=True)
    if (
        any(task.get("vehicle", vehicle_id) != vehicle_id for task in tasks)
        or any("skills" in task and "skills" not in vehicle for task in tasks)
        or len(tasks) > vehicle.get("max_tasks", math.inf)
        or sum(distances) > vehicle.get("max_distance", math.inf)
        or sum(leg_times) > vehicle.get("max_travel_time", math.inf)
        or not _fits(spec, vehicle_id, route)
    ):
        return math.inf
    travel = {"distance": sum(distances), "travel_time": sum(leg_times)}
    timetables = _timetables(spec, vehicle, route, leg_times)
    return min((_value(spec, vehicle, **travel, **times) for times in timetables), default=math.inf)


def _timetables(spec, vehicle, route, leg_times):
    """Try every departure and every position of the break, and yield those that keep the rules."""
    calls = [_call(spec, *visit) for visit in route]
    releases = [
        max([0] + [spec["stops"][i - 1].get("release", 0) for k, i in trip if k == "stop"])
        for trip in _trips(route)
    ]
    shift_start, shift_end = vehicle.get("shift", ANY_TIME)
    (break_,) = vehicle.get("breaks", [None])
    break_positions = [None, *range(len(route) + 1)] if break_ else [None]
    departures = range(max(shift_start, releases[0]), LATEST_DEPARTURE + 1)
    for departure, break_position in itertools.product(departures, break_positions):
        time, latency, later_releases = departure, 0, iter(releases[1:])
        for position, leg_time in enumerate(leg_times):
            if position == break_position:
                time = _start(time, break_) + break_["service"]
            time += leg_time
            if position < len(route):
                kind, call = route[position][0], calls[position]
                time = _start(time, call)
                if kind in ("stop", "delivery"):
                    latency += time
                time += call.get("service", 0)
                if kind == "depot":
                    time = max(time, next(later_releases))
            if time > shift_end:
                break
        missed_break = break_ and break_position is None and time > break_["windows"][0][1]
        too_long = time - departure > vehicle.get("max_duration", math.inf)
        if time <= shift_end and not too_long and not missed_break:
            yield {"departure": departure, "end": time, "latency": latency}


def _total(spec, values):
    if spec["objective"] == "balance":
        return math.sqrt(sum(values) / len(values))
    return max(values) if spec["objective"] == "makespan" else sum(values)


def _routes(spec, vehicle_id, tasks):
    """Every route on which a vehicle serves these tasks."""
    aboard = _aboard(spec, vehicle_id)
    calls = [task for task in tasks if task[0] == "stop"]
    for id_ in (id_ for kind, id_ in tasks if kind == "order"):
        calls += [("delivery", id_)] if id_ in aboard else [("pickup", id_), ("delivery", id_)]
    depots = spec["vehicles"][vehicle_id - 1].get("reload", [])
    reloads = [[], *([("depot", depot)] for depot in depots)]
    for sequence in itertools.permutations(calls):
        pickups = [(n, id_) for n, (kind, id_) in enumerate(sequence) if kind == "pickup"]
        if all(("delivery", id_) in sequence[n:] for n, id_ in pickups):
            for gaps in itertools.product(reloads, repeat=len(sequence)):
                yield [v for gap, call in zip(gaps, sequence, strict=True) for v in (*gap, call)]


def optimum(spec):
    """The least lost priority, number of tasks left out, and objective."""
    tasks = {(k, i): t for k in ("stop", "order") for i, t in enumerate(spec[f"{k}s"], 1)}
    vehicle_ids = range(1, len(spec["vehicles"]) + 1)

    @functools.cache
    def best_value(vehicle_id, share):
        routes = _routes(spec, vehicle_id, share)
        return min(route_value(spec, vehicle_id, route) for route in routes)

    scores = []
    for owners in itertools.product([None, *vehicle_ids], repeat=len(tasks)):
        shares = dict.fromkeys((None, *vehicle_ids), ())
        for task, owner in zip(tasks, owners, strict=True):
            shares[owner] += (task,)
        cost = _total(spec, [best_value(id_, shares[id_]) for id_ in vehicle_ids])
        if cost < math.inf:
            scores.append(_with_left_out([tasks[task] for task in shares[None]], cost))
    return min(scores)


def _with_left_out(tasks, cost):
    """The priority and the number of required tasks that are left out, and the whole cost."""
    required = [task for task in tasks if "prize" not in task]
    prizes = sum(task.get("prize", 0) for task in tasks)
    return sum(task.get("priority", 0) for task in required), len(required), cost + prizes


def score(spec, result):
    """A result in the terms of `optimum`, from its sequences alone."""
    fields = result if isinstance(result, dict) else result.to_dict()
    routes = [
        [(v["kind"], v["id"]) for v in route["stops"] if v["kind"] not in ("break", "end")]
        for route in fields["routes"]
    ]
    visits = [visit for route in routes for visit in route]
    served = [visit for visit in visits if visit[0] == "stop"]
    served += [("order", id_) for kind, id_ in visits if kind == "delivery"]
    left = [(task["kind"], task["id"]) for task in fields["unassigned"]]
    every = [(k, i + 1) for k in ("order", "stop") for i in range(len(spec[f"{k}s"]))]
    assert sorted(served + left) == every
    cost = _total(spec, [route_value(spec, v, route) for v, route in enumerate(routes, 1)])
    return _with_left_out([spec[f"{kind}s"][id_ - 1] for kind, id_ in left], cost)


def timetable_cost(spec, result):
    """The objective at a result's own times, after checking that they can be kept."""
    routes = zip(spec["vehicles"], result.routes, strict=True)
    cost = _total(spec, [_timed_value(spec, vehicle, route) for vehicle, route in routes])
    return _with_left_out([spec[f"{task.kind}s"][task.id - 1] for task in result.unassigned], cost)[
        2
    ]


def _timed_value(spec, vehicle, route):
    if not route.stops:
        return 0
    row, end_row = _end_rows(vehicle)
    time = trip_start = route.departure
    sums = {"distance": 0, "travel_time": 0, "latency": 0}
    for visit in route.stops:
        if visit.kind == "break":
            call = vehicle["breaks"][0] | {"at": row}
        elif visit.kind == "end":
            call = {"at": end_row}
        else:
            call = _call(spec, visit.kind, visit.id)
        distance, travel_time = _leg(spec, vehicle, row, call["at"])
        assert math.isclose(visit.arrival, time + travel_time, abs_tol=1e-6)
        assert visit.arrival - 1e-6 <= visit.start
        assert visit.start + call.get("service", 0) <= visit.departure + 1e-6
        assert _start(visit.start - 1e-6, call) <= visit.start + 1e-6
        assert call.get("release", 0) <= trip_start + 1e-6
        row, time = call["at"], visit.departure
        sums["distance"] += distance
        sums["travel_time"] += travel_time
        if visit.kind == "depot":
            trip_start = time
        elif visit.kind in ("stop", "delivery"):
            sums["latency"] += visit.start
    shift_start, shift_end = vehicle.get("shift", ANY_TIME)
    assert shift_start - 1e-6 <= route.departure and time <= shift_end + 1e-6
    assert time - route.departure <= vehicle.get("max_duration", math.inf) + 1e-6
    assert sums["travel_time"] <= vehicle.get("max_travel_time", math.inf) + 1e-6
    return _value(spec, vehicle, departure=route.departure, end=time, **sums)
