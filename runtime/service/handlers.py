"""What the routes do once a request has arrived whole. All of it runs off the event loop."""

from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from typing import NamedTuple

import msgspec

from runtime.errors import InputError
from runtime.model.fleet import Fleet
from runtime.model.instance import Instance
from runtime.model.result import Result
from runtime.output.vroom.types import VroomAnswer
from runtime.roads.fleets import streets
from runtime.roads.sources import Roads
from runtime.service.context import RequestContext
from runtime.service.downloads import Download, result_file
from runtime.service.limits import Limits, RefusedError
from runtime.service.solve_request import (
    SolveRequest,
    check_unpacked_size,
    read_history,
    read_instance,
    solve_options,
    split_off_plan,
    split_off_wave,
)
from runtime.service.view import build_view
from runtime.service.vroom import VroomCall
from runtime.service.worker_pool import BackgroundSolve
from runtime.solving.pipeline import Pipeline

JsonObject = dict[str, object]


class PreparedSolve(NamedTuple):
    """An instance that has been read and checked, and the function that solves it."""

    instance: Instance
    solve: Callable[[], Result]


class SolverHandlers:
    """Handlers for the routes that read or solve. All worker threads share one instance."""

    def __init__(self, pipeline: Pipeline, limits: Limits, roads: Roads | None) -> None:
        self._pipeline = pipeline
        self._limits = limits
        self._roads = roads

    def prepare(
        self, request: SolveRequest, context: RequestContext, max_seconds: float
    ) -> PreparedSolve:
        """Read a request's instance and options, without solving it yet."""
        check_unpacked_size(request, self._limits)
        past_days = read_history(request, self._limits, self._roads)
        options = solve_options(request, max_seconds, past_days)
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

    def dispatch(self, request: SolveRequest, context: RequestContext) -> JsonObject:
        """Answer `/dispatch` with the trips that leave with a wave, and the stops that are held."""
        request = split_off_wave(request)
        if not request.query.waves:
            raise InputError("give the waves, and which of them is now, in the body or the query")
        return self.solve(request, context)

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
        call = VroomCall(request, self._limits.max_seconds)
        fleet, solve = self.prepare(call.solve_request, context, self._limits.max_seconds)
        assert isinstance(fleet, Fleet)
        answer = call.answer(fleet, solve, self._roads)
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

        if name == "view.json":
            view = build_view(instance, result, streets(instance, result, roads))
            return Download(msgspec.json.encode(view), "application/json")
        if download := result_file(name, instance, result, roads):
            return download
        reason = "a job has result.json, plan.csv and, with lat and lon, routes.geojson"
        raise RefusedError(HTTPStatus.NOT_FOUND, reason)
