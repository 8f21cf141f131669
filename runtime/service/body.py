"""Receive a request's body, which is one file or a form, within the limits on size and time."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from http import HTTPStatus

from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from runtime.errors import InputError
from runtime.formats.text import decode
from runtime.limits import TooLargeError
from runtime.service import vroom
from runtime.service.limits import MAX_FORM_PARTS, UPLOAD_SECONDS, Limits, RefusedError
from runtime.service.query import Query, parse_query
from runtime.service.solve_request import SolveRequest, Upload


async def receive_request(request: Request, limits: Limits) -> SolveRequest:
    """Parse a request's query, and wait for the whole of its body."""
    parameters = request.query_params.multi_items()
    if request.url.path in vroom.PATHS:  # Clients of openrouteservice may send their key here.
        parameters = [(name, value) for name, value in parameters if name != "api_key"]
    query = parse_query(parameters)
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        async with _in_time():
            return await _read_form(await _parse_form(request, limits), query)
    return SolveRequest(query, [Upload("", await receive_bytes(request, limits))])


async def receive_bytes(request: Request, limits: Limits) -> bytes:
    """Wait for the whole of a body that is no form."""
    async with _in_time():
        return b"".join([chunk async for chunk in _stream_body(request, limits)])


@asynccontextmanager
async def _in_time() -> AsyncGenerator[None, None]:
    try:
        async with asyncio.timeout(UPLOAD_SECONDS):
            yield
    except TimeoutError:
        reason = f"the body took over {UPLOAD_SECONDS:g} s"
        raise RefusedError(HTTPStatus.REQUEST_TIMEOUT, reason) from None


async def receive_files(request: Request, limits: Limits) -> list[Upload]:
    """Wait for the files of a form."""
    async with _in_time():
        return (await _read_form(await _parse_form(request, limits), Query())).files


async def _stream_body(request: Request, limits: Limits) -> AsyncGenerator[bytes, None]:
    """Yield the body's chunks, counting them, since a client need not state a length."""
    too_large = TooLargeError(f"the body is past the limit of {limits.max_megabytes:g} MiB")
    if int(request.headers.get("content-length", 0)) > limits.max_bytes:
        raise too_large
    num_bytes = 0
    async for chunk in request.stream():
        num_bytes += len(chunk)
        if num_bytes > limits.max_bytes:
            raise too_large
        yield chunk


async def _parse_form(request: Request, limits: Limits) -> FormData:
    parser = MultiPartParser(
        request.headers,
        _stream_body(request, limits),
        max_files=MAX_FORM_PARTS,
        max_fields=MAX_FORM_PARTS,
        max_part_size=limits.max_bytes,
    )
    try:
        return await parser.parse()
    except TooLargeError:  # It is a ValueError too.
        raise
    except (MultiPartException, ValueError) as error:
        raise InputError(f"the form cannot be read: {error}") from None


async def _read_form(form: FormData, query: Query) -> SolveRequest:
    """Take the parts named "plan", "mapping" and "history" as such. The rest are the instance."""
    files = []
    history = []
    plan = None
    try:
        for field, part in form.multi_items():
            if isinstance(part, UploadFile):
                upload = Upload(part.filename or "", await part.read())
            elif field in ("instance", "plan", "mapping", "history"):
                upload = Upload("", part.encode())
            else:
                raise InputError(f"{field!r} is no file. Options go into the query")
            if field == "plan":
                plan = upload.content
            elif field == "history":
                history.append(upload)
            elif field == "mapping":
                query.mapping = decode(upload.content, "mapping")
            else:
                files.append(upload)
    finally:
        await form.close()
    if not files:
        raise InputError("the form holds no instance")
    return SolveRequest(query, files, plan, history=history)
