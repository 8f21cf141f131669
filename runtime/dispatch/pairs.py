"""How well two stops would go together on one trip."""

from typing import NamedTuple

import numpy as np

from runtime.arrays import F64
from runtime.dispatch.geography import Geography
from runtime.dispatch.stops import Stops

# What a unit of time counts in a separation, beside one of driving.
LATENESS_WEIGHT = 3.0
WAITING_WEIGHT = 0.1
EXPIRY_WEIGHT = 10.0


class Pairs(NamedTuple):
    """Open stops, each beside some others, on a trip that leaves at the other's release.

    "Forth" is the order in which the open stop comes first. All fields broadcast to one shape.
    """

    drive_forth: F64
    drive_back: F64
    slack_forth: F64  # The time that is left in the second stop's window; below 0 if it is late.
    slack_back: F64
    wait_forth: F64  # The least wait for the second stop's window; below 0 if there is none.
    wait_back: F64
    slack_alone: F64  # The time left in the open stop's window, if the trip goes straight there.

    @property
    def separation(self) -> F64:
        """The drive between the two in the better order, plus a price on lateness and waiting."""
        forth = _with_penalties(self.drive_forth, self.slack_forth, self.wait_forth)
        back = _with_penalties(self.drive_back, self.slack_back, self.wait_back)
        return np.minimum(forth, back) - EXPIRY_WEIGHT * np.minimum(self.slack_alone, 0)


def pair_up(geography: Geography, own: Stops, other: Stops) -> Pairs:
    """Pair stops whose fields broadcast against each other."""
    drive_forth = geography.times(own.location, other.location)
    drive_back = geography.times(other.location, own.location)
    own_start = np.maximum(own.opens, other.release + own.out)
    other_start = np.maximum(other.opens, other.release + other.out)
    forth = own.service + drive_forth  # From start to start.
    back = other.service + drive_back
    return Pairs(
        drive_forth=drive_forth,
        drive_back=drive_back,
        slack_forth=other.closes - own_start - forth,
        slack_back=own.closes - other_start - back,
        wait_forth=other_start - own.closes - forth,
        wait_back=own_start - other.closes - back,
        slack_alone=own.closes - own_start,
    )


def _with_penalties(drive: F64, slack: F64, wait: F64) -> F64:
    return drive - LATENESS_WEIGHT * np.minimum(slack, 0) + WAITING_WEIGHT * np.maximum(wait, 0)
