"""Deploy the scheduled flow for a lab, and run what falls due."""

import asyncio
import hashlib
import re
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.deployments import run_deployment
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from ...schemas.errors import SunrigError
from ...schemas.progress import Progress
from .calls import connect
from .scheduled_flow import scheduled_flow
from .server import Server
from .serving import Schedule


def _as_prefects(schedule: Schedule) -> IntervalSchedule | CronSchedule:
    if schedule.interval_s:
        return IntervalSchedule(interval=timedelta(seconds=schedule.interval_s))
    try:
        return CronSchedule(cron=schedule.cron or "", timezone=get_localzone_name() or "UTC")
    except ValueError:
        raise SunrigError(
            f'"{schedule.cron}" is not a cron schedule. It has five fields, as in "*/15 6-22 * * *".'
        ) from None


def deploy_and_run(root: Path, schedule: Schedule, dask: str | None, server: Server, say: Progress) -> None:
    """Returns on Ctrl-C or SIGTERM."""
    schedules = [_as_prefects(schedule)]
    connect(server)
    name = re.sub(r"[^\w-]+", "-", root.name) + "-" + hashlib.sha256(bytes(root)).hexdigest()[:6]
    deployment = scheduled_flow.to_deployment(
        name,
        schedules=schedules,
        parameters={"lab": str(root), "dask": dask},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runner = Runner(name=name, limit=1, query_seconds=2, prefetch_seconds=2)
    run_deployment(runner.add_deployment(deployment), timeout=0)  # pyright: ignore  # The first run need not wait.
    say(f"Serving {root} {schedule.words}. Prefect's UI: {server.api_url.removesuffix('/api')}")
    say("Ctrl-C stops it.")
    with suppress(TerminationSignal, SystemExit, asyncio.CancelledError):
        asyncio.run(runner.start())
