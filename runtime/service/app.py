"""The table of routes, and the part of each that runs on the event loop."""

import asyncio
import mimetypes
import re
import time
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from runtime.files import shipped
from runtime.formats.tables.fields import FIELDS
from runtime.service import vroom
from runtime.service.body import receive_request
from runtime.service.context import RequestContext
from runtime.service.desk_routes import DeskEndpoints
from runtime.service.field_menus import field_menus, units_by_kind
from runtime.service.guard import HEALTH_PATHS
from runtime.service.handlers import JsonObject, SolverHandlers
from runtime.service.limits import Limits, RefusedError
from runtime.service.metrics import Metrics
from runtime.service.openapi import openapi_document
from runtime.service.responses import error_response, json_response
from runtime.service.solve_request import SolveRequest
from runtime.service.worker_pool import BackgroundSolve, WorkerPool

PAGE_FOLDER = Path(__file__).with_name("page")
# Python takes these from Windows' registry, where other programs make them "text/plain".
PAGE_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

Endpoint = Callable[[Request], Awaitable[Response]]
Handler = Callable[[SolveRequest, RequestContext], object]  # A method of `SolverHandlers`.


def create_app(handlers: SolverHandlers, pool: WorkerPool, desk: DeskEndpoints) -> Starlette:
    """Build the application with all its routes. It still needs a `Guard` around it."""
    for suffix, media_type in PAGE_MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    metrics = Metrics()
    endpoints = Endpoints(handlers, pool, metrics)

    def route(method: str, path: str, endpoint: Endpoint) -> Route:
        return Route(path, _with_errors_and_metrics(endpoint, path, metrics), methods=[method])

    answer_vroom = partial(endpoints.run_and_answer, handlers.vroom)
    routes = [
        route("POST", "/solve", partial(endpoints.run_and_answer, handlers.solve)),
        route("POST", "/replan", partial(endpoints.run_and_answer, handlers.replan)),
        route("POST", "/dispatch", partial(endpoints.run_and_answer, handlers.dispatch)),
        route("POST", "/check", partial(endpoints.run_and_answer, handlers.check)),
        *(route("POST", path, answer_vroom) for path in vroom.PATHS),
        route("POST", "/read", endpoints.read),
        route("POST", "/jobs", endpoints.start_background),
        route("GET", "/jobs/{id}", endpoints.show_background),
        route("DELETE", "/jobs/{id}", endpoints.stop_background),
        route("GET", "/jobs/{id}/{file}", endpoints.download),
        *(route("GET", path, endpoints.health) for path in HEALTH_PATHS),
        route("GET", "/metrics", endpoints.show_metrics),
        route("GET", "/openapi.json", _constant_json(openapi_document())),
        route("GET", "/setup", _constant_json(_page_setup(pool.limits))),
        *(route(*entry) for entry in desk.routes()),
        route("GET", "/", _show_page),
        Mount("/page", StaticFiles(directory=PAGE_FOLDER)),
        Mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR)),
        Mount("/examples", StaticFiles(directory=shipped("instances"))),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: _answer_routing_error})


class Endpoints:
    """The endpoints that use the worker pool. Whatever takes time, they leave to other threads."""

    def __init__(self, handlers: SolverHandlers, pool: WorkerPool, metrics: Metrics) -> None:
        self._handlers = handlers
        self._pool = pool
        self._metrics = metrics

    async def run_and_answer(self, handler: Handler, request: Request) -> Response:
        """Receive a request, queue its handler for a worker, and answer with what that returns."""
        with self._pool.admit() as context:
            solve_request = await receive_request(request, self._pool.limits)

            def work() -> Response:
                return json_response(handler(solve_request, context))

            # After the body, the only message left to come is that the client has gone.
            disconnected: asyncio.Future[object] = asyncio.ensure_future(request.receive())
            try:
                return await self._pool.run(context, work, disconnected)
            finally:
                disconnected.cancel()

    async def read(self, request: Request) -> Response:
        """Answer how a request's files are read. That needs no worker, so no solve holds it up."""
        with self._pool.admit() as context:
            solve_request = await receive_request(request, self._pool.limits)
            read = partial(self._handlers.read, solve_request, context)
            return json_response(await asyncio.to_thread(context.run, read))

    async def start_background(self, request: Request) -> Response:
        """Read a request's instance, queue its solve, and answer at once where to follow it."""
        limits = self._pool.limits
        with self._pool.admit() as context:
            solve_request = await receive_request(request, limits)
            # Not on a worker: a bad input is told at once, even while all of them are busy.
            prepare = partial(
                self._handlers.prepare, solve_request, context, limits.max_job_seconds
            )
            prepared = await asyncio.to_thread(context.run, prepare)
            solve = self._pool.start_background(context, prepared.instance, prepared.solve)
        headers = {"Location": f"{_prefix_of(request)}/jobs/{solve.id}"}
        return json_response(_describe_background(solve), HTTPStatus.ACCEPTED, headers)

    async def show_background(self, request: Request) -> Response:
        """Answer with a background solve's state and its best result so far."""
        solve = self._pool.find_background(request.path_params["id"])
        return json_response(_describe_background(solve))

    async def stop_background(self, request: Request) -> Response:
        """Stop a background solve, and answer with its best result."""
        solve = self._pool.find_background(request.path_params["id"])
        await self._pool.stop_background(solve)
        return json_response(_describe_background(solve))

    async def download(self, request: Request) -> Response:
        """Answer with a background solve's best plan, as the file that the path names."""
        solve = self._pool.find_background(request.path_params["id"])
        name = request.path_params["file"]
        download = await asyncio.to_thread(self._handlers.download, solve, name)
        return Response(download.content, media_type=download.media_type)

    async def health(self, request: Request) -> Response:
        """Say whether the service still takes requests."""
        if self._pool.is_closing:
            raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "the service is stopping")
        return json_response({"status": "ready"})

    async def show_metrics(self, request: Request) -> Response:
        """Answer with the counts for Prometheus."""
        return PlainTextResponse(self._metrics.render(self._pool))


def _prefix_of(request: Request) -> str:
    """The path under which a proxy offers the service, by the proxy's header."""
    prefix = request.headers.get("x-forwarded-prefix", "").rstrip("/")
    return prefix if re.fullmatch(r"(/[\w.~%-]+)*", prefix, re.ASCII) else ""


def _with_errors_and_metrics(endpoint: Endpoint, route: str, metrics: Metrics) -> Endpoint:
    """Wrap an endpoint so that its errors become responses, and each response is counted."""

    async def handle(request: Request) -> Response:
        started_at = time.perf_counter()
        try:
            response = await endpoint(request)
        except Exception as error:
            response = error_response(error, route)
        metrics.record(route, response.status_code, time.perf_counter() - started_at)
        return response

    return handle


def _constant_json(content: object) -> Endpoint:
    async def handle(request: Request) -> Response:
        return json_response(content)

    return handle


async def _show_page(request: Request) -> Response:
    return FileResponse(PAGE_FOLDER / "index.html")


async def _answer_routing_error(request: Request, error: Exception) -> Response:
    """Give Starlette's own errors, such as 404 and 405, the same JSON as ours."""
    assert isinstance(error, HTTPException)
    return json_response({"error": error.detail}, error.status_code, dict(error.headers or {}))


def _page_setup(limits: Limits) -> JsonObject:
    """What the page needs to fill its menus."""
    return {
        "examples": sorted(path.name for path in shipped("instances").iterdir() if path.is_file()),
        "fields": FIELDS,
        "roles": field_menus(),
        "units": units_by_kind(),
        "max_seconds": limits.max_job_seconds,
    }


def _describe_background(solve: BackgroundSolve) -> JsonObject:
    """The JSON that the OpenAPI document calls a `Job`."""
    progress = 1.0 if solve.state == "done" else min(1.0, solve.context.control.progress)
    description: JsonObject = {
        "id": solve.id,
        "state": solve.state,
        "progress": progress,
        "result": solve.best_result(),
        "notices": solve.context.notices,
    }
    if solve.error:
        description["error"] = solve.error
    return description
