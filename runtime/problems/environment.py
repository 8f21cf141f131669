"""What the decode loop and the trainer need from a problem's environment."""

from abc import ABC, abstractmethod
from typing import Protocol, Self

from runtime.arrays import F32, ArrayTuple, Bools, Ints

WAIT = -1  # The action of an agent that does nothing in this step.


def tasks_taken(actions: Ints) -> list[list[int]]:
    """Each agent's tasks in order, from one rollout's actions [steps, M]."""
    return [[task for task in tasks if task != WAIT] for tasks in actions.T.tolist()]


class Scaled(ArrayTuple, Protocol):
    """One instance as arrays free of the user's units: what the policy sees."""

    def symmetric_copy(self, copy: int, num_copies: int) -> Self:
        """One of `num_copies` rotations and reflections, on which every plan costs the same."""
        ...


class Environment(ABC):
    """K rollouts of each of B instances of one shape.

    An agent may always wait. Every move that the mask allows brings the end nearer, and an
    unfinished rollout always has one, so rollouts end as long as somebody moves in each step.
    """

    num_shared_tasks = 0  # So many tasks, from index 0, are open to several agents at once.
    mask: Bools  # [B, K, M, T] the tasks that each agent may take now
    done: Bools  # [B, K]
    clock: F32  # [B, K, M] when each agent is free

    @abstractmethod
    def state(self) -> ArrayTuple:
        """What changes from step to step, as the step graph takes it.

        Later steps must not change the arrays of a state that was handed out.
        """

    @abstractmethod
    def step(self, actions: Ints) -> None:
        """Apply actions [B, K, M] that are allowed and free of conflicts."""

    def settled(self) -> Bools | None:
        """The rollouts [B, K] with nothing left to decide, or None if there is none.

        In these no agent has two moves or a rival for its one, and waiting gains nothing.
        """
        return None

    @abstractmethod
    def move_length(self, actions: Ints) -> F32:
        """The distance [B, K, M] to each agent's chosen task. In a shop, its processing time."""

    @abstractmethod
    def cost(self) -> F32:
        """The objective [B, K] of finished rollouts, in scaled units."""
