"""Move a given plan onto an instance's clock.

Times count from the first date in an instance's tables, and that changes when rows come and go.
"""

import datetime
from typing import TypeVar

from msgspec import Struct, structs

from runtime.errors import InputError
from runtime.model.display import MINUTES_A_DAY
from runtime.model.plan_input import PlanInput

_TIMES = {
    *("now", "set_out", "arrival", "start", "departure", "end", "retry", "idle_from"),
    *("until", "since", "arrived", "started", "left", "said"),
}
_TIMES_UNLESS_ZERO = {"out_until", "delayed_until"}

_Part = TypeVar("_Part", bound=Struct)


def on_clock_from(first_day: datetime.date | None, plan: PlanInput) -> PlanInput:
    """The same plan, with its times in minutes from the midnight of `first_day`."""
    own_first_day = plan.first_day or (plan.record and plan.record.first_day)
    if not own_first_day or not first_day or own_first_day == first_day:
        return plan
    try:
        return _moved(plan, (own_first_day - first_day).days * MINUTES_A_DAY)
    except ValueError:
        raise InputError(
            f"the given plan has times before {first_day}, the first date in the tables. Keep "
            "the rows of its earlier days, or plan a new day without it"
        ) from None


def _moved(part: _Part, minutes: int) -> _Part:
    """Move all times in a part of a plan. Raises `ValueError` if one would be negative."""
    changes: dict[str, object] = {}
    for field, value in structs.asdict(part).items():
        is_time = field in _TIMES or (field in _TIMES_UNLESS_ZERO and value)
        if isinstance(value, Struct):
            changes[field] = _moved(value, minutes)
        elif isinstance(value, list | tuple):
            items = [_moved(item, minutes) if isinstance(item, Struct) else item for item in value]
            changes[field] = type(value)(items)
        elif is_time and isinstance(value, int | float):
            if value + minutes < 0:
                raise ValueError(field)
            changes[field] = value + minutes
    return structs.replace(part, **changes)
