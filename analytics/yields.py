"""What shapes receive, and what fitted collectors deliver, in a given weather."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from ..schemas.collectors import Site
from .arrays import floats
from .conversions import hemispherical
from .entries import REFERENCE_W_M2
from .like_for_like import Standing
from .losses import critical_irradiance_w_m2, utilizability
from .shapes import Shape
from .sky import Sky, clear_sky, complete_sky, received
from .sun import Sun, sun_position
from .types import Floats


@dataclass(frozen=True)
class Weather:
    """Each array has one value for each step. `month` and `hour` are local."""

    name: str
    site: Site
    sun: Sun
    sky: Sky
    t_amb_c: Floats
    hours: Floats
    month: Floats
    hour: Floats
    day_of_year: Floats


@dataclass(frozen=True)
class Subject:
    label: str
    geometry: str
    shape: Shape
    standing: Standing | None = None


def weather_from(name: str, site: Site, rows: pl.DataFrame) -> Weather:
    """`rows` has `middle`, `local`, `hours`, `t_amb_c`, and those of ghi, dni and dhi that are known."""
    parts = [part for part in ("ghi", "dni", "dhi") if part in rows.columns]
    rows = rows.drop_nulls(["middle", "hours", *parts])
    sun, local = sun_position(floats(rows["middle"].dt.epoch("s")), site), rows["local"].dt
    day = floats(local.ordinal_day())
    ghi, dni, dhi = (floats(rows[part]) if part in parts else None for part in ("ghi", "dni", "dhi"))
    sky = complete_sky(ghi, dni, dhi, sun, day)
    return Weather(
        name,
        site,
        sun,
        sky,
        floats(rows["t_amb_c"]),
        floats(rows["hours"]),
        floats(local.month()),
        floats(local.hour()),
        day,
    )


def clear_year(site: Site, transparency: float, t_amb_c: float) -> Weather:
    """A cloudless year in steps of ten minutes, on mean solar time."""
    local = pl.datetime_range(datetime(2023, 1, 1, 0, 5), datetime(2023, 12, 31, 23, 55), "10m", eager=True).dt
    unix = datetime(2023, 1, 1, 0, 5, tzinfo=UTC).timestamp() + 600 * np.arange(365 * 144) - 240 * (site.longitude or 0)
    sun, ones = sun_position(unix, site), np.ones(len(unix))
    name = (
        f"a cloudless year at {site.latitude:g}° latitude: beam only, transparency {transparency:g}, air at "
        f"{t_amb_c:g} °C"
    )
    times = (floats(part) for part in (local.month(), local.hour(), local.ordinal_day()))
    return Weather(name, site, sun, clear_sky(sun, transparency), ones * t_amb_c, ones / 6, *times)


def _useful_w_m2(it: Standing, light_w_m2: Floats, excess_k: Floats) -> Floats:
    """The curve is for 1000 W/m². Other light changes only what is absorbed, not what is lost."""
    grid = np.linspace(-100, 300, 201)
    at_reference = np.interp(excess_k, grid, [it.value_at(kelvin / REFERENCE_W_M2) for kelvin in grid])
    return (light_w_m2 - REFERENCE_W_M2) * it.value_at(0) + REFERENCE_W_M2 * at_reference


def yield_rows(
    subject: Subject,
    plate: Shape,
    weather: Weather,
    temperatures_c: list[float],
    by: str,
    albedo: float,
    sky_model: str,
) -> list[dict[str, Any]]:
    """One row for each period and set temperature. `plate` is the reference: one m² of flat plate."""
    shape, it, hours = subject.shape, subject.standing, weather.hours
    entry = it.entry if it else None
    b0 = max(entry.b0 or 0, 0) if entry else 0
    power, on_plate, modified = (
        received(body, weather.sun, weather.sky, albedo, sky_model, weather.day_of_year, slant)
        for body, slant in ((shape, 0), (plate, 0), (shape, b0))
    )
    # With no Kd, diffuse light counts as arriving at 60°. The curve itself is for 85 % beam, head on.
    kd = entry.kd if entry and entry.kd is not None else 1 - b0
    area = entry.areas_m2.get(it.area_basis or "", np.nan) if entry and it else np.nan
    light = (modified.beam + kd * (power.sky + power.ground)) / hemispherical(1, kd) / area
    heats: dict[float | None, Floats | None] = {None: None}
    if it and it.curve and np.isfinite(weather.t_amb_c).mean() > 0.99:
        # The pump runs only in light, and only while there is a gain.
        heats = {
            t: np.nan_to_num(np.maximum(_useful_w_m2(it, light, t - weather.t_amb_c), 0)) * (light > 0)
            for t in temperatures_c
        }
    elif it and it.effectiveness:
        heat = weather.sky.ghi * it.effectiveness.values["value"]
        heats = {None: heat if heat @ hours * area <= power.total @ hours else None}
    keys = {"month": weather.month, "hour": weather.hour}.get(by, np.zeros(len(hours)))
    plates_m2 = {
        "absorber": shape.surface_m2,
        "outline": shape.projected_m2,
        "footprint": shape.footprint_m2 / (plate.footprint_m2 or np.nan),
    }
    rows = []
    for key in np.unique(keys):
        span = hours * (keys == key)
        kwh, plate_kwh = power.total @ span / 1000, on_plate.total @ span / 1000
        row = {
            "label": subject.label,
            "geometry": subject.geometry,
            "origin": entry.origin if entry else "shape only",
        }
        row |= ({by: int(key)} if by != "year" else {}) | {
            "surface_m2": shape.surface_m2,
            "received_kwh": kwh,
        }
        row |= {
            f"ratio_{name}": _finite(kwh / (plate_kwh * m2)) if plate_kwh * m2 else None
            for name, m2 in plates_m2.items()
        }
        row["beam_h"] = float((power.beam > 0) @ span)
        for celsius, heat in heats.items():
            above = None
            if it and heat is not None and celsius is not None:
                above = _finite(utilizability(light, light - heat / it.value_at(0), span))
            rows.append(
                row
                | {
                    "temperature_c": celsius,
                    "temperature_basis": it.temperature_basis if it and celsius is not None else None,
                }
                | {"useful_kwh": None if heat is None else _finite(heat @ span * area / 1000)}
                | {"operating_h": None if heat is None else float((heat > 0) @ span), "utilizability": above}
                | {
                    "critical_w_m2": None
                    if celsius is None or it is None
                    else _critical(it, celsius, weather, span * (light > 0))
                }
            )
    return rows


def _critical(it: Standing, celsius: float, weather: Weather, daylight_h: Floats) -> float | None:
    """The irradiance at which the gain is zero, in the period's mean daytime air."""
    if not daylight_h.any():
        return None
    excess = celsius - np.nansum(weather.t_amb_c * daylight_h) / (np.isfinite(weather.t_amb_c) @ daylight_h)
    line = it.line().values
    return float(max(critical_irradiance_w_m2(line["intercept"], line["slope"], float(excess)), 0))


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
