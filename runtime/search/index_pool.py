"""A set of small integers for kernels, from which single members can be removed."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import Ints
from runtime.search.jit import inline
from runtime.search.rng import Rng, randrange

_NO_PLACE = -1


class IndexPool(NamedTuple):
    """A set of integers below N, in no order."""

    members: Ints  # [N] the first `size[0]` count
    place: Ints  # [N] of each integer in `members`
    size: Ints  # [1]


def new_index_pool(num_indices: int) -> IndexPool:
    """Make an empty pool for the integers below `num_indices`."""
    return IndexPool(
        members=np.zeros(num_indices, np.int64),
        place=np.full(num_indices, _NO_PLACE, np.int64),
        size=np.zeros(1, np.int64),
    )


@inline
def is_member(pool: IndexPool, index: int) -> bool:
    """Whether an index is in the pool."""
    return bool(pool.place[index] != _NO_PLACE)


@inline
def set_member(pool: IndexPool, index: int, belongs: bool) -> None:
    """Add an index to the pool or remove it, unless that is so already."""
    place = pool.place[index]
    if belongs and place == _NO_PLACE:
        pool.members[pool.size[0]] = index
        pool.place[index] = pool.size[0]
        pool.size[0] += 1
    elif not belongs and place != _NO_PLACE:
        pool.size[0] -= 1
        last = pool.members[pool.size[0]]
        pool.members[place] = last
        pool.place[last] = place
        pool.place[index] = _NO_PLACE


@inline
def random_member(pool: IndexPool, rng: Rng) -> int:
    """Draw a member of a pool that is not empty."""
    return int(pool.members[randrange(rng, pool.size[0])])
