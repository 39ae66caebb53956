"""The channel that a column's name and unit speak for."""

import re
from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic, warning
from ..cells.vocabulary import has_meaning, strip_meanings, symbols_matching
from ..inspection import Trace

FLOW = "flow"  # Of mass or of volume.
_QUANTITIES = {  # By the kind of a stated unit.
    **dict.fromkeys(("mass flow", "volume flow", "mass", "volume"), FLOW),
    **{"temperature": "temperature", "irradiance": "irradiance", "speed": "speed", "pressure": "pressure"},
    **{"power": "power", "share": "share", "angle": "angle"},
}
_PLACES = ("plate", "cover", "sky", "inlet", "outlet", "ambient", "tank", "cold_end", "warm_end", "air", "collector")
_KNOWN = (
    "pressure_drop",
    *("incidence", "longwave", "difference", "flow", "light", "temperature", "wind", "speed", "humidity", "atmosphere"),
    *("pressure", "shaded", "electric", "useful", "power", "efficiency", "horizontal", "diffuse", "beam", "normal"),
    *(*_PLACES, "sun", "mass", "fluid", "neutral"),
)


class Meaning(NamedTuple):
    """The channel that a name suggests. Of several columns for one channel, that with the least `vagueness` wins."""

    channel: str
    doubt: Diagnostic | None = None
    vagueness: int = 0
    is_end: bool = False  # Named as an end of the loop, so the values must show which.
    is_weak: bool = False  # More often something else, unless other columns show a collector's loop.


def meaning_of(trace: Trace) -> Meaning | None:
    words = re.sub(r"\b(l|kg|g|m 3) min\b", "", trace.words)  # Litres a minute are no minimum.
    if has_meaning(words, "statistic", "modelled") or words == "entry id":  # ThingSpeak numbers its rows so.
        return None
    symbols = symbols_matching(words) or symbols_matching(strip_meanings(words, "neutral", "collector"))
    quantity = _quantity(trace, words, symbols)
    meaning = _temperature(words, symbols) if quantity == "temperature" else _other(quantity, words, symbols)
    unknown = [] if symbols else [word for word in strip_meanings(words, *_KNOWN).split() if not word.isdigit()]
    if meaning is None or (trace.unit is None and not _is_believable(meaning, trace, bool(unknown))):
        return None
    if _is_weak(meaning, trace, bool(symbols)):
        meaning = meaning._replace(is_weak=True)
    if not unknown:
        return meaning
    if meaning.channel == "shaded":
        return None
    return meaning._replace(
        doubt=meaning.doubt or warning("guess_unknown_word", word=unknown[0]), vagueness=meaning.vagueness + 1
    )


def _is_believable(meaning: Meaning, trace: Trace, has_unknown_word: bool) -> bool:
    """Return whether a column without a unit says enough, as `Tank level`, `Solar azimuth` and an `H` of 60 do not."""
    words = trace.words
    if meaning.channel.startswith("t_") and has_unknown_word:
        return has_meaning(words, "temperature") or not has_meaning(words, "other_quantity")
    if meaning.channel == "irradiance" and not has_meaning(words, "light"):
        is_usual_symbol = words.startswith("g")
        return not has_unknown_word and (is_usual_symbol or 150 <= trace.high <= 1600)
    is_heat = words == "q" and trace.high > 200
    return not (meaning.channel == FLOW and (is_heat or words in ("v", "f")))  # V may be a speed or a voltage.


def _is_weak(meaning: Meaning, trace: Trace, is_symbol: bool) -> bool:
    words = trace.words
    if meaning.channel == FLOW:
        is_rate = trace.unit is not None and trace.unit.kind.endswith("flow")
        return not (is_rate or has_meaning(words, "flow"))
    if meaning.channel not in ("t_in", "t_out"):
        return meaning.channel == "humidity" and has_meaning(words, "inlet", "other_equipment")
    letters = re.sub(r"[\d ]", "", strip_meanings(words, "neutral"))
    if re.fullmatch(r"t[a-z]|(t|temp\w*?)?out(temp\w*)?|temp\w*?in|intemp\w*", letters):  # Ts, or outdoors and indoors.
        return True
    return meaning.is_end or not (is_symbol or has_meaning(words, "inlet", "outlet"))


def is_temperature(trace: Trace) -> bool:
    return _quantity(trace, trace.words, symbols_matching(trace.words)) == "temperature"


def _quantity(trace: Trace, words: str, symbols: list[str]) -> str | None:
    unit = trace.unit
    if unit and not (
        unit.name in ("deg", "L") and has_meaning(words, "temperature")
    ):  # A bare ° is otherwise an angle.
        return _QUANTITIES.get(unit.kind, "another")
    if has_meaning(words, "pressure_drop") and not has_meaning(words, "temperature"):
        return "pressure"
    if has_meaning(words, "cover") and not has_meaning(words, "temperature") and trace.values.is_in([0.0, 1.0]).all():
        return "shade"
    if "irradiance" in symbols:  # G_t
        return "irradiance"
    if any(symbol.startswith(("t_", "cold", "warm")) for symbol in symbols) or has_meaning(words, "temperature"):
        return "temperature"
    by_words = {
        FLOW: ("flow",),
        "share": ("humidity", "efficiency"),
        "angle": ("incidence",),
        "irradiance": ("light", "longwave", "horizontal", "diffuse", "beam"),
        "speed": ("wind",),
        "pressure": ("atmosphere",),
        "shade": ("shaded",),
    }
    if quantity := next((quantity for quantity, meanings in by_words.items() if has_meaning(words, *meanings)), None):
        return quantity
    if symbols:
        return FLOW
    for quantity in ("power", "pressure", "speed"):
        if has_meaning(words, quantity):
            return quantity
    if has_meaning(words, "difference", *_PLACES):
        return "temperature"
    return "irradiance" if has_meaning(words, "sun") else None


def _temperature(words: str, symbols: list[str]) -> Meaning | None:
    def has(place: str, channel: str = "") -> bool:
        return (channel or place) in symbols or (not symbols and has_meaning(words, place))

    is_elsewhere = has_meaning(words, "other_equipment") and not has_meaning(words, "collector")
    vagueness = -2 if has_meaning(words, "collector", "sun") else 0
    if has_meaning(words, "difference"):
        if is_elsewhere or has_meaning(words, "ambient", "tank"):
            return None
        return Meaning("delta_t", warning("guess_sign_of_difference"))
    for place in ("plate", "cover", "sky"):
        if has(place, f"t_{place}") and not (place == "plate" and has_meaning(words, "inlet", "outlet")):
            return Meaning(f"t_{place}", warning("guess_symbol_ambiguous") if symbols else None)
    ends = [channel for place, channel in (("inlet", "t_in"), ("outlet", "t_out")) if has(place, channel)]
    if has("ambient", "t_amb") and not (ends and has_meaning(words, "collector")):
        return Meaning("t_amb", vagueness=1 if symbols else 0)
    if has("tank", "t_tank") and not has_meaning(words, "collector"):
        if len(ends) == 1 and not re.search(r"\bin \w", words):  # The tank's outlet feeds the collector.
            return Meaning("t_in" if ends == ["t_out"] else "t_out", warning("guess_measured_at_tank"), 4, is_end=True)
        return Meaning("t_tank")
    if is_elsewhere:
        return None
    if ends:
        last = "t_out" if ends == ["t_in", "t_out"] and re.search(r"\bin\b", words) else ends[0]  # "Outlet in °C"
        return Meaning(last, warning("guess_names_both_ends") if len(ends) > 1 else None, vagueness)
    for place, channel in (("cold_end", "t_in"), ("warm_end", "t_out")):
        if has(place):
            return Meaning(channel, vagueness=vagueness + 1, is_end=True)
    if has_meaning(words, "collector") and not has_meaning(words, "air"):
        return Meaning("t_out", warning("guess_controller_sensor"), 3)
    return Meaning("t_amb", warning("guess_air_elsewhere"), 2) if has_meaning(words, "air") else None


def _other(quantity: str | None, words: str, symbols: list[str]) -> Meaning | None:
    match quantity:
        case "flow":
            return _flow(words, has_meaning(words, "flow") or FLOW in symbols)
        case "irradiance":
            return _irradiance(words, has_meaning(words, "light", "sun") or bool(symbols))
        case "speed" if has_meaning(words, "wind"):
            return Meaning("wind")
        case "speed" if has_meaning(words, "air"):
            return Meaning("air_speed", warning("guess_duct_speed"))
        case "share" if has_meaning(words, "humidity"):
            return Meaning("humidity", vagueness=1 if has_meaning(words, "other_equipment", "inlet", "outlet") else 0)
        case "share" if has_meaning(words, "efficiency") and not has_meaning(words, "electric"):
            return Meaning("reported_efficiency", warning("guess_reported_figure"))
        case "pressure":
            return _pressure(words)
        case "angle" if has_meaning(words, "incidence"):
            return Meaning("incidence_angle", warning("guess_symbol_ambiguous") if words == "theta" else None)
        case "power" if has_meaning(words, "electric") and not has_meaning(words, "other_equipment"):
            return Meaning("electric_power", warning("guess_electric_output"))
        case "power" if has_meaning(words, "useful"):
            return Meaning("reported_gain", warning("guess_reported_figure"))
        case "shade":
            return Meaning("shaded", warning("guess_sense_of_shaded"))
        case _:
            return None


def _pressure(words: str) -> Meaning | None:
    if not has_meaning(words, "pressure_drop", "difference"):
        return Meaning("pressure") if has_meaning(words, "atmosphere", "ambient", "air") else None
    is_elsewhere = has_meaning(words, "other_equipment", "tank", "flow", "atmosphere", "ambient")
    if has_meaning(words, "collector"):
        return Meaning("pressure_drop", vagueness=-1)
    return None if is_elsewhere else Meaning("pressure_drop")


def _flow(words: str, is_named: bool) -> Meaning:
    doubt, vagueness = (None, 0) if is_named else (warning("guess_by_unit_alone"), 1)
    if has_meaning(words, "collector", "sun"):
        return Meaning(FLOW, doubt, vagueness - 1)
    if has_meaning(words, "other_equipment", "tank"):
        return Meaning(FLOW, warning("guess_other_circuit"), vagueness + 2)
    return Meaning(FLOW, doubt, vagueness)


def _irradiance(words: str, is_named: bool) -> Meaning | None:
    if has_meaning(words, "longwave"):
        return Meaning("longwave")
    is_gain_per_area = has_meaning(words, "useful", "power") and not is_named
    if is_gain_per_area or has_meaning(words, "other_light"):
        return None
    is_level = has_meaning(words, "horizontal")
    if has_meaning(words, "diffuse"):
        return Meaning("dhi") if is_level else Meaning("irradiance_diffuse", warning("guess_may_be_dhi"))
    if has_meaning(words, "beam"):
        if has_meaning(words, "normal"):
            return Meaning("dni")
        return None if is_level else Meaning("irradiance_beam", warning("guess_may_be_dni"))
    if is_level:
        return Meaning("ghi")
    return Meaning("irradiance") if is_named else Meaning("irradiance", warning("guess_by_unit_alone"), 1)
