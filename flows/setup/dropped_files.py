"""Decide where further files of a campaign or a study belong. One under a known name becomes a new version."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...readers.extract import has_columns_of
from ...readers.settings import campaign_from, read_lab
from ...readers.settings_text import parse_toml
from ...schemas.campaigns import Campaign
from ...schemas.channels import CHANNELS
from ...schemas.locations import WILDCARD, is_external, is_passed_over
from ...schemas.sources import Source
from ...sql import archive
from ...utils.errors import SunrigError
from ..ingest.source_state import fixed_folder, would_match
from .changes import Change, blob_of
from .edit_settings import SettingsText, settings_text
from .more_runs import further_runs
from .new_campaign import logger_tables
from .run_files import data_tables
from .toml_edits import with_values

_ANY_ENDING = re.compile(r"(?:^|(?<=/))\*\.\w+$")


@dataclass(frozen=True)
class Drop:
    """What becomes of some files. Those that are not in the change wait for the user, or are no logger's files."""

    change: Change = field(default_factory=Change)
    undecided: dict[Path, dict[int, str]] = field(default_factory=dict)  # Its possible sources, each in a few words.
    of_other_logger: list[Path] = field(default_factory=list)  # They hold readings, but not in the known columns.
    new_runs: int = 0  # A study takes files with new runs only together with their rows in its table.
    left_out: list[str] = field(default_factory=list)  # A sentence on each other file.


def place_files(root: Path, name: str, files: list[Path], chosen: Mapping[str, int] | None = None) -> Drop:
    """Find each file's source. `chosen` gives the user's answer, by the file's name, where several could read it."""
    stored = settings_text(root, name)
    if stored.study:
        return _place_in_study(root, stored, files)
    campaign, config = campaign_from(name, stored.text, read_lab(root)), parse_toml(stored.text, stored.path)
    folders = _writable_folders(campaign)
    copies, undecided, strangers, left_out = {}, {}, [], []
    for path in files:
        sources = campaign.config.sources
        able = [number for number in folders if has_columns_of(path, sources[number - 1])]
        targets = {number: _target(root, folders[number], path.name) for number in able}
        fitting = [n for n in able if would_match(campaign.folder, config["sources"][n - 1]["files"], targets[n])]
        fitting = fitting or [n for n in able if _can_take_any_ending(root, campaign, n)]
        if not able:
            strangers.append(path)
        elif not fitting:
            patterns = " or ".join(dict.fromkeys(sources[number - 1].files for number in able))
            left_out.append(f"{path.name}: this campaign reads only files that are named like {patterns}. Rename it.")
        elif number := _choose(root, path.name, {n: folders[n] for n in fitting}, (chosen or {}).get(path.name)):
            copies[targets[number]] = path
            for other in (other for other in fitting if folders[other] == folders[number]):
                source = config["sources"][other - 1]
                if not would_match(campaign.folder, source["files"], targets[other]):
                    source["files"] = _ANY_ENDING.sub("*", source["files"])
        else:
            undecided[path] = {n: _describe(root / folders[n], sources[n - 1]) for n in fitting}
    tables, unreadable = logger_tables(strangers)
    text = with_values(stored.text, config, stored.path)
    contents = {} if text == stored.text else {stored.path: text.encode()} | _widened_siblings(root, campaign, copies)
    change = Change(contents, copies, {stored.path: stored.digest})
    return Drop(change, undecided, [path for path, _ in tables], 0, left_out + unreadable)


def _widened_siblings(root: Path, campaign: Campaign, copies: Mapping[str, Path]) -> dict[str, bytes]:
    """Return new settings for the other campaigns that read the same files, so that they take the new ending too."""
    ours = {(fixed_folder(campaign.folder, s.files), s.files.rpartition("/")[2]) for s in campaign.config.sources}
    contents = {}
    for path in root.glob("campaigns/[!.]*/campaign.toml"):
        with suppress(SunrigError, LookupError, TypeError):  # Settings with a mistake are left alone.
            stored = settings_text(root, path.parent.name)
            config, folder = parse_toml(stored.text, stored.path), stored.path.rpartition("/")[0]
            for source in config["sources"] if folder != campaign.folder else ():
                place, ending = fixed_folder(folder, source["files"]), source["files"].rpartition("/")[2]
                missed = [
                    t for t in copies if t.rpartition("/")[0] == place and not would_match(folder, source["files"], t)
                ]
                if missed and (place, ending) in ours:
                    source["files"] = _ANY_ENDING.sub("*", source["files"])
                    contents[stored.path] = with_values(stored.text, config, stored.path).encode()
    return contents


def _writable_folders(campaign: Campaign) -> dict[int, str]:
    """Return each source's folder, if it lies in the lab. It may be that of another campaign on the same logger."""
    folders = {
        number: fixed_folder(campaign.folder, source.files) for number, source in enumerate(campaign.config.sources, 1)
    }
    inside = {number: path for number, path in folders.items() if not (is_external(path) or path.startswith(".."))}
    if not inside:
        raise SunrigError(
            f"{campaign.name} reads its files from {', '.join(dict.fromkeys(folders.values()))}, where sunrig never "
            "writes. Put the files there."
        )
    return inside


def _names_in(folder: Path) -> list[str]:
    paths = folder.iterdir() if folder.is_dir() else ()
    return sorted(path.name for path in paths if path.is_file() and not is_passed_over(path.name))


def _describe(folder: Path, source: Source) -> str:
    meanings = [CHANNELS[name].meaning.lower() for name in source.measured][:2]
    return ", ".join([*meanings, *(f"as in {name}" for name in _names_in(folder)[-1:])])


def _target(root: Path, folder: str, name: str) -> str:
    """Return a file's path within the lab. A name that differs only in capitals is the same name, as on Windows."""
    names = _names_in(root / folder)
    twin = name if name in names else next((known for known in names if known.lower() == name.lower()), name)
    return f"{folder}/{twin}"


def _can_take_any_ending(root: Path, campaign: Campaign, number: int) -> bool:
    """Tell whether a pattern such as raw/*.csv can become raw/*, without bringing in files that lie there already."""
    pattern = campaign.config.sources[number - 1].files
    folder = fixed_folder(campaign.folder, pattern)
    is_plain = _ANY_ENDING.search(pattern) and not WILDCARD.search(pattern.rpartition("/")[0])
    return bool(is_plain) and all(
        would_match(campaign.folder, pattern, f"{folder}/{name}") for name in _names_in(root / folder)
    )


def _choose(root: Path, name: str, folders: dict[int, str], answer: int | None) -> int | None:
    """Return the source of a file that several could read: the only one with its name, or with that but for digits."""
    if answer in folders:
        return answer
    if len(set(folders.values())) == 1:
        return next(iter(folders))
    for key in (str.lower, lambda text: re.sub(r"[\d\W_]+", " ", Path(text).stem.lower()).strip()):
        alike = [number for number, folder in folders.items() if key(name) in map(key, _names_in(root / folder))]
        if key(name) and len({folders[number] for number in alike}) == 1:
            return alike[0]
    return None


def _place_in_study(root: Path, stored: SettingsText, files: list[Path]) -> Drop:
    folder = stored.path.rpartition("/")[0]
    tables, left_out = data_tables(files, None)
    runs = further_runs(root / folder, tables, left_out, read_lab(root), None)
    taken = {data.path.name for _, data in runs.places}
    sentences = [f"{reason}." for reason in without_folders(left_out, files) if not reason.startswith(tuple(taken))]
    if runs.rows:
        return Drop(new_runs=len(runs.rows), left_out=sentences)
    return Drop(Change(copies={f"{folder}/{path}": data.path for path, data in runs.places}), left_out=sentences)


def campaign_holding(root: Path, files: list[Path]) -> tuple[str | None, bool]:
    """Return a campaign that has all these files already, and whether it has no others."""
    hashes = {blob_of(path).sha256 for path in files}
    holders = {
        name: {history[-1].sha256 for history in state.files.values()}
        for name, state in archive.read_manifest(root).campaigns.items()
        if (root / "campaigns" / name / "campaign.toml").is_file()
    }
    name = min((name for name in holders if hashes <= holders[name]), key=lambda name: len(holders[name]), default=None)
    return name, name is not None and holders[name] == hashes


def without_folders(reasons: list[str], files: list[Path]) -> list[str]:
    """Name each file without the folder in which it happens to wait."""
    for path in files:
        reasons = [reason.replace(str(path), path.name) for reason in reasons]
    return reasons
