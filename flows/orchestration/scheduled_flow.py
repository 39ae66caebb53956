"""What `sunrig serve` runs. Each run is a new process, and most find nothing new, so each job is imported when due."""

import signal
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed
from prefect.utilities.annotations import quote

from ...schemas.choices import ReportChoices
from ...sql import warehouse
from ...utils.errors import Busy, SunrigError
from ..ingest.outcome import IngestResult, with_reminders
from ..ingest.plan import make_plan
from .calls import Call, within
from .task_runner import PLAIN


def _may_pass(_task: Any, _run: Any, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Busy | OSError)


@task(name="ingest-if-new", retries=3, retry_delay_seconds=[5, 20, 60], retry_condition_fn=_may_pass, **PLAIN)
def _ingest_if_new(lab: str, dask: str | None) -> Any:
    """A warehouse that another program holds, or a share that has dropped out, may be back in a minute."""
    plan, states = make_plan(Path(lab)), []
    if plan.pending:
        from .ingest_flow import run_ingest

        result, state = run_ingest(Path(lab), None, None, dask)
        states.append(state)
    else:
        result = with_reminders(IngestResult(), plan)
    if result.alarms:
        states.append(Failed(name="NotArriving", message="\n".join(result.alarms)[:5000]))
    return quote(states)


def _audit_and_report_if_due(root: Path) -> list[State]:
    report, stored = root / "reports" / "report.html", root / warehouse.FILE
    if not stored.exists() or (report.exists() and report.stat().st_mtime_ns >= stored.stat().st_mtime_ns):
        return []
    from .audit_flow import run_audit
    from .report_flow import run_report

    _, audited = run_audit(root, None)
    _, reported = run_report(root, ReportChoices(), None)
    return [audited, reported]


@flow(name="sunrig-scheduled", persist_result=False)
def scheduled_flow(lab: str, dask: str | None = None) -> State:
    """Ingest; then audit and report, if the report is older than the warehouse."""
    try:
        with within(Call()):
            states = _ingest_if_new(lab, dask).unquote() + _audit_and_report_if_due(Path(lab))
    except SunrigError as error:
        states = [Failed(message=str(error))]
    failed = [state for state in states if state.is_failed()]
    message = "\n".join(state.message or "" for state in states) or "Nothing new."
    final = Failed(name=failed[0].name, message=message) if failed else Completed(message=message)
    print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {final.name}: {message}", file=sys.stderr, flush=True)
    # The process is about to end, and Ctrl-C would only make it print a traceback. `serve` ends it if need be.
    with suppress(ValueError):  # Only the main thread may.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return final
