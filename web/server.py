"""Run the web app on loopback, behind a token."""

import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread

import uvicorn

from ..utils.errors import SunrigError
from .app import create_app

USUAL_PORT = 8642


def serve(root: Path, port: int | None, opens_browser: bool, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C or SIGTERM. With no port, it takes the usual one, or any that is free."""
    with _listening(port) as listener:
        taken, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app, address = create_app(root, taken, token), f"http://127.0.0.1:{taken}/?token={token}"
        announce(address)
        if opens_browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # No log: each line would hold an address, and the first of them the token.
        config = uvicorn.Config(app, log_level="critical", access_log=False, ws="none", timeout_graceful_shutdown=2)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise SunrigError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
