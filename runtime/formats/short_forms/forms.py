"""The names of the short forms, and what other readers need to know about them."""

from runtime.model.fleet import Fleet
from runtime.model.validation import check_loads, item_labels

HCVRP = "hcvrp"
OMDCPDP = "omdcpdp"


def form_for_objective(objective: object) -> str:
    """Choose the short form that a reader asks for as its fleet's `problem`.

    A fleet whose rules do not fit that form takes the general one by itself.
    """
    return OMDCPDP if objective == "latency" else HCVRP


def needs_stated_vehicles(problem: str) -> bool:
    """Whether `--vehicles` alone cannot make the fleet, since each has a start of its own."""
    return problem == OMDCPDP


def check_all_fit(fleet: Fleet) -> None:
    """Refuse a load that fits no vehicle, since the short forms promise to serve every task."""
    data = fleet.data
    capacity = data.capacity[:, 0]
    check_loads(item_labels("stop", data.stop_ids), "demand", data.demand[:, 0], capacity)
    check_loads(item_labels("order", data.order_ids), "load", data.load[:, 0], capacity)
