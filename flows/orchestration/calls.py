"""Run a flow in this process, and get its result back without Prefect storing it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from ...schemas.choices import ReportChoices
from ...utils.errors import SunrigError
from ...utils.progress import Progress
from ..ingest.outcome import IngestResult
from ..ingest.plan import Plan
from .server import Server

if TYPE_CHECKING:
    from ...reports.pages.report import Report
    from ..upkeep.audit import Audit


@dataclass(kw_only=True)
class Call:
    """What passes between a flow and its caller. A flow's own parameters are for what Prefect stores."""

    progress: Progress | None = None
    plan: Plan | None = None
    workers: int = 0
    choices: ReportChoices = field(default_factory=ReportChoices)
    ingested: IngestResult | None = None
    audited: "Audit | None" = None
    reported: "Report | None" = None


_CALL: ContextVar[Call | None] = ContextVar("call", default=None)


def current_call() -> Call:
    # Dask pickles a flow with the globals that it names, and a context variable cannot be pickled.
    return _CALL.get() or Call()


@contextmanager
def within(call: Call) -> Iterator[None]:
    token = _CALL.set(call)
    try:
        yield
    finally:
        _CALL.reset(token)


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


def run_flow(chosen: Flow[[str], Any], root: Path, call: Call) -> State:
    """The flow leaves its result in `call`. If it raised before it had one, that is raised here."""
    outermost = _CALL.get() is None
    with within(call):
        try:
            state = chosen(str(root), return_state=True)
            if not (call.ingested or call.audited or call.reported):
                state.result()
            return state
        finally:
            if outermost:  # Its records must arrive before the server stops.
                APILogWorker.drain_all(timeout=10)
                EventsWorker.drain_all(timeout=10)
