"""Integer matrices for the peers on the paper's problems, whose distances are scaled to about 1."""

import numpy as np

from runtime.arrays import Array, Ints

RESOLUTION = 10_000  # Integer steps to the unit of a scaled distance.


def to_steps(scaled_matrix: Array) -> Ints:
    """Round scaled distances or times to whole steps."""
    return np.rint(scaled_matrix * RESOLUTION).astype(np.int64)
