"""Guess what a file's columns measure, from their names in English, German, Spanish or French."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ..schemas.channels import CHANNELS
from ..schemas.units import Unit, find_unit
from .cells.headings import lone_unit, split_unit
from .inspection import ColumnFacts

_T = r"(?:t|te|temp|temperatur[ea]?|θ)"
_LIGHT = r"irradi\w*|radia\w*|rad|solar\w*|sun|sol|pyr\w*|piran\w*|slr\w*|\w*strahlung\w*"
_LIGHT += r"|rayonnement|eclairement|ensoleillement"
_FLOW = r"flow\w*|vf|mdot|m dot|vdot|\w*durchfluss\w*|volumenstrom|massenstrom|caudal|flujo|gasto|debit"
# Tried in this order on the words of a heading. Each column goes to the first channel that takes it.
_SIGNS = [
    (
        "delta_t",
        rf"dt|δ ?t|delta ?{_T}|{_T} (?:gain|rise|diff\w*)|temperaturdifferenz|spreizung|salto termico",
    ),
    ("t_plate", r"t ?plate|plate temp\w*|t ?abs|absorber ?temp\w*|t\w* placa|t\w* plaque|t\w* absorb\w*"),
    ("t_cover", r"t ?cover|cover temp\w*|glass|t\w* cubierta|t\w* vitre|scheibe\w*"),
    ("t_sky", r"t ?sky|sky temp\w*|himmel\w*|cielo|ciel"),
    ("t_tank", r"t?tank|speicher\w*|deposito|ballon"),
    (
        "t_in",
        rf"{_T} ?(?:in|ein|ent)|^t ?[ie]$|inlet\w*|input|inflow|eintritt\w*|eingang\w*|einlass\w*"
        r"|rucklauf\w*|ruecklauf\w*|entrada|entree",
    ),
    (
        "t_out",
        rf"{_T} ?(?:out|aus|sal)|^t ?[os]$|outlet\w*|output|outflow|austritt\w*|ausgang\w*|auslass\w*"
        r"|vorlauf\w*|salida|sortie",
    ),
    (
        "t_amb",
        rf"{_T} ?(?:amb|air|ext|umg)|^t ?[au]$|amb\w*|air ?t\w*|umgebung\w*|aussen\w*"
        r"|luft ?temp\w*|exterieure?|exterior|outdoor",
    ),
    ("wind", r"(?!.*dir)(?:wind\w*|ws|viento|vent)"),
    (
        "air_speed",
        r"air (?:speed|velocity)|luftgeschwindigkeit|velocidad (?:del? )?aire|vitesse (?:de l |d )?air",
    ),
    ("flow", _FLOW),
    ("humidity", r"rh|hr|rf|humid\w*|\w*feuchte\w*|humedad"),
    ("pressure", r"baro\w*|(?:atm\w*|air|ambient) press\w*|luftdruck|presion atm\w*|pression atm\w*|p ?atm"),
    (
        "incidence_angle",
        r"aoi|theta|inciden\w* angle|angle of incidence|einfallswinkel|angulo de incidencia|angle d incidence",
    ),
    ("dni", r"dni|direct normal"),
    ("dhi", r"dhi|dif+us\w* horizontal\w*"),
    ("ghi", r"ghi|horizontal\w*|globalstrahlung"),
    ("irradiance_beam", r"bti|gb|beam|direkt\w*|directa|directe?"),
    ("irradiance_diffuse", r"dti|gd|dif+us\w*"),
    ("longwave", r"long ?wave|pyrgeo\w*|langwellig\w*"),
    ("irradiance", rf"g|gt|i|it|gti|poa|{_LIGHT}"),
    ("shaded", r"shad\w*|verschatt\w*|sombra|ombre"),
]
_NOT_A_READING = r"max|min|std|dev|alarm|tmx|tmn|setpoint|set|soll\w*|dew|gusts?"
_NOT_A_TEMPERATURE = rf"{_FLOW}|press\w*|rh|humid\w*|power"  # As in "inlet pressure".
_FLOW_KINDS = ("mass flow", "volume flow")


@dataclass
class Guess:
    channel: str
    column: str | int
    unit: str | None
    doubt: str | None = None


class _Rank(NamedTuple):
    """Of several columns for one channel the lowest wins: a mean, then the shortest name, then the first."""

    is_no_mean: bool
    name_length: int
    position: int


class _Candidate(NamedTuple):
    guess: Guess
    rank: _Rank


def guess_channels(columns: list[ColumnFacts]) -> list[Guess]:
    """At most one column for each channel. `doubt` says what the user should check."""
    names = [column.name for column in columns]
    candidates: dict[str, list[_Candidate]] = defaultdict(list)
    for column in columns:
        if not _is_reading(column):
            continue
        words = _heading_words(column)
        guess = _guess(column, words)
        if guess is None:
            continue
        if names.count(column.name) > 1:
            guess.column = column.position
        is_mean = " ave" in words or " avg" in words
        candidates[guess.channel].append(_Candidate(guess, _Rank(not is_mean, len(words), column.position)))
    return [_best(candidates[channel]) for channel in CHANNELS if channel in candidates]


def _best(candidates: list[_Candidate]) -> Guess:
    best, *others = [candidate.guess for candidate in sorted(candidates, key=lambda candidate: candidate.rank)]
    if others:
        rivals = ", ".join(f'"{other.column}"' for other in others[:3])
        doubt = f"{rivals} could also be it"
        best.doubt = f"{best.doubt}; {doubt}" if best.doubt else doubt
    return best


def _words(name: str) -> str:
    """`TempAußen_1 (°C)` as `temp aussen 1`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(name).name)
    plain = "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", plain))


def _heading_words(column: ColumnFacts) -> str:
    """The words of the name, and of the first alias unless that is the unit."""
    words = _words(column.name)
    if column.aliases and not lone_unit(column.aliases[0]):
        return f"{words} {_words(column.aliases[0])}"
    return words


def _is_reading(column: ColumnFacts) -> bool:
    words = _words(column.name).replace("l min", "")  # Litres a minute are no minimum.
    return column.kind == "number" and not _mentions(words, _NOT_A_READING)


def _mentions(words: str, sign: str) -> bool:
    return re.search(rf"\b(?:{sign})\b", words) is not None


def _guess(column: ColumnFacts, words: str) -> Guess | None:
    name = column.name or column.position
    unit = find_unit(column.unit or "")
    channel = _channel_named(words, _stated_quantity(unit, words))
    if channel is None:
        if unit and unit.kind in (*_FLOW_KINDS, "irradiance"):
            return Guess(_channel_for(unit), name, unit.name, "known by its unit alone")
        return None
    if channel == "flow":
        if unit:
            return Guess(_channel_for(unit), name, unit.name)
        # No value tells kg/s from L/min, and a wrong guess would scale every result.
        channel = "mass_flow" if re.search(r"mass|m ?dot|masico", words) else "volume_flow"
        return Guess(channel, name, "?", f"the file states no unit; values run up to {column.high:.3g}")
    if unit and unit.kind == CHANNELS[channel].kind:
        return Guess(channel, name, unit.name)
    if assumed := _likely_unit(channel, column):
        return Guess(channel, name, assumed, "the file states no unit, so it is a guess from the values")
    return Guess(channel, name, None)


def _stated_quantity(unit: Unit | None, words: str) -> str | None:
    if unit is None:
        return None
    if unit.name == "deg" and "temp" in words:  # A bare ° is otherwise an angle.
        return "temperature"
    return unit.kind


def _channel_named(words: str, quantity: str | None) -> str | None:
    """The first channel whose sign is among the words, and which measures the stated quantity."""
    for channel, sign in _SIGNS:
        quantities = _FLOW_KINDS if channel == "flow" else (CHANNELS[channel].kind,)
        if not _mentions(words, sign) or (quantity and quantity not in quantities):
            continue
        if channel.startswith("t_") and not quantity and _mentions(words, _NOT_A_TEMPERATURE):
            continue
        return channel
    return None


def _channel_for(unit: Unit) -> str:
    """Flows and irradiance have a channel that is named after their kind of unit."""
    return unit.kind.replace(" ", "_")


def _likely_unit(channel: str, column: ColumnFacts) -> str | None:
    median = column.median or 0
    high = column.high or 0
    match CHANNELS[channel].kind:
        case "temperature":
            if channel == "delta_t" or median > 230:
                return "K"
            return "degF" if re.search(r"[_ ]F$", column.name) else "degC"
        case "irradiance":
            return "kW/m2" if 0 < high < 2 else "W/m2"
        case "share":
            return "fraction" if high <= 1.05 else "%"
        case "pressure":
            return _pressure_unit(median)
        case "speed":
            return "m/s"
        case "angle":
            return "deg"
        case _:
            return None


def _pressure_unit(median: float) -> str:
    if median > 2e4:
        return "Pa"
    if median > 400:
        return "hPa"
    if median > 40:
        return "kPa"
    return "bar"
