"""Write one zip from which anybody can rebuild the chosen campaigns' results."""

import hashlib
import json
import platform
import shutil
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from ... import __version__
from ...analytics.curves.parameter_changes import parameter_changes
from ...readers.settings import settings_from, toml_file_text, withdrawn_text
from ...reports.output_files import prepared
from ...reports.pages.report import write_report
from ...reports.text.formats import Row
from ...schemas.campaigns import Campaign
from ...schemas.choices import ReportChoices
from ...schemas.manifest import Blob, Manifest, recovery_events
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, records, warehouse
from ...utils.errors import SunrigError
from ...utils.files import drafting, is_plain_path, is_settings, make_folder, stays_inside, with_runs_tables
from ...utils.progress import Progress, silent
from ..ingest.history import parameters_by_campaign
from ..ingest.outcome import IngestResult
from ..ingest.outdated import stale_warnings
from ..ingest.plan import Plan, last_settings
from ..ingest.scan import prepare_ingest
from ..ingest.staging import staging_folder
from .contents import DESCRIPTOR, Origin, PresentFile, lost_copies, rebuild, result_csv, result_tables, table_schema
from .toml_excerpt import excerpt

_LIBRARIES = ("duckdb", "polars", "numpy", "scipy", "pvlib", "coolprop", "pandera", "python-calamine")
_README = """\
Solar thermal collector tests, published with sunrig {version}

{campaigns}

report.html          The report. It opens in any browser, with no network.
results/             The result tables. datapackage.json gives each column's meaning and unit.
lab.toml, campaigns/ The settings and the raw files. Those of studies are in studies/.
archive/             Earlier versions of raw files, as gzip under their SHA-256, and the list of all versions.

To rebuild the results from the raw files and compare them:  sunrig verify FILE.zip
To work with the data, unpack it and run:                    sunrig ingest
"""


def publish(root: Path, names: list[str], output: Path, progress: Progress) -> Path:
    """Write a package. The results in it are rebuilt from its own contents, and checked against the warehouse's."""
    target = prepared(root, output)
    with warehouse.write_lock(root, progress), staging_folder(root) as staging:
        plan, stage = prepare_ingest(root), staging.folder
        plan.settings.raise_faults(names or None)
        with warehouse.reading(root) as db:
            campaigns = records.campaigns(db, names)
            _check_whole_studies(campaigns, records.campaigns(db))
        plan.settings.raise_faults([campaign.names[-1] for campaign in campaigns])
        chosen = [campaign.name for campaign in campaigns]
        if not chosen:
            raise SunrigError("The lab has no campaign to publish. Draft one with: sunrig add NAME FILE")
        if behind := [name for name in chosen if name in plan.outdated]:
            raise SunrigError(
                f"Files or settings of {', '.join(behind)} have changed since these results were calculated. Run: "
                "sunrig ingest"
            )
        versions = [record for record in plan.stored_versions if record.campaign in chosen]
        warnings, versions = stale_warnings(versions), list(filter(_is_needed, versions))
        settings, manifest = _settings(root, campaigns, plan), _manifest(plan.manifest, chosen, versions)
        present = [_present(record) for record in versions if record.on_disk]
        _copy_archive(root, stage, manifest)
        progress("rebuilding the results from the package's contents")
        rebuilt = rebuild(stage, settings_from(settings), present, silent)
        _check_against_warehouse(stage, root, chosen, rebuilt)
        report = write_report(root, ReportChoices(campaigns=chosen, output=stage / "report.html"), warnings, progress)
        listing = "\n".join(f"  {campaign.name} ({campaign.origin})" for campaign in campaigns)
        texts = {
            **settings,
            **_weather_files(root, campaigns, plan),
            archive.MANIFEST: archive.manifest_bytes(manifest),
            "report.html": report.path.read_bytes(),
            "README.txt": _README.format(version=__version__, campaigns=listing).encode(),
        }
        progress("writing the package")
        with drafting(target) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as package:
            _write(package, stage, texts, manifest, present)
    return target


def _check_whole_studies(chosen: list[Campaign], stored: list[Campaign]) -> None:
    names = {name for campaign in chosen for name in campaign.names}
    for campaign in stored:
        if campaign.study and campaign.study.name in names and campaign.name not in names:
            raise SunrigError(
                f"The campaigns of the study {campaign.study.name} share their files and their table of runs, so they "
                f"can only be published together. Run: sunrig publish {campaign.study.name}"
            )


def _is_needed(record: VersionRecord) -> bool:
    """Whether results rest on a version. A renamed file counts under its new name, unless it replaced rows."""
    return record.belongs_in_manifest and not (record.superseded == "renamed" and record.sequence == 0)


def _settings(root: Path, campaigns: list[Campaign], plan: Plan) -> dict[str, bytes]:
    """Return the settings files with their comments, but without what only other campaigns use."""
    paths = (campaign.settings_path for campaign in campaigns)
    files = {path: (root / path).read_bytes() for path in paths if is_settings(path) and (root / path).exists()}
    files = with_runs_tables(files, lambda path: (root / path).read_bytes())
    chosen = {name for campaign in campaigns for name in campaign.names}
    # A study's table also names the site and the collector of a campaign that is withdrawn.
    configs = [c.config for c in (*campaigns, *plan.settings.campaigns) if not chosen.isdisjoint(c.names)]
    used = {"sites": {config.site for config in configs}, "collectors": {config.collector for config in configs}}
    used["alerts"] = set()  # Their URLs name people, and may hold a token.
    for name in ("lab.toml", "ratings.toml"):
        if (root / name).exists():
            files[name] = excerpt(toml_file_text(root / name), used).encode()
    chosen |= {campaign.name for campaign in plan.settings.campaigns if not chosen.isdisjoint(campaign.names)}
    if withdrawn := [entry for entry in plan.settings.withdrawn if entry.campaign in chosen]:
        files["withdrawn.toml"] = withdrawn_text(withdrawn).encode()
    return files


def _weather_files(root: Path, campaigns: list[Campaign], plan: Plan) -> dict[str, bytes]:
    """Return the sites' weather files within the lab, on which the report's yields rest."""
    sites = (plan.settings.lab.sites.get(campaign.config.site) for campaign in campaigns)
    paths = {site.weather for site in sites if site and site.weather and is_plain_path(site.weather)}
    return {path: (root / path).read_bytes() for path in sorted(paths) if (root / path).is_file()}


def _manifest(whole: Manifest, chosen: list[str], versions: list[VersionRecord]) -> Manifest:
    """Return a manifest of only the versions that the results rest on."""
    used, events = {(record.campaign, record.file, record.sha256) for record in versions}, []
    for name in chosen:
        state = whole.campaigns[name]
        files = {
            path: needed
            for path, history in state.files.items()
            if (needed := tuple(version for version in history if (name, path, version.sha256) in used))
        }
        events += recovery_events(
            name, last_settings(name, state).model_dump_json() if state.study else state.settings, files
        )
    return Manifest().after(events)


def _present(record: VersionRecord) -> PresentFile:
    member = record.file if stays_inside(record.file) and not is_settings(record.file) else None
    facts = {name: getattr(record, name) for name in ("campaign", "source", "sha256", "size_bytes")}
    return PresentFile(path=record.file, member=member, **facts)


def _copy_archive(root: Path, stage: Path, manifest: Manifest) -> None:
    for blob in manifest.blobs():
        name = archive.path_of(blob.sha256)
        make_folder((stage / name).parent)
        with suppress(FileNotFoundError):  # Reading it will say so, with the remedy.
            shutil.copyfile(root / name, stage / name)
    archive.append_events(stage, Manifest(), manifest.events)


def _check_against_warehouse(stage: Path, root: Path, chosen: list[str], rebuilt: IngestResult) -> None:
    if lost := lost_copies(stage):
        raise archive.damaged(lost[0])
    if rebuilt.failures:
        raise SunrigError("\n".join(["Nothing was published.", *rebuilt.failures.values()]))
    with warehouse.reading(root) as stored_db, warehouse.reading(stage) as rebuilt_db:
        stored, again = parameters_by_campaign(stored_db, chosen), parameters_by_campaign(rebuilt_db, chosen)
    if moved := [name for name in chosen if parameter_changes(stored[name], again[name])]:
        raise SunrigError(
            f"The raw files in the archive give other results for {', '.join(moved)} than the stored ones, so nothing "
            "was published. Run: sunrig rebuild"
        )


def _write(
    package: zipfile.ZipFile, stage: Path, texts: dict[str, bytes], manifest: Manifest, present: list[PresentFile]
) -> None:
    resources = []
    for name in result_tables(stage):
        described = _add(package, f"results/{name}.csv", [result_csv(stage, name).encode()])
        tabular = {
            "profile": "tabular-data-resource",
            "format": "csv",
            "encoding": "utf-8",
            "schema": table_schema(name),
        }
        dialect = {"delimiter": ",", "lineTerminator": "\n", "skipInitialSpace": False}
        resources.append({"name": name, "description": TABLES[name].grain, **described, **tabular, "dialect": dialect})
    members: dict[str, Iterable[bytes]] = {name: [content] for name, content in texts.items()}
    plain = {file.member: Blob(file.sha256, file.size_bytes) for file in present if file.member}
    members |= {name: archive.content(stage, blob) for name, blob in plain.items()}
    for blob in sorted(manifest.blobs() - set(plain.values())):
        members[archive.path_of(blob.sha256)] = _chunks(stage / archive.path_of(blob.sha256))
    for number, (name, chunks) in enumerate(members.items(), 1):
        # A raw file is as its logger wrote it, so it is described as bytes and not as a table.
        resources.append(
            {
                "name": f"file-{number}",
                **_add(package, name, chunks),
                "format": "bin",
                "mediatype": "application/octet-stream",
            }
        )
    libraries = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    descriptor = {
        "profile": "data-package",
        "name": "collector-tests",
        "title": f"Solar thermal collector tests: {', '.join(manifest.campaigns)}",
        "created": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "sunrig": Origin(version=__version__, libraries=libraries, present=present).model_dump(),
        "resources": resources,
    }
    package.writestr(DESCRIPTOR, json.dumps(descriptor, ensure_ascii=False, indent=1))


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from archive.chunks_of(stream, path.stat().st_size)


def _add(package: zipfile.ZipFile, name: str, chunks: Iterable[bytes]) -> Row:
    entry = zipfile.ZipInfo(name, time.localtime()[:6])
    entry.compress_type, entry.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    digest, size = hashlib.sha256(), 0
    with package.open(entry, "w", force_zip64=True) as stream:
        for chunk in chunks:
            digest.update(chunk)
            size += stream.write(chunk)
    return {"path": name, "bytes": size, "hash": f"sha256:{digest.hexdigest()}"}
