import pytest

from runtime import InputError, solve
from tests.support import document


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"time_limit": "1"}, "time limit"),
        ({"samples": 0}, "samples"),
        ({"samples": 10**6}, "limit of 100,000 samples"),
        ({"seed": -1}, "seed"),
        ({"search": False, "policy": False}, "nothing makes a plan"),
        ({"samples": 4, "policy": False}, "turned off"),
    ],
)
def test_bad_arguments_are_input_errors(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(document("hcvrp"), **options)
