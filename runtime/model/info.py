"""Carry each task's `info`, such as an address or a phone number, into its result."""

from collections.abc import Mapping

from msgspec.structs import replace

from runtime.model.fleet import Fleet
from runtime.model.result import Result
from runtime.model.shop import Shop


class _Info(dict[str, str]):
    """A dict that leaves the visit or operation which holds it hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class TaskInfo:
    """The `info` of an instance's tasks. It is false if none has any."""

    def __init__(self, instance: Fleet | Shop) -> None:
        if isinstance(instance, Shop):
            tasks = {"job": zip(instance.job_ids, (job.info for job in instance.jobs), strict=True)}
        else:
            data = instance.data
            tasks = {
                "stop": zip(data.stop_ids, (stop.info for stop in instance.stops), strict=True),
                "order": zip(data.order_ids, (each.info for each in instance.orders), strict=True),
            }
        self._info = {
            (kind, str(id_)): _Info(info)
            for kind, pairs in tasks.items()
            for id_, info in pairs
            if info
        }

    def __bool__(self) -> bool:
        return bool(self._info)

    def of(self, kind: str, id_: object) -> Mapping[str, str] | None:
        """That of a task, or of the order that a pickup or a delivery belongs to."""
        return self._info.get(("order" if kind in ("pickup", "delivery") else kind, str(id_)))

    @property
    def titles(self) -> list[str]:
        """All that any task has, in the order in which they first come."""
        return list(dict.fromkeys(title for info in self._info.values() for title in info))


def with_info(result: Result, instance: Fleet | Shop) -> Result:
    """Give each visit, operation and task that is held or left out the `info` of its task."""
    info = TaskInfo(instance)
    if not info:
        return result
    routes = result.routes and [
        replace(route, stops=[replace(at, info=info.of(at.kind, at.id)) for at in route.stops])
        for route in result.routes
    ]
    schedule = result.schedule and [
        replace(operation, info=info.of("job", operation.job)) for operation in result.schedule
    ]
    unassigned = result.unassigned and [
        replace(task, info=info.of(task.kind, task.id)) for task in result.unassigned
    ]
    held = result.held and [replace(stop, info=info.of(stop.kind, stop.id)) for stop in result.held]
    return replace(result, routes=routes, schedule=schedule, unassigned=unassigned, held=held)
