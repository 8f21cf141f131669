import pytest

from runtime import InputError
from tests.small_fleets import one_stop_fleet


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (
            lambda: one_stop_fleet(windows=[(9, 5)]),
            "stop 'a': a window closes at 5, before it opens at 9",
        ),
        (lambda: one_stop_fleet({"start": "yadr"}), "unknown depot 'yadr'; did you mean 'yard'"),
        (
            lambda: one_stop_fleet({"capacity": [1, 2]}, demand=1),
            "stop 'a': demand has 1 kind(s) of load",
        ),
        (lambda: one_stop_fleet(vehicle={"shift": 5}), "vehicle 1: shift must be [from, to]"),
        (lambda: one_stop_fleet(prize=5, priority=1), "stop 'a' has a prize and a priority"),
        (lambda: one_stop_fleet(prize=-5), "stop 'a': prize"),
        (lambda: one_stop_fleet(objective="latency", prize=5), "needs the objective 'cost'"),
        (lambda: one_stop_fleet(objective="cheap"), "no objective 'cheap'"),
    ],
)
def test_a_fault_is_named(make, cause):
    with pytest.raises(InputError) as error:
        make()
    assert cause in str(error.value)
