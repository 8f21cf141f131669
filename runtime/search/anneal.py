"""The annealing schedule and the stopping rule, for every problem."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.problems.environment import Scaled

POLISH_FROM = 0.97  # The progress from which the rest of the budget goes to `Search.polish`.

WORK_PER_SECOND = 100_000_000  # Roughly, for a search that plans ahead.
MIN_SLICES = 40  # So that the temperature falls smoothly.
MAX_SLICE_WORK = 4_000_000  # Between two looks at the clock and at Ctrl-C: about 20 ms.
FIRST_SLICE_WORK = 20_000  # Under a deadline, while the speed of the search is still unknown.

LOCAL_SEARCH_SLICE_WORK = 400_000
MAX_LOCAL_SEARCH_SHARE = 0.1  # Of a time limit.
GRACE_SECONDS = 0.003  # Past a deadline, so that a late last slice does not cost the local search.


def default_work(size: float) -> int:
    """The budget if there is no time limit: about 0.2 s for a `size` of 100 stops.

    Past that it grows slower than the size, to keep waits short.
    """
    relative_size = size / 100
    return int(50_000_000 * min(relative_size, relative_size**0.4))


class Search(ABC):
    """A plan under improvement.

    Work is counted in units of roughly equal time, such as one position tried, so that a fixed
    amount of it repeats exactly. What a search anneals is its energy, a smoother stand-in for the
    cost. The best plan is the one of least cost, and among those of least tie-break cost.
    """

    initial_temperature: float
    final_temperature: float
    default_work: int

    @abstractmethod
    def __init__(
        self,
        prepared: Any,
        plan: Plan | None,
        seed: tuple[int, ...],
        revision: EarlierPlan | None = None,
    ) -> None:
        """Start from `plan`, with the tasks that it lacks inserted. A `revision` prices changes."""

    @staticmethod
    @abstractmethod
    def prepare(instance: Instance, scaled: Scaled | None) -> Any:
        """Work out what all searches of one instance share, for the constructor's `prepared`.

        `scaled` is the policy's view of the instance, if the policy ran.
        """

    @staticmethod
    @abstractmethod
    def example() -> Instance:
        """A tiny instance, on which the kernels are compiled ahead of any time limit."""

    @abstractmethod
    def run(self, work: int, temperature: float) -> None:
        """Anneal at one temperature."""

    @abstractmethod
    def best(self) -> Plan:
        """The best plan seen."""

    def warm(self) -> None:
        """Call every kernel once, so that all are compiled."""
        self.run(1, 1.0)
        list(self.local_search())

    def begin(self, expected_work: float, num_cores: int) -> None:  # noqa: B027
        """Hear the size of the budget, and how many cores `run` may use, before its first call."""

    def mend(self, rough_plan: Plan) -> None:
        """Work on a good plan that breaks some rules, in place of the first plan."""
        raise NotImplementedError

    def is_nearly_complete(self) -> bool:
        """Whether the best plan lacks so few tasks that another run might well serve them all."""
        return False

    def shares_cores(self) -> bool:
        """Whether one search makes better use of several cores than a search on each would."""
        return False

    def set_progress(self, progress: float) -> None:  # noqa: B027
        """Hear what share of the budget is spent, before each call of `run`."""

    def polish(self) -> None:  # noqa: B027
        """Make `run` lower the best plan's tie-break cost from now on, without raising its cost."""

    def local_search(self) -> Iterator[None]:
        """Make every simple change that shortens the best plan, yielding after each slice of work.

        This is the last step: `run` must not follow it.
        """
        return iter(())

    def local_search_seconds(self) -> float:
        """Estimate how long `local_search` will take."""
        return 0.0


class _Slice(NamedTuple):
    """A part of the budget that is spent at one temperature."""

    progress: float  # The share of the budget spent before it, below 1.
    work: int


def anneal(
    search: Search,
    deadline: float | None,
    should_continue: Callable[[float], bool] = lambda progress: True,
    num_cores: int = 1,
) -> Plan:
    """Search until `deadline` on `time.perf_counter`, or for the default work if there is none.

    `should_continue` is told the progress from 0 to 1, and stops the search by answering False.
    """
    if deadline is None:
        search.begin(search.default_work, num_cores)
        slices = _slice_work(search.default_work)
    else:
        search.begin(max(deadline - time.perf_counter(), 0) * WORK_PER_SECOND, num_cores)
        start = time.perf_counter()
        time_limit = max(deadline - start, 0)
        reserve = min(search.local_search_seconds(), MAX_LOCAL_SEARCH_SHARE * time_limit)
        slices = _slice_time(start, deadline - reserve)

    is_polishing = False
    for progress, work in slices:
        if not should_continue(progress):
            return search.best()
        if progress >= POLISH_FROM and not is_polishing:
            search.polish()
            is_polishing = True
        search.set_progress(progress)
        temperature = cool(search.initial_temperature, search.final_temperature, progress)
        search.run(work, temperature)

    _run_local_search(search, deadline or math.inf, should_continue)
    return search.best()


def cool(initial: float, final: float, progress: float) -> float:
    """Geometric cooling: the value between `initial` and `final` at a progress from 0 to 1."""
    return initial * (final / initial) ** progress


def _slice_work(total_work: int) -> Iterator[_Slice]:
    """Cut a fixed amount of work into equal slices."""
    work = min(MAX_SLICE_WORK, total_work // MIN_SLICES + 1)
    for work_done in range(0, total_work, work):
        yield _Slice(work_done / total_work, work)


def _slice_time(start: float, end: float) -> Iterator[_Slice]:
    """Cut a span of time into slices, each sized by the speed of the search so far."""
    work_done = 0
    while (now := time.perf_counter()) < end:
        if work_done:
            work_per_second = work_done / (now - start)
            seconds = min((end - start) / MIN_SLICES, end - now)
            work = min(MAX_SLICE_WORK, int(work_per_second * seconds) + 1)
        else:
            work = FIRST_SLICE_WORK
        yield _Slice((now - start) / (end - start), work)
        work_done += work


def _run_local_search(
    search: Search, deadline: float, should_continue: Callable[[float], bool]
) -> None:
    end = deadline + GRACE_SECONDS
    if time.perf_counter() >= end:
        return
    for _ in search.local_search():
        if time.perf_counter() > end or not should_continue(1.0):
            return
