import numpy as np
import pytest

from runtime.dispatch.waves import Wave, last_waves
from runtime.formats import from_mapping
from tests.waves import WAVES, one_van


@pytest.mark.parametrize(
    ("stop", "van", "expected"),
    [
        ({}, {}, 180),
        ({"windows": [[0, 130]]}, {}, 120),
        ({"windows": [[0, 129]]}, {}, 60),
        ({"windows": [[0, 69]]}, {}, None),
        ({"windows": [[0, 75], [300, 400]]}, {"shift": [0, 250]}, 60),
        ({"due": 100}, {}, 60),
        ({"service": 30}, {"shift": [0, 170]}, 120),
        ({"service": 30, "setup": 1}, {"shift": [0, 170]}, 60),
        ({"windows": [[0, 135]]}, {"speed": 0.5}, 60),
        ({}, {"leave_by": 100}, 60),
        ({"release": 181}, {}, None),
        ({"skills": ["cold"]}, {}, None),
        ({"demand": 2}, {"capacity": 1}, None),
        ({}, {"max_distance": 19}, None),
        ({"group": "g"}, {}, None),
    ],
)
def test_the_last_wave_keeps_each_rule(stop, van, expected):
    data = from_mapping(one_van(stop, **van)).data
    (last,) = last_waves(data, Wave(np.array(WAVES, float), 0.0))
    assert (None if np.isnan(last) else last) == expected


def test_nothing_waits_at_the_last_wave():
    data = from_mapping(one_van({})).data
    assert np.isnan(last_waves(data, Wave(np.array(WAVES, float), 180.0))).all()
