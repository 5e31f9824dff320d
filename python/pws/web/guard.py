"""Who may ask the server for anything. Every request passes here first."""

import base64
import binascii
import secrets
from dataclasses import dataclass, field

from fastapi import Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from starlette.middleware.base import RequestResponseEndpoint

MOST_UPLOAD_BYTES = 500 * 2**20
_MOST_BODY_BYTES = 4 * 2**20
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    # Plotly and the grid set styles on their elements. No script but ours may run.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Guard:
    """Admits those who have the token or, in its place, the password.

    Attributes:
        names: By which browsers reach the server, besides those of loopback.
        password: Browsers ask for it with a name, which the shop's log then shows.
    """

    names: tuple[str, ...] = ()
    password: str | None = field(default=None, repr=False)
    token: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)

    async def __call__(self, request: Request, call_next: RequestResponseEndpoint) -> Response:
        response = self._refusal(request)
        if response is None:
            response = await call_next(request)
            if self.password is None and self._is_secret(request.query_params.get("token", "")):
                response.set_cookie(_cookie(request), self.token, httponly=True, samesite="strict")
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _refusal(self, request: Request) -> Response | None:
        headers, host = request.headers, request.headers.get("host", "").lower()
        # Another site can point its own name at this machine, but cannot change what it is called.
        name = host if host.endswith("]") or ":" not in host else host.rpartition(":")[0]
        if name.strip("[]") not in (*_LOOPBACK, *self.names):
            return _refused(request, 403, "The workbench does not go by this name.")
        is_foreign = headers.get("origin", f"//{host}").partition("//")[2].lower() != host
        is_embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            request.method != "GET" or headers.get("sec-fetch-mode") != "navigate"
        )
        if is_foreign or is_embedded:
            return _refused(request, 403, "Another site may not use the workbench.")
        if not self._admit(request):
            if self.password is None:
                message = "Open the address that `pws serve` printed, which has the token."
                return _refused(request, 401, message)
            response = _refused(request, 401, "Give your name and the workbench's password.")
            response.headers["WWW-Authenticate"] = 'Basic realm="pws", charset="UTF-8"'
            return response
        most = (
            MOST_UPLOAD_BYTES
            if request.scope["path"].startswith("/api/exports/")
            else _MOST_BODY_BYTES
        )
        if "transfer-encoding" in headers:
            return _refused(request, 411, "State the request's Content-Length.")
        if int(headers.get("content-length", 0)) > most:
            return _refused(request, 413, f"That is past the limit of {most >> 20} MiB.")
        return None

    def _admit(self, request: Request) -> bool:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        request.state.user = None
        if scheme.lower() == "basic" and self.password is not None:
            try:
                name, _, secret = base64.b64decode(secret).decode(errors="replace").partition(":")
            except (binascii.Error, ValueError):
                return False
            request.state.user = name[:100]
        elif scheme.lower() != "bearer" and self.password is None:
            in_address = request.query_params.get("token") if request.method == "GET" else None
            secret = in_address or request.cookies.get(_cookie(request), "")
        return self._is_secret(secret)

    def _is_secret(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(), (self.password or self.token).encode())


def _cookie(request: Request) -> str:
    """Browsers share cookies among ports, and two shops may be open at once."""
    return f"pws-{request.scope['server'][1]}"


def _refused(request: Request, status: int, message: str) -> Response:
    if "text/html" in request.headers.get("accept", ""):
        return PlainTextResponse(message, status)
    return JSONResponse({"issues": [{"code": "refused", "message": message}]}, status)
