"""Units, the ways people spell them, and their conversion to sunrig's standard units."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    """standard = value · factor + zero. A difference of two values takes the factor alone."""

    name: str
    kind: str
    factor: float = 1.0
    zero: float = 0.0


US_GALLON_M3 = 3.785411784e-3
POUND_KG = 0.45359237

# The first unit of a kind is its standard. Spellings are in the form that `_plain` gives.
_SPELLINGS: list[tuple[Unit, str]] = [
    (Unit("degC", "temperature"), "c degc celsius celcius degcelsius gradc oc centigrade"),
    (Unit("K", "temperature", 1, -273.15), "k kelvin degk"),
    (Unit("degF", "temperature", 5 / 9, -160 / 9), "f degf fahrenheit degfahrenheit of"),
    (Unit("kg/s", "mass flow"), "kg/s"),
    (Unit("kg/min", "mass flow", 1 / 60), "kg/min"),
    (Unit("kg/h", "mass flow", 1 / 3600), "kg/h"),
    (Unit("g/s", "mass flow", 1e-3), "g/s"),
    (Unit("g/min", "mass flow", 1e-3 / 60), "g/min"),
    (Unit("t/h", "mass flow", 1 / 3.6), "t/h"),
    (Unit("lb/h", "mass flow", POUND_KG / 3600), "lb/h lbm/h lbs/h"),
    (Unit("lb/min", "mass flow", POUND_KG / 60), "lb/min lbm/min"),
    (Unit("m3/s", "volume flow"), "m3/s"),
    (Unit("L/min", "volume flow", 1e-3 / 60), "l/min lpm l/m dm3/min"),
    (Unit("L/h", "volume flow", 1e-3 / 3600), "l/h lph dm3/h"),
    (Unit("L/s", "volume flow", 1e-3), "l/s lps dm3/s"),
    (Unit("mL/s", "volume flow", 1e-6), "ml/s cm3/s cc/s"),
    (Unit("mL/min", "volume flow", 1e-6 / 60), "ml/min cm3/min cc/min"),
    (Unit("m3/h", "volume flow", 1 / 3600), "m3/h cmh"),
    (Unit("m3/min", "volume flow", 1 / 60), "m3/min"),
    (Unit("gpm", "volume flow", US_GALLON_M3 / 60), "gpm gal/min usgpm"),
    (Unit("gph", "volume flow", US_GALLON_M3 / 3600), "gph gal/h"),
    (Unit("cfm", "volume flow", 0.3048**3 / 60), "cfm ft3/min"),
    (Unit("W/m2", "irradiance"), "w/m2 wm2 w/sqm w/qm"),
    (Unit("kW/m2", "irradiance", 1e3), "kw/m2 kwm2"),
    (Unit("mW/cm2", "irradiance", 10), "mw/cm2"),
    (Unit("Btu/h/ft2", "irradiance", 3.154591), "btu/h/ft2 btu/hft2 btu/ft2h"),
    (Unit("m/s", "speed"), "m/s mps"),
    (Unit("km/h", "speed", 1 / 3.6), "km/h kph kmh"),
    (Unit("mph", "speed", 0.44704), "mph mi/h"),
    (Unit("kn", "speed", 1852 / 3600), "kn kt knot knots"),
    (Unit("ft/min", "speed", 0.3048 / 60), "ft/min fpm"),
    (Unit("ft/s", "speed", 0.3048), "ft/s fps"),
    (Unit("deg", "angle"), "deg grad"),
    (Unit("rad", "angle", 57.29577951308232), "rad radian radians"),
    (Unit("%", "share"), "% %rh rh% percent pct %rf %hr"),
    (Unit("fraction", "share", 100), "fraction"),
    (Unit("Pa", "pressure"), "pa"),
    (Unit("hPa", "pressure", 100), "hpa mbar mb millibar millibars"),
    (Unit("kPa", "pressure", 1e3), "kpa"),
    (Unit("MPa", "pressure", 1e6), "mpa"),
    (Unit("bar", "pressure", 1e5), "bar"),
    (Unit("atm", "pressure", 101325), "atm"),
    (Unit("psi", "pressure", 6894.757293), "psi psia psid"),
    (Unit("mmHg", "pressure", 133.322387), "mmhg torr"),
    (Unit("inHg", "pressure", 3386.389), "inhg"),
    # The conventional columns of water, at 1,000 kg/m³ and standard gravity.
    (Unit("mmH2O", "pressure", 9.80665), "mmh2o mmwc mmwg mmws mmca mmce mmaq mmofwater"),
    (Unit("cmH2O", "pressure", 98.0665), "cmh2o cmwc cmwg cmws cmca cmce cmofwater"),
    (Unit("mH2O", "pressure", 9806.65), "mh2o mwc mwg mws mca mce mofwater"),
    (Unit("inH2O", "pressure", 249.08891), "inh2o inwc inwg iwc inchh2o inofwater"),
    (Unit("m2", "area"), "m2"),
    (Unit("s", "time"), "s"),
    (Unit("ms", "time", 1e-3), "ms"),
    (Unit("min", "time", 60), "min"),
    (Unit("h", "time", 3600), "h"),
    (Unit("d", "time", 86400), "d day days"),
    (Unit("W", "power"), "w"),
    (Unit("kW", "power", 1e3), "kw"),
    (Unit("Btu/h", "power", 0.29307107), "btu/h btuh"),
    (Unit("kJ/h", "power", 1 / 3.6), "kj/h"),
    (Unit("kcal/h", "power", 1.163), "kcal/h"),
    # Running totals. Each factor gives the standard unit of the matching rate, times a second.
    (Unit("m3", "volume"), "m3"),
    (Unit("L", "volume", 1e-3), "l dm3"),
    (Unit("mL", "volume", 1e-6), "ml cm3"),
    (Unit("gal", "volume", US_GALLON_M3), "gal gallon gallons"),
    (Unit("kg", "mass"), "kg"),
    (Unit("lb", "mass", POUND_KG), "lb lbs"),
    (Unit("Wh", "energy", 3600), "wh"),
    (Unit("kWh", "energy", 3.6e6), "kwh"),
    (Unit("kJ", "energy", 1e3), "kj"),
    (Unit("MJ", "energy", 1e6), "mj"),
    (Unit("Wh/m2", "irradiation", 3600), "wh/m2"),
    (Unit("kWh/m2", "irradiation", 3.6e6), "kwh/m2"),
    (Unit("kJ/m2", "irradiation", 1e3), "kj/m2"),
    (Unit("MJ/m2", "irradiation", 1e6), "mj/m2"),
    # No channel has these kinds. Knowing them shows that a column is a raw signal in need of a scale.
    (Unit("V", "voltage"), "v volt volts vdc"),
    (Unit("mV", "voltage", 1e-3), "mv"),
    (Unit("mA", "current"), "ma"),
    (Unit("ohm", "resistance"), "ohm ohms ω"),
    (Unit("Hz", "frequency"), "hz"),
    (Unit("lux", "illuminance"), "lux lx"),
    (Unit("fc", "illuminance", 10.764), "fc ftcd"),
]
TOTAL_OF = {"volume flow": "volume", "mass flow": "mass", "power": "energy", "irradiance": "irradiation"}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS for word in words.split()}

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"[°˚*]|\bdegrees?|\bgrados?|\bdegrés?", "deg"),
        (r"^[?\ufffdøâ]+(?:deg)?(?=[cf]$)", "deg"),  # a degree sign after a change of code page
        (r"â(?=[23])", ""),
        (r"\b(per|pro|por|par)\b", "/"),
        (r"(^|/)(升|公升)", r"\1l"),
        (r"/(分钟|分)$", "/min"),
        (r"/(小时|时)$", "/h"),
        (r"/秒$", "/s"),
        (r"\b(lit(er|re|ro)s?|lit|ltr?)\b", "l"),
        (r"\bmet(er|re)s?\b", "m"),
        (r"\bwatts?\b", "w"),
        (r"\b(milliseconds?|msec|millis)\b", "ms"),
        (r"\b(seconds?|secs?|seg|sek|segundos?|sekunden?|sn|detik)\b", "s"),
        (r"\b(minutes?|mins|mn|minut[oi]s?|minuten|dk|dak|dakika|menit)\b", "min"),
        (r"\b(hours?|hrs?|std)\b|(?<=/)(hora|heure|ora|saat|sa|jam)$", "h"),
        (r"\^", ""),
        (r"[ .·](s|min|h)[-−]1$", r"/\1"),
        (r"[ .·]?m[-−]2$", "/m2"),
        (r"[\s.·()]+", ""),
    ]
]


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).casefold().strip(" []")
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


@lru_cache(maxsize=4096)
def find_unit(text: str) -> Unit | None:
    """Return the unit that `text` spells, or None."""
    return _BY_SPELLING.get(_plain(text)) if len(text) < 40 else None


def units_of(kind: str) -> list[Unit]:
    """Return every unit of a kind, the standard one first."""
    return [unit for unit, _ in _SPELLINGS if unit.kind == kind]
