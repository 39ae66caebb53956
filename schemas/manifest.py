"""The manifest: an append-only list of what has happened to each campaign's raw files.

Replaying its events gives the versions of each file, in order. Together with the archived bytes and the settings,
that is all that the results depend on, so the warehouse can be rebuilt from it.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from .studies import study_folder

Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Blob(NamedTuple):
    """The address of some bytes in the archive."""

    sha256: str
    size_bytes: int


@dataclass(frozen=True, kw_only=True)
class SavedRows:
    """The rows that one source had read from a file, archived because the file's own bytes were lost."""

    source: int
    sha256: Sha256
    size_bytes: int
    fingerprint: str
    effective_fingerprint: str  # Without the calibrations that start after these rows.
    last_time: int | None
    format: str | None
    notes: list[str] | None


class Correction(NamedTuple):
    """Lines of an earlier version that a later version repeats under other times."""

    sha256: str
    sheet: str
    first_line: int
    last_line: int


@dataclass(frozen=True, kw_only=True)
class Version:
    """One content of a raw file."""

    sha256: Sha256
    size_bytes: int
    renamed: bool = False  # Another file holds its rows now. It still supersedes the versions before it.
    saved: tuple[SavedRows, ...] = ()  # In place of its bytes.
    corrects: tuple[Correction, ...] = ()  # Recorded, since later settings may hide that the readings are the same.

    @property
    def blob(self) -> Blob:
        return Blob(self.sha256, self.size_bytes)

    @property
    def archived_blobs(self) -> list[Blob]:
        return [Blob(rows.sha256, rows.size_bytes) for rows in self.saved] or [self.blob]


@dataclass(frozen=True, kw_only=True)
class SettingsChanged:
    """The campaign was ingested with these settings. They are used again if its folder is deleted."""

    campaign: str
    settings: str


@dataclass(frozen=True, kw_only=True)
class CampaignDissolved:
    """No run of its study belongs to the campaign any more. Its files stay archived for the rest of the study."""

    campaign: str


@dataclass(frozen=True, kw_only=True)
class FoldersChanged:
    """The campaign's own folder, or a folder of its raw files, went or came back."""

    campaign: str
    has_folder: bool
    missing_folders: tuple[str, ...] | None


@dataclass(frozen=True, kw_only=True)
class FileImported:
    """A version gave rows. It replaces the version that it has grown from, which it holds whole."""

    campaign: str
    path: str
    sha256: Sha256
    size_bytes: int
    grown_from: str | None = None


@dataclass(frozen=True, kw_only=True)
class FileRenamed:
    """A version has left the disk, and a file with another name holds its rows."""

    campaign: str
    path: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class DatesCorrected:
    """A version was found to repeat the readings of earlier versions under other times."""

    campaign: str
    path: str
    sha256: str
    corrections: tuple[Correction, ...]


@dataclass(frozen=True, kw_only=True)
class PatternsChanged:
    """These imported files were on disk, but no source matched them. They stay out if they are then deleted."""

    campaign: str
    unmatched: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class HistoryRecovered:
    """A file's versions were worked out from a warehouse, a backup or an older manifest."""

    campaign: str
    path: str
    versions: tuple[Version, ...]


@dataclass(frozen=True, kw_only=True)
class CampaignsRenamed:
    """Campaign folders were renamed, all at once, so that one may take the name that another gave up.

    A renamed study is listed by the path of its folder, beside each of its campaigns.
    """

    new_names: dict[str, str]


CampaignEvent = (
    SettingsChanged
    | CampaignDissolved
    | FoldersChanged
    | FileImported
    | FileRenamed
    | DatesCorrected
    | PatternsChanged
    | HistoryRecovered
)
Event = CampaignEvent | CampaignsRenamed


@dataclass(kw_only=True)
class CampaignManifest:
    """The state of one campaign after its events. Only `after` builds one, and it changes nothing but its copy."""

    settings: str = ""
    study: str | None = None
    is_dissolved: bool = False
    files: dict[str, tuple[Version, ...]] = field(default_factory=dict)  # By path, the oldest version first.
    unmatched: tuple[str, ...] = ()
    has_folder: bool = True
    missing_folders: tuple[str, ...] | None = ()  # None where the manifest was recovered, and cannot know.

    def version(self, path: str, sha256: str) -> Version | None:
        return next((version for version in self.files.get(path, ()) if version.sha256 == sha256), None)

    def is_archived(self, path: str, sha256: str, archived: Collection[str]) -> bool:
        """Whether a version could be read again from an archive that holds these hashes."""
        version = self.version(path, sha256)
        return version is not None and all(blob.sha256 in archived for blob in version.archived_blobs)

    def after(self, events: Iterable[CampaignEvent]) -> "CampaignManifest":
        """Return the state that these events lead to."""
        state = replace(self, files=dict(self.files))
        for event in events:
            match event:
                case FileImported():
                    state.files[event.path] = state._with_latest(event)
                case FileRenamed():
                    state._amend(event.path, event.sha256, renamed=True)
                case DatesCorrected() if version := state.version(event.path, event.sha256):
                    state._amend(event.path, event.sha256, corrects=version.corrects + event.corrections)
                case HistoryRecovered() if event.versions:
                    state.files[event.path] = event.versions
                case HistoryRecovered():
                    state.files.pop(event.path, None)
                case SettingsChanged():
                    state.settings, state.study, state.is_dissolved = event.settings, _study_in(event.settings), False
                case CampaignDissolved():
                    state.is_dissolved = True
                case FoldersChanged():
                    state.has_folder, state.missing_folders = event.has_folder, event.missing_folders
                case PatternsChanged():
                    state.unmatched = event.unmatched
        return state

    def _with_latest(self, event: FileImported) -> tuple[Version, ...]:
        before = self.version(event.path, event.grown_from or event.sha256)
        latest = Version(sha256=event.sha256, size_bytes=event.size_bytes, corrects=before.corrects if before else ())
        return (*(version for version in self.files.get(event.path, ()) if version is not before), latest)

    def _amend(self, path: str, sha256: str, **changes: object) -> None:
        if path in self.files:
            self.files[path] = tuple(
                replace(version, **changes) if version.sha256 == sha256 else version for version in self.files[path]
            )

    def moved(self, new_names: Mapping[str, str]) -> "CampaignManifest":
        """Return it with its paths following renamed folders, its own or those that its patterns lead into."""
        missing = self.missing_folders and tuple(moved_path(path, new_names) for path in self.missing_folders)
        return replace(
            self,
            study=self.study and renamed_study(self.study, new_names),
            files={moved_path(path, new_names): versions for path, versions in self.files.items()},
            unmatched=tuple(moved_path(path, new_names) for path in self.unmatched),
            missing_folders=missing,
        )


@dataclass(frozen=True)
class Manifest:
    """The events, and the state that they lead to."""

    events: tuple[Event, ...] = ()
    campaigns: Mapping[str, CampaignManifest] = field(default_factory=dict)
    renames: tuple[Mapping[str, str], ...] = ()

    def after(self, events: Iterable[Event]) -> "Manifest":
        """Return the manifest with these events appended."""
        events, campaigns, renames = tuple(events), dict(self.campaigns), list(self.renames)
        waiting: dict[str, list[CampaignEvent]] = defaultdict(list)

        def apply_waiting() -> None:
            while waiting:
                name, campaign_events = waiting.popitem()
                campaigns[name] = campaigns.get(name, CampaignManifest()).after(campaign_events)

        for event in events:
            if isinstance(event, CampaignsRenamed):
                apply_waiting()
                names = event.new_names
                campaigns = {names.get(name, name): state.moved(names) for name, state in campaigns.items()}
                renames.append(names)
            else:
                waiting[event.campaign].append(event)
        apply_waiting()
        return Manifest(self.events + events, dict(sorted(campaigns.items())), tuple(renames))

    def present_name(self, name: str, renames_known: int) -> str:
        """Follow a campaign's name through the renames that came after the first `renames_known`."""
        for new_names in self.renames[renames_known:]:
            name = new_names.get(name, name)
        return name

    def blobs(self) -> set[Blob]:
        """Return all that the archive should hold."""
        histories = (history for state in self.campaigns.values() for history in state.files.values())
        return {blob for history in histories for version in history for blob in version.archived_blobs}


@dataclass(kw_only=True)
class FirstFormat:
    """The manifest as sunrig 0.2 wrote it: the state alone, with no events."""

    @dataclass(kw_only=True)
    class Campaign:
        settings: str
        files: dict[str, tuple[Version, ...]] = field(default_factory=dict)
        let_go: tuple[str, ...] = ()
        former_names: tuple[str, ...] = ()
        has_folder: bool = True

    format: Literal[1] = 1
    campaigns: dict[str, Campaign] = field(default_factory=dict)

    def events(self) -> list[Event]:
        new_names = {old: name for name, state in self.campaigns.items() for old in state.former_names}
        new_names = {old: name for old, name in new_names.items() if old not in self.campaigns}
        events: list[Event] = [CampaignsRenamed(new_names=new_names)] if new_names else []
        for name, state in self.campaigns.items():
            events += recovery_events(name, state.settings, state.files, state.has_folder)
            if state.let_go:
                events.append(PatternsChanged(campaign=name, unmatched=state.let_go))
        return events


def recovery_events(
    campaign: str, settings: str, files: Mapping[str, tuple[Version, ...]], has_folder: bool = True
) -> list[Event]:
    """Return the events that enter a campaign whose past events are not known."""
    return [
        SettingsChanged(campaign=campaign, settings=settings),
        FoldersChanged(campaign=campaign, has_folder=has_folder, missing_folders=None),
        *(HistoryRecovered(campaign=campaign, path=path, versions=versions) for path, versions in files.items()),
    ]


def moved_path(path: str, new_names: Mapping[str, str]) -> str:
    """Return a path within the lab as it is after the folders of campaigns or studies have been renamed."""
    parts = path.split("/")
    if parts[0] == "campaigns" and len(parts) > 1:
        parts[1] = new_names.get(parts[1], parts[1])
    elif parts[0] == "studies" and len(parts) > 1:
        parts[1] = renamed_study(parts[1], new_names)
    return "/".join(parts)


def renamed_study(name: str, new_names: Mapping[str, str]) -> str:
    return new_names.get(study_folder(name), name).rpartition("/")[2]


def _study_in(settings: str) -> str | None:
    """Return the name of the study in a campaign's settings, without parsing those of other campaigns."""
    with suppress(ValueError, LookupError, TypeError):
        return str(json.loads(settings)["study"]["name"]) if '"study":{' in settings else None
    return None


def version_name(path: str, sha256: str) -> str:
    """Return the name of an earlier version in tables and messages."""
    return f"{path}@{sha256[:8]}"
