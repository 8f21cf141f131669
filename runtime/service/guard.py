"""Access control: which hosts, origins and tokens the service accepts.

Any web page can make a browser send requests to loopback. So the `Host` must be a name of ours,
which stops DNS rebinding, and the `Origin`, if there is one, must be the service itself or
one that the user allows.
"""

import base64
import hmac
import ipaddress
import re
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from runtime.errors import InputError

HEALTH_PATHS = ("/health", "/vroom/health")
ANY_ORIGIN = "*"

_UNAUTHORIZED = 401
_FORBIDDEN = 403
_SECURITY_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (
        b"content-security-policy",  # Pictures from elsewhere are the tiles that a user turns on.
        b"default-src 'self'; img-src 'self' data: https: http:; frame-ancestors 'none'; "
        b"base-uri 'none'; form-action 'none'",
    ),
]


class Guard:
    """ASGI middleware that refuses strangers, and adds security headers to every response.

    With a `token`, every route but the `HEALTH_PATHS` needs it.
    """

    def __init__(
        self, app: ASGIApp, hosts: Collection[str], token: str | None, origins: Collection[str] = ()
    ) -> None:
        self._app = app
        self._hosts = {host.lower() for host in hosts}
        self._token = token
        self._origins = set(origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on to the application."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_SECURITY_HEADERS]
            await send(message)

        refusal = self._refusal(Headers(scope=scope), scope["path"])
        if refusal is None:
            await self._app(scope, receive, send_with_headers)
        else:
            await refusal(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, path: str) -> JSONResponse | None:
        """The response that refuses a request, or None if it may pass."""
        host_and_port = headers.get("host", "").lower()
        host = _strip_port(host_and_port)
        if not self._is_our_host(host):
            reason = f"the host {host!r} is not this service's. To add it: --allow-host NAME"
            return JSONResponse({"error": reason}, _FORBIDDEN)

        origin = headers.get("origin")
        if origin is not None and not self._is_allowed(origin.lower(), host_and_port):
            reason = (
                "requests from other sites' pages are refused. To allow one: --allow-origin URL"
            )
            return JSONResponse({"error": reason}, _FORBIDDEN)

        if self._token and path not in HEALTH_PATHS:
            presented = _presented_token(headers.get("authorization", ""))
            if not hmac.compare_digest(presented, self._token.encode()):
                reason = "give the token, as 'Authorization: Bearer TOKEN' or as a password"
                challenge = {"WWW-Authenticate": 'Basic realm="token"'}
                return JSONResponse({"error": reason}, _UNAUTHORIZED, challenge)
        return None

    def _is_allowed(self, origin: str, host_and_port: str) -> bool:
        is_ours = origin.partition("://")[2] == host_and_port
        return is_ours or origin in self._origins or ANY_ORIGIN in self._origins

    def _is_our_host(self, host: str) -> bool:
        if host in self._hosts or is_loopback(host):
            return True
        # A bare address cannot be rebound, and where others can reach us there is a token.
        return bool(self._token) and _is_ip_address(host)


def as_origin(url: str) -> str:
    """Write the address of a site as browsers send it. Raises `InputError` if it is none."""
    if url == ANY_ORIGIN:
        return url
    site = re.fullmatch(r"(https?://[^/?#@*\s]+)/?", url.lower())
    if site is None:
        raise InputError(f"--allow-origin takes a site such as http://localhost:9966, not {url!r}")
    default_port = ":443" if site[1].startswith("https") else ":80"
    return site[1].removesuffix(default_port)


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach an address."""
    if host == "localhost":
        return True
    return _is_ip_address(host) and ipaddress.ip_address(host).is_loopback


def _is_ip_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _strip_port(host_and_port: str) -> str:
    """The name or address in a `Host` header, or "" if it is malformed."""
    try:
        return urlsplit(f"//{host_and_port}").hostname or ""
    except ValueError:
        return ""


def _presented_token(authorization: str) -> bytes:
    """The token in an `Authorization` header.

    A password serves too: a browser asks for one, and any client takes one in its URL.
    """
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode("latin-1")
    if scheme.lower() != "basic":
        return authorization.encode("latin-1")  # As clients of openrouteservice send their key.
    try:
        _user, _, password = base64.b64decode(credentials).partition(b":")
    except ValueError:
        return b""
    return password
