"""Draft a campaign from its files."""

import filecmp
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

from ...readers.cells.headings import name_key
from ...readers.guesses.channels import Guess, guess_channels
from ...readers.inspection import Inspection, Trace
from ...readers.settings import read_lab, toml_text
from ...reports.answers.file_contents import inspect_named_sheet
from ...reports.wording.messages import message
from ...schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS
from ...schemas.diagnostics import Diagnostic
from ...utils.errors import SunrigError, count, suggest
from .draft_text import MARK, Logger, campaign_lines, printable

_REQUIRED_CHANNELS = ("t_in", "t_amb", "irradiance", "ghi", "dni", *OUTLET_CHANNELS, *FLOW_CHANNELS)


@dataclass(frozen=True)
class Draft:
    path: Path
    lines: list[str]

    @staticmethod
    def is_doubt(line: str) -> bool:
        return f"# {MARK}" in line

    @property
    def next_step(self) -> str:
        doubts = sum(map(self.is_doubt, self.lines))
        return f"Look at the {count(doubts, 'line')} marked {MARK}, then run: sunrig ingest"


def add_campaign(
    root: Path, name: str, files: list[Path], site: str | None, collector: str | None, sheet: str | None = None
) -> Draft:
    """Copy the files into a new campaign, and draft its settings. Files with the same channels form one source."""
    folder, lab = new_folder(root, name), read_lab(root)
    lines = [
        f"# Drafted from the files. Look at each line marked {MARK}, then run: sunrig ingest",
        _choice("site", site, list(lab.sites)),
        _choice("collector", collector, list(lab.collectors)),
    ]
    loggers = group_into_loggers(files, sheet)
    copy_files(folder, loggers)
    only = next(iter(lab.collectors)) if len(lab.collectors) == 1 else ""
    lines += campaign_lines(loggers, lab.collectors.get(collector or only))
    draft = Draft(folder / "campaign.toml", [printable(line) for line in lines])
    draft.path.write_text("\n".join(draft.lines) + "\n", encoding="utf-8")
    return draft


def new_folder(root: Path, name: str) -> Path:
    if not name.strip() or re.search(r"[/\\\x00-\x1f]|^\.|^\w:", name) or len(name.encode()) > 200:
        raise SunrigError(f'"{name}" cannot name a folder. Use a name such as cone-2025.')
    if (root / "campaigns" / name / "campaign.toml").exists():
        raise SunrigError(f"The campaign {name} exists. Copy further files into its folder, or choose another name.")
    return root / "campaigns" / name


def group_into_loggers(files: list[Path], sheet: str | None) -> dict[str, Logger]:
    """Group files into loggers, by the folder that each one's files go to."""
    loggers: list[Logger] = []
    for path in dict.fromkeys(path for given in files for path in _files_in(given)):
        inspection, traces = inspect_named_sheet(path, sheet)
        if not inspection.rows:
            raise SunrigError(f"{path} has no rows to guess the channels from. Draft from a file with readings.")
        guesses = [_worded(guess) for guess in guess_channels(traces)]
        logger = next((known for known in loggers if _can_share_source(known, inspection, traces, guesses)), None)
        if logger is None:
            logger = Logger([], inspection, guesses, [], inspection.sheet if sheet and sheet != "*" else sheet)
            loggers.append(logger)
        _add_file(logger, path, inspection, traces)
    if not loggers:
        raise SunrigError("There are no files to draft the campaign from. Name at least one.")
    if len(loggers) == 1:
        return {"raw": loggers[0]}
    return {f"raw/logger-{number}": logger for number, logger in enumerate(loggers, 1)}


def _worded(guess: Guess[Diagnostic]) -> Guess[str]:
    return cast(Guess[str], replace(guess, doubts=list(map(message, guess.doubts))))


def _column_key(trace: Trace) -> tuple[object, ...]:
    return name_key(str(trace.column)), trace.unit, *trace.where.items()


def _can_share_source(
    logger: Logger, inspection: Inspection[Diagnostic], traces: list[Trace], guesses: list[Guess[str]]
) -> bool:
    """Return whether one source can read this file and the logger's: they share the channels that a result needs."""
    stopwatches = [side.stopwatch for side in (inspection, logger.inspection) if side.stopwatch]
    if len(stopwatches) == 1 or not all(
        stopwatch.start for stopwatch in stopwatches
    ):  # Each then needs a start of its own.
        return False
    file_columns, logger_columns = _column_keys(inspection, traces), {_column_key(trace) for trace in logger.traces}
    file_needs, logger_needs = (
        {_column_key(guess.trace) for guess in side if guess.channel in _REQUIRED_CHANNELS}
        for side in (guesses, logger.guesses)
    )
    return (
        file_needs <= logger_columns
        and all(place in file_columns or place[:1] in file_columns for place in logger_needs)
        and bool(logger_columns & file_columns)
    )


def _column_keys(inspection: Inspection[Diagnostic], traces: list[Trace]) -> set[tuple[object, ...]]:
    """Return what identifies each of a file's columns. An empty one counts under its name alone."""
    return {_column_key(trace) for trace in traces} | {
        (name_key(column.name),) for column in inspection.columns if column.kind == "empty"
    }


def _add_file(logger: Logger, path: Path, inspection: Inspection[Diagnostic], traces: list[Trace]) -> None:
    """Add a file to a logger. A channel must be in every file, so one that this file lacks becomes an extra column."""
    file_columns, shared = _column_keys(inspection, traces), []
    for guess in logger.guesses:
        if {_column_key(guess.trace), _column_key(guess.trace)[:1]} & file_columns:
            shared.append(guess)
        else:
            logger.others.append(guess.trace)
    logger.files, logger.guesses = [*logger.files, path], shared
    known = {_column_key(trace) for trace in logger.traces}
    logger.others += [trace for trace in traces if _column_key(trace) not in known]


def copy_files(folder: Path, loggers: dict[str, Logger]) -> None:
    copies: dict[Path, Path] = {}
    for place, logger in loggers.items():
        for path in logger.files:
            has_namesake = sum(other.name == path.name for other in logger.files) > 1  # One folder for each day.
            target = folder / place / (f"{path.resolve().parent.name} {path.name}" if has_namesake else path.name)
            existing = copies.setdefault(target, target if target.exists() else path)
            if not filecmp.cmp(existing, path, shallow=False):
                raise SunrigError(f"{path} and {existing} differ but have one name. Rename one of them.")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if target != path:
            shutil.copyfile(path, target)


def _files_in(path: Path) -> list[Path]:
    return (
        sorted(entry for entry in path.iterdir() if entry.is_file() and entry.name[0] not in ".~")
        if path.is_dir()
        else [path]
    )


def _choice(setting: str, chosen: str | None, known: list[str]) -> str:
    if chosen is not None and chosen not in known:
        raise SunrigError(f"lab.toml has no [{setting}s.{chosen}]. {suggest(chosen, known)}")
    if chosen or len(known) == 1:
        return f"{setting} = {toml_text(chosen or known[0])}"
    return f'{setting} = "?"    # {MARK}: a name from lab.toml ({", ".join(known[:8]) or "it has none yet"})'
