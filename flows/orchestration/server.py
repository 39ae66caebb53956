"""Prefect's server as a child process on loopback: quiet, without telemetry, and gone when sunrig is.

It is started before Prefect is imported here, so that the two slow imports run side by side.
"""

import http.client
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from ...data.fluids import cache_folder
from ...schemas.errors import SunrigError

START_WAIT_S = 180
_SILENT = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}


@dataclass
class Server:
    api_url: str
    port: int = 0
    process: subprocess.Popen[bytes] | None = None
    log: Path | None = None
    first_start: ExitStack | None = None

    def wait(self) -> None:
        """Return once a server of our own answers."""
        if self.process is None:
            return
        deadline = time.monotonic() + START_WAIT_S
        while not _healthy(self.port):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise SunrigError(f"Prefect's server did not start; see {self.log}. To go on without it, use --direct.")
            time.sleep(0.02)
        if self.first_start and self.log:
            self.log.with_name("ready").touch()
            self.first_start.close()


def _healthy(port: int) -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=2)
    try:
        connection.request("GET", "/api/health")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


@contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _free_port(port: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, int(os.name == "posix"))
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            raise SunrigError(f"Port {port} is in use. Choose another with --port, or set PREFECT_API_URL.") from None
        return probe.getsockname()[1]


@contextmanager
def prefect_server(home: Path | None = None, port: int = 0) -> Iterator[Server]:
    """The server in PREFECT_API_URL, or else one of our own. Given a `home`, it has the UI and the scheduler."""
    with ExitStack() as stack:
        stack.enter_context(_environment(_SILENT))
        if url := os.environ.get("PREFECT_API_URL"):
            yield Server(url)
            return
        lasting, port = home is not None, _free_port(port)
        chosen = Path(os.environ["PREFECT_HOME"]).expanduser() if os.environ.get("PREFECT_HOME") else home
        home = chosen or cache_folder() / f"prefect-{version('prefect')}"
        server = Server(f"http://127.0.0.1:{port}/api", port, log=home / "server.log")
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
        stack.enter_context(
            _environment({"PREFECT_API_URL": server.api_url, "PREFECT_HOME": str(home), "no_proxy": direct})
        )
        settings = {"PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}"}
        try:
            home.mkdir(parents=True, exist_ok=True)
            server.first_start = stack.enter_context(_first_start(home, disposable=chosen is None))
            log = stack.enter_context((home / "server.log").open("wb"))
        except OSError as error:
            raise SunrigError(
                f"{home} cannot be written to ({error.strerror}). Set PREFECT_HOME, or use --direct."
            ) from None
        if lasting:
            settings |= {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"), "PREFECT_UI_API_URL": "/api"}
        else:
            settings |= {"PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
        if chosen is None and (home / "ready").exists():
            settings |= {"PREFECT_API_DATABASE_MIGRATE_ON_START": "false"}
        server.process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                f"{__package__}.server_process",
                str(port),
                "lasting" if lasting else "embedded",
            ],
            env=os.environ | settings,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C goes to sunrig, which still needs the server to record it.
        )
        try:
            yield server
        finally:
            server.process.kill()  # SQLite's log makes this safe, and a graceful stop takes seconds.
            server.process.communicate()


def _first_start(home: Path, disposable: bool) -> ExitStack:
    """Only one process may create the database. One that was left half made is thrown away."""
    held = ExitStack()
    if not (home / "ready").exists():
        held.enter_context(FileLock(home / "first-start.lock"))
        if disposable and not (home / "ready").exists():
            for leftover in home.glob("prefect.db*"):
                leftover.unlink()
    return held
