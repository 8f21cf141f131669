"""JSON text that is broken, or holds no usable instance."""

import pytest

from tests.support import parsed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"problem": "hcvrp",', "cut off"),
        ('{"problem": "hcvrp",}', "line 1, column"),
        ('{"stops": [], "stops": []}', "'stops' is repeated"),
        ("[" * 100_000, "nested too deeply"),
        ('{"depot": {"lat": 1, "lon": 1}, "vehicles": [{}], "stops": []}', "km/h"),
        ('{"depot": {"lat": 91, "lon": 1}, "vehicles": [{"speed": 1}], "stops": []}', "-90 and 90"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_text(text, cause):
    assert cause in parsed(text)
