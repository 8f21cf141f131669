"""A small day along one road, and short ways to read its results."""

from runtime import Call, Depot, Fleet, Order, Stop, Vehicle
from runtime.formats.plans import parse_event

SHIFT = (480, 1020)


def stop(id_, x, **fields):
    return Stop(**{"id": id_, "x": x, "y": 0, "demand": 1, "service": 10} | fields)


def order(id_, origin, target, **fields):
    pickup, delivery = Call(x=origin, y=0, service=10), Call(x=target, y=0, service=10)
    return Order(id=id_, pickup=pickup, delivery=delivery, **fields)


def van(id_="van", **fields):
    return Vehicle(**{"id": id_, "shift": SHIFT} | fields)


def day(*tasks, vehicles=None, service=0, **fields):
    """By default one van, and the stops a, b and c. It leaves at 480, and is at them every 20."""
    tasks = tasks or ABC
    return Fleet(
        depots=[Depot(id="yard", x=0, y=0, service=service)],
        vehicles=vehicles or [van()],
        stops=[task for task in tasks if isinstance(task, Stop)],
        orders=[task for task in tasks if isinstance(task, Order)],
        **fields,
    )


ABC = stop("a", 10), stop("b", 20), stop("c", 30)


def plan(**routes):
    """A bare plan, as in `plan(van="a b c")`."""
    return {"routes": [{"vehicle": v, "stops": stops.split()} for v, stops in routes.items()]}


def replan(solver, instance, start, now, *events):
    """Plan again, with events as the command takes them."""
    return solver.solve(instance, start=start, now=now, events=map(parse_event, events))


def starts(result, vehicle="van"):
    """Each visit of a route as its id or kind, and its start."""
    (route,) = (route for route in result.routes if route.vehicle == vehicle)
    return [(visit.kind if visit.id is None else visit.id, visit.start) for visit in route.stops]


def reasons(result):
    return {task.id: task.reason for task in result.unassigned or ()}


def aboard(result):
    return {v.vehicle: [goods.id for goods in v.aboard] for v in result.record.vehicles if v.aboard}
