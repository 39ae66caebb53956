"""Units, the ways people spell them, and their conversion to sunrig's standard units."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    """standard = value · factor + zero. A difference of two values takes the factor alone."""

    name: str
    kind: str
    factor: float = 1.0
    zero: float = 0.0
    per_area: bool = False  # A flow for each m² of collector, which must still be multiplied by the area.
    gas_volume: str | None = None  # For a normal or standard volume flow, the plain unit that it is counted in.


US_GALLON_M3 = 3.785411784e-3
POUND_KG = 0.45359237
CUBIC_FOOT_M3 = 0.3048**3
BTU_J = 1055.05585
_AIR_GAS_CONSTANT_J_KG_K = 287.05


def _air_density_kg_m3(celsius: float) -> float:
    """Return the density of dry air at 1 atm, as an ideal gas."""
    return 101_325 / (_AIR_GAS_CONSTANT_J_KG_K * (celsius + 273.15))


# The first unit of a kind is its standard. Spellings are in the form that `_plain` gives.
_SPELLINGS: list[tuple[Unit, str]] = [
    (
        Unit("degC", "temperature"),
        "c degc cdeg celsius celcius degcelsius celsiusdeg gradc oc centigrade degcentigrade",
    ),
    (Unit("K", "temperature", 1, -273.15), "k kelvin kelvins degk"),
    (Unit("degF", "temperature", 5 / 9, -160 / 9), "f degf fdeg fahrenheit degfahrenheit of"),
    (Unit("kg/s", "mass flow"), "kg/s"),
    (Unit("kg/min", "mass flow", 1 / 60), "kg/min"),
    (Unit("kg/h", "mass flow", 1 / 3600), "kg/h"),
    (Unit("g/s", "mass flow", 1e-3), "g/s"),
    (Unit("g/min", "mass flow", 1e-3 / 60), "g/min"),
    (Unit("t/h", "mass flow", 1 / 3.6), "t/h"),
    (Unit("lb/h", "mass flow", POUND_KG / 3600), "lb/h lbm/h lbs/h"),
    (Unit("lb/min", "mass flow", POUND_KG / 60), "lb/min lbm/min"),
    (Unit("kg/(s m2)", "mass flow", per_area=True), "kg/sm2"),
    (Unit("kg/(h m2)", "mass flow", 1 / 3600, per_area=True), "kg/hm2"),
    # A volume of air at a fixed state is a mass: normal (DIN 1343), standard (ISO 13443), and ASHRAE's standard air.
    (Unit("Nm3/h", "mass flow", _air_density_kg_m3(0) / 3600, gas_volume="m3/h"), "nm3/h nm3h m3n/h mn3/h m3/hn ncmh"),
    (Unit("NL/min", "mass flow", _air_density_kg_m3(0) / 6e4, gas_volume="L/min"), "nl/min ln/min nlpm"),
    (Unit("Sm3/h", "mass flow", _air_density_kg_m3(15) / 3600, gas_volume="m3/h"), "sm3/h scmh"),
    (Unit("scfm", "mass flow", 0.075 * POUND_KG / 60, gas_volume="cfm"), "scfm sft3/min"),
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
    (Unit("cfm", "volume flow", CUBIC_FOOT_M3 / 60), "cfm acfm ft3/min"),
    (Unit("L/(min m2)", "volume flow", 1e-3 / 60, per_area=True), "l/minm2 lpm/m2"),
    (Unit("L/(h m2)", "volume flow", 1e-3 / 3600, per_area=True), "l/hm2 lph/m2"),
    (Unit("m3/(h m2)", "volume flow", 1 / 3600, per_area=True), "m3/hm2"),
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
    (Unit("MWh", "energy", 3.6e9), "mwh"),
    (Unit("kJ", "energy", 1e3), "kj"),
    (Unit("MJ", "energy", 1e6), "mj"),
    (Unit("GJ", "energy", 1e9), "gj"),
    (Unit("Wh/m2", "irradiation", 3600), "wh/m2"),
    (Unit("kWh/m2", "irradiation", 3.6e6), "kwh/m2"),
    (Unit("J/cm2", "irradiation", 1e4), "j/cm2"),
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
    # Makers refer these to 0, 20, 21.1 or 25 °C, so the user must say which: "L/min at 25 degC".
    (Unit("SLPM", "standard volume flow", gas_volume="L/min"), "slpm slm sl/min"),
    (Unit("sccm", "standard volume flow", gas_volume="mL/min"), "sccm sml/min"),
]
TOTAL_OF = {"volume flow": "volume", "mass flow": "mass", "power": "energy", "irradiance": "irradiation"}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS for word in words.split()}

# Any other unit is composed of an amount, per time, per area, or per both. Each part has its size in SI units.
_AMOUNTS = {
    "mass": {"kg": 1, "g": 1e-3, "mg": 1e-6, "lb": POUND_KG, "oz": POUND_KG / 16, "tonne": 1e3},
    "volume": {"m3": 1, "L": 1e-3, "mL": 1e-6, "gal": US_GALLON_M3, "ft3": CUBIC_FOOT_M3},
    "energy": {"J": 1, "kJ": 1e3, "MJ": 1e6, "Wh": 3600, "kWh": 3.6e6, "Btu": BTU_J, "cal": 4.1868, "kcal": 4186.8},
    "power": {"W": 1, "kW": 1e3, "mW": 1e-3},
    "length": {"m": 1, "cm": 0.01, "km": 1e3, "ft": 0.3048, "mi": 1609.344},
}
_SAME_AMOUNTS = {"lbs": "lb", "lbm": "lb", "dm3": "l", "cm3": "ml", "cc": "ml", "gr": "g", "miles": "mi"}
_TIMES = {"s": 1, "min": 60, "h": 3600, "day": 86_400}
_AREAS = {"m2": 1, "cm2": 1e-4, "ft2": 0.3048**2}
_PER_TIME_AND_AREA = re.compile(rf"({'|'.join(_TIMES)})?({'|'.join(_AREAS)})?({'|'.join(_TIMES)})?")
_COMPOSED_KINDS = {  # By the amount, whether it is per time, and whether it is per area.
    ("mass", True, False): "mass flow",
    ("mass", True, True): "mass flow",
    ("volume", True, False): "volume flow",
    ("volume", True, True): "volume flow",
    ("energy", True, False): "power",
    ("energy", False, True): "irradiation",
    ("energy", True, True): "irradiance",
    ("power", False, True): "irradiance",
    ("length", True, False): "speed",
}
_SUPERSCRIPTS = re.compile("(?<=10)(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_POWER_OF_TEN = re.compile(r"[x×*·]? ?(?:10(?:\^|\*\*|(?=-))|1(?:\.0)?e|e(?=-))[({]?([+-]?0?\d)[)}]?[ x×*·]+(\D.*)")
_AT_TEMPERATURE = re.compile(r"(.+?)[ ,]*(?:\bat\b|@) ?(\d\d?(?:\.\d+)?) ?(?:deg|°) ?c")

_STANDARD_STATE = re.compile(r"(?:^|[ ,_(]+)(?:at |@ ?)?(?:stp|ntp|std|standard|norm|normal|i\.? ?n)\b[.) -]*(?!/)")
_CYRILLIC = {
    "°с": "°c",
    "вт": "w",
    "мин": "min",
    "час": "h",
    "ч": "h",
    "к": "k",
    "г": "g",
    "л": "l",
    "м": "m",
    "с": "s",
}

_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"(?<=[a-z2])\*(?=[a-z])", "·"),
        (r"[°˚]|\*(?= ?[cf]$)|\bdegrees?|\bgrados?|\bdegrés?", "deg"),
        (r"^[?\ufffdøâ]+(?:deg)?(?=[cf]$)", "deg"),  # a degree sign after a change of code page
        (r"â(?=[23])", ""),
        (r"(?<=w/m)[?\ufffd]+$|(?<=/m)(q|eters? squared)$", "2"),
        (r"^m[?\ufffd]+(?=/)", "m3"),
        (r"\b(?:sq\.?|square) ?(m|ft|cm)(?:et(?:er|re)s?)?\b", r"\g<1>2"),
        (r"\b(?:cu\.?|cubic) ?(m|ft|cm)(?:et(?:er|re)s?)?\b", r"\g<1>3"),
        (r"\b(per|pro|por|par)\b", "/"),
        (r"(^|/)(升|公升)", r"\1l"),
        (r"/(分钟|分)$", "/min"),
        (r"/(小时|时)$", "/h"),
        (r"/秒$", "/s"),
        (r"\b(lit(er|re|ro)s?|litri|lit|ltr?s?)\b", "l"),
        (r"\bmet(er|re)s?(?![^\W\d])", "m"),
        (r"\bkilo(gramm?s?)?\b", "kg"),
        (r"\bwatts?\b", "w"),
        (r"\b(milliseconds?|msec|millis)\b", "ms"),
        (r"\b(seconds?|secs?|seg|sek|segundos?|sekunden?|sn|detik)\b", "s"),
        (r"\b(minutes?|mins|mn|minut[oi]s?|minuten|dk|dak|dakika|menit)\b", "min"),
        (r"\b(hours?|hrs?|std|stunde)\b|(?<=/)(hora|heure|ora|saat|sa|jam|uur|godz)$", "h"),
        (r"\^", ""),
        (r"[ .·⋅]?(cm|ft|m)[-−]2", r"/\g<1>2"),
        (r"[ .·⋅](s|min|h|day)[-−]1", r"/\1"),
        (r"[\s.·⋅()]+|(?<=[a-z2])-(?=[a-z])", ""),
    ]
]


def _folded(text: str) -> str:
    text = _SUPERSCRIPTS.sub("^", text.replace("º", "°").replace("˚", "°"))
    return unicodedata.normalize("NFKC", text).casefold().replace("−", "-").strip(" []")


def _plain(text: str) -> str:
    if not text.isascii() and ("/" in text or "°" in text):
        for letters, latin in _CYRILLIC.items():
            text = text.replace(letters, latin)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


@lru_cache(maxsize=4096)
def find_unit(text: str) -> Unit | None:
    """Return the unit that `text` spells, or None.

    Beside the listed units, it knows those such as `lb/s`, `g/(m² s)`, `10^-3 kg/s` and `L/min at 25 °C`.
    """
    if len(text) >= 40:
        return None
    text = _folded(text)
    if (power := _POWER_OF_TEN.fullmatch(text)) and (unit := find_unit(power[2])):
        return times_power_of_ten(unit, int(power[1]))
    if (state := _AT_TEMPERATURE.fullmatch(text)) and (unit := find_unit(state[1])):
        return _air_at(unit, float(state[2]))
    spelling = _plain(text)
    if unit := _BY_SPELLING.get(spelling) or _composed(spelling):
        return unit
    if spelling.startswith(("nm3/", "nl/")) and (volume := _composed(spelling[1:])):
        return _air_at(volume, 0)
    volume = find_unit(_STANDARD_STATE.sub("", text)) if _STANDARD_STATE.search(text) else None
    if volume and volume.kind == "volume flow":
        return Unit(f"standard {volume.name}", "standard volume flow", gas_volume=volume.name)
    return None


def times_power_of_ten(unit: Unit, exponent: int) -> Unit:
    return _as_listed(replace(unit, name=f"10^{exponent} {unit.name}", factor=unit.factor * 10.0**exponent))


def _air_at(unit: Unit, celsius: float) -> Unit | None:
    """Return the mass flow that a volume flow of air stands for, at this temperature and 1 atm."""
    volume = find_unit(unit.gas_volume or unit.name)
    if volume is None or volume.kind != "volume flow" or volume.per_area:
        return None
    factor = volume.factor * _air_density_kg_m3(celsius)
    return _as_listed(Unit(f"{volume.name} at {celsius:g} degC", "mass flow", factor, gas_volume=volume.name))


def _composed(spelling: str) -> Unit | None:
    amount, _, divisors = spelling.partition("/")
    amount = _SAME_AMOUNTS.get(amount, amount)
    parts = _PER_TIME_AND_AREA.fullmatch(divisors.replace("/", ""))
    if not parts or (parts[1] and parts[3]):
        return None
    time, area = parts[1] or parts[3], parts[2]
    for quantity, sizes in _AMOUNTS.items():
        name = next((name for name in sizes if name.casefold() == amount), None)
        if name and (kind := _COMPOSED_KINDS.get((quantity, bool(time), bool(area)))):
            factor = sizes[name] / _TIMES.get(time, 1) / _AREAS.get(area, 1)
            divisor = f"({time} {area})" if time and area else time or area
            return _as_listed(Unit(f"{name}/{divisor}", kind, factor, per_area=bool(area) and kind.endswith("flow")))
    return None


def _as_listed(unit: Unit) -> Unit:
    """Return the listed unit that means the same, if there is one, so that equal units compare as equal."""
    for listed in units_of(unit.kind):
        is_as_large = math.isclose(listed.factor, unit.factor, rel_tol=1e-6)
        if is_as_large and replace(unit, name=listed.name, factor=listed.factor) == listed:
            return listed
    return unit


def convert(value: float, unit: Unit, wanted: Unit) -> float | None:
    """Return a value in another unit, or None if the two do not measure the same."""
    if (unit.kind, unit.per_area) != (wanted.kind, wanted.per_area):
        return None
    converted = (value * unit.factor + unit.zero - wanted.zero) / wanted.factor
    return float(f"{converted:.12g}")  # Without the conversion's rounding error.


def units_of(kind: str) -> list[Unit]:
    """Return the listed units of a kind, the standard one first."""
    return [unit for unit, _ in _SPELLINGS if unit.kind == kind]
