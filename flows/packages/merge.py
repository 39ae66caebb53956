"""Decide what an import changes, from what the partner sends, what it sent last time, and what the lab holds now."""

import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomlkit

from ...readers.settings import LabSettings, toml_file_text, withdrawn_text
from ...schemas.collectors import Collector, Site
from ...schemas.imports import ImportRecord, Kind
from ...schemas.manifest import Blob, CampaignManifest, HistoryRecovered, Manifest
from ...schemas.withdrawals import Withdrawal, reasons_by_name
from ...utils.errors import SunrigError, count
from ...utils.file_names import case_fault, new_path_fault
from .toml_excerpt import excerpt
from .translate import ORIGIN_LINE, Folder, Names, Translation


@dataclass(kw_only=True)
class Merge:
    """The changes of one import. Nothing is written while they are worked out."""

    root: Path
    settings: LabSettings
    manifest: Manifest
    before: ImportRecord
    force: bool
    received: dict[str, str]
    histories: dict[str, dict[str, str]]
    files: dict[str, bytes | Blob | None] = field(default_factory=dict)  # None deletes our unedited copy.
    events: list[HistoryRecovered] = field(default_factory=list)
    edited: set[str] = field(default_factory=set)  # What we have edited, and keep.
    objections: list[str] = field(default_factory=list)  # Each stops the import, unless it is forced.
    notes: list[str] = field(default_factory=list)

    def takes_theirs(self, key: str, theirs: str, ours: str | None) -> bool:
        """Tell whether to write the partner's item, given its digest and that of ours, if we have it."""
        self.received[key] = theirs
        if ours is None or ours == theirs or ours == self.before.received.get(key):
            return ours != theirs
        if theirs != self.before.received.get(key):
            self.objections.append(
                f"{key} has been edited here, and the partner has changed it too. --force replaces your edit."
            )
        elif not self.force:
            self.edited.add(key)
            self.notes.append(f"{key} has been edited here, and your edit is kept. --force replaces it.")
        return self.force


def _digest(content: object) -> str:
    return hashlib.sha256(content if isinstance(content, bytes) else repr(content).encode()).hexdigest()[:16]


def plan_merge(merge: Merge, translation: Translation, names: Names) -> None:
    """Fill in the changes. A clash with our own names raises SunrigError."""
    _check_names(merge, translation, names)
    _check_paths(merge.root, translation)
    folders = []
    for folder in translation.folders:
        is_gone = folder.settings_path in merge.before.received and not (merge.root / folder.settings_path).exists()
        if is_gone and not merge.force:
            merge.notes.append(
                f"{folder.path} has been deleted or renamed here, so it is not updated. --force imports it again."
            )
            continue
        folders.append(folder)
        for path, content in folder.texts.items():
            _merge_text(merge, path, content)
        _merge_files(merge, folder.raw)
        _merge_histories(merge, folder)
    _merge_files(merge, translation.weather)
    _merge_descriptions(merge, translation, names)
    _merge_withdrawals(merge, folders)
    sent = {folder.settings_path for folder in translation.folders}
    held = {campaign.settings_path: campaign.names[-1] for campaign in merge.settings.campaigns}
    withdrawn = {entry.campaign for entry in merge.settings.withdrawn if entry.is_campaign}
    merge.notes += [
        f"{held[path]} is not in this package, and is kept. To take it out, run: sunrig withdraw {held[path]}"
        for path in sorted(held.keys() & merge.before.received.keys() - sent)
        if held[path] not in withdrawn
    ]


def _check_paths(root: Path, translation: Translation) -> None:
    """Refuse new files and folders whose names Windows cannot hold."""
    seen: dict[str, str] = {}
    for folder in translation.folders:
        twin = seen.setdefault(folder.path.lower(), folder.path)
        for path in (*folder.texts, *folder.raw):
            if (root / path).exists():
                continue
            if fault := case_fault(folder.path, twin) if twin != folder.path else new_path_fault(root, path):
                raise SunrigError(
                    f"The partner's file cannot be stored as {path}: {fault}. Nothing was imported. Ask the partner "
                    "to rename it."
                )


def _check_names(merge: Merge, translation: Translation, names: Names) -> None:
    folders = [path.name for parent in ("campaigns", "studies") for path in (merge.root / parent).glob("*")]
    recorded = [
        name for campaign, state in merge.manifest.campaigns.items() for name in (campaign, state.study) if name
    ]
    theirs = {path.split("/")[1] for path in merge.before.received if path.endswith(("/campaign.toml", "/study.toml"))}
    ours = [campaign for campaign in merge.settings.campaigns if theirs.isdisjoint(campaign.names)]
    theirs |= {name for name, state in merge.manifest.campaigns.items() if state.study in theirs}
    taken = {name.casefold() for name in (*folders, *recorded, *(c.name for c in ours)) if name not in theirs}
    wanted = {name for folder in translation.folders for name in (folder.name, *folder.histories)}
    clashes = [f"a campaign or study named {name}" for name in sorted(wanted) if name.casefold() in taken]
    own_names: dict[Kind, set[str | None]] = {
        "site": {name for name in merge.settings.lab.sites if _entry("site", name) not in merge.before.received},
        "collector": {n for n in merge.settings.lab.collectors if _entry("collector", n) not in merge.before.received},
        "instrument": {accuracy.instrument for campaign in ours for accuracy in campaign.uncertainty.values()},
    }
    for kind, used in names.used.items():
        apart = (name for given, name in used.items() if given not in names.same.get(kind, {}))
        is_new = kind != "instrument" or not merge.before.sha256  # Later, our tests may have borrowed their sensor.
        clashes += [f"the {kind} {name}" for name in apart if name in own_names[kind] and is_new]
    clashes += [p for p in translation.weather if (merge.root / p).exists() and p not in merge.before.received]
    if clashes:
        raise SunrigError(
            f"This lab already has {', '.join(clashes[:3])}, which did not come from an import as {names.prefix}. "
            "Nothing was imported. Choose another prefix."
        )


def _merge_text(merge: Merge, path: str, content: bytes) -> None:
    """Merge a settings file or a table of runs. The lines that name the package are no edit, and always follow it."""
    ours = (merge.root / path).read_bytes() if (merge.root / path).exists() else None

    def digest(text: bytes) -> str:
        return _digest(ORIGIN_LINE.sub("", text.decode("latin-1").replace("\r\n", "\n")))

    if not merge.takes_theirs(path, digest(content), None if ours is None else digest(ours)) and ours is not None:
        lines = ["".join(match[0] for match in ORIGIN_LINE.finditer(content.decode("latin-1")))]
        content = ORIGIN_LINE.sub(lambda _: lines.pop() if lines else "", ours.decode("latin-1")).encode("latin-1")
    if content != ours:
        merge.files[path] = content


def _file_digest(path: Path) -> str | None:
    if not path.exists():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def _merge_files(merge: Merge, files: dict[str, Blob]) -> None:
    for path, blob in files.items():
        if merge.takes_theirs(path, blob.sha256[:16], _file_digest(merge.root / path)):
            merge.files[path] = blob


def _merge_histories(merge: Merge, folder: Folder) -> None:
    """Give each file the versions that it has at the partner's, and retire those that the partner no longer uses."""
    withdrawn, retired = reasons_by_name(folder.withdrawn, folder.name, *folder.histories), set()
    held = set()
    sent = {*folder.raw, *folder.texts, *(path for files in folder.histories.values() for path in files)}
    received = {path for path in merge.before.received if path.startswith(f"{folder.path}/")}
    for campaign, histories in folder.histories.items():
        ours, before = merge.manifest.campaigns.get(campaign, CampaignManifest()).files, merge.before.histories
        held |= {version.sha256 for history in ours.values() for version in history}
        digests = merge.histories[campaign] = {path: _digest(history) for path, history in histories.items()}
        for path, history in histories.items():
            is_changed = digests[path] != before.get(campaign, {}).get(path) or path not in ours or path in merge.files
            if is_changed and history != ours.get(path) and path not in merge.edited:
                merge.events.append(HistoryRecovered(campaign=campaign, path=path, versions=history))
        for path in sorted(ours.keys() & {*received, *before.get(campaign, {})} - sent):
            if path in withdrawn:
                digests[path] = ""
            elif not all(version.renamed for version in ours[path]):
                versions = tuple(replace(version, renamed=True) for version in ours[path])
                merge.events.append(HistoryRecovered(campaign=campaign, path=path, versions=versions))
                retired.add(path)
    for path in sorted(received - {*folder.raw, *folder.texts, *withdrawn}):
        if _file_digest(merge.root / path) == merge.received.pop(path):
            merge.files[path] = None
    hashes = {v.sha256 for files in folder.histories.values() for history in files.values() for v in history}
    if retired and sent.isdisjoint(received - folder.texts.keys()) and held.isdisjoint(hashes):
        merge.objections.append(
            f"{folder.name} has no file in common with what was imported under that name. If this is another lab, "
            "choose another prefix. --force replaces the campaign's files."
        )
    if retired:
        merge.notes.append(
            f"The partner has renamed or no longer uses {count(len(retired), 'file')}, such as {min(retired)}. "
            "The archive keeps a copy, which no longer counts."
        )


def _entry(kind: Kind, name: str) -> str:
    return f"lab.toml: {kind}s.{name}"


def _differences(theirs: dict[str, Any], ours: dict[str, Any], place: str = "") -> Iterator[str]:
    for key in dict.fromkeys([*theirs, *ours]):
        pair = theirs.get(key), ours.get(key)
        if isinstance(pair[0], dict) and isinstance(pair[1], dict):
            yield from _differences(pair[0], pair[1], f"{place}{key}.")
        elif pair[0] != pair[1]:
            there, here = ("not given" if v is None else "given" if isinstance(v, dict | list) else v for v in pair)
            yield f"{place}{key} is {there} there and {here} here"


def _check_same(merge: Merge, kind: Kind, names: tuple[str, str], pair: tuple[Site | Collector, ...]) -> None:
    theirs, ours = (described.model_dump(exclude={"attributes", "weather"}) for described in pair)
    if differences := list(_differences(theirs, ours)):
        text = (
            f"The partner's {kind} {names[0]} is described differently from our {names[1]}: {'; '.join(differences)}."
        )
        key = f"same {kind} {names[0]}={names[1]}"
        merge.received[key] = _digest(differences)
        if merge.before.received.get(key) != merge.received[key]:
            merge.objections.append(
                f"{text} Correct the wrong description, or keep the two apart. --force uses ours for the partner's "
                "tests too, which can change their results."
            )
        merge.notes.append(f"{text} Ours is used, so the results can differ from the partner's.")


def _merge_descriptions(merge: Merge, translation: Translation, names: Names) -> None:
    held = {"site": merge.settings.lab.sites, "collector": merge.settings.lab.collectors}
    written: dict[tuple[Kind, str], Site | Collector] = {}
    for (kind, given), theirs in translation.descriptions.items():
        name = names.of(kind, given)
        ours = held[kind].get(name)
        if ours and given in names.same.get(kind, {}):
            _check_same(merge, kind, (given, name), (theirs, ours))
        elif merge.takes_theirs(_entry(kind, name), _description_digest(theirs), ours and _description_digest(ours)):
            written[kind, name] = theirs
    if not written:
        return
    text = toml_file_text(merge.root / "lab.toml")
    if any(name in held[kind] for kind, name in written):
        text = excerpt(text, {f"{kind}s": {n for n in held[kind] if (kind, n) not in written} for kind in held})
    for (kind, name), described in written.items():
        table = described.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        entry = tomlkit.table()
        entry.update(table)
        text = f"{text.rstrip()}\n\n# Imported as {names.prefix}.\n{tomlkit.dumps({f'{kind}s': {name: entry}})}"
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise SunrigError(
            "lab.toml: the partner's sites and collectors cannot be added to an inline table. Write each of yours "
            "under its own heading, such as [sites.NAME], and import again."
        ) from None
    merge.files["lab.toml"] = text.encode()


def _description_digest(described: Site | Collector) -> str:
    return _digest(described.model_dump_json(exclude_defaults=True))


def _merge_withdrawals(merge: Merge, folders: list[Folder]) -> None:
    """Follow the partner's new and undone withdrawals. Ours stay, and so does our undoing of one of theirs."""

    def key(entry: Withdrawal) -> str:
        return f"withdrawn.toml: {entry.campaign} {entry.file or ''} {entry.version or ''}".rstrip()

    theirs = {key(entry): entry for folder in folders for entry in folder.withdrawn}
    sent = {name for folder in folders for name in (folder.name, *folder.histories)}
    entries = []
    for entry in merge.settings.withdrawn:
        if entry.campaign not in sent or key(entry) in theirs or key(entry) not in merge.before.received:
            entries.append(entry)
        else:
            del merge.received[key(entry)]
    for name, entry in theirs.items():
        if name not in map(key, entries) and (merge.force or name not in merge.before.received):
            entries.append(entry)
            merge.received[name] = ""
    if entries != merge.settings.withdrawn:
        merge.files["withdrawn.toml"] = withdrawn_text(entries).encode()
