"""The report as a Prefect flow, with the comparison attached to its run."""

from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.schemas.objects import State
from prefect.states import Completed

from ...reports.pages.report import write_report
from ...reports.text.formats import plain
from ...schemas.choices import ReportChoices
from ..ingest.outdated import outdated
from .running import log_progress


@flow(name="sunrig-report", persist_result=False, validate_parameters=False)
def report_flow(lab: str, choices: ReportChoices | None = None) -> State:
    report = write_report(Path(lab), choices or ReportChoices(), outdated(Path(lab)), log_progress)
    create_table_artifact(
        plain(report.rows), key="sunrig-comparison", description="The comparison, one row for each result."
    )
    create_markdown_artifact(report.markdown, key="sunrig-findings", description="The findings and the comparison.")
    return Completed(message=f"Wrote {report.path}", data=report)
