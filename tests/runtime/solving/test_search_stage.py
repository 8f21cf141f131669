import threading

import pytest

from runtime import Solver
from runtime.model.plan import Evaluation
from runtime.solving.search_stage import CheckedPlan, best_plan
from tests.support import document, true_cost


def test_a_plan_that_is_dearer_by_rounding_alone_wins_if_it_is_shorter():
    plans = [Evaluation(0.3, 9.0), Evaluation(0.1 + 0.2, 5.0), Evaluation(0.31, 1.0)]
    assert best_plan([CheckedPlan([[n]], each) for n, each in enumerate(plans)]) == (
        [[1]],
        Evaluation(0.3, 5.0),
    )


def test_spare_cores_search_a_timed_instance(problem, monkeypatch):
    from runtime.solving import improve

    threads, real = set(), improve.anneal
    monkeypatch.setattr(
        improve, "anneal", lambda *a: threads.add(threading.get_ident()) or real(*a)
    )
    made = document(problem, tasks=20)
    result = Solver(workers=2).solve(made, time_limit=0.1)
    assert true_cost(made, result) == pytest.approx(result.cost)
    assert len(threads) == 2
