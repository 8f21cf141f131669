"""The sets to measure on, by names such as hcvrp/n60_m5."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import report
from runtime import Call, Depot, Fleet, InputError, Instance, Order, Stop, Vehicle, read
from runtime.arrays import Array
from runtime.formats import arrays

HCVRP_SEED, HCVRP_COUNT = 24610, 1280  # As published with 2D-Ptr (Liu et al.) and PARCO.
OTHER_SEED, OTHER_COUNT, CITY_COUNT = 7, 1000, 64


def generated(name: str) -> dict[str, Array]:
    """The paper's own set for HCVRP, and for the others a set that follows its recipe.

    A routing set named like hcvrp/city_n100_m5 has the same loads and fleets on clustered places.
    """
    if "/city_" in name and not name.startswith("ffsp"):
        return _as_cities(generated(name.replace("/city_", "/")))
    match = re.fullmatch(r"(hcvrp|omdcpdp|ffsp)/[nj](\d+)_m(\d+)", name)
    if match is None:
        raise InputError(f"the set {name} cannot be generated. Give its folder with --data")
    problem, size, agents = match[1], int(match[2]), int(match[3])
    if problem == "hcvrp":
        legacy = np.random.RandomState(HCVRP_SEED)  # The order of the draws matters too.
        places = legacy.uniform(0, 1, (HCVRP_COUNT, size + 1, 2)).astype(np.float32)
        return {
            "depot": places[:, -1],
            "locs": places[:, :-1],
            "demand": legacy.randint(1, 10, (HCVRP_COUNT, size + 1))[:, :-1],
            "speed": legacy.uniform(0.5, 1, (HCVRP_COUNT, agents)).astype(np.float32),
            "capacity": legacy.randint(20, 41, (HCVRP_COUNT, agents)),
        }
    rng = np.random.default_rng([OTHER_SEED, size, agents])
    if problem == "omdcpdp":
        return {
            "depots": rng.random((OTHER_COUNT, agents, 2)),
            "locs": rng.random((OTHER_COUNT, size, 2)),
            "capacity": np.full((OTHER_COUNT, agents), 3),
        }
    times = rng.integers(2, 10, (OTHER_COUNT, size, agents))
    return {"run_time": times, "machines_per_stage": np.full(3, agents // 3)}


def _as_cities(plain: dict[str, Array]) -> dict[str, Array]:
    from train.problems.geography import clustered, on_the_edge

    made = {key: array[:CITY_COUNT].copy() for key, array in plain.items()}
    rng = np.random.default_rng([OTHER_SEED, *made["locs"].shape])
    for index, places in enumerate(made["locs"]):
        if "depot" in made:
            places[:], made["depot"][index] = clustered(rng, len(places)), on_the_edge(rng)
        else:
            points = clustered(rng, len(places) + made["depots"].shape[1])
            places[:], made["depots"][index] = np.split(points, [len(places)])
    return made


def with_windows(seed: int, stops: int, vehicles: int, orders: int = 0) -> Fleet:
    """A day of 720 minutes in a square that takes 60 to cross, with windows of two hours."""
    rng = np.random.default_rng([OTHER_SEED, seed, stops, vehicles, orders])

    def call(opens: float) -> dict[str, Any]:
        x, y = (rng.random(2) * 60).tolist()
        return {"x": x, "y": y, "service": 5, "windows": [(opens, opens + 120)]}

    return Fleet(
        name=f"windows-{seed}",
        depots=[Depot(x=30, y=30)],
        vehicles=[Vehicle(capacity=200, shift=(0, 720))] * vehicles,
        stops=[
            Stop(**call(rng.uniform(0, 540)), demand=int(rng.integers(1, 10))) for _ in range(stops)
        ],
        orders=[
            Order(id=id_, pickup=Call(**call(opens)), delivery=Call(**call(opens + 60)), load=20)
            for id_, opens in enumerate(rng.uniform(0, 420, orders).tolist(), 1)
        ],
    )


def load(
    name: str, count: int | None, data: Path | None = None, save: Path | None = None
) -> Sequence[Instance]:
    """The first `count` instances, from `data` if it has the set. `save` keeps a generated one."""
    if match := re.fullmatch(r"vrp/n(\d+)_m(\d+)", name):
        fleets = [with_windows(s, int(match[1]), int(match[2])) for s in range(count or CITY_COUNT)]
        report.keep_instances(save, name, fleets)
        return fleets
    if data is not None and (data / f"{name}.npz").is_file():
        return read(data / f"{name}.npz", limit=count)
    made = generated(name)
    if save is not None:
        (save / name).parent.mkdir(parents=True, exist_ok=True)
        np.savez(save / f"{name}.npz", **made)  # type: ignore[arg-type]
    return [entry.build() for entry in list(arrays.entries(made, name.partition("/")[2]))[:count]]
