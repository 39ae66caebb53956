"""Execute a plan: parse what is new, and update all that depends on it in one transaction."""

import os
import traceback
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, islice
from pathlib import Path

from ...readers.settings import check_fluids
from ...reports.answers.status import reject_line
from ...reports.wording.messages import diagnostic_record, message
from ...schemas.campaigns import settings_part
from ...schemas.diagnostics import Diagnostic, error, info, warning
from ...schemas.locations import is_external
from ...schemas.manifest import CampaignDissolved, CampaignEvent, FileImported, Manifest
from ...schemas.tables.comparison import RatingRecord
from ...schemas.tables.health import DiagnosticRecord
from ...schemas.tables.raw import VersionRecord
from ...schemas.validation import InvalidTable
from ...sql import archive, records, warehouse, writes
from ...sql.attach import DAMAGE, failure
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.errors import Busy, Damaged, SunrigError, count, line_text, worded
from ..team.authors import forget_edits
from . import history, update
from .comparison import Earlier, check_comparable, renew_comparison
from .derive import ImplausibleSettings, check_areas
from .describe import write_descriptions, write_study_diagnostics
from .effects import renew_effects
from .outcome import IngestIncomplete, IngestResult, with_reminders
from .parse import BATCH_BYTES, parse_files
from .plan import FAILURE_CODES, CampaignPlan, Plan
from .reconcile import Arrivals, record_arrivals
from .reminders import missing_folders
from .runner import CAMPAIGN_FAULTS, Failures, Runner, campaigns_in_words
from .source_state import TRY_AGAIN, DesiredVersion
from .staging import Staging, rig_from_json, staging_folder
from .update import CampaignUpdate, ParsedCampaign


class _StartAgain(Exception):
    """A campaign has failed. DuckDB has no savepoints, so the transaction is begun again without it."""


@dataclass
class _Ingest:
    """What one ingest keeps from one attempt at its transaction to the next."""

    plan: Plan
    staging: Staging
    runner: Runner
    failures: Failures
    parsed: dict[str, ParsedCampaign] = field(default_factory=dict)
    arrivals: dict[str, Arrivals] = field(default_factory=dict)
    events: dict[str, list[CampaignEvent]] = field(default_factory=dict)  # Also of those that fail later on.
    written_manifest: Manifest | None = None
    study_diagnostics: list[DiagnosticRecord] | None = None  # As they were committed.

    @contextmanager
    def isolating(self, campaign: str) -> Iterator[None]:
        """Take a fault within this block as one campaign's, unless it is the disk's or the warehouse's."""
        try:
            yield
        except (OSError, *DAMAGE):
            raise
        except CAMPAIGN_FAULTS as fault:
            self.failures.setdefault(campaign, fault)

    def start_again_if_more_failed_than(self, failed_before: int) -> None:
        if len(self.failures) > failed_before:
            raise _StartAgain


def execute_plan(root: Path, plan: Plan, runner: Runner) -> IngestResult:
    """Execute a plan. The caller has held `warehouse.write_lock` since before it was made.

    A campaign that fails keeps its last good results, and the others are committed.
    """
    with staging_folder(root, runner.is_local) as staging:
        failures: Failures = {name: SunrigError(fault) for name, fault in plan.settings.faults.items()}
        ingest = _Ingest(plan, staging, runner, failures)
        try:
            _parse_campaigns(ingest)
        except OSError as fault:
            raise failure(fault, root) from None
        while True:
            try:
                result = _commit(ingest)
                break
            except _StartAgain:
                runner.progress("starting again without the campaigns that failed")
    in_failed_studies = [
        name for name, state in plan.manifest.campaigns.items() if state.study and state.study in failures
    ]
    forget_edits(root, plan.edits, {*failures, *in_failed_studies})
    new_blobs = {version.record.sha256 for parsed in ingest.parsed.values() for version in parsed.versions.values()}
    # A fetched file stays even if it gave no rows, or every ingest would download it again.
    fetched = {
        file.sha256 for folder in plan.scan.folders.values() for file in folder.files.values() if is_external(file.path)
    }
    archive.discard(
        root, (new_blobs | set(_outgrown_blobs(ingest))) - fetched, ingest.written_manifest or plan.manifest
    )
    with_reminders(result, plan, ingest.study_diagnostics)
    texts = {name: message(_failure_diagnostic(name, fault)) for name, fault in failures.items()}
    for name, fault in failures.items():
        if not isinstance(fault, SunrigError):
            result.failures[name] = texts.pop(name)
            if os.environ.get("SUNRIG_DEBUG") and not isinstance(fault, ImplausibleSettings):
                traceback.print_exception(fault)
    if texts:  # Wrong settings and a damaged archive are errors of usage, whatever became of the other campaigns.
        raise IngestIncomplete("\n".join(texts.values()), result)
    return result


def _parse_campaigns(ingest: _Ingest) -> None:
    """Parse the new files on disk, and then the archived versions that turn out to be needed."""
    for plan in ingest.plan.work:
        with ingest.isolating(plan.name):
            check_fluids(plan.campaign)
            ingest.staging.save_settings(plan.campaign)
            check_areas(rig := rig_from_json(plan.campaign.model_dump_json()))
            ingest.parsed[plan.name] = ParsedCampaign(rig)
    work = [plan for plan in ingest.plan.work if plan.name not in ingest.failures]
    _parse(ingest, [version for plan in work for version in plan.parse])
    for plan in work:
        if plan.name not in ingest.failures:
            arrivals = record_arrivals(
                plan, ingest.parsed[plan.name].versions, partial(archive.has_grown, ingest.staging.root)
            )
            ingest.arrivals[plan.name], ingest.events[plan.name] = arrivals, arrivals.events
    _parse(ingest, [version for arrivals in ingest.arrivals.values() for version in arrivals.reload])
    for name, arrivals in ingest.arrivals.items():
        if fault := _damage_to_stored_rows(arrivals.plan, ingest.parsed[name], ingest.staging.root):
            ingest.failures.setdefault(name, fault)


def _parse(ingest: _Ingest, versions: list[DesiredVersion]) -> None:
    if not versions:
        return
    runner, done, who = ingest.runner, 0, campaigns_in_words(version.campaign for version in versions)
    runner.progress(f"{who}: read")
    batches = runner.batches(versions, lambda version: version.blob.size_bytes, BATCH_BYTES)
    has_large_file = any(version.blob.size_bytes > BATCH_BYTES for version in versions)  # It is held in memory whole.
    for batch, result in runner.run(parse_files, ingest.staging, batches, ingest.failures, has_large_file):
        for version in result.versions:
            ingest.parsed[version.record.campaign].versions[version.record.key] = version
        for name, chunk in result.chunks:
            ingest.parsed[name].chunks.append(chunk)
        for name, path in result.rejects:
            ingest.parsed[name].rejects.append(path)
        done += len(batch)
        runner.progress(f"{who}: read {done:,} of {count(len(versions), 'file')}")


def _damage_to_stored_rows(plan: CampaignPlan, parsed: ParsedCampaign, root: Path) -> Damaged | None:
    """Return an error if rows that the warehouse still holds would be lost with their damaged copy in the archive."""
    with_rows = {(record.file, record.sha256) for record in plan.stored.values() if record.rows}
    for version in parsed.versions.values():
        lost = [diagnostic for diagnostic in version.diagnostics if diagnostic.code == "archive_copy_lost"]
        if lost and (version.record.file, version.record.sha256) in with_rows:
            return archive.damaged(lost[0].parameters["blob"])
    return None


def _outgrown_blobs(ingest: _Ingest) -> Iterator[str]:
    for arrivals in ingest.arrivals.values():
        for event in arrivals.events:
            if isinstance(event, FileImported) and event.grown_from:
                outgrown = arrivals.plan.state.manifest.version(event.path, event.grown_from)
                yield from (blob.sha256 for blob in (outgrown.archived_blobs if outgrown else []))


def _commit(ingest: _Ingest) -> IngestResult:
    plan, root, result = ingest.plan, ingest.staging.root, IngestResult()
    working = [arrivals for name, arrivals in ingest.arrivals.items() if name not in ingest.failures]
    failure_rows = _failure_rows(ingest)
    has_changes = working or plan.changes_lab or (plan.compare_all and not ingest.failures)
    if not has_changes and not (plan.scan.imported.exists and (failure_rows or plan.compare_all)):
        _append_events(ingest)
        return result
    with _naming_refusals(result), warehouse.writing(root, plan.is_small, keep_if_held=True) as db:
        touched = [*(arrivals.plan.name for arrivals in working), *plan.dropped]
        before, earlier = (
            history.state_before(db, touched),
            None if plan.compare_all else Earlier(set(touched), load_results(db, touched)),
        )
        writes.drop_campaigns(db, list(plan.dropped))
        writes.apply_renames(db, plan.renamed, len(plan.manifest.renames))
        updates = _update_campaigns(db, ingest, working, result)
        write_descriptions(db, updates)
        _summarize(db, ingest, updates, result)
        writes.clear_diagnostics(db, list(failure_rows), "campaign")
        writes.append_records(db, [row for rows in failure_rows.values() for row in rows])
        ratings = records.of_lab(db, RatingRecord)
        _compare(db, ingest, earlier, result.updated)
        _update_studies(db, ingest, updates, before)
        history.record_run(db, plan, updates, before, ratings_changed=ratings != records.of_lab(db, RatingRecord))
        ingest.runner.progress("saving")
        _append_events(ingest)  # Before the commit: the archive may run ahead of the warehouse, but never behind it.
    return result


@contextmanager
def _naming_refusals(result: IngestResult) -> Iterator[None]:
    """Add the refused files to the error of a busy warehouse. The run that uses the kept work does not read them."""
    try:
        yield
    except Busy as busy:
        raise Busy("\n".join([*result.refusals, str(busy)])) from None


def _append_events(ingest: _Ingest) -> None:
    events = [event for campaign_events in ingest.events.values() for event in campaign_events]
    events += [CampaignDissolved(campaign=name) for name in ingest.plan.dissolved]
    ingest.written_manifest = archive.append_events(ingest.staging.root, ingest.plan.manifest, events)


def _update_campaigns(
    db: Connection, ingest: _Ingest, working: list[Arrivals], result: IngestResult
) -> list[CampaignUpdate]:
    staging, runner, failures, failed_before = ingest.staging, ingest.runner, ingest.failures, len(ingest.failures)
    updates = []
    for arrivals in working:
        with ingest.isolating(arrivals.plan.name):
            updates.append(update.decide(db, staging.root, arrivals, ingest.parsed[arrivals.plan.name]))
    ingest.start_again_if_more_failed_than(failed_before)
    ingest.events |= {campaign.name: campaign.reconciled.events for campaign in updates}
    work = [(campaign, days) for campaign in updates if (days := update.days_to_derive(db, campaign))]
    update.write_files(db, updates)
    if work:
        result.updated = [campaign.name for campaign, _ in work]
        runner.progress(f"{campaigns_in_words(result.updated)}: derive")
        update.derive(db, staging, work, runner, failures)
        runner.progress(f"{campaigns_in_words(result.updated)}: fit")
        update.fit(db, staging, [campaign for campaign, _ in work if campaign.name not in failures], runner, failures)
        ingest.start_again_if_more_failed_than(failed_before)
    return updates


def _compare(db: Connection, ingest: _Ingest, earlier: Earlier | None, updated: list[str]) -> None:
    ingest.runner.progress("compare")
    try:
        renew_comparison(db, ingest.plan.settings.lab, earlier)
    except (ArithmeticError, ValueError, InvalidTable):
        failed_before = len(ingest.failures)
        for name in updated:
            with ingest.isolating(name):
                check_comparable(db, name)
        ingest.start_again_if_more_failed_than(failed_before)
        raise


def _update_studies(
    db: Connection, ingest: _Ingest, updates: Sequence[CampaignUpdate], before: history.StateBefore
) -> None:
    plan = ingest.plan
    studies = {record.study for record in before.campaigns.values() if record.study}
    studies |= {study.name for campaign in updates if (study := campaign.arrivals.plan.campaign.study)}
    if plan.compare_all:
        studies.update(records.studies(db))
    if studies:
        ingest.runner.progress("effects")
        renew_effects(db, sorted(studies))
    if changed := studies | plan.studies_with_new_remarks | (plan.settings.studies.keys() & plan.dropped):
        write_study_diagnostics(db, plan, changed)
        ingest.study_diagnostics = records.diagnostics_on(db, "study")


def _failure_diagnostic(name: str, fault: BaseException) -> Diagnostic:
    if isinstance(fault, SunrigError) and not isinstance(fault, Damaged):
        return error("settings_invalid", cause=str(fault))
    cause = fault.diagnostic if isinstance(fault, ImplausibleSettings) else worded(fault)
    return error("campaign_failed", campaign=name, cause=cause)


def _failure_rows(ingest: _Ingest) -> dict[str, list[DiagnosticRecord]]:
    """Return the diagnostics of each failed campaign for which the warehouse does not yet have just these."""
    changed = {}
    for name, fault in ingest.failures.items():
        stored = [row for row in ingest.plan.scan.imported.diagnostics if row.campaign == name]
        lasting = [row for row in stored if row.code not in FAILURE_CODES and name not in ingest.plan.dropped]
        row = diagnostic_record(
            _failure_diagnostic(name, fault), campaign=name, subject="campaign", position=len(lasting)
        )
        if stored != [*lasting, row] or name in ingest.plan.dropped:
            changed[name] = [*lasting, row]
    return changed


def _summarize(db: Connection, ingest: _Ingest, updates: Sequence[CampaignUpdate], result: IngestResult) -> None:
    """Tell the result what has changed, and store what stands to be said of each campaign as a whole."""
    names, with_rejects = [campaign.name for campaign in updates], []
    for campaign in updates:
        files = changed_files(campaign)
        result.files += files
        result.add(campaign.reconciled.diagnostics)
        result.missing_folders += campaign.arrivals.plan.newly_missing_folders
        with_rejects += [
            record for record in files if record.rejects and record.key in campaign.parsed.versions and record.on_disk
        ]
    if with_rejects:
        summaries = records.reject_summary(db, [r.campaign for r in with_rejects], [r.path for r in with_rejects])
        for _, of_campaign in groupby(summaries, lambda summary: summary.campaign):
            result.messages += map(reject_line, islice(of_campaign, 3))
    standing = defaultdict(list)
    for name, diagnostic in _double_counts(db, names):
        standing[name].append(diagnostic)
        result.add([diagnostic] if name in result.updated or diagnostic.code == "readings_repeated" else [])
    for campaign in updates:
        standing[campaign.name] += missing_folders(campaign.arrivals.plan)
    writes.clear_diagnostics(db, names, "campaign")
    writes.append_records(
        db,
        [
            diagnostic_record(diagnostic, campaign=name, subject="campaign", position=position)
            for name, diagnostics in standing.items()
            for position, diagnostic in enumerate(diagnostics)
        ],
    )
    result.add(_moved_between_campaigns(updates))
    result.add(info("campaign_renamed", old=old, new=new) for old, new in ingest.plan.renamed.items())
    result.described = [u.name for u in updates if u.arrivals.plan.describe and u.name not in result.updated]
    if result.described and not result.updated:
        result.add([info("descriptions_updated", campaigns=len(result.described))])
    not_dropped = ingest.plan.renamed.keys() | ingest.plan.settings.studies.keys()  # Of a study, only its fault goes.
    result.updated += [name for name in ingest.plan.dropped if name not in not_dropped]


def _moved_between_campaigns(updates: Sequence[CampaignUpdate]) -> Iterator[Diagnostic]:
    """Warn of the first file that has left each campaign, whose rows stay there, just as it came to another."""
    plans = [campaign.arrivals.plan for campaign in updates]
    arrived = {
        file.sha256: (plan.name, file.path)
        for plan in plans
        for key, file in plan.state.files.items()
        if key not in plan.stored
    }
    for campaign, plan in zip(updates, plans, strict=True):
        gone_before = {record.sha256 for record in plan.stored.values() if not record.on_disk}
        moved = [
            (record.path, new[1])
            for record in campaign.reconciled.versions.values()
            if record.rows and not record.on_disk and record.sha256 not in gone_before
            if (new := arrived.get(record.sha256)) and new[0] != plan.name
        ]
        for path, new_path in moved[:1]:
            yield warning("file_moved", file=new_path, earlier=path, campaign=plan.name, files=len(moved))


def _double_counts(db: Connection, names: list[str]) -> Iterator[tuple[str, Diagnostic]]:
    for pair in records.conflict_summary(db, names):
        files = {"file": pair.file, "kept_file": pair.kept_file, "line": line_text(pair.line).capitalize()}
        yield pair.campaign, warning("rows_conflict", **files, rows=pair.rows, values=pair.conflict)
    for name, gone, present in records.repeated_readings(db, names):
        yield name, warning("readings_repeated", file=present, earlier=gone)


def changed_files(campaign: CampaignUpdate) -> list[VersionRecord]:
    """Return the files that the user should hear of. A refusal is news once, until the file or the settings change."""

    def state(record: VersionRecord) -> tuple[str, str, bool]:
        return record.status, settings_part(record.fingerprint), record.path == record.file and not record.on_disk

    plan, files = campaign.arrivals.plan, []
    before = {(record.source, record.file, record.sha256): state(record) for record in plan.stored.values()}
    parsed_from_disk = set() if plan.rebuild else {version.key for version in plan.parse}
    for key, record in sorted(campaign.reconciled.versions.items()):
        was = before.get((record.source, record.file, record.sha256))
        is_parsed_again = (key in parsed_from_disk and record.status != "refused") or (
            key in campaign.parsed.versions and record.fingerprint == TRY_AGAIN
        )
        is_still_stale = was is not None and was[0] == record.status == "stale"
        # An earlier version of a workbook has no rows for a sheet that was added since.
        is_empty_version = record.status == "landed" and not (record.on_disk or record.rows or record.rejects)
        if not (record.superseded or is_still_stale or is_empty_version) and (was != state(record) or is_parsed_again):
            files.append(record)
    return files
