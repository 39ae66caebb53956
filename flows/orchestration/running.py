"""Run a flow in this process: reach the server, show the run's log as progress, and get the result back."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from prefect import Flow, get_run_logger
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from ...utils.errors import SunrigError
from ...utils.progress import Progress
from .server import Server

_IS_PROGRESS = "sunrig_progress"
LONGEST_MESSAGE = 5000  # Characters in the message of a run's state.


def connect(server: Server) -> None:
    """Return once the server answers."""
    if server.process:
        return server.wait()
    with suppress(Exception), get_client(sync_client=True) as client:
        if client.api_healthcheck() is None:
            return
    raise SunrigError(
        f"No Prefect server answers at {server.api_url}. Start it, unset PREFECT_API_URL (in the "
        "environment or in Prefect's profile), or use --direct."
    )


def log_progress(step: str) -> None:
    """Write a step to the log of the present run, from where `run_flow` passes it on."""
    get_run_logger().info("%s", step, extra={_IS_PROGRESS: True})


class _ProgressHandler(logging.Handler):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, _IS_PROGRESS, False):
            self.progress(record.getMessage())


@contextmanager
def _showing_progress(progress: Progress) -> Iterator[None]:
    handler, loggers = (
        _ProgressHandler(progress),
        [logging.getLogger(f"prefect.{kind}_runs") for kind in ("flow", "task")],
    )
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeHandler(handler)


def run_flow(chosen: Flow[..., Any], progress: Progress, *parameters: object) -> Any:
    """Run a flow and return its result, which a failed state may carry too. What the flow raised is raised here."""
    try:
        with _showing_progress(progress):
            return result_of(chosen(*parameters, return_state=True))
    finally:  # The run's records must arrive before the server stops.
        APILogWorker.drain_all(timeout=10)
        EventsWorker.drain_all(timeout=10)


def result_of(state: State) -> Any:
    # A notebook runs an event loop, in which Prefect would return a coroutine.
    result = state.result(raise_on_failure=False, _sync=True)  # pyright: ignore
    if isinstance(result, BaseException):
        raise result
    return result
