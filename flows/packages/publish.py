"""Write one zip from which anybody can rebuild the chosen campaigns' results."""

import hashlib
import json
import platform
import shutil
import tempfile
import time
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import tomlkit

from ... import __version__
from ...analytics.curves.parameter_changes import parameter_changes
from ...readers.settings import read_lab, read_withdrawn, toml_file_text, withdrawn_text
from ...reports.output_files import prepared
from ...reports.pages.report import write_report
from ...reports.text.formats import Row
from ...schemas.campaigns import Campaign
from ...schemas.choices import ReportChoices
from ...schemas.ledger import Holdings, Ledger, Stored
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.history import ParameterChangeRecord
from ...schemas.tables.raw import VersionRecord
from ...sql import archive, records, warehouse
from ...sql.adopt import holds_rows
from ...utils.errors import SunrigError
from ...utils.files import drafting, is_plain_path, is_settings, make_folder
from ...utils.progress import Progress, silent
from ..ingest.outdated import stale_warnings
from ..ingest.plan import make_plan
from .contents import DESCRIPTOR, RESULT_TABLES, Origin, PresentFile, rebuild, result_csv, table_schema

_LIBRARIES = ("duckdb", "polars", "numpy", "scipy", "pvlib", "coolprop", "pandera", "python-calamine")
_README = """\
Solar thermal collector tests, published with sunrig {version}

{campaigns}

report.html          The report. It opens in any browser, with no network.
results/             The result tables. datapackage.json gives each column's meaning and unit.
lab.toml, campaigns/ The settings and the raw files.
archive/             Earlier versions of raw files, as gzip under their SHA-256, and the list of all versions.

To rebuild the results from the raw files and compare them:  sunrig verify FILE.zip
To work with the data, unpack it and run:                    sunrig ingest
"""


def publish(root: Path, names: list[str], output: Path, progress: Progress) -> Path:
    """The results in it are rebuilt from its own contents, and held against the warehouse's."""
    target = prepared(root, output)
    with (
        warehouse.write_lock(root, progress),
        tempfile.TemporaryDirectory(prefix="unpacked-", dir=warehouse.work_folder(root)) as folder,
    ):
        with warehouse.reading(root) as db:
            campaigns, versions = records.campaigns(db, names), records.versions(db)
        chosen, plan, stage = [it.name for it in campaigns], make_plan(root), Path(folder)
        if not chosen:
            raise SunrigError("The lab has no campaign to publish. Draft one with: sunrig add NAME FILE")
        changed = {*plan.dropped, *(it.campaign.name for it in plan.work)}
        if behind := [name for name in chosen if name in changed]:
            raise SunrigError(
                f"Files or settings of {', '.join(behind)} have changed since these results. Run: sunrig ingest"
            )
        warnings = stale_warnings([it for it in versions if it.campaign in chosen])
        versions = [it for it in versions if it.campaign in chosen and _counts(it)]
        settings, ledger = _settings(root, campaigns), _ledger(plan.ledger, chosen, versions)
        present = [_present(it) for it in versions if it.on_disk]
        _lay_out(stage, root, settings, ledger)
        progress("rebuilding the results from the package's contents")
        rebuild(stage, present, silent)
        _check_against_warehouse(stage, root, chosen)
        report = write_report(root, ReportChoices(campaigns=chosen, output=stage / "report.html"), warnings, progress)
        texts = settings | {archive.LEDGER: archive.ledger_bytes(ledger), "report.html": report.path.read_bytes()}
        listing = "\n".join(f"  {it.name} ({it.origin})" for it in campaigns)
        texts["README.txt"] = _README.format(version=__version__, campaigns=listing).encode()
        progress("writing the package")
        with drafting(target) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as package:
            _write(package, stage, texts, ledger, present)
    return target


def _counts(it: VersionRecord) -> bool:
    """A file that was renamed lives on under its new name, or was withdrawn there, unless it replaced earlier rows."""
    return holds_rows(it) and not (it.superseded == "renamed" and it.sequence == 0)


def _settings(root: Path, campaigns: list[Campaign]) -> dict[str, bytes]:
    """With their comments, but without the sites, collectors and withdrawals of other campaigns."""
    found = {
        it.settings_path: (root / it.settings_path).read_bytes()
        for it in campaigns
        if (root / it.settings_path).exists()
    }
    used = {"sites": {it.test.site for it in campaigns}, "collectors": {it.test.collector for it in campaigns}}
    for name in ("lab.toml", "ratings.toml"):
        if (root / name).exists():
            document = tomlkit.parse(toml_file_text(root / name))
            for table, kept in used.items():
                for key in set(document.get(table, {})) - kept:
                    del document.get(table, {})[key]
            found[name] = tomlkit.dumps(document).encode()
    for site in (read_lab(root).sites.get(it.test.site) for it in campaigns):
        if site and site.weather and is_plain_path(site.weather) and (root / site.weather).is_file():
            found[site.weather] = (root / site.weather).read_bytes()  # The report's yields rest on it.
    if withdrawn := [it for it in read_withdrawn(root) if any(it.campaign == one.name for one in campaigns)]:
        found["withdrawn.toml"] = withdrawn_text(withdrawn).encode()
    return found


def _ledger(whole: Ledger, chosen: list[str], versions: list[VersionRecord]) -> Ledger:
    """Only the versions that the results rest on: not those that are withdrawn, or that no source reads."""
    used = {(it.campaign, it.file, it.sha256) for it in versions}
    ledger = Ledger()
    for name in chosen:
        files = {
            path: [it for it in chain if (name, path, it.sha256) in used]
            for path, chain in whole.campaigns[name].files.items()
        }
        ledger.campaigns[name] = Holdings(
            settings=whole.campaigns[name].settings, files={path: it for path, it in files.items() if it}
        )
    return ledger


def _present(it: VersionRecord) -> PresentFile:
    member = it.file if is_plain_path(it.file) and not is_settings(it.file) else None
    return PresentFile(
        campaign=it.campaign, source=it.source, path=it.file, member=member, sha256=it.sha256, size_bytes=it.size_bytes
    )


def _lay_out(stage: Path, root: Path, settings: dict[str, bytes], ledger: Ledger) -> None:
    for name, content in settings.items():
        make_folder((stage / name).parent)
        (stage / name).write_bytes(content)
    for stored in ledger.stored():
        name = archive.name_of(stored.sha256)
        make_folder((stage / name).parent)
        with suppress(FileNotFoundError):  # Reading it will say so, with the remedy.
            shutil.copyfile(root / name, stage / name)
    archive.write_ledger(stage, ledger)


def _check_against_warehouse(stage: Path, root: Path, chosen: list[str]) -> None:
    def parameters(lab: Path) -> dict[str, list[ParameterChangeRecord]]:
        by_campaign = defaultdict(list)
        with warehouse.reading(lab) as db:
            for it in records.parameters_now(db, chosen):
                by_campaign[it.campaign].append(it)
        return by_campaign

    stored, rebuilt = parameters(root), parameters(stage)
    if moved := [name for name in chosen if parameter_changes(stored[name], rebuilt[name])]:
        raise SunrigError(
            f"The archive gives other results for {', '.join(moved)} than the warehouse holds, so nothing was "
            "published. Run: sunrig rebuild"
        )


def _write(
    package: zipfile.ZipFile, stage: Path, texts: dict[str, bytes], ledger: Ledger, present: list[PresentFile]
) -> None:
    resources = []
    for name in RESULT_TABLES:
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
    plain = {it.member: Stored(it.sha256, it.size_bytes) for it in present if it.member}
    members |= {name: archive.content(stage, stored) for name, stored in plain.items()}
    for stored in sorted(ledger.stored() - set(plain.values())):
        members[archive.name_of(stored.sha256)] = _chunks(stage / archive.name_of(stored.sha256))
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
        "title": f"Solar thermal collector tests: {', '.join(ledger.campaigns)}",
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
