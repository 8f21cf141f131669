import numpy as np
import pytest

from benchmarks.peers.dispatching import random_dispatch, shortest_job_first
from runtime.formats import from_mapping
from runtime.model.instance import evaluate


@pytest.fixture
def shop():
    return from_mapping(
        {"run_time": [[5, 9, 1], [2, 9, 1], [9, 3, 1]], "machines_per_stage": [2, 1]}
    )


def test_shortest_job_first(shop):
    plan = shortest_job_first(shop)
    assert plan == [[1, 0], [2], [1, 2, 0]]
    assert evaluate(shop, plan).cost == 8


def test_random_dispatch_gives_feasible_plans_of_varied_cost(shop):
    rng = np.random.default_rng(0)
    costs = {evaluate(shop, random_dispatch(shop, rng)).cost for _ in range(40)}
    assert min(costs) == 8 < max(costs)
