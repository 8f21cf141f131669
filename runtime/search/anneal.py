"""The annealing schedule and the stopping rule, for every problem."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from runtime.model.instance import Instance
from runtime.model.plan import EarlierPlan, Plan
from runtime.problems.environment import Scaled

POLISH_FROM = 0.97  # The last part of the effort tidies the best plan.
GRACE = 0.003  # Seconds past a deadline, so that a late last slice does not cost the tidying.
SLICES = 40  # At least so many, so that the temperature falls smoothly.
LARGEST_SLICE = 4_000_000  # Work between two looks at the clock and at Ctrl-C: about 20 ms.
TIDYING_SLICE, MOST_TIDYING = 400_000, 0.1  # Work; and the share of a time limit kept for it.


def default_work(size: float) -> int:
    """About 0.2 s for 100 stops. Past that it grows slower than the size, to keep waits short."""
    return int(50_000_000 * min(size / 100, (size / 100) ** 0.4))


class Search(ABC):
    """A plan under improvement. Work is counted in units of roughly equal time, such as one
    position tried, so that a fixed amount of it repeats exactly."""

    hot: float  # First temperature.
    cold: float  # Last temperature.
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
        """What the searches of one instance share. `scaled` is the policy's view, if it ran."""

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
        list(self.tidying())

    def polish(self) -> None:  # noqa: B027
        """From now on, cut the effort of the best plan without raising its cost."""

    def tidying(self) -> Iterator[None]:
        """The last step, a slice at a time: make every simple change that shortens the plan."""
        return iter(())

    def seconds_to_tidy(self) -> float:
        """About how long `tidying` will take."""
        return 0.0


def anneal(
    search: Search,
    deadline: float | None,
    carry_on: Callable[[float], bool] = lambda progress: True,
) -> Plan:
    """Search until `deadline` on `time.perf_counter`, or for the default work if there is none.

    `carry_on` is told the progress from 0 to 1, and stops the search by answering False.
    """
    start, done, polishing = time.perf_counter(), 0, False
    work, end = min(LARGEST_SLICE, search.default_work // SLICES + 1), deadline or math.inf
    if deadline is not None:
        deadline -= min(search.seconds_to_tidy(), MOST_TIDYING * max(deadline - start, 0))
    while True:
        if deadline is None:
            progress = done / search.default_work
        else:
            now = time.perf_counter()
            progress = (now - start) / (deadline - start) if now < deadline else 1.0
            seconds = min((deadline - start) / SLICES, deadline - now)
            work = min(LARGEST_SLICE, int(done / (now - start) * seconds) + 1) if done else 20_000
        if progress >= 1:
            for _ in search.tidying() if time.perf_counter() < end + GRACE else ():
                if time.perf_counter() > end + GRACE or not carry_on(1.0):
                    break
        if progress >= 1 or not carry_on(progress):
            return search.best()
        if progress >= POLISH_FROM and not polishing:
            search.polish()
            polishing = True
        search.run(work, search.hot * (search.cold / search.hot) ** progress)
        done += work
