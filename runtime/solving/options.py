"""How hard to work on each instance."""

import math
from dataclasses import dataclass
from numbers import Real

from runtime.errors import InputError
from runtime.limits import check_count, check_whole


@dataclass(frozen=True)
class Options:
    time_limit: float | None = None
    samples: int = 1
    seed: int = 0
    search: bool = True
    policy: bool = True

    def __post_init__(self) -> None:
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise InputError(f"the time limit must be a number of seconds above 0, found {limit!r}")
        check_whole("samples", self.samples, 1)
        check_count("samples", self.samples)
        check_whole("the seed", self.seed, 0)
        if not (self.search or self.policy):
            raise InputError("with neither the policy nor the search, nothing makes a plan")
        if self.samples > 1 and not self.policy:
            raise InputError("samples are drawn from the policy, which is turned off")
