"""The search for shops with releases, due dates, changeovers and downtime."""

import numpy as np
import pytest

from runtime.arrays import stack
from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.policy.decode import moves, no_noise
from runtime.problems import PROBLEMS, scale
from runtime.problems.environment import tasks_taken
from runtime.search.acceptance import COST
from runtime.solving.improve import load_search
from tests import shops


@pytest.mark.parametrize("seed", range(60))
def test_random_mixes_of_rules_reach_the_optimum(solver, seed):
    spec = shops.document(seed, jobs=3 + seed % 2)
    result = solver.solve(spec)
    assert result.cost == pytest.approx(shops.true_cost(spec, result))
    assert result.cost == pytest.approx(shops.optimum(spec))


@pytest.mark.parametrize("seed", range(12))
def test_the_environment_and_the_search_keep_the_check_s_clock(seed):
    shop, rng = from_mapping(shops.document(seed, jobs=25)), np.random.default_rng(seed)
    scaled = scale(shop)
    env = PROBLEMS["ffsp"].environment(stack([scaled]), 1)

    def at_random(state, noise):
        return (state.mask * rng.random(state.mask.shape)).argmax(-1), noise[..., 0]

    plan = tasks_taken(
        np.array(
            [m.taken[0, 0] for m in moves(env, at_random, lambda: no_noise(env.clock.shape), rng)]
        )
    )
    last = max(
        operation.end
        for operation in evaluate(shop, plan).schedule
        if operation.end > operation.start
    )
    assert env.clock.max() * scaled.unit + shop.rules.release.min() == pytest.approx(last, rel=1e-4)

    search_class = load_search("shop")
    search = search_class(search_class.prepare(shop, scaled), plan, (seed,))
    unit = scaled.unit * (1 if shop.objective == "makespan" else shop.rules.weight.mean())
    for progress in np.linspace(0, 1, 12):
        search.run(30_000, np.exp(-progress))
        assert search._best.score[COST] * unit == pytest.approx(evaluate(shop, search.best()).cost)
