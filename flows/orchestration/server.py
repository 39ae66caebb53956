"""Prefect's server as a child process on loopback: quiet, without telemetry, and gone when sunrig is.

It is started before Prefect is imported here, so that the two slow imports run side by side.
"""

import http.client
import os
import socket
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from filelock import FileLock

from ...data.fluids import cache_folder
from ...utils.environment import environment
from ...utils.errors import SunrigError

START_WAIT_S = 180
_APART_ON_WINDOWS = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW if sys.platform == "win32" else 0
# Python on Windows otherwise writes to a pipe or a log in the local code page, and Prefect reads it as UTF-8.
UTF8_OUTPUT = {"PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"}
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
                raise SunrigError(
                    f"Prefect's server did not start; see {self.log}. To continue without it, use --direct."
                )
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
    """Yield the server that the user's Prefect settings name, or start one. Given a `home`, that one has the UI.

    Prefect keeps the settings that it finds as it is imported. So ours come after that, and only for a while:
    a notebook's own flows must go on as before.
    """
    with ExitStack() as stack:
        stack.enter_context(environment({"DO_NOT_TRACK": "1"}))
        named = _load_prefect().api_url() if _may_name_a_server() else None
        server = Server(named) if named else stack.enter_context(_own_server(home, port))
        prefect = _load_prefect()
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
        stack.enter_context(environment(_SILENT | {"PREFECT_API_URL": server.api_url, "no_proxy": direct}))
        stack.enter_context(prefect.pointed_at(server.api_url))
        yield server


def _load_prefect() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as that its home folder cannot be made, which sunrig does not use.
        return import_module(f"{__package__}.client_settings")


def _may_name_a_server() -> bool:
    """Whether Prefect has any settings to read. Asking it takes seconds, which are better spent starting a server."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    places = [home / "profiles.toml", Path("prefect.toml"), Path("pyproject.toml"), Path(".env")]
    stated = os.environ.get("PREFECT_API_URL") or os.environ.get("PREFECT_PROFILES_PATH")
    return bool(stated) or "prefect" in sys.modules or any(map(os.path.exists, places))


@contextmanager
def _own_server(home: Path | None, port: int) -> Iterator[Server]:
    lasting, port = home is not None, _free_port(port)
    chosen = Path(os.environ["PREFECT_HOME"]).expanduser() if os.environ.get("PREFECT_HOME") else home
    home = chosen or cache_folder() / f"prefect-{version('prefect')}"
    server = Server(f"http://127.0.0.1:{port}/api", port, log=home / "server.log")
    settings = _SILENT | {"PREFECT_API_URL": server.api_url, "PREFECT_HOME": str(home)}
    settings["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = f"http://127.0.0.1:{port}"
    with ExitStack() as stack:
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
            env=os.environ | settings | UTF8_OUTPUT,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            # Ctrl-C must go only to sunrig, which still needs the server to record it.
            start_new_session=True,
            creationflags=_APART_ON_WINDOWS,
        )
        try:
            yield server
        finally:
            server.process.kill()  # SQLite's log makes this safe, and a graceful stop takes seconds.
            server.process.communicate()


def _first_start(home: Path, disposable: bool) -> ExitStack:
    """Lock the home until its database has been created. One that was left half made is thrown away."""
    held = ExitStack()
    if not (home / "ready").exists():
        held.enter_context(FileLock(home / "first-start.lock"))
        if disposable and not (home / "ready").exists():
            for leftover in home.glob("prefect.db*"):
                leftover.unlink()
    return held
