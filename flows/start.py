"""Start a job, plainly or as a Prefect flow.

Imports wait here on purpose. An ingest with nothing to do ends before any heavy library is loaded. And Prefect's
server is started before Prefect is imported here, so that the two take their seconds side by side.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..schemas.choices import ReportChoices
from ..sql import warehouse
from ..utils.progress import Progress
from .ingest.outcome import IngestResult, with_reminders
from .ingest.outdated import outdated
from .ingest.prepare import prepared_plan
from .ingest.runner import Runner

if TYPE_CHECKING:
    from ..reports.pages.report import Report
    from .setup.demo import Demo


def ingest(root: Path, direct: bool, dask: str | None, rebuild: bool, progress: Progress) -> IngestResult:
    with warehouse.write_lock(root, progress):
        plan = prepared_plan(root, rebuild)
        if not plan.pending:
            return with_reminders(IngestResult(), plan)
        if direct:
            from .ingest.pipeline import carry_out

            return carry_out(root, plan, Runner(progress))
        from .orchestration.server import prefect_server

        with prefect_server() as server:
            if server.process:
                progress("starting Prefect")
            from .ingest.pipeline import rigs_of

            rigs_of(plan)  # Faulty settings need not wait for the server, and fluids are tabulated while it starts.
            from .orchestration.calls import connect
            from .orchestration.ingest_flow import run_ingest

            connect(server)
            result, _ = run_ingest(root, plan, progress, dask)
            return result


def report(root: Path, choices: ReportChoices, direct: bool, progress: Progress) -> "Report":
    if direct or not (root / warehouse.FILE).exists():  # With no warehouse, that says so at once.
        from ..reports.pages.report import write_report

        return write_report(root, choices, outdated(root), progress)
    from .orchestration.server import prefect_server

    progress("starting Prefect")
    with prefect_server() as server:
        from .orchestration.calls import connect
        from .orchestration.report_flow import run_report

        connect(server)
        written, _ = run_report(root, choices, progress)
        return written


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
            from .orchestration.audit_flow import run_audit
            from .orchestration.calls import connect
            from .orchestration.report_flow import run_report

            progress("starting Prefect, which takes longest the first time")
            connect(server)
            landed = ingest(root, False, None, False, progress)
            checked, _ = run_audit(root, progress)
            written, _ = run_report(root, ReportChoices(), progress)
        else:
            landed = ingest(root, True, None, False, progress)
            checked = audit(root, None, progress)
            written = report(root, ReportChoices(), True, progress)
    return Demo(remarks + demo_remarks(landed, len(checked.findings)), written.path)


def serve(root: Path, every: str | None, cron: str | None, port: int, dask: str | None, say: Progress) -> None:
    """Returns on Ctrl-C or SIGTERM."""
    from .orchestration.serving import parse_schedule, serving

    schedule = parse_schedule(every, cron)
    with serving(root, port) as server:
        say("Starting Prefect.")
        from .orchestration.deployment import deploy_and_run

        deploy_and_run(root, schedule, dask, server, say)
