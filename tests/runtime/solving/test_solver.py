from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import runtime
from runtime import read, solve
from tests.support import EXAMPLES, document, timeless


def test_threads_may_share_the_default_solver():
    batch = [document(p, seed) for seed in range(4) for p in ("hcvrp", "ffsp", "omdcpdp")]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(solve, batch))
    assert list(map(timeless, together)) == [timeless(solve(made)) for made in batch]


def test_arrays_serve_as_an_instance(solver):
    arrays = {
        "depot": np.zeros(2),
        "locs": np.array([[3, 4], [0, 1]], np.float32),
        "demand": np.array([2, 2]),
        "capacity": np.array([3]),
        "speed": np.array([2.0]),
    }
    assert solver.solve(arrays).cost == 6
    stops = [{"x": x, "y": y, "id": np.int64(7 + i)} for i, (x, y) in enumerate(arrays["locs"])]
    result = solver.solve({"depot": {"x": 0, "y": 0}, "vehicles": [{}], "stops": stops})
    assert {visit.id for visit in result.routes[0].stops} == {7, 8, None}


def test_a_list_is_no_instance():
    with pytest.raises(runtime.ParcoError, match="pass one of its items"):
        solve(read(EXAMPLES / "hcvrp-bakery.json"))
