import pytest

from benchmarks.day_families import FAMILIES, draw_day
from benchmarks.days import Comparison
from benchmarks.results import check_plan
from runtime import Fleet, Stop, Vehicle
from runtime.formats.writer import to_json
from tests.small_fleets import YARD


@pytest.mark.parametrize("family", FAMILIES)
def test_a_day_depends_on_its_seed_alone(family):
    first, again, other = (draw_day(family, seed, 15) for seed in (0, 0, 1))
    assert to_json(first) == to_json(again)
    assert first.stops != other.stops


def test_serving_more_counts_before_costing_less():
    day = Fleet(depots=YARD, vehicles=[Vehicle()] * 2, stops=[Stop(x=4, y=0), Stop(x=5, y=0)])
    best, wasteful, short = (
        check_plan(day, plan) for plan in ([[0, 1], []], [[0], [1]], [[0], []])
    )
    comparison = Comparison([day] * 4, [wasteful, short, best, best], [best, best, short, None])
    assert (comparison.gaps, comparison.fewer_served, comparison.more_served) == (
        {0: pytest.approx(80)},
        {1},
        {2},
    )
