"""The tasks that a record leaves to be done: who has their goods, and which cannot be planned."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from msgspec import structs

from runtime.limits import MAX_NUMBER
from runtime.model.items import Call, Order, Stop
from runtime.model.problem_data import ProblemData
from runtime.model.record import Step
from runtime.model.timing import lateness
from runtime.model.types import Id
from runtime.notices import notice
from runtime.replan.fleet.advance import made_calls
from runtime.replan.fleet.cargo import Cargo
from runtime.replan.fleet.groups import GroupHistory
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import BASES, CALLS, Lookup, name_of, task_name
from runtime.replan.fleet.standing import Standing

CallT = TypeVar("CallT", bound=Call)


class OpenTask(NamedTuple):
    """A task that is not done."""

    carrier: int | None = None  # The vehicle that has its goods, and must deliver them.
    vehicle: int | None = None  # The only one that may fetch its goods, or serve its group.
    release: float = 0.0  # When its goods are back at a depot.
    failure: Step | None = None  # Its last attempt, if that failed.
    boarded: float | None = None  # When an order that is aboard left its pickup.
    is_apart: bool = False  # It must be delivered, though that breaks the rules of its group.

    @property
    def holder(self) -> int | None:
        """The vehicle that it is bound to, if any."""
        return self.vehicle if self.carrier is None else self.carrier


def stranded_reason(vehicle: Id, hindrance: str) -> str:
    """Why a task is left out whose goods are on a vehicle that cannot move."""
    return f"it is aboard vehicle {vehicle!r}, which {hindrance}"


class OpenTasks:
    """Sorts a fleet's tasks by its record. Both maps are by task, and one that is done is in none.

    Attributes:
        to_plan: Those that the rest of the day may serve.
        set_aside: The others, each with its reason.
    """

    def __init__(
        self,
        lookup: Lookup,
        vehicles: Sequence[VehicleDay],
        standings: Sequence[Standing],
        cargoes: Sequence[Cargo],
    ) -> None:
        self._lookup = lookup
        self._data = data = lookup.data
        self._top_priority = min(MAX_NUMBER, 1 + float(data.priority.sum()))
        made = {lookup.location_of.get(name) for name in made_calls(vehicles)}
        self.to_plan = {
            task: OpenTask()
            for task in range(data.num_tasks)
            if data.last_call_of(task) not in made
        }
        self.set_aside: dict[int, str] = {}

        self._note_failures(vehicles)
        for day, cargo in zip(vehicles, cargoes, strict=True):
            self._note_goods(day, cargo, None if day.number is None else standings[day.number])
        for task, open_task in list(self.to_plan.items()):
            if reason := self._reason_of_failure(open_task):
                self._put_aside(task, reason)
        if data.group_ids:
            self._note_groups(vehicles, standings)

    def _put_aside(self, task: int, reason: str) -> None:
        del self.to_plan[task]
        self.set_aside[task] = reason

    def _note_failures(self, vehicles: Sequence[VehicleDay]) -> None:
        calls = [step for day in vehicles for step in day.record.steps if step.kind in CALLS]
        for step in sorted(calls, key=lambda step: step.set_out):
            task = self._lookup.task(task_name(step))
            if task in self.to_plan and step.outcome != "passed":
                failure = step if step.outcome == "failed" else None
                is_pickup = step.kind == "pickup"
                boarded = step.end if is_pickup else self.to_plan[task].boarded
                self.to_plan[task] = OpenTask(failure=failure, boarded=boarded)

    def _note_goods(self, day: VehicleDay, cargo: Cargo, standing: Standing | None) -> None:
        """`standing` is None for a vehicle that is gone."""
        for name, time in cargo.returned.items():
            if (task := self._lookup.task(name)) in self.to_plan:
                release = max(time, self.to_plan[task].release)
                self.to_plan[task] = self.to_plan[task]._replace(release=release)

        for name in cargo.goods:
            task = self._lookup.task(name)
            if task not in self.to_plan:
                continue
            open_task = self.to_plan[task]
            if open_task.failure and open_task.failure.retry is None:
                continue
            if standing is None or not standing.can_move:
                hindrance = standing.hindrance if standing else "is no longer in the instance"
                self._put_aside(task, stranded_reason(day.record.vehicle, str(hindrance)))
            elif name[0] == "stop" and _reloads_before_retry(day, open_task.failure):
                self.to_plan[task] = open_task._replace(vehicle=day.number)
            else:
                self.to_plan[task] = open_task._replace(carrier=day.number)

    def _note_groups(self, vehicles: Sequence[VehicleDay], standings: Sequence[Standing]) -> None:
        """Bind tasks to the vehicles of their groups, or put them aside."""
        data = self._data
        holders = {t: v for t, task in self.to_plan.items() if (v := task.holder) is not None}
        history = GroupHistory(self._lookup, vehicles, holders)
        for task, open_task in list(self.to_plan.items()):
            owner = history.owner(task)
            if owner is None:
                continue
            group = f"its group {data.group_ids[data.group[task]]!r}"
            obstacle = None
            if history.is_overtaken(task):
                obstacle = f"a higher rank of {group} has been served"
            elif holders.get(task, owner.number) != owner.number:
                obstacle = f"{group} is with vehicle {owner.record.vehicle!r}"
            elif task not in holders and (hindrance := _hindrance(data, task, owner, standings)):
                obstacle = f"{group} is with vehicle {owner.record.vehicle!r}, which {hindrance}"

            if obstacle is None:
                self.to_plan[task] = open_task._replace(vehicle=owner.number)
            elif open_task.carrier is None:
                self._put_aside(task, obstacle)
            else:
                self.to_plan[task] = open_task._replace(is_apart=True)
                name = f"{data.task_kind(task).capitalize()} {data.task_id(task)!r}"
                notice(f"{name} is aboard, and so is delivered though {obstacle}.")

    def _reason_of_failure(self, task: OpenTask) -> str | None:
        """Why a call that has failed is not planned again, if it is not."""
        if task.failure is None:
            return None
        time = self._lookup.fleet.display.time
        what = "it" if task.failure.kind == "stop" else f"its {task.failure.kind}"
        failed = f"{what} failed at {time(task.failure.start)}"
        if task.failure.retry is None:
            return failed
        location = self._lookup.location_of[name_of(task.failure)]
        if task.carrier is None and lateness(task.failure.retry, self._data.windows[location]):
            return f"{failed}, and its windows close before {time(task.failure.retry)}"
        return None

    def as_stop(self, task: int) -> Stop:
        """A stop that is to be planned, with what its record adds to its rules."""
        open_task, stop = self.to_plan[task], self._lookup.fleet.stops[task]
        stop = structs.replace(_from_retry(stop, open_task.failure), id=self._data.task_id(task))
        if open_task.is_apart:
            stop = structs.replace(stop, group=None, rank=None)
        if open_task.carrier is not None:
            # It is on its way, so it outweighs all that is not.
            stop = structs.replace(stop, priority=self._top_priority, prize=None, release=0)
            return structs.replace(stop, vehicle=self._carrier(task), skills=())
        if open_task.vehicle is not None:
            stop = structs.replace(stop, vehicle=self._data.vehicle_ids[open_task.vehicle])
        if open_task.release > stop.release:
            return structs.replace(stop, release=open_task.release)
        return stop

    def as_order(self, task: int) -> Order:
        """Likewise for an order."""
        open_task = self.to_plan[task]
        order = self._lookup.fleet.orders[task - self._data.num_stops]
        order = structs.replace(order, id=self._data.task_id(task))
        if failure := open_task.failure:
            call = _from_retry(getattr(order, failure.kind), failure)
            order = structs.replace(order, **{failure.kind: call})
        if open_task.carrier is None:
            if open_task.vehicle is None:
                return order
            return structs.replace(order, vehicle=self._data.vehicle_ids[open_task.vehicle])
        if open_task.is_apart:
            order = structs.replace(order, group=None, rank=None)
        if order.max_ride is not None and open_task.boarded is not None:
            delivery = _closing_by(order.delivery, open_task.boarded + order.max_ride)
            order = structs.replace(order, delivery=delivery)
        return structs.replace(order, aboard=True, vehicle=self._carrier(task), skills=())

    def _carrier(self, task: int) -> Id:
        """The id of the vehicle that has a task's goods, whatever the instance now says."""
        data, carrier = self._data, self.to_plan[task].carrier
        assert carrier is not None
        if not data.eligible_vehicles(task)[carrier]:
            notice(
                f"Vehicle {data.vehicle_ids[carrier]!r} may not serve {data.task_kind(task)} "
                f"{data.task_id(task)!r}, but has its goods aboard and so delivers them."
            )
        return data.vehicle_ids[carrier]


def _hindrance(
    data: ProblemData, task: int, day: VehicleDay, standings: Sequence[Standing]
) -> str | None:
    """Why a vehicle cannot take a task on, if that is plain."""
    if day.number is None:
        return "is no longer in the instance"
    if not data.eligible_vehicles(task)[day.number]:
        return "may not serve it"
    return standings[day.number].hindrance


def _closing_by(call: Call, deadline: float) -> Call:
    """Close a call's windows by a deadline, or else leave just the moment at which they open."""
    stated = sorted(call.windows) or [(0.0, deadline)]
    windows = [(opens, min(closes, deadline)) for opens, closes in stated if opens <= deadline]
    return structs.replace(call, windows=windows or [(stated[0][0], stated[0][0])])


def _reloads_before_retry(day: VehicleDay, failure: Step | None) -> bool:
    """Whether goods that came back had better wait for a later trip, than hold up all of those."""
    if failure is None or failure.retry is None:
        return False
    reload = next((step for step in day.ahead if step.kind in BASES), None)
    return reload is not None and reload.kind == "depot" and reload.arrival < failure.retry


def _from_retry(call: CallT, failure: Step | None) -> CallT:
    """Open a call's windows no sooner than it may be tried again."""
    if failure is None or failure.retry is None:
        return call
    retry = failure.retry
    stated = call.windows or [(0.0, math.inf)]
    windows = [
        (max(opens, retry), min(closes, MAX_NUMBER)) for opens, closes in stated if closes >= retry
    ]
    return structs.replace(call, windows=windows or [(retry, retry)])
