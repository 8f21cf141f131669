"""A small town whose orders come in waves."""

import numpy as np

WAVES = [0, 60, 120, 180]


def day(seed, per_wave=12, vehicles=12, centre=(30, 0), **van):
    """A day in the JSON form. Each stop has a window of two hours."""
    rng = np.random.default_rng(seed)
    stops = []
    for release in WAVES:
        for _ in range(per_wave):
            x, y = rng.normal(centre, 8).tolist()
            opens = release + 60 * int(rng.integers(0, 3))
            stops.append(
                {"id": f"s{len(stops)}", "x": x, "y": y, "demand": 1, "service": 3}
                | {"release": release, "windows": [[opens, opens + 120]]}
            )
    return {
        "problem": "vrp",
        "depots": [{"id": "depot", "x": 0, "y": 0}],
        "vehicles": [{"capacity": 12, "shift": [0, 600], **van}] * vehicles,
        "stops": stops,
    }


def known_at(document, now):
    return document | {"stops": [stop for stop in document["stops"] if stop["release"] <= now]}


def past(count=3, **options):
    return [day(100 + seed, **options) for seed in range(count)]


def served(result):
    return [visit.id for route in result.routes for visit in route.stops if visit.kind == "stop"]


def held(result):
    return [stop.id for stop in result.held]


def one_van(*stops, **van):
    """Stops ten minutes east of the depot."""
    return {
        "problem": "vrp",
        "depots": [{"id": "depot", "x": 0, "y": 0}],
        "vehicles": [van],
        "stops": [{"id": f"s{n}", "x": 10, "y": 0} | stop for n, stop in enumerate(stops)],
    }
