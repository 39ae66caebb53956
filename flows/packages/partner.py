"""Read a partner's package or folder into a temporary archive. It is never changed, and never left."""

import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import ValidationError

from ...readers.settings import LabSettings, settings_from
from ...schemas.campaigns import Campaign
from ...schemas.locations import is_external, is_passed_over
from ...schemas.manifest import Blob, CampaignManifest, Manifest, Version
from ...sql import archive, warehouse
from ...utils.errors import Damaged, SunrigError
from ...utils.files import is_settings, make_folder, with_runs_tables
from ..ingest.plan import campaigns_to_plan, make_plan
from ..ingest.source_state import FolderScan, RawFile, Scan, lab_path, would_match
from ..remote.listing import read_listing
from . import verify
from .contents import DESCRIPTOR

_NO_RAW_FOLDERS = ("archive", "backups", "reports", "expectations")


@dataclass(frozen=True, kw_only=True)
class Partner:
    """A partner's lab under its own names. The bytes of its raw files and weather files are in the archive `stage`."""

    stage: Path
    name: str
    sha256: str
    files: dict[str, bytes]  # Its settings files and tables of runs.
    settings: LabSettings
    campaigns: list[Campaign]  # Also those whose folder is gone.
    histories: dict[str, dict[str, tuple[Version, ...]]]  # By campaign and path.
    present: dict[str, dict[str, Blob]]  # The files that were on its disk, by campaign and path.
    weather: dict[str, Blob]  # By the path that a site gives.
    published: datetime | None = None  # For a folder, its last ingest, which only serves to tell an older package.
    made_with: str | None = None
    parameters: list[dict[str, str]] | None = field(default=None, repr=False)  # As published. A folder has none.


def read_partner(source: Path, stage: Path) -> Partner:
    if not source.exists():
        raise SunrigError(f"{source} does not exist. Give a zip that `sunrig publish` wrote, or a lab's folder.")
    partner = _read_folder(source.resolve(), stage) if source.is_dir() else _read_package(source, stage)
    if not partner.campaigns:
        raise SunrigError(f"{source} holds no campaign, so there is nothing to import.")
    for path, blob in sorted(set(blobs_of(partner))):
        if not archive.is_intact(stage, blob):
            raise SunrigError(f"{source}: its copy of {path} is missing or damaged. Ask the partner for a new package.")
    return partner


def blobs_of(partner: Partner) -> Iterator[tuple[str, Blob]]:
    """Yield every version of every raw file, with the file's path."""
    for campaign in partner.campaigns:
        yield from partner.present[campaign.name].items()
        for path, history in partner.histories[campaign.name].items():
            yield from ((path, blob) for version in history for blob in version.archived_blobs)


def _settings_and_campaigns(
    source: Path, files: dict[str, bytes], manifest: Manifest
) -> tuple[LabSettings, list[Campaign]]:
    try:
        settings = settings_from(files)
        return settings, campaigns_to_plan(settings, manifest)
    except (SunrigError, ValidationError) as error:
        raise SunrigError(f"{source} cannot be imported. Ask the partner to correct this within it:\n{error}") from None


def _weather_paths(settings: LabSettings, campaigns: Iterable[Campaign]) -> set[str]:
    sites = (settings.lab.sites.get(campaign.config.site, campaign.site) for campaign in campaigns)
    return {site.weather for site in sites if site.weather}


def _read_package(path: Path, stage: Path) -> Partner:
    with verify.opened_package(path) as package, path.open("rb") as stream:
        descriptor = verify.Descriptor.model_validate_json(verify.member_bytes(package, DESCRIPTOR))
        if altered := verify.altered_members(package, descriptor):
            raise SunrigError(f"{path} is refused: {altered[0]} Ask the partner for the package as it was published.")
        listed = verify.unpack_archive(package, stage, descriptor.sunrig.present)
        files, manifest, names = verify.settings_in(package), archive.read_manifest(stage), set(package.namelist())
        settings, campaigns = _settings_and_campaigns(path, files, manifest)
        present = {campaign.name: {} for campaign in campaigns}
        for file in listed:
            present.get(file.campaign, {})[file.path] = Blob(file.sha256, file.size_bytes)
        copies = {(campaign.folder, *item) for campaign in campaigns for item in present[campaign.name].items()}
        verify.check_size(sum(abs(blob.size_bytes) for *_, blob in copies), path)
        results = verify.member_bytes(package, "results/parameters.csv") if "results/parameters.csv" in names else None
        return Partner(
            stage=stage,
            name=path.name,
            sha256=hashlib.file_digest(stream, "sha256").hexdigest(),
            files=files,
            settings=settings,
            campaigns=campaigns,
            histories={name: manifest.campaigns.get(name, CampaignManifest()).files for name in present},
            present=present,
            weather={
                name: archive.store(stage, [verify.member_bytes(package, name)])
                for name in _weather_paths(settings, campaigns) & names
            },
            published=_moment(descriptor.created),
            made_with=descriptor.sunrig.version,
            parameters=None if results is None else verify.csv_rows(results.decode("utf-8-sig")),
        )


def _moment(text: object) -> datetime | None:
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(str(text)).astimezone(UTC)
    return None


def _regular_files(folder: Path) -> dict[str, Path]:
    """Return the files of a folder that are not empty, by their paths within it. No link is followed."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return {
        lab_path(path.relative_to(folder).as_posix()): path
        for path in sorted(paths)
        if not path.is_symlink() and path.is_file() and path.stat().st_size
    }


def _read_folder(folder: Path, stage: Path) -> Partner:
    on_disk = _regular_files(folder)
    if "lab.toml" not in on_disk:
        raise SunrigError(f"{folder} is not a lab, because it has no lab.toml. Give the folder that holds that file.")
    files = {
        name: path.read_bytes()
        for name, path in on_disk.items()
        if is_settings(name) and name.endswith(".toml") and "/." not in name
    }
    files = with_runs_tables(files, lambda name: on_disk[name].read_bytes() if name in on_disk else None)
    try:
        ledger = on_disk.get(archive.MANIFEST)
        manifest = archive.parse_manifest(ledger.read_bytes()) if ledger else Manifest()
    except Damaged:
        raise SunrigError(
            f"{folder / archive.MANIFEST} is damaged, or from a newer sunrig. Upgrade sunrig, or ask for a package."
        ) from None
    if not ledger and warehouse.FILE in on_disk:
        raise SunrigError(
            f"{folder} has a warehouse but no {archive.MANIFEST}, so rows of deleted files would be lost. Run "
            "`sunrig ingest` in it, or in a copy of it, and then import that."
        )
    packed = sum(path.stat().st_size for path in on_disk.values())
    verify.check_size(sum(abs(blob.size_bytes) for blob in manifest.blobs()), folder, packed)
    for name in {archive.path_of(blob.sha256) for blob in manifest.blobs()} & on_disk.keys():
        make_folder((stage / name).parent)
        shutil.copyfile(on_disk[name], stage / name)
    settings, campaigns = _settings_and_campaigns(folder, files, manifest)
    matched = {campaign.name: _matching_paths(campaign, settings, on_disk) for campaign in campaigns}
    weather = _weather_paths(settings, campaigns) & on_disk.keys()
    stored = {path: _stored(stage, on_disk[path]) for path in weather.union(*matched.values())}
    present = {name: {path: stored[path] for path in paths} for name, paths in matched.items()}
    # The plan of the partner's next ingest follows renamed folders, and runs that have moved to another campaign.
    plan = make_plan(manifest, Scan(folders=_folder_scans(present)), settings)
    states = {**plan.manifest.campaigns, **{planned.name: planned.state.manifest for planned in plan.campaigns}}
    campaigns, histories = campaigns_to_plan(plan.settings, plan.manifest), {}
    fetched = read_listing(folder).files if ".sunrig/remote.json" in on_disk else {}
    for name in (campaign.name for campaign in campaigns):
        state = states.get(name, CampaignManifest())
        unmatched = {*state.unmatched, *on_disk} - present[name].keys()
        histories[name] = {path: history for path, history in state.files.items() if path not in unmatched}
        present[name] |= {
            path: history[-1].blob
            for path, history in histories[name].items()
            if path in fetched and not (history[-1].renamed or history[-1].saved)
        }
    contents = repr((files, histories, present, sorted(stored.items())))
    return Partner(
        stage=stage,
        name=folder.name,
        sha256=hashlib.sha256(contents.encode(errors="replace")).hexdigest(),
        files=files,
        settings=replace(settings, withdrawn=plan.settings.withdrawn),
        campaigns=campaigns,
        histories=histories,
        present=present,
        weather={path: stored[path] for path in weather},
        published=datetime.fromtimestamp(int(ledger.stat().st_mtime), UTC) if ledger else None,
    )


def _matching_paths(campaign: Campaign, settings: LabSettings, on_disk: Iterable[str]) -> list[str]:
    study = settings.studies.get(campaign.study.name) if campaign.study else None
    sources = [source for source in campaign.config.sources if not is_external(source.files)]
    return [
        path
        for path in on_disk
        if path.partition("/")[0] not in _NO_RAW_FOLDERS and not is_passed_over(path)
        if any(
            would_match(campaign.folder, source.files, path)
            and (not study or path != study.table or (study.table_sheet and source.sheet is not None))
            for source in sources
        )
    ]


def _stored(stage: Path, path: Path) -> Blob:
    with path.open("rb") as stream:
        return archive.store(stage, archive.chunks_of(stream, path.stat().st_size))


def _folder_scans(present: dict[str, dict[str, Blob]]) -> dict[str, FolderScan]:
    scans = defaultdict(FolderScan)
    for name, files in present.items():
        raw = {(1, path): RawFile(path, None, blob.size_bytes, blob.sha256) for path, blob in files.items()}
        scans[name] = FolderScan(files=raw)
    return scans
