"""The report as a Prefect flow, with the comparison attached to its run."""

from pathlib import Path

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from ...reports.pages.report import Report, write_report
from ...reports.text.formats import plain
from ...schemas.choices import ReportChoices
from ...utils.progress import Progress
from ..ingest.outdated import outdated
from .calls import Call, current_call, run_flow


@flow(name="sunrig-report", persist_result=False)
def report_flow(lab: str) -> State:
    call, root = current_call(), Path(lab)
    call.reported = result = write_report(root, call.choices, outdated(root), call.progress or get_run_logger().info)
    create_table_artifact(
        plain(result.rows), key="sunrig-comparison", description="The comparison, one row for each result."
    )
    create_markdown_artifact(result.markdown, key="sunrig-findings", description="The findings and the comparison.")
    return Completed(message=f"Wrote {result.path}")


def run_report(root: Path, choices: ReportChoices, progress: Progress | None) -> tuple[Report, State]:
    call = Call(progress=progress, choices=choices)
    state = run_flow(report_flow, root, call)
    assert call.reported
    return call.reported, state
