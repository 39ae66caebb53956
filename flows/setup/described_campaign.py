"""Start a campaign from a full description, as a form gives it, and put further files into one."""

import filecmp
import shlex
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...readers.extract import extract
from ...readers.settings import campaign_from, lab_from, read_lab, toml_key, toml_text
from ...readers.standard_units import standardise
from ...reports.wording.messages import message
from ...schemas.campaigns import Campaign
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import is_external
from ...schemas.sources import Source
from ...utils.errors import Refused, SunrigError
from ...utils.files import rename_over, write_whole
from ..ingest.source_state import fixed_folder, would_match
from ..team.authors import Edit, file_edit, noting, settings_edits
from ..team.locks import team_lock
from .draft_text import Logger, entry_of, extra_lines, files_pattern, printable
from .edit_settings import checked_campaign, settings_text
from .new_campaign import copy_files, copy_names, new_folder
from .new_lab import LAB_HEADING
from .outside_places import check_patterns, check_target, patterns_in


@dataclass
class DescribedSource:
    """A source as a form gives it. A channel's `column` is an index into its logger's `traces`.

    Other keys are as in campaign.toml.
    """

    channels: dict[str, dict[str, Any]]
    keys: dict[str, Any] = field(default_factory=dict)


@dataclass
class Description:
    name: str
    config: dict[str, Any]  # The keys of campaign.toml, but for its sources.
    sources: list[DescribedSource]  # One for each logger.
    site: dict[str, Any] | None = None  # Given for one that lab.toml does not have yet.
    collector: dict[str, Any] | None = None


def create_campaign(
    root: Path, loggers: dict[str, Logger], description: Description, author: str | None = None
) -> None:
    """Write a new campaign and copy its files in, but only if its settings can read each logger's first file.

    `author` is the name of a key, or None for the lab's owner.
    """
    with team_lock(root):
        _create_campaign(root, loggers, description, author)


def _create_campaign(root: Path, loggers: dict[str, Logger], description: Description, author: str | None) -> None:
    folder, lab_text = new_folder(root, description.name), _lab_text(root, description)
    lines = [f"{key} = {toml_text(value)}" for key, value in description.config.items()]
    for (place, logger), source in zip(loggers.items(), description.sources, strict=True):
        lines += _source_lines(place, logger, source)
    text = "\n".join(lines) + "\n"
    campaign = checked_campaign(description.name, text, lab_from(root, lab_text))
    for logger, source in zip(loggers.values(), campaign.config.sources, strict=True):
        if reason := _refusal(logger.files[0], source, campaign):
            raise SunrigError(f"{logger.files[0].name}: {message(reason)}")
    edits = []
    if author:
        check_patterns(root, campaign.folder, set(), patterns_in(text, [campaign]))
        copies = {
            folder / place / name: path
            for place, logger in loggers.items()
            for path, name in copy_names(logger.files).items()
        }
        edits = settings_edits(author, [], [campaign]) + _checked_uploads(root, campaign, copies, author)
    with noting(root, edits):
        copy_files(folder, loggers)
        if description.site is not None or description.collector is not None:
            write_whole(root / "lab.toml", lab_text.encode())
        write_whole(folder / "campaign.toml", text.encode())


def _checked_uploads(root: Path, campaign: Campaign, copies: dict[Path, Path], author: str) -> list[Edit]:
    """Raise NotAllowed unless a key may write to each target. Return the edits to note."""
    for target in copies:
        check_target(root, campaign.folder, target)
    return [
        file_edit(author, campaign.name, target.relative_to(root).as_posix(), path) for target, path in copies.items()
    ]


def _lab_text(root: Path, description: Description) -> str:
    text = settings_text(root, None).text if (root / "lab.toml").exists() else LAB_HEADING
    known = lab_from(root, text)
    for kind, keys, names in (
        ("site", description.site, known.sites),
        ("collector", description.collector, known.collectors),
    ):
        if keys is None:
            continue
        name = description.config.get(kind, "")
        if not name or name in names:
            raise SunrigError(f'The lab has a {kind} "{name}" already.' if name else f"Give the {kind} a name.")
        text += f"\n[{kind}s.{toml_key(name)}]\n"
        text += "".join(f"{key} = {toml_text(value)}\n" for key, value in keys.items())
    return text


def _source_lines(place: str, logger: Logger, source: DescribedSource) -> list[str]:
    lines = ["", "[[sources]]", f"files = {toml_text(files_pattern(place, logger))}"]
    lines += [f"{key} = {toml_text(value)}" for key, value in source.keys.items()]
    lines += ["", "[sources.channels]"]
    for name, keys in source.channels.items():
        where = entry_of(logger.traces[keys["column"]]) if "column" in keys else {}
        lines.append(f"{name} = {toml_text(keys | where)}")
    used = {keys.get("column") for keys in source.channels.values()}
    extras = extra_lines([trace for index, trace in enumerate(logger.traces) if index not in used])
    return lines + [printable(line) for line in extras]


def _refusal(path: Path, source: Source, campaign: Campaign) -> Diagnostic | None:
    try:
        extracts = {path.name: extract(path, source, campaign.context)}
    except Refused as refusal:
        return refusal.diagnostic
    return standardise(extracts, source, campaign.context).refused.get(path.name)


def add_files(root: Path, name: str, files: list[Path], author: str | None = None) -> None:
    """Copy each file into the folder of the source that can read it. No raw file is ever replaced."""
    settings = settings_text(root, name)
    if settings.study:
        raise SunrigError(
            f"{name} belongs to a study, where each new file needs a row in the table of runs. To add both, run: "
            f"sunrig add {shlex.quote(settings.study)} FILES --study"
        )
    campaign, copies = campaign_from(name, settings.text, read_lab(root)), {}
    if all(is_external(source.files) for source in campaign.config.sources):
        folders = ", ".join(dict.fromkeys(fixed_folder(campaign.folder, s.files) for s in campaign.config.sources))
        raise SunrigError(f"{name} reads its files from {folders}, where sunrig never writes. Put the files there.")
    for path in files:
        places = [
            (fixed_folder(campaign.folder, source.files) + f"/{path.name}", source)
            for source in campaign.config.sources
        ]
        places = [
            pair
            for pair in places
            if pair[0].startswith(f"{campaign.folder}/") and would_match(campaign.folder, pair[1].files, pair[0])
        ]
        if len({place for place, _ in places}) > 1:
            places = [pair for pair in places if not _refusal(path, pair[1], campaign)]
        if len({place for place, _ in places}) != 1:
            patterns = ", ".join(source.files for source in campaign.config.sources)
            raise SunrigError(
                f"{path.name} does not match exactly one source of {name} ({patterns}). Copy it into the campaign's "
                "folder yourself."
            )
        target = root / places[0][0]
        if not target.exists():
            copies[target] = path
        elif not filecmp.cmp(path, target, shallow=False):
            raise SunrigError(f"{places[0][0]} already exists, with other content. Give the new file another name.")
    with noting(root, _checked_uploads(root, campaign, copies, author) if author else []):
        for target, path in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = shutil.copyfile(path, target.with_name(f".{target.name}.part"))  # An ingest may be looking.
            rename_over(draft, target)
