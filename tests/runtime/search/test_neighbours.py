"""Neighbour lists."""

import numpy as np

from runtime.search.neighbours import nearest_neighbours


def test_neighbours_come_in_order_with_ties_by_index():
    assert nearest_neighbours(np.array([[3.0, 0, 1, 1, 0.5]]), 4).tolist() == [[1, 4, 2, 3]]
