"""Withdraw a campaign, a study, a file or one version of it on purpose, or let it be imported again."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ...readers.settings import write_withdrawn
from ...schemas.manifest import CampaignManifest, version_name
from ...schemas.withdrawals import Withdrawal
from ...sql import warehouse
from ...utils.errors import SunrigError, suggest
from ...utils.progress import Progress
from ..ingest.execute import execute_plan
from ..ingest.outcome import IngestIncomplete, IngestResult
from ..ingest.plan import Plan
from ..ingest.runner import Runner
from ..ingest.scan import prepare_ingest
from ..ingest.shared_history import adopt_shared_versions
from ..team.authors import WHOLE_CAMPAIGN, Edit, noting
from ..team.locks import team_lock

_VERSION = re.compile(r"(?:(.*)@)?([0-9a-f]{8,64})")


def withdraw(root: Path, target: str, reason: str, undo: bool, progress: Progress) -> IngestResult:
    """Record a withdrawal or undo one, and ingest. The raw files and the archive stay as they are."""
    with warehouse.write_lock(root, progress):
        plan = prepare_ingest(root)
        chosen = _named(root, target, plan.settings.withdrawn if undo else _candidates(plan, reason))
        plan.settings.raise_faults([entry.campaign for entry in chosen if entry.file])  # Before anything is written.
        _record(root, plan, chosen, undo)
        try:
            result = execute_plan(root, prepare_ingest(root), Runner(progress))
        except IngestIncomplete as incomplete:
            updated_studies = map(incomplete.result.studies.get, incomplete.result.updated)
            if not {entry.campaign for entry in chosen} <= {*incomplete.result.updated, *updated_studies}:
                raise
            result = incomplete.result
            result.warn(str(incomplete))  # The fault is another campaign's.
    for entry in [] if undo else chosen:
        files = plan.manifest.campaigns.get(entry.campaign, CampaignManifest()).files
        if entry.file and not entry.version and len(versions := files.get(entry.file, ())) > 1:
            result.messages.append(
                f"This withdraws all {len(versions)} versions of {entry.file}, and any later one. To withdraw only "
                "one version, undo this and name that version, as in "
                f"{version_name(entry.file.rpartition('/')[2], versions[-1].sha256)}. The table file_versions lists "
                "them."
            )
    return result


def record_withdrawal(root: Path, asked: Withdrawal, undo: bool, author: str | None = None) -> None:
    """Record or undo a withdrawal, for the next ingest. A file leaves every campaign that reads it."""
    with warehouse.write_lock(root), team_lock(root):
        plan = prepare_ingest(root)
        chosen = [
            entry
            for entry in (plan.settings.withdrawn if undo else _candidates(plan, asked.reason))
            if (entry.file, entry.version) == (asked.file, asked.version)
            and (entry.campaign == asked.campaign or not entry.is_campaign)
        ]
        if not chosen and not undo:
            raise SunrigError("That has not been imported yet, or is no longer in the lab. Ingest, and try again.")
        with noting(root, _edits(plan, chosen, author) if author else []):
            _record(root, plan, chosen, undo)


def _record(root: Path, plan: Plan, chosen: list[Withdrawal], undo: bool) -> None:
    places = {(entry.campaign, entry.file, entry.version) for entry in chosen}
    others = [entry for entry in plan.settings.withdrawn if (entry.campaign, entry.file, entry.version) not in places]
    write_withdrawn(root, others if undo else others + chosen)
    for entry in chosen if undo else ():
        if entry.is_campaign:  # Its logger's files may have had new versions meanwhile.
            adopt_shared_versions(root, entry.campaign, only_missed=True)


def _edits(plan: Plan, chosen: list[Withdrawal], author: str) -> list[Edit]:
    edits = []
    for entry in chosen:
        for name, state in plan.manifest.campaigns.items():
            if entry.campaign in (name, state.study):
                path = entry.file or ""
                hashes = [entry.version] if entry.version else [old.sha256 for old in state.files.get(path, ())]
                files = [WHOLE_CAMPAIGN] if entry.is_campaign else [version_name(path, sha256) for sha256 in hashes]
                edits += [Edit(author, name, file) for file in files]
    return edits


def _candidates(plan: Plan, reason: str) -> list[Withdrawal]:
    """List every campaign, file and version that could be withdrawn."""
    candidates, imported = [], plan.scan.imported
    failed = (diagnostic.campaign for diagnostic in imported.diagnostics)
    for name in dict.fromkeys([*imported.fingerprints, *plan.manifest.campaigns, *failed]):
        files = plan.manifest.campaigns.get(name, CampaignManifest()).files
        hashes = {
            path: [version.sha256 for version in history if not version.renamed] for path, history in files.items()
        }
        on_disk = [record for record in imported.versions.get(name, {}).values() if record.on_disk]
        for record in on_disk:  # Refused files are not in the manifest.
            if record.sha256 not in hashes.setdefault(record.file, []) and len(record.sha256) == 64:
                hashes[record.file].append(record.sha256)
        paths_on_disk = {record.file for record in on_disk}
        owner = plan.manifest.campaigns.get(name, CampaignManifest()).study or name  # A study's campaigns share files.
        candidates += [Withdrawal(campaign=whole, reason=reason) for whole in (name, owner)]
        for path, versions in hashes.items():
            if versions or path in paths_on_disk:
                latest = versions[-1] if versions else None
                candidates.append(Withdrawal(campaign=owner, file=path, sha256=latest, reason=reason))
            candidates += [Withdrawal(campaign=owner, file=path, version=sha256, reason=reason) for sha256 in versions]
    for study, seen in plan.scan.studies.items():
        candidates += [Withdrawal(campaign=study, file=path, reason=reason) for path in seen.strays]
    return list({(entry.campaign, entry.file, entry.version): entry for entry in candidates}.values())


def _named(root: Path, target: str, known: list[Withdrawal]) -> list[Withdrawal]:
    """Pick by a campaign's name, a raw file's path or name, or the start of a version's hash."""
    files = [entry for entry in known if entry.file and not entry.version]
    matches = [entry for entry in known if entry.is_campaign and entry.campaign == target] or _of_file(
        root, target, files
    )
    if not matches and (version := _VERSION.fullmatch(target)):
        matches = [entry for entry in known if entry.version and entry.version.startswith(version[2])]
        matches = _of_file(root, version[1] or "", matches) or matches  # Another campaign may have the same bytes.
        if len({entry.version for entry in matches}) == 1:
            return matches
    if not matches:
        raise SunrigError(f'There is no campaign, file or version "{target}". {suggest(target, map(_name_of, known))}')
    if len({(entry.file, entry.version) for entry in matches}) > 1:
        fits = sorted({entry.version or str(entry.file) for entry in matches})
        raise SunrigError(f'"{target}" matches {" and ".join(fits[:3])}. Give the full path or hash.')
    return matches


def _of_file(root: Path, target: str, files: list[Withdrawal]) -> list[Withdrawal]:
    target = target.replace("\\", "/").removeprefix("./")
    paths = {target}
    with suppress(ValueError, OSError):  # On Windows, no relative path leads to another drive.
        paths.add(os.path.relpath(Path(target).resolve(), root).replace(os.sep, "/"))
    return [entry for entry in files if entry.file in paths] or [
        entry for entry in files if str(entry.file).endswith("/" + target)
    ]


def _name_of(entry: Withdrawal) -> str:
    name = entry.file.rpartition("/")[2] if entry.file else entry.campaign
    return version_name(name, entry.version) if entry.version else name
