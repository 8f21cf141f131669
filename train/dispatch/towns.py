"""Made-up towns, each of which draws days of orders that arrive wave by wave. Times are seconds."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from runtime.arrays import F64, Ints
from runtime.model.fleet import Fleet
from runtime.model.items import Depot, Stop, Vehicle

HOUR = 3600
MAX_ORDERS_A_DAY = 900  # Drawn, before those that come too late are turned away.
MEAN_DEMAND = 8


@dataclass(frozen=True)
class Town:
    """Addresses, the habits of those who order there, and the vans that serve them."""

    times: F64  # [P, P] row 0 is the depot
    waves: F64  # [W]
    orders_per_wave: F64  # [W] the mean
    windows: F64  # [N, 2] from which each order draws one
    is_relative: bool  # The windows count from the order's release.
    mean_service: float
    is_steady: bool  # Otherwise the number of orders varies from day to day and wave to wave.
    van: Vehicle

    def draw_day(self, rng: Generator, name: str = "day") -> Fleet:
        """Draw a day, with a van for every few orders. A stop's `release` is its wave."""
        counts = self.orders_per_wave.round().astype(np.int64)
        if not self.is_steady:
            counts = rng.poisson(self.orders_per_wave * rng.lognormal(0, 0.1))
        release = np.repeat(self.waves, counts)
        rows = rng.integers(1, len(self.times), len(release))
        windows = rng.choice(self.windows, len(release)) + self.is_relative * release[:, None]
        service = rng.gamma(6, self.mean_service / 6, len(release)).round()
        demand = np.ceil(rng.gamma(3, (MEAN_DEMAND - 0.5) / 3, len(release))).clip(1, 40)

        assert self.van.shift is not None
        start = np.maximum(release + self.times[0, rows], windows[:, 0])
        is_back_in_time = start + service + self.times[rows, 0] <= self.van.shift[1]
        accepted = np.flatnonzero((start <= windows[:, 1]) & is_back_in_time)
        stops = [
            Stop(
                id=number,
                at=int(rows[i]),
                demand=float(demand[i]),
                service=float(service[i]),
                windows=[(float(windows[i, 0]), float(windows[i, 1]))],
                release=float(release[i]),
            )
            for number, i in enumerate(accepted, 1)
        ]
        vehicles = [self.van] * (10 + len(stops) // 3)
        depots = [Depot(id="depot", at=0)]
        return Fleet(name=name, vehicles=vehicles, stops=stops, depots=depots, durations=self.times)


def draw_town(rng: Generator, orders_per_wave: tuple[int, int] = (15, 120)) -> Town:
    """Draw a town. Half are busy: their orders a wave are in the top half of the range."""
    times = _road_times(rng, _addresses(rng))
    gap = HOUR * (1.0 if rng.random() < 0.7 else rng.choice([0.5, 0.75, 1.5, 2.0]))
    slots_begin = rng.uniform(1.2, 3) * HOUR
    slots_last = rng.uniform(4, 8) * HOUR
    waves = np.arange(HOUR, slots_begin + slots_last, gap).round()
    day_ends = round(slots_begin + slots_last + rng.uniform(3, 5) * HOUR)

    least, most = orders_per_wave
    if rng.random() < 0.5:
        mean_orders = rng.uniform((least + most) / 2, most)
    else:
        mean_orders = np.exp(rng.uniform(np.log(least), np.log(most)))
    profile = np.ones(len(waves))
    is_steady = bool(rng.random() < 0.5)
    if not is_steady:
        profile = np.exp(np.cumsum(rng.normal(0, 0.25, len(waves))))
        profile[0] *= rng.choice([1, 2, 4])  # Some orders came overnight.
    mean_orders = min(mean_orders, max(MAX_ORDERS_A_DAY / len(waves), least))

    is_relative = bool(rng.random() < 0.15)
    return Town(
        times=times,
        waves=waves,
        orders_per_wave=mean_orders * profile / profile.mean(),
        windows=_promises(rng) if is_relative else _slots(rng, slots_begin, slots_last),
        is_relative=is_relative,
        mean_service=rng.uniform(400, 750) if rng.random() < 0.6 else rng.uniform(60, 900),
        is_steady=is_steady,
        van=_van(rng, day_ends),
    )


def _addresses(rng: Generator) -> F64:
    """Points [P, 2] in villages and between them, and first of all the depot."""
    count = int(rng.integers(180, 500))
    reach = np.exp(rng.uniform(np.log(500), np.log(2400)))
    num_villages = int(rng.integers(2, 22))
    centres = rng.normal(0, reach / 1.7, (num_villages, 2)) * (1, rng.uniform(0.4, 1))
    radii = np.exp(rng.uniform(np.log(60), np.log(450), num_villages))
    village: Ints = rng.choice(num_villages, count, p=rng.dirichlet(np.ones(num_villages)))
    radius = np.where(rng.random(count) < rng.uniform(0, 0.25), reach / 2.5, radii[village])
    points = centres[village] + rng.normal(0, 1, (count, 2)) * radius[:, None]
    points[0] = rng.normal(0, reach * rng.uniform(0.1, 0.7), 2)
    return points


def _road_times(rng: Generator, points: F64) -> F64:
    """Travel times [P, P]. Short trips are slow, and some addresses are far from a main road."""
    straight = np.linalg.norm(points[:, None] - points, axis=-1)
    if rng.random() < 0.15:
        return straight.round()
    times = straight * rng.uniform(0.6, 0.9) + rng.uniform(4, 14) * np.sqrt(straight)
    access = rng.exponential(rng.uniform(5, 35), len(points))
    times = times * rng.uniform(0.97, 1.05, times.shape) + access + access[:, None]
    np.fill_diagonal(times, 0)
    return times.round()


def _slots(rng: Generator, begin: float, span: float) -> F64:
    """Windows [N, 2] that customers book: short slots, and some for much of the day."""
    count = 300
    step = HOUR * rng.choice([0.5, 1.0], p=[0.25, 0.75])
    num_slots = int(span // step) + 1
    opens = begin + step * rng.choice(num_slots, count, p=rng.dirichlet(np.full(num_slots, 4.0)))
    width = HOUR * rng.choice([1, 2, 3, 4], count, p=rng.dirichlet([0.5, 2.0, 0.3, 0.3]))
    is_wide = rng.random(count) < rng.uniform(0.0, 0.6)
    opens = np.where(is_wide, begin + HOUR * rng.integers(0, 3, count), opens)
    width = np.where(is_wide, HOUR * rng.integers(4, 9, count), width)
    last_close = begin + span + rng.uniform(1, 2) * HOUR
    return np.column_stack([opens, np.minimum(opens + width, last_close)]).round()


def _promises(rng: Generator) -> F64:
    """Windows [N, 2] from an order's release: "within three hours", or "today"."""
    hours = rng.choice([2, 3, 4, 6, 12], 4)
    return np.column_stack([np.zeros(len(hours)), HOUR * hours])


def _van(rng: Generator, day_ends: float) -> Vehicle:
    stops_per_load = rng.uniform(12, 30) if rng.random() < 0.7 else rng.uniform(5, 60)
    wage_share = rng.uniform(0.2, 0.8) if rng.random() < 0.12 else 0.0
    return Vehicle(
        capacity=round(MEAN_DEMAND * stops_per_load),
        shift=(0, day_ends),
        fixed_cost=round(rng.uniform(0, 2 * HOUR)) if rng.random() < 0.15 else 0,
        travel_cost=1 - wage_share,
        time_cost=wage_share,
    )
