"""Tiny fleets with random mixes of all rules, and their optima by brute force.

All numbers are whole, so a best timetable has whole times, and every departure can be tried.
Nothing here uses the solver.
"""

import itertools
import math
import random

OBJECTIVES = ("cost", "makespan", "latency", "balance")
LATEST_DEPARTURE = 60


def document(seed, stops=2, orders=1, vehicles=2):
    rng = random.Random(seed)
    rate, kinds = rng.choice([0.15, 0.3, 0.5]), rng.choice([1, 1, 2])
    points = [(rng.randrange(8), rng.randrange(8)) for _ in range(2 + stops + 2 * orders)]
    rows = iter(range(2, len(points)))

    def some(**fields):
        return {name: value for name, value in fields.items() if rng.random() < rate}

    def windows(most=2):
        marks = sorted(rng.sample(range(LATEST_DEPARTURE), 2 * rng.randint(1, most)))
        return [marks[i : i + 2] for i in range(0, len(marks), 2)]

    def amount(low, high):
        return [rng.randint(low, high) for _ in range(kinds)]

    def call():
        return {"at": next(rows), **some(service=rng.randint(1, 4), windows=windows())}

    def task():
        return some(skills=["cold"], priority=rng.randint(1, 3), vehicle=rng.randint(1, vehicles))

    def vehicle():
        return {"capacity": amount(4, 8)} | some(
            start=rng.choice([2, None]),
            end=rng.choice([1, 2, None]),
            reload=rng.choice([[1], [2]]),
            shift=[rng.randrange(15), rng.randrange(45, 90)],
            max_duration=rng.randint(25, 50),
            max_distance=rng.randint(20, 40),
            max_tasks=rng.randint(2, 3),
            breaks=[{"service": rng.randint(1, 5), "windows": windows(1)}],
            skills=["cold"],
            fixed_cost=rng.randint(1, 20),
            distance_cost=rng.randint(1, 2),
            time_cost=1,
        )

    def stop():
        more = some(collect=amount(0, 4), release=rng.randrange(25))
        return call() | task() | {"demand": amount(0, 5)} | more

    return {
        "problem": "vrp",
        "objective": OBJECTIVES[seed % 4],
        "depots": [{"at": row, **some(service=2)} for row in (0, 1)],
        "vehicles": [vehicle() for _ in range(vehicles)],
        "stops": [stop() for _ in range(stops)],
        "orders": [
            task() | {"pickup": call(), "delivery": call(), "load": amount(1, 4)}
            for _ in range(orders)
        ],
        # Uphill is dearer, and no detour is a shortcut.
        "distances": [
            [abs(a - c) + abs(b - d) + max(0, d - b) for c, d in points] for a, b in points
        ],
    }


def _call(made, kind, id_):
    if kind in ("pickup", "delivery"):
        return made["orders"][id_ - 1][kind]
    return made[f"{kind}s"][id_ - 1]


def _trips(route):
    trips = [[]]
    for kind, id_ in route:
        trips += [[]] * (kind == "depot")
        trips[-1] = trips[-1] + [(kind, id_)] * (kind != "depot")
    return trips


def _fits(made, vehicle, route):
    for k, capacity in enumerate(vehicle["capacity"]):
        carried = 0
        for trip in _trips(route):
            own = sum(made["stops"][id_ - 1]["demand"][k] for kind, id_ in trip if kind == "stop")
            peak = own + carried
            for kind, id_ in trip:
                if kind == "stop":
                    stop = made["stops"][id_ - 1]
                    own += stop.get("collect", [0, 0])[k] - stop["demand"][k]
                else:
                    carried += made["orders"][id_ - 1]["load"][k] * (1 if kind == "pickup" else -1)
                peak = max(peak, own + carried)
            if peak > capacity:
                return False
    return True


def _start(time, call):
    return next((max(time, a) for a, b in call.get("windows", [[0, 999]]) if time <= b), math.inf)


def route_value(made, number, route):
    """A vehicle's part of the objective for calls as (kind, id). Infinite if it breaks a rule."""
    vehicle, objective = made["vehicles"][number - 1], made["objective"]
    tasks = [made["stops" if k == "stop" else "orders"][i - 1] for k, i in route if k != "depot"]
    if not route:
        return 0
    start = vehicle.get("start", 1)
    start, end = (d and d - 1 for d in (start, vehicle.get("end", start)))
    calls = [_call(made, *each) for each in route]
    rows = [start, *(call["at"] for call in calls), end]
    legs = [0 if None in (a, b) else made["distances"][a][b] for a, b in itertools.pairwise(rows)]
    if (
        any(task.get("vehicle", number) != number for task in tasks)
        or any("skills" in task and "skills" not in vehicle for task in tasks)
        or len(tasks) > vehicle.get("max_tasks", 99)
        or sum(legs) > vehicle.get("max_distance", 999)
        or not _fits(made, vehicle, route)
    ):
        return math.inf
    releases = [
        max([0] + [made["stops"][i - 1].get("release", 0) for k, i in trip if k == "stop"])
        for trip in _trips(route)
    ]
    (opens, closes), (rest,) = vehicle.get("shift", [0, 999]), vehicle.get("breaks", [None])
    priced = "distance_cost" in vehicle or "time_cost" in vehicle
    best, places = math.inf, [None, *range(len(route) + 1)] if rest else [None]
    departures = range(max(opens, releases[0]), LATEST_DEPARTURE + 1)
    for departure, rests_before in itertools.product(departures, places):
        time, latency, later = departure, 0, iter(releases[1:])
        for index, leg in enumerate(legs):
            if index == rests_before:
                time = _start(time, rest) + rest["service"]
            time += leg
            if index < len(route):
                time = _start(time, calls[index])
                latency += time if route[index][0] in ("stop", "delivery") else 0
                time += calls[index].get("service", 0)
                time = max(time, next(later)) if route[index][0] == "depot" else time
            if time > closes:
                break
        skipped = rest and rests_before is None and time > rest["windows"][0][1]
        if time > closes or time - departure > vehicle.get("max_duration", 999) or skipped:
            continue
        cost = vehicle.get("fixed_cost", 0) + vehicle.get("distance_cost", not priced) * sum(legs)
        cost += vehicle.get("time_cost", 0) * (time - departure)
        values = cost, time, latency, (time - departure) ** 2
        best = min(best, values[OBJECTIVES.index(objective)])
    return best


def _total(made, values):
    if made["objective"] == "balance":
        return math.sqrt(sum(values) / len(values))
    return max(values) if made["objective"] == "makespan" else sum(values)


def _routes(vehicle, tasks):
    calls = [
        (k, i)
        for kind, i in tasks
        for k in (["stop"] if kind == "stop" else ["pickup", "delivery"])
    ]
    reloads = [[], *([("depot", depot)] for depot in vehicle.get("reload", []))]
    for order in itertools.permutations(calls):
        if all(("pickup", i) in order[:n] for n, (k, i) in enumerate(order) if k == "delivery"):
            for gaps in itertools.product(reloads, repeat=len(order)):
                yield [each for gap, call in zip(gaps, order, strict=True) for each in (*gap, call)]


def optimum(made):
    """The least lost priority, number of tasks left out, and objective."""
    tasks = {(k, i): t for k in ("stop", "order") for i, t in enumerate(made[f"{k}s"], 1)}
    fleet, known, found = range(1, len(made["vehicles"]) + 1), {}, []
    for owners in itertools.product([0, *fleet], repeat=len(tasks)):
        left, *shares = (
            tuple(itertools.compress(tasks, [o == v for o in owners])) for v in (0, *fleet)
        )
        for key in zip(fleet, shares, strict=True):
            if key not in known:
                routes = _routes(made["vehicles"][key[0] - 1], key[1])
                known[key] = min(route_value(made, key[0], route) for route in routes)
        cost = _total(made, [known[key] for key in zip(fleet, shares, strict=True)])
        if cost < math.inf:
            found.append((sum(tasks[task].get("priority", 0) for task in left), len(left), cost))
    return min(found)


def score(made, result):
    """A result in the terms of `optimum`, from its sequences alone."""
    routes = [
        [(v.kind, v.id) for v in r.stops if v.kind not in ("break", "end")] for r in result.routes
    ]
    served = [
        ("order" if k == "pickup" else k, i)
        for r in routes
        for k, i in r
        if k in ("stop", "pickup")
    ]
    left = [(each.kind, each.id) for each in result.unassigned]
    every = [(k, i + 1) for k in ("order", "stop") for i in range(len(made[f"{k}s"]))]
    assert sorted(served + left) == every
    cost = _total(made, [route_value(made, v, route) for v, route in enumerate(routes, 1)])
    return sum(made[f"{k}s"][i - 1].get("priority", 0) for k, i in left), len(left), cost


def timetable_cost(made, result):
    """The objective at a result's own times, after checking that they can be kept."""
    values = []
    for vehicle, route in zip(made["vehicles"], result.routes, strict=True):
        if not route.stops:
            values.append(0)
            continue
        start = vehicle.get("start", 1)
        at, end = (d and d - 1 for d in (start, vehicle.get("end", start)))
        time, distance, latency, loaded = route.departure, 0, 0, route.departure
        for visit in route.stops:
            call = {"at": at if visit.kind == "break" else end}
            call = vehicle["breaks"][0] | call if visit.kind == "break" else call
            call = call if visit.kind in ("break", "end") else _call(made, visit.kind, visit.id)
            leg = 0 if at is None else made["distances"][at][call["at"]]
            assert math.isclose(visit.arrival, time + leg, abs_tol=1e-6)
            assert (
                visit.arrival - 1e-6
                <= visit.start
                <= visit.departure - call.get("service", 0) + 1e-6
            )
            assert _start(visit.start - 1e-6, call) <= visit.start + 1e-6
            assert call.get("release", 0) <= loaded + 1e-6
            at, time, distance = call["at"], visit.departure, distance + leg
            loaded = time if visit.kind == "depot" else loaded
            latency += visit.start * (visit.kind in ("stop", "delivery"))
        (opens, closes), duration = vehicle.get("shift", [0, 999]), time - route.departure
        assert opens - 1e-6 <= route.departure and time <= closes + 1e-6
        assert duration <= vehicle.get("max_duration", 999) + 1e-6
        priced = "distance_cost" in vehicle or "time_cost" in vehicle
        cost = vehicle.get("fixed_cost", 0) + vehicle.get("distance_cost", not priced) * distance
        own = cost + vehicle.get("time_cost", 0) * duration, time, latency, duration**2
        values.append(own[OBJECTIVES.index(made["objective"])])
    return _total(made, values)
