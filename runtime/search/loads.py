"""Loads as integers, so that a million additions and removals leave no rounding error."""

import math

import numpy as np

from runtime.arrays import F64, Ints

_TOTAL_BITS = 60  # Of the sum of all loads, which leaves room in 64 bits to add a few such sums.


def integer_loads(loads: F64, limits: F64) -> tuple[Ints, Ints]:
    """Scale loads and their limits by one power of two, and round both down to integers."""
    total = float(loads.sum())
    _, total_exponent = math.frexp(total)
    shift = _TOTAL_BITS - total_exponent
    limits = np.minimum(limits, total * (1 + 1e-9))  # A larger limit could overflow.
    return np.ldexp(loads, shift).astype(np.int64), np.ldexp(limits, shift).astype(np.int64)
