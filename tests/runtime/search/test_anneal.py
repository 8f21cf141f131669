"""The annealing schedule."""

import pytest

from runtime.search import anneal


class Recorder(anneal.Search):
    """A search that only notes what the schedule asks of it."""

    initial_temperature = 8.0
    final_temperature = 0.5
    default_work = 4000
    example = prepare = None

    def __init__(self, clock):
        self.clock = clock
        self.temperatures = []
        self.polished = 0

    def run(self, work, temperature):
        self.clock[0] += work * 1e-8
        self.temperatures.append(temperature)

    def polish(self):
        self.polished += 1

    def best(self):
        return []


@pytest.mark.parametrize("deadline", [None, 0.05, 3.0])
def test_the_schedule_cools_and_ends_on_time(monkeypatch, deadline):
    clock = [0.0]  # A clock that only work moves.
    monkeypatch.setattr(anneal.time, "perf_counter", lambda: clock[0])
    search = Recorder(clock)
    anneal.anneal(search, deadline)
    assert search.temperatures == sorted(search.temperatures, reverse=True)
    assert (search.temperatures[0], search.polished) == (8.0, 1)
    assert search.temperatures[-1] == pytest.approx(0.5, rel=0.1)
    assert clock[0] == pytest.approx(deadline or 4e-5, rel=0.02)
