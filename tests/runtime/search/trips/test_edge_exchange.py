"""2-opt and 2-opt* on long trips."""

import numpy as np
import pytest

from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.search import trips
from runtime.search.acceptance import COST
from tests.support import document


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_edge_exchanges_keep_loads_and_sums_true(seed, matrix):
    spec = document("hcvrp", seed, 60, 4, matrix)
    for vehicle in spec["vehicles"]:
        vehicle["capacity"] *= 5
    fleet = from_mapping(spec)
    search = trips.Search(trips.Search.prepare(fleet, None), None, (seed,))
    first = evaluate(fleet, search.best()).cost / search._best.score[COST]
    before = search.trips.successor.copy()
    for temperature in (0.3, 0.01, 0.0):
        search._exchange_edges(200_000, temperature)
        kept = search.trips.finish_time.copy()
        search.run(0, 0.0)  # Sums all afresh.
        np.testing.assert_allclose(kept, search.trips.finish_time, atol=1e-6)
        assert search.trips.spare_capacity.min() >= 0
    assert (before != search.trips.successor).any()
    assert evaluate(fleet, search.best()).cost / search._best.score[COST] == pytest.approx(
        first, 1e-5
    )
