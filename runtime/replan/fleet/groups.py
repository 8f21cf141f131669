"""What a day's past means for the groups of the tasks that are still open.

Once a vehicle has served a task of a group, or has its goods aboard, the group is that vehicle's.
Once a rank has been served, lower ranks are too late.
"""

import math
from collections.abc import Mapping, Sequence

from runtime.model.problem_data import NO_GROUP
from runtime.replan.fleet.itinerary import VehicleDay
from runtime.replan.fleet.lookup import CALLS, Lookup, task_name


class GroupHistory:
    """The vehicle and the highest rank that each group has had so far."""

    def __init__(
        self, lookup: Lookup, vehicles: Sequence[VehicleDay], holders: Mapping[int, int]
    ) -> None:
        """`holders` has the vehicle that each open task's goods are bound to, by task."""
        self._data = data = lookup.data
        self._owner: dict[int, VehicleDay] = {}
        self._highest_rank: dict[int, float] = {}
        for day in vehicles:
            for step in day.record.steps:
                is_made = step.kind in CALLS and step.outcome == "made"
                task = lookup.task(task_name(step)) if is_made else None
                if task is not None and (group := int(data.group[task])) != NO_GROUP:
                    self._owner.setdefault(group, day)
                    if data.rank[task] > self._highest_rank.get(group, -math.inf):
                        self._highest_rank[group] = float(data.rank[task])
        for task, vehicle in holders.items():
            if (group := int(data.group[task])) != NO_GROUP:
                self._owner.setdefault(group, vehicles[vehicle])

    def owner(self, task: int) -> VehicleDay | None:
        """The only vehicle that may still serve a task, if its group has one."""
        return self._owner.get(int(self._data.group[task]))

    def is_overtaken(self, task: int) -> bool:
        """Whether a higher rank of a task's group has been served."""
        highest = self._highest_rank.get(int(self._data.group[task]), -math.inf)
        return bool(self._data.rank[task] < highest)
