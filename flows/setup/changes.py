"""Check and save a change to a lab's settings and raw files. Nothing is written that an ingest would refuse."""

import filecmp
import hashlib
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...analytics.rig import rig_of
from ...readers.settings import LabSettings, check_fluids, read_settings
from ...schemas.campaigns import Campaign
from ...schemas.manifest import Blob
from ...sql import archive
from ...utils.errors import SunrigError
from ...utils.files import decode_settings, drafting, make_folder, write_whole
from ..ingest.shared_history import adopt_shared_versions
from ..ingest.source_state import sources_that_match
from ..team.authors import Edit, file_edit, noting, ratings_edits, settings_edits
from ..team.locks import team_lock
from .outside_places import check_lab_text, check_patterns, check_target, patterns_in

REPLACED = ".sunrig/replaced"  # Raw files that gave no rows, and so are not in the archive, wait here once replaced.


@dataclass(frozen=True)
class Change:
    """New contents of settings files, and raw files to copy in. Both are by their path within the lab."""

    contents: dict[str, bytes] = field(default_factory=dict)
    copies: dict[str, Path] = field(default_factory=dict)
    based_on: dict[str, str] = field(default_factory=dict)  # The digest of each file as its editor saw it.
    moved_from: tuple[str, ...] = ()  # Refused raw files that one of the copies takes the place of.
    sharing: str | None = None  # A new campaign that reads the files of another, and needs their earlier versions.

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.contents, sorted(self.copies))).encode()).hexdigest()


@dataclass(frozen=True)
class CheckedChange:
    settings: LabSettings  # After the change.
    campaigns: list[Campaign]  # Those that are new, or have other settings.
    before: dict[str, Campaign]
    edits: list[Edit]

    @property
    def names_to_recalculate(self) -> list[str]:
        """The campaigns whose numbers may change. New attributes alone change none."""
        return [
            campaign.name
            for campaign in self.campaigns
            if campaign.name not in self.before or campaign.fingerprint() != self.before[campaign.name].fingerprint()
        ]


def digest_of_file(root: Path, path: str) -> str:
    """Return a digest that shows whether someone else has changed a file. A missing file counts as empty."""
    return hashlib.sha256((root / path).read_bytes() if (root / path).is_file() else b"").hexdigest()


def check_campaign(campaign: Campaign) -> None:
    """Raise SunrigError if an ingest would refuse this campaign's fluids or its rig."""
    check_fluids(campaign)
    rig_of(campaign)


def check_change(root: Path, change: Change, author: str | None) -> CheckedChange:
    """Raise SunrigError unless this author may save the change. `author` is a key's name, or None for the owner."""
    for path, digest in change.based_on.items():
        if digest != digest_of_file(root, path):
            raise SunrigError(
                "These settings were changed elsewhere since you opened them. Open them again, and repeat your change."
            )
    before = None
    with suppress(SunrigError):  # The lab may be new, or the author may be correcting a mistake.
        before = read_settings(root)
    after = read_settings(root, change.contents)
    folders = {"/".join(path.split("/")[:2]) for path in (*change.contents, *change.based_on) if "/" in path}
    names = {folder.partition("/")[2] for folder in folders} | folders
    after.raise_faults({name for name in after.faults if name in names or (before and name not in before.faults)})
    old = {campaign.name: campaign for campaign in (before.campaigns if before else [])}
    changed = [campaign for campaign in after.campaigns if campaign != old.get(campaign.name)]
    for campaign in changed:
        check_campaign(campaign)
    if not author:
        return CheckedChange(after, changed, old, [])
    _check_rights(root, change, folders, list(old.values()), after.campaigns)
    edits = settings_edits(author, list(old.values()), after.campaigns)
    edits += ratings_edits(author, before.lab if before else None, after.lab)
    edits += [
        file_edit(author, campaign.name, target, path)
        for target, path in change.copies.items()
        for campaign in after.campaigns
        if sources_that_match(campaign, target)
    ]
    return CheckedChange(after, changed, old, edits)


def _check_rights(root: Path, change: Change, folders: set[str], old: list[Campaign], new: list[Campaign]) -> None:
    def texts(path: str) -> tuple[str, str]:
        stored = (root / path).read_bytes() if (root / path).is_file() else b""
        return decode_settings(stored), decode_settings(change.contents.get(path, stored))

    if "lab.toml" in change.contents:
        check_lab_text(root, *texts("lab.toml"))
    for folder in folders:
        old_text, new_text = texts(f"{folder}/{'study' if folder.startswith('studies/') else 'campaign'}.toml")
        old_patterns, new_patterns = (
            patterns_in(text, [campaign for campaign in campaigns if campaign.folder == folder])
            for text, campaigns in ((old_text, old), (new_text, new))
        )
        check_patterns(root, folder, old_patterns, new_patterns)
    for target in (*change.copies, *change.moved_from):
        check_target(root, "/".join(target.split("/")[:2]), root / target)


def save_change(root: Path, change: Change, author: str | None = None) -> None:
    with team_lock(root), noting(root, check_change(root, change, author).edits):
        for target in unarchived_targets(root, change):
            kept = root / REPLACED / target.partition("/")[2]
            kept = kept.with_stem(f"{kept.stem} {blob_of(root / target).sha256[:8]}")
            make_folder(kept.parent)
            shutil.copyfile(root / target, kept)
        for target, path in change.copies.items():
            if not ((root / target).is_file() and filecmp.cmp(path, root / target, shallow=False)):
                make_folder((root / target).parent)
                with drafting(root / target) as copy, path.open("rb") as original:
                    shutil.copyfileobj(original, copy)
        # A campaign exists once its own file does, so all that it refers to is written first.
        for path in sorted(change.contents, key=lambda path: path.endswith(("/campaign.toml", "/study.toml"))):
            make_folder((root / path).parent)
            write_whole(root / path, change.contents[path])
        for path in change.moved_from:
            (root / path).unlink()
    if change.sharing:
        adopt_shared_versions(root, change.sharing, only_missed=False)


def unarchived_targets(root: Path, change: Change) -> list[str]:
    """Return the raw files that the change would replace, and whose bytes neither it nor the archive holds."""
    return [
        target
        for target, path in change.copies.items()
        if (root / target).is_file()
        and not (archive.has_blob(root, blob_of(root / target).sha256) or starts_with_file(path, root / target))
    ]


def starts_with_file(file: Path, earlier: Path) -> bool:
    """Return whether a file begins with all the bytes of an earlier one, as a growing log does."""
    return earlier.is_file() and blob_of(file, earlier.stat().st_size) == blob_of(earlier)


def blob_of(path: Path, most_bytes: int | None = None) -> Blob:
    size_bytes, digest = path.stat().st_size if most_bytes is None else most_bytes, hashlib.sha256()
    with path.open("rb") as stream:
        for chunk in archive.chunks_of(stream, size_bytes):
            digest.update(chunk)
    return Blob(digest.hexdigest(), size_bytes)
