"""What the routes do once a request has arrived whole. All of it runs off the event loop."""

from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from typing import NamedTuple, cast

import msgspec

from runtime.errors import InputError
from runtime.formats.vroom import is_vroom
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.output.geojson import plan_geojson
from runtime.output.plan_csv import plan_csv
from runtime.output.vroom import vroom_answer
from runtime.output.vroom_types import VroomAnswer, VroomRequest
from runtime.roads.fleets import streets
from runtime.roads.osrm import Osrm
from runtime.service.context import RequestContext
from runtime.service.limits import Limits, RefusedError
from runtime.service.solve_request import (
    SolveRequest,
    check_unpacked_size,
    read_instance,
    solve_options,
    split_off_plan,
)
from runtime.service.view import build_view
from runtime.service.worker_pool import BackgroundSolve
from runtime.solving.pipeline import Pipeline

JsonObject = dict[str, object]


class PreparedSolve(NamedTuple):
    """An instance that has been read and checked, and the function that solves it."""

    instance: Instance
    solve: Callable[[], Result]


class Download(NamedTuple):
    """A file that is sent to the client."""

    content: bytes
    media_type: str


class _VroomOptions(msgspec.Struct):
    """The `options` of a VROOM request, whose keys are single letters."""

    with_geometry: bool = msgspec.field(name="g", default=False)
    plan_mode: bool = msgspec.field(name="c", default=False)  # Only time the given steps.
    time_limit: float | None = msgspec.field(name="l", default=None)


class SolverHandlers:
    """Handlers for the routes that read or solve. All worker threads share one instance."""

    def __init__(self, pipeline: Pipeline, limits: Limits, roads: Osrm | None) -> None:
        self._pipeline = pipeline
        self._limits = limits
        self._roads = roads

    def prepare(
        self, request: SolveRequest, context: RequestContext, max_seconds: float
    ) -> PreparedSolve:
        """Read a request's instance and options, without solving it yet."""
        check_unpacked_size(request, self._limits)
        options = solve_options(request, max_seconds)
        instance = read_instance(request, self._limits, self._roads)

        def solve() -> Result:
            return self._pipeline.solve([instance], options, context.control)[0]

        return PreparedSolve(instance, solve)

    def solve(self, request: SolveRequest, context: RequestContext) -> JsonObject:
        """Answer `/solve` with the result, and the request's notices if there are any."""
        answer = self.prepare(request, context, self._limits.max_seconds).solve().to_dict()
        if context.notices:
            answer["notices"] = context.notices
        return answer

    def replan(self, request: SolveRequest, context: RequestContext) -> JsonObject:
        """Answer `/replan` like `/solve`, but starting from the request's plan."""
        return self.solve(split_off_plan(request), context)

    def check(self, request: SolveRequest, context: RequestContext) -> JsonObject:
        """Answer `/check` with the request's plan, timed, and the rules that it breaks."""
        return self.solve(replace(split_off_plan(request), check_only=True), context)

    def read(self, request: SolveRequest, context: RequestContext) -> JsonObject:
        """Answer `/read` with how the request's files are understood."""
        instance = self.prepare(request, context, self._limits.max_job_seconds).instance
        return {
            "name": instance.name,
            "problem": instance.problem,
            "objective": instance.objective,
            "agents": instance.shape[0],
            "tasks": instance.shape[1],
            "columns": [column._asdict() for column in instance.display.columns],
            "notices": context.notices,
        }

    def vroom(self, request: SolveRequest, context: RequestContext) -> VroomAnswer:
        """Answer `/vroom` as VROOM's own server would."""
        vroom_request, options = _parse_vroom_request(request)
        time_limit = request.query.time_limit or options.time_limit
        query = msgspec.structs.replace(request.query, objective="cost", time_limit=time_limit)
        fleet, solve = self.prepare(
            replace(request, query=query), context, self._limits.max_seconds
        )
        assert isinstance(fleet, Fleet)
        result = solve()

        street_lines = streets(fleet, result, self._roads) if options.with_geometry else None
        answer = vroom_answer(vroom_request, fleet, result, street_lines, options.with_geometry)
        answer.notices = context.notices
        return answer

    def download(self, solve: BackgroundSolve, name: str) -> Download:
        """Write a background solve's best plan as one of the files of `--out`, or for the page."""
        instance = solve.instance
        result = solve.best_result()
        if result is None:
            raise RefusedError(HTTPStatus.CONFLICT, "the job has no plan yet")
        # While a plan still changes, its streets are not worth the road server's time.
        roads = None if solve.result is None else self._roads

        if name == "result.json":
            return Download(msgspec.json.encode(result), "application/json")
        if name == "plan.csv":
            return Download(plan_csv(instance, result), "text/csv")
        if name == "view.json":
            view = build_view(instance, result, streets(instance, result, roads))
            return Download(msgspec.json.encode(view), "application/json")
        if (
            name == "routes.geojson"
            and isinstance(instance, Fleet)
            and instance.data.places.geographic
        ):
            geojson = plan_geojson(instance, result, streets(instance, result, roads))
            return Download(geojson, "application/geo+json")
        reason = "a job has result.json, plan.csv and, with lat and lon, routes.geojson"
        raise RefusedError(HTTPStatus.NOT_FOUND, reason)


def _parse_vroom_request(request: SolveRequest) -> tuple[VroomRequest, _VroomOptions]:
    """Decode the body, and refuse what `/vroom` does not offer. The reader checks the rest."""
    try:
        body = msgspec.json.decode(request.files[0].content, type=JsonObject)
        options = msgspec.convert(body.get("options") or {}, _VroomOptions)
    except (msgspec.MsgspecError, RecursionError, UnicodeDecodeError) as error:
        raise InputError(f"the JSON is not a VROOM request: {error}") from None
    if not is_vroom(body) or "problem" in body or len(request.files) > 1:
        raise InputError("a VROOM request has 'vehicles', and 'jobs' or 'shipments'")
    if options.plan_mode:
        raise InputError("VROOM's plan mode is not offered. To time a given plan, use /check")
    if request.query.vehicles or request.query.objective not in (None, "cost"):
        raise InputError("a VROOM request keeps its own vehicles and objective. Use /solve")
    return cast(VroomRequest, body), options
