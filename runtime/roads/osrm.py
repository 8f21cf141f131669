"""A client of OSRM's HTTP API. It speaks to the named server alone: no proxy, and no redirect."""

import http.client
import math
import time
from collections.abc import Callable
from http import HTTPStatus
from itertools import product
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit

import msgspec
import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import BackendError, InputError

BLOCK_SIZE = 100  # Places a side of a table, and in a route: what a server allows by default.
MIN_BLOCK_SIZE = 2
TIMEOUT_SECONDS = 30.0  # For an answer.
RETRY_PAUSES = (0.2, 1.0, 3.0)  # Seconds before each further try.

T = TypeVar("T")


class RoadMatrices(NamedTuple):
    """The times and distances between P places. They are NaN where there is no way."""

    seconds: F64  # [P, P] row = from
    metres: F64  # [P, P]
    snap_metres: F64  # [P] from each place to the road that stands for it


class _Status(msgspec.Struct):
    code: str
    message: str = ""


class _Waypoint(msgspec.Struct):
    distance: float


class _TableResponse(msgspec.Struct):
    durations: list[list[float | None]]
    distances: list[list[float | None]]
    sources: list[_Waypoint]


class _LineString(msgspec.Struct):
    coordinates: list[list[float]]


class _Route(msgspec.Struct):
    geometry: _LineString


class _RouteResponse(msgspec.Struct):
    routes: list[_Route]


class _TooBigError(BackendError):
    """The server takes fewer places at once."""


class Osrm:
    """A client of one OSRM server. It keeps no state between calls, so threads may share it.

    Points are [P, 2] of longitude and latitude.
    """

    def __init__(self, url: str, block_size: int = BLOCK_SIZE) -> None:
        self._block_size = block_size
        try:
            self._url = urlsplit(url)
            usable = self._url.scheme in ("http", "https") and self._url.port != 0
        except ValueError:
            usable = False
        if not usable or not self._url.hostname or self._url.username or self._url.query:
            raise InputError("--roads takes a URL such as http://localhost:5000, or an .osm.pbf")

    def table(self, points: F64) -> RoadMatrices:
        """Fetch the time and the distance of the fastest way between any two points."""
        return self._in_blocks(self._table, points)

    def route_geometry(self, points: F64) -> list[list[float]]:
        """Fetch the way along the streets through the points in turn."""
        return self._in_blocks(self._route_geometry, points)

    def _in_blocks(self, fetch: Callable[[F64, int], T], points: F64) -> T:
        """Halve the number of places in a request until the server takes it."""
        block_size = self._block_size
        while True:
            try:
                return fetch(points, block_size)
            except _TooBigError:
                block_size //= 2
                if block_size < MIN_BLOCK_SIZE:
                    raise

    def _table(self, points: F64, block_size: int) -> RoadMatrices:
        num_points = len(points)
        seconds = np.empty((num_points, num_points))
        metres = np.empty((num_points, num_points))
        snap_metres = np.empty(num_points)
        num_blocks = math.ceil(num_points / block_size)
        blocks: list[Ints] = np.array_split(np.arange(num_points), num_blocks)
        for rows, columns in product(blocks, blocks):
            sources = ";".join(map(str, range(len(rows))))
            destinations = ";".join(map(str, range(len(rows), len(rows) + len(columns))))
            query = f"annotations=duration,distance&sources={sources}&destinations={destinations}"
            response = self._get("table", points[np.append(rows, columns)], query, _TableResponse)
            shape = (len(rows), len(columns))
            cells = np.ix_(rows, columns)
            try:
                seconds[cells] = np.array(response.durations, float).reshape(shape)
                metres[cells] = np.array(response.distances, float).reshape(shape)
                snaps = [waypoint.distance for waypoint in response.sources]
                snap_metres[rows] = np.reshape(snaps, len(rows))
            except ValueError:
                raise self._error("answered with a table of another size") from None
        # Between places on one stretch of road, rounding can give a little less than 0.
        return RoadMatrices(np.maximum(seconds, 0), np.maximum(metres, 0), snap_metres)

    def _route_geometry(self, points: F64, block_size: int) -> list[list[float]]:
        line: list[list[float]] = []
        query = "overview=full&geometries=geojson&continue_straight=false"
        # Each block begins at the last point of the one before.
        for first in range(0, len(points) - 1, block_size - 1):
            response = self._get("route", points[first : first + block_size], query, _RouteResponse)
            for route in response.routes:
                line += route.geometry.coordinates
        return line or points.tolist()

    def _get(self, service: str, points: F64, query: str, response_type: type[T]) -> T:
        coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points.tolist())
        path = f"{self._url.path.rstrip('/')}/{service}/v1/driving/{coordinates}"
        http_status, body = self._get_with_retries(f"{path}?{query}&generate_hints=false")
        try:
            status = msgspec.json.decode(body, type=_Status)
            if status.code == "Ok":
                return msgspec.json.decode(body, type=response_type)
        except msgspec.MsgspecError:
            status = _Status(f"HTTP {http_status}", "with something that is not OSRM's")
        if status.code == "TooBig" or http_status == HTTPStatus.REQUEST_URI_TOO_LONG:
            raise _TooBigError(self._error("takes too few places at once"))
        raise self._error(f"answered {status.code} {status.message[:200]}")

    def _get_with_retries(self, target: str) -> tuple[int, bytes]:
        """The HTTP status and the body."""
        is_secure = self._url.scheme == "https"
        connect = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        for pause in (0, *RETRY_PAUSES):
            time.sleep(pause)
            connection = connect(self._url.netloc, timeout=TIMEOUT_SECONDS)
            try:
                connection.request("GET", target, headers={"User-Agent": "parco-solver"})
                response = connection.getresponse()
                if not _is_worth_retrying(response.status):
                    return response.status, response.read()
                cause = f"HTTP {response.status}"
            except (OSError, http.client.HTTPException) as error:
                cause = str(error) or type(error).__name__
            finally:
                connection.close()
        raise self._error(f"failed {len(RETRY_PAUSES) + 1} times: {cause}")

    def _error(self, what: str) -> BackendError:
        return BackendError(f"the road server at {self._url.netloc} {what}")


def _is_worth_retrying(status: int) -> bool:
    return status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS
