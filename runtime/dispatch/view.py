"""What the pricing network sees of a wave.

It sees times alone, never coordinates, and all of them in a unit that the day itself sets. So one
model serves any town, in any units. The order of the features is part of the stored weights.
"""

from typing import Generic, NamedTuple

import numpy as np

from runtime.arrays import F32, F64, Array, ArrayT, Ints
from runtime.dispatch.forecast import Forecast
from runtime.dispatch.geography import Geography
from runtime.dispatch.pairs import Pairs, pair_up
from runtime.dispatch.stops import Stops
from runtime.dispatch.tariff import Tariff
from runtime.dispatch.waves import Wave

NUM_NEIGHBOURS = 16  # Open stops that each one sees in detail.
NUM_EXPECTED = 24  # Likewise of the past days' later stops.
NUM_STOP_FEATURES = 37
NUM_PAIR_FEATURES = 13

RADII = (0.25, 0.5, 1.0, 2.0)  # In units: within these, the stops around one are counted.
MAX_PAIRS = 2_000_000  # Of an open stop and a past one. With more, the past is thinned out.
FAR = 100.0  # In units. No time counts as longer.
_PAIRS_AT_ONCE = 30_000  # So that the tables stay in the processor's cache.
_SAMPLE_SIZE = 200  # Of the stops that set the unit.


class WaveView(NamedTuple, Generic[ArrayT]):
    """The network's inputs for T open stops. A batch of them has one more axis in front."""

    stops: ArrayT  # [T, NUM_STOP_FEATURES]
    neighbours: ArrayT  # [T, NUM_NEIGHBOURS] positions among the open stops
    neighbour_pairs: ArrayT  # [T, NUM_NEIGHBOURS, NUM_PAIR_FEATURES]
    expected_pairs: ArrayT  # [T, NUM_EXPECTED, NUM_PAIR_FEATURES]


class Observation(NamedTuple):
    """A view, and the way from the network's outputs for it to money."""

    view: WaveView[Array]
    cost_per_output: float
    service_cost: F64  # [T]

    def prices(self, outputs: F32 | F64) -> F64:
        """What serving each open stop [T] later is expected to cost."""
        return np.maximum(self.cost_per_output * outputs.astype(float) + self.service_cost, 0)


class _Surroundings(NamedTuple):
    """What lies around each of T open stops."""

    nearest: Ints  # [T, K]
    pairs: F64  # [T, K, NUM_PAIR_FEATURES]
    counts: F64  # [T, 2 * len(RADII)] of all the others, and of the urgent ones


def observe(
    forecast: Forecast, wave: Wave, open_stops: Ints, last_wave: F64, tariff: Tariff
) -> Observation:
    """Describe a wave that is not the last. `last_wave` [T] is NaN where a stop cannot wait."""
    geography = forecast.geography
    own = forecast.today.take(open_stops)
    expected, num_days = _thinned(forecast.later(wave), forecast.num_days, len(open_stops))
    unit = _unit(geography, Stops.join([own, forecast.past]), forecast.num_days, wave)
    horizon = wave.times[-1] + FAR * unit
    own = own._replace(closes=np.minimum(own.closes, horizon), release=0 * own.out + wave.now)
    expected = expected._replace(closes=np.minimum(expected.closes, horizon))

    must_go = np.isnan(last_wave)
    is_next = expected.release == wave.next
    among_open = _look_around(geography, own, own, must_go, NUM_NEIGHBOURS, unit, wave)
    among_expected = _look_around(geography, own, expected, is_next, NUM_EXPECTED, unit, wave)

    num_chances = np.where(must_go, 0, np.searchsorted(wave.later, last_wave, side="right"))
    arrival = wave.now + own.out
    times: list[F64 | float] = [
        own.out + own.back,
        own.service,
        own.opens - arrival,
        own.closes - arrival,
        own.closes - np.maximum(own.opens, arrival),
        own.closes - wave.next - own.out,
        own.opens - wave.next - own.out,
        wave.next - wave.now,
        own.service.mean(),
        tariff.per_trip / tariff.per_drive,
    ]
    others = [
        np.sqrt(10 * own.size),
        np.sqrt(10 * own.size.mean()),
        must_go,
        num_chances == 1,
        num_chances == 2,
        np.log1p(num_chances),
        np.log(len(wave.later)),
        np.log(num_days),
        np.log1p(len(open_stops)) / 4,
        np.log1p(is_next.sum() / num_days) / 4,
        tariff.per_wait / tariff.per_drive,
    ]
    columns = np.broadcast_arrays(*(_squash(time / unit) for time in times), *others)
    counts = np.hstack([among_open.counts, among_expected.counts / num_days])
    view = WaveView[Array](
        stops=np.column_stack([*columns, np.log1p(2 * counts) / 2]).astype(np.float32),
        neighbours=among_open.nearest,
        neighbour_pairs=among_open.pairs.astype(np.float32),
        expected_pairs=among_expected.pairs.astype(np.float32),
    )
    return Observation(view, unit * tariff.per_drive, own.service * tariff.per_service)


def _thinned(expected: Stops, num_days: float, num_open: int) -> tuple[Stops, float]:
    """As many of the expected stops as there is time for, and how many days they amount to."""
    count = len(expected.location)
    num_kept = MAX_PAIRS // num_open
    if count <= num_kept:
        return expected, num_days
    kept = np.random.default_rng(0).choice(count, num_kept, replace=False)
    return expected.take(kept), num_days * num_kept / count


def _unit(geography: Geography, stops: Stops, num_days: float, wave: Wave) -> float:
    """About what a stop costs: the geometric mean of the drives to a base and to a near stop."""
    rng = np.random.default_rng(0)
    sample = stops.take(rng.permutation(len(stops.location))[:_SAMPLE_SIZE])
    legs = np.sort(geography.times(sample.location[:, None], sample.location), 1)
    # The rank that in this sample stands for the eighth nearest stop of one day.
    rank = 8 * len(legs) * num_days / len(stops.location)
    whole_rank = min(max(round(rank), 2), len(legs) - 1)
    near = legs[:, whole_rank] * np.sqrt(min(1.0, rank / max(whole_rank, 1)))
    to_base = float(np.median(sample.out + sample.back)) / 2 or float(np.median(legs))
    to_near = max(float(np.minimum(near, to_base).mean()), to_base / 50)
    return float(np.sqrt(to_base * to_near)) or wave.next - wave.now


def _look_around(
    geography: Geography,
    own: Stops,
    others: Stops,
    is_urgent: Array,
    num_nearest: int,
    unit: float,
    wave: Wave,
) -> _Surroundings:
    """Find each open stop's best partners among `others`, and count those that are near."""
    num_open, num_others = len(own.location), len(others.location)
    nearest = np.zeros((num_open, num_nearest), np.int64)
    features = np.zeros((num_open, num_nearest, NUM_PAIR_FEATURES))
    counts = np.zeros((num_open, 2, len(RADII)))
    num_found = min(num_nearest, num_others - (others is own))
    if num_found <= 0:
        return _Surroundings(nearest, features, counts.reshape(num_open, -1))

    weights = np.column_stack([np.ones(num_others), is_urgent]).astype(np.float32)  # [N, 2]
    for rows in np.array_split(np.arange(num_open), 1 + num_open * num_others // _PAIRS_AT_ONCE):
        separation = pair_up(geography, own.take(rows[:, None]), others).separation / unit
        separation = np.minimum(separation, FAR).astype(np.float32)  # [rows, N]
        if others is own:
            separation[np.arange(len(rows)), rows] = 2 * FAR
        nearest[rows, :num_found] = np.argpartition(separation, num_found - 1, 1)[:, :num_found]
        squared = np.square(separation)
        for column, radius in enumerate(RADII):
            closeness = np.square(radius**2 / (radius**2 + squared))  # From 1 down to 0.
            counts[rows, :, column] = closeness @ weights

    in_rows = own.take(np.arange(num_open)[:, None])
    partners = others.take(nearest[:, :num_found])
    pairs = pair_up(geography, in_rows, partners)
    features[:, :num_found] = _pair_features(pairs, in_rows, partners, unit, wave)
    return _Surroundings(nearest, features, counts.reshape(num_open, -1))


def _pair_features(pairs: Pairs, own: Stops, partners: Stops, unit: float, wave: Wave) -> F64:
    """The features [T, K, NUM_PAIR_FEATURES]. The first is 1, which tells a pair from padding."""
    times = [
        *pairs,
        pairs.separation,
        partners.release - wave.now,
        partners.closes - partners.release - partners.out,
        partners.out - own.out,
        partners.out + pairs.drive_back - own.out,  # The detour, if the partner comes on the way.
    ]
    columns = np.broadcast_arrays(1.0, *(_squash(time / unit) for time in times))
    return np.stack(columns, -1)


def _squash(values: F64 | float) -> F64:
    """A logarithm that keeps the sign, and is about linear near 0."""
    return np.arcsinh(2 * np.clip(values, -FAR, FAR)) / 2
