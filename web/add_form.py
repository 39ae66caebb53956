"""The fields of the form for a new campaign: their choices, their first values, and what they describe."""

import math
from contextlib import suppress
from datetime import datetime
from typing import Any, get_args

from ..flows.setup.described_campaign import DescribedSource, Description
from ..flows.setup.draft_text import Logger, suggested_method
from ..schemas.channels import CHANNELS, FLOW_CHANNELS
from ..schemas.collectors import Geometry
from ..schemas.methods import METHODS
from ..schemas.units import TOTAL_OF, find_unit, units_of
from ..utils.errors import SunrigError

FLOW, CONSTANT = "flow", "constant"  # The flow's unit says whether it is of mass or of volume.
MAIN = {
    "t_in": "Inlet",
    "t_out": "Outlet",
    "t_amb": "Ambient",
    FLOW: "Flow",
    "irradiance": "Irradiance on the collector",
}
LABELS = MAIN | {
    name: channel.meaning
    for name, channel in CHANNELS.items()
    if name not in (*MAIN, *FLOW_CHANNELS[:2], "facets", "facet")
}
GEOMETRIES = {name: name.replace("_", " ") for name in get_args(Geometry)}
METHOD_WORDS = {name: method.words for name, method in METHODS.items()}
INSTRUMENTS = {
    FLOW: "±2 %",
    "t_in": "±0.1 K",
    "t_out": "±0.1 K",
    "delta_t": "±0.05 K",
    "t_amb": "±0.5 K",
    "irradiance": "±3 %",
    "ghi": "±3 %",
}
PYRANOMETER = {
    "": "choose…",
    "level": "horizontal: the irradiance on the collector is modelled from it",
    "absorber_mean": "at several places on the absorber: the column is the mean",
    "tilted": "in one inclined plane: the result is not ranked",
}
_SITE = ("latitude", "longitude", "elevation_m")
_SIZES = ("gross_area_m2", "aperture_area_m2", "absorber_area_m2", "diameter_m", "height_m", "length_m")


def units_for(channel: str) -> dict[str, str]:
    kinds = ("volume flow", "mass flow") if channel == FLOW else (CHANNELS[channel].kind or "",)
    rates = {
        unit.name: unit.name.replace("deg", "°").replace("m2", "m²").replace("m3", "m³")
        for kind in kinds
        for unit in units_of(kind)
    }
    return rates | {
        unit.name: f"{unit.name}, running total" for kind in kinds for unit in units_of(TOTAL_OF.get(kind, ""))
    }


def field_of(channel: str) -> str:
    return FLOW if channel in FLOW_CHANNELS[:2] else channel


def first_values(loggers: list[Logger], site: str) -> dict[str, str]:
    method, _, limits = suggested_method(loggers)
    form = {
        "name": loggers[0].files[0].stem,
        "site": site,
        "fluid": "water",
        "method": method,
        "limits": limits or "ashrae93",
    }
    for number, logger in enumerate(loggers):
        for at, guess in enumerate(logger.guesses):
            key = f"{number}.{field_of(guess.channel)}"
            form |= {key: str(at), f"{key}.unit": guess.unit or ""}
        if stopwatch := logger.worded_inspection.stopwatch:
            form[f"{number}.elapsed"] = stopwatch.elapsed or ""
        form[f"{number}.sheet"] = str(
            logger.sheet or ("*" if logger.worded_inspection.sheets_alike else logger.worded_inspection.sheet or "")
        )
    return form


def _number(text: str) -> float | int | str:
    """Parse a number. What is no number stays text, and the settings then say what is wrong with it."""
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return int(value) if value.is_integer() else value
    return text


def _given(
    form: dict[str, str], texts: tuple[str, ...] = (), numbers: tuple[str, ...] = (), prefix: str = ""
) -> dict[str, Any]:
    typed = {key: text for key in (*texts, *numbers) if (text := form.get(prefix + key, "").strip())}
    return {key: _number(text) if key in numbers else text for key, text in typed.items()}


def description(form: dict[str, str], loggers: list[Logger]) -> Description:
    site = None if form.get("site") else _given(form, ("timezone",), _SITE)
    collector = None if form.get("collector") else _given(form, ("geometry", "axis"), _SIZES)
    config = {kind: form.get(kind) or form.get(f"{kind}_name", "").strip() for kind in ("site", "collector")}
    fluid = {"name": form.get("fluid", "").strip()}
    if isinstance(share := _number(form.get("glycol_pct", "")), int | float) and "glycol" in fluid["name"]:
        fluid |= {"mass_fraction": share / 100}
    config |= {"fluid": fluid} | _given(
        form, ("method", "tracking"), ("tilt_deg", "azimuth_deg", "tank_kg", "duct_area_m2")
    )
    if config.get("method") == "steady_state":
        config |= _given(form, ("limits",))
    if form.get("simulated"):
        config |= {"simulated": True}
    if instruments := _given(form, tuple(INSTRUMENTS), prefix="u."):
        config |= {"uncertainty": instruments}
    sources = [_source(form, f"{number}.", logger) for number, logger in enumerate(loggers)]
    config |= _place_pyranometer(form.get("pyranometer", ""), sources)
    return Description(form.get("name", "").strip(), config, sources, site, collector)


def _place_pyranometer(place: str, sources: list[DescribedSource]) -> dict[str, Any]:
    """Apply the answer to where a curved collector's pyranometer was, and return the settings that it needs."""
    channels = {name for source in sources for name in source.channels}
    if "irradiance" not in channels:
        return {}
    if place == "absorber_mean":
        return {"incident": place}
    if place and ("ghi" in channels or {"dni", "dhi"} <= channels):  # A level one stands beside it.
        return {"incident": "modelled"}
    for source in sources:
        if place == "level" and "irradiance" in source.channels:
            source.channels["ghi"] = source.channels.pop("irradiance")
    return {}


def _source(form: dict[str, str], prefix: str, logger: Logger) -> DescribedSource:
    channels = {}
    for name, label in LABELS.items():
        chosen, unit = form.get(prefix + name, ""), find_unit(form.get(f"{prefix}{name}.unit", ""))
        if chosen == CONSTANT:
            keys: dict[str, Any] = {"value": _number(form.get(f"{prefix}{name}.value", ""))}
        elif chosen.isdecimal() and int(chosen) < len(logger.traces):
            keys = {"column": int(chosen)}
        else:
            continue
        if units_for(name) and unit is None:
            raise SunrigError(f"{label}: choose its unit.")
        if unit:
            keys |= {"unit": unit.name} | ({"counter": True} if unit.kind in TOTAL_OF.values() else {})
        channels[f"{unit.kind.split()[0]}_flow" if unit and name == FLOW else name] = keys
    time = _given(form, ("column", "format", "zone", "elapsed", "start"), prefix=prefix)
    if logger.worded_inspection.stopwatch:
        time = {"column": logger.worded_inspection.stopwatch.column} | time
    with suppress(KeyError, ValueError):
        time["start"] = datetime.fromisoformat(str(time["start"]))
    sheet = _given(form, ("sheet",), prefix=prefix) if logger.worded_inspection.other_sheets or logger.sheet else {}
    return DescribedSource(channels, sheet | ({"time": time} if time else {}))
