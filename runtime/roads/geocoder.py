"""Look addresses up at a Nominatim or Photon server that the user names.

It speaks to that server alone: no proxy, and no redirect. Answers are kept on disk, and a server
that is not on the user's own network gets one request a second, as the public ones' policies ask.
"""

import http.client
import ipaddress
import math
import re
import sqlite3
import threading
import time
from contextlib import closing
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import msgspec

from runtime.errors import BackendError, InputError
from runtime.files import cache_folder

PUBLIC_PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 30.0
NUM_TRIES = 3
MAX_RETRY_SECONDS = 60.0
NUM_CANDIDATES = 3
SAME_PLACE_KM = 1.0  # Two candidates that are nearer to each other are one answer.
_KM_A_DEGREE = 111.2
_HOUSE_RANK = 28  # Nominatim's `place_rank` of a house. A street has 26 or 27.
_USER_AGENT = "parco-solver (route planning)"


class Match(msgspec.Struct, frozen=True):
    """Where an address is. A `doubt` says why someone should look at it."""

    lat: float
    lon: float
    label: str
    doubt: str = ""


class _Candidate(NamedTuple):
    lat: float
    lon: float
    label: str
    is_house: bool


class _NominatimPlace(msgspec.Struct):
    lat: str
    lon: str
    display_name: str = ""
    place_rank: int = 0


class _PhotonPoint(msgspec.Struct):
    coordinates: tuple[float, float]


class _PhotonFeature(msgspec.Struct):
    geometry: _PhotonPoint
    properties: dict[str, object] = {}


class _PhotonAnswer(msgspec.Struct):
    features: list[_PhotonFeature]


class Geocoder:
    """A client of one server. Threads may share it."""

    def __init__(self, url: str) -> None:
        try:
            self._url = urlsplit(url)
            is_usable = self._url.scheme in ("http", "https") and self._url.port != 0
        except ValueError:
            is_usable = False
        if not is_usable or not self._url.hostname or self._url.username or self._url.query:
            raise InputError("--geocoder takes a server's URL, such as http://localhost:8080")
        self._base = re.sub(r"(/(search|api))?/*$", "", self._url.path)
        self._is_photon = "photon" in self._url.hostname or self._url.path.endswith("/api")
        self._pause = 0.0 if _is_private(self._url.hostname) else PUBLIC_PAUSE_SECONDS
        self._next_request = 0.0
        self._lock = threading.Lock()
        self._cache = cache_folder("addresses") / "addresses.sqlite"

    def find(self, address: str) -> Match | None:
        """The best match for an address, or None. Raises `BackendError` if the server fails."""
        address = " ".join(address.split())
        key = f"{self._url.netloc}{self._base} {address.casefold()}"
        with self._lock, closing(sqlite3.connect(self._cache, timeout=30)) as cache, cache:
            cache.execute("CREATE TABLE IF NOT EXISTS matches (key TEXT PRIMARY KEY, match BLOB)")
            if kept := cache.execute("SELECT match FROM matches WHERE key = ?", [key]).fetchone():
                return msgspec.json.decode(kept[0], type=Match | None)
            match = _best(self._candidates(address))
            cache.execute("REPLACE INTO matches VALUES (?, ?)", [key, msgspec.json.encode(match)])
            return match

    def _candidates(self, address: str) -> list[_Candidate]:
        query: dict[str, object] = {"q": address, "limit": NUM_CANDIDATES}
        try:
            if not self._is_photon:
                body = self._get("search", query | {"format": "jsonv2"})
                if body is not None:
                    places = msgspec.json.decode(body, type=list[_NominatimPlace])
                    return list(map(_from_nominatim, places))
            body = self._get("api", query)
            if body is None:
                raise self._error("has neither Nominatim's /search nor Photon's /api")
            self._is_photon = True
            return list(map(_from_photon, msgspec.json.decode(body, type=_PhotonAnswer).features))
        except (msgspec.MsgspecError, ValueError):
            raise self._error("answered with something that is no list of places") from None

    def _get(self, route: str, query: dict[str, object]) -> bytes | None:
        """The body of an answer, or None if the server has no such route."""
        is_secure = self._url.scheme == "https"
        connect = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        for _ in range(NUM_TRIES):
            time.sleep(max(0.0, self._next_request - time.monotonic()))
            pause = self._pause
            try:
                with closing(connect(self._url.netloc, timeout=TIMEOUT_SECONDS)) as connection:
                    target = f"{self._base}/{route}?{urlencode(query)}"
                    connection.request("GET", target, headers={"User-Agent": _USER_AGENT})
                    response = connection.getresponse()
                    if response.status == HTTPStatus.OK:
                        return response.read()
                    if response.status == HTTPStatus.NOT_FOUND:
                        return None
                    cause = f"HTTP {response.status}"
                    is_busy = response.status == HTTPStatus.TOO_MANY_REQUESTS
                    if not is_busy and response.status < HTTPStatus.INTERNAL_SERVER_ERROR:
                        break
                    pause = max(pause, _seconds_to_wait(response.getheader("Retry-After", "")))
            except (OSError, http.client.HTTPException) as error:
                cause = str(error) or type(error).__name__
            finally:
                self._next_request = time.monotonic() + pause
        raise self._error(f"failed: {cause}")

    def _error(self, what: str) -> BackendError:
        return BackendError(f"the geocoder at {self._url.netloc} {what}")


def _is_private(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_private
    except ValueError:
        return host == "localhost"


def _seconds_to_wait(retry_after: str) -> float:
    return min(float(retry_after), MAX_RETRY_SECONDS) if retry_after.isdecimal() else 1.0


def _from_nominatim(place: _NominatimPlace) -> _Candidate:
    is_house = place.place_rank >= _HOUSE_RANK
    return _Candidate(float(place.lat), float(place.lon), place.display_name, is_house)


def _from_photon(feature: _PhotonFeature) -> _Candidate:
    lon, lat = feature.geometry.coordinates
    parts = feature.properties
    names = ("name", "street", "housenumber", "postcode", "city")
    label = ", ".join(str(parts[name]) for name in names if name in parts)
    return _Candidate(lat, lon, label, parts.get("type") == "house" or "housenumber" in parts)


def _best(candidates: list[_Candidate]) -> Match | None:
    """The first candidate, with a doubt if it is no house, or a house elsewhere fits too."""
    if not candidates:
        return None
    first, *others = candidates
    rivals = [other for other in others if other.is_house and _km(first, other) > SAME_PLACE_KM]
    doubt = ""
    if not first.is_house:
        doubt = f"only {first.label} was found, and no house"
    elif rivals:
        doubt = f"taken as {first.label}, but it may be {rivals[0].label}"
    return Match(first.lat, first.lon, first.label, doubt)


def _km(one: _Candidate, other: _Candidate) -> float:
    east = (one.lon - other.lon) * math.cos(math.radians(one.lat))
    return _KM_A_DEGREE * math.hypot(one.lat - other.lat, east)
