"""Deploy the scheduled flow for a lab, and run what falls due."""

import asyncio
import hashlib
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments import run_deployment
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.runner import Runner
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType
from tzlocal import get_localzone_name

from ...utils.environment import environment
from ...utils.errors import SunrigError
from ...utils.progress import Progress
from .running import connect
from .scheduled_flow import scheduled_flow
from .server import UTF8_OUTPUT, Server
from .serving import Schedule
from .windows_ctrl_c import replace_prefects_handler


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
    """Deploy the scheduled flow, and run what falls due until Ctrl-C or SIGTERM."""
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
    deployment_id: UUID = runner.add_deployment(deployment)  # pyright: ignore
    asyncio.run(_clear_earlier_runs(deployment_id))
    run_deployment(deployment_id, timeout=0)  # pyright: ignore[reportUnusedCoroutine]  # The first run need not wait.
    say(f"Serving {root} {schedule.words}. Prefect's UI: {server.api_url.removesuffix('/api')}")
    say("Ctrl-C stops it.")
    with environment(UTF8_OUTPUT), suppress(TerminationSignal, SystemExit, asyncio.CancelledError):
        asyncio.run(_run(runner, deployment_id))


async def _run(runner: Runner, deployment_id: UUID) -> None:
    replace_prefects_handler()
    thinning = asyncio.create_task(_keep_one_run_waiting(deployment_id))
    try:
        await runner.start()
    finally:
        thinning.cancel()


async def _due_runs(client: PrefectClient, deployment_id: UUID, *states: StateType) -> list[FlowRun]:
    due = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": states}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    return await client.read_flow_runs(flow_run_filter=due, sort=FlowRunSort.EXPECTED_START_TIME_ASC)


async def _clear_earlier_runs(deployment_id: UUID) -> None:
    """Clear away what an earlier `serve` left: runs that never began, and one that it may have been cut off in."""
    async with get_client() as client:
        while waiting := await _due_runs(client, deployment_id, StateType.SCHEDULED, StateType.PENDING):
            for run in waiting:
                await client.delete_flow_run(run.id)
        for run in await _due_runs(client, deployment_id, StateType.RUNNING):
            await client.set_flow_run_state(run.id, Crashed(message="sunrig serve was stopped."), force=True)


async def _keep_one_run_waiting(deployment_id: UUID) -> None:
    """Delete all waiting runs but one. Any one run does all that is due, so the others would only pile up."""
    async with get_client() as client:
        while True:
            with suppress(httpx.HTTPError, ObjectNotFound):  # The server may be busy. The next round sees to it.
                for run in (await _due_runs(client, deployment_id, StateType.SCHEDULED))[1:]:
                    await client.delete_flow_run(run.id)
            await asyncio.sleep(2)
