"""What the user asks of a solve, beside the instance."""

import math
from dataclasses import dataclass
from numbers import Real

from runtime.errors import InputError
from runtime.limits import MAX_NUMBER, check_count, check_whole
from runtime.model.event import Event
from runtime.model.fleet import Fleet
from runtime.model.plan_input import PlanInput


@dataclass(frozen=True)
class SolveOptions:
    """The arguments of `Solver.solve`, checked. They hold for each instance of a batch."""

    time_limit: float | None = None
    samples: int = 1
    seed: int = 0
    search: bool = True
    policy: bool = True
    plans: tuple[PlanInput, ...] | None = None  # To start from, or to check.
    checks: bool = False  # The plans are only to be checked.
    now: float | str | None = None
    events: tuple[Event, ...] = ()
    change_cost: float | None = None
    waves: tuple[float | str, ...] = ()  # With these, `now` is a wave to be dispatched.
    history: tuple[Fleet, ...] = ()

    @property
    def runs_policy(self) -> bool:
        """Whether a network makes the first plan of the instance as it is given."""
        return self.policy and self.plans is None and not self.waves

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise InputError(f"the time limit must be a number of seconds above 0, found {limit!r}")
        check_whole("samples", self.samples, 1)
        check_count("samples", self.samples)
        check_whole("the seed", self.seed, 0)
        self._check_waves()
        self._check_replanning()
        if not (self.search or self.policy):
            raise InputError("with neither the policy nor the search, nothing makes a plan")
        if self.samples > 1 and not self.policy:
            raise InputError("samples are drawn from the policy, which is turned off")

    def _check_waves(self) -> None:
        if not self.waves:
            if self.history:
                raise InputError("past days are for deciding a wave, and so need the waves' times")
            return
        if self.now is None:
            raise InputError("with waves, the present time must say which of them this is")
        if self.checks:
            raise InputError("a plan is checked without waves")
        if self.change_cost is not None:
            raise InputError("a wave changes no trip that has left, so changes have no price")

    def _check_replanning(self) -> None:
        replans = (self.plans is not None or bool(self.waves)) and not self.checks
        if not replans and (self.now is not None or self.change_cost is not None):
            raise InputError("the present time, and a price of changes, need a plan to start from")
        if self.events and self.now is None:
            raise InputError("events need the present time")
        if self.change_cost is not None and not 0 <= self.change_cost < MAX_NUMBER:
            raise InputError(
                f"the price of a change must be at least 0, found {self.change_cost!r}"
            )
