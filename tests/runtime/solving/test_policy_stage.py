import pytest

from tests.support import document, true_cost


@pytest.mark.slow
def test_sampling_finds_better_plans_and_follows_the_seed(solver, problem):
    # With few machines one is a bottleneck, and the greedy schedule is as good as the search's.
    made = document(problem, tasks=40, agents=14 if problem == "ffsp" else 6)
    costs = [
        solver.solve(made, search=False, samples=64, seed=seed).cost for seed in (0, 0, 1, 2, 3)
    ]
    assert costs[0] == costs[1] < solver.solve(made, search=False).cost
    assert len(set(costs)) > 1


def test_a_limit_too_short_for_the_policy_still_gives_a_plan(solver, problem, caplog):
    made = document(problem, tasks=30)
    result = solver.solve(made, time_limit=1e-9)
    assert (true_cost(made, result), result.steps) == (pytest.approx(result.cost), 0)
    assert "too short for the policy" in caplog.text
