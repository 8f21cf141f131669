"""The table of routing rules: for each, its fields, its check, its words, and who keeps it.

Everything else asks this table. The check of a route runs the checks listed here, a fleet goes to
a search only if that search keeps every rule that the fleet states, and a fleet is one of the
paper's problems only if that problem has those rules. CONTRIBUTING.md says how to add a rule.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runtime.model import route_checks as checks
from runtime.model.problem_data import ProblemData
from runtime.model.route_checks import MeasuredRoute, Violations

Check = Callable[[ProblemData, MeasuredRoute], Violations]


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A rule that a fleet may state.

    Attributes:
        name: As `Violation.rule` shows it.
        fields: The fields in `items.py` that state it.
        is_stated: Whether a fleet states it, so that it may bind.
        check: Finds its violations on one route. Rules may share a check, which then runs once.
        searches: The packages in `runtime.search` that keep it. No other is given such a fleet.
        paper_problems: Those of the paper's routing problems that have it.
        is_about_time: Whether it makes the clock matter, so that routes must be timed with care.
        binds_always: Whether a route can break it even if the fleet does not state it.
        violation: The sentence of `--check`. A rule whose breaking shows as another's has none.
        reason: Why a task is left out, if this rule fails even on a route that serves it alone.
    """

    name: str
    fields: tuple[str, ...]
    is_stated: Callable[[ProblemData], bool]
    check: Check | None
    searches: tuple[str, ...]
    paper_problems: tuple[str, ...] = ()
    is_about_time: bool = False
    binds_always: bool = False
    violation: str = ""
    reason: str = ""


# A route's violations are listed in this order, and repair takes on the first.
_TABLE = [
    Rule(
        name="windows",
        fields=("Stop.windows", "Call.windows"),
        is_stated=lambda data: any(data.windows),
        check=checks.check_timing,
        searches=("routes",),
        is_about_time=True,
        violation="{item} starts {excess} after its window, with {vehicle}",
        reason="no vehicle reaches it within its window",
    ),
    Rule(
        name="release",
        fields=("Stop.release",),
        is_stated=lambda data: bool(data.release.any()),
        check=checks.check_timing,
        searches=("routes",),
        is_about_time=True,
    ),
    Rule(
        name="shift",
        fields=("Vehicle.shift",),
        is_stated=lambda data: any(
            vehicle.shift_start > 0 or vehicle.shift_end < math.inf for vehicle in data.vehicles
        ),
        check=checks.check_timing,
        searches=("routes",),
        is_about_time=True,
        violation="{vehicle} ends {excess} after its shift",
        reason="no vehicle can serve it within its shift",
    ),
    Rule(
        name="breaks",
        fields=(
            "Vehicle.breaks",
            "Break.service",
            "Break.windows",
            "Break.en_route",
            "Break.mandatory",
        ),
        is_stated=lambda data: any(vehicle.breaks for vehicle in data.vehicles),
        check=checks.check_timing,
        searches=("routes",),
        is_about_time=True,
        violation="{vehicle} cannot take its breaks in time",
        reason="no vehicle can serve it and keep its breaks",
    ),
    Rule(
        name="max_duration",
        fields=("Vehicle.max_duration",),
        is_stated=lambda data: any(vehicle.max_duration < math.inf for vehicle in data.vehicles),
        check=checks.check_timing,
        searches=("routes",),
        is_about_time=True,
        violation="{vehicle} exceeds its max_duration by {excess}",
        reason="serving it alone takes longer than a vehicle's max_duration",
    ),
    Rule(
        name="leave_by",
        fields=("Vehicle.leave_by",),
        is_stated=lambda data: any(vehicle.leave_by < math.inf for vehicle in data.vehicles),
        check=checks.check_leave_by,
        searches=("routes",),
        is_about_time=True,
        violation="{vehicle} leaves {excess} after its leave_by",
        reason="its goods are released after a vehicle must leave",
    ),
    Rule(
        name="max_ride",
        fields=("Order.max_ride",),
        is_stated=lambda data: data.has_ride_limits,
        check=checks.check_max_ride,
        searches=("routes",),
        is_about_time=True,
        violation="{item} starts {excess} after its max_ride is over, with {vehicle}",
        reason="even alone, its ride is longer than its max_ride",
    ),
    Rule(
        name="max_load",
        fields=("Break.max_load",),
        is_stated=lambda data: any(rest.max_load for v in data.vehicles for rest in v.breaks),
        check=checks.check_max_load,
        searches=("routes",),
        violation="{vehicle} has {excess} more aboard than the max_load of its break",
        reason="no vehicle can serve it and keep the max_load of its breaks",
    ),
    Rule(
        name="max_distance",
        fields=("Vehicle.max_distance",),
        is_stated=lambda data: any(vehicle.max_distance < math.inf for vehicle in data.vehicles),
        check=checks.check_max_distance,
        searches=("routes",),
        violation="{vehicle} exceeds its max_distance by {excess}",
        reason="it is too far for a vehicle's max_distance",
    ),
    Rule(
        name="max_travel_time",
        fields=("Vehicle.max_travel_time",),
        is_stated=lambda data: any(vehicle.max_travel_time < math.inf for vehicle in data.vehicles),
        check=checks.check_max_travel_time,
        searches=("routes",),
        violation="{vehicle} exceeds its max_travel_time by {excess}",
        reason="serving it alone takes more than a vehicle's max_travel_time",
    ),
    Rule(
        name="max_tasks",
        fields=("Vehicle.max_tasks",),
        is_stated=lambda data: any(vehicle.max_tasks < math.inf for vehicle in data.vehicles),
        check=checks.check_max_tasks,
        searches=("routes",),
        violation="{vehicle} exceeds its max_tasks by {excess}",
        reason="it has more calls than a vehicle's max_tasks",
    ),
    Rule(
        name="reload",
        fields=("Vehicle.reload",),
        is_stated=lambda data: any(vehicle.reloads for vehicle in data.vehicles),
        check=checks.check_reloads,
        searches=("routes", "trips"),
        paper_problems=("hcvrp", "omdcpdp"),
        binds_always=True,
        violation="{vehicle} may not reload at {item}",
    ),
    Rule(
        name="skills",
        fields=("Stop.skills", "Order.skills", "Vehicle.skills", "Stop.vehicle", "Order.vehicle"),
        is_stated=lambda data: data.restricts_vehicles,
        check=checks.check_skills,
        searches=("routes",),
        violation="{vehicle} may not serve {item}",
    ),
    Rule(
        name="pickup",
        fields=("Order.pickup",),
        is_stated=lambda data: data.num_orders > 0,
        check=checks.check_precedence,
        searches=("routes",),
        paper_problems=("omdcpdp",),
        violation="{item} comes with no pickup before it on {vehicle}",
    ),
    Rule(
        name="delivery",
        fields=("Order.delivery",),
        is_stated=lambda data: data.num_orders > 0,
        check=checks.check_precedence,
        searches=("routes",),
        paper_problems=("omdcpdp",),
        violation="{item} has no delivery after it on {vehicle}",
    ),
    Rule(
        name="aboard",
        fields=("Order.aboard",),
        is_stated=lambda data: bool(data.onboard_orders),
        check=checks.check_precedence,
        searches=("routes",),
    ),
    Rule(
        name="under_way",
        fields=(),  # Re-planning states it.
        is_stated=lambda data: any(vehicle.state for vehicle in data.vehicles),
        check=checks.check_present_trip,
        searches=("routes",),
        is_about_time=True,
        violation="{item} is not in the trip that carries its goods, with {vehicle}",
        reason="its goods need a trip that has not begun, and no vehicle can make one",
    ),
    Rule(
        name="capacity",
        fields=("Vehicle.capacity", "Stop.demand", "Order.load"),
        is_stated=lambda data: bool((data.capacity < math.inf).any()),
        check=checks.check_capacity,
        searches=("routes", "trips"),
        paper_problems=("hcvrp", "omdcpdp"),
        violation="{vehicle} carries {excess} too much, at {item}",
        reason="no vehicle has room for it beside what is aboard",
    ),
    Rule(
        name="load_dimensions",
        fields=(),  # Any amount states it that is a list, such as of weight and volume.
        is_stated=lambda data: bool(data.task_size[:, 1:].any()),
        check=checks.check_capacity,
        searches=("routes",),
    ),
    Rule(
        name="collect",
        fields=("Stop.collect",),
        is_stated=lambda data: bool(data.collect.any()),
        check=checks.check_capacity,
        searches=("routes",),
    ),
    Rule(
        name="group",
        fields=("Stop.group", "Order.group"),
        is_stated=lambda data: bool(data.group_ids),
        check=None,  # It is about several routes: see `route_checks.strays`.
        searches=("routes",),
        violation="{item} is with {vehicle}, and others of its group are not",
    ),
    Rule(
        name="rank",
        fields=("Stop.rank", "Order.rank"),
        is_stated=lambda data: not np.isnan(data.rank).all(),
        check=checks.check_ranks,
        searches=("routes",),
        violation="{item} comes after a higher rank of its group, with {vehicle}",
    ),
    # The rest cannot be broken. They change what a plan takes or costs.
    Rule(
        name="profile",
        fields=("Vehicle.profile",),
        is_stated=lambda data: len(data.profiles) > 1 or data.places.costs is not None,
        check=None,
        searches=("routes",),
    ),
    Rule(
        name="type",
        fields=(
            *("Vehicle.type", "Stop.service_per_type", "Call.service_per_type"),
            *("Stop.setup_per_type", "Call.setup_per_type"),
        ),
        is_stated=lambda data: len(data.service_by_type) > 1,
        check=None,
        searches=("routes",),
    ),
    Rule(
        name="setup",
        fields=("Stop.setup", "Call.setup"),
        is_stated=lambda data: bool(data.setup_by_type.any()),
        check=None,
        searches=("routes",),
    ),
    Rule(
        name="due",
        fields=("Stop.due", "Stop.late_cost", "Call.due", "Call.late_cost"),
        is_stated=lambda data: bool(data.late_cost.any()),
        check=None,
        searches=("routes",),
        is_about_time=True,
    ),
    Rule(
        name="priority",
        fields=("Stop.priority", "Order.priority"),
        is_stated=lambda data: bool(data.priority.any()),
        check=None,  # It ranks whole plans. Those of `trips` and of the paper leave nothing out.
        searches=("routes", "trips"),
        paper_problems=("hcvrp", "omdcpdp"),
    ),
    Rule(
        name="prize",
        fields=("Stop.prize", "Order.prize"),
        is_stated=lambda data: bool(data.is_optional.any()),
        check=None,  # It is part of the cost of a whole plan.
        searches=("routes",),
    ),
]

RULES = {rule.name: rule for rule in _TABLE}

# The fields that say where things are, how long they take and what they cost. All others are rules.
DESCRIPTIVE_FIELDS = frozenset(
    {"id", "x", "y", "lat", "lon", "at", "service", "speed", "start", "end", "info"}
    | {"fixed_cost", "distance_cost", "travel_cost", "time_cost", "service_cost"}
)


def stated_rules(data: ProblemData) -> list[Rule]:
    """The rules that a fleet states."""
    return [rule for rule in RULES.values() if rule.is_stated(data)]


def depends_on_the_clock(data: ProblemData) -> bool:
    """Whether a fleet states any rule about time."""
    return any(rule.is_about_time and rule.is_stated(data) for rule in RULES.values())


def checks_for(data: ProblemData) -> list[Check]:
    """The checks that a fleet's routes may fail."""
    needed = {rule.check for rule in RULES.values() if rule.binds_always or rule.is_stated(data)}
    return [check for check in all_checks() if check in needed]


def all_checks() -> list[Check]:
    """Each rule's check, in the table's order and once each."""
    return list(dict.fromkeys(rule.check for rule in RULES.values() if rule.check))
