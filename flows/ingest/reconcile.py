"""Decide, once a campaign's new files are parsed, which versions count and for which rows. It does no I/O.

It only sees the archive and the rows through the two functions that it is given, and changes none of its arguments.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...schemas.diagnostics import Diagnostic, info, warning
from ...schemas.manifest import Blob, CampaignEvent, DatesCorrected, FileImported, FileRenamed
from ...schemas.tables.raw import FileKey, VersionRecord
from .plan import CampaignPlan
from .source_state import DesiredVersion, SourceState
from .supersede import RowDigests, may_lose_rows, redated_files, replace_whole, supersede

HasGrown = Callable[[Blob, Blob], bool]  # Whether the second blob begins with the first, and is longer.
LoadRows = Callable[[Sequence[VersionRecord]], dict[str, RowDigests]]  # Of versions of one source, by path.
Versions = dict[FileKey, VersionRecord]


@dataclass(frozen=True)
class ParsedVersion:
    record: VersionRecord
    diagnostics: Sequence[Diagnostic] = ()
    ends_in_reject: bool = False  # Whether a cell of its last row was rejected.

    @property
    def has_readings(self) -> bool:
        """Whether it gave rows, or holds some for other times, which a run that is added later may claim."""
        outside = (remark.parameters["rows"] for remark in self.diagnostics if remark.code == "rows_outside_stretch")
        return bool(self.record.rows) or any(outside)


Parsed = Mapping[FileKey, ParsedVersion]


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """A campaign once its files on disk are parsed: the events so far, and what must be parsed from the archive."""

    plan: CampaignPlan
    state: SourceState
    events: list[CampaignEvent]
    first_to_reload: dict[FileKey, int]  # For each file's history.
    reload: list[DesiredVersion]


@dataclass(frozen=True, kw_only=True)
class Reconciled:
    versions: Versions  # All of the campaign's, as they now stand.
    events: list[CampaignEvent]  # All for the manifest.
    emptied: set[FileKey]  # The versions, stored or just parsed, that keep no row and no reject.
    trimmed: dict[FileKey, RowDigests]  # Those that keep only some rows.
    diagnostics: list[Diagnostic] = field(default_factory=list)  # On what happened in this ingest.


def record_arrivals(plan: CampaignPlan, parsed: Parsed, has_grown: HasGrown) -> Arrivals:
    """Enter the files that gave rows in the manifest, and list the archived versions that must be parsed again."""
    files = dict(plan.state.files)
    for version in plan.parse:  # A file may have changed since it was scanned. What was parsed is what counts.
        record = parsed[version.key].record
        files[version.key] = replace(files[version.key], sha256=record.sha256, size_bytes=record.size_bytes)
    events = [*plan.events, *_import_events(plan, parsed, has_grown)]
    for record in plan.stored.values():  # A copy that has left the disk needs no rows: its original has them.
        file = files.get(record.key)
        if record.status == "duplicate" and (file.sha256 != record.sha256 if file else record.file in plan.state.gone):
            events.append(FileRenamed(campaign=plan.name, path=record.file, sha256=record.sha256))
    state = replace(plan.state, files=files, manifest=plan.state.manifest.after(events))
    stored_hashes = defaultdict(list)
    for record in sorted(plan.stored.values(), key=lambda record: record.sequence):
        if state.manifest.version(record.file, record.sha256):
            stored_hashes[record.source, record.file].append(record.sha256)
    first = {
        key: _first_to_reload(history, stored_hashes[key], plan, state, parsed)
        for key, history in state.histories.items()
    }
    reload = [
        version
        for key, history in state.histories.items()
        for version in history[first[key] :]
        if version.key not in parsed and not _needs_no_rows(version)
    ]
    return Arrivals(plan=plan, state=state, events=events, first_to_reload=first, reload=reload)


def _import_events(plan: CampaignPlan, parsed: Parsed, has_grown: HasGrown) -> Iterator[FileImported]:
    versions = [parsed[version.key] for version in plan.parse]
    records = [version.record for version in versions if version.has_readings]
    without_rows = {v.record.file for v in versions if not v.has_readings}  # Another source may need the old one.
    for path, blob in {r.file: Blob(r.sha256, r.size_bytes) for r in records}.items():
        history, known = plan.state.manifest.files.get(path, ()), plan.state.manifest.version(path, blob.sha256)
        if known is None or known is not history[-1] or known.renamed or known.saved:
            grew = known is None and history and path not in without_rows and has_grown(history[-1].blob, blob)
            grown_from = history[-1].sha256 if grew else None
            yield FileImported(campaign=plan.name, path=path, **blob._asdict(), grown_from=grown_from)


def _needs_no_rows(version: DesiredVersion) -> bool:
    """Whether a version neither holds rows nor supersedes any."""
    return version.renamed and not version.sequence


def _first_to_reload(
    history: list[DesiredVersion], stored_hashes: list[str], plan: CampaignPlan, state: SourceState, parsed: Parsed
) -> int:
    """Return the index of the first version to parse again whole, or `len(history)` if there is none."""
    if plan.rebuild or stored_hashes != [version.blob.sha256 for version in history[: len(stored_hashes)]]:
        return 0  # A version has been taken out, so the rows that it replaced count again.
    for version in history:
        if version.key in parsed or not state.is_cached(version, plan.stored.get(version.key)):
            return max(version.sequence - 1, 0)  # Telling a correction from new days takes the whole version before.
    return len(history)


def reconcile(arrivals: Arrivals, parsed: Parsed, load_rows: LoadRows, has_grown: HasGrown) -> Reconciled:
    """Return a campaign's versions as they should be stored. `parsed` now also holds `arrivals.reload`."""
    plan, state = arrivals.plan, arrivals.state
    versions: Versions = {}
    for key, version in state.desired.items():
        record = parsed[key].record if key in parsed else plan.stored.get(key, version.blank_record())
        if (record.sequence, record.on_disk) != (version.sequence, version.on_disk is not None):
            record = replace(record, sequence=version.sequence, on_disk=version.on_disk is not None)
        versions[key] = record
    result = Reconciled(versions=versions, events=list(arrivals.events), emptied=set(), trimmed={})
    redated_rows = {key: _supersede_in_order(key, arrivals, parsed, load_rows, result) for key in state.histories}
    arrived = [versions[v.key] for v in plan.parse if v.key in versions and _has_just_arrived(versions[v.key], plan)]
    renamed = _renamed_versions(versions, arrived, _redated_versions(plan, arrived, load_rows, result), has_grown)
    result.events.extend(FileRenamed(campaign=plan.name, path=path, sha256=sha256) for path, sha256 in sorted(renamed))
    for version in state.desired.values():
        if version.renamed or (not version.on_disk and (version.file, version.blob.sha256) in renamed):
            _empty(result, replace(version.blank_record(), status="landed", superseded="renamed"))
    for duplicate in _duplicates(versions):
        _empty(result, duplicate)
    result.emptied.update((plan.stored.keys() | parsed.keys()) - versions.keys())
    result.diagnostics.extend(_on_earlier_rows(arrivals, versions, redated_rows))
    versions |= state.withdrawn_records
    return result


def _empty(result: Reconciled, record: VersionRecord) -> None:
    if record != result.versions[record.key]:
        result.versions[record.key] = record
        result.emptied.add(record.key)
        result.trimmed.pop(record.key, None)


def _supersede_in_order(
    key: FileKey, arrivals: Arrivals, parsed: Parsed, load_rows: LoadRows, result: Reconciled
) -> int:
    """Let each newly parsed version of one file supersede those before it. Return the rows that the last redated."""
    state, versions, rows, redated_rows = arrivals.state, result.versions, {}, 0
    history, sheet = state.histories[key], str(state.campaign.config.sources[key[0] - 1].sheet)
    newer = history[arrivals.first_to_reload[key] + 1 :]
    # A sheet that a table of runs names is one run. What it held before, such as another day's rows, is not that run.
    is_run = _sheet_of_run(state, key[0]) is not None
    for version in newer:
        new, earlier = versions[version.key], [versions[old.key] for old in history[: version.sequence]]
        listed = state.manifest.version(new.file, new.sha256)
        known, redated_rows = listed.corrects if listed else (), 0
        affected = [old for old in earlier if old.rows and new.rows] if is_run else may_lose_rows(earlier, new, known)
        if not affected:
            continue
        needed = {record.path: record for record in (*affected, *(versions[later.key] for later in newer))}
        if unloaded := [record for path, record in needed.items() if path not in rows and record.rows]:
            rows |= load_rows(unloaded)
        if is_run:
            outcome = replace_whole(affected, new, rows)
        else:
            ends_in_reject = parsed[new.key].ends_in_reject
            outcome = supersede(earlier, new, rows, ends_in_reject=ends_in_reject, sheet=sheet, known=known)
        for path, kept in outcome.kept.items():
            rows[path] = result.trimmed[key[0], path] = kept
            superseded = None if kept.height else "replaced"
            versions[key[0], path] = replace(versions[key[0], path], rows=kept.height, superseded=superseded)
        if outcome.corrections:
            corrections = tuple(outcome.corrections)
            result.events.append(
                DatesCorrected(campaign=new.campaign, path=new.file, sha256=new.sha256, corrections=corrections)
            )
        redated_rows = outcome.redated_rows
    return redated_rows


def _sheet_of_run(state: SourceState, source: int) -> str | None:
    return state.campaign.study.sheet_of(source) if state.campaign.study else None


def _has_just_arrived(record: VersionRecord, plan: CampaignPlan) -> bool:
    known = plan.state.manifest.version(record.file, record.sha256)
    return bool(record.rows) and (known is None or known.renamed)


def _redated_versions(
    plan: CampaignPlan, arrived: list[VersionRecord], load_rows: LoadRows, result: Reconciled
) -> set[FileKey]:
    """Find the files that left the disk just as a file with a new name brought their readings under other times."""
    redated, arrived_hashes = set(), {record.sha256 for record in arrived}
    for source in sorted({record.source for record in arrived}):
        new = [r for r in arrived if r.source == source and r.first_time and r.file not in plan.state.manifest.files]
        departed = [
            record
            for key, record in result.versions.items()
            if key[0] == source and key in plan.stored and plan.stored[key].on_disk and not record.on_disk
            if record.rows and record.first_time and record.sha256 not in arrived_hashes and key not in result.trimmed
        ]
        if new and departed:
            for old_path, (new_path, is_whole) in redated_files(load_rows(departed), load_rows(new)).items():
                if is_whole:
                    redated.add((source, old_path))
                    result.diagnostics.append(info("renamed_and_redated", file=new_path, earlier=old_path))
                else:
                    result.diagnostics.append(warning("readings_partly_repeated", file=new_path, earlier=old_path))
    return redated


def _renamed_versions(
    versions: Versions, arrived: list[VersionRecord], redated: set[FileKey], has_grown: HasGrown
) -> set[tuple[str, str]]:
    """Return the path and hash of each version that has left the disk, and whose rows a file on disk now holds.

    A file that has just arrived with the same bytes may give them other dates: its name was corrected. One that has
    been there for longer must agree in its times. And a logger may add a last few rows before it renames its file.
    """
    arrived_hashes, by_start = {record.sha256 for record in arrived}, defaultdict(list)
    for record in versions.values():
        if record.on_disk and record.rows:
            by_start[record.source, record.first_time].append(record)

    def has_moved(old: VersionRecord) -> bool:
        return (old.sha256 in arrived_hashes or old.key in redated) or any(
            new.sha256 == old.sha256
            or (new.file != old.file and has_grown(Blob(old.sha256, old.size_bytes), Blob(new.sha256, new.size_bytes)))
            for new in by_start[old.source, old.first_time]
        )

    verdicts = defaultdict(list)  # A file may feed several sources, and none may lose its rows.
    for record in versions.values():
        if record.rows and not record.on_disk:
            verdicts[record.file, record.sha256].append(has_moved(record))
    return {version for version, moved in verdicts.items() if all(moved)}


def _duplicates(versions: Versions) -> list[VersionRecord]:
    """Return the files on disk that have the bytes and times of one with a shorter path, marked as its copies."""
    identical = defaultdict(list)
    for record in versions.values():
        if record.on_disk and (record.status == "duplicate" or (record.status == "landed" and record.rows)):
            identical[record.source, record.sha256, record.first_time].append(record)
    duplicates = []
    for group in identical.values():
        original, *copies = sorted(group, key=lambda record: (len(record.path), record.path))
        marks = {"status": "duplicate", "reason": f"it is a copy of {original.path}", "copy_of": original.path}
        duplicates += [replace(copy, **marks, rows=0, rejects=0) for copy in copies]
    return duplicates


def _on_earlier_rows(
    arrivals: Arrivals, versions: Versions, redated_rows: Mapping[FileKey, int]
) -> Iterator[Diagnostic]:
    """Tell the user what became of the earlier rows of each file that has changed."""
    plan = arrivals.plan
    for event in arrivals.events:
        if isinstance(event, FileImported) and event.grown_from in plan.state.withdrawn:
            yield warning("grew_from_withdrawn", file=event.path, settings=plan.campaign.settings_path)
    before = {(record.source, record.file, record.sha256) for record in plan.stored.values()}
    for new in (versions[version.key] for version in plan.parse if version.key in versions):
        if (*new.key, new.sha256) in before:
            continue
        kept = sum(versions[old.key].rows for old in arrivals.state.histories[new.key] if not old.on_disk)
        if kept and new.status == "refused":
            yield warning("turned_unreadable", file=new.path, rows=kept)
        elif kept:
            yield info("earlier_rows_kept", file=new.path, rows=kept)
        if redated_rows[new.key] and (sheet := _sheet_of_run(plan.state, new.source)):
            yield warning("run_sheet_replaced", file=new.path, sheet=sheet, rows=redated_rows[new.key])
        elif redated_rows[new.key]:
            yield info("dates_corrected", file=new.path, rows=redated_rows[new.key])
