"""Change a lab's TOML files. Their comments stay, and nothing is written that sunrig would then refuse."""

import tomllib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from ...readers.settings import campaign_from, read_lab, study_from, toml_file_text
from ...schemas.campaigns import Campaign
from ...schemas.studies import study_folder
from ...sql import archive
from ...utils.errors import SunrigError
from .changes import Change, check_campaign, digest_of_file, save_change

SpanKey = Literal["exclude", "windows"]


@dataclass(frozen=True)
class SpanEdit:
    """A stretch of time, on the site's clock, to exclude or to make a window."""

    key: SpanKey
    start: datetime
    end: datetime
    reason: str = ""

    @property
    def entry(self) -> dict[str, Any]:
        reason = {"reason": self.reason.strip() or "excluded by the user"} if self.key == "exclude" else {}
        return {"start": self.start, "end": self.end} | reason


@dataclass(frozen=True)
class SettingsText:
    path: str
    text: str
    digest: str  # Shows whether someone else has changed it meanwhile.

    @property
    def study(self) -> str | None:
        """The study's name, if this is a study.toml."""
        return self.path.split("/")[1] if self.path.startswith("studies/") else None


def _path_of(root: Path, campaign: str | None) -> str:
    if campaign is None:
        return "lab.toml"
    if campaign in [path.parent.name for path in root.glob("campaigns/*/campaign.toml")]:
        return f"campaigns/{campaign}/campaign.toml"
    recorded = archive.read_manifest(root).campaigns.get(campaign)
    study = (recorded and recorded.study) or campaign
    if study in [path.parent.name for path in root.glob("studies/*/study.toml")]:
        return f"{study_folder(study)}/study.toml"
    raise SunrigError(f'The lab has no folder with the settings of "{campaign}".')


def settings_text(root: Path, campaign: str | None) -> SettingsText:
    """Read the settings file of a campaign or of its study, or with None that of the lab."""
    path = _path_of(root, campaign)
    try:
        text = toml_file_text(root / path)
    except UnicodeDecodeError:
        raise SunrigError(f"{path}: is not UTF-8 text. Save it again as UTF-8.") from None
    return SettingsText(path, text, digest_of_file(root, path))


def _campaigns_in(root: Path, path: str, text: str) -> list[Campaign]:
    """Return the campaigns that a text of a campaign.toml or a study.toml would give."""
    kind, name, _ = path.split("/")
    lab = read_lab(root)
    return study_from(root, name, text, lab) if kind == "studies" else [campaign_from(name, text, lab)]


def _campaign_in(root: Path, name: str, path: str, text: str) -> Campaign:
    for campaign in _campaigns_in(root, path, text):
        if campaign.name == name:
            return campaign
    raise SunrigError(f"No run of {path} belongs to {name} any more. Run: sunrig ingest")


def text_change(root: Path, campaign: str | None, text: str, digest: str) -> Change:
    """Return the change that gives a settings file this text, with the line ends that the file has."""
    old = settings_text(root, campaign)
    line_end = "\r\n" if "\r\n" in old.text else "\n"
    return Change({old.path: text.replace("\r\n", "\n").replace("\n", line_end).encode()}, {}, {old.path: digest})


def save_settings(root: Path, campaign: str | None, text: str, digest: str, author: str | None = None) -> None:
    """Check and write a settings file. `author` is the name of a key, or None for the lab's owner."""
    save_change(root, text_change(root, campaign, text, digest), author)


def lab_text_without_alerts(text: str) -> str:
    """Return a text of lab.toml for readers. An alert's URL may hold a password."""
    try:
        document = tomlkit.parse(text)
    except TOMLKitError:
        raise SunrigError("lab.toml has a mistake. Ask someone who can edit the lab to correct it.") from None
    document.pop("alerts", None)
    return tomlkit.dumps(document)


def with_span(text: str, edit: SpanEdit) -> str:
    document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
    if edit.key not in document:
        document[edit.key] = tomlkit.array().multiline(True)
    entries: Any = document[edit.key]
    entry = tomlkit.table() if isinstance(entries, AoT) else tomlkit.inline_table()
    entry.update(edit.entry)
    entries.append(entry)
    return tomlkit.dumps(document)


def edited_campaign(root: Path, campaign: str, edit: SpanEdit) -> Campaign:
    old = settings_text(root, campaign)
    _campaign_in(root, campaign, old.path, old.text)  # A fault that it has already is worded as such.
    edited = _campaign_in(root, campaign, old.path, with_span(old.text, edit))
    check_campaign(edited)
    return edited


def add_span(root: Path, campaign: str, edit: SpanEdit, author: str | None = None) -> None:
    edited_campaign(root, campaign, edit)
    old = settings_text(root, campaign)
    if edit.entry not in tomllib.loads(old.text).get(edit.key, []):  # A button may be pressed twice.
        save_settings(root, campaign, with_span(old.text, edit), old.digest, author)


def remove_span(
    root: Path, campaign: str, key: SpanKey, start: datetime, end: datetime, author: str | None = None
) -> None:
    old = settings_text(root, campaign)
    config = _campaign_in(root, campaign, old.path, old.text).config
    spans = [(span.start, span.end) for span in getattr(config, key)]
    if (start, end) not in spans:
        raise SunrigError(f"{old.path} no longer has that entry.")
    document: Any = tomlkit.parse(old.text)
    del document[key][spans.index((start, end))]
    save_settings(root, campaign, tomlkit.dumps(document), old.digest, author)
