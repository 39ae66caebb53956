"""Who may use the app: only a browser on this machine that was given the token, and only from the app's own pages."""

import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

_HEADERS = {
    # Vega compiles its expressions, and styles its own elements.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Guard:
    port: int
    token: str

    async def __call__(self, request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
        host, cookie = request.headers.get("host", ""), f"sunrig-{self.port}"  # Cookies ignore ports.
        if host not in (f"127.0.0.1:{self.port}", f"localhost:{self.port}"):
            return PlainTextResponse("sunrig answers only under the address that it printed.", 403)
        is_in_address = self._is_token(request.query_params.get("token"))
        is_from_elsewhere = request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if request.headers.get("origin", f"http://{host}") != f"http://{host}" or (
            is_from_elsewhere and not is_in_address
        ):
            return PlainTextResponse("sunrig takes no requests from other pages.", 403)
        if not is_in_address and not self._is_token(request.cookies.get(cookie)):
            return PlainTextResponse("Open the whole address that `sunrig web` printed, with its token.", 401)
        response = await respond(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if is_in_address:
            response.set_cookie(cookie, self.token, httponly=True, samesite="strict")
        return response

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), self.token.encode())
