"""Tiny fleets with random mixes of all rules, and their optima by brute force.

All numbers are whole, so a best timetable has whole times, and every departure can be tried.
Nothing here uses the solver.
"""

import functools
import itertools
import math
import random

from tests.rare_rules import add_rare_rules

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
    add_rare_rules(spec, random.Random(~seed), points)
    if orders and rng.random() < rate:
        _put_aboard(spec, rng.randint(1, vehicles))
    return spec


def _put_aboard(spec, vehicle_id):
    """Put the first order aboard a vehicle, if that can deliver it in time."""
    waiting = spec["orders"][0]
    spec["orders"][0] = waiting | {"aboard": True, "vehicle": vehicle_id}
    spec["orders"][0].pop("max_ride", None)
    if route_value(spec, vehicle_id, [("delivery", 1)]) == math.inf:
        spec["orders"][0] = waiting


def document_where_all_fits(seed, tasks, vehicles):
    """Like `document`, without the limits that could leave a task out."""
    spec = document(seed, tasks - tasks // 3, tasks // 3, vehicles) | {"objective": "cost"}
    for vehicle in spec["vehicles"]:
        for limit in (
            "shift",
            "leave_by",
            "breaks",
            *(name for name in vehicle if name.startswith("max_")),
        ):
            vehicle.pop(limit, None)
        capacity = [max(5, amount) for amount in vehicle["capacity"]]
        vehicle |= {"capacity": capacity, "reload": [1], "skills": ["cold"]}
    for task in spec["stops"] + spec["orders"]:
        for rule in ("prize", "max_ride", "group", "rank"):
            task.pop(rule, None)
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


def _loads(spec, vehicle_id, route):
    """What is aboard at the start and after each visit, as a list for each kind of load."""
    loads = []
    for k in range(len(spec["vehicles"][vehicle_id - 1]["capacity"])):
        of_orders = sum(spec["orders"][id_ - 1]["load"][k] for id_ in _aboard(spec, vehicle_id))
        loads.append([])
        for trip in _trips(route):
            stops = [spec["stops"][id_ - 1] for kind, id_ in trip if kind == "stop"]
            of_stops = sum(stop["demand"][k] for stop in stops)
            loads[k].append(of_stops + of_orders)
            for kind, id_ in trip:
                if kind == "stop":
                    stop = spec["stops"][id_ - 1]
                    of_stops += stop.get("collect", [0, 0])[k] - stop["demand"][k]
                else:
                    load = spec["orders"][id_ - 1]["load"][k]
                    of_orders += load if kind == "pickup" else -load
                loads[k].append(of_stops + of_orders)
    return loads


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


def _matrices(spec, vehicle):
    return spec["profiles"][vehicle["profile"]] if "profile" in vehicle else spec


def _leg(spec, vehicle, origin, target):
    """The distance, the travel time and the stated cost from one row to another."""
    if origin is None or target is None:
        return 0, 0, 0
    matrices = _matrices(spec, vehicle)
    time = matrices.get("durations", matrices["distances"])[origin][target]
    cost = matrices["costs"][origin][target] if "costs" in matrices else 0
    return matrices["distances"][origin][target], time / vehicle.get("speed", 1), cost


def _work(vehicle, call, previous_row):
    """How long a call or a reload takes."""

    def time(field):
        return call.get(f"{field}_per_type", {}).get(vehicle.get("type"), call.get(field, 0))

    return time("service") + time("setup") * (call["at"] != previous_row)


def _lateness_cost(call, start):
    return call.get("late_cost", 1) * max(0, start - call.get("due", math.inf))


def _value(spec, vehicle, *, distance, travel_time, work, charges, departure, end, latency):
    """A timed route's part of the objective. `charges` are for its legs and its lateness."""
    has_prices = vehicle.keys() & {"distance_cost", "travel_cost", "time_cost"}
    has_prices = has_prices or "costs" in _matrices(spec, vehicle)
    cost = (
        vehicle.get("fixed_cost", 0)
        + vehicle.get("distance_cost", 0 if has_prices else 1) * distance
        + vehicle.get("travel_cost", 0) * travel_time
        + vehicle.get("time_cost", 0) * (end - departure)
        + vehicle.get("service_cost", 0) * work
        + charges
    )
    values = {"cost": cost, "makespan": end, "latency": latency, "balance": (end - departure) ** 2}
    return values[spec["objective"]]


def _is_in_rank_order(tasks):
    ranked = [task for task in tasks if "rank" in task]
    pairs = itertools.combinations(ranked, 2)
    return all(a["rank"] <= b["rank"] for a, b in pairs if a["group"] == b["group"])


def route_value(spec, vehicle_id, route):
    """A vehicle's part of the objective for calls as (kind, id). Infinite if it breaks a rule."""
    if any(("delivery", id_) not in route for id_ in _aboard(spec, vehicle_id)):
        return math.inf
    if not route:
        return 0
    vehicle = spec["vehicles"][vehicle_id - 1]
    tasks = [spec["stops" if k == "stop" else "orders"][i - 1] for k, i in route if k != "depot"]
    start, end = _end_rows(vehicle)
    calls = [_call(spec, *visit) for visit in route]
    rows = [start, *(call["at"] for call in calls), end]
    legs = [_leg(spec, vehicle, a, b) for a, b in itertools.pairwise(rows)]
    distances, leg_times, leg_costs = zip(*legs, strict=True)
    loads = _loads(spec, vehicle_id, route)
    if (
        any(task.get("vehicle", vehicle_id) != vehicle_id for task in tasks)
        or any("skills" in task and "skills" not in vehicle for task in tasks)
        or not _is_in_rank_order(tasks)
        or len(tasks) > vehicle.get("max_tasks", math.inf)
        or sum(distances) > vehicle.get("max_distance", math.inf)
        or sum(leg_times) > vehicle.get("max_travel_time", math.inf)
        or any(max(load) > most for load, most in zip(loads, vehicle["capacity"], strict=True))
    ):
        return math.inf
    work = [_work(vehicle, call, row) for call, row in zip(calls, rows, strict=False)]
    sums = {
        "distance": sum(distances),
        "travel_time": sum(leg_times),
        "work": sum(time for time, visit in zip(work, route, strict=True) if visit[0] != "depot"),
    }
    best = math.inf
    for departure, starts, end in _timetables(spec, vehicle, route, leg_times, work, loads):
        charges = sum(leg_costs) + sum(map(_lateness_cost, calls, starts))
        counted = zip(starts, route, strict=True)
        latency = sum(time for time, (kind, _) in counted if kind in ("stop", "delivery"))
        times = {"departure": departure, "end": end, "latency": latency}
        best = min(best, _value(spec, vehicle, charges=charges, **sums, **times))
    return best


def _timetables(spec, vehicle, route, leg_times, work, loads):
    """Try every departure and all positions of the breaks, and yield what keeps the rules."""
    calls = [_call(spec, *visit) for visit in route]
    releases = [
        max([0] + [spec["stops"][i - 1].get("release", 0) for k, i in trip if k == "stop"])
        for trip in _trips(route)
    ]
    reloads = [position for position, (kind, _) in enumerate(route) if kind == "depot"]
    rides = [
        (route.index(("pickup", id_)), position, spec["orders"][id_ - 1]["max_ride"])
        for position, (kind, id_) in enumerate(route)
        if kind == "delivery" and "max_ride" in spec["orders"][id_ - 1]
    ]
    shift_start, shift_end = vehicle.get("shift", ANY_TIME)
    last_departure = min(LATEST_DEPARTURE, vehicle.get("leave_by", math.inf))
    breaks = vehicle.get("breaks", [])
    for positions in _break_positions(breaks, loads):
        skipped = [rest["windows"][-1][1] for rest in breaks[len(positions) :]]
        latest_end = min([shift_end, *skipped])
        for departure in range(max(shift_start, releases[0]), last_departure + 1):
            not_before = {p: time - work[p] for p, time in zip(reloads, releases[1:], strict=True)}
            while True:
                taken = zip(positions, breaks, strict=False)
                starts, end = _drive(departure, calls, leg_times, work, taken, not_before)
                too_long = [(p, d, m) for p, d, m in rides if starts[d] - starts[p] - work[p] > m]
                if end > latest_end or not too_long:
                    break
                # The rider boards later, which only helps if the delivery does not move as much.
                pickup, delivery, most = too_long[0]
                not_before[pickup] = starts[delivery] - most - work[pickup]
                if not_before[pickup] > 10 * LATEST_DEPARTURE:
                    end = math.inf
                    break
            if end > latest_end:
                break  # Leaving later would not help.
            if end - departure <= vehicle.get("max_duration", math.inf):
                yield departure, starts, end


def _break_positions(breaks, loads):
    """Each way to take the first few breaks: the legs before which, or on which, they come."""
    for count in range(len(breaks) + 1):
        if any(rest.get("mandatory") for rest in breaks[count:]):
            continue
        for positions in itertools.combinations_with_replacement(range(len(loads[0])), count):
            if all(
                load[position] <= most
                for position, rest in zip(positions, breaks, strict=False)
                for load, most in zip(loads, rest.get("max_load", []), strict=False)
            ):
                yield positions


def _drive(time, calls, leg_times, work, breaks, not_before):
    """Do all as soon as may be. Gives the calls' starts and the end, which may be infinite."""
    breaks = list(breaks)
    starts = []
    for position, leg_time in enumerate(leg_times):
        on_this_leg = [rest for leg, rest in breaks if leg == position]
        for number, rest in enumerate(on_this_leg):
            begins = _start(time, rest)
            if all(later.get("en_route") for later in on_this_leg[number:]) and begins < math.inf:
                leg_time = max(0, leg_time - (begins - time))
            time = begins + rest["service"]
        time += leg_time
        if position < len(calls):
            starts.append(_start(max(time, not_before.get(position, 0)), calls[position]))
            time = starts[-1] + work[position]
    return starts, time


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
        if not _has_whole_groups(spec, [shares[id_] for id_ in vehicle_ids]):
            continue
        cost = _total(spec, [best_value(id_, shares[id_]) for id_ in vehicle_ids])
        if cost < math.inf:
            scores.append(_with_left_out(spec, [tasks[task] for task in shares[None]], cost))
    return min(scores)


def _has_whole_groups(spec, shares):
    """Whether no two vehicles have tasks, as (kind, id), of one group."""
    groups = [{spec[f"{kind}s"][id_ - 1].get("group") for kind, id_ in share} for share in shares]
    return not any((a & b) - {None} for a, b in itertools.combinations(groups, 2))


def _with_left_out(spec, tasks, cost):
    """The priority and the number of required tasks that are left out, and the whole cost."""
    required = [task for task in tasks if "prize" not in task]
    prizes = sum(task.get("prize", 0) for task in tasks)
    count = len(required) + sum("pickup" in t for t in required if spec.get("orders_count_twice"))
    return sum(task.get("priority", 0) for task in required), count, cost + prizes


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
    kinds = {"stop": "stop", "delivery": "order"}
    assert _has_whole_groups(spec, [[(kinds[k], i) for k, i in r if k in kinds] for r in routes])
    cost = _total(spec, [route_value(spec, v, route) for v, route in enumerate(routes, 1)])
    return _with_left_out(spec, [spec[f"{kind}s"][id_ - 1] for kind, id_ in left], cost)


def timetable_cost(spec, result):
    """The objective at a result's own times, after checking that they can be kept."""
    routes = zip(spec["vehicles"], result.routes, strict=True)
    cost = _total(spec, [_timed_value(spec, vehicle, route) for vehicle, route in routes])
    return _with_left_out(
        spec, [spec[f"{task.kind}s"][task.id - 1] for task in result.unassigned], cost
    )[2]


def _timed_value(spec, vehicle, route):
    if not route.stops:
        return 0
    row, end_row = _end_rows(vehicle)
    time = trip_start = route.departure
    sums = {"distance": 0, "travel_time": 0, "latency": 0, "work": 0, "charges": 0}
    breaks = iter(vehicle.get("breaks", []))
    driven = 0  # Of the present leg, before a break.
    boarded = {}
    for visit in route.stops:
        if visit.kind == "break":
            call = next(breaks)
            work = call["service"]
            driven += visit.arrival - time
            assert visit.arrival >= time - 1e-6
            assert visit.arrival <= time + 1e-6 or call.get("en_route")
        else:
            call = {"at": end_row} if visit.kind == "end" else _call(spec, visit.kind, visit.id)
            distance, travel_time, leg_cost = _leg(spec, vehicle, row, call["at"])
            work = _work(vehicle, call, row)
            assert math.isclose(visit.arrival, time + travel_time - driven, abs_tol=1e-6)
            assert driven <= travel_time + 1e-6
            row, driven = call["at"], 0
            sums["distance"] += distance
            sums["travel_time"] += travel_time
            sums["charges"] += leg_cost + _lateness_cost(call, visit.start)
            sums["work"] += work * (visit.kind != "depot")
        assert visit.arrival - 1e-6 <= visit.start
        assert visit.start + work <= visit.departure + 1e-6
        assert _start(visit.start - 1e-6, call) <= visit.start + 1e-6
        assert call.get("release", 0) <= trip_start + 1e-6
        time = visit.departure
        if visit.kind == "depot":
            trip_start = time
        elif visit.kind == "pickup":
            boarded[visit.id] = time
        elif visit.kind in ("stop", "delivery"):
            sums["latency"] += visit.start
        if visit.kind == "delivery" and visit.id in boarded:
            max_ride = spec["orders"][visit.id - 1].get("max_ride", math.inf)
            assert visit.start - boarded[visit.id] <= max_ride + 1e-6
    assert route.departure <= vehicle.get("leave_by", math.inf) + 1e-6
    shift_start, shift_end = vehicle.get("shift", ANY_TIME)
    assert shift_start - 1e-6 <= route.departure and time <= shift_end + 1e-6
    assert time - route.departure <= vehicle.get("max_duration", math.inf) + 1e-6
    assert sums["travel_time"] <= vehicle.get("max_travel_time", math.inf) + 1e-6
    return _value(spec, vehicle, departure=route.departure, end=time, **sums)
