"""The part `town`: days in a town with a river and one bridge.

They show what training on one's own days gains. Distances are kilometres, and times minutes.
"""

from pathlib import Path

import numpy as np

from runtime import Depot, Fleet, Stop, Vehicle
from runtime.arrays import F64
from runtime.formats.writer import to_json

NUM_CUSTOMERS = 300
NUM_VANS = 6
RIVER_X = 5.0
RIVER_LENGTH = 10
BRIDGE = (RIVER_X, 9.0)
DEPOT = (4.0, 2.5)
MORNING = (480, 720)
AFTERNOON = (720, 960)
SHIFT = (480, 1020)


def write_days(path: Path, num_days: int, seed: int) -> None:
    """Write generated days to a file, with an instance a line."""
    path.write_bytes(b"".join(to_json(day) + b"\n" for day in generate_days(num_days, seed)))


def generate_days(num_days: int, seed: int) -> list[Fleet]:
    """Days that each have 50 to 70 of the same customers, who live along both banks.

    Half of them want their goods in the morning or in the afternoon, and the others at any time.
    """
    town_rng = np.random.default_rng(0)  # The town is the same for every seed.
    distances = _road_distances(_draw_points(town_rng))
    windows_in_turn = [[MORNING], [AFTERNOON], [], []]
    customers = [
        Stop(
            at=row,
            demand=int(town_rng.integers(1, 10)),
            service=10,
            windows=windows_in_turn[row % len(windows_in_turn)],
        )
        for row in range(NUM_CUSTOMERS)
    ]
    vans = [Vehicle(capacity=90, speed=0.4, shift=SHIFT)] * NUM_VANS

    day_rng = np.random.default_rng([1, seed])
    days = []
    for number in range(num_days):
        num_stops = day_rng.integers(50, 71)
        chosen = day_rng.choice(NUM_CUSTOMERS, num_stops, replace=False)
        days.append(
            Fleet(
                name=f"day{number}",
                depots=[Depot(at=NUM_CUSTOMERS)],
                vehicles=vans,
                stops=[customers[index] for index in chosen],
                distances=distances,
            )
        )
    return days


def _draw_points(rng: np.random.Generator) -> F64:
    """The points [customers + 1, 2] of the customers, and last of the depot."""
    bank = rng.choice([-1, 1], NUM_CUSTOMERS)
    from_river = 0.1 + rng.exponential(0.9, NUM_CUSTOMERS)
    x = RIVER_X + bank * from_river
    y = RIVER_LENGTH * rng.random(NUM_CUSTOMERS)
    return np.vstack([np.stack([x, y], axis=1), DEPOT])


def _road_distances(points: F64) -> F64:
    """Straight lines [P, P] on the same bank, and over the bridge between the banks."""
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    to_bridge = np.linalg.norm(points - BRIDGE, axis=1)
    is_east = points[:, 0] > RIVER_X
    is_same_bank = is_east[:, None] == is_east
    return np.where(is_same_bank, direct, to_bridge[:, None] + to_bridge).round(3)
