"""Run the web app: on loopback behind a token for its owner, and if asked, on a second socket for the team."""

import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import NamedTuple

import uvicorn
from fastapi import FastAPI

from ..sql import warehouse
from ..utils.errors import SunrigError
from ..utils.stopping import until_stopped
from .app import create_app
from .jobs import Jobs
from .sharing import LOOPBACK, Sharing
from .visitors import Entrance

USUAL_PORT = 8642


class Addresses(NamedTuple):
    owner: str  # With the token.
    team: str | None
    team_socket: str | None


@contextmanager
def running(root: Path, port: int | None, sharing: Sharing | None) -> Iterator[Addresses]:
    """Serve in the background while this block runs. Ctrl-C and SIGTERM end the block.

    The token opens only the owner's socket. So nothing that comes through the network or a proxy is the owner, even
    though a proxy connects from loopback.
    """
    jobs, token, team, team_socket = Jobs(root), secrets.token_urlsafe(24), None, None
    with until_stopped(), ExitStack() as stack:
        with suppress(SunrigError), warehouse.reading(root):
            pass  # This upgrades an older warehouse, which a reader's first request would otherwise do.
        if sharing:
            shared = stack.enter_context(_listening(sharing.host, USUAL_PORT if port is None else port))
            entrance = Entrance(shared.getsockname()[1], proxy=sharing.proxy)
            stack.enter_context(_serving(create_app(root, entrance, jobs), shared, sharing))
            name = socket.gethostname() if sharing.host in ("0.0.0.0", "::") else sharing.host
            team = sharing.proxy or f"https://{_with_port(name, entrance.port)}"
            team_socket = _with_port(sharing.host, entrance.port)
        own = stack.enter_context(_listening(LOOPBACK, 0 if sharing else port))
        entrance = Entrance(own.getsockname()[1], token)
        stack.enter_context(_serving(create_app(root, entrance, jobs), own, None))
        yield Addresses(f"http://{LOOPBACK}:{entrance.port}/?token={token}", team, team_socket)


def wait_until_stopped() -> None:
    while True:
        time.sleep(0.2)  # The system may hand a signal to another thread, which would not end one long sleep.


def _with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextmanager
def _serving(app: FastAPI, listener: socket.socket, sharing: Sharing | None) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        log_level="critical",
        access_log=False,  # Each line would hold an address, and some of them a token.
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
        ssl_certfile=sharing.certificate if sharing else None,
        ssl_keyfile=sharing.private_key if sharing else None,
    )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(5)


def _listening(host: str, port: int | None) -> socket.socket:
    """Open a socket. With no port, it takes the usual one, or any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listening(host, 0)
        remedy = "Choose another with --port." if host == LOOPBACK else "Check --host, or choose another --port."
        raise SunrigError(f"Port {port} of {host} cannot be used ({error.strerror}). {remedy}") from None
