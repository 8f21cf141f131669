"""The routes."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from runtime.errors import BackendError, InputError
from runtime.files import shipped
from runtime.formats.tables.fields import FIELDS
from runtime.limits import TooLargeError
from runtime.roads.fleets import OffRoadError
from runtime.service import openapi, orders
from runtime.service.desk import Desk, Job, Ticket
from runtime.service.limits import MOST_FILES, UPLOAD_SECONDS, RefusedError
from runtime.service.metrics import Metrics
from runtime.service.orders import Order, Upload
from runtime.service.work import Work

PAGE = Path(__file__).with_name("page")
Handler = Callable[[Request], Awaitable[Response]]
_STATUS = {TooLargeError: 413, InputError: 422, BackendError: 502, ClientDisconnect: 499}
_VROOM = {413: (413, 4), 422: (400, 2), 502: (500, 3)}  # Its HTTP status and its own code.


def application(work: Work, desk: Desk) -> Starlette:
    """All routes, without the guard."""
    service = _Service(work, desk)
    handlers: dict[str, Handler] = {
        "POST /solve": partial(service.answer, work.solve),
        "POST /replan": partial(service.answer, work.replan),
        "POST /check": partial(service.answer, work.check),
        "POST /vroom": partial(service.answer, work.vroom),
        "POST /read": partial(service.answer, work.read),
        "POST /jobs": service.start_job,
        "GET /jobs/{id}": service.show_job,
        "DELETE /jobs/{id}": service.show_job,
        "GET /jobs/{id}/{file}": service.job_file,
        "GET /health": service.health,
        "GET /metrics": service.show_metrics,
        "GET /openapi.json": _constant(openapi.document()),
        "GET /setup": _constant(service.setup()),
        "GET /": _page,
    }
    routes: list[Route | Mount] = [
        Route(path, service.counted(path, handler), methods=[method])
        for key, handler in handlers.items()
        for method, path in [key.split()]
    ]
    folders = {"/page": PAGE, "/leaflet": leaflet.BASE_DIR, "/examples": shipped("instances")}
    routes += [Mount(path, StaticFiles(directory=folder)) for path, folder in folders.items()]
    return Starlette(routes=routes, exception_handlers={HTTPException: _no_route})


def _json(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode(content), status, headers, "application/json")


def _constant(content: object) -> Handler:
    async def handle(request: Request) -> Response:
        return _json(content)

    return handle


async def _page(request: Request) -> Response:
    return FileResponse(PAGE / "index.html")


async def _no_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return _json({"error": error.detail}, error.status_code, dict(error.headers or {}))


def _refusal(error: Exception, path: str) -> Response:
    status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 500)
    status = error.status if isinstance(error, RefusedError) else status
    content: dict[str, Any] = {"error": str(error).encode(errors="replace").decode()}
    if status == 500:
        logging.getLogger("uvicorn.error").exception("A request failed")
        content["error"] = "internal error"
    if columns := getattr(error, "columns", None):
        content["columns"] = [each._asdict() for each in columns]
    if path == "/vroom":
        status = 502 if isinstance(error, OffRoadError) else status
        status, content["code"] = _VROOM.get(status, (status, 1))
    return _json(content, status, {"Retry-After": "1"} if status == 503 else None)


class _Service:
    def __init__(self, work: Work, desk: Desk) -> None:
        self._work, self._desk, self._metrics = work, desk, Metrics()

    def counted(self, path: str, handler: Handler) -> Handler:
        """With errors as answers, and each answer in the metrics."""

        async def handle(request: Request) -> Response:
            began = time.perf_counter()
            try:
                response = await handler(request)
            except Exception as error:
                response = _refusal(error, path)
            self._metrics.note(path, response.status_code, time.perf_counter() - began)
            return response

        return handle

    async def answer(self, do: Callable[[Order, Ticket], object], request: Request) -> Response:
        with self._desk.admitted() as ticket:
            order = await self._order(request)
            # After the body, the only message left to come is that the client has gone.
            hung_up: asyncio.Future[object] = asyncio.ensure_future(request.receive())
            try:
                return await self._desk.attend(ticket, lambda: _json(do(order, ticket)), hung_up)
            finally:
                hung_up.cancel()

    async def start_job(self, request: Request) -> Response:
        with self._desk.admitted() as ticket:
            order = await self._order(request)
            # Not on a worker: a bad input is told at once, even while all of them are busy.
            read = partial(self._work.prepared, order, ticket, self._desk.limits.max_job_seconds)
            job = self._desk.start(ticket, *await asyncio.to_thread(ticket.run, read))
        return _json(_state(job), 202, {"Location": f"/jobs/{job.id}"})

    async def show_job(self, request: Request) -> Response:
        job = self._desk.job(request.path_params["id"])
        if request.method == "DELETE":
            await self._desk.stop(job)
        return _json(_state(job))

    async def job_file(self, request: Request) -> Response:
        job, name = self._desk.job(request.path_params["id"]), request.path_params["file"]
        content, kind = await asyncio.to_thread(self._work.file, job, name)
        return Response(content, media_type=kind)

    async def health(self, request: Request) -> Response:
        if self._desk.is_closing:
            raise RefusedError(503, "the service is stopping")
        return _json({"status": "ready"})

    async def show_metrics(self, request: Request) -> Response:
        return PlainTextResponse(self._metrics.text(self._desk))

    def setup(self) -> dict[str, object]:
        """What the page needs to fill its menus."""
        return {
            "examples": sorted(f.name for f in shipped("instances").iterdir() if f.is_file()),
            "fields": FIELDS,
            "max_seconds": self._desk.limits.max_job_seconds,
        }

    async def _order(self, request: Request) -> Order:
        query = orders.query_of(request.query_params.multi_items())
        try:
            async with asyncio.timeout(UPLOAD_SECONDS):
                if request.headers.get("content-type", "").startswith("multipart/form-data"):
                    return await self._form(request, query)
                content = b"".join([chunk async for chunk in self._chunks(request)])
        except TimeoutError:
            raise RefusedError(408, f"the body took over {UPLOAD_SECONDS:g} s") from None
        return Order(query, [Upload("", content)])

    async def _chunks(self, request: Request) -> AsyncGenerator[bytes, None]:
        limits, size = self._desk.limits, 0
        refusal = TooLargeError(f"the body is past the limit of {limits.max_megabytes:g} MiB")
        if int(request.headers.get("content-length", 0)) > limits.max_bytes:
            raise refusal
        async for chunk in request.stream():
            if (size := size + len(chunk)) > limits.max_bytes:
                raise refusal
            yield chunk

    async def _form(self, request: Request, query: orders.Query) -> Order:
        sizes = {"max_files": MOST_FILES, "max_fields": MOST_FILES}
        most, order = self._desk.limits.max_bytes, Order(query, [])
        parser = MultiPartParser(
            request.headers, self._chunks(request), max_part_size=most, **sizes
        )
        try:
            form = await parser.parse()
        except TooLargeError:
            raise
        except (MultiPartException, ValueError) as error:
            raise InputError(f"the form cannot be read: {error}") from None
        try:
            for field, part in form.multi_items():
                if isinstance(part, UploadFile):
                    upload = Upload(part.filename or "", await part.read())
                elif field in ("instance", "plan"):
                    upload = Upload("", part.encode())
                else:
                    raise InputError(f"{field!r} is no file. Options go into the query")
                if field == "plan":
                    order.plan = upload.content
                else:
                    order.files.append(upload)
        finally:
            await form.close()
        if not order.files:
            raise InputError("the form holds no instance")
        return order


def _state(job: Job) -> dict[str, object]:
    progress = 1.0 if job.state == "done" else min(1.0, job.ticket.control.progress)
    state = {"id": job.id, "state": job.state, "progress": progress, "result": job.best()}
    return state | {"notices": job.ticket.notices} | ({"error": job.error} if job.error else {})
