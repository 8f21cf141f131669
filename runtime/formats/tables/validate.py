"""Checks that an instance read from tables makes sense. Each gives a doubt, or None."""

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.reasons import Prover

MAX_TRIED = 30  # Tasks.


def doubts_about(instance: Instance) -> list[str]:
    """What suggests that a unit or a column was misread."""
    if not isinstance(instance, Fleet):
        return []
    return list(filter(None, [_orders_go_nowhere(instance), _nothing_can_be_served(instance)]))


def _orders_go_nowhere(fleet: Fleet) -> str | None:
    places = [
        [(call.x, call.y, call.lat, call.lon, call.at) for call in (order.pickup, order.delivery)]
        for order in fleet.orders
    ]
    if len(places) > 1 and all(pickup == delivery for pickup, delivery in places):
        return (
            "Every order is delivered where it is picked up. Are they stops, with one place each?"
        )
    return None


def _nothing_can_be_served(fleet: Fleet) -> str | None:
    num_tasks = fleet.data.num_tasks
    if num_tasks < 2:
        return None
    prover = Prover(fleet)
    causes = []
    for task in range(0, num_tasks, 1 + num_tasks // MAX_TRIED):
        cause = prover.proven_cause(task)
        if cause is None or "skill" in cause:
            return None
        causes.append(cause)
    what = (
        "the demand and the capacity" if "capacity" in causes[0] else "distances, speed and times"
    )
    return f"No task can be served, as in: {causes[0]}. Are {what} in the units that were read?"
