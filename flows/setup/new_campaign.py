"""Draft a campaign from its files."""

import filecmp
import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from ...readers.cells.headings import name_key
from ...readers.guesses.channels import Guess, guess_channels
from ...readers.guesses.run_names import is_no_run, read_name
from ...readers.inspection import InspectedFile, Inspection, Trace
from ...readers.settings import read_lab, toml_text
from ...reports.answers.file_contents import inspect_named_sheet
from ...reports.wording.messages import message
from ...schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS
from ...schemas.diagnostics import Diagnostic
from ...schemas.locations import WILDCARD
from ...sql import archive
from ...utils.errors import SunrigError, count, suggest
from ...utils.file_names import new_path_fault
from .draft_text import MARK, Logger, campaign_lines, printable
from .pyranometer import ask_about_pyranometer, ask_if_curved, modelling_needs, needs_modelled_setting
from .run_columns import UNKNOWN, RunColumn, factors_among, run_columns
from .simultaneous_files import split_simultaneous

_REQUIRED_CHANNELS = ("t_in", "t_amb", "irradiance", "ghi", "dni", *OUTLET_CHANNELS, *FLOW_CHANNELS)


@dataclass(frozen=True)
class Draft:
    path: Path
    lines: list[str]
    left_out: list[str] = field(default_factory=list)  # The files and sheets that are no run, each with its reason.
    table_path: Path | None = None  # Of a study's table of runs.
    table_text: str = ""  # Its new rows, as CSV.

    @staticmethod
    def is_doubt(line: str) -> bool:
        return f"# {MARK}" in line

    @property
    def next_step(self) -> str:
        doubts = sum(map(self.is_doubt, self.lines))
        return (
            f"Check the {count(doubts, 'line')} marked {MARK}, then run: sunrig ingest"
            if doubts
            else "Run: sunrig ingest"
        )


def add_campaign(
    root: Path, name: str, files: list[Path], site: str | None, collector: str | None, sheet: str | None = None
) -> Draft:
    """Copy the files into a new campaign, and draft its settings. Files with the same channels form one source."""
    folder, lab, files = new_folder(root, name), read_lab(root), files_among(files)
    lines = [
        f"# Drafted from the files. Check each line marked {MARK}, then run: sunrig ingest",
        choice_line("site", site, list(lab.sites)),
        choice_line("collector", collector, list(lab.collectors)),
    ]
    loggers = group_into_loggers(files, sheet)
    copy_files(folder, loggers)
    sources, collector = list(loggers.values()), chosen_name(collector, lab.collectors)
    chosen, at_site = lab.collectors.get(collector), lab.sites.get(chosen_name(site, lab.sites))
    if chosen and not chosen.flat:
        ask_about_pyranometer(sources, at_site)
        lines += modelling_needs(sources, at_site, {collector: chosen})
        if needs_modelled_setting(sources):
            lines.append(
                'incident = "modelled"    # The irradiance on a curved collector is modelled from the horizontal '
                "irradiance."
            )
    elif chosen is None and not all(known.flat for known in lab.collectors.values()):
        ask_if_curved(sources)
    if factors := _factors_of_sheets(sources, list(lab.collectors)):
        lines.append(
            f"# {MARK}: the sheets' names look like runs that differ in {', '.join(factors)}, but a campaign treats "
            f"all its sheets alike. To compare them, delete campaigns/{name}, and run sunrig add again with --study."
        )
    lines += campaign_lines(loggers, chosen)
    draft = Draft(folder / "campaign.toml", [printable(line) for line in lines])
    draft.path.write_text("\n".join(draft.lines) + "\n", encoding="utf-8")
    return draft


def _factors_of_sheets(loggers: list[Logger], collectors: list[str]) -> list[str]:
    """Return what the names of a workbook's sheets differ in, other than their dates and numbers."""
    inspection = next((logger.inspection for logger in loggers if logger.inspection.sheets_alike), None)
    if inspection is None:
        return []
    names = [name for name in (inspection.sheet or "", *inspection.other_sheets) if not is_no_run(name)]
    runs = [read_name(name, collectors) for name in names]
    if len(runs) < 2:
        return []
    named = RunColumn("collector", [run.collector or run.geometry or UNKNOWN for run in runs])
    return factors_among([named, *run_columns(runs, False, [False] * len(runs))])


def new_folder(root: Path, name: str, parent: str = "campaigns") -> Path:
    """Return the folder for a new campaign, or with `parent="studies"` that of a study, which may exist."""
    if not name.strip() or re.search(r"[/\\\x00-\x1f]|^\.|^\w:", name) or len(name.encode()) > 200:
        raise SunrigError(f'"{name}" cannot name a folder. Use a name such as cone-2025.')
    if fault := new_path_fault(root, f"{parent}/{name}"):
        raise SunrigError(f'"{name}" cannot name a folder: {fault}. Use a name such as cone-2025.')
    if (root / "campaigns" / name / "campaign.toml").exists():
        raise SunrigError(f"The campaign {name} exists. Copy further files into its folder, or choose another name.")
    if parent == "campaigns" and (root / "studies" / name / "study.toml").exists():
        raise SunrigError(f"{name} is a study. Add runs to it with --study, or choose another name.")
    return root / parent / name


def unused_folder(root: Path, name: str, parent: str) -> Path:
    """Return the folder for a new name. Refuse a name that the lab already knows, even if its folder is gone."""
    known = {key for name, state in archive.read_manifest(root).campaigns.items() for key in (name, state.study)}
    known |= {
        path.parent.name for path in (*root.glob("campaigns/*/campaign.toml"), *root.glob("studies/*/study.toml"))
    }
    if WILDCARD.search(name):  # In a pattern of files they would be wildcards.
        raise SunrigError("A name cannot contain [, * or ?. Use round brackets, or a name such as cone-2025.")
    if name in known:
        raise SunrigError(f'The lab already has a campaign or a study named "{name}". Choose another name.')
    return new_folder(root, name, parent)


def logger_tables(files: list[Path]) -> tuple[list[tuple[Path, InspectedFile]], list[str]]:
    """Inspect files. Return those with readings, and a sentence on each other one, such as a photo or a note."""
    tables, left_out = [], []
    for path in files:
        try:
            inspected = inspect_named_sheet(path)
        except SunrigError as error:
            left_out.append(str(error).replace(str(path), path.name))
            continue
        if inspected.inspection.rows and inspected.traces:
            tables.append((path, inspected))
        else:
            left_out.append(f"{path.name}: it contains no table of readings.")
    return tables, left_out


def group_into_loggers(files: list[Path], sheet: str | None) -> dict[str, Logger]:
    """Group files into loggers, by the folder that each one's files go to."""
    inspected = [(path, inspect_named_sheet(path, sheet)) for path in files_among(files)]
    for path, (inspection, _) in inspected:
        if not inspection.rows:
            raise SunrigError(f"{path} has no rows to guess the channels from. Draft from a file with readings.")
    loggers = [logger for alike in loggers_by_model(inspected, sheet) for logger in alike]
    if not loggers:
        raise SunrigError("There are no files to draft the campaign from. Name at least one.")
    if len(loggers) == 1:
        return {"raw": loggers[0]}
    return {f"raw/logger-{number}": logger for number, logger in enumerate(loggers, 1)}


def loggers_by_model(tables: list[tuple[Path, InspectedFile]], sheet: str | None) -> list[list[Logger]]:
    """Return the loggers, in groups with the same columns. Two of one model may measure the inlet and the outlet."""
    groups, by_path = [], dict(tables)
    for logger in dict.fromkeys(loggers_of(tables, sheet)):
        channels = {guess.channel for guess in logger.guesses}
        is_complete = "t_in" in channels and not channels.isdisjoint(OUTLET_CHANNELS)
        parts = [] if is_complete else split_simultaneous([(path, by_path[path]) for path in logger.files])
        groups.append([loggers_of(part, sheet)[0] for part in parts] if len(parts) > 1 else [logger])
    return groups


def loggers_of(tables: list[tuple[Path, InspectedFile]], sheet: str | None) -> list[Logger]:
    """Return the logger of each table. Those that one source can read have the same one."""
    loggers: list[Logger] = []
    for path, (inspection, traces) in tables:
        guesses = [_worded(guess) for guess in guess_channels(traces)]
        known = dict.fromkeys(loggers)
        logger = next((other for other in known if _can_share_source(other, inspection, traces, guesses)), None)
        logger = logger or Logger([], inspection, guesses, [], inspection.sheet if sheet and sheet != "*" else sheet)
        _add_file(logger, path, inspection, traces)
        loggers.append(logger)
    return loggers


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
    logger.files, logger.guesses = list(dict.fromkeys([*logger.files, path])), shared
    known = {_column_key(trace) for trace in logger.traces}
    logger.others += [trace for trace in traces if _column_key(trace) not in known]


def copy_names(files: list[Path]) -> dict[Path, str]:
    """Return the name of each file's copy. Files of one name, from a folder for each day, take their folder's too."""
    uses = Counter(path.name.lower() for path in set(files))  # Windows and macOS ignore capital letters.
    return {
        path: f"{path.resolve().parent.name} {path.name}" if uses[path.name.lower()] > 1 else path.name
        for path in files
    }


def copy_files(folder: Path, loggers: dict[str, Logger]) -> None:
    copy_to(
        [
            (folder / place / name, path)
            for place, logger in loggers.items()
            for path, name in copy_names(logger.files).items()
        ]
    )


def copy_to(targets_and_files: list[tuple[Path, Path]]) -> None:
    """Copy each file to its target, or none if one would replace another."""
    copies: dict[Path, Path] = {}
    for target, path in targets_and_files:
        existing = copies.setdefault(target, target if target.exists() else path)
        if not filecmp.cmp(existing, path, shallow=False):
            newer = ", or copy a newer version over the older yourself and add that" if existing == target else ""
            raise SunrigError(
                f"{path} and {existing} are different files with the same name. Rename one of them{newer}."
            )
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if target != path:
            shutil.copyfile(path, target)


def files_among(files_and_folders: list[Path]) -> list[Path]:
    if given := next(filter(is_lab, files_and_folders), None):
        raise SunrigError(
            f"{given} is a whole lab with its own settings, and not a logger's file. To take in its campaigns, run: "
            f"sunrig import {given} --as PREFIX"
        )
    return list(dict.fromkeys(path for given in files_and_folders for path in _files_in(given)))


def is_lab(path: Path) -> bool:
    """Tell whether a path is a published package, or the folder of a lab with campaigns."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as package:
        return {"lab.toml", "datapackage.json"} <= set(package.namelist())
    return (path / "lab.toml").is_file() and any(path.glob("[cs]*/*/*.toml"))


def _files_in(path: Path) -> list[Path]:
    return (
        sorted(entry for entry in path.iterdir() if entry.is_file() and entry.name[0] not in ".~")
        if path.is_dir()
        else [path]
    )


def chosen_name(chosen: str | None, known: Collection[str]) -> str:
    """Return the chosen name, or else the only one; empty if that leaves it open."""
    return chosen or (next(iter(known)) if len(known) == 1 else "")


def choice_line(setting: str, chosen: str | None, known: list[str]) -> str:
    if chosen is not None and chosen not in known:
        raise SunrigError(f"lab.toml has no [{setting}s.{chosen}]. {suggest(chosen, known)}")
    if chosen or len(known) == 1:
        return f"{setting} = {toml_text(chosen or known[0])}"
    return f'{setting} = "?"    # {MARK}: a name from lab.toml ({", ".join(known[:8]) or "it has none yet"})'
