"""A client of OSRM's HTTP API. It speaks to the named server alone: no proxy, and no redirect."""

import http.client
import time
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit

import msgspec
import numpy as np

from runtime.arrays import F64, Ints
from runtime.errors import BackendError, InputError

BLOCK = 100  # Places a side of a table, and in a route: what a server allows by default.
TIMEOUT, PAUSES = 30.0, (0.2, 1.0, 3.0)  # Seconds for an answer, and before each further try.


class Table(NamedTuple):
    """Between P places. NaN where there is no way."""

    seconds: F64  # [P, P] row = from
    metres: F64  # [P, P]
    off_road: F64  # [P] metres from each place to the road that stands for it


class _Answer(msgspec.Struct):
    code: str
    message: str = ""


class _Waypoint(msgspec.Struct):
    distance: float


class _Table(msgspec.Struct):
    durations: list[list[float | None]]
    distances: list[list[float | None]]
    sources: list[_Waypoint]


class _Line(msgspec.Struct):
    coordinates: list[list[float]]


class _Route(msgspec.Struct):
    geometry: _Line


class _Routes(msgspec.Struct):
    routes: list[_Route]


class _TooBigError(BackendError):
    """The server takes fewer places at once."""


T = TypeVar("T")


class Osrm:
    """Threads may share one. Points are [P, 2] of longitude and latitude."""

    def __init__(self, url: str, block: int = BLOCK) -> None:
        try:
            self._url, self._block = urlsplit(url), block
            usable = self._url.scheme in ("http", "https") and self._url.port != 0
        except ValueError:
            usable = False
        if not usable or not self._url.hostname or self._url.username or self._url.query:
            raise InputError("--roads takes a URL such as http://localhost:5000, or an .osm.pbf")

    def table(self, points: F64) -> Table:
        """The fastest way between any two points."""
        return self._in_blocks(self._table, points)

    def street_line(self, points: F64) -> list[list[float]]:
        """The way along the streets through the points in turn."""
        return self._in_blocks(self._street_line, points)

    def _in_blocks(self, ask: Callable[[F64, int], T], points: F64) -> T:
        block = self._block
        while True:
            try:
                return ask(points, block)
            except _TooBigError:
                if block < 4:
                    raise
                block //= 2

    def _table(self, points: F64, block: int) -> Table:
        count = len(points)
        seconds, metres = np.empty((2, count, count))
        off_road = np.empty(count)
        parts: list[Ints] = np.array_split(np.arange(count), -(-count // block))
        for rows, columns in product(parts, parts):
            sources = ";".join(map(str, range(len(rows))))
            targets = ";".join(map(str, range(len(rows), len(rows) + len(columns))))
            query = f"annotations=duration,distance&sources={sources}&destinations={targets}"
            found = self._get("table", points[np.append(rows, columns)], query, _Table)
            try:
                shape, cells = (len(rows), len(columns)), np.ix_(rows, columns)
                seconds[cells] = np.array(found.durations, float).reshape(shape)
                metres[cells] = np.array(found.distances, float).reshape(shape)
                off_road[rows] = np.reshape([each.distance for each in found.sources], len(rows))
            except ValueError:
                raise self._failure("answered with a table of another size") from None
        # Between places on one stretch of road, rounding can give a little less than 0.
        return Table(np.maximum(seconds, 0), np.maximum(metres, 0), off_road)

    def _street_line(self, points: F64, block: int) -> list[list[float]]:
        line: list[list[float]] = []
        query = "overview=full&geometries=geojson&continue_straight=false"
        for first in range(0, len(points) - 1, block - 1):
            for route in self._get("route", points[first : first + block], query, _Routes).routes:
                line += route.geometry.coordinates
        return line or points.tolist()

    def _get(self, service: str, points: F64, query: str, kind: type[T]) -> T:
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in points.tolist())
        path = f"{self._url.path.rstrip('/')}/{service}/v1/driving/{places}"
        status, body = self._fetch(f"{path}?{query}&generate_hints=false")
        try:
            answer = msgspec.json.decode(body, type=_Answer)
            if answer.code == "Ok":
                return msgspec.json.decode(body, type=kind)
        except msgspec.MsgspecError:
            answer = _Answer(f"HTTP {status}", "with something that is not OSRM's")
        if answer.code == "TooBig" or status == 414:
            raise _TooBigError(self._failure("takes too few places at once"))
        raise self._failure(f"answered {answer.code} {answer.message[:200]}")

    def _fetch(self, target: str) -> tuple[int, bytes]:
        secure = self._url.scheme == "https"
        kind = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        for pause in (0, *PAUSES):
            time.sleep(pause)
            connection = kind(self._url.netloc, timeout=TIMEOUT)
            try:
                connection.request("GET", target, headers={"User-Agent": "parco-solver"})
                response = connection.getresponse()
                if response.status < 500 and response.status != 429:
                    return response.status, response.read()
                cause = f"HTTP {response.status}"
            except (OSError, http.client.HTTPException) as error:
                cause = str(error) or type(error).__name__
            finally:
                connection.close()
        raise self._failure(f"failed {len(PAUSES) + 1} times: {cause}")

    def _failure(self, what: str) -> BackendError:
        return BackendError(f"the road server at {self._url.netloc} {what}")
