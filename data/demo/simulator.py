"""A seeded simulator of collector test days. It shares no code with the analysis that reads its files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pvlib
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ALBEDO = 0.2


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    elevation_m: float
    zone: str
    air_c: float


@dataclass(frozen=True)
class Body:
    """A collector's true properties, on the area that takes its light."""

    area_m2: float
    optical: float  # F′(τα)
    loss_w_m2_k: float  # F′UL
    lag_s: float

    def flow_factor(self, rate_w_k: float) -> float:
        """FR/F′."""
        units = self.loss_w_m2_k * self.area_m2 / rate_w_k
        return (1 - math.exp(-units)) / units


def lagged(values: Floats, samples: float) -> Floats:
    keep, smooth = math.exp(-1 / samples), values.copy()
    for at in range(1, len(smooth)):
        smooth[at] = keep * smooth[at - 1] + (1 - keep) * values[at]
    return smooth


def weather(
    place: Place, day: date, hours: tuple[float, float], clouds: int, random: np.random.Generator
) -> pd.DataFrame:
    """One day, a row a minute, on the local clock. `clouds` pass in front of the sun."""
    minutes = np.arange(round(hours[0] * 60), round(hours[1] * 60))
    times = pd.DatetimeIndex(pd.Timestamp(day) + pd.to_timedelta(minutes, "min")).tz_localize(place.zone)
    sun = pvlib.solarposition.ephemeris(times, place.latitude, place.longitude)
    elevation = sun["apparent_elevation"].to_numpy()
    clear = pvlib.clearsky.simplified_solis(
        elevation, random.uniform(0.04, 0.08), 1.0, pvlib.atmosphere.alt2pres(place.elevation_m)
    )
    cover = np.zeros(len(minutes))
    for start in random.integers(0, len(minutes), clouds):
        cover[start : start + random.integers(5, 40)] = random.uniform(0.3, 0.75)
    ghi = np.nan_to_num(clear["ghi"]) * (1 - lagged(cover, 1.5))
    split = pvlib.irradiance.erbs(ghi, 90 - elevation, day.timetuple().tm_yday)
    swing = 5 * np.sin((minutes / 60 - 10) * np.pi / 12)
    columns = {
        "zenith": 90 - elevation,
        "azimuth": sun["azimuth"].to_numpy(),
        "ghi": ghi,
        "dni": split["dni"],
        "dhi": split["dhi"],
        "air": place.air_c + random.normal(0, 1.5) + swing + lagged(random.normal(0, 0.6, len(minutes)), 20),
        "wind": np.abs(random.uniform(2.7, 3.6) + lagged(random.normal(0, 1.6, len(minutes)), 6)),
    }
    return pd.DataFrame(columns, index=times)


def on_plane(sky: pd.DataFrame, tilt_deg: float, azimuth_deg: float) -> dict[str, Floats]:
    parts = (sky[name].to_numpy() for name in ("zenith", "azimuth", "dni", "ghi", "dhi"))
    return pvlib.irradiance.get_total_irradiance(tilt_deg, azimuth_deg, *parts, albedo=ALBEDO)  # pyright: ignore


def on_round(sky: pd.DataFrame, outline_share: Floats | float, sky_share: float) -> Floats:
    """Mean irradiance on a curved surface that turns `outline_share` of its area to the sun."""
    return (sky["dni"] * outline_share + sky["dhi"] * sky_share + ALBEDO * sky["ghi"] * (1 - sky_share)).to_numpy()


def outlet(body: Body, light_w_m2: Floats, inlet_c: Floats, air_c: Floats, rate_w_k: float) -> Floats:
    """The Hottel–Whillier outlet temperature, reached with a first-order lag."""
    gain_w_m2 = body.flow_factor(rate_w_k) * (body.optical * light_w_m2 - body.loss_w_m2_k * (inlet_c - air_c))
    return lagged(inlet_c + gain_w_m2 * body.area_m2 / rate_w_k, body.lag_s / 60)


def staircase(levels_c: Sequence[float], minutes: int) -> Floats:
    """An inlet that a bath takes through the levels, spending equal time on each."""
    return lagged(np.array(levels_c, float)[np.arange(minutes) * len(levels_c) // minutes], 2)
