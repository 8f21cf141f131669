"""Random requests with every key that VROOM documents."""

import random

DAY = 10_000  # Seconds.
PROFILES = ("car", "bike")
TYPES = ("junior", "senior")


def request(seed):
    """A small request with matrices. Each optional key is drawn with some chance."""
    rng = random.Random(seed)
    rate, dimensions = rng.choice([0.15, 0.35, 0.6]), rng.choice([0, 1, 2])
    points = [(rng.randrange(900), rng.randrange(900)) for _ in range(rng.randint(4, 12))]
    has_coordinates, has_distances = rng.random() < 0.5, rng.random() < 0.6
    ids = iter(rng.sample(range(1000), 200))

    def some(**fields):
        return {name: value for name, value in fields.items() if rng.random() < rate}

    def amounts(**ranges):
        drawn = {
            key: [rng.randint(*span) for _ in range(dimensions)] for key, span in ranges.items()
        }
        return drawn if dimensions else {}

    def place(key):
        row = rng.randrange(len(points))
        coordinates = {key: [value / 1000 for value in points[row]]} if has_coordinates else {}
        return {f"{key}_index": row, **coordinates}

    def windows():
        marks = sorted(rng.sample(range(DAY), 2 * rng.randint(1, 2)))
        return [marks[i : i + 2] for i in range(0, len(marks), 2)]

    def call():
        return {"id": next(ids), **place("location")} | some(
            description="a call",
            setup=rng.randrange(300),
            service=rng.randrange(600),
            setup_per_type={rng.choice(TYPES): rng.randrange(300)},
            service_per_type={rng.choice(TYPES): rng.randrange(600)},
            time_windows=windows(),
        )

    def task():
        return some(skills=[rng.randint(1, 2)], priority=rng.choice([1, 10, 100]))

    def job():
        loads = some(**amounts(delivery=(0, 4), pickup=(0, 3), amount=(0, 3)))
        return call() | task() | loads

    def shipment():
        return {"pickup": call(), "delivery": call()} | task() | some(**amounts(amount=(0, 4)))

    def break_(opens):
        stated = {"id": next(ids), "time_windows": [[opens, opens + rng.choice([0, 300, 2000])]]}
        more = some(service=rng.randrange(900), description="rest", **amounts(max_load=(0, 6)))
        return stated | more

    def matrix(factor):
        return [
            [round(factor * (abs(a - c) + abs(b - d) + max(0, d - b) / 2)) for c, d in points]
            for a, b in points
        ]

    matrices = {}
    for profile, pace in zip(PROFILES, (1, 2), strict=True):
        matrices[profile] = {"durations": matrix(pace)} | some(costs=matrix(rng.uniform(0.5, 3)))
        if has_distances:
            matrices[profile]["distances"] = matrix(12 / pace)

    def vehicle():
        ends = rng.choice([("start", "end"), ("start", "end"), ("start",), ("end",)])
        stated = {"id": next(ids), **amounts(capacity=(3, 12))}
        for end in ends:
            stated |= place(end)
        stated |= some(
            profile=rng.choice(PROFILES),
            description="a vehicle",
            skills=rng.sample([1, 2], rng.randint(1, 2)),
            type=rng.choice(TYPES),
            time_window=[rng.randrange(1000), rng.randrange(DAY, 2 * DAY)],
            breaks=[break_(opens) for opens in rng.sample([2000, 6000], rng.randint(1, 2))],
            speed_factor=rng.choice([0.5, 0.77, 1.3, 2]),
            max_tasks=rng.randint(2, 8),
            max_travel_time=rng.randint(1500, 6000),
            max_distance=rng.randint(15_000, 60_000),
        )
        costs = some(fixed=rng.randrange(2000), per_task_hour=rng.randrange(5000))
        if "costs" not in matrices[stated.get("profile", "car")]:
            costs |= some(per_hour=rng.randrange(8000))
        if has_distances:
            costs |= some(per_km=rng.randrange(300))
        return stated | ({"costs": costs} if costs else {})

    return {
        "vehicles": [vehicle() for _ in range(rng.randint(1, 3))],
        "jobs": [job() for _ in range(rng.randint(1, 9))],
        "shipments": [shipment() for _ in range(rng.randint(0, 3))],
        "matrices": matrices,
    }


def with_steps(body, steps_by_vehicle):
    """The same request, with routes for the vehicles of some ids."""
    vehicles = [
        vehicle | {"steps": steps_by_vehicle[vehicle["id"]]}
        if vehicle["id"] in steps_by_vehicle
        else vehicle
        for vehicle in body["vehicles"]
    ]
    return body | {"vehicles": vehicles}


def random_steps(body, seed):
    """Routes that may break any rule, by vehicle id."""
    rng = random.Random(seed)
    calls = [{"type": "job", "id": job["id"]} for job in body["jobs"]]
    for shipment in body["shipments"]:
        calls += [{"type": end, "id": shipment[end]["id"]} for end in ("pickup", "delivery")]
    routes = {vehicle["id"]: [] for vehicle in body["vehicles"]}
    for call in rng.sample(calls, rng.randint(1, len(calls))):
        rng.choice(list(routes.values())).append(call)
    routes = {id_: steps for id_, steps in routes.items() if steps}
    for vehicle in body["vehicles"]:
        steps = routes.get(vehicle["id"], [])
        if steps and rng.random() < 0.3:
            key = rng.choice(["service_at", "service_after", "service_before"])
            rng.choice(steps)[key] = rng.randrange(DAY)
        position = 0
        for break_ in sorted(vehicle.get("breaks", []), key=lambda b: b["time_windows"]):
            if steps and rng.random() < 0.8:
                position = rng.randint(position, len(steps)) + 1
                steps.insert(position - 1, {"type": "break", "id": break_["id"]})
    return routes
