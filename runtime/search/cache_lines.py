"""Keep what one core writes off the cache lines that another uses.

NumPy packs small arrays side by side. Two searches that count in neighbouring arrays would then
take a cache line from each other at every count.
"""

from typing import TypeVar, cast

import numpy as np

T = TypeVar("T")

_PADDING_BYTES = 128
_MAX_BYTES = 1 << 14  # A larger array is seldom written at its very ends.


def keep_apart(value: T) -> T:
    """Copy a small array, or those in a named tuple, into memory with nothing else nearby."""
    if isinstance(value, tuple):
        return cast(T, type(value)(*map(keep_apart, value)))
    if not isinstance(value, np.ndarray) or value.nbytes > _MAX_BYTES:
        return value
    memory = np.zeros(value.nbytes + 2 * _PADDING_BYTES, np.uint8)
    copy = np.ndarray(value.shape, value.dtype, memory.data, _PADDING_BYTES)
    copy[...] = value
    return cast(T, copy)
