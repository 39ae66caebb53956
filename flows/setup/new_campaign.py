"""Draft a campaign from its files."""

import filecmp
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from ...readers.cells.headings import split_unit
from ...readers.guess_channels import Guess, guess_channels
from ...readers.inspection import ColumnFacts, Inspection
from ...reports.answers.file_contents import inspected
from ...schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS
from ...schemas.errors import SunrigError, count, suggest
from ...schemas.load import read_lab, toml_text
from ...schemas.methods import DEFAULT_METHOD, METHODS

MARK = "CHECK"
# In a quarter of an hour a held inlet moves less than this, and the light of a clear day less than this share.
_HELD_K, _CLOUDY = 0.25, 0.08


@dataclass
class _Logger:
    files: list[Path]
    found: Inspection
    guesses: list[Guess]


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


def add_campaign(root: Path, name: str, files: list[Path], site: str | None, collector: str | None) -> Draft:
    """Copy the files into a new campaign, and draft its settings. Files with the same columns form one source."""
    if not name.strip() or re.search(r"[/\\\x00-\x1f]|^\.", name):
        raise SunrigError(f'"{name}" cannot name a folder. Use a name such as cone-2025.')
    folder, lab = root / "campaigns" / name, read_lab(root)
    if (folder / "campaign.toml").exists():
        raise SunrigError(f"The campaign {name} exists. Copy further files into its folder, and run: sunrig ingest")
    lines = [
        f"# Drafted from the files' headings. Look at each line marked {MARK}, then run: sunrig ingest",
        _choice("site", site, list(lab.sites)),
        _choice("collector", collector, list(lab.collectors)),
    ]
    loggers = _loggers(files)
    _copy_in(folder, loggers)
    lines += _test_lines(list(loggers.values()))
    lacking = _lacking({guess.channel for logger in loggers.values() for guess in logger.guesses})
    for number, (place, logger) in enumerate(loggers.items(), 1):
        lines += _source_lines(place, logger, lacking if number == len(loggers) else [])
    draft = Draft(folder / "campaign.toml", [re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in lines])
    draft.path.write_text("\n".join(draft.lines) + "\n", encoding="utf-8")
    return draft


def _loggers(files: list[Path]) -> dict[str, _Logger]:
    """By the folder that each one's files go to."""
    by_columns: dict[frozenset[str], _Logger] = {}
    for path in dict.fromkeys(path for given in files for path in _files_in(given)):
        found = inspected(path)
        if not found.rows:
            raise SunrigError(f"{path} has no rows to guess the channels from. Draft from a file with readings.")
        columns = frozenset(column.name.casefold().replace(" ", "") or str(column.position) for column in found.columns)
        by_columns.setdefault(columns, _Logger([], found, guess_channels(found.columns))).files.append(path)
    loggers = list(by_columns.values())
    if not loggers:
        raise SunrigError("There are no files to draft the campaign from. Name at least one.")
    if len(loggers) == 1:
        return {"raw": loggers[0]}
    return {f"raw/logger-{number}": logger for number, logger in enumerate(loggers, 1)}


def _copy_in(folder: Path, loggers: dict[str, _Logger]) -> None:
    copies: dict[Path, Path] = {}
    for place, logger in loggers.items():
        for path in logger.files:
            has_namesake = sum(other.name == path.name for other in logger.files) > 1  # One folder for each day.
            target = folder / place / (f"{path.resolve().parent.name} {path.name}" if has_namesake else path.name)
            rival = copies.setdefault(target, target if target.exists() else path)
            if not filecmp.cmp(rival, path, shallow=False):
                raise SunrigError(f"{path} and {rival} differ but have one name. Rename one of them.")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if target != path:
            shutil.copyfile(path, target)


def _files_in(path: Path) -> list[Path]:
    return sorted(it for it in path.iterdir() if it.is_file() and it.name[0] not in ".~") if path.is_dir() else [path]


def _choice(key: str, chosen: str | None, known: list[str]) -> str:
    if chosen is not None and chosen not in known:
        raise SunrigError(f"lab.toml has no [{key}s.{chosen}]. {suggest(chosen, known)}")
    if chosen or len(known) == 1:
        return f"{key} = {toml_text(chosen or known[0])}"
    return f'{key} = "?"    # {MARK}: a name from lab.toml ({", ".join(known[:8]) or "it has none yet"})'


def _test_lines(loggers: list[_Logger]) -> list[str]:
    air = any(guess.channel == "air_speed" for logger in loggers for guess in logger.guesses)
    glycol = '{ name = "propylene_glycol", mass_fraction = 0.4 }'
    lines = [f'fluid = {{ name = "{"air" if air else "water"}" }}    # {MARK}: or air, or {glycol}']
    if any(logger.found.first or logger.found.problem for logger in loggers):
        lines += _method_lines(loggers)
    else:
        lines.append(
            f'method = "points"    # {MARK}: no time column was found, so each row is taken as a finished point'
        )
    if air:
        lines.append(f"# duct_area_m2 = 0.01    # {MARK}: air_speed needs the duct's cross-section")
    return [
        *lines,
        "# tilt_deg = 45",
        "# azimuth_deg = 180    # 180 is south.",
        '# uncertainty = { flow = "1 %", delta_t = "0.05 K", irradiance = "2 %" }    # Standard uncertainties.',
    ]


def _method_lines(loggers: list[_Logger]) -> list[str]:
    """The method that suits how the columns move."""
    columns = {
        guess.channel: column
        for logger in loggers
        for guess in logger.guesses
        for column in logger.found.columns
        if guess.column in (column.name, column.position)
    }
    inlet, light = columns.get("t_in"), columns.get("irradiance") or columns.get("ghi")
    method, why, lines = "dynamic", None, []
    if _is_on_tank(set(columns)):
        why = "The heat comes from the tank's rise"
        lines.append(f"# tank_kg = 100    # {MARK}: the mass of fluid that t_tank measures")
    elif inlet and (inlet.drift or 0) > _HELD_K:
        why = "The inlet is not held steady"
    elif light and (light.drift or 0) > _CLOUDY * (light.high or 0):
        why = "The light is seldom steady"
    else:
        method = DEFAULT_METHOD
        profile = "relaxed" if min(logger.found.step_s or 0 for logger in loggers) > 300 else "ashrae93"
        lines.append(f'limits = "{profile}"    # ashrae93, iso9806, or relaxed for coarse logging and winter sun.')
    others = ", ".join(name for name in METHODS if name != method)
    return [f'method = "{method}"    # {f"{why}. " if why else ""}Or {others}.', *lines]


def _is_on_tank(channels: set[str]) -> bool:
    return "t_tank" in channels and not channels & {*FLOW_CHANNELS, *OUTLET_CHANNELS}


def _source_lines(place: str, logger: _Logger, lacking: list[str]) -> list[str]:
    found, suffixes = logger.found, {path.suffix.lower() for path in logger.files}
    lines = ["", f"# {found.format}, as in {found.file}", "[[sources]]"]
    lines.append(f"files = {toml_text(f'{place}/*' + (suffixes.pop() if len(suffixes) == 1 else ''))}")
    if found.sheet and any(note.startswith("Other sheets") for note in found.notes):
        lines.append(f"sheet = {toml_text(found.sheet)}    # {MARK}: other sheets hold numbers too")
    if found.problem:
        lines.append(f"# {MARK}: {found.problem}")
        if example := re.search(r'for example (".*")', found.problem):
            lines.append(f"# time = {{ format = {example[1]} }}")
    lines += ["", "[sources.channels]"]
    for guess in logger.guesses:
        unit = f", unit = {toml_text(guess.unit)}" if guess.unit else ""
        doubt = f"    # {MARK}: {guess.doubt}" if guess.doubt else ""
        lines.append(f"{guess.channel} = {{ column = {toml_text(guess.column)}{unit} }}{doubt}")
    used = {guess.column for guess in logger.guesses}
    unused = [it for it in found.columns if it.kind == "number" and not {it.name, it.position} & used]
    return lines + lacking + _extra_lines(unused, found.columns)


def _extra_lines(unused: list[ColumnFacts], columns: list[ColumnFacts]) -> list[str]:
    if not unused:
        return []
    lines, taken = (
        ["", "# Kept under names of your choice, in extra_readings. Move up any that is a channel.", "[sources.extra]"],
        set(),
    )
    for column in unused:
        name = re.sub(r"\W+", "_", split_unit(column.name).name.casefold()).strip("_")
        name = name if name and name not in taken else f"{name or 'column'}_{column.position}"
        taken.add(name)
        is_unique = column.name and sum(it.name == column.name for it in columns) == 1
        unit = f", unit = {toml_text(column.unit)}" if column.unit else ""
        entry = f"{{ column = {toml_text(column.name if is_unique else column.position)}{unit} }}"
        lines.append(
            f"{name if name.isascii() else toml_text(name)} = {entry}    # {column.low:.4g} to {column.high:.4g}"
        )
    return lines


def _lacking(channels: set[str]) -> list[str]:
    needs = {
        ("t_in",): 't_in = { column = "?", unit = "degC" }',
        OUTLET_CHANNELS: 't_out = { column = "?", unit = "degC" }',
        ("t_amb",): 't_amb = { column = "?", unit = "degC" }',
        FLOW_CHANNELS: 'volume_flow = { value = 2.0, unit = "L/min" }',
        ("irradiance", "ghi"): 'irradiance = { column = "?", unit = "W/m2" }',
    }
    if _is_on_tank(channels):
        channels = channels | {"t_in", *OUTLET_CHANNELS, *FLOW_CHANNELS}
    return [
        f"# {line}    # {MARK}: no column was recognised for this"
        for names, line in needs.items()
        if not channels & set(names)
    ]
