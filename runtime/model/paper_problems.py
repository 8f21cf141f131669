"""Tell whether a fleet is one of the paper's two routing problems, `hcvrp` and `omdcpdp`.

Such a fleet is an ordinary `Fleet`. It has a network of its own, and may be written and shown in a
*short form*, which has no times of departure and leaves nothing out.
"""

from collections.abc import Callable
from typing import NamedTuple

from runtime.model.problem_data import NOWHERE, ProblemData
from runtime.model.rules import stated_rules

GENERAL_FORM = "vrp"  # The form that can state any fleet.


class ShortForm(NamedTuple):
    """One of the paper's routing problems. `rules.py` says which rules it has."""

    objective: str
    objective_in_words: str
    has_layout: Callable[[ProblemData], bool]  # Whether the tasks and the routes' ends suit it.


def _has_round_trips_from_one_depot(data: ProblemData) -> bool:
    """Whether all tasks are stops, and all vehicles start, end and freely reload at one depot."""
    depot = data.vehicles[0].start
    if data.num_orders or depot == NOWHERE or data.service[depot]:
        return False
    return all(
        vehicle.start == vehicle.end == depot and vehicle.reloads == (depot,)
        for vehicle in data.vehicles
    )


def _has_orders_on_open_routes(data: ProblemData) -> bool:
    """Whether all tasks are orders, and all vehicles have a start and no end."""
    if data.num_stops:
        return False
    return all(vehicle.start != NOWHERE and vehicle.end == NOWHERE for vehicle in data.vehicles)


SHORT_FORMS = {
    "hcvrp": ShortForm(
        "makespan", "time at which the last vehicle is back", _has_round_trips_from_one_depot
    ),
    "omdcpdp": ShortForm(
        "latency", "sum of arrival times at deliveries", _has_orders_on_open_routes
    ),
}


def paper_problem(data: ProblemData, objective: str) -> str | None:
    """The name of the paper's problem that a fleet is an instance of, if there is one."""
    for name, form in SHORT_FORMS.items():
        if objective != form.objective or not form.has_layout(data):
            continue
        has_its_rules = all(name in rule.paper_problems for rule in stated_rules(data))
        every_task_fits = data.task_size[:, 0].max(initial=0) <= data.load_limit[:, 0].max()
        if has_its_rules and every_task_fits:
            return name
    return None
