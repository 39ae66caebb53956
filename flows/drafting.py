"""Start a lab, and draft a campaign from its files."""

import filecmp
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from ..readers.guess_channels import Guess, guess_channels
from ..readers.inspection import Inspection, inspect_file
from ..schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS
from ..schemas.errors import Refused, SunrigError, suggest
from ..schemas.load import read_lab

_LAB = """\
# The sites and collectors of this lab. Each campaign names one of each.

[sites.my-site]
# latitude = 40.45
# longitude = -3.73             # East is positive.
# elevation_m = 650
# timezone = "Europe/Madrid"    # Or "+01:00", if the loggers' clocks ignore summer time.

[collectors.my-collector]
geometry = "flat_plate"         # Or evacuated_tube, sphere, hemisphere, cone, cylinder, other.
# gross_area_m2 = 2.0           # There is no efficiency without an area.
# aperture_area_m2 = 1.85
# diameter_m = 1.05             # Curved shapes: with height_m for a cone, length_m and axis for a cylinder.
"""
MARK = "CHECK"


def init_lab(root: Path) -> None:
    if (root / "lab.toml").exists():
        raise SunrigError(f"{root} is a lab already. Add a campaign to it with: sunrig add NAME FILE")
    for folder in ("campaigns", "reports"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    (root / "lab.toml").write_text(_LAB, encoding="utf-8")


def toml_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


@dataclass
class _Logger:
    files: list[Path]
    found: Inspection
    guesses: list[Guess]


def inspected(path: Path) -> Inspection:
    if not path.is_file():
        raise SunrigError(f"{path} is not a file. Check its name.")
    try:
        return inspect_file(path)
    except Refused as refusal:
        raise Refused(f"{path}: {refusal}") from None


def add_campaign(root: Path, name: str, files: list[Path], site: str | None, collector: str | None) -> Path:
    """Copy the files into a new campaign, and draft its settings. Files with the same columns form one source."""
    if not name.strip() or re.search(r"[/\\\x00-\x1f]|^\.", name):
        raise SunrigError(f'"{name}" cannot name a folder. Use a name such as cone-2025.')
    folder, lab = root / "campaigns" / name, read_lab(root)
    if (folder / "campaign.toml").exists():
        raise SunrigError(f"The campaign {name} exists. Copy further files into its folder, and run: sunrig ingest")
    head = [_choice("site", site, list(lab.sites)), _choice("collector", collector, list(lab.collectors))]
    loggers: dict[frozenset[str], _Logger] = {}
    for path in dict.fromkeys(path for given in files for path in _files_in(given)):
        found = inspected(path)
        if not found.rows:
            raise SunrigError(f"{path} has no rows to guess the channels from. Draft from a file with readings.")
        columns = frozenset(column.name.casefold().replace(" ", "") or str(column.position) for column in found.columns)
        loggers.setdefault(columns, _Logger([], found, guess_channels(found.columns))).files.append(path)
    if not loggers:
        raise SunrigError("There are no files to draft the campaign from. Name at least one.")
    places = ["raw"] if len(loggers) == 1 else [f"raw/logger-{number}" for number in range(1, len(loggers) + 1)]
    copies: dict[Path, Path] = {}
    for place, logger in zip(places, loggers.values(), strict=True):
        for path in logger.files:
            namesakes = sum(other.name == path.name for other in logger.files) > 1  # One folder for each day.
            target = folder / place / (f"{path.resolve().parent.name} " * namesakes + path.name)
            rival = copies.setdefault(target, target if target.exists() else path)
            if not filecmp.cmp(rival, path, shallow=False):
                raise SunrigError(f"{path} and {rival} differ but have one name. Rename one of them.")
    for target, path in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        if target != path:
            shutil.copyfile(path, target)
    lines = [
        f"# Drafted from the files' headings. Look at each line marked {MARK}, then run: sunrig ingest",
        *head,
    ]
    lines += _test_lines(list(loggers.values()))
    for place, logger in zip(places, loggers.values(), strict=True):
        lines += _source_lines(place, logger)
    lines += _lacking({guess.channel for logger in loggers.values() for guess in logger.guesses})
    (folder / "campaign.toml").write_text(
        "\n".join(re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in lines) + "\n", encoding="utf-8"
    )
    return folder / "campaign.toml"


def _files_in(path: Path) -> list[Path]:
    return sorted(it for it in path.iterdir() if it.is_file() and it.name[0] not in ".~") if path.is_dir() else [path]


def _choice(key: str, chosen: str | None, known: list[str]) -> str:
    if chosen is not None and chosen not in known:
        raise SunrigError(f"lab.toml has no [{key}s.{chosen}]. {suggest(chosen, known)}")
    if chosen or len(known) == 1:
        return f"{key} = {toml_text(chosen or known[0])}"
    return f'{key} = "?"    # {MARK}: a name from lab.toml ({", ".join(known[:8]) or "it has none yet"})'


def _test_lines(loggers: list[_Logger]) -> list[str]:
    timed = any(logger.found.first or logger.found.problem for logger in loggers)
    coarse = timed and min(logger.found.step_s or 0 for logger in loggers) > 300
    air = any(guess.channel == "air_speed" for logger in loggers for guess in logger.guesses)
    method = 'method = "steady_state"    # Or quasi_dynamic, daily, points.'
    return [
        f'fluid = {{ name = "{"air" if air else "water"}" }}    # {MARK}: or air, or '
        f'{{ name = "propylene_glycol", mass_fraction = 0.4 }}',
        method
        if timed
        else f'method = "points"    # {MARK}: no time column was found, so each row is taken as a finished point',
        *[
            f'limits = "{"relaxed" if coarse else "ashrae93"}"    # ashrae93, iso9806, or relaxed for coarse '
            "logging and winter sun."
        ]
        * timed,
        *[f"# duct_area_m2 = 0.01    # {MARK}: air_speed needs the duct's cross-section"] * air,
        "# tilt_deg = 45",
        "# azimuth_deg = 180    # 180 is south.",
        '# uncertainty = { flow = "1 %", delta_t = "0.05 K", irradiance = "2 %" }    # Standard uncertainties.',
    ]


def _source_lines(place: str, logger: _Logger) -> list[str]:
    found, suffixes = logger.found, {path.suffix.lower() for path in logger.files}
    lines = ["", f"# {found.format}, as in {found.file}", "[[sources]]"]
    lines.append(f"files = {toml_text(f'{place}/*' + (suffixes.pop() if len(suffixes) == 1 else ''))}")
    if found.sheet and any(note.startswith("Other sheets") for note in found.notes):
        lines.append(f"sheet = {toml_text(found.sheet)}    # {MARK}: other sheets hold numbers too")
    if found.problem:
        example = re.search(r'for example (".*")', found.problem)
        lines.append(f"# {MARK}: {found.problem}")
        lines += [f"# time = {{ format = {example[1]} }}"] if example else []
    lines += ["", "[sources.channels]"]
    for guess in logger.guesses:
        unit = f", unit = {toml_text(guess.unit)}" if guess.unit else ""
        doubt = f"    # {MARK}: {guess.doubt}" if guess.doubt else ""
        lines.append(f"{guess.channel} = {{ column = {toml_text(guess.column)}{unit} }}{doubt}")
    used = {guess.column for guess in logger.guesses}
    unused = [it for it in found.columns if it.kind == "number" and not {it.name, it.position} & used]
    lines += ["# Not used:"] * bool(unused)
    for column in unused[:30]:
        entry = f"{{ column = {toml_text(column.name or column.position)}, unit = {toml_text(column.unit or '?')} }}"
        lines.append(f"# ? = {entry}    # {column.low:.4g} to {column.high:.4g}")
    return lines


def _lacking(channels: set[str]) -> list[str]:
    needs = {
        ("t_in",): 't_in = { column = "?", unit = "degC" }',
        OUTLET_CHANNELS: 't_out = { column = "?", unit = "degC" }',
        ("t_amb",): 't_amb = { column = "?", unit = "degC" }',
        FLOW_CHANNELS: 'volume_flow = { value = 2.0, unit = "L/min" }',
        ("irradiance", "ghi"): 'irradiance = { column = "?", unit = "W/m2" }',
    }
    return [
        f"# {line}    # {MARK}: no column was recognised for this"
        for names, line in needs.items()
        if not channels & set(names)
    ]
