"""When a changed plan is accepted, and when it is the best so far."""

import math

import numpy as np

from runtime.arrays import F64
from runtime.search.jit import inline
from runtime.search.rng import Rng, uniform

TOLERANCE = 1e-9  # Scaled costs this close are equal.

# The entries of a score [2].
COST = 0
TIE_BREAK_COST = 1


def worst_score() -> F64:
    """Make a score [2] that any plan beats."""
    return np.full(2, math.inf)


@inline
def draw_slack(rng: Rng, temperature: float) -> float:
    """Draw how much a change may add to the energy and still be accepted: the Metropolis rule."""
    return -temperature * math.log(1.0 - uniform(rng))


@inline
def is_better(cost: float, tie_break_cost: float, score: F64) -> bool:
    """Whether a plan beats `score` [2] by its cost, or at equal cost by its tie-break cost."""
    if cost < score[COST] - TOLERANCE:
        return True
    return cost <= score[COST] + TOLERANCE and tie_break_cost < score[TIE_BREAK_COST] - TOLERANCE
