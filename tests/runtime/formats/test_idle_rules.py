import pytest

from runtime.formats import from_mapping


@pytest.mark.parametrize(
    ("vehicle", "stop", "words"),
    [
        ({"type": "senior"}, {"service_per_type": {"Senior": 5}}, "no vehicle has: 'Senior'"),
        ({}, {"late_cost": 3}, "no call has a due time"),
        ({"shift": [50, 90], "breaks": [{"windows": [[0, 40]]}]}, {}, "outside its shift"),
        ({"shift": [0, 9], "breaks": [{"windows": [[40, 50]], "mandatory": True}]}, {}, "outside"),
        ({"shift": [0, 9], "breaks": [{"windows": [[40, 50]]}]}, {"late_cost": 3, "due": 1}, None),
    ],
)
def test_a_rule_that_cannot_be_meant_gets_a_notice(caplog, vehicle, stop, words):
    from_mapping({"problem": "vrp", "vehicles": [vehicle], "stops": [{"x": 0, "y": 0, **stop}]})
    assert words in caplog.text if words else not caplog.text
