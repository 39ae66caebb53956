"""A seeded simulator of a test day's weather and light. It shares no code and no sky with the analysis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Fresnel's equations for 3 mm of glass, and an absorber that also reflects more towards grazing light.
_ANGLES = np.linspace(0, 90, 181)
_MODIFIERS = np.nan_to_num(pvlib.iam.physical(_ANGLES, 1.526, 10, 0.003)) * (1 - 0.3 * (_ANGLES / 90) ** 5)
DIFFUSE_MODIFIER = float(np.average(_MODIFIERS, weights=np.sin(np.radians(2 * _ANGLES))))


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    elevation_m: float
    zone: str
    air_c: float
    albedo: float
    wind_m_s: tuple[float, float] = (2.7, 3.6)  # The range of a day's mean.


class Facets(NamedTuple):
    """A surface. The shares add up to 1."""

    shares: Floats
    tilt_deg: Floats
    azimuth_deg: Floats


class Light(NamedTuple):
    """In W/m². `taken` has passed the glass at its angle, as a share of what passes head on."""

    incident: Floats
    taken: Floats


def lagged(values: Floats, samples: float) -> Floats:
    keep, smooth = math.exp(-1 / samples), values.tolist()
    for at in range(1, len(smooth)):
        smooth[at] = keep * smooth[at - 1] + (1 - keep) * smooth[at]
    return np.array(smooth)


def staircase(levels_c: Sequence[float], minutes: int) -> Floats:
    """Return an inlet that a bath takes through the levels, spending equal time on each."""
    return lagged(np.array(levels_c, float)[np.arange(minutes) * len(levels_c) // minutes], 2)


def clear_sky_c(air_c: Floats) -> Floats:
    """Return the radiant temperature of a clear sky (Swinbank 1963)."""
    return 0.0552 * (air_c + 273.15) ** 1.5 - 273.15


def weather(
    place: Place, day: date, hours: tuple[float, float], clouds: int, random: np.random.Generator
) -> pd.DataFrame:
    """Simulate one day, a row a minute, on the local clock.

    `clouds` pass in front of the sun, and scatter some of its light.
    """
    minutes = np.arange(round(hours[0] * 60), round(hours[1] * 60))
    times = pd.DatetimeIndex(pd.Timestamp(day) + pd.to_timedelta(minutes, "min")).tz_localize(place.zone)
    sun = pvlib.solarposition.ephemeris(times, place.latitude, place.longitude)
    elevation = sun["apparent_elevation"].to_numpy()
    clear = pvlib.clearsky.simplified_solis(
        elevation, random.uniform(0.03, 0.09), 1.0, pvlib.atmosphere.alt2pres(place.elevation_m)
    )
    cover = np.zeros(len(minutes))
    for start in random.integers(0, len(minutes), clouds):
        cover[start : start + random.integers(5, 40)] = random.uniform(0.45, 1)
    cover, height = lagged(cover, 1.5), np.maximum(np.sin(np.radians(elevation)), 0)
    open_dni = np.nan_to_num(clear["dni"]) * (height > 0)
    dni, dhi = open_dni * (1 - cover), np.nan_to_num(clear["dhi"]) * (height > 0) + 0.25 * open_dni * cover * height
    swing = 5 * np.sin((minutes / 60 - 10) * np.pi / 12)
    air = place.air_c + random.normal(0, 1.5) + swing + lagged(random.normal(0, 0.6, len(minutes)), 20)
    gusts = lagged(np.append(0, random.normal(0, 1.6, len(minutes) - 1)), 6)
    columns = {
        "zenith": 90 - elevation,
        "azimuth": sun["azimuth"].to_numpy(),
        "ghi": dni * height + dhi,
        "dni": dni,
        "dhi": dhi,
        "albedo": place.albedo,
        "air": air,
        "sky": air + (clear_sky_c(air) - air) * (1 - 0.7 * cover),
        "wind": np.abs(random.uniform(*place.wind_m_s) + gusts),
    }
    return pd.DataFrame(columns, index=times)


def plane(tilt_deg: float, azimuth_deg: float = 180) -> Facets:
    return Facets(np.ones(1), np.array([tilt_deg], float), np.array([azimuth_deg], float))


def rings(tilts_deg: Sequence[float] | Floats, sectors: int = 24) -> Facets:
    """Return the facets of an upright body, ring by ring.

    A ring's area goes with the sine of its tilt, as on a sphere.
    """
    tilt, azimuth = (grid.ravel() for grid in np.meshgrid(tilts_deg, (np.arange(sectors) + 0.5) * 360 / sectors))
    areas = np.sin(np.radians(tilt))
    return Facets(areas / areas.sum(), tilt, azimuth)


def polar_tube(latitude: float) -> Facets:
    turn, pole = np.radians(np.arange(5.0, 360, 10)), math.radians(latitude)
    east, north, up = np.sin(turn), -np.cos(turn) * math.sin(pole), np.cos(turn) * math.cos(pole)
    return Facets(np.full(36, 1 / 36), np.degrees(np.arccos(up)), np.degrees(np.arctan2(east, north)))


def modifier(cosine: Floats) -> Floats:
    return np.interp(np.degrees(np.arccos(np.clip(cosine, 0, 1))), _ANGLES, _MODIFIERS)


def on_facets(sky: pd.DataFrame, facets: Facets) -> Light:
    """Return the irradiance, rows by facets.

    The sky is that of Hay, Davies, Klucher and Reindl: bright around the sun and at the horizon.
    """
    zenith, azimuth, ghi, dni, dhi, albedo = (
        sky[name].to_numpy(float)[:, None] for name in ("zenith", "azimuth", "ghi", "dni", "dhi", "albedo")
    )
    height, tilt = np.cos(np.radians(zenith)), np.radians(facets.tilt_deg)
    across = np.sin(np.radians(zenith)) * np.sin(tilt) * np.cos(np.radians(azimuth - facets.azimuth_deg))
    cosine = np.maximum(height * np.cos(tilt) + across, 0) * (height > 0)
    near_sun, clearness = dni / 1361, np.sqrt(dni * np.maximum(height, 0) / np.maximum(ghi, 1))
    direct = (dni + dhi * near_sun / np.maximum(height, 0.087)) * cosine
    spread = dhi * (1 - near_sun) * (1 + np.cos(tilt)) / 2 * (1 + clearness * np.sin(tilt / 2) ** 3)
    spread = spread + albedo * ghi * (1 - np.cos(tilt)) / 2
    return Light(direct + spread, direct * modifier(cosine) + spread * DIFFUSE_MODIFIER)


def on_surface(sky: pd.DataFrame, facets: Facets) -> Light:
    """Return the mean irradiance over the facets."""
    each = on_facets(sky, facets)
    return Light(each.incident @ facets.shares, each.taken @ facets.shares)
