"""What the routes do once a request has arrived whole. All of it runs off the event loop."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import msgspec

from runtime.errors import InputError
from runtime.formats import vroom
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.output import sheets
from runtime.output.vroom import answer
from runtime.roads.fleets import streets
from runtime.roads.osrm import Osrm
from runtime.service import orders
from runtime.service.desk import Job, Ticket
from runtime.service.limits import Limits, RefusedError
from runtime.service.orders import Order
from runtime.service.view import view_of
from runtime.solving.pipeline import Pipeline

Answer = dict[str, Any]


class _VroomOptions(msgspec.Struct):
    g: bool = False  # With each route's geometry.
    c: bool = False  # Only time the given steps.
    seconds: float | None = msgspec.field(name="l", default=None)


class Work:
    """Threads share one."""

    def __init__(self, pipeline: Pipeline, limits: Limits, roads: Osrm | None) -> None:
        self._pipeline, self._limits, self._roads = pipeline, limits, roads

    def prepared(
        self, order: Order, ticket: Ticket, most_seconds: float
    ) -> tuple[Instance, Callable[[], Result]]:
        """The order's instance, and what solves it."""
        orders.check_unpacked(order, self._limits)
        options = orders.options_of(order, most_seconds)
        instance = orders.instance_of(order, self._limits, self._roads)
        return instance, lambda: self._pipeline.solve([instance], options, ticket.control)[0]

    def solve(self, order: Order, ticket: Ticket) -> Answer:
        """The result, with the request's notices if there are any."""
        result = self.prepared(order, ticket, self._limits.max_seconds)[1]()
        return result.to_dict() | ({"notices": ticket.notices} if ticket.notices else {})

    def replan(self, order: Order, ticket: Ticket) -> Answer:
        """Likewise, from a plan."""
        return self.solve(orders.unwrapped(order), ticket)

    def check(self, order: Order, ticket: Ticket) -> Answer:
        """The given plan, timed, with the rules that it breaks."""
        return self.solve(replace(orders.unwrapped(order), checks=True), ticket)

    def read(self, order: Order, ticket: Ticket) -> Answer:
        """How the files are read."""
        instance, _ = self.prepared(order, ticket, self._limits.max_job_seconds)
        return {
            "name": instance.name,
            "problem": instance.problem,
            "objective": instance.objective,
            "agents": instance.shape[0],
            "tasks": instance.shape[1],
            "columns": [each._asdict() for each in instance.display.columns],
            "notices": ticket.notices,
        }

    def vroom(self, order: Order, ticket: Ticket) -> Answer:
        """VROOM's answer to one of its requests."""
        try:
            request = msgspec.json.decode(order.files[0].content, type=dict[str, Any])
            wishes = msgspec.convert(request.get("options") or {}, _VroomOptions)
        except (msgspec.MsgspecError, RecursionError, UnicodeDecodeError) as error:
            raise InputError(f"the JSON is not a VROOM request: {error}") from None
        if not vroom.is_vroom(request) or "problem" in request or len(order.files) > 1:
            raise InputError("a VROOM request has 'vehicles', and 'jobs' or 'shipments'")
        if wishes.c:
            raise InputError("VROOM's plan mode is not offered. To time a given plan, use /check")
        if order.query.vehicles or order.query.objective not in (None, "cost"):
            raise InputError("a VROOM request keeps its own vehicles and objective. Use /solve")
        seconds = order.query.time_limit or wishes.seconds
        query = msgspec.structs.replace(order.query, objective="cost", time_limit=seconds)
        fleet, solve = self.prepared(replace(order, query=query), ticket, self._limits.max_seconds)
        assert isinstance(fleet, Fleet)
        result = solve()
        ways = streets(fleet, result, self._roads) if wishes.g else None
        made = answer(request, fleet, result, ways, wishes.g)
        return made | ({"notices": ticket.notices} if ticket.notices else {})

    def file(self, job: Job, name: str) -> tuple[bytes, str]:
        """A job's best plan as one of the files of `--out`, or for the page; and its media type."""
        instance, result = job.instance, job.best()
        if result is None:
            raise RefusedError(409, "the job has no plan yet")
        # While a plan still changes, its streets are not worth the road server's time.
        ways = partial(streets, instance, result, self._roads if job.result else None)
        if name == "result.json":
            return msgspec.json.encode(result), "application/json"
        if name == "plan.csv":
            return sheets.plan_csv(instance, result), "text/csv"
        if name == "view.json":
            return msgspec.json.encode(view_of(instance, result, ways())), "application/json"
        if (
            name == "routes.geojson"
            and isinstance(instance, Fleet)
            and instance.data.places.geographic
        ):
            return sheets.geojson(instance, result, ways()), "application/geo+json"
        raise RefusedError(
            404, "a job has result.json, plan.csv and, with lat and lon, routes.geojson"
        )
