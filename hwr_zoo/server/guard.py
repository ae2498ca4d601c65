"""Who may talk to the server, and how much they may send."""

import ipaddress
import re
import secrets
import socket
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_UPLOAD_BYTES = 100_000_000
_MAX_JSON_BYTES = 2_000_000
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    return host == "localhost" or ((address := _address(host)) is not None and address.is_loopback)


@dataclass(frozen=True)
class Access:
    """`host` is what the server listens on. With a `token`, every request must bring it."""

    host: str = "127.0.0.1"
    token: str | None = None

    def knows(self, name: str) -> bool:
        """Another name could be a foreign site's, pointed at this machine. An address cannot."""
        if is_loopback(self.host):
            return is_loopback(name)
        machine = socket.gethostname().lower()
        return _address(name) is not None or name in ("localhost", self.host.lower(), machine, f"{machine}.local")

    def accepts(self, token: str | None) -> bool:
        return self.token is None or secrets.compare_digest((token or "").encode(), self.token.encode())


def _refusal(status: int, cause: str, **headers: str) -> Response:
    return JSONResponse({"detail": cause}, status, headers)


def _too_large(limit: int) -> str:
    return f"the request is over the limit of {limit // 10**6} MB"


class Guard:
    """ASGI middleware, which refuses a request before its body is read."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request, received = Request(scope), 0
        is_upload = request.headers.get("content-type", "").lower().startswith("multipart/")
        limit = MAX_UPLOAD_BYTES if is_upload else _MAX_JSON_BYTES

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > limit:  # It stated no length.
                raise HTTPException(413, _too_large(limit))
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                (headers := MutableHeaders(scope=message)).update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        await (self._early_answer(request, limit) or self._app)(scope, counted, with_headers)

    def _early_answer(self, request: Request, limit: int) -> Response | None:
        headers = request.headers
        host = _HOST.fullmatch(headers.get("host", "").lower())
        if host is None or not self._access.knows(host[1] or host[2]):
            return _refusal(400, "the Host header does not name this server")
        is_home = request.method == "GET" and request.scope["path"] == "/"
        # A browser sends no Origin for another site's picture or link, but says where the request comes from.
        from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_home
        if from_elsewhere or headers.get("origin", f"http://{host[0]}") not in (
            f"http://{host[0]}",
            f"https://{host[0]}",
        ):
            return _refusal(403, "requests from other sites are refused")
        cookie = f"hwr_token_{host[3]}"  # Servers on one machine share their cookies.
        if is_home and (token := request.query_params.get("token")) and self._access.accepts(token):
            (response := RedirectResponse("/", 303)).set_cookie(cookie, token, httponly=True, samesite="lax")
            return response
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        if not self._access.accepts(bearer if scheme.lower() == "bearer" else request.cookies.get(cookie)):
            cause = "open the address that hwr-serve printed, or send its token as 'Authorization: Bearer TOKEN'"
            return _refusal(401, cause, **{"WWW-Authenticate": "Bearer"})
        length = headers.get("content-length", "")
        return _refusal(413, _too_large(limit)) if length.isdecimal() and int(length) > limit else None
