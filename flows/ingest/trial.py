"""Try other settings on a lab's own files before they are saved. The real ingest runs, but in a temporary folder."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

from ...readers.settings import LabSettings
from ...reports.answers.headline import headline
from ...schemas.diagnostics import Diagnostic
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, records, warehouse
from ...sql.results import load_results
from ...utils.errors import SunrigError
from .execute import execute_plan
from .parse import parse_files
from .plan import Plan, make_plan
from .runner import Runner
from .scan import scan_lab, signature_of
from .source_state import DesiredVersion, Imported, RawFile, Scan, sources_that_match
from .staging import staging_folder

MOST_BYTES = 48 * 2**20  # More would keep the user waiting, so only a sample is then read.


@dataclass(frozen=True)
class Refusal:
    campaign: str
    source: int
    file: str
    reason: Diagnostic
    is_new: bool  # Whether the saved settings can read the file, or have not yet tried.


@dataclass(frozen=True)
class ResultChange:
    campaign: str
    before: str | None
    after: str
    rows_before: int
    rows_after: int


@dataclass(frozen=True)
class Trial:
    files: int  # How many were read.
    refusals: list[Refusal]
    mended: list[str]  # The files that are refused now, and would be imported.
    results: list[ResultChange] = field(default_factory=list)  # Empty if the files were only read.


def try_settings(
    root: Path, settings: LabSettings, names: list[str], copies: Mapping[str, Path], with_results: bool = True
) -> Trial:
    """Read these campaigns' files under `settings`, and fit them again. `copies` are files that are about to join."""
    manifest, scan = scan_lab(root, settings)
    stored = [record for versions in scan.imported.versions.values() for record in versions.values()]
    refused_before = {(record.file, record.sha256) for record in stored if record.status == "refused"}
    plan = make_plan(manifest, replace(_with_copies(scan, settings, copies), imported=Imported()), settings)
    plan = replace(
        plan,
        campaigns=tuple(campaign for campaign in plan.campaigns if campaign.name in names),
        settings=replace(plan.settings, faults={}),
        dissolved=(),
        study_remarks={},
    )
    versions = [version for campaign in plan.campaigns for version in campaign.state.desired.values()]
    sizes = {version.blob.sha256: version.blob.size_bytes for version in versions}
    is_whole = with_results and versions and sum(sizes.values()) <= MOST_BYTES
    versions = versions if is_whole else _sample(versions, {file for file, _ in refused_before})
    with tempfile.TemporaryDirectory(prefix="trial-", dir=warehouse.work_folder(root)) as folder:
        scratch = Path(folder)
        for version in versions:
            _link_blob(root, scratch, (version.saved or version.blob).sha256)
        read, results = _ingest(root, scratch, plan, stored) if is_whole else (_parse(scratch, plan, versions), [])
    refusals = {
        (record.file, repr(reason)): Refusal(
            record.campaign, record.source, record.file, reason, (record.file, record.sha256) not in refused_before
        )
        for record, reason in read
        if reason
    }
    mended = {record.file for record, _ in read if (record.file, record.sha256) in refused_before}
    mended -= {refusal.file for refusal in refusals.values()}
    return Trial(len({record.file for record, _ in read}), list(refusals.values()), sorted(mended), results)


def _with_copies(scan: Scan, settings: LabSettings, copies: Mapping[str, Path]) -> Scan:
    folders = dict(scan.folders)
    for target, path in copies.items():
        with path.open("rb") as stream:
            sha256, facts = hashlib.file_digest(stream, "sha256").hexdigest(), path.stat()
        file = RawFile(target, str(path), facts.st_size, sha256, signature_of(facts))
        for campaign in settings.campaigns:
            if matched := {(source, target): file for source in sources_that_match(campaign, target)}:
                folder = folders[campaign.name]
                folders[campaign.name] = replace(folder, files={**folder.files, **matched})
    return replace(scan, folders=folders)


def _sample(versions: list[DesiredVersion], refused: set[str]) -> list[DesiredVersion]:
    """Return each source's first and last file, and others up to the limit: first the refused, then the latest."""
    ordered = sorted(versions, key=lambda version: version.path, reverse=True)
    ends = [{(version.campaign, version.source): version for version in side} for side in (ordered, ordered[::-1])]
    ordered.sort(key=lambda version: version.file not in refused)
    totals = accumulate(version.blob.size_bytes for version in ordered)
    within_limit = [version for version, total in zip(ordered, totals, strict=True) if total <= MOST_BYTES]
    chosen = {(v.campaign, v.key): v for v in (*ends[0].values(), *ends[1].values(), *within_limit)}
    return [chosen[key] for key in sorted(chosen)]


def _link_blob(root: Path, scratch: Path, sha256: str) -> None:
    original, link = (lab / archive.path_of(sha256) for lab in (root, scratch))
    if original.exists() and not link.exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(original, link)
        except OSError:  # Not every disk has hard links.
            shutil.copyfile(original, link)


_Read = list[tuple[VersionRecord, Diagnostic | None]]  # Each version, with the reason if it was refused.


def _parse(scratch: Path, plan: Plan, versions: list[DesiredVersion]) -> _Read:
    with staging_folder(scratch, is_local=True) as staging:
        for campaign in plan.campaigns:
            staging.save_settings(campaign.campaign)
        parsed = parse_files(staging, versions).versions
    return [(one.record, one.diagnostics[0] if one.record.status == "refused" else None) for one in parsed]


def _ingest(root: Path, scratch: Path, plan: Plan, stored: list[VersionRecord]) -> tuple[_Read, list[ResultChange]]:
    if failures := execute_plan(scratch, plan, Runner()).failures:
        raise SunrigError("\n".join(failures.values()))
    with warehouse.reading(scratch) as db:
        reasons, after = records.refusal_reasons(db), load_results(db).campaigns
        versions = [record for record in records.versions(db) if record.status != "withdrawn"]
    before = {}
    with suppress(SunrigError), warehouse.reading(root) as db:  # The lab may have no warehouse yet.
        before = load_results(db, [name for name in records.campaign_fingerprints(db) if name in after]).campaigns

    def rows(of_lab: list[VersionRecord], name: str) -> int:
        return sum(record.rows for record in of_lab if record.campaign == name)

    headlines = {name: headline(results) for name, results in before.items()}
    changes = [
        ResultChange(
            name,
            headlines.get(name),
            headline(results),
            rows(stored, name),
            rows(versions, name),
        )
        for name, results in after.items()
    ]
    return [(record, reasons.get((record.campaign, *record.key))) for record in versions], changes
