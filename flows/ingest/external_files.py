"""Fetch the files that lie outside the lab's folder, and show them to the scan as if they were on its disk."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...readers.settings import read_settings
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import is_external, stored_folder, stored_pattern
from ...schemas.tables.raw import FileKey
from ...sql import archive
from ...utils.errors import Damaged
from ...utils.progress import Progress
from ..remote.listing import Listing, PatternListing, read_listing, write_listing
from .source_state import Imported, RawFile


def fetch_external_files(root: Path, progress: Progress) -> None:
    """Bring what is new at every external pattern into the archive. The caller holds the write lock."""
    settings = read_settings(root)
    withdrawn = {entry.campaign for entry in settings.withdrawn if entry.is_campaign}
    wanted = [
        (campaign.folder, source.files)
        for campaign in settings.campaigns
        for source in campaign.config.sources
        if is_external(source.files) and withdrawn.isdisjoint(campaign.names)
    ]
    if not wanted:
        return
    from ..remote.fetch import ExternalPattern, fetch  # noqa: PLC0415  # A lab on one computer needs no fsspec.

    patterns = {
        stored_pattern(folder, pattern): ExternalPattern(pattern, root / folder, stored_folder(folder, pattern))
        for folder, pattern in wanted
    }
    before = read_listing(root)
    now = fetch(root, patterns, before, progress)
    if settings.faults:  # The patterns of a campaign with a mistake in its settings are not known, and may come back.
        now = Listing(before.files | now.files, before.patterns | now.patterns)
    if now != before:
        write_listing(root, now)
        with suppress(Damaged):  # The ingest reports that.
            archive.discard(root, before.hashes - now.hashes, archive.read_manifest(root))


def _listings(campaign: Campaign, listing: Listing) -> Iterator[tuple[int, str, PatternListing]]:
    for number, source in enumerate(campaign.config.sources, 1):
        if is_external(source.files):
            yield (
                number,
                source.files,
                listing.patterns.get(stored_pattern(campaign.folder, source.files), PatternListing()),
            )


def external_files(campaign: Campaign, listing: Listing, imported: Imported) -> dict[FileKey, RawFile]:
    """Return a campaign's external files as they were last listed, or failing that, as they were last imported."""
    files = {}
    for number, _, listed in _listings(campaign, listing):
        for path in listed.paths or []:
            signature, sha256, size_bytes, arrived_ns = listing.files[path]
            files[number, path] = RawFile(path, None, size_bytes, sha256, signature, arrived_ns)
        for record in imported.versions.get(campaign.name, {}).values() if listed.paths is None else ():
            if record.on_disk and record.source == number and is_external(record.path):
                files[record.key] = RawFile(record.path, None, record.size_bytes, record.sha256)
    return files


def fetch_problems(campaign: Campaign, listing: Listing) -> dict[str, Diagnostic]:
    """Return why files could not be fetched, by the folder that they should have come from."""
    listings = _listings(campaign, listing)
    return {
        stored_folder(campaign.folder, pattern): listed.problem for _, pattern, listed in listings if listed.problem
    }


def other_external_files(campaign: Campaign, listing: Listing) -> set[str]:
    return {path for _, _, listed in _listings(campaign, listing) for path in listed.others}
