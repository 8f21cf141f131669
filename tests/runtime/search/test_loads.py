"""Loads as integers."""

import numpy as np

from runtime.formats import from_mapping
from runtime.problems import scale
from runtime.search.loads import integer_loads


def test_integer_loads_fit_where_decimal_ones_do():
    fleet = from_mapping(
        {
            "depot": {},
            "vehicles": [{"capacity": 0.3}, {"capacity": 0.2999999}, {}],
            "stops": [{"demand": 0.1}, {"demand": 0.2}],
            "distances": np.ones((3, 3)),
        }
    )
    loads, limits = integer_loads(scale(fleet).exact_demand, scale(fleet).exact_limit)
    assert (loads.sum() <= limits).tolist() == [True, False, True]
