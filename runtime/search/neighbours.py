"""Neighbour lists, which keep the moves of a search among places that are near each other."""

import numpy as np

from runtime.arrays import Array
from runtime.search.indices import Indices

_BLOCK_ROWS = 64  # Rows sorted at once, which bounds the memory for their keys.
_COLUMN_BITS = 32
_COLUMN_MASK = 2**_COLUMN_BITS - 1


def nearest_neighbours(distance: Array, count: int) -> Indices:
    """For each row of `distance` [R, C], its nearest columns in order [R, min(count, C)]."""
    num_rows, num_columns = distance.shape
    count = min(count, num_columns)
    neighbours = np.empty((num_rows, count), np.uint32)
    columns = np.arange(num_columns, dtype=np.int64)
    for first_row in range(0, num_rows, _BLOCK_ROWS):
        rows = slice(first_row, first_row + _BLOCK_ROWS)
        # A float's bits sort as it does; with the column in the low bits, ties are settled too.
        bits = np.abs(distance[rows], dtype=np.float32).view(np.int32)
        keys = (bits.astype(np.int64) << _COLUMN_BITS) | columns
        keys.partition(count - 1, axis=1)
        neighbours[rows] = np.sort(keys[:, :count], axis=1) & _COLUMN_MASK
    return neighbours
