"""Small parts that the kernels share: random numbers, sets, neighbours and exact loads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from runtime.arrays import F64, Array, Ints
from runtime.search.jit import inline

Random = NDArray[np.uint64]  # [1] the generator's state
Indices = NDArray[np.uint32]  # Unsigned, so that Numba need not allow for negative indices.

TIE = 1e-9  # Scaled costs this close are equal.


def seeded(*seed: int) -> Random:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def unsigned(index: int) -> int:
    """As an entry of `Indices`. Indexing with it needs no check for a negative value."""
    return np.uint32(index)  # type: ignore[return-value]


@inline
def signed(index: int) -> int:
    """As a plain integer, so that it has one type with -1."""
    return np.int64(index)  # type: ignore[return-value]


@inline
def uniform(random: Random) -> float:
    """In [0, 1), from the high bits of Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(random[0] >> np.uint64(24))) * 2.0**-40


@inline
def below(random: Random, count: int) -> int:
    return int(uniform(random) * count)


@inline
def allowance(random: Random, temperature: float) -> float:
    """How much worse a change may be and still be accepted: the Metropolis rule."""
    return -temperature * math.log(1.0 - uniform(random))


@inline
def is_better(cost: float, effort: float, best: F64) -> bool:
    """Compare with best [2]: by cost, and among equal costs by effort."""
    return bool(cost < best[0] - TIE or (cost <= best[0] + TIE and effort < best[1] - TIE))


@inline
def sort_by(items: Indices, keys: F64, count: int) -> None:
    """Insertion sort of the first few items and their keys."""
    for index in range(1, count):
        item, key, place = items[index], keys[index], index
        while place > 0 and keys[place - 1] > key:
            items[place], keys[place] = items[place - 1], keys[place - 1]
            place -= 1
        items[place], keys[place] = item, key


class IndexSet(NamedTuple):
    """A set of small integers that is emptied at the cost of its members, not of its range."""

    members: Indices  # [N] the first `size[0]` count
    holds: NDArray[np.bool_]  # [N]
    size: Ints  # [1]


def index_set(count: int) -> IndexSet:
    return IndexSet(np.zeros(count, np.uint32), np.zeros(count, bool), np.zeros(1, np.int64))


@inline
def add(chosen: IndexSet, index: int) -> None:
    if not chosen.holds[index]:
        chosen.holds[index] = True
        chosen.members[chosen.size[0]] = index
        chosen.size[0] += 1


@inline
def clear(chosen: IndexSet) -> None:
    for position in range(chosen.size[0]):
        chosen.holds[chosen.members[position]] = False
    chosen.size[0] = 0


def nearest(distance: Array, count: int) -> Indices:
    """For each row of distance [R, C], its nearest columns in order [R, min(count, C)]."""
    count = min(count, distance.shape[1])
    found = np.empty((len(distance), count), np.uint32)
    columns = np.arange(distance.shape[1], dtype=np.int64)
    for start in range(0, len(distance), 64):
        # A float's bits sort as it does; with the column in the low bits, ties are settled too.
        bits = np.abs(distance[start : start + 64], dtype=np.float32).view(np.int32)
        keys = (bits.astype(np.int64) << 32) | columns
        keys.partition(count - 1, axis=1)
        found[start : start + 64] = np.sort(keys[:, :count], axis=1) & 0xFFFFFFFF
    return found


def whole_loads(loads: F64, limits: F64) -> tuple[Ints, Ints]:
    """Loads and limits as integers, so that a million additions and removals leave no error."""
    total = float(loads.sum())
    shift = 60 - math.frexp(total)[1]
    limits = np.minimum(limits, total * (1 + 1e-9))
    return np.ldexp(loads, shift).astype(np.int64), np.ldexp(limits, shift).astype(np.int64)
