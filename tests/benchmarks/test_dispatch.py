import numpy as np
import pytest

from benchmarks import wave_rules
from runtime import Solver, check
from runtime.formats import from_mapping
from tests import waves
from train.dispatch.days import PlayableDay

WAYS = {
    "network": lambda solver, day: wave_rules.with_history(solver, day, day.history, 0.05),
    "at once": lambda solver, day: wave_rules.at_once(solver, day, 0.05),
    "sampled futures": lambda solver, day: wave_rules.by_sampled_futures(solver, day, 0.05),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_serves_the_whole_day_by_its_rules(way):
    history = [from_mapping(day) for day in waves.past(2, per_wave=5)]
    day = PlayableDay(from_mapping(waves.day(0, 5)), np.array(waves.WAVES, float), history)
    result = WAYS[way](Solver(workers=1), day)
    assert len(waves.served(result)) == 20
    assert check(day.fleet, result).violations == []
