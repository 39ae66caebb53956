"""Who may use the app, and for what. Every request passes here first, so a new route needs no check of its own."""

import hmac
import secrets
from collections.abc import Awaitable, Callable
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from ..flows.team.keys import Key, hash_of, read_keys
from ..utils.errors import SunrigError
from .pages import rendered
from .visitors import READ_ONLY, Entrance, Visitor

# All that a reader may send beside GET. The SQL page posts its query only because it may be long.
READERS_POSTS = frozenset({"/sql"})
_MOST_SIGN_IN_BYTES = 4096
_HEADERS = {
    # Vega compiles its expressions, and styles its own elements.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
Respond = Callable[[Request], Awaitable[Response]]


def wants_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "") and not request.scope["path"].startswith("/api/")


class Guard:
    def __init__(self, root: Path, entrance: Entrance) -> None:
        self.root, self.entrance = root, entrance
        # Cookies ignore ports. The prefix makes browsers refuse the cookie from other hosts, and without TLS.
        self._cookie = f"{'__Host-' * entrance.is_shared}sunrig-{entrance.port}"
        self._session_secret = secrets.token_bytes(32)

    async def __call__(self, request: Request, respond: Respond) -> Response:
        response = await self._answer(request, respond)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    async def _answer(self, request: Request, respond: Respond) -> Response:
        if problem := self._problem_with_address(request):
            return PlainTextResponse(problem, 403)
        keys, path = self._keys(), request.scope["path"]
        in_address = self._session_for(request.query_params.get("token"), keys)
        if self._is_from_another_page(request, has_token=bool(in_address)):
            return PlainTextResponse("sunrig takes no requests from other pages.", 403)
        if (request.method, path) == ("POST", "/sign-in"):
            return await self._sign_in(request, keys)
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            session, in_address = self._session_for(bearer.strip(), keys), None
        else:
            session = in_address or request.cookies.get(self._cookie)
        if (visitor := self._visitor(session, keys)) is None:
            return self._unknown(request, keys, was_tried=scheme.lower() == "bearer" or "token" in request.query_params)
        if (request.method, path) == ("POST", "/sign-out"):
            response = RedirectResponse("/", 303)
            response.delete_cookie(self._cookie, secure=self.entrance.is_shared, httponly=True)
            return response
        only_reads = request.method in ("GET", "HEAD") or (request.method == "POST" and path in READERS_POSTS)
        if not (only_reads or visitor.may_edit):
            return PlainTextResponse(READ_ONLY, 403)
        request.state.visitor = visitor
        response = await respond(request)
        return self._with_cookie(response, in_address) if in_address else response

    def _keys(self) -> list[Key]:
        """Read the keys for each request, so that a removed one stops working at once."""
        try:
            return read_keys(self.root)
        except SunrigError:  # No key works, but the token does. `sunrig keys` says what is wrong.
            return []

    def _problem_with_address(self, request: Request) -> str | None:
        host, port, proxy = request.headers.get("host", "").lower(), self.entrance.port, self.entrance.proxy
        if proxy:
            address = urlsplit(proxy)
            is_named = host.removesuffix(":443") in (address.netloc, address.netloc.removesuffix(f":{address.port}"))
            if not is_named or request.headers.get("x-forwarded-proto") != "https":
                return f"Open {proxy}. Its proxy must pass on the Host header, and set X-Forwarded-Proto to https."
        elif not self.entrance.is_shared:  # With TLS of our own, the certificate decides which names reach us.
            if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
                return "sunrig answers only under the address that it printed."
            if any(name == "forwarded" or name.startswith("x-forwarded-") for name in request.headers):
                return "This port is for the lab's own computer. Behind a proxy, start sunrig web with --proxy."
        return None

    def _is_from_another_page(self, request: Request, has_token: bool) -> bool:
        headers, is_shared = request.headers, self.entrance.is_shared
        origin = self.entrance.proxy or f"{'https' if is_shared else 'http'}://{headers.get('host', '')}"
        if headers.get("origin", origin) != origin:
            return True
        # Colleagues send each other links, and following one changes nothing.
        is_link = request.method == "GET" and (has_token or (is_shared and headers.get("sec-fetch-mode") == "navigate"))
        return headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not is_link

    def _session_of(self, key: Key) -> str:
        """Return what a browser keeps in place of a key. It is worthless once the key is removed or the app stops."""
        return hmac.new(self._session_secret, key.sha256.encode(), "sha256").hexdigest()

    def _session_for(self, secret: str | None, keys: list[Key]) -> str | None:
        """Return the cookie's value for a key or for the owner's token, or None for anything else."""
        if not secret or _same(secret, self.entrance.token):
            return secret or None
        return next((self._session_of(key) for key in keys if _same(hash_of(secret), key.sha256)), None)

    def _visitor(self, session: str | None, keys: list[Key]) -> Visitor | None:
        if _same(session, self.entrance.token):
            return Visitor(None, "owner")
        return next((Visitor(key.name, key.role) for key in keys if _same(session, self._session_of(key))), None)

    def _with_cookie(self, response: Response, session: str) -> Response:
        is_shared = self.entrance.is_shared
        response.set_cookie(
            self._cookie, session, secure=is_shared, httponly=True, samesite="lax" if is_shared else "strict"
        )
        return response

    async def _sign_in(self, request: Request, keys: list[Key]) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_SIGN_IN_BYTES:
                return PlainTextResponse("The form is too large.", 413)
        form = dict(parse_qsl(body.decode(errors="replace")))
        onward = _within_app(form.get("next", ""))
        if session := self._session_for(form.get("key", "").strip(), keys):
            return self._with_cookie(RedirectResponse(onward, 303), session)
        return rendered("sign_in.html", {"onward": onward, "was_tried": True}, 401)

    def _unknown(self, request: Request, keys: list[Key], was_tried: bool) -> Response:
        if not (keys or self.entrance.is_shared):
            response = PlainTextResponse("Open the whole address that `sunrig web` printed, with its token.", 401)
        elif wants_page(request):
            address = request.url.remove_query_params("token")
            onward = _within_app(f"{address.path}?{address.query}".removesuffix("?") * (request.method == "GET"))
            response = rendered("sign_in.html", {"onward": onward, "was_tried": was_tried}, 401)
        elif was_tried:
            response = PlainTextResponse("This key is not valid. Ask the lab's owner for a new one.", 401)
        else:
            response = PlainTextResponse("Sign in, or send your key in the header Authorization: Bearer KEY", 401)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response


def _same(given: str | None, expected: str | None) -> bool:
    return bool(given and expected) and secrets.compare_digest(str(given).encode(), str(expected).encode())


def _within_app(address: str) -> str:
    """Return the address if it is one of this app's pages, and otherwise the lab's page."""
    is_ours = address.startswith("/") and address[1:2] not in ("/", "\\") and address.isprintable()
    return address if is_ours and not address.startswith("/sign-") else "/"
