"""JSON responses, and the status and body with which each kind of error is answered."""

import logging
from http import HTTPStatus
from typing import NamedTuple

import msgspec
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from runtime.desk.store import ChangedElsewhereError, NotKeptError
from runtime.errors import BackendError, InputError
from runtime.limits import TooLargeError
from runtime.roads.reach import OffRoadError
from runtime.service import vroom
from runtime.service.limits import RefusedError
from runtime.service.page_wording import for_the_page

DESK_PATH = "/desk"
_CLIENT_CLOSED_REQUEST = 499  # As in nginx. Only the metrics see it.


class _VroomError(NamedTuple):
    status: int
    code: int  # VROOM's own, in the body.


def json_response(
    content: object, status: int = HTTPStatus.OK, headers: dict[str, str] | None = None
) -> Response:
    """Answer with anything that msgspec can encode."""
    return Response(msgspec.json.encode(content), int(status), headers, "application/json")


def error_response(error: Exception, route: str) -> Response:
    """Answer with the error that is being handled. A bug is logged, and not shown to the client."""
    status = _status_of(error)
    message = str(error).encode(errors="replace").decode()
    if status == HTTPStatus.INTERNAL_SERVER_ERROR:
        logging.getLogger("uvicorn.error").exception("A request failed")
        message = "internal error"

    if route.startswith(DESK_PATH):
        message = for_the_page(message)
    content: dict[str, object] = {"error": message}
    columns = getattr(error, "columns", None)  # How a table was read, for the page to correct.
    if columns:
        content["columns"] = [column._asdict() for column in columns]
    if route in vroom.PATHS:
        status, content["code"] = _as_vroom_error(error, status)

    headers = {"Retry-After": "1"} if status == HTTPStatus.SERVICE_UNAVAILABLE else None
    return json_response(content, status, headers)


def _status_of(error: Exception) -> int:
    if isinstance(error, RefusedError):
        return error.status
    if isinstance(error, NotKeptError):
        return HTTPStatus.NOT_FOUND
    if isinstance(error, ChangedElsewhereError):
        return HTTPStatus.CONFLICT
    if isinstance(error, TooLargeError):
        return HTTPStatus.REQUEST_ENTITY_TOO_LARGE
    if isinstance(error, InputError):
        return HTTPStatus.UNPROCESSABLE_ENTITY
    if isinstance(error, BackendError):
        return HTTPStatus.BAD_GATEWAY
    if isinstance(error, ClientDisconnect):
        return _CLIENT_CLOSED_REQUEST
    return HTTPStatus.INTERNAL_SERVER_ERROR


def _as_vroom_error(error: Exception, status: int) -> _VroomError:
    """Translate our status into what VROOM's server answers."""
    if isinstance(error, OffRoadError) or status == HTTPStatus.BAD_GATEWAY:
        return _VroomError(HTTPStatus.INTERNAL_SERVER_ERROR, code=3)
    if status == HTTPStatus.UNPROCESSABLE_ENTITY:
        return _VroomError(HTTPStatus.BAD_REQUEST, code=2)
    if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return _VroomError(status, code=4)
    return _VroomError(status, code=1)
