"""The Prefect flows. Each is a thin shell over a plain function, and reports bad news in its run's state."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, task
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed
from prefect.utilities.annotations import quote

from ..schemas.errors import Busy, SunrigError, count
from ..sql.warehouse import FILE, write_lock
from .outcome import IngestResult
from .plan import Plan, make_plan
from .prefect_runner import PLAIN, PrefectRunner, dask_runner
from .runner import Progress


@dataclass
class _Call:
    """What passes between a flow and a caller in the same process. Parameters are for what Prefect stores."""

    progress: Progress | None = None
    plan: Plan | None = None
    workers: int = 0
    choices: Any = None
    result: Any = None


_CALL: ContextVar[_Call | None] = ContextVar("call", default=None)


def _current_call() -> _Call:
    # Dask pickles a flow with the globals that it names, and a context variable cannot be pickled.
    return _CALL.get() or _Call()


@flow(name="sunrig-ingest", persist_result=False)
def ingest_flow(lab: str) -> State:
    from .ingest import carry_out

    call, root = _current_call(), Path(lab)
    runner = PrefectRunner(call.progress, call.workers)
    with write_lock(root, runner.say):
        plan = call.plan or make_plan(root)
        call.result = result = carry_out(root, plan, runner) if plan.pending else IngestResult()
    for message in result.messages:
        get_run_logger().warning(message)
    return _ingest_state(result)


def _ingest_state(result: IngestResult) -> State:
    if result.refused:
        return Failed(name="Refused", message="\n".join(f"{it.path}: {it.reason}" for it in result.refused)[:5000])
    return Completed(message=f"{count(len(result.files), 'file')} read." if result.changed else "Nothing new.")


@contextmanager
def _calling(call: _Call) -> Iterator[None]:
    """Point Prefect at the server in the environment, and see that its records arrive before that stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    outermost, token = _CALL.get() is None, _CALL.set(call)
    with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
        try:
            yield
        finally:
            _CALL.reset(token)
            if outermost:
                APILogWorker.drain_all(timeout=10)
                EventsWorker.drain_all(timeout=10)


@flow(name="sunrig-audit", persist_result=False)
def audit_flow(lab: str) -> State:
    from .audit import audit

    call = _current_call()
    call.result = result = audit(Path(lab), None, call.progress or get_run_logger().info)
    if result.findings:
        text = "\n".join(f"{it['campaign']}: {it['finding']} {it['cause']}" for it in result.findings)
        return Failed(name="AuditFailed", message=text[:5000])
    return Completed(message=f"The audit made {count(len(result.results), 'check')} and found nothing.")


@flow(name="sunrig-report", persist_result=False)
def report_flow(lab: str) -> State:
    from prefect.artifacts import create_markdown_artifact, create_table_artifact

    from ..reports.formats import plain
    from .report import ReportChoices, write_report

    call = _current_call()
    call.result = result = write_report(
        Path(lab), call.choices or ReportChoices(), call.progress or get_run_logger().info
    )
    create_table_artifact(
        plain(result.rows), key="sunrig-comparison", description="The comparison, one row for each result."
    )
    create_markdown_artifact(result.markdown, key="sunrig-findings", description="The findings and the comparison.")
    return Completed(message=f"Wrote {result.path}")


def _run(chosen: Any, root: Path, call: _Call) -> tuple[Any, State]:
    """A flow's result and its final state. What it raised is raised here."""
    with _calling(call):
        state = chosen(str(root), return_state=True)
        if call.result is None:
            state.result()
    return call.result, state


def run_ingest(
    root: Path, plan: Plan | None, progress: Progress | None, dask: str | None
) -> tuple[IngestResult, State]:
    call, chosen = _Call(progress, plan), ingest_flow
    with ExitStack() as stack:
        if dask:
            task_runner, call.workers = stack.enter_context(dask_runner(dask))
            chosen = ingest_flow.with_options(task_runner=task_runner)
        return _run(chosen, root, call)


def run_audit(root: Path, progress: Progress | None) -> tuple[Any, State]:
    return _run(audit_flow, root, _Call(progress))


def run_report(root: Path, choices: Any, progress: Progress | None) -> tuple[Any, State]:
    return _run(report_flow, root, _Call(progress, choices=choices))


def _may_pass(_task: Any, _run: Any, state: State) -> bool:
    return isinstance(state.result(raise_on_failure=False), Busy | OSError)


@task(name="ingest-if-new", retries=3, retry_delay_seconds=[5, 20, 60], retry_condition_fn=_may_pass, **PLAIN)
def _ingest_if_new(lab: str, dask: str | None) -> Any:
    """A warehouse that another program holds, or a share that has dropped out, may be back in a minute."""
    return quote([run_ingest(Path(lab), None, None, dask)[1]] if make_plan(Path(lab)).pending else [])


@flow(name="sunrig-scheduled", persist_result=False)
def scheduled_flow(lab: str, dask: str | None = None) -> State:
    """Ingest; then audit and report, if the report is older than the warehouse."""
    root, token = Path(lab), _CALL.set(_Call())
    try:
        states = _ingest_if_new(lab, dask).unquote()
        report, stored = root / "reports" / "report.html", root / FILE
        if stored.exists() and (not report.exists() or report.stat().st_mtime_ns < stored.stat().st_mtime_ns):
            states += [run_audit(root, None)[1], run_report(root, None, None)[1]]
    except SunrigError as error:
        states = [Failed(message=str(error))]
    finally:
        _CALL.reset(token)
    failed = [state for state in states if state.is_failed()]
    message = "\n".join(state.message or "" for state in states) or "Nothing new."
    print(
        f"{datetime.now():%Y-%m-%d %H:%M:%S} {failed[0].name if failed else 'Completed'}: {message}",
        file=sys.stderr,
        flush=True,
    )
    return Failed(name=failed[0].name, message=message) if failed else Completed(message=message)
