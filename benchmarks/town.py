"""Days in a town with a river and one bridge, to show what training on one's own days gains."""

from pathlib import Path

import numpy as np

from runtime import Depot, Fleet, Stop, Vehicle
from runtime.formats.writer import to_json

CUSTOMERS, BRIDGE, DEPOT = 300, (5.0, 9.0), (4.0, 2.5)  # In kilometres.


def days(count: int, seed: int) -> list[Fleet]:
    """Each has 50 to 70 of the same customers, who live along both banks.

    Half of them want their goods in the morning or in the afternoon, and the others at any time.
    """
    town, rng = np.random.default_rng(0), np.random.default_rng([1, seed])
    across = 5 + town.choice([-1, 1], CUSTOMERS) * (0.1 + town.exponential(0.9, CUSTOMERS))
    points = np.vstack([np.stack([across, 10 * town.random(CUSTOMERS)], 1), DEPOT])
    direct = np.linalg.norm(points[:, None] - points, axis=-1)
    to_bridge, bank = np.linalg.norm(points - BRIDGE, axis=1), points[:, 0] > 5
    roads = np.where(bank[:, None] == bank, direct, to_bridge[:, None] + to_bridge).round(3)
    hours = [[(480, 720)], [(720, 960)], [], []]
    customers = [
        Stop(at=row, demand=int(town.integers(1, 10)), service=10, windows=hours[row % 4])
        for row in range(CUSTOMERS)
    ]
    vans = [Vehicle(capacity=90, speed=0.4, shift=(480, 1020))] * 6
    chosen = (rng.choice(CUSTOMERS, rng.integers(50, 71), replace=False) for _ in range(count))
    return [
        Fleet(
            name=f"day{number}",
            depots=[Depot(at=CUSTOMERS)],
            vehicles=vans,
            stops=[customers[index] for index in own],
            distances=roads,
        )
        for number, own in enumerate(chosen)
    ]


def write(path: Path, count: int, seed: int) -> None:
    """As a file of one instance a line."""
    path.write_bytes(b"".join(to_json(day) + b"\n" for day in days(count, seed)))
