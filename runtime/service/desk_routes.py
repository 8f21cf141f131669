"""The routes under `/desk`, by which the page works its days. They are the page's own, and no API.

A change names the `revision` that the page shows, and is answered with the day after it. It goes on
if the page is closed.
"""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import TypeVar

import msgspec
from starlette.requests import Request
from starlette.responses import Response

from runtime.desk import actions
from runtime.desk.planner import Planner
from runtime.desk.state import Edits, Menus
from runtime.desk.store import ChangedElsewhereError, KeptDay, NotKeptError
from runtime.desk.workflow import Desk
from runtime.errors import InputError
from runtime.service import desk_files
from runtime.service.body import receive_bytes, receive_files
from runtime.service.day_view import columns_view, day_view
from runtime.service.downloads import Download
from runtime.service.limits import RefusedError
from runtime.service.plan_view import plan_view
from runtime.service.query import Query
from runtime.service.responses import DESK_PATH, json_response
from runtime.service.solve_request import SolveRequest, Upload, check_unpacked_size
from runtime.service.worker_pool import WorkerPool
from runtime.solving.control import Control
from runtime.solving.pipeline import Pipeline

T = TypeVar("T")
Endpoint = Callable[[Request], Awaitable[Response]]
Change = Callable[[KeptDay, Planner], None]

_DAY = "/days/{id:int}"
_NOT_CACHED = {"Cache-Control": "no-store"}


class DeskEndpoints:
    """The endpoints of the desk. Whatever takes time, they leave to other threads."""

    def __init__(self, desk: Desk, pipeline: Pipeline, pool: WorkerPool) -> None:
        self._desk = desk
        self._store = desk.store
        self._pipeline = pipeline
        self._pool = pool
        self._running: dict[int, Planner] = {}  # By day. Only the event loop changes it.

    def routes(self) -> list[tuple[str, str, Endpoint]]:
        """Each route's method, path and endpoint."""
        table: list[tuple[str, str, Endpoint]] = [
            ("GET", "/kept", self._list_kept),
            ("GET", "/layouts", self._export_layout),
            ("DELETE", "/layouts", self._delete_layout),
            ("GET", "/fleets", self._export_fleet),
            ("DELETE", "/fleets", self._delete_fleet),
            ("POST", "/days", self._open_day),
            ("GET", _DAY, self._show_day),
            ("DELETE", _DAY, self._delete_day),
            ("POST", f"{_DAY}/actions", self._act),
            ("POST", f"{_DAY}/files", self._add_files),
            ("POST", f"{_DAY}/own-plan", self._compare),
            ("POST", f"{_DAY}/columns", self._try_columns),
            ("GET", f"{_DAY}/work", self._show_work),
            ("DELETE", f"{_DAY}/work", self._stop_work),
            ("GET", _DAY + "/{file}", self._download),
        ]
        return [(method, DESK_PATH + path, _for_our_page(end)) for method, path, end in table]

    async def _list_kept(self, request: Request) -> Response:
        def kept() -> dict[str, object]:
            layouts = self._store.layouts()
            return {
                "days": [day._asdict() for day in self._store.days()],
                "layouts": {
                    name: [f.name for f in layout.files] for name, layout in layouts.items()
                },
                "fleets": self._store.fleets(),
            }

        return json_response(await asyncio.to_thread(kept))

    async def _export_layout(self, request: Request) -> Response:
        layout = _named(await asyncio.to_thread(self._store.layouts), request)
        write = partial(desk_files.mapping_file, self._desk, layout.files, layout.setup)
        return _as_file(await asyncio.to_thread(write))

    async def _export_fleet(self, request: Request) -> Response:
        return json_response(_named(await asyncio.to_thread(self._store.fleets), request))

    async def _delete_layout(self, request: Request) -> Response:
        await asyncio.to_thread(self._store.delete, "layouts", request.query_params.get("name", ""))
        return json_response({})

    async def _delete_fleet(self, request: Request) -> Response:
        await asyncio.to_thread(self._store.delete, "fleets", request.query_params.get("name", ""))
        return json_response({})

    async def _delete_day(self, request: Request) -> Response:
        await asyncio.to_thread(self._store.delete_day, request.path_params["id"])
        return json_response({})

    async def _open_day(self, request: Request) -> Response:
        uploads = await self._receive_uploads(request)
        return await self._answer_with(await asyncio.to_thread(self._desk.open_day, uploads))

    async def _show_day(self, request: Request) -> Response:
        return await self._answer_with(request.path_params["id"])

    async def _answer_with(self, id_: int) -> Response:
        is_busy = id_ in self._running

        def answer() -> Response:
            view = day_view(self._desk, self._store.day(id_))
            view.is_busy = is_busy
            return json_response(view)

        return await asyncio.to_thread(answer)

    async def _act(self, request: Request) -> Response:
        action: actions.Action = await self._receive_json(request, actions.Action)  # type: ignore[arg-type]
        most = self._pool.limits.max_job_seconds
        if isinstance(action, actions.SetOptions) and action.seconds > most:
            raise InputError(f"a search may take up to {most:g} s")
        return await self._change(
            request,
            lambda day, planner: self._desk.act(day, action, planner),
            needs_worker=isinstance(action, actions.Searching),
        )

    async def _add_files(self, request: Request) -> Response:
        uploads = await self._receive_uploads(request)
        return await self._change(request, lambda day, _: self._desk.add_files(day, uploads))

    async def _compare(self, request: Request) -> Response:
        upload, *_ = await self._receive_uploads(request)
        return await self._change(
            request, lambda day, planner: self._desk.compare(day, upload, planner)
        )

    async def _change(
        self, request: Request, change: Change, needs_worker: bool = False
    ) -> Response:
        """Make one change to a day. Only a search waits for a worker."""
        day = await asyncio.to_thread(self._store.day, request.path_params["id"])
        if request.query_params.get("revision") != str(day.revision):
            raise ChangedElsewhereError
        if day.id in self._running:
            raise RefusedError(HTTPStatus.CONFLICT, "another step of this day is being worked out")
        try:
            if needs_worker:
                with self._pool.admit() as context:
                    planner = self._start(day, context.control)
                    await self._pool.run_to_the_end(context, partial(change, day, planner))
            else:
                await asyncio.to_thread(change, day, self._start(day, Control()))
        finally:
            self._running.pop(day.id, None)
        return await self._answer_with(day.id)

    def _start(self, day: KeptDay, control: Control) -> Planner:
        self._running[day.id] = Planner(self._desk.intake, self._pipeline, control)
        return self._running[day.id]

    async def _try_columns(self, request: Request) -> Response:
        """Show how some menus would read a day's tables. Nothing is kept."""
        menus: Menus | None = await self._receive_json(request, Menus | None)  # type: ignore[arg-type]
        day = await asyncio.to_thread(self._store.day, request.path_params["id"])
        return json_response(await asyncio.to_thread(columns_view, self._desk, day, menus))

    async def _show_work(self, request: Request) -> Response:
        """How far a day's step is, with its best plan so far."""
        planner = self._running.get(request.path_params["id"])
        if planner is None:
            return json_response({"is_busy": False})
        instance, best, plan = planner.instance, planner.control.best(), None
        if instance and best and str(best.cost) != request.query_params.get("shown"):
            plan = await asyncio.to_thread(plan_view, instance, best, Edits(), None)
        progress, cost = min(1.0, planner.control.progress), best and str(best.cost)
        return json_response({"is_busy": True, "progress": progress, "cost": cost, "plan": plan})

    async def _stop_work(self, request: Request) -> Response:
        """End a day's search with its best plan so far."""
        if planner := self._running.get(request.path_params["id"]):
            planner.control.stop.set()
        return json_response({})

    async def _download(self, request: Request) -> Response:
        day = await asyncio.to_thread(self._store.day, request.path_params["id"])
        name, agent = request.path_params["file"], request.query_params.get("for")
        return _as_file(await asyncio.to_thread(desk_files.day_file, self._desk, day, name, agent))

    async def _receive_uploads(self, request: Request) -> list[Upload]:
        uploads = await receive_files(request, self._pool.limits)
        check_unpacked_size(SolveRequest(Query(), uploads), self._pool.limits)
        return uploads

    async def _receive_json(self, request: Request, type_: type[T]) -> T:
        try:
            return msgspec.json.decode(await receive_bytes(request, self._pool.limits), type=type_)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise InputError(str(error).replace("`", "'")) from None


def _for_our_page(endpoint: Endpoint) -> Endpoint:
    """A site that `--allow-origin` lets solve must not read or change the user's days."""

    async def handle(request: Request) -> Response:
        origin = request.headers.get("origin", "").partition("://")[2].lower()
        if "origin" in request.headers and origin != request.headers.get("host", "").lower():
            raise RefusedError(HTTPStatus.FORBIDDEN, "the desk is only for its own page")
        response = await endpoint(request)
        response.headers.update(_NOT_CACHED)
        return response

    return handle


def _named(items: dict[str, T], request: Request) -> T:
    name = request.query_params.get("name", "")
    if name not in items:
        raise NotKeptError(f"{name!r} is not kept")
    return items[name]


def _as_file(download: Download) -> Response:
    return Response(download.content, media_type=download.media_type)
