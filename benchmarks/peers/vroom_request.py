"""VROOM on a day of `rule_days.py`, whose numbers it can take as they are."""

import json
import tempfile
from pathlib import Path

import numpy as np
import vroom

from runtime import Fleet, Stop, Vehicle
from runtime.model.plan import Plan
from runtime.model.rules import stated_rules

KEPT_RULES = {"windows", "shift", "breaks", "capacity", "profile", "type", "setup"}


def can_state(fleet: Fleet) -> bool:
    """Whether `solve_day` keeps all of a day's rules."""
    return {rule.name for rule in stated_rules(fleet.data)} <= KEPT_RULES


def solve_day(fleet: Fleet, exploration_level: int) -> Plan:
    """Let VROOM run to its end, on one thread."""
    matrices = {"car": fleet.durations} | {n: p.durations for n, p in fleet.profiles.items()}
    request = {
        "vehicles": [_vehicle(index, vehicle) for index, vehicle in enumerate(fleet.vehicles)],
        "jobs": [_job(index, stop) for index, stop in enumerate(fleet.stops)],
        "matrices": {name: {"durations": _whole(matrix)} for name, matrix in matrices.items()},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "request.json")
        path.write_text(json.dumps(request))
        answer = vroom.Input.from_json(path).solve(exploration_level, nb_threads=1).to_dict()
    plan: Plan = [[] for _ in fleet.vehicles]
    for route in answer["routes"]:
        plan[route["vehicle"]] = [step["id"] for step in route["steps"] if step["type"] == "job"]
    return plan


def _whole(values: object) -> object:
    return np.asarray(values).astype(np.int64).tolist()


def _vehicle(index: int, vehicle: Vehicle) -> dict[str, object]:
    breaks = [
        {"id": id_, "service": _whole(rest.service), "time_windows": _whole(rest.windows)}
        for id_, rest in enumerate(vehicle.breaks)
    ]
    return {
        "id": index,
        "start_index": 0,
        "end_index": 0,
        "profile": vehicle.profile or "car",
        "type": vehicle.type or "",
        "capacity": [_whole(vehicle.capacity)],
        "time_window": _whole(vehicle.shift),
        "breaks": breaks,
        "costs": {"fixed": _whole(vehicle.fixed_cost)},
    }


def _job(index: int, stop: Stop) -> dict[str, object]:
    job = {
        "id": index,
        "location_index": stop.at,
        "delivery": [_whole(stop.demand)],
        "setup": _whole(stop.setup),
        "service": _whole(stop.service),
        "service_per_type": {t: _whole(time) for t, time in (stop.service_per_type or {}).items()},
    }
    return job | {"time_windows": _whole(stop.windows)} if stop.windows else job
