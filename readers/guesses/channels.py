"""One column for each channel, by names and by values. Whatever is not certain says what to check."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Generic

from ...schemas.channels import CHANNELS, USUAL_HOTTEST_C
from ...schemas.diagnostics import Diagnostic, warning
from ...schemas.units import TOTAL_OF, find_unit
from ..cells.headings import lone_unit
from ..cells.vocabulary import has_meaning, symbols_matching
from ..inspection import Remark, Trace
from .by_context import shows_a_loop, without_loop
from .by_name import FLOW, Meaning, is_temperature, meaning_of
from .by_values import follows_the_day, in_sunshine, only_rises, shines_at_night

_HOTTEST_OIL_C = 600  # A draft does not know its fluid yet.
_ENDS = ("t_in", "t_out")
_IRRADIANCES = ("irradiance", "ghi", "dni")


@dataclass
class Guess(Generic[Remark]):
    channel: str
    trace: Trace
    doubts: list[Remark] = field(default_factory=list)
    is_end: bool = False
    unit: str | None = None
    counter: bool = False


def guess_channels(traces: list[Trace]) -> list[Guess[Diagnostic]]:
    """Guess the channels of a table's columns. A channel is left out where a guess would be wrong as often as right."""
    named: dict[str, list[tuple[Meaning, Trace]]] = defaultdict(list)
    unassigned = []
    meanings = [(meaning_of(trace), trace) for trace in traces]
    has_loop = shows_a_loop(meanings)
    for meaning, trace in meanings if has_loop else without_loop(meanings):
        if meaning and (meaning.channel == "shaded" or not trace.is_switch):
            named[meaning.channel].append((meaning, trace))
        elif not trace.is_switch and not has_meaning(
            trace.words, "statistic", "modelled", "other_equipment", "index", "time"
        ):
            unassigned.append(trace)
    guesses = {channel: _best(candidates) for channel, candidates in named.items()}
    if has_loop and not {*_IRRADIANCES, "irradiance_beam"} & set(guesses):
        sunny = [
            trace for trace in unassigned if trace.unit is None and not is_temperature(trace) and follows_the_day(trace)
        ]
        if len(sunny) == 1:
            guesses["irradiance"] = Guess("irradiance", sunny[0], [warning("guess_follows_day")])
    irradiance = next((guesses[name].trace for name in _IRRADIANCES if name in guesses), None)
    if irradiance and shines_at_night(irradiance):
        next(guess for guess in guesses.values() if guess.trace is irradiance).doubts.append(warning("guess_not_dark"))
    if has_loop:
        unassigned += _release_ambiguous_symbols(guesses, named)
        _fill_temperatures(guesses, [trace for trace in unassigned if trace is not irradiance], irradiance)
    _check_ends(guesses, irradiance)
    if "t_in" in guesses and "t_out" in guesses and "delta_t" in guesses and _is_redundant_difference(guesses):
        del guesses["delta_t"]
    scale = _temperature_unit([guess for guess in guesses.values() if guess.channel.startswith("t_")])
    for guess in guesses.values():
        _add_unit(guess, scale)
    return sorted(guesses.values(), key=lambda guess: list(CHANNELS).index(guess.channel))


def _is_disconnected(trace: Trace) -> bool:
    """Return whether an input has no sensor. Controllers then write 0, −88.8 or 888.8."""
    return trace.low == trace.high and (trace.high <= 0 or (is_temperature(trace) and trace.high > 700))


def _best(candidates: list[tuple[Meaning, Trace]]) -> Guess[Diagnostic]:
    """Choose a column: one with a sensor; then the plainest name; a mean; one with no number; the shortest name."""

    def rank(candidate: tuple[Meaning, Trace]) -> tuple[bool, int, bool, bool, int]:
        meaning, trace = candidate
        is_mean, is_numbered = (bool(re.search(sign, trace.words)) for sign in (r"\bav[eg]", r"\d"))
        length = len(re.sub(r"\d", "", trace.words))
        return _is_disconnected(trace), meaning.vagueness + (trace.unit is None), not is_mean, is_numbered, length

    (meaning, trace), *others = sorted(candidates, key=rank)
    guess = Guess(meaning.channel, trace, [meaning.doubt] if meaning.doubt else [], meaning.is_end)
    if _is_disconnected(trace):
        guess.doubts.append(warning("guess_constant", value=trace.high))
    if others:
        guess.doubts.append(warning("guess_other_candidates", columns=[other.name for _, other in others[:3]]))
    return guess


def _release_ambiguous_symbols(
    guesses: dict[str, Guess[Diagnostic]], named: dict[str, list[tuple[Meaning, Trace]]]
) -> list[Trace]:
    """Withdraw guesses from ambiguous symbols if an end of the collector is lacking, so that values decide.

    Ta is the air in English and the outlet in German.
    """
    for channel in ("t_amb", "t_in", "t_cover"):
        traces = [trace for _, trace in named.get(channel, []) if symbols_matching(trace.words)]
        names = {re.sub(r"[\d ]", "", trace.words) for trace in traces}
        lacks_outlet = len(names) == len(traces) == 2 and not {"t_out", "delta_t"} & set(guesses)
        lacks_inlet = "t_in" not in guesses and any("t_in" in symbols_matching(trace.words) for trace in traces)
        if lacks_outlet or lacks_inlet:
            del guesses[channel]
            return traces
    return []


def _fill_temperatures(
    guesses: dict[str, Guess[Diagnostic]], unassigned: list[Trace], irradiance: Trace | None
) -> None:
    """Guess unnamed temperatures such as T1 to T3: in sunshine the outlet is the warmest and the air the coolest.

    Nothing is guessed if a thermometer would be left over, since the warmest may then be on the absorber or in a tank.
    """
    unnamed = [
        trace
        for trace in unassigned
        if trace.unit is None and not re.search(r"[^\W\d]{2}", re.sub(r"ch\w*|field|sensor|value", "", trace.words))
    ]
    thermometers = [
        trace
        for trace in unassigned
        if is_temperature(trace) and not _is_disconnected(trace) and -60 < trace.median < 900
    ] or [
        trace for trace in unnamed if 5 < trace.median < 150 and trace.low < trace.high < 250 and not only_rises(trace)
    ]
    thermometers.sort(key=lambda trace: in_sunshine(trace, irradiance) or trace.median)
    lacking = [name for name in ("t_out", "t_in", "t_amb") if name not in guesses]
    if "delta_t" in guesses and "t_out" in lacking:
        lacking.remove("t_out")
    ends = [name for name in lacking if name in _ENDS]
    if not ends or len(thermometers) not in (len(ends), len(lacking)):
        return
    chosen = lacking[: len(thermometers)]
    medians = [in_sunshine(trace, irradiance) or trace.median for trace in thermometers]
    inlet, outlet = (in_sunshine(guesses[name].trace, irradiance) if name in guesses else None for name in _ENDS)
    if (inlet is not None and medians[-1] <= inlet) or (outlet is not None and medians[-1] >= outlet):
        return
    for name, end in (("t_out", -1), ("t_amb", 0), ("t_in", 0)):
        if name in chosen:
            guesses[name] = Guess(
                name, thermometers.pop(end), [warning("guess_warmest") if end else warning("guess_coolest")]
            )


def _check_ends(guesses: dict[str, Guess[Diagnostic]], irradiance: Trace | None) -> None:
    ends = [guesses[name] for name in ("t_in", "t_out") if name in guesses]
    medians = [median for end in ends if (median := in_sunshine(end.trace, irradiance)) is not None]
    rise = medians[1] - medians[0] if len(medians) == 2 else 0
    if rise < -0.1 and any(end.is_end for end in ends):
        ends[0].channel, ends[1].channel = "t_out", "t_in"
        guesses |= {end.channel: end for end in ends}
        doubt = warning("guess_ends_swapped")
    elif rise < -0.1:
        doubt = warning("guess_inlet_warmer")
    elif rise <= 0.1 and any(end.is_end for end in ends):
        doubt = warning("guess_end_unknown")
    else:
        return
    for end in ends:
        end.doubts.append(doubt)


def _is_redundant_difference(guesses: dict[str, Guess[Diagnostic]]) -> bool:
    """Return whether the difference is just outlet minus inlet, or so far from that as to be of something else."""
    inlet, outlet, rise = (guesses[name].trace.rows for name in ("t_in", "t_out", "delta_t"))
    rows = inlet.join(outlet, on="line", suffix="_out").join(rise, on="line", suffix="_rise")
    apart = (rows["value_out"] - rows["value"] - rows["value_rise"]).abs()
    return rows.height > 0 and ((apart < 1e-6).all() or (apart > 1).sum() > rows.height / 2)


def _temperature_unit(temperatures: list[Guess[Diagnostic]]) -> str:
    """Guess the unit of temperatures that state none. Oil is often above 230 °C, but the air never is."""
    if stated := {guess.trace.unit.name for guess in temperatures if guess.trace.unit} & {"degC", "degF", "K"}:
        return min(stated, key=["degC", "degF", "K"].index)
    if temperatures and all(guess.trace.values.quantile(0.05, "higher") > 230 for guess in temperatures):  # pyright: ignore
        return "K"
    is_hot_air = any(guess.channel == "t_amb" and guess.trace.median > 55 for guess in temperatures)
    return "degF" if is_hot_air or any(re.search(r"[_ ]F$", guess.trace.name) for guess in temperatures) else "degC"


def _add_unit(guess: Guess[Diagnostic], temperature_unit: str) -> None:
    trace, stated = guess.trace, guess.trace.unit
    if guess.channel == FLOW:
        stated = stated or lone_unit(trace.name)
        is_mass = stated.kind.startswith("mass") if stated else has_meaning(trace.words, "mass")
        guess.channel = "mass_flow" if is_mass else "volume_flow"
        guess.counter = (
            stated.kind in TOTAL_OF.values() if stated else has_meaning(trace.words, "total") and only_rises(trace)
        )
        if guess.counter:
            guess.doubts.append(warning("guess_running_total"))
        if stated is None:  # No value tells kg/s from L/min, and a wrong guess would scale every result.
            guess.unit = "?"
            guess.doubts.append(warning("guess_flow_unit_unknown", highest=trace.high))
            return
    if guess.channel == "pressure_drop":
        stated = stated or find_unit(re.split(r"[_ ]", trace.name)[-1])
    channel = CHANNELS[guess.channel]
    if stated and (stated.kind == channel.kind or guess.counter):
        guess.unit = stated.name
        factor, zero = channel.conversion(stated)
        high = _HOTTEST_OIL_C if channel.high == USUAL_HOTTEST_C else channel.high
        if not guess.counter and not channel.low <= trace.median * factor + zero <= high:
            guess.doubts.append(warning("guess_values_implausible", median=trace.median))
    elif guess.channel == "pressure_drop":  # No value tells Pa from mbar.
        guess.unit = "?"
        guess.doubts.append(warning("guess_flow_unit_unknown", highest=trace.high))
    elif channel.kind:
        guess.unit = _likely_unit(guess.channel, trace, temperature_unit)
        guess.doubts.append(warning("guess_unit_from_values"))


def _likely_unit(channel: str, trace: Trace, temperature_unit: str) -> str | None:
    match CHANNELS[channel].kind:
        case "temperature":
            return "K" if channel == "delta_t" and temperature_unit != "degF" else temperature_unit
        case "irradiance":
            return "kW/m2" if 0 < trace.high < 2 else "W/m2"
        case "share":
            return "fraction" if trace.median <= 1.05 else "%"
        case "pressure":
            return next(
                (unit for least, unit in ((2e4, "Pa"), (400, "hPa"), (40, "kPa")) if trace.median > least), "bar"
            )
        case kind:
            return {"speed": "m/s", "angle": "deg", "power": "W"}.get(kind or "")
