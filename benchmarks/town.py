"""Days in a town with a river and one bridge, to show what training on one's own days gains."""

from pathlib import Path

import numpy as np

from runtime import Fleet
from runtime.formats.plain import stops_from_one_depot
from runtime.formats.writer import to_json

CUSTOMERS, BRIDGE, DEPOT = 400, np.array([0.5, 0.9]), (0.4, 0.25)


def days(count: int, seed: int) -> list[Fleet]:
    """Each has 50 to 70 of the same customers, who live along both banks, and four vans."""
    town, rng = np.random.default_rng(0), np.random.default_rng([1, seed])
    across = 0.5 + town.choice([-1, 1], CUSTOMERS) * (0.01 + town.exponential(0.09, CUSTOMERS))
    homes = np.stack([across, town.random(CUSTOMERS)], 1)  # [CUSTOMERS, 2]
    usual = town.integers(1, 10, CUSTOMERS).astype(float)
    made = []
    for number in range(count):
        chosen = rng.choice(CUSTOMERS, rng.integers(50, 71), replace=False)
        points = np.vstack([DEPOT, homes[chosen]])
        direct = np.linalg.norm(points[:, None] - points, axis=-1)
        to_bridge, bank = np.linalg.norm(points - BRIDGE, axis=1), points[:, 0] > 0.5
        roads = np.where(bank[:, None] == bank, direct, to_bridge[:, None] + to_bridge)
        fleet = np.array([60.0, 60, 90, 90]), np.ones(4)
        service = np.full(len(chosen), 0.02)
        made.append(
            stops_from_one_depot(f"day{number}", points, usual[chosen], service, *fleet, roads)
        )
    return made


def write(path: Path, count: int, seed: int) -> None:
    """As a file of one instance a line."""
    path.write_bytes(b"".join(to_json(day) + b"\n" for day in days(count, seed)))
