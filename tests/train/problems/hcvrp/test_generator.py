import numpy as np
import pytest

from train.problems.hcvrp.generator import generate

pytestmark = pytest.mark.slow


def test_a_batch_is_all_salesmen_or_none():
    rng = np.random.default_rng(0)
    batches = [generate(rng, 4, 9, 2, varied=True) for _ in range(20)]
    kinds = {frozenset(bool(each.data.demand.any()) for each in batch) for batch in batches}
    assert kinds == {frozenset([True]), frozenset([False])}
