"""The totals that the routes search keeps up to date, against the independent check."""

import numpy as np
import pytest

from runtime.model.instance import evaluate
from runtime.search.routes.state import BEST
from runtime.solving.improve import load_search
from train.problems.vrp.generator import generate


@pytest.mark.parametrize("seed", range(30))
def test_running_totals_match_the_independent_check(seed):
    """After any number of moves and undoings, at a heat that accepts many of them."""
    (fleet,) = generate(np.random.default_rng(seed), 1, [12, 60, 200][seed % 3], 6, varied=True)
    kind = load_search("routes")
    search = kind(kind.prepare(fleet, None), None, (seed,))
    for round_ in range(6):
        if round_ == 5:
            search.polish()
        search.run(40_000 * round_, search.hot * (round_ % 3))
        best, checked = search.journal.tally[BEST], evaluate(fleet, search.best())
        cost = best["cost"]
        cost = np.sqrt(cost / len(fleet.vehicles)) if fleet.objective == "balance" else cost
        assert (cost, best["left_out"]) == pytest.approx(
            (checked.cost, len(checked.unassigned_tasks))
        )
