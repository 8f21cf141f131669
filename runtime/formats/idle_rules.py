"""Tell the user of rules that a file states validly, but surely not as it means them."""

from runtime.model.fleet import Fleet
from runtime.model.problem_data import BreakData, VehicleData
from runtime.notices import notice


def tell_of_idle_rules(fleet: Fleet) -> None:
    """Give a notice for each rule that can have no effect, or that no route can keep."""
    if any(order.aboard and order.max_ride is not None for order in fleet.orders):
        notice(
            "Nothing says when the orders that are aboard were picked up, so their max_ride cannot "
            "be counted. Give their deliveries windows instead."
        )
    calls = [*fleet.stops, *(end for o in fleet.orders for end in (o.pickup, o.delivery))]
    if any(call.late_cost != 1 for call in calls) and all(call.due is None for call in calls):
        notice("There is a late_cost, but no call has a due time.")

    named = {t for c in calls for t in (*(c.service_per_type or ()), *(c.setup_per_type or ()))}
    if unused := sorted(named - {vehicle.type for vehicle in fleet.vehicles}):
        notice(f"Calls have times for types that no vehicle has: {', '.join(map(repr, unused))}.")

    for id_, vehicle in zip(fleet.data.vehicle_ids, fleet.data.vehicles, strict=True):
        if any(_is_impossible(break_, vehicle) for break_ in vehicle.breaks):
            notice(
                f"Vehicle {id_!r} has a break that lies outside its shift, so it cannot be used."
            )


def _is_impossible(break_: BreakData, vehicle: VehicleData) -> bool:
    if not break_.windows:
        return False
    is_too_early = break_.windows[-1][1] < vehicle.shift_start
    is_too_late = break_.windows[0][0] + break_.service > vehicle.shift_end
    return is_too_early or (break_.mandatory and is_too_late)
