"""A whole day, and a day that is cut at the present time."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from runtime.model.instance import Instance
from runtime.model.plan import Evaluation, Plan
from runtime.model.record import Record
from runtime.model.result import Change, Unassigned, Violation
from runtime.model.types import Id
from runtime.notices import notice

ROUNDING = 1e-6  # Two times that differ by less are the same.


class TaskKey(NamedTuple):
    """Names a stop, an order, or a job's operation in one stage."""

    kind: Literal["stop", "order", "job"]
    id: Id
    stage: int = 0


class Day(NamedTuple):
    """A plan for a whole day, its past included."""

    evaluation: Evaluation
    unassigned: list[Unassigned]
    assignment: dict[TaskKey, Id]  # Each task's vehicle or machine.
    violations: Sequence[Violation] = ()

    def changes_from(self, earlier: "Day") -> list[Change]:
        """List the tasks that have another vehicle or machine than they had."""
        before, after = earlier.assignment, self.assignment
        return [
            Change(kind=task.kind, id=task.id, before=before.get(task), after=after.get(task))
            for task in before | after
            if before.get(task) != after.get(task)
        ]

    def num_moved_from(self, earlier: "Day") -> int:
        """Count the tasks that both days serve, but not with the same vehicle or machine."""
        before = earlier.assignment
        return sum(before.get(task, agent) != agent for task, agent in self.assignment.items())


class CutDay(NamedTuple):
    """What is left to plan of a day, and the way back to the whole."""

    rest: Instance
    earlier_plan: Plan  # For `rest`, as it was given.
    feasible_plan: Plan  # The same, without what breaks a rule.
    join: Callable[[Plan], Day]  # Puts the past before a plan for `rest`.
    earlier_day: Day
    record: Record | None = None


def fault(rule: str, kind: str, id_: Id, cause: str) -> Violation:
    """A violation that is a matter of yes or no. The `cause` completes a sentence on the item."""
    kind = "order" if kind in ("pickup", "delivery") else kind
    return Violation(rule=rule, kind=kind, id=id_, excess=1, message=f"{kind} {id_!r} {cause}")


def tell_of_repair(violations: Sequence[Violation]) -> None:
    """Say what is wrong with a given plan. A missing task is just a new one."""
    messages = [violation.message for violation in violations if violation.rule != "missing"]
    if len(messages) == 1:
        notice(f"The given plan is mended: {messages[0]}.")
    elif messages:
        notice(
            f"The given plan is mended: {messages[0]}, and {len(messages) - 1} more; see --check."
        )


def is_same_time(time: float, other: float) -> bool:
    """Whether two times are the same, but for the digits that a spreadsheet drops."""
    return abs(time - other) <= ROUNDING + 1e-8 * abs(time)
