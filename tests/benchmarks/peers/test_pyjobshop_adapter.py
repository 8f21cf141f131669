import pytest

from benchmarks.peers.pyjobshop_adapter import solve_shop
from benchmarks.shops import generate_shop_with_all_rules
from runtime import Job, Shop, Stage
from runtime.model.instance import evaluate

SECONDS = 20  # CP-SAT stops far sooner, at the optimum.


def test_cp_sat_is_given_every_rule_of_a_shop(solver):
    shop = generate_shop_with_all_rules(0, 3, "flowtime")
    cost = evaluate(shop, solve_shop(shop, SECONDS)).cost
    assert cost == pytest.approx(solver.solve(shop).cost, rel=0.05)


@pytest.mark.parametrize(
    ("objective", "order", "cost"),
    [
        ("makespan", [2, 1, 0], 9),  # The only order without a setup.
        ("tardiness", [1, 0, 2], 0),
        ("flowtime", [0, 2, 1], 10 * 1 + 6 + 10),
    ],
)
def test_each_objective_is_passed_on(objective, order, cost):
    setup = {"a": {"b": 1, "c": 1}, "b": {"c": 1}, "c": {"a": 1}}
    jobs = [
        Job(times={"m": 1}, family="a", due=5, weight=10),
        Job(times={"m": 4}, family="b", due=4),
        Job(times={"m": 4}, family="c", due=10),
    ]
    shop = Shop(stages=[Stage(machines=["m"], setup=setup)], jobs=jobs, objective=objective)
    plan = solve_shop(shop, SECONDS)
    assert (plan, evaluate(shop, plan).cost) == ([order], cost)
