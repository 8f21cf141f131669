"""Arrays of indices in kernels: their integer types, and reordering them in place."""

import numpy as np
from numpy.typing import NDArray

from runtime.arrays import F64, Ints
from runtime.search.jit import inline

Indices = NDArray[np.uint32]  # Unsigned, so that Numba need not allow for negative indices.


@inline
def unsigned(index: int) -> int:
    """Cast to an entry of `Indices`. Indexing with it needs no check for a negative value."""
    return np.uint32(index)  # type: ignore[return-value]


@inline
def signed(index: int) -> int:
    """Cast to a plain integer, so that it has one type with -1."""
    return np.int64(index)  # type: ignore[return-value]


@inline
def sort_by_key(items: Indices, keys: F64, count: int) -> None:
    """Sort the first `count` items and their keys. It is an insertion sort, so only for a few."""
    for index in range(1, count):
        item = items[index]
        key = keys[index]
        position = index
        while position > 0 and keys[position - 1] > key:
            items[position] = items[position - 1]
            keys[position] = keys[position - 1]
            position -= 1
        items[position] = item
        keys[position] = key


@inline
def move_item(items: Ints, source: int, target: int) -> None:
    """Move the item at position `source` to position `target`, shifting those in between."""
    item = items[source]
    step = 1 if target > source else -1
    for position in range(source, target, step):
        items[position] = items[position + step]
    items[target] = item
