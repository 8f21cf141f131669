import pytest

from runtime.solving import wave_budget
from runtime.solving.wave_budget import WaveBudget


@pytest.fixture
def clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(wave_budget.time, "perf_counter", lambda: now[0])
    return now


def test_time_is_kept_back_for_what_follows_a_search(clock):
    budget = WaveBudget(10)
    clock[0] += 1
    budget.note_set_up()
    assert budget.search_deadline(0.5) == 104
    assert budget.has_time_to_search(0.5)


def test_a_search_gets_some_time_even_past_the_limit(clock):
    budget = WaveBudget(10)
    clock[0] += 12
    assert budget.search_deadline(0.9) == 114.5
    assert not budget.has_time_to_search(0.9)
