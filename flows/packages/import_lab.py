"""Take in a partner's package or folder as ordinary campaigns and studies, whose names start with a prefix."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import tomlkit

from ...readers.settings import LabSettings, check_fluids, read_settings, read_toml, read_withdrawn, settings_from
from ...schemas.imports import ImportRecord, ImportsFile, Kind, SameNames
from ...schemas.manifest import Blob, CampaignManifest, Event, SettingsChanged
from ...schemas.tables.catalogue import TABLES
from ...sql import archive, warehouse
from ...utils.errors import SunrigError, suggest
from ...utils.files import drafting, make_folder
from ...utils.progress import Progress
from ..ingest.execute import execute_plan
from ..ingest.outcome import IngestIncomplete, IngestResult, with_reminders
from ..ingest.plan import make_plan
from ..ingest.runner import Runner
from ..ingest.scan import plan_ingest, prepare_ingest
from ..ingest.source_state import fixed_folder
from .contents import result_csv
from .local_paths import is_confined
from .merge import Merge, plan_merge
from .partner import Partner, read_partner
from .translate import Names, Translation, translate
from .verify import EARLIER_VERSIONS, csv_rows, is_same_cell

RECORD = "imports.toml"
_HEADING = "# Written by `sunrig import`. To keep two things apart again, delete their line under `same`.\n\n"


@dataclass(kw_only=True)
class Import:
    """What an import did."""

    campaigns: list[str]
    ingest: IngestResult
    is_changed: bool
    notes: list[str]
    compared: int | None = None  # The number of published parameters that were compared. None for a folder.
    has_compared_uncertainties: bool = False
    differences: list[str] = field(default_factory=list)  # From the published results, one for each campaign.


def import_lab(root: Path, source: Path, prefix: str, same: SameNames, force: bool, progress: Progress) -> Import:
    """Import or update a partner's campaigns, and ingest. If the import is refused, the lab is as it was."""
    if not re.fullmatch(r"\w[\w-]{0,39}", prefix):
        raise SunrigError(f'"{prefix}" cannot be a prefix. Use up to 40 letters, digits and hyphens, such as graz.')
    if root.resolve().is_relative_to(source.resolve()):
        raise SunrigError(f"{source} is this lab, or holds it. Give the partner's package or folder.")
    with (
        tempfile.TemporaryDirectory(prefix="sunrig-import-", ignore_cleanup_errors=True) as folder,
        warehouse.write_lock(root, progress),
    ):
        progress("reading the partner's files")
        partner, plan = read_partner(source, Path(folder, "lab")), prepare_ingest(root)
        records = read_toml(root, RECORD, ImportsFile).imports if (root / RECORD).exists() else {}
        before = records.get(prefix, ImportRecord())
        record = _new_record(before, partner, same)
        names = Names(prefix, record.same)
        translation = translate(partner, names, _origin(prefix, record, partner))
        _check_same(names, same, plan.settings)
        _check_translation(translation, names)
        merge = Merge(
            root=root,
            settings=plan.settings,
            manifest=plan.manifest,
            before=before,
            force=force,
            received=dict(before.received),
            histories=dict(before.histories),
        )
        plan_merge(merge, translation, names)
        if source.is_file() and record.published and before.published and record.published < before.published:
            merge.objections.append(
                f"{partner.name} dates from {record.published:%Y-%m-%d %H:%M} UTC, so it is older than {before.package}"
                f" of {before.published:%Y-%m-%d %H:%M} UTC, which is already imported. --force goes back to it."
            )
        if merge.objections and not force:
            raise SunrigError("\n".join(["Nothing was imported.", *merge.objections]))
        record = record.model_copy(update={"received": merge.received, "histories": merge.histories})
        if record != before:
            document = ImportsFile(imports=records | {prefix: record}).model_dump(exclude_defaults=True)
            merge.files[RECORD] = (_HEADING + tomlkit.dumps(document)).encode()
        campaigns = [name for folder in translation.folders for name in folder.histories]
        if is_changed := bool(merge.files or merge.events):
            progress("writing the partner's campaigns")
            try:
                _write(merge, partner.stage, campaigns)
            except OSError as error:
                raise SunrigError(
                    f"Nothing was imported, because {error.filename or root} cannot be written: {error.strerror}. "
                    "Check the disk and its permissions."
                ) from None
        outcome = Import(
            campaigns=campaigns,
            ingest=_ingest(merge, progress),
            is_changed=is_changed,
            notes=translation.notes + merge.notes,
        )
        _compare(outcome, root, partner, names)
    return outcome


def same_names(sites: Mapping[str, str], collectors: Mapping[str, str], instruments: Mapping[str, str]) -> SameNames:
    kinds: dict[Kind, Mapping[str, str]] = {"site": sites, "collector": collectors, "instrument": instruments}
    return {kind: dict(pairs) for kind, pairs in kinds.items() if pairs}


def _new_record(before: ImportRecord, partner: Partner, same: SameNames) -> ImportRecord:
    kinds: list[Kind] = list({**before.same, **same})
    update: dict[str, object] = {"same": {kind: before.same.get(kind, {}) | same.get(kind, {}) for kind in kinds}}
    if partner.sha256 != before.sha256:
        update |= {"package": partner.name, "sha256": partner.sha256, "imported_on": date.today().isoformat()}
        update["published"] = partner.published or before.published
    return before.model_copy(update=update)


def _origin(prefix: str, record: ImportRecord, partner: Partner) -> dict[str, str]:
    """Return the attributes that say where a campaign came from."""
    origin = {"from": prefix, "package": record.package, "sha256": record.sha256, "on": record.imported_on}
    origin |= {"published_with": f"sunrig {partner.made_with}"} if partner.made_with else {}
    return {f"imported_{key}": value for key, value in origin.items()}


def _check_same(names: Names, declared_now: SameNames, settings: LabSettings) -> None:
    tables = [*(site.uncertainty for site in settings.lab.sites.values()), *(c.uncertainty for c in settings.campaigns)]
    instruments = {accuracy.instrument for table in tables for accuracy in table.values() if accuracy.instrument}
    known = {"site": settings.lab.sites, "collector": settings.lab.collectors, "instrument": instruments}
    for kind, pairs in names.same.items():
        used = names.used[kind]
        for theirs, ours in pairs.items():
            is_new = theirs in declared_now.get(kind, {})
            place = f"--same-{kind} {theirs}={ours}" if is_new else f"{RECORD}: imports.{names.prefix}.same.{kind}"
            if is_new and theirs not in used:
                raise SunrigError(f'{place}: the partner\'s tests have no {kind} "{theirs}". {suggest(theirs, used)}')
            if theirs in used and ours not in known[kind]:
                raise SunrigError(f'{place}: this lab has no {kind} "{ours}". {suggest(ours, known[kind])}')
            if list(used.values()).count(ours) > 1:
                raise SunrigError(f"{place}: two of the partner's {kind}s cannot both be our {ours}. Keep one apart.")


def _check_translation(translation: Translation, names: Names) -> None:
    """Read the new settings as an ingest will, and refuse any that reach outside their folder or use our names."""
    lab: dict[str, dict[str, object]] = {"sites": {}, "collectors": {}}
    for (kind, name), described in translation.descriptions.items():
        lab[f"{kind}s"][names.of(kind, name)] = described.model_dump(mode="json", exclude_none=True)
    texts = {path: text for folder in translation.folders for path, text in folder.texts.items()}
    campaigns = settings_from({"lab.toml": tomlkit.dumps(lab).encode(), **texts}).campaigns
    expected = {name for folder in translation.folders for name in folder.histories}
    for campaign in campaigns:
        check_fluids(campaign)
        instruments = {accuracy.instrument for accuracy in campaign.uncertainty.values() if accuracy.instrument}
        if not (
            campaign.name in expected
            and all(is_confined(source.files) for source in campaign.config.sources)
            and instruments <= set(names.used["instrument"].values())
        ):
            raise SunrigError(
                f"{campaign.settings_path}: the partner gives its files, instruments or `silence` in a way that "
                "sunrig cannot keep apart from this lab's. Nothing was imported. Ask the partner to set them in that "
                "file, and not in the table of runs."
            )


def _write(merge: Merge, stage: Path, campaigns: list[str]) -> None:
    """Write the files, then the archive, and last the manifest. A fault on the way undoes all of it."""
    root = merge.root
    with ExitStack() as undo:

        def make_parents(folder: Path) -> None:
            if not folder.is_dir():
                make_parents(folder.parent)
                make_folder(folder)
                undo.callback(folder.rmdir)

        for name, content in merge.files.items():
            path = root / name
            make_parents(path.parent)
            if path.exists():
                undo.callback(_put, path, archive.store(stage, [path.read_bytes()]), stage)
            else:
                undo.callback(path.unlink, missing_ok=True)
            _put(path, content, stage)
        for blob in {blob for event in merge.events for version in event.versions for blob in version.archived_blobs}:
            if archive.has_blob(stage, blob.sha256) and not archive.has_blob(root, blob.sha256):
                make_parents((root / archive.path_of(blob.sha256)).parent)
                undo.callback((root / archive.path_of(blob.sha256)).unlink, missing_ok=True)
                archive.store(root, archive.content(stage, blob))
        settings = read_settings(root)
        if faults := [fault for name, fault in settings.faults.items() if name not in merge.settings.faults]:
            raise SunrigError("\n".join(["Nothing was imported, because it would cause this fault here:", *faults]))
        events: list[Event] = []
        for campaign in (campaign for campaign in settings.campaigns if campaign.name in campaigns):
            for source in campaign.config.sources:  # Without its folder, a file that is gone would raise an alarm.
                if is_confined(source.files):
                    make_parents(root / fixed_folder(campaign.folder, source.files))
            state = merge.manifest.campaigns.get(campaign.name, CampaignManifest())
            if state.settings != campaign.model_dump_json() or state.is_dissolved:
                events.append(SettingsChanged(campaign=campaign.name, settings=campaign.model_dump_json()))
        known = {*merge.manifest.campaigns, *(campaign.name for campaign in settings.campaigns)}
        archive.append_events(root, merge.manifest, [*events, *(e for e in merge.events if e.campaign in known)])
        undo.pop_all()


def _put(path: Path, content: bytes | Blob | None, stage: Path) -> None:
    if content is None:
        path.unlink()
    else:
        with drafting(path) as stream:
            stream.writelines(archive.content(stage, content) if isinstance(content, Blob) else [content])


def _ingest(merge: Merge, progress: Progress) -> IngestResult:
    """Ingest, and read a campaign again whole if the history of one of its files has changed."""
    plan = plan_ingest(merge.root)  # Not `prepare_ingest`, which would put back the versions that the partner dropped.
    held = merge.manifest.campaigns
    if rewritten := {e.campaign for e in merge.events if e.campaign in held and e.path in held[e.campaign].files}:
        whole = {c.name: c for c in make_plan(plan.manifest, plan.scan, plan.settings, rebuild=True).campaigns}
        plan = replace(plan, campaigns=tuple(whole[c.name] if c.name in rewritten else c for c in plan.campaigns))
    if not plan.pending:
        return with_reminders(IngestResult(), plan)
    try:
        return execute_plan(merge.root, plan, Runner(progress))
    except IngestIncomplete as incomplete:
        incomplete.result.warn(str(incomplete))  # The fault is in settings of our own.
        return incomplete.result


def _compare(outcome: Import, root: Path, partner: Partner, names: Names) -> None:
    """Compare the fitted parameters with those that the partner published."""
    if partner.parameters is None or not (root / warehouse.FILE).exists():
        return
    outcome.compared = 0
    outcome.has_compared_uncertainties = not (partner.made_with or "").startswith(EARLIER_VERSIONS)
    columns = ("value", "u", "low95", "high95") if outcome.has_compared_uncertainties else ("value",)
    key_columns = TABLES["parameters"].key

    def by_key(rows: list[dict[str, str]], campaign: str) -> dict[tuple[str, ...], dict[str, str]]:
        own = (row for row in rows if row.get("campaign") == campaign)
        return {tuple(str(row.get(column)) for column in key_columns if column != "campaign"): row for row in own}

    withdrawn = {entry.campaign for entry in read_withdrawn(root) if entry.is_campaign}
    stored = csv_rows(result_csv(root, "parameters"))
    for campaign in partner.campaigns:
        if not withdrawn.isdisjoint(map(names.prefixed, campaign.names)):
            continue
        name, published = names.prefixed(campaign.name), by_key(partner.parameters, campaign.name)
        outcome.compared += len(published)
        if differing := list(_differing(published, by_key(stored, name), columns)):
            more = f", and {len(differing) - 1} more of its parameters differ" if differing[1:] else ""
            outcome.differences.append(f"{name}: {differing[0]}{more}.")


def _differing(
    theirs: dict[tuple[str, ...], dict[str, str]], ours: dict[tuple[str, ...], dict[str, str]], columns: tuple[str, ...]
) -> Iterator[str]:
    for key in sorted({*theirs, *ours}, key=lambda key: ("fr_ta" not in key, key)):
        row = ours.get(key) or theirs[key]
        for column in columns:
            there, here = (str(rows.get(key, {}).get(column) or "missing") for rows in (theirs, ours))
            if not is_same_cell(there, here):
                with suppress(ValueError):
                    digits = next((n for n in range(3, 9) if f"{float(there):.{n}g}" != f"{float(here):.{n}g}"), 9)
                    there, here = f"{float(there):.{digits}g}", f"{float(here):.{digits}g}"
                subject = row.get("name") if column == "value" else f"the uncertainty ({column}) of {row.get('name')}"
                yield f"{subject} of the model {row.get('model')} is {there} in the package and {here} here"
                break
