"""The balanced start."""

from runtime.model.instance import evaluate
from runtime.solving.improve import construct_plan
from tests.searches import salesmen


def test_the_construction_shares_the_work_out():
    fleet = salesmen(1000, 5)
    lengths = [route.distance for route in evaluate(fleet, construct_plan(fleet)).routes]
    assert min(lengths) > 0.9 * max(lengths)
