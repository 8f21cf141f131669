"""The check that every plan passes before it is a result."""

import pytest

from runtime.formats import from_mapping
from runtime.model.instance import evaluate
from runtime.model.plan import InfeasiblePlanError

POINT = {"x": 1, "y": 1}
ORDER = {"pickup": POINT, "delivery": POINT}
FLEET = {"depot": POINT, "vehicles": [{"capacity": 1}], "stops": [POINT | {"demand": 1}] * 2}
COURIERS = {"vehicles": [POINT | {"capacity": 1}] * 2, "orders": [ORDER] * 2}
SHOP = {"stages": [{"machines": ["a", "b"]}], "jobs": [{"times": {"a": 1}}] * 2}


@pytest.mark.parametrize(
    ("content", "plan"),
    [
        (FLEET, [[0]]),
        (FLEET, [[0, 2, 1, 2, 1]]),
        (FLEET, [[0, 1]]),
        (COURIERS, [[0, 2], [1]]),
        (COURIERS, [[0, 2, 1], [3]]),
        (COURIERS, [[0, 2], [3, 1]]),
        (COURIERS, [[0, 1, 2, 3], []]),
        (SHOP, [[0], []]),
        (SHOP, [[0], [1]]),
        (SHOP, [[0, 1, 1], []]),
    ],
)
def test_the_final_check_refuses_a_broken_plan(content, plan):
    example = from_mapping(content)
    with pytest.raises(InfeasiblePlanError):
        evaluate(example, plan)
