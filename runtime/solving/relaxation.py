"""Plan a min-max fleet without its few rules first.

On large fleets `trips` is several per cent ahead of `routes`, but it knows no clock. Where the
rules touch only a few stops, its plan is nearly right, and `routes` has only to mend it.
"""

from dataclasses import replace

from msgspec import structs

from runtime.arrays import Bools
from runtime.limits import MAX_DENSE_CALLS
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.items import Stop, Vehicle
from runtime.model.problem_data import ProblemData
from runtime.model.rules import stated_rules

MIN_STOPS = 150  # With fewer, `routes` does about as well by itself.
MAX_RULED_SHARE = 0.1  # Of the stops.
# Without one of these rules, a plan is for another fleet and not just a little wrong.
_BINDING_EVERYWHERE = ("profile", "type", "setup", "group")


def is_worth_relaxing(instance: Instance) -> bool:
    """Whether a fleet is a large `hcvrp` one but for rules that are likely to bind little."""
    if not isinstance(instance, Fleet) or instance.objective != "makespan":
        return False
    data = instance.data
    if instance.paper_problem or instance.under_way or data.num_orders:
        return False
    if not MIN_STOPS <= data.num_stops <= MAX_DENSE_CALLS or not _has_one_base(data):
        return False
    if any(rule.name in _BINDING_EVERYWHERE for rule in stated_rules(data)):
        return False
    size, limit = data.task_size, data.load_limit[:, 0]
    if size[:, 1:].any() or size.max() > limit.max():
        return False
    return float(_is_ruled(instance).mean()) <= MAX_RULED_SHARE


def _has_one_base(data: ProblemData) -> bool:
    """Whether all vehicles leave one depot at one time, come back to it, and are free to reload."""
    depot, shift_start = data.vehicles[0].start, data.vehicles[0].shift_start
    if not data.is_depot(depot) or data.service[depot]:
        return False
    # A vehicle that never fills up loses nothing by not reloading.
    never_fills = data.load_limit[:, 0] >= data.demand.sum()
    for vehicle, is_roomy in zip(data.vehicles, never_fills, strict=True):
        if (vehicle.start, vehicle.end, vehicle.shift_start) != (depot, depot, shift_start):
            return False
        if not is_roomy and depot not in vehicle.reloads:
            return False
    return True


def _is_ruled(fleet: Fleet) -> Bools:
    """Which stops [S] have a rule that may bind."""
    data = fleet.data
    day_start = data.vehicles[0].shift_start
    day_end = min(vehicle.shift_end for vehicle in data.vehicles)
    is_ruled = (data.release > day_start) | data.collect.any(1)
    is_ruled |= ~data.eligibility[data.eligibility_row].all(1)
    is_ruled |= [
        bool(windows) and not (windows[0][0] <= day_start and windows[0][1] >= day_end)
        for windows in data.windows[: data.num_stops]
    ]
    return is_ruled


def relax(fleet: Fleet) -> Fleet:
    """The fleet without the rules that `trips` does not keep. Its locations are the same."""
    dropped = {
        field
        for rule in stated_rules(fleet.data)
        if "trips" not in rule.searches
        for field in rule.fields
    }
    stop_defaults = _defaults(Stop(), dropped)
    depot = fleet.data.depot_ids[fleet.data.vehicles[0].start - fleet.data.num_calls]
    vehicle_defaults = _defaults(Vehicle(), dropped) | {"reload": [depot]}
    return replace(
        fleet,
        stops=[structs.replace(stop, **stop_defaults) for stop in fleet.stops],
        vehicles=[structs.replace(vehicle, **vehicle_defaults) for vehicle in fleet.vehicles],
    )


def _defaults(blank: Stop | Vehicle, fields: set[str]) -> dict[str, object]:
    """The default values of those of the rule table's fields that belong to an item."""
    prefix = f"{type(blank).__name__}."
    names = [field.removeprefix(prefix) for field in fields if field.startswith(prefix)]
    return {name: getattr(blank, name) for name in names}
