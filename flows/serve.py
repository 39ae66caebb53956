"""Serve a lab: a Prefect deployment on a schedule, with a server of its own unless one is named."""

import hashlib
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from ..schemas.errors import Busy, SunrigError
from ..sql.warehouse import work_folder
from .plan import make_plan
from .runner import Progress
from .server import prefect_server

SHORTEST_INTERVAL_S = 10
_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def parse_interval(text: str) -> float:
    match = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|min|m|h|d)", text.strip().lower())
    if not match or float(match[1]) * _UNIT_S[match[2]] < SHORTEST_INTERVAL_S:
        raise SunrigError(
            f'"{text}" is not an interval of {SHORTEST_INTERVAL_S} s or more. Write it as 30s, 15m, 2h or 1d.'
        )
    return float(match[1]) * _UNIT_S[match[2]]


def _schedule(interval_s: float | None, cron: str | None) -> Any:
    from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
    from tzlocal import get_localzone_name

    if interval_s:
        return IntervalSchedule(interval=interval_s)  # pyright: ignore[reportArgumentType]
    try:
        return CronSchedule(cron=cron or "", timezone=get_localzone_name() or "UTC")
    except ValueError:
        raise SunrigError(f'"{cron}" is not a cron schedule. It has five fields, as in "*/15 6-22 * * *".') from None


@contextmanager
def _no_process_left() -> Iterator[None]:
    me, previous = psutil.Process(), signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's `&` would have it ignored.
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        children = me.children(recursive=True)
        for child in children:  # A run cut short here leaves the warehouse at its last complete state.
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=5)


def serve(root: Path, every: str | None, cron: str | None, port: int, dask: str | None, say: Progress) -> None:
    """Returns on Ctrl-C or SIGTERM."""
    if (every is None) == (cron is None):
        raise SunrigError('Give one schedule: --every 15m, or --cron "*/15 * * * *".')
    interval_s = parse_interval(every) if every is not None else None
    with suppress(Busy):
        make_plan(root)  # Faulty settings should stop it now, not at night.
    try:
        only_one = FileLock(work_folder(root) / "serve.lock").acquire(timeout=0)
    except Timeout:
        raise SunrigError("This lab is already being served. Stop the other `sunrig serve` first.") from None
    with only_one, _no_process_left(), prefect_server(work_folder(root) / "prefect", port) as server:
        say("Starting Prefect.")
        from prefect.deployments import run_deployment
        from prefect.runner import Runner
        from prefect.types.entrypoint import EntrypointType

        from .prefect_flows import scheduled_flow

        schedule = _schedule(interval_s, cron)
        server.wait()
        name = re.sub(r"[^\w-]+", "-", root.name) + "-" + hashlib.sha256(bytes(root)).hexdigest()[:6]
        parameters = {"lab": str(root), "dask": dask}
        deployment = scheduled_flow.to_deployment(
            name, schedules=[schedule], parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
        )
        runner = Runner(name=name, limit=1, query_seconds=2, prefetch_seconds=2)
        run_deployment(runner.add_deployment(deployment), timeout=0)  # pyright: ignore  # The first run need not wait.
        say(
            f"Serving {root} {f'every {every}' if every else f'on {cron}'}. Prefect's UI: "
            f"{server.api_url.removesuffix('/api')}"
        )
        say("Ctrl-C stops it.")
        _run(runner)


def _run(runner: Any) -> None:
    import asyncio

    from prefect.exceptions import TerminationSignal

    with suppress(TerminationSignal, SystemExit, asyncio.CancelledError):
        asyncio.run(runner.start())
