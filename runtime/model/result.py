"""What a solve gives back. Times, distances and loads are in the instance's own units."""

from typing import Any, Literal

import msgspec


class Visit(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One call of a vehicle."""

    kind: Literal["stop", "depot", "pickup", "delivery"]
    id: str | int | None = None  # The stop or the order; a depot has none.
    arrival: float
    load: float  # Aboard on leaving.


class Route(msgspec.Struct, frozen=True, kw_only=True):
    """One vehicle's calls in order. A vehicle that is not needed has none."""

    vehicle: str | int
    stops: list[Visit]
    distance: float


class Operation(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """One job on one machine."""

    job: str | int
    machine: str | int
    start: float
    end: float


class Result(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A checked plan: `routes` for the routing problems, `schedule` for a flow shop."""

    name: str
    problem: str
    cost: float
    policy_cost: float  # Before search.
    steps: int  # Of one rollout: a decoder call each, unless the last leaves no choice.
    seconds: float  # Without loading files, models and compiled code.
    routes: list[Route] | None = None
    schedule: list[Operation] | None = None
    interrupted: bool = False  # The search was stopped early; the plan is the best so far.

    def to_dict(self) -> dict[str, Any]:
        """The result as `runtime-solve --json` prints it."""
        return msgspec.to_builtins(self)


class Failure(msgspec.Struct, frozen=True):
    """Stands in a batch for an input that could not be used."""

    name: str
    error: str
