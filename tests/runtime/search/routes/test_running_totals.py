"""The totals that the routes search keeps up to date, against the independent check."""

import numpy as np
import pytest

from runtime.model.instance import evaluate
from runtime.search.routes.solution import BEST
from runtime.solving.searches import load_search
from train.problems.vrp.generator import generate


@pytest.mark.parametrize("seed", range(30))
def test_running_totals_match_the_independent_check(seed):
    """After any number of moves and undoings, at a temperature that accepts many of them."""
    (fleet,) = generate(np.random.default_rng(seed), 1, [12, 60, 200][seed % 3], 6, varied=True)
    search_class = load_search("routes")
    search = search_class(search_class.prepare(fleet, None), None, (seed,))
    for step in range(6):
        if step == 5:
            search.polish()
        search.run(40_000 * step, search.initial_temperature * (step % 3))
        best, checked = search.solution.totals[BEST], evaluate(fleet, search.best())
        cost = best["cost"]
        cost = np.sqrt(cost / len(fleet.vehicles)) if fleet.objective == "balance" else cost
        assert (cost, best["num_left_out"]) == pytest.approx(
            (checked.cost, len(checked.unassigned_tasks))
        )
