"""What serving a lab takes before Prefect is loaded: a sound schedule, a lock, and an end to all its processes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from ...schemas.base import duration_s
from ...sql.warehouse import work_folder
from ...utils.errors import Busy, SunrigError
from ...utils.stopping import until_stopped
from ..ingest.scan import plan_ingest
from .server import Server, prefect_server

SHORTEST_INTERVAL_S = 10


@dataclass(frozen=True)
class Schedule:
    words: str
    interval_s: float | None = None
    cron: str | None = None


def parse_schedule(every: str | None, cron: str | None) -> Schedule:
    if (every is None) == (cron is None):
        raise SunrigError('Give one schedule: --every 15m, or --cron "*/15 * * * *".')
    if every is None:
        return Schedule(f"on {cron}", cron=cron)
    interval_s = duration_s(every) or 0
    if interval_s < SHORTEST_INTERVAL_S:
        raise SunrigError(
            f'"{every}" is not an interval of {SHORTEST_INTERVAL_S} s or more. Write it as 30s, 15m, 2h or 1d.'
        )
    return Schedule(f"every {every}", interval_s)


def _is_another_program(child: psutil.Process) -> bool:
    """Return whether a process is known not to be our Python, such as the browser that `sunrig web` opened."""
    try:
        pythons = {Path(psutil.Process().exe()).resolve(), Path(sys.executable).resolve()}
        return Path(child.exe()).resolve() not in pythons
    except (psutil.Error, OSError):
        return False


@contextmanager
def _no_process_left() -> Iterator[None]:
    try:
        with until_stopped():
            yield
    finally:
        children = [child for child in psutil.Process().children(recursive=True) if not _is_another_program(child)]
        for child in children:  # A run cut short here leaves the warehouse at its last complete state.
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=5)


@contextmanager
def serving(root: Path, port: int) -> Iterator[Server]:
    with suppress(Busy):
        plan_ingest(root).settings.raise_faults()  # Faulty settings should stop it now, not at night.
    try:
        only_one = FileLock(work_folder(root) / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise SunrigError("This lab is already being served. Stop the other `sunrig serve` first.") from None
    with only_one, _no_process_left(), prefect_server(work_folder(root) / "prefect", port) as server:
        yield server
