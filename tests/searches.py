"""Instances and searches that the tests of the searches share."""

import numpy as np

from runtime.formats.short_forms import stops_from_one_depot
from runtime.solving.improve import choose_search, load_search
from tests.support import instance


def start_search(problem, *arguments, **options):
    """A generated instance, and its search at the first plan."""
    generated = instance(problem, *arguments, **options)
    search_class = load_search(choose_search(generated))
    return generated, search_class(search_class.prepare(generated, None), None, (0,))


def salesmen(stops, vehicles, capacity=np.inf):
    """A min-max fleet of like vehicles, with random stops of demand 1 in the unit square."""
    points = np.random.default_rng(stops).random((stops + 1, 2))
    loads = np.ones(stops), np.zeros(stops), np.full(vehicles, capacity), np.ones(vehicles)
    return stops_from_one_depot("salesmen", points, *loads, None)
