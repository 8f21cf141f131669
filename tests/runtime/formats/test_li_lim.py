"""Li and Lim's files."""

import pytest

from tests.runtime.formats.samples import LI_LIM
from tests.support import parsed, short


def test_li_and_lim():
    form = short(LI_LIM, ignore=frozenset(["time-windows"]))
    assert (form.task_ids, form.load.tolist(), form.service.tolist()) == ([2], [3], [4, 2])
    assert form.places.points.tolist() == [[0, 0], [0, 0], [1, 1], [5, 5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LI_LIM.replace("900", "0").replace("-3", "-4"), "disagree"),
        (LI_LIM.replace("900", "0")[:-18], "no partner"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(text, cause):
    assert cause in parsed(text)
