"""A set of small integers for kernels."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import Bools, Ints
from runtime.search.indices import Indices
from runtime.search.jit import inline


class IndexSet(NamedTuple):
    """A set of integers below N that is emptied at the cost of its members, not of its range."""

    members: Indices  # [N] the first `size[0]` count, in the order in which they were added
    contains: Bools  # [N]
    size: Ints  # [1]


def new_index_set(num_indices: int) -> IndexSet:
    """Make an empty set for the integers below `num_indices`."""
    return IndexSet(
        members=np.zeros(num_indices, np.uint32),
        contains=np.zeros(num_indices, bool),
        size=np.zeros(1, np.int64),
    )


@inline
def add(index_set: IndexSet, index: int) -> None:
    """Add an index to the set, unless it is a member already."""
    if not index_set.contains[index]:
        index_set.contains[index] = True
        index_set.members[index_set.size[0]] = index
        index_set.size[0] += 1


@inline
def clear(index_set: IndexSet) -> None:
    """Remove all members from the set."""
    for position in range(index_set.size[0]):
        index_set.contains[index_set.members[position]] = False
    index_set.size[0] = 0
