"""What `sunrig serve` runs. Each run is a new process, and most find nothing new, so each job is imported when due."""

import signal
import sys
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed
from prefect.utilities.annotations import quote

from ...sql import warehouse
from ...utils.errors import Busy, SunrigError
from ...utils.files import settings_files, write_whole
from ...utils.progress import silent
from ..alerts.hooks import alert_after
from ..ingest.external_files import fetch_external_files
from ..ingest.outcome import IngestIncomplete, IngestResult, with_reminders
from ..ingest.scan import prepare_ingest
from .running import LONGEST_MESSAGE, result_of


def _may_pass(_task: Any, _run: Any, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Busy | OSError)


@task(
    name="ingest-if-new",
    retries=3,
    retry_delay_seconds=[5, 20, 60],  # A warehouse that is held, or a share that has dropped out, may soon be back.
    retry_condition_fn=_may_pass,
    cache_policy=NO_CACHE,
    persist_result=False,
)
def _ingest_if_new(lab: str, dask: str | None) -> Any:
    """Run the ingest flow if there is anything to do, and return the states that this run should show."""
    with warehouse.write_lock(Path(lab)):
        fetch_external_files(Path(lab), silent)
        plan, states = prepare_ingest(Path(lab)), []
    result = with_reminders(IngestResult(), plan)
    if plan.pending or plan.settings.faults:
        from .ingest_flow import on_workers

        with ExitStack() as stack:
            chosen, workers = on_workers(dask, stack)
            state = chosen(lab, False, workers, return_state=True)
        try:
            result = result_of(state)
        except IngestIncomplete as incomplete:  # The other campaigns still get their audit and report.
            result, state = incomplete.result, Failed(message=str(incomplete))
        states.append(state)
    if result.alarms:
        states.append(Failed(name="NotArriving", message="\n".join(result.alarms)[:LONGEST_MESSAGE]))
    return quote(states)


def _inputs_of_audit(root: Path) -> bytes:
    """Return a text that changes with the warehouse, and with the lab's own expectations."""
    names = [warehouse.FILE, *(name for name in settings_files(root) if name.startswith("expectations/"))]
    return ascii([(name, (root / name).stat().st_mtime_ns) for name in names]).encode()


def is_audit_due(root: Path) -> bool:
    """Whether the lab has changed since a served run last audited it. A report written by hand says nothing of that."""
    stamp = warehouse.work_folder(root) / "served"
    if not (root / warehouse.FILE).exists():
        return False
    return not (stamp.exists() and (root / "reports/report.html").exists()) or stamp.read_bytes() != _inputs_of_audit(
        root
    )


def _audit_and_report_if_due(root: Path) -> list[State]:
    if not is_audit_due(root):
        return []
    from .audit_flow import audit_flow
    from .report_flow import report_flow

    with warehouse.write_lock(root):  # So that no ingest comes between the audit and its stamp.
        audited = audit_flow(str(root), return_state=True)
        inputs = _inputs_of_audit(root)
    states = [audited, report_flow(str(root), return_state=True)]
    for state in states:
        result_of(state)  # Raises what the flow raised, which leaves it due.
    write_whole(warehouse.work_folder(root) / "served", inputs)
    return states


@flow(name="sunrig-scheduled", persist_result=False)
def scheduled_flow(lab: str, dask: str | None = None) -> State:
    """Ingest what is new; then audit and report, if the lab has changed since they last ran here."""
    states, failure = [], None
    try:
        states += _ingest_if_new(lab, dask).unquote()
        states += _audit_and_report_if_due(Path(lab))
    except SunrigError as error:
        states.append(Failed(message=str(failure := error)))
    except Exception as error:
        alert_after(Path(lab), True, error)
        raise
    states += [Completed(message=warning) for warning in alert_after(Path(lab), True, failure)]
    failed = [state for state in states if state.is_failed()]
    message = "\n".join(state.message or "" for state in states) or "Nothing new."
    final = Failed(name=failed[0].name, message=message) if failed else Completed(message=message)
    print(f"{datetime.now():%Y-%m-%d %H:%M:%S} {final.name}: {message}", file=sys.stderr, flush=True)
    # The process is about to end, and Ctrl-C would only make it print a traceback. `serve` ends it if need be.
    with suppress(ValueError):  # Only the main thread may.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return final
