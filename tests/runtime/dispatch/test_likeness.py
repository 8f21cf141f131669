import numpy as np
import pytest

from runtime.dispatch.forecast import make_forecast
from runtime.dispatch.likeness import compare_with_past
from runtime.dispatch.waves import Wave
from runtime.formats import from_mapping
from tests import waves


def volume_at_the_third_wave(stops):
    wave = Wave(np.array(waves.WAVES, float), 120.0)
    today = from_mapping(waves.known_at(waves.day(0) | {"stops": stops}, wave.now))
    history = [from_mapping(day) for day in waves.past(per_wave=40)]
    return compare_with_past(make_forecast(today.data, history, wave), wave, True).volume


@pytest.mark.parametrize(("per_wave", "least", "most"), [(40, 1, 1), (20, 0.5, 0.7), (80, 1.5, 2)])
def test_the_past_is_scaled_to_todays_volume(per_wave, least, most):
    assert least <= volume_at_the_third_wave(waves.day(0, per_wave)["stops"]) <= most


def test_a_day_that_falls_quiet_is_believed_at_once():
    assert volume_at_the_third_wave(waves.day(0, 40)["stops"][:84]) < 0.25
