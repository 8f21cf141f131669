"""Say why a day that is under way leaves tasks out."""

from collections.abc import Sequence

from runtime.model.plan import Plan
from runtime.model.plan_input import PlanInput
from runtime.model.reasons import Prover, explain_unassigned
from runtime.model.result import Unassigned
from runtime.model.timing import lateness, within
from runtime.replan.fleet.in_hand import may_be_given_up
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import Lookup, name_of
from runtime.replan.fleet.rest import RestOfDay
from runtime.replan.fleet.standing import ENDED, latest_end


class Reasons:
    """Adds to the usual reasons those that lie in the vehicles' states."""

    def __init__(
        self,
        lookup: Lookup,
        given: PlanInput,
        vehicles: Sequence[VehicleDay],
        rest: RestOfDay,
        now: float,
    ) -> None:
        self._lookup = lookup
        self._vehicles = vehicles
        self._rest = rest
        self._now = now
        self._earlier = {name_of(task): task.reason for task in given.unassigned or ()}
        self._prover: Prover | None = None

    def explain(self, plan: Plan, own_tasks: Sequence[int]) -> dict[int, Unassigned]:
        """Give their reasons to the rest's tasks that a plan leaves out, and to those set aside.

        The answer is by the day's tasks.
        """
        data, rest = self._lookup.data, self._rest
        reasons = dict(rest.open_tasks.set_aside)
        unexplained = []
        for own_task in own_tasks:
            if reason := self._plain_reason(rest.tasks[own_task]):
                reasons[rest.tasks[own_task]] = reason
            else:
                unexplained.append(own_task)
        explained = explain_unassigned(rest.fleet, plan, unexplained)
        for own_task, unassigned in zip(unexplained, explained, strict=True):
            task = rest.tasks[own_task]
            reasons[task] = unassigned.reason + self._advice(task)
        return {
            task: Unassigned(kind=data.task_kind(task), id=data.task_id(task), reason=reasons[task])
            for task in sorted(reasons)
        }

    def _candidates(self, task: int) -> list[int]:
        if self._prover is None:
            self._prover = Prover(self._lookup.fleet)
        own_vehicle = self._rest.open_tasks.to_plan[task].vehicle
        return self._prover.candidates(task).tolist() if own_vehicle is None else [own_vehicle]

    def _plain_reason(self, task: int) -> str | None:
        """The reason where a task's time has passed, or no vehicle is left for it."""
        data, rest = self._lookup.data, self._rest
        candidates = self._candidates(task)
        if not candidates and self._prover:
            return self._prover.plain_cause(task)

        # The passing of time says less than why it was left out while there was time.
        is_over = not any(self._has_time(vehicle) for vehicle in candidates)
        is_over |= any(lateness(self._now, data.windows[call]) for call in data.calls_of(task))
        earlier = self._earlier.get((data.task_kind(task), str(data.task_id(task))))
        if is_over and earlier and not earlier.startswith("it is aboard"):
            return earlier.partition(_ADVICE_MARK)[0]

        if any(rest.fleet.data.eligible_vehicles(rest.tasks.index(task))[candidates]):
            return None
        hindrances = {rest.standings[vehicle].hindrance or _OVER_A_LIMIT for vehicle in candidates}
        who = "every vehicle" if len(candidates) == len(data.vehicles) else _THOSE_THAT_CAN
        return f"{who} {' or '.join(sorted(hindrances))}{self._advice(task)}"

    def _has_time(self, vehicle: int) -> bool:
        return within(self._now, latest_end(self._lookup, self._vehicles[vehicle]))

    def _advice(self, task: int) -> str:
        """Point to a vehicle that could take a task if the user freed it."""
        data = self._lookup.data
        if any(lateness(self._now, data.windows[call]) for call in data.calls_of(task)):
            return ""
        for vehicle in self._candidates(task):
            if self._rest.standings[vehicle].hindrance == ENDED and self._has_time(vehicle):
                id_ = data.vehicle_ids[vehicle]
                return (
                    f"{_ADVICE_MARK}{id_!r} may leave again only with a reload at its end, or "
                    f"after the event {id_}:back"
                )
        return self._advice_to_stop_waiting(task)

    def _advice_to_stop_waiting(self, task: int) -> str:
        """Point to a vehicle that would wait at a call for longer than the task takes."""
        data = self._lookup.data
        service = float(data.service[data.calls_of(task)].sum())
        for vehicle in self._candidates(task):
            record = self._vehicles[vehicle].record
            if record.out or not record.steps or not may_be_given_up(record.steps[-1], self._now):
                continue
            step = record.steps[-1]
            if step.start - max(self._now, step.arrival) > service:
                return (
                    f"{_ADVICE_MARK}{record.vehicle!r} is bound to wait at {step.kind} {step.id!r} "
                    f"until {self._lookup.fleet.display.time(step.start)}, unless the event "
                    f"{record.vehicle}:back frees it"
                )
        return ""


_ADVICE_MARK = "; vehicle "
_OVER_A_LIMIT = "is over a limit"
_THOSE_THAT_CAN = "every vehicle that can take it"
