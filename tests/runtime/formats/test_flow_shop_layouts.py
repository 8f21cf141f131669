"""The flow shop layouts of the literature, with Taillard's and FJSPLIB's."""

import numpy as np
import pytest

from tests.runtime.formats.samples import TAILLARD
from tests.support import parsed


@pytest.mark.parametrize(
    ("text", "machines"),
    [
        ("3\n2\n2 1\n1 2\n3 4\n5 6", [2, 1]),
        ("3 2\n2 1\n1 3 5\n2 4 6\n", [2, 1]),
        ("3\n2\n1\t2\t\n3 4\n5 6\n", [1, 1]),
        ("3 2\n1 3 5\n2 4 6\n", [1, 1]),
        ("3 2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n", [1, 1]),
        (TAILLARD * 2, [1, 1]),
        ("3 3 1.5\n2 2 1 1 2 1 1 3 2\n2 2 1 3 2 3 1 3 4\n2 2 1 5 2 5 1 3 6\n", [2, 1]),
    ],
    ids=["ruiz", "carlier", "by job", "by machine", "or-library", "taillard", "fjsplib"],
)
def test_flow_shop_layouts(text, machines):
    shop = parsed(text)
    assert shop.machines_per_stage.tolist() == machines
    assert shop.times.tolist() == np.repeat([[1, 2], [3, 4], [5, 6]], machines, 1).tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 2\n0 1 1 2\n1 3 0 4\n", "job shop"),
        ("2 2 1\n2 1 1 5 1 2 5\n2 1 2 5 1 1 5\n", "job shop"),
        ("3\n2\n1 2\n3 4\n", "cut off"),
        ("3\n2\n1 2\n3 -4\n5 6\n", "job 2 on machine 2: time must not be negative"),
        ("2 2\n1 2\n3 4\n", "unclear whether a row is a job or a machine"),
        (TAILLARD[:-6], "cut off"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_fault_is_named(text, cause):
    assert cause in parsed(text)
