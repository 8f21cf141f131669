"""Share the time limit of a wave among its searches and looks ahead."""

import time

# The shares of the limit by which searches are over.
ONLY_SEARCH_END = 0.95
EARLY_SEARCH_END = 0.4  # Where vehicles may be short, so that a second search is likely.
SECOND_SEARCH_END = 0.8

MIN_SEARCH_SHARE = 0.25  # A trip cannot be called back, so an overrun is better than no search.
LOOK_AHEAD_SHARE = 0.15
LOOK_AHEAD_END = 0.98
RESERVE_FACTOR = 2.0  # What follows a search takes about so many times the setting up of the day.


class WaveBudget:
    """The clock of one wave. Without a limit, there are no deadlines."""

    def __init__(self, limit: float | None) -> None:
        self._limit = limit
        self._began = time.perf_counter()
        self._reserve = 0.0

    @property
    def elapsed(self) -> float:
        """The seconds since the wave began."""
        return time.perf_counter() - self._began

    def note_set_up(self) -> None:
        """Take the time so far as a measure of how long this day's bookkeeping takes."""
        self._reserve = RESERVE_FACTOR * self.elapsed

    def search_deadline(self, end: float) -> float | None:
        """The deadline on `time.perf_counter` of a search that begins now."""
        if self._limit is None:
            return None
        planned = self._began + end * (self._limit - self._reserve)
        return max(planned, time.perf_counter() + MIN_SEARCH_SHARE * self._limit)

    def has_time_to_search(self, end: float) -> bool:
        """Whether the least that a search gets would fit before this share of the limit."""
        if self._limit is None:
            return False
        return self.elapsed + MIN_SEARCH_SHARE * self._limit < end * (self._limit - self._reserve)

    def look_ahead_seconds(self) -> float | None:
        """How long a look ahead that begins now may take."""
        if self._limit is None:
            return None
        return min(LOOK_AHEAD_SHARE * self._limit, LOOK_AHEAD_END * self._limit - self.elapsed)
