"""Carry each task's `info`, such as an address or a phone number, into its result."""

from collections.abc import Mapping

from msgspec.structs import replace

from runtime.model.result import Result, Visit

InfoById = Mapping[tuple[str, str], Mapping[str, str]]  # By "stop", "order" or "job", and id.


def with_info(result: Result, info: InfoById) -> Result:
    """Give each visit, operation and task left out the `info` of its task."""
    if not info:
        return result
    routes = result.routes and [
        replace(route, stops=[_visit_with_info(visit, info) for visit in route.stops])
        for route in result.routes
    ]
    schedule = result.schedule and [
        replace(operation, info=info.get(("job", str(operation.job))))
        for operation in result.schedule
    ]
    unassigned = result.unassigned and [
        replace(task, info=info.get((task.kind, str(task.id)))) for task in result.unassigned
    ]
    return replace(result, routes=routes, schedule=schedule, unassigned=unassigned)


def _visit_with_info(visit: Visit, info: InfoById) -> Visit:
    kind = "order" if visit.kind in ("pickup", "delivery") else visit.kind
    return replace(visit, info=info.get((kind, str(visit.id))))
