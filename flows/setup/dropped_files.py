"""Decide where further files of a campaign or a study belong. One under a known name becomes a new version."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ...readers.extract import extract, has_columns_of
from ...readers.settings import campaign_from, read_lab
from ...readers.settings_text import parse_toml
from ...schemas.campaigns import Campaign
from ...schemas.channels import CHANNELS
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import WILDCARD, is_external, is_passed_over
from ...schemas.sources import Source
from ...sql import archive
from ...utils.errors import Refused, SunrigError
from ..ingest.source_state import fixed_folder, would_match
from .changes import Change, blob_of, starts_with_file
from .edit_settings import SettingsText, settings_text
from .file_starts import lacking_in, lacking_start
from .more_runs import further_runs
from .new_campaign import logger_tables
from .run_files import data_tables
from .toml_edits import with_values

_ANY_ENDING = re.compile(r"(?:^|(?<=/))\*\.\w+$")
_MOST_TRIED_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Drop:
    """What becomes of some files. Those that are not in the change wait for the user, or are no logger's files."""

    change: Change = field(default_factory=Change)
    undecided: dict[Path, dict[int, str]] = field(default_factory=dict)  # Its possible sources, each in a few words.
    undated: dict[Path, type[date]] = field(default_factory=dict)  # With what each lacks.
    of_other_logger: list[Path] = field(default_factory=list)  # They hold readings, but not in the known columns.
    new_runs: int = 0  # A study takes files with new runs only together with their rows in its table.
    left_out: list[str] = field(default_factory=list)  # A sentence on each other file.


def place_files(root: Path, name: str, files: list[Path], chosen: Mapping[str, int] | None = None) -> Drop:
    """Find each file's source. `chosen` gives the user's answer, by the file's name, where several could read it."""
    stored = settings_text(root, name)
    if stored.study:
        return _place_in_study(root, stored, files)
    campaign, config = campaign_from(name, stored.text, read_lab(root)), parse_toml(stored.text, stored.path)
    folders, sources = _writable_folders(campaign), dict(enumerate(campaign.config.sources, 1))
    drop, copies, unrecognised = Drop(), {}, []
    for path in files:
        targets = {n: _target(root, folders[n], path.name) for n in folders if has_columns_of(path, sources[n])}
        fitting = [n for n in targets if would_match(campaign.folder, config["sources"][n - 1]["files"], targets[n])]
        fitting = fitting or [n for n in targets if _can_take_any_ending(root, campaign, n)]
        refusals = {n: _refusal(path, sources[n], campaign) for n in fitting}
        if not targets:
            unrecognised.append(path)
        elif not fitting:
            patterns = " or ".join(dict.fromkeys(sources[n].files for n in targets))
            drop.left_out.append(
                f"{path.name}: this campaign reads only files that are named like {patterns}. Rename it."
            )
        elif lacking := _lacking_start(path, [refusals[n] for n in fitting if sources[n].time.start is None]):
            drop.undated[path] = lacking
        elif number := _choose(root, path, sources, {n: targets[n] for n in fitting}, refusals, chosen or {}):
            copies[targets[number]] = path
            for source in (config["sources"][n - 1] for n in fitting if targets[n] == targets[number]):
                if not would_match(campaign.folder, source["files"], targets[number]):
                    source["files"] = _ANY_ENDING.sub("*", source["files"])
        else:
            drop.undecided[path] = {n: _describe(root / folders[n], sources[n]) for n in fitting}
    tables, unreadable = logger_tables(unrecognised)
    text = with_values(stored.text, config, stored.path)
    contents = {} if text == stored.text else {stored.path: text.encode()} | _widened_siblings(root, campaign, copies)
    drop.of_other_logger.extend(path for path, _ in tables)
    drop.left_out.extend(unreadable)
    return replace(drop, change=Change(contents, copies, {stored.path: stored.digest}))


def _lacking_start(path: Path, refusals: list[Diagnostic | None]) -> type[date] | None:
    """Return what a file lacks for its times. Another refusal, such as that of a unit, may hide this one."""
    if not (refusals and all(refusals)):
        return None
    inspected = (lacking_in(inspection) for _, (inspection, _) in logger_tables([path])[0])
    return next(filter(None, [*map(lacking_start, refusals), *inspected]), None)


def _refusal(path: Path, source: Source, campaign: Campaign) -> Diagnostic | None:
    """Return why a source would refuse a file. A large one is left to the ingest."""
    try:
        if path.stat().st_size < _MOST_TRIED_BYTES:
            extract(path, source, campaign.context)
    except Refused as refusal:
        return refusal.diagnostic
    return None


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
    meanings += [f"each file starts at {source.time.start}"] if source.time.start else []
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


def _choose(
    root: Path,
    path: Path,
    sources: dict[int, Source],
    targets: dict[int, str],
    refusals: dict[int, Diagnostic | None],
    chosen: Mapping[str, int],
) -> int | None:
    """Return the source among `targets` that a file belongs to, or None if only the user can know."""
    if chosen.get(path.name) in targets:
        return chosen[path.name]
    if grown := [number for number, target in targets.items() if starts_with_file(path, root / target)]:
        return grown[0]
    # A source with one start for all its files would put another day's readings on the same day.
    safe = [number for number in targets if sources[number].time.start is None]
    safe = [number for number in safe if not refusals[number]] or safe
    if len({targets[number] for number in safe}) > 1:  # Digits may count the files, and so tell nothing.
        safe = [n for n in safe if _letters(path.name) in map(_letters, _names_in((root / targets[n]).parent))]
        safe = safe if _letters(path.name) else []
    return safe[0] if len({targets[number] for number in safe}) == 1 else None


def _letters(name: str) -> str:
    return re.sub(r"[\d\W_]+", " ", Path(name).stem.lower()).strip()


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
