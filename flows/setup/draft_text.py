"""The text of a drafted campaign.toml."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ...readers.cells.headings import split_unit
from ...readers.guesses.by_values import drift
from ...readers.guesses.channels import Guess
from ...readers.inspection import ElapsedColumn, Inspection, Trace
from ...readers.settings import toml_key, toml_text
from ...reports.answers.file_contents import worded_inspection
from ...reports.wording.messages import message
from ...schemas.channels import FLOW_CHANNELS, OUTLET_CHANNELS
from ...schemas.collectors import Collector
from ...schemas.diagnostics import Diagnostic
from ...schemas.methods import DEFAULT_METHOD, METHODS

MARK = "CHECK"
UNCERTAINTY_LINES = (
    "# For an instrument that is not declared, sunrig assumes an inexpensive one. This widens the intervals.",
    '# uncertainty = { flow = "1 %", delta_t = "0.05 K", irradiance = "2 %" }    # Standard uncertainties.',
)
# In a quarter of an hour a held inlet moves less than this, and the light of a clear day less than this share.
_HELD_K, _CLOUDY = 0.25, 0.08


@dataclass(eq=False)
class Logger:
    """Files with the same channels in the same columns. `inspection` and `guesses` are of the first."""

    files: list[Path]
    inspection: Inspection[Diagnostic]
    guesses: list[Guess[str]]
    others: list[Trace]  # The columns of any of them that have no channel.
    sheet: str | int | None  # As the user chose it.
    is_of_runs: bool = False  # In a study, whose table of runs names the sheets and the dates.
    comments: dict[str, list[str]] = field(default_factory=dict)  # The lines that follow a channel's.

    @property
    def worded_inspection(self) -> Inspection[str]:
        return worded_inspection(self.inspection)

    @property
    def traces(self) -> list[Trace]:
        return [*(guess.trace for guess in self.guesses), *self.others]


class Suggestion(NamedTuple):
    method: str
    why: str | None = None
    limits: str | None = None


def printable(line: str) -> str:
    """Blank the control characters in a line. Names from a file may hold them, and a TOML comment must not."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", line)


def marked(line: str, *doubts: str) -> str:
    return f"{line}    # {MARK}: {'; '.join(doubts)}" if doubts else line


def campaign_lines(loggers: dict[str, Logger], collector: Collector | None) -> list[str]:
    """Draft the lines that follow the site and the collector. `loggers` are by the folder of their files."""
    concentrator = collector if collector and collector.concentrates else None
    return [
        *fluid_and_method_lines(loggers),
        *mounting_lines(concentrator, is_curved=bool(collector and not collector.flat)),
        *UNCERTAINTY_LINES,
        *sources_lines(loggers, bool(concentrator)),
    ]


def _guesses_of(loggers: Iterable[Logger]) -> dict[str, Guess[str]]:
    return {guess.channel: guess for logger in loggers for guess in logger.guesses}


def fluid_and_method_lines(loggers: dict[str, Logger], method: Suggestion | None = None) -> list[str]:
    guesses = _guesses_of(loggers.values())
    lines = [_fluid_line(guesses), *_method_lines(method or suggested_method(list(loggers.values())), guesses)]
    if "air_speed" in guesses:
        lines.append(marked("# duct_area_m2 = 0.01", "air_speed needs the duct's cross-section"))
    return lines


def mounting_lines(concentrator: Collector | None, is_curved: bool) -> list[str]:
    if concentrator is None:
        upright = "    # A cone or a hemisphere stands upright without it." if is_curved else ""
        return [f"# tilt_deg = 45{upright}", "# azimuth_deg = 180    # 180 is south."]
    if concentrator.geometry == "dish":
        return []
    return [marked('tracking = "north_south"', "the direction of its axis; or east_west, or two_axis")]


def sources_lines(loggers: dict[str, Logger], concentrates: bool, given: Collection[str] = ()) -> list[str]:
    """Draft the sources. `given` are the channels that a study's table of runs supplies."""
    lines = []
    for number, (place, logger) in enumerate(loggers.items(), 1):
        lines += _source_lines(place, logger)
        if number == len(loggers):
            lines += _missing_channel_lines({*_guesses_of(loggers.values()), *given}, concentrates)
        lines += extra_lines(logger.others)
    return lines


def _fluid_line(guesses: dict[str, Guess[str]]) -> str:
    outlet = guesses.get("t_out")
    if outlet and outlet.unit == "degC" and outlet.trace.median > 180 and "air_speed" not in guesses:
        return marked(
            'fluid = { name = "water" }',
            f'at {outlet.trace.median:.0f} °C the fluid is more likely an oil, such as "Syltherm 800"',
        )
    glycol = '{ name = "propylene_glycol", mass_fraction = 0.4 }'
    return marked(f'fluid = {{ name = "{"air" if "air_speed" in guesses else "water"}" }}', f"or air, or {glycol}")


def suggested_method(loggers: list[Logger]) -> Suggestion:
    """Suggest the test method that suits how the columns move."""
    if not any(
        logger.inspection.first or logger.inspection.problem or logger.inspection.stopwatch for logger in loggers
    ):
        return Suggestion("points", "No time column was found, so each row is treated as one test point")
    guesses = _guesses_of(loggers)
    inlet, irradiance = guesses.get("t_in"), guesses.get("irradiance") or guesses.get("ghi")
    if _is_on_tank(set(guesses)):
        return Suggestion("dynamic", "The heat is calculated from the tank's temperature rise")
    if inlet and drift(inlet.trace) > _HELD_K:
        return Suggestion("dynamic", "The inlet temperature is not steady")
    if irradiance and drift(irradiance.trace) > _CLOUDY * irradiance.trace.high:
        return Suggestion("dynamic", "The irradiance is seldom steady")
    return Suggestion(
        DEFAULT_METHOD,
        None,
        "relaxed" if min(logger.inspection.step_s or 0 for logger in loggers) > 300 else "ashrae93",
    )


def _method_lines(suggestion: Suggestion, guesses: dict[str, Guess[str]]) -> list[str]:
    method, why, limits = suggestion
    if method == "points":
        return [marked('method = "points"', str(why))]
    others = ", ".join(name for name in METHODS if name != method)
    lines = [f'method = "{method}"    # {f"{why}. " if why else ""}Or {others}.']
    if _is_on_tank(set(guesses)):
        lines.append(marked("# tank_kg = 100", "the mass of fluid that t_tank measures"))
    if limits:
        lines.append(f'limits = "{limits}"    # ashrae93, iso9806, or relaxed for coarse logging and winter sun.')
    return lines


def files_pattern(place: str, logger: Logger) -> str:
    suffixes = {path.suffix.lower() for path in logger.files}
    return f"{place}/*" + (suffixes.pop() if len(suffixes) == 1 else "")


def entry_of(trace: Trace) -> dict[str, Any]:
    """Return the settings keys that find a trace's readings."""
    return {"column": trace.column} | ({"where": trace.where} if trace.where else {})


def input_entry(trace: Trace, unit: str | None, counter: bool = False) -> dict[str, Any]:
    keys = {"column": trace.column, "unit": unit, **entry_of(trace), "counter": counter}
    return {key: value for key, value in keys.items() if value}


def _is_on_tank(channels: set[str]) -> bool:
    return "t_tank" in channels and not channels & {*FLOW_CHANNELS, *OUTLET_CHANNELS}


def _source_lines(place: str, logger: Logger) -> list[str]:
    inspection = logger.inspection
    lines = ["", f"# {inspection.format}, as in {inspection.file}", "[[sources]]"]
    lines.append(f"files = {toml_text(files_pattern(place, logger))}")
    if inspection.sheets_alike:
        lines.append(marked('sheet = "*"', f'all sheets with these columns; or one, such as "{inspection.sheet}"'))
    elif inspection.other_sheets:
        lines.append(marked(f"sheet = {toml_text(inspection.sheet)}", "other sheets also contain numbers"))
    elif logger.sheet is not None:
        lines.append(f"sheet = {toml_text(logger.sheet)}")
    if inspection.stopwatch:
        lines.append(_stopwatch_line(inspection.stopwatch, logger.files[0]))
    if inspection.problem and not (logger.is_of_runs and inspection.problem.code == "test_day_unknown"):
        lines.append(f"# {MARK}: {message(inspection.problem)}")
        if time_format := inspection.problem.parameters.get("time_format"):
            lines.append(f"# time = {{ format = {toml_text(time_format)} }}")
    lines += [f"# {message(note)}" for note in inspection.notes if note.code != "other_sheets"]
    lines += ["", "[sources.channels]"]
    for guess in logger.guesses:
        entry = toml_text(input_entry(guess.trace, guess.unit, guess.counter))
        lines.append(marked(f"{guess.channel} = {entry}", *guess.doubts))
        lines += logger.comments.get(guess.channel, [])
    return lines


def _stopwatch_line(stopwatch: ElapsedColumn, file: Path) -> str:
    keys, doubts = f"column = {toml_text(stopwatch.column)}, elapsed = {toml_text(stopwatch.elapsed or '?')}", []
    if not stopwatch.elapsed:
        doubts.append('give the unit of the elapsed time: "ms", "s", "min" or "h"')
    if stopwatch.start:
        doubts.append(f"each file starts at the time in its title or name, the first at {stopwatch.start}")
    else:
        keys += f", start = {datetime.fromtimestamp(file.stat().st_mtime):%Y-%m-%dT%H:%M:%S}"
        doubts.append("give the true start time. This is only the time when the file was saved")
    return marked(f"time = {{ {keys} }}", *doubts)


def extra_entries(unused: list[Trace]) -> dict[str, dict[str, Any]]:
    """Return the entries of [sources.extra] for these columns, in their order."""
    entries = {}
    for number, trace in enumerate(unused, 1):
        name, unit = split_unit(trace.name).name, trace.unit.name if trace.unit else None
        if unit is None and (bracket := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]{1,8})[)\]]", name)):
            name, unit = bracket.groups()
        name = re.sub(r"\W+", "_", name.replace("Δ", "delta_").casefold()).strip("_")
        while not name or name in entries or name.isdigit():
            name = f"{name or 'column'}_{number}"
        entries[name] = input_entry(trace, unit)
    return entries


def extra_lines(unused: list[Trace]) -> list[str]:
    lines = [
        f"{toml_key(name)} = {toml_text(entry)}    # {trace.low:.4g} to {trace.high:.4g}"
        for trace, (name, entry) in zip(unused, extra_entries(unused).items(), strict=True)
    ]
    heading = [
        "",
        "# These columns are kept in extra_readings, under names of your choice. If one is a channel, move it up.",
        "[sources.extra]",
    ]
    return heading + lines if lines else []


def _missing_channel_lines(channels: set[str], concentrates: bool) -> list[str]:
    irradiance = ("dni", "irradiance_beam") if concentrates else ("irradiance", "ghi")
    needs = {
        ("t_in",): 't_in = { column = "?", unit = "degC" }',
        OUTLET_CHANNELS: 't_out = { column = "?", unit = "degC" }',
        ("t_amb",): 't_amb = { column = "?", unit = "degC" }',
        FLOW_CHANNELS: 'volume_flow = { value = 2.0, unit = "L/min" }',
        irradiance: f'{irradiance[0]} = {{ column = "?", unit = "W/m2" }}',
    }
    if _is_on_tank(channels):
        channels = channels | {"t_in", *OUTLET_CHANNELS, *FLOW_CHANNELS}
    return [
        marked(f"# {line}", "no column was recognised for this")
        for names, line in needs.items()
        if not channels & set(names)
    ]
