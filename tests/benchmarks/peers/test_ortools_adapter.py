import pytest

from benchmarks.peers import ortools_adapter
from runtime.formats import from_mapping
from runtime.model.instance import evaluate

SECONDS = 0.3  # Guided local search always runs to its limit.


def test_hcvrp_reloads_and_counts_speeds():
    fleet = from_mapping(
        {
            "problem": "hcvrp",
            "depot": {"x": 0, "y": 0},
            "vehicles": [{"capacity": 1, "speed": 1}, {"capacity": 1, "speed": 2}],
            "stops": [{"x": x, "y": 0, "demand": 1} for x in (1, 2, 3)],
        }
    )
    # The slow vehicle goes to 2 while the fast one goes to 1 and to 3.
    assert evaluate(fleet, ortools_adapter.solve_hcvrp(fleet, SECONDS)).cost == pytest.approx(4)


@pytest.mark.parametrize(("capacity", "latency"), [(1, 3 + 6), (2, 3 + 4)])
def test_omdcpdp_shares_a_ride_only_where_both_orders_fit(capacity, latency):
    fleet = from_mapping(
        {
            "problem": "omdcpdp",
            "vehicles": [{"x": x, "y": 0, "capacity": capacity} for x in (0, 20)],
            "orders": [
                {"pickup": {"x": x, "y": 0}, "delivery": {"x": x + 2, "y": 0}} for x in (1, 2)
            ],
        }
    )
    plan = ortools_adapter.solve_omdcpdp(fleet, SECONDS)
    assert evaluate(fleet, plan).cost == pytest.approx(latency)
