"""Start a job, directly or as a Prefect flow.

Imports wait here on purpose. An ingest with nothing to do ends before any heavy library is loaded. And Prefect's
server is started before Prefect is imported here, so that the two take their seconds side by side.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..schemas.choices import ReportChoices
from ..sql import warehouse
from ..utils.lean_imports import import_pandera_for_polars
from ..utils.progress import Progress
from .alerts.hooks import alert_after
from .ingest.external_files import fetch_external_files
from .ingest.outcome import IngestIncomplete, IngestResult, with_reminders
from .ingest.outdated import outdated
from .ingest.scan import prepare_ingest

if TYPE_CHECKING:
    from ..reports.pages.report import Report
    from .setup.demo import Demo


def ingest(
    root: Path, direct: bool, dask: str | None, rebuild: bool, progress: Progress, is_command: bool = False
) -> IngestResult:
    """Ingest a lab, and send its alerts. Dask runs through Prefect, whatever `direct` says."""
    try:
        result = _ingest(root, direct, dask, rebuild, progress, is_command)
    except Exception as failure:
        for warning in alert_after(root, True, None if isinstance(failure, IngestIncomplete) else failure):
            progress(warning)
        raise
    for warning in alert_after(root, True):
        result.warn(warning)
    return result


def _ingest(
    root: Path, direct: bool, dask: str | None, rebuild: bool, progress: Progress, is_command: bool
) -> IngestResult:
    with warehouse.write_lock(root, progress):
        fetch_external_files(root, progress)
        plan = prepare_ingest(root, rebuild)
        if not plan.pending and not plan.settings.faults:
            return with_reminders(IngestResult(), plan)
        if (direct and not dask) or (plan.settings.faults and not plan.work):
            if is_command:
                import_pandera_for_polars()
            from .ingest.execute import execute_plan
            from .ingest.runner import Runner

            return execute_plan(root, plan, Runner(progress))
        from .orchestration.server import prefect_server

        with prefect_server() as server:
            if server.process:
                progress("starting Prefect")
            if is_command and not dask:
                import_pandera_for_polars()
            from .orchestration.ingest_flow import run_ingest
            from .orchestration.running import connect

            connect(server)
            result = run_ingest(root, rebuild, dask, progress)
            result.resumed |= plan.resumed
            return result


def report(root: Path, choices: ReportChoices, direct: bool, progress: Progress) -> "Report":
    if direct or not (root / warehouse.FILE).exists():  # With no warehouse, that says so at once.
        from ..reports.pages.report import write_report

        return write_report(root, choices, outdated(root), progress)
    from .orchestration.server import prefect_server

    progress("starting Prefect")
    with prefect_server() as server:
        from .orchestration.report_flow import report_flow
        from .orchestration.running import connect, run_flow

        connect(server)
        return run_flow(report_flow, progress, str(root), choices)


def demo(root: Path, direct: bool, progress: Progress) -> "Demo":
    """Write the demo lab, ingest, audit and report."""
    from .orchestration.server import prefect_server

    with ExitStack() as stack:
        server = None if direct else stack.enter_context(prefect_server())
        progress("writing the demo lab")
        from .setup.demo import Demo, demo_remarks, write_demo
        from .upkeep.audit import audit

        remarks = write_demo(root)
        if server:
            from .orchestration.audit_flow import audit_flow
            from .orchestration.report_flow import report_flow
            from .orchestration.running import connect, run_flow

            progress("starting Prefect, which takes longest the first time")
            connect(server)
            imported = ingest(root, False, None, False, progress)
            audited = run_flow(audit_flow, progress, str(root))
            written = run_flow(report_flow, progress, str(root), ReportChoices())
        else:
            imported = ingest(root, True, None, False, progress)
            audited = audit(root, None, progress)
            written = report(root, ReportChoices(), True, progress)
    return Demo(remarks + demo_remarks(imported, len(audited.findings)), written.path)


def serve(root: Path, every: str | None, cron: str | None, port: int, dask: str | None, say: Progress) -> None:
    """Serve a lab on a schedule, until Ctrl-C or SIGTERM."""
    from .orchestration.serving import parse_schedule, serving

    schedule = parse_schedule(every, cron)
    with serving(root, port) as server:
        say("Starting Prefect.")
        from .orchestration.deployment import deploy_and_run

        deploy_and_run(root, schedule, dask, server, say)
