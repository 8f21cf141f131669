"""News from the road or the shop floor, which changes a plan that is under way."""

from typing import Literal

from runtime.model.items import Place
from runtime.model.types import Id, NonNegative, Part

Subject = Literal["vehicle", "machine", "stop", "pickup", "delivery", "job"]
Time = NonNegative | str  # A number, or a clock time.


class Event(Part, frozen=True, kw_only=True):
    """What is otherwise than planned for one vehicle, machine, call or operation.

    It is said once. The result's record keeps it for all later calls.

    Attributes:
        id: Of the vehicle, machine, stop, order or job.
        kind: What the id names, where that is not clear. An order needs "pickup" or "delivery".
        late: The vehicle or machine is free so much later than planned.
        place: Where the vehicle really is once it is free: a place, or a depot's or stop's id.
        out: It does no more than it has begun, for the rest of the day or `until` a time.
        until: With `out` or `failed`, when that ends.
        since: With `out`, when the vehicle stopped. It has made no call that was to begin later.
        back: It is free again. This takes back `out` and what is left of `late`. A vehicle that has
            ended its route may leave again, and one that waits for a window may go elsewhere.
        unloaded: The stops' goods that were aboard the vehicle can be sent from a depot again.
        arrived: When the vehicle really got to the call; said of a vehicle, to a depot or its end.
        started: When the call or the operation really began.
        left: When it was really over; said of a vehicle, when it left its start or a depot.
            These three may lie ahead for the call or operation that is in hand.
        done: The call or operation was made, also if it was said to have failed. A time here
            stands for `left` as well.
        failed: It was tried in vain. A call is then left out, or with `until` planned again from
            that time. An operation is always planned again.
        by: The vehicle that made the call, if the plan had another; or the operation's machine.
        said: The time at which it was said. The record fills this in.
    """

    id: Id
    kind: Subject | None = None
    late: NonNegative = 0
    place: Place | Id | None = None
    out: bool = False
    until: Time | None = None
    since: Time | None = None
    back: bool = False
    unloaded: bool = False
    arrived: Time | None = None
    started: Time | None = None
    left: Time | None = None
    done: bool | Time = False
    failed: bool = False
    by: Id | None = None
    said: float | None = None
