"""Store what describes campaigns and changes none of their results: attributes, and the runs of studies."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime

from ...reports.wording.messages import diagnostic_record
from ...schemas.attributes import value_text
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic, error, warning
from ...schemas.locations import stored_pattern
from ...schemas.studies import Run
from ...schemas.tables.declaration import Record
from ...schemas.tables.health import DiagnosticRecord
from ...schemas.tables.raw import VersionRecord
from ...schemas.tables.studies import AttributeRecord, StudyRunRecord
from ...sql import records, writes
from ...sql.connection import Connection
from .plan import Plan
from .study_plan import campaigns_of
from .update import CampaignUpdate


def write_descriptions(db: Connection, updates: Sequence[CampaignUpdate]) -> None:
    """Store the attributes and runs of these campaigns."""
    rows: list[Record] = []
    writes.clear(db, writes.DESCRIPTION_TABLES, [update.name for update in updates if update.arrivals.plan.is_stored])
    for update in updates:
        campaign = update.arrivals.plan.campaign
        if update.arrivals.plan.describe:
            writes.set_settings(db, campaign)
        rows += [*_attribute_records(campaign), *_run_records(campaign, list(update.reconciled.versions.values()))]
    writes.append_records(db, rows)


def _attribute_records(campaign: Campaign) -> Iterator[AttributeRecord]:
    for name, (given_by, value) in campaign.attribute_origins.items():
        yield AttributeRecord(
            campaign=campaign.name,
            name=name,
            value=value_text(value),
            number=None if isinstance(value, str) else value,
            unit=campaign.study.units.get(name) if campaign.study and given_by == "run" else None,
            given_by=given_by,
        )


def _run_records(campaign: Campaign, versions: list[VersionRecord]) -> Iterator[StudyRunRecord]:
    if campaign.study is None:
        return
    for run in campaign.study.runs:
        own = [record for record in _versions_of(run, campaign, versions) if record.rows]
        yield StudyRunRecord(
            study=campaign.study.name,
            run=run.row,
            campaign=campaign.name,
            sources=run.sources,
            file=run.file,
            sheet=run.sheet,
            cells=json.dumps(run.values, ensure_ascii=False),
            rows=sum(record.rows for record in own),
            first_time=_instant(min((r.first_time for r in own if r.first_time), default=None)),
            last_time=_instant(max((r.last_time for r in own if r.last_time), default=None)),
        )


def _instant(time_us: int | None) -> datetime | None:
    return None if time_us is None else datetime.fromtimestamp(time_us / 1e6, UTC)


def _versions_of(run: Run, campaign: Campaign, versions: list[VersionRecord]) -> list[VersionRecord]:
    leading = set(run.sources) & set(campaign.config.leading)
    return [record for record in versions if record.source in leading]


def write_study_diagnostics(db: Connection, plan: Plan, studies: Collection[str]) -> None:
    """Store the remarks on these studies: those of the scan, and those that their imported rows call for."""
    writes.clear_diagnostics(db, sorted(studies), "study")
    stored = records.campaign_settings(db) if studies else {}
    for study in sorted(plan.study_remarks.keys() & studies):
        members = campaigns_of(study, plan.settings)
        # The warehouse says nothing about the present runs of a campaign that has failed or is withdrawn.
        current = [campaign for campaign in members if _has_same_runs(campaign, stored.get(campaign.name))]
        on_files = records.of_campaigns(db, DiagnosticRecord, [campaign.name for campaign in current])
        empty_runs = [remark for campaign in current for remark in _runs_without_rows(db, campaign, on_files)]
        diagnostics = [*plan.study_remarks[study], *sorted(empty_runs, key=lambda remark: remark.parameters["row"])]
        if current == members:
            table = plan.settings.studies[study].table
            diagnostics += [
                *_runs_sharing_rows(db, study, table),
                *_days_without_run(on_files, table, plan.scan.on_disk),
            ]
        place = {"campaign": study, "subject": "study"}
        writes.append_records(db, [diagnostic_record(d, **place, position=at) for at, d in enumerate(diagnostics)])


def _has_same_runs(campaign: Campaign, stored_settings: str | None) -> bool:
    return stored_settings is not None and Campaign.model_validate_json(stored_settings).study == campaign.study


def _runs_without_rows(db: Connection, campaign: Campaign, on_files: list[DiagnosticRecord]) -> Iterator[Diagnostic]:
    assert campaign.study
    versions = records.versions(db, campaign.name)
    for run in campaign.study.runs:
        own, source = _versions_of(run, campaign, versions), campaign.config.sources[run.sources[0] - 1]
        codes = {row.code for row in on_files if row.campaign == campaign.name and row.source in run.sources}
        place = {"table": campaign.study.table, "row": run.row}
        if any(record.rows or record.status == "withdrawn" for record in own):
            continue
        if not own:
            place["pattern"] = stored_pattern(campaign.folder, source.files)
            yield error("run_file_missing", **place) if run.file else error("run_has_no_file", **place)
        elif "no_such_sheet" in codes and run.sheet:
            yield error("run_sheet_missing", **place, sheet=run.sheet, file=own[-1].file)
        elif "rows_outside_stretch" in codes:
            yield error("run_time_missing", **place, file=own[-1].file)
        else:
            yield warning("run_has_no_rows", **place, file=own[-1].file, campaign=campaign.name)


def _runs_sharing_rows(db: Connection, study: str, table: str) -> Iterator[Diagnostic]:
    """Find runs whose data count twice, and runs that their campaign has merged because they share their times."""
    first_pairs = {pair[0]: pair for pair in reversed(records.runs_sharing_rows(db, study))}
    for row, other_row, rows, is_same_data in sorted(first_pairs.values()):
        place = {"table": table, "row": row, "other_row": other_row, "rows": rows}
        yield error("runs_have_same_data", **place) if is_same_data else error("runs_at_same_time", **place)


def _days_without_run(on_files: list[DiagnosticRecord], table: str, on_disk: Collection[str]) -> list[Diagnostic]:
    """Find the days of a file that every run leaves out, where runs are chosen by their date."""
    outside, inside = defaultdict(set), set()
    for row in on_files:
        if row.code == "rows_outside_stretch":
            parameters = json.loads(row.parameters)
            outside[parameters["file"]].update(parameters["days_outside"])
            inside.update((parameters["file"], day) for day in parameters["days_inside"])
    # A file that has left the disk may live on under another name.
    inside |= {(file, day) for _, day in inside for file in outside if file not in on_disk}
    unclaimed = {file: sorted(day for day in days if (file, day) not in inside) for file, days in outside.items()}
    return [
        warning("days_without_run", file=file, count=len(days), days=days[:5], table=table)
        for file, days in sorted(unclaimed.items())
        if days
    ]
