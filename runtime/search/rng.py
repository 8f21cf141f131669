"""Random numbers for kernels, from Knuth's 64-bit linear congruential generator."""

import numpy as np
from numpy.typing import NDArray

from runtime.search.jit import inline

Rng = NDArray[np.uint64]  # [1] the generator's state

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_DROPPED_BITS = np.uint64(24)  # The low bits of such a generator are hardly random.
_STEP = 2.0**-40  # One over the range of the bits that are kept.


def new_rng(*seed: int) -> Rng:
    """Make a generator whose numbers depend on the seed alone."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def uniform(rng: Rng) -> float:
    """Draw a number in [0, 1)."""
    rng[0] = rng[0] * _MULTIPLIER + _INCREMENT
    return float(np.int64(rng[0] >> _DROPPED_BITS)) * _STEP


@inline
def randrange(rng: Rng, count: int) -> int:
    """Draw an integer from 0 to `count` - 1."""
    return int(uniform(rng) * count)
