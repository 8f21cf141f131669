import pytest

from benchmarks import sets
from benchmarks.versus import PEER_BY_SET
from runtime.model.instance import evaluate


@pytest.mark.parametrize(
    ("set_name", "tiny_set_name", "seconds"),
    [
        ("hcvrp/n60_m5", "hcvrp/n8_m2", 0.3),
        ("hcvrp/n100_m1", "hcvrp/n12_m1", 0.3),
        ("omdcpdp/n100_m20", "omdcpdp/n8_m2", 0.3),
        ("ffsp/j20_m12", "ffsp/j4_m6", 2),  # CP-SAT stops sooner, at the optimum.
    ],
)
def test_each_peer_is_given_our_problem(solver, set_name, tiny_set_name, seconds):
    (instance,) = sets.load(tiny_set_name, 1)
    plan = PEER_BY_SET[set_name].solve(instance, seconds)
    assert evaluate(instance, plan).cost == pytest.approx(solver.solve(instance).cost, rel=0.1)
