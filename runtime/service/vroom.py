"""Answer a request as VROOM's own server would."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import msgspec

from runtime.errors import BackendError, InputError
from runtime.formats.fields import JsonObject
from runtime.formats.options import ReadOptions, ignored_rules
from runtime.formats.vroom import is_vroom
from runtime.formats.vroom.items import Request
from runtime.formats.vroom.steps import read_steps
from runtime.model.fleet import Fleet
from runtime.model.result import Result
from runtime.model.visits import route_locations
from runtime.notices import notice
from runtime.output.vroom.answer import path_of, vroom_answer
from runtime.output.vroom.timed_routes import TimedRoutes, time_given_steps, time_plan
from runtime.output.vroom.types import VroomAnswer
from runtime.roads.fleets import street_line
from runtime.roads.sources import Roads
from runtime.service.solve_request import SolveRequest

# The paths at which clients look for VROOM: its own, and that of openrouteservice.
PATHS = ("/vroom", "/vroom/", "/optimization", "/optimization/", "/vroom/optimization")


class VroomOptions(NamedTuple):
    """What a request's `options` ask for."""

    with_geometry: bool
    plan_mode: bool  # Only time and check the vehicles' steps.
    time_limit: float | None


class VroomCall:
    """One request, from its body to its answer.

    Attributes:
        solve_request: The same request, to be read and solved by VROOM's rules.
    """

    def __init__(self, request: SolveRequest, max_seconds: float) -> None:
        self._body = _decode(request)
        self._options = _read_options(self._body.get("options"))
        time_limit = request.query.time_limit or self._options.time_limit
        if time_limit is not None and time_limit > max_seconds:
            notice(f"The time limit is cut to this service's, {max_seconds:g} s.")
            time_limit = max_seconds
        query = msgspec.structs.replace(request.query, objective="cost", time_limit=time_limit)
        self.solve_request = replace(
            request, query=query, as_vroom_does=True, wants_streets=self._options.with_geometry
        )

    def answer(self, fleet: Fleet, solve: Callable[[], Result], roads: Roads | None) -> VroomAnswer:
        """Solve the fleet that the request was read as, or in plan mode only time its steps."""
        began = time.perf_counter()
        ignored = ignored_rules(self.solve_request.query.ignore)
        request = Request(self._body, ReadOptions(ignore=ignored, as_vroom_does=True))
        if self._options.plan_mode:
            routes = time_given_steps(fleet, read_steps(request))
        else:
            routes = time_plan(fleet, _plan_of(fleet, solve()))
        seconds = time.perf_counter() - began
        lines = _lines(fleet, routes, roads) if self._options.with_geometry else {}
        return vroom_answer(
            request, fleet, routes, lines, seconds=seconds, lists_violations=self._options.plan_mode
        )


def _decode(request: SolveRequest) -> JsonObject:
    """Decode the body, and refuse what is no request of VROOM's. The reader checks the rest."""
    try:
        body = msgspec.json.decode(request.files[0].content, type=JsonObject)
    except (msgspec.MsgspecError, RecursionError, UnicodeDecodeError) as error:
        raise InputError(f"the JSON is not a VROOM request: {error}") from None
    if not is_vroom(body) or len(request.files) > 1:
        raise InputError("a VROOM request has 'vehicles', and 'jobs' or 'shipments'")
    if request.query.vehicles or request.query.objective not in (None, "cost"):
        raise InputError("a VROOM request keeps its own vehicles and objective. Use /solve")
    return body


def _read_options(stated: object) -> VroomOptions:
    """Clients send flags and numbers as text or null too, and VROOM's server refuses none."""
    if not isinstance(stated, dict):
        stated = {}
    time_limit = None
    with suppress(TypeError, ValueError, OverflowError):
        time_limit = float(stated.get("l", ""))
    if time_limit is not None and (math.isnan(time_limit) or time_limit <= 0):
        time_limit = None
    if time_limit is None and stated.get("l"):
        notice(f"The option l is no number of seconds, and is ignored: {stated['l']!r:.40}.")
    return VroomOptions(_is_on(stated.get("g")), _is_on(stated.get("c")), time_limit)


def _is_on(flag: object) -> bool:
    return bool(flag) and str(flag).lower() not in ("false", "0")


def _plan_of(fleet: Fleet, result: Result) -> list[list[int]]:
    routes = result.routes or []
    plan = []
    for route, (_, *locations) in zip(routes, route_locations(fleet, routes), strict=True):
        visits = zip(route.stops, locations, strict=True)
        plan.append([location for visit, location in visits if visit.kind not in ("break", "end")])
    return plan


def _lines(fleet: Fleet, routes: TimedRoutes, roads: Roads | None) -> dict[int, list[list[float]]]:
    """Each route's geometry: along the streets where those are known, and otherwise straight."""
    points = fleet.data.places.points
    if points is None:
        return {}
    paths = {vehicle: path_of(steps) for vehicle, steps in routes.items() if path_of(steps)}
    if roads is not None and fleet.data.places.geographic:
        try:
            return {v: street_line(fleet, v, path, roads) for v, path in paths.items()}
        except (BackendError, InputError) as error:
            if fleet.display.on_roads:
                raise
            notice(f"The routes are drawn as straight lines, since {error}.")
    return {vehicle: points[path].tolist() for vehicle, path in paths.items()}
