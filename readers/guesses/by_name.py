"""The channel that a column's name and unit speak for."""

import re
from typing import NamedTuple

from ...schemas.diagnostics import Diagnostic, warning
from ..cells.vocabulary import says, symbols_matching, without
from ..inspection import Trace

FLOW = "flow"  # Of mass or of volume.
_QUANTITIES = {  # By the kind of a stated unit.
    **dict.fromkeys(("mass flow", "volume flow", "mass", "volume"), FLOW),
    **{"temperature": "temperature", "irradiance": "light", "speed": "speed", "pressure": "pressure"},
    **{"power": "power", "share": "share", "angle": "angle"},
}
_PLACES = ("plate", "cover", "sky", "inlet", "outlet", "ambient", "tank", "cold_end", "warm_end", "air", "collector")
_KNOWN = (
    *("incidence", "longwave", "difference", "flow", "light", "temperature", "wind", "speed", "humidity", "atmosphere"),
    *("pressure", "shaded", "electric", "useful", "power", "efficiency", "horizontal", "diffuse", "beam", "normal"),
    *(*_PLACES, "sun", "mass", "fluid", "neutral"),
)


class Meaning(NamedTuple):
    """Of several columns for one channel, the one that is least `vague` wins."""

    channel: str
    doubt: Diagnostic | None = None
    vague: int = 0
    is_end: bool = False  # Named as an end of the loop, so the values must show which.


def meaning_of(trace: Trace) -> Meaning | None:
    words = re.sub(r"\b(l|kg|g|m 3) min\b", "", trace.words)  # Litres a minute are no minimum.
    if says(words, "statistic", "modelled"):
        return None
    symbols = symbols_matching(words) or symbols_matching(without(words, "neutral", "collector"))
    quantity = _quantity(trace, words, symbols)
    found = _temperature(words, symbols) if quantity == "temperature" else _other(quantity, words, symbols)
    unknown = [] if symbols else [word for word in without(words, *_KNOWN).split() if not word.isdigit()]
    if found is None or not unknown:
        return found
    if found.channel == "shaded":
        return None
    return found._replace(doubt=found.doubt or warning("guess_unknown_word", word=unknown[0]), vague=found.vague + 1)


def is_temperature(trace: Trace) -> bool:
    return _quantity(trace, trace.words, symbols_matching(trace.words)) == "temperature"


def _quantity(trace: Trace, words: str, symbols: list[str]) -> str | None:
    unit = trace.unit
    if unit and not (unit.name in ("deg", "L") and says(words, "temperature")):  # A bare ° is otherwise an angle.
        return _QUANTITIES.get(unit.kind, "another")
    if says(words, "cover") and not says(words, "temperature") and trace.values.is_in([0.0, 1.0]).all():
        return "shade"
    if "irradiance" in symbols:  # G_t
        return "light"
    if any(symbol.startswith(("t_", "cold", "warm")) for symbol in symbols) or says(words, "temperature"):
        return "temperature"
    by_words = {
        FLOW: ("flow",),
        "share": ("humidity", "efficiency"),
        "angle": ("incidence",),
        "light": ("light", "longwave", "horizontal", "diffuse", "beam"),
        "speed": ("wind",),
        "pressure": ("atmosphere",),
        "shade": ("shaded",),
    }
    if quantity := next((quantity for quantity, meanings in by_words.items() if says(words, *meanings)), None):
        return quantity
    if symbols:
        return FLOW
    for quantity in ("power", "pressure", "speed"):
        if says(words, quantity):
            return quantity
    if says(words, "difference", *_PLACES):
        return "temperature"
    return "light" if says(words, "sun") else None


def _temperature(words: str, symbols: list[str]) -> Meaning | None:
    def has(place: str, channel: str = "") -> bool:
        return (channel or place) in symbols or (not symbols and says(words, place))

    is_elsewhere = says(words, "other_equipment") and not says(words, "collector")
    vague = -2 if says(words, "collector", "sun") else 0
    if says(words, "difference"):
        if is_elsewhere or says(words, "ambient", "tank"):
            return None
        return Meaning("delta_t", warning("guess_sign_of_difference"))
    for place in ("plate", "cover", "sky"):
        if has(place, f"t_{place}") and not (place == "plate" and says(words, "inlet", "outlet")):
            return Meaning(f"t_{place}", warning("guess_symbol_ambiguous") if symbols else None)
    ends = [channel for place, channel in (("inlet", "t_in"), ("outlet", "t_out")) if has(place, channel)]
    if has("ambient", "t_amb") and not (ends and says(words, "collector")):
        return Meaning("t_amb", vague=1 if symbols else 0)
    if has("tank", "t_tank") and not says(words, "collector"):
        if len(ends) == 1 and not re.search(r"\bin \w", words):  # The tank's outlet feeds the collector.
            return Meaning("t_in" if ends == ["t_out"] else "t_out", warning("guess_measured_at_tank"), 4, is_end=True)
        return Meaning("t_tank")
    if is_elsewhere:
        return None
    if ends:
        last = "t_out" if ends == ["t_in", "t_out"] and re.search(r"\bin\b", words) else ends[0]  # "Outlet in °C"
        return Meaning(last, warning("guess_names_both_ends") if len(ends) > 1 else None, vague)
    for place, channel in (("cold_end", "t_in"), ("warm_end", "t_out")):
        if has(place):
            return Meaning(channel, vague=vague + 1, is_end=True)
    if says(words, "collector") and not says(words, "air"):
        return Meaning("t_out", warning("guess_controller_sensor"), 3)
    return Meaning("t_amb", warning("guess_air_elsewhere"), 2) if says(words, "air") else None


def _other(quantity: str | None, words: str, symbols: list[str]) -> Meaning | None:
    match quantity:
        case "flow":
            return _flow(words, says(words, "flow") or FLOW in symbols)
        case "light":
            return _light(words, says(words, "light", "sun") or bool(symbols))
        case "speed" if says(words, "wind"):
            return Meaning("wind")
        case "speed" if says(words, "air"):
            return Meaning("air_speed", warning("guess_duct_speed"))
        case "share" if says(words, "humidity"):
            return Meaning("humidity", vague=1 if says(words, "other_equipment", "inlet", "outlet") else 0)
        case "share" if says(words, "efficiency") and not says(words, "electric"):
            return Meaning("reported_efficiency", warning("guess_reported_figure"))
        case "pressure" if says(words, "atmosphere", "ambient", "air") and not says(words, "difference"):
            return Meaning("pressure")
        case "angle" if says(words, "incidence"):
            return Meaning("incidence_angle", warning("guess_symbol_ambiguous") if words == "theta" else None)
        case "power" if says(words, "electric") and not says(words, "other_equipment"):
            return Meaning("electric_power", warning("guess_electric_output"))
        case "power" if says(words, "useful"):
            return Meaning("reported_gain", warning("guess_reported_figure"))
        case "shade":
            return Meaning("shaded", warning("guess_sense_of_shaded"))
        case _:
            return None


def _flow(words: str, is_named: bool) -> Meaning:
    doubt, vague = (None, 0) if is_named else (warning("guess_by_unit_alone"), 1)
    if says(words, "collector", "sun"):
        return Meaning(FLOW, doubt, vague - 1)
    if says(words, "other_equipment", "tank"):
        return Meaning(FLOW, warning("guess_other_circuit"), vague + 2)
    return Meaning(FLOW, doubt, vague)


def _light(words: str, is_named: bool) -> Meaning | None:
    if says(words, "longwave"):
        return Meaning("longwave")
    if says(words, "useful", "power") and not is_named:  # A gain for each m².
        return None
    is_level = says(words, "horizontal")
    if says(words, "diffuse"):
        return Meaning("dhi") if is_level else Meaning("irradiance_diffuse", warning("guess_may_be_dhi"))
    if says(words, "beam"):
        if says(words, "normal"):
            return Meaning("dni")
        return None if is_level else Meaning("irradiance_beam", warning("guess_may_be_dni"))
    if is_level:
        return Meaning("ghi")
    return Meaning("irradiance") if is_named else Meaning("irradiance", warning("guess_by_unit_alone"), 1)
