"""Change a lab's TOML files. Their comments stay, and nothing is written that sunrig would then refuse."""

import hashlib
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from ...analytics.rig import rig_of
from ...readers.settings import (
    campaign_from,
    check_fluids,
    lab_from,
    read_campaigns,
    read_lab,
    read_settings,
    study_from,
    toml_file_text,
)
from ...schemas.campaigns import Campaign
from ...schemas.collectors import LabFile
from ...schemas.studies import study_folder
from ...sql import archive
from ...utils.errors import SunrigError
from ...utils.files import write_whole
from ..team.authors import Edit, noting, ratings_edits, settings_edits
from ..team.locks import team_lock
from .outside_places import check_lab_text, check_patterns, patterns_in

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
    raise SunrigError(f'There is no campaign.toml for "{campaign}".')


def settings_text(root: Path, campaign: str | None) -> SettingsText:
    """Read the settings file of a campaign or of its study, or with None that of the lab."""
    path = _path_of(root, campaign)
    try:
        text = toml_file_text(root / path)
    except UnicodeDecodeError:
        raise SunrigError(f"{path}: is not UTF-8 text. Save it again as UTF-8.") from None
    return SettingsText(path, text, hashlib.sha256(text.encode()).hexdigest())


def checked_campaign(name: str, text: str, lab: LabFile) -> Campaign:
    """Parse a campaign's settings, with the checks that an ingest would make."""
    return _checked(campaign_from(name, text, lab))


def _checked(campaign: Campaign) -> Campaign:
    check_fluids(campaign)
    rig_of(campaign)
    return campaign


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


def save_settings(root: Path, campaign: str | None, text: str, digest: str, author: str | None = None) -> None:
    """Check and write a settings file. `author` is the name of a key, or None for the lab's owner."""
    with team_lock(root):
        old = settings_text(root, campaign)
        if old.digest != digest:
            raise SunrigError(
                f"{old.path} has changed since it was opened. Copy your text, open the file again, and paste the text "
                "in."
            )
        edits = _check_lab(root, old, text, author) if campaign is None else _check_campaigns(root, old, text, author)
        line_end = "\r\n" if "\r\n" in old.text else "\n"
        with noting(root, edits):
            write_whole(root / old.path, text.replace("\r\n", "\n").replace("\n", line_end).encode())


def _check_lab(root: Path, old: SettingsText, text: str, author: str | None) -> list[Edit]:
    """Raise SunrigError unless this author may save this text as lab.toml. Return the edits to note."""
    lab = lab_from(root, text)
    if author:
        check_lab_text(root, old.text, text)
    campaigns = read_campaigns(root, lab)
    for configured in campaigns:
        rig_of(configured)
    if not author:
        return []
    before = None
    with suppress(SunrigError):  # The author may be correcting a mistake.
        before = read_settings(root)
    edits = settings_edits(author, before.campaigns if before else [], campaigns)
    return edits + ratings_edits(author, before.lab if before else None, lab)


def _check_campaigns(root: Path, old: SettingsText, text: str, author: str | None) -> list[Edit]:
    """Do as `_check_lab` for a campaign.toml or a study.toml."""
    campaigns = [_checked(configured) for configured in _campaigns_in(root, old.path, text)]
    if not author:
        return []
    before = []
    with suppress(SunrigError):
        before = _campaigns_in(root, old.path, old.text)
    check_patterns(root, old.path.rpartition("/")[0], patterns_in(old.text, before), patterns_in(text, campaigns))
    return settings_edits(author, before, campaigns)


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
    return _checked(_campaign_in(root, campaign, old.path, with_span(old.text, edit)))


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
