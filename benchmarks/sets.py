"""Load or generate the sets to measure on.

A name such as hcvrp/n60_m5 gives the problem, the size (n places or j jobs) and the number of
vehicles or machines. The order of the random draws is part of each set's definition.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.saving import save_arrays, save_instances
from runtime import Call, Depot, Fleet, InputError, Instance, Order, Stop, Vehicle, read
from runtime.arrays import Array
from runtime.formats.arrays import lazy_instances

# As published with 2D-Ptr (Liu et al.) and PARCO.
HCVRP_SEED = 24610
HCVRP_SET_SIZE = 1280

OUR_SEED = 7
OUR_SET_SIZE = 1000
SMALL_SET_SIZE = 64  # Of the sets with cities or with time windows.
NUM_STAGES = 3

# A set in the paper's .npz form, by the arrays' names. The first axis counts instances.
ArraySet = dict[str, Array]


def load(
    name: str,
    num_instances: int | None,
    data_folder: Path | None = None,
    save_folder: Path | None = None,
) -> Sequence[Instance]:
    """The first instances of a set, or all for None.

    A set that is not in `data_folder` is generated, and written to `save_folder`.
    """
    if match := re.fullmatch(r"vrp/n(\d+)_m(\d+)", name):
        seeds = range(num_instances or SMALL_SET_SIZE)
        fleets = [generate_fleet_with_windows(seed, int(match[1]), int(match[2])) for seed in seeds]
        save_instances(save_folder, name, fleets)
        return fleets
    if data_folder is not None and (data_folder / f"{name}.npz").is_file():
        return read(data_folder / f"{name}.npz", limit=num_instances)
    arrays = generate_arrays(name)
    save_arrays(save_folder, name, arrays)
    _, _, short_name = name.partition("/")
    all_entries = list(lazy_instances(arrays, short_name))
    return [entry.build() for entry in all_entries[:num_instances]]


def generate_arrays(name: str) -> ArraySet:
    """The paper's own set for HCVRP, and for the others a set that follows its recipe.

    A routing set named like hcvrp/city_n100_m5 has the same loads and fleets on clustered places.
    """
    if "/city_" in name and not name.startswith("ffsp"):
        return _cluster_places(generate_arrays(name.replace("/city_", "/")))
    match = re.fullmatch(r"(hcvrp|omdcpdp|ffsp)/[nj](\d+)_m(\d+)", name)
    if match is None:
        raise InputError(f"the set {name} cannot be generated. Give its folder with --data")
    generators = {"hcvrp": _generate_hcvrp, "omdcpdp": _generate_omdcpdp, "ffsp": _generate_ffsp}
    problem, size, num_agents = match.groups()
    return generators[problem](int(size), int(num_agents))


def _generate_hcvrp(num_stops: int, num_vehicles: int) -> ArraySet:
    rng = np.random.RandomState(HCVRP_SEED)  # The published set needs the legacy generator.
    per_place = (HCVRP_SET_SIZE, num_stops + 1)  # The depot is last.
    per_vehicle = (HCVRP_SET_SIZE, num_vehicles)
    points = rng.uniform(0, 1, (*per_place, 2)).astype(np.float32)
    return {
        "depot": points[:, -1],
        "locs": points[:, :-1],
        "demand": rng.randint(1, 10, per_place)[:, :-1],
        "speed": rng.uniform(0.5, 1, per_vehicle).astype(np.float32),
        "capacity": rng.randint(20, 41, per_vehicle),
    }


def _generate_omdcpdp(num_calls: int, num_vehicles: int) -> ArraySet:
    rng = np.random.default_rng([OUR_SEED, num_calls, num_vehicles])
    return {
        "depots": rng.random((OUR_SET_SIZE, num_vehicles, 2)),
        "locs": rng.random((OUR_SET_SIZE, num_calls, 2)),
        "capacity": np.full((OUR_SET_SIZE, num_vehicles), 3),
    }


def _generate_ffsp(num_jobs: int, num_machines: int) -> ArraySet:
    rng = np.random.default_rng([OUR_SEED, num_jobs, num_machines])
    return {
        "run_time": rng.integers(2, 10, (OUR_SET_SIZE, num_jobs, num_machines)),
        "machines_per_stage": np.full(NUM_STAGES, num_machines // NUM_STAGES),
    }


def _cluster_places(uniform_set: ArraySet) -> ArraySet:
    """The first instances of a routing set, with clustered places in place of uniform ones."""
    from train.problems.geography import clustered, on_the_edge

    cities = {key: array[:SMALL_SET_SIZE].copy() for key, array in uniform_set.items()}
    num_instances, num_calls, _ = cities["locs"].shape
    rng = np.random.default_rng([OUR_SEED, *cities["locs"].shape])
    for index in range(num_instances):
        if "depot" in cities:
            cities["locs"][index] = clustered(rng, num_calls)
            cities["depot"][index] = on_the_edge(rng)
        else:  # Each vehicle has a start of its own, in the same clusters.
            num_vehicles = cities["depots"].shape[1]
            points = clustered(rng, num_calls + num_vehicles)
            cities["locs"][index] = points[:num_calls]
            cities["depots"][index] = points[num_calls:]
    return cities


def generate_fleet_with_windows(
    seed: int, num_stops: int, num_vehicles: int, num_orders: int = 0
) -> Fleet:
    """A day of 720 minutes in a square that takes 60 to cross, with windows of two hours."""
    rng = np.random.default_rng([OUR_SEED, seed, num_stops, num_vehicles, num_orders])

    def draw_call(opens: float) -> Call:
        x, y = (rng.random(2) * 60).tolist()
        return Call(x=x, y=y, service=5, windows=[(opens, opens + 120)])

    stops = []
    for _ in range(num_stops):
        call = draw_call(opens=rng.uniform(0, 540))
        demand = int(rng.integers(1, 10))
        stops.append(
            Stop(x=call.x, y=call.y, service=call.service, windows=call.windows, demand=demand)
        )
    orders = [
        Order(id=id_, pickup=draw_call(opens), delivery=draw_call(opens + 60), load=20)
        for id_, opens in enumerate(rng.uniform(0, 420, num_orders).tolist(), 1)
    ]
    return Fleet(
        name=f"windows-{seed}",
        depots=[Depot(x=30, y=30)],
        vehicles=[Vehicle(capacity=200, shift=(0, 720))] * num_vehicles,
        stops=stops,
        orders=orders,
    )
