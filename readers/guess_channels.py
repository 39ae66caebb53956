"""Guess what a file's columns measure, from their names in English, German, Spanish or French."""

import re
import unicodedata
from dataclasses import dataclass

from ..schemas.channels import CHANNELS
from ..schemas.units import find_unit
from .cells.headings import split_unit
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


@dataclass
class Guess:
    channel: str
    column: str | int
    unit: str | None
    doubt: str | None = None


def _words(name: str) -> str:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(name)[0])
    plain = "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", plain))


def guess_channels(columns: list[ColumnFacts]) -> list[Guess]:
    """At most one column for each channel. `doubt` says what the user should check."""
    names, found = [column.name for column in columns], {}
    for column in columns:
        others = [alias for alias in column.aliases[:1] if not find_unit(alias.strip("()[] "))]
        words = " ".join(_words(name) for name in (column.name, *others))
        if column.kind != "number" or re.search(rf"\b({_NOT_A_READING})\b", _words(column.name).replace("l min", "")):
            continue
        guess = _guess(column, words)
        if guess and names.count(column.name) > 1:
            guess.column = column.position
        if guess:
            found.setdefault(guess.channel, []).append(
                (-(" ave" in words or " avg" in words), len(words), column.position, guess)
            )
    guesses = []
    for channel in CHANNELS:
        if channel in found:
            best, *others = (item[-1] for item in sorted(found[channel], key=lambda item: item[:3]))
            if others:
                rivals = ", ".join(f'"{other.column}"' for other in others[:3])
                best.doubt = "; ".join(filter(None, [best.doubt, f"{rivals} could also be it"]))
            guesses.append(best)
    return guesses


def _guess(column: ColumnFacts, words: str) -> Guess | None:
    unit = find_unit(column.unit or "")
    kind = "temperature" if unit and unit.name == "deg" and "temp" in words else unit and unit.kind
    for channel, sign in _SIGNS:
        kinds = ("mass flow", "volume flow") if channel == "flow" else (CHANNELS[channel].kind,)
        if not re.search(rf"\b(?:{sign})\b", words) or (kind and kind not in kinds):
            continue
        if channel.startswith("t_") and not kind and re.search(rf"\b(?:{_FLOW}|press\w*|rh|humid\w*|power)\b", words):
            continue
        name = column.name or column.position
        if unit and unit.kind in kinds:
            return Guess(unit.kind.replace(" ", "_") if channel == "flow" else channel, name, unit.name)
        if channel == "flow":  # No value tells kg/s from L/min, and a wrong guess would scale every result.
            by_mass = re.search(r"mass|m ?dot|masico", words)
            return Guess(
                "mass_flow" if by_mass else "volume_flow",
                name,
                "?",
                f"the file states no unit; values run up to {column.high:.3g}",
            )
        assumed = _likely_unit(channel, column)
        return Guess(channel, name, assumed, assumed and "the file states no unit, so it is a guess from the values")
    if unit and kind in ("mass flow", "volume flow", "irradiance"):
        return Guess(unit.kind.replace(" ", "_"), column.name or column.position, unit.name, "known by its unit alone")
    return None


def _likely_unit(channel: str, column: ColumnFacts) -> str | None:
    kind, median, high = CHANNELS[channel].kind, column.median or 0, column.high or 0
    if kind == "temperature":
        if channel == "delta_t" or median > 230:
            return "K"
        return "degF" if re.search(r"[_ ]F$", column.name) else "degC"
    by_size = {
        "irradiance": "kW/m2" if 0 < high < 2 else "W/m2",
        "share": "fraction" if high <= 1.05 else "%",
        "pressure": "Pa" if median > 2e4 else "hPa" if median > 400 else "kPa" if median > 40 else "bar",
    }
    return (by_size | {"speed": "m/s", "angle": "deg"}).get(kind or "")
