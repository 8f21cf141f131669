"""Leave drivers and machines in peace: a new plan should differ from the old only where it pays."""

from collections import Counter

from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.plan import Plan
from runtime.replan.day import CutDay

# Without a stated price, a change must gain this share of the cost that falls on one task.
CHANGE_SHARE = 0.02
CHANGE_SHARE_UNDER_WAY = 0.1
CHANGE_SHARE_AFTER_AN_EDIT = 0.5
MIN_TASKS_OF_A_MAKESPAN = 50  # A makespan is shared out as if there were at least so many.


def default_change_cost(instance: Instance, cut: CutDay) -> float:
    """What moving a task must gain, where the user does not say.

    Who brings a plan for the same tasks wants a better one. Who has added or removed some wants
    them worked in, and the rest left as the drivers know it.
    """
    earlier = cut.earlier_day
    is_edited = any(violation.rule in ("missing", "unknown") for violation in earlier.violations)
    share = CHANGE_SHARE
    if isinstance(instance, Fleet) and cut.record is not None:
        share = CHANGE_SHARE_UNDER_WAY
    elif isinstance(instance, Fleet) and is_edited:
        share = CHANGE_SHARE_AFTER_AN_EDIT

    cost, num_tasks = earlier.evaluation.cost, instance.shape[1]
    if isinstance(instance, Fleet) and instance.objective in ("makespan", "latency"):
        # Clock times add the hours before the day begins, which no plan can change.
        day_begins = min(vehicle.shift_start for vehicle in instance.data.vehicles)
        num_times = num_tasks if instance.objective == "latency" else 1
        cost = max(0.0, cost - day_begins * num_times)
    if instance.objective == "makespan":
        num_tasks = max(MIN_TASKS_OF_A_MAKESPAN, num_tasks)
    return share * cost / max(1, num_tasks)


def with_earlier_drivers(fleet: Fleet, earlier: Plan, plan: Plan) -> Plan:
    """Among vehicles that nothing tells apart, give each route to the one that had most of it."""
    data = fleet.data
    classes = data.vehicle_classes().tolist()
    driver_of = {call: v for v, route in enumerate(earlier) for call in filter(data.is_call, route)}
    shared = Counter(
        (route_number, driver_of[call])
        for route_number, route in enumerate(plan)
        for call in route
        if call in driver_of and classes[driver_of[call]] == classes[route_number]
    )
    new_driver: dict[int, int] = {}  # By route.
    free = set(range(len(plan)))
    for (route_number, driver), _ in shared.most_common():
        if route_number not in new_driver and driver in free:
            new_driver[route_number] = driver
            free.remove(driver)
    num_kept = sum(shared[route_number, route_number] for route_number in range(len(plan)))
    if sum(shared[pair] for pair in new_driver.items()) <= num_kept:
        return plan

    for route_number in range(len(plan)):
        if route_number not in new_driver:
            new_driver[route_number] = min(v for v in free if classes[v] == classes[route_number])
            free.remove(new_driver[route_number])
    route_of = {driver: plan[route_number] for route_number, driver in new_driver.items()}
    return [route_of[driver] for driver in range(len(plan))]
