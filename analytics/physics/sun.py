"""The sun's position, from pvlib's implementation of NREL's SPA (Reda and Andreas 2004)."""

import importlib.util
import sys
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType

import numpy as np

from ...data.fluids import ATMOSPHERE_PA
from ...schemas.collectors import Site
from ..array_types import Floats

_GRID_S = 43_200


def pvlib() -> ModuleType:
    """Import pvlib on first use. Only modelled irradiance and yields need the whole package."""
    return importlib.import_module("pvlib")


@cache
def _spa() -> ModuleType:
    """Load `pvlib.spa` by its file, which needs only NumPy.

    `import pvlib.spa` runs the whole package and pandas. That was measured at 0.5 s, on every ingest with coordinates.
    """
    if "pvlib.spa" in sys.modules:
        return sys.modules["pvlib.spa"]
    package = importlib.util.find_spec("pvlib")
    assert package is not None and package.origin is not None
    spec = importlib.util.spec_from_file_location("sunrig_spa", Path(package.origin).with_name("spa.py"))
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@dataclass(frozen=True)
class Sun:
    """The unit vector to the sun as it appears, refraction included."""

    east: Floats
    north: Floats
    up: Floats

    @property
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(self.up))

    @property
    def azimuth_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.east, self.north)) % 360

    def cosine(self, direction: Floats) -> Floats:
        return np.clip(self.east * direction[0] + self.north * direction[1] + self.up * direction[2], -1, 1)


def standard_pressure_pa(elevation_m: float | None) -> float:
    """Return p = 101,325 Pa·(1 − 2.25577e-5·h)^5.25588, the standard atmosphere of ISO 2533.

    An unknown h is sea level.
    """
    return ATMOSPHERE_PA * (1 - 2.25577e-5 * (elevation_m or 0)) ** 5.25588


def direction(tilt_deg: float | Floats, azimuth_deg: float | Floats) -> Floats:
    """Return the east, north and up parts of a unit vector, `tilt_deg` from the zenith towards an azimuth."""
    tilt, azimuth = np.broadcast_arrays(np.radians(tilt_deg), np.radians(azimuth_deg))
    return np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])


@lru_cache(64)
def _equatorial_position_deg(unix_s: tuple[float, ...]) -> Floats:
    """Return sidereal time, right ascension and declination. Campaigns on the same days share them, at any site."""
    return np.array(_spa().solar_position_numpy(np.array(unix_s), 0, 0, 0, 1013, 12, 67.0, 0.5667, 1, sst=True))


def _hour_angle_and_declination(unix_s: Floats, longitude: float) -> tuple[Floats, Floats]:
    """Return the hour angle in degrees, and the sine of the declination."""
    cells = np.floor(unix_s[np.isfinite(unix_s)] / _GRID_S)
    cells = np.unique(cells[np.diff(cells, prepend=np.nan) != 0])
    grid = np.union1d(cells, cells + 1) * _GRID_S if len(cells) else np.zeros(1)
    sidereal, ascension, declination = _equatorial_position_deg(tuple(grid.tolist()))
    # The equation of time as an angle. Unlike its parts, it never wraps around.
    lead = (sidereal - ascension - grid % 86_400 / 240) % 360 - 180
    hour_angle_deg = np.interp(unix_s, grid, lead) + unix_s % 86_400 / 240 + longitude + 180
    return hour_angle_deg, np.interp(unix_s, grid, np.sin(np.radians(declination)))


def solar_time_h(unix_s: Floats, longitude: float) -> Floats:
    """Return the apparent solar time, which is 12 h when the sun crosses the meridian."""
    return (_hour_angle_and_declination(unix_s, longitude)[0] / 15 + 12) % 24


def sun_position(unix_s: Floats, site: Site) -> Sun:
    """Return the sun's apparent position at each time.

    SPA gives the slow quantities twice a day. Interpolating them keeps within 0.001° of it, far faster.
    """
    assert site.latitude is not None and site.longitude is not None
    latitude = np.radians(site.latitude)
    hour_angle_deg, sin_d = _hour_angle_and_declination(unix_s, site.longitude)
    hour_angle = np.radians(hour_angle_deg)
    cos_d = np.sqrt(1 - sin_d**2)
    towards_equator = cos_d * np.cos(hour_angle)
    east = -cos_d * np.sin(hour_angle)
    north = sin_d * np.cos(latitude) - towards_equator * np.sin(latitude)
    up = np.clip(sin_d * np.sin(latitude) + towards_equator * np.cos(latitude), -1, 1)
    level = np.maximum(np.hypot(east, north), 1e-12)
    elevation = np.degrees(np.arcsin(up)) - 8.794 / 3600 * level  # Seen from the surface, not the centre.
    with np.errstate(divide="ignore", invalid="ignore"):
        bend = _spa().atmospheric_refraction_correction(
            standard_pressure_pa(site.elevation_m) / 100, 12, elevation, 0.5667
        )
    apparent = np.radians(elevation + np.nan_to_num(bend))
    shrink = np.cos(apparent) / level
    return Sun(east * shrink, north * shrink, np.sin(apparent))


def cooper_declination_deg(day_of_year: int | Floats) -> Floats:
    """Return δ = 23.45°·sin(360°·(284 + n)/365), after Cooper 1969. The Madrid papers use it."""
    return np.degrees(pvlib().solarposition.declination_cooper69(day_of_year))
