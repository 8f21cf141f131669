"""TSPLIB's kinds of distance and layouts of matrices."""

import math

import numpy as np
import pytest

from tests.support import short


@pytest.mark.parametrize(
    ("layout", "entries"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0\n4 5 2 4 0 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_explicit_matrices(layout, entries):
    header = f"TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    form = short(f"{header}EDGE_WEIGHT_SECTION\n{entries}\nEOF", vehicles=2)
    assert form.places.distances.tolist() == [
        [0, 1, 2, 3],
        [1, 0, 4, 5],
        [2, 4, 0, 6],
        [3, 5, 6, 0],
    ]
    assert form.capacity.tolist() == [math.inf] * 2


@pytest.mark.parametrize(
    ("kind", "length"),
    [("EUC_2D", 0.5), ("MAN_2D", 0.7), ("MAX_2D", 0.4), ("ATT", 0.158), ("GEO", 93)],
)
def test_kinds_of_distance(kind, length):
    form = short(f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 0 0\n2 0.3 0.4\n")
    assert form.places.legs(np.array([0]), np.array([1]))[0] == pytest.approx(length, rel=1e-3)
