"""What every search must do: reach the optimum of tiny instances, and know its own cost."""

import pytest

from runtime.model.instance import evaluate
from runtime.search.acceptance import COST
from tests.searches import start_search
from tests.support import document, optimum, true_cost


@pytest.mark.parametrize("policy", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_tiny_instances_reach_the_optimum(solver, problem, seed, policy):
    tasks, agents = {"vrp": (3, 2), "hcvrp": (5, 2), "omdcpdp": (4, 2), "ffsp": (4, 4)}[problem]
    spec = document(problem, seed, tasks, agents, matrix=seed % 2 == 1)
    result = solver.solve(spec, policy=policy)
    assert true_cost(spec, result) == pytest.approx(result.cost)
    assert result.cost == pytest.approx(optimum(spec))


@pytest.mark.parametrize(("tasks", "agents"), [(1, 1), (2, 20), (40, 1), (40, 5), (200, 16)])
@pytest.mark.parametrize("problem", ["hcvrp", "ffsp"])
def test_running_scores_match_the_independent_check(problem, tasks, agents):
    """After any number of moves and undoings, at a temperature that accepts many of them."""
    generated, search = start_search(problem, 1, tasks, agents, matrix=tasks == 40)
    ratios = []
    for step in range(12):
        if step == 10:
            search.polish()
        search.run(3000 * step, search.initial_temperature * (step % 3))
        ratios.append(search._best.score[COST] / evaluate(generated, search.best()).cost)
    assert ratios == pytest.approx([ratios[0]] * 12, rel=1e-5)
