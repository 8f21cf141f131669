"""Who may speak to the service.

Any web page can make a browser send requests to loopback. So the `Host` must be a name of ours,
which stops DNS rebinding, and the `Origin`, if there is one, must be the service itself.
"""

import base64
import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (
        b"content-security-policy",  # Pictures from elsewhere are the tiles that a user turns on.
        b"default-src 'self'; img-src 'self' data: https: http:; frame-ancestors 'none'; "
        b"base-uri 'none'; form-action 'none'",
    ),
]


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach an address."""
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Guard:
    """ASGI middleware. With a `token`, every route but `/health` needs it."""

    def __init__(self, app: ASGIApp, hosts: Collection[str], token: str | None) -> None:
        self._app, self._hosts, self._token = app, {host.lower() for host in hosts}, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        refusal = self._refusal(Headers(scope=scope), scope["path"])
        await (refusal or self._app)(scope, receive, with_headers)

    def _refusal(self, headers: Headers, path: str) -> JSONResponse | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        # A bare address cannot be rebound, and where others can reach us there is a token.
        if not (name in self._hosts or is_loopback(name) or (self._token and _is_address(name))):
            reason = f"the host {name!r} is not this service's. To add it: --allow-host NAME"
            return JSONResponse({"error": reason}, 403)
        if origin is not None and origin.lower().partition("://")[2] != host:
            return JSONResponse({"error": "requests from other sites' pages are refused"}, 403)
        if self._token and path != "/health":
            given = _token_in(headers.get("authorization", ""))
            if not hmac.compare_digest(given, self._token.encode()):
                reason = "give the token, as 'Authorization: Bearer TOKEN' or as a password"
                return JSONResponse(
                    {"error": reason}, 401, {"WWW-Authenticate": 'Basic realm="token"'}
                )
        return None


def _token_in(authorization: str) -> bytes:
    """A password serves too: a browser asks for one, and any client takes one in its URL."""
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() != "basic":
        return value.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""
