"""The weather that a yield is computed in: from rows of irradiance, or a year with no clouds."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import polars as pl

from ...schemas.collectors import Site
from ...schemas.diagnostics import Diagnostic, info
from ..array_types import Floats
from ..arrays import floats
from ..physics.sky import Sky, beam_only_sky, clear_sky, complete_sky
from ..physics.sun import Sun, standard_pressure_pa, sun_position

_PARTS = ("ghi", "dni", "dhi")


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
    notes: tuple[Diagnostic, ...] = ()

    @property
    def has_ambient(self) -> bool:
        return bool(np.isfinite(self.t_amb_c).mean() > 0.99)


def weather_from(name: str, site: Site, rows: pl.DataFrame) -> Weather:
    """Build a weather from rows of irradiance.

    `rows` has `middle`, `local`, `hours`, `t_amb_c`, and those of ghi, dni and dhi that are known.
    """
    rows = rows.with_columns(pl.lit(None, pl.Float64).alias(part) for part in _PARTS if part not in rows.columns)
    known = {part: pl.col(part).is_not_null() for part in _PARTS}
    rows = rows.drop_nulls(["middle", "hours"]).filter(known["ghi"] | (known["dni"] & known["dhi"]))
    sun, local = sun_position(floats(rows["middle"].dt.epoch("s")), site), rows["local"].dt
    day = floats(local.ordinal_day())
    sky = _filled(np.array([floats(rows[part]) for part in _PARTS]), sun, day)
    month, hour = floats(local.month()), floats(local.hour())
    return Weather(name, site, sun, sky, floats(rows["t_amb_c"]), floats(rows["hours"]), month, hour, day)


def _filled(parts: Floats, sun: Sun, day_of_year: Floats) -> Sky:
    """Complete each step's missing components from those that it has."""
    known, whole = np.isfinite(parts), np.empty_like(parts)
    for pattern in np.unique(known, axis=1).T:
        here = (known == pattern[:, None]).all(axis=0)
        ghi, dni, dhi = (part[here] if has else None for part, has in zip(parts, pattern, strict=True))
        sky = complete_sky(ghi, dni, dhi, Sun(sun.east[here], sun.north[here], sun.up[here]), day_of_year[here])
        whole[:, here] = sky.ghi, sky.dni, sky.dhi
    return Sky(*whole)


def weather_of_file(name: str, site: Site, rows: pl.DataFrame) -> Weather:
    """Build a weather from a file's rows, after checking its clock against its own irradiance."""
    notes = []
    if late_min := _clock_error_min(site, rows):
        rows = rows.with_columns(pl.col("middle", "local") - pl.duration(minutes=late_min))
        notes.append(
            info("weather_times_taken_earlier", name=name, minutes=late_min)
            if late_min > 0
            else info("weather_times_taken_later", name=name, minutes=-late_min)
        )
    weather = weather_from(name, site, rows)
    if lost := rows.height - len(weather.hours):
        notes.append(info("weather_hours_unusable", unusable=lost, hours=rows.height))
    return replace(weather, notes=tuple(notes))


def _clock_error_min(site: Site, rows: pl.DataFrame) -> int:
    """Return how many minutes late the file's times are.

    GHI = DNI·sin h + DHI holds at one clock only. Older PVGIS files name a zone, but are in UTC.
    """
    sunny = rows.drop_nulls(_PARTS).filter(pl.col("dni") > 300)
    if sunny.height < 50:
        return 0
    sunny = sunny.gather_every(sunny.height // 200 + 1)
    tried = np.arange(-13 * 60, 13 * 60 + 1, 5)
    up = sun_position((floats(sunny["middle"].dt.epoch("s")) - 60.0 * tried[:, None]).ravel(), site).up
    ghi, dni, dhi = (floats(sunny[part]) for part in _PARTS)
    misfit = np.mean(np.abs(dni * np.maximum(up, 0).reshape(len(tried), -1) + dhi - ghi), axis=1)
    best = int(np.argmin(misfit))
    return int(tried[best]) if abs(tried[best]) > 10 and misfit[best] < misfit[tried == 0][0] / 2 else 0


def clear_year(site: Site, t_amb_c: float, transparency: float | None = None) -> Weather:
    """Model a year with no clouds.

    In steps of ten minutes, on mean solar time. Given a transparency, it has beam light only.
    """
    local = pl.datetime_range(datetime(2023, 1, 1, 0, 5), datetime(2023, 12, 31, 23, 55), "10m", eager=True).dt
    unix = datetime(2023, 1, 1, 0, 5, tzinfo=UTC).timestamp() + 600 * np.arange(365 * 144) - 240 * (site.longitude or 0)
    sun, ones = sun_position(unix, site), np.ones(len(unix))
    month, hour, day = (floats(part) for part in (local.month(), local.hour(), local.ordinal_day()))
    if transparency is None:
        sky = clear_sky(sun, standard_pressure_pa(site.elevation_m), day)
        name = f"a clear year at {site.latitude:g}° latitude, with diffuse and ground-reflected irradiance"
    else:
        sky = beam_only_sky(sun, transparency)
        name = f"a cloudless year at {site.latitude:g}° latitude: beam only, transparency {transparency:g}"
    return Weather(
        f"{name}, ambient temperature {t_amb_c:g} °C", site, sun, sky, ones * t_amb_c, ones / 6, month, hour, day
    )
