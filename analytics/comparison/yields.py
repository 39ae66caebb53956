"""What shapes receive, and what fitted collectors deliver, in a given weather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Floats
from ..curves.stored_curves import REFERENCE_W_M2
from ..physics.conversions import hemispherical
from ..physics.heat_transfer import critical_irradiance_w_m2, utilizability
from ..physics.shapes import Shape
from ..physics.sky import Received, received
from .like_for_like import Standing
from .weather import Weather


@dataclass(frozen=True)
class Subject:
    label: str
    geometry: str
    shape: Shape
    standing: Standing | None = None


@dataclass(frozen=True)
class Setting:
    """What all subjects share. `plate` is the reference: one m² of flat plate."""

    weather: Weather
    plate: Shape
    albedo: float
    sky_model: str

    def received(self, shape: Shape, b0: float = 0) -> Received:
        it = self.weather
        return received(shape, it.sun, it.sky, self.albedo, self.sky_model, it.day_of_year, b0)


@dataclass(kw_only=True)
class Yield:
    """One subject in one period, at one set temperature. Ratios are to a flat plate of that area."""

    label: str
    geometry: str
    origin: str
    period: int  # The month or the hour; 0 for the whole year.
    surface_m2: float
    received_kwh: float
    ratio_absorber: float | None
    ratio_outline: float | None
    ratio_footprint: float | None
    beam_h: float
    temperature_c: float | None = None
    temperature_basis: str | None = None
    useful_kwh: float | None = None
    operating_h: float | None = None
    utilizability: float | None = None
    critical_w_m2: float | None = None


def yields_of(subject: Subject, setting: Setting, temperatures_c: Sequence[float], by: str) -> list[Yield]:
    weather, shape, it = setting.weather, subject.shape, subject.standing
    power, on_plate = setting.received(shape), setting.received(setting.plate)
    periods = {"month": weather.month, "hour": weather.hour}.get(by, np.zeros(len(weather.hours)))
    light = _effective_light_w_m2(it, shape, power, setting) if it else None
    found = []
    for period in np.unique(periods):
        hours = weather.hours * (periods == period)
        kwh, plate_kwh = power.total @ hours / 1000, on_plate.total @ hours / 1000
        bare = Yield(
            label=subject.label,
            geometry=subject.geometry,
            origin=it.result.origin if it else "shape only",
            period=int(period),
            surface_m2=shape.surface_m2,
            received_kwh=kwh,
            ratio_absorber=_ratio(kwh, plate_kwh * shape.surface_m2),
            ratio_outline=_ratio(kwh, plate_kwh * shape.projected_m2),
            ratio_footprint=_ratio(kwh, plate_kwh * (shape.footprint_m2 / (setting.plate.footprint_m2 or np.nan))),
            beam_h=float((power.beam > 0) @ hours),
        )
        if it and it.curve and light is not None and weather.has_ambient:
            found += [
                _at_temperature(bare, it, light, celsius, weather, hours) for celsius in dict.fromkeys(temperatures_c)
            ]
        elif it and it.effectiveness:
            found.append(_as_tested(bare, it, it.effectiveness.value, power, weather, hours))
        else:
            found.append(bare)
    return found


def _effective_light_w_m2(it: Standing, shape: Shape, power: Received, setting: Setting) -> Floats:
    """The irradiance that would give the same gain under the curve's own light: 85 % beam, head on."""
    b0 = max(it.result.b0 or 0, 0)
    kd = 1 - b0 if it.result.kd is None else it.result.kd  # With no Kd, diffuse light counts as arriving at 60°.
    taken_w = setting.received(shape, b0).beam + kd * (power.sky + power.ground)
    return taken_w / hemispherical(1, kd) / (it.area_m2 or np.nan)


def _useful_w_m2(it: Standing, light_w_m2: Floats, excess_k: Floats) -> Floats:
    """The curve is for 1000 W/m². Other light changes only what is absorbed, not what is lost."""
    grid = np.linspace(-100, 300, 201)
    at_reference = np.interp(excess_k, grid, [it.value_at(kelvin / REFERENCE_W_M2) for kelvin in grid])
    gain = (light_w_m2 - REFERENCE_W_M2) * it.value_at(0) + REFERENCE_W_M2 * at_reference
    # The pump runs only in light, and only while there is a gain.
    return np.nan_to_num(np.maximum(gain, 0)) * (light_w_m2 > 0)


def _at_temperature(bare: Yield, it: Standing, light: Floats, celsius: float, weather: Weather, hours: Floats) -> Yield:
    heat = _useful_w_m2(it, light, celsius - weather.t_amb_c)
    return replace(
        _with_heat(bare, it, heat, hours),
        temperature_c=celsius,
        temperature_basis=it.temperature_basis,
        utilizability=_finite(utilizability(light, light - heat / it.value_at(0), hours)),
        critical_w_m2=_critical(it, celsius, weather, hours * (light > 0)),
    )


def _as_tested(
    bare: Yield, it: Standing, effectiveness: float, power: Received, weather: Weather, hours: Floats
) -> Yield:
    """Effectiveness times horizontal irradiation, unless that is more than the shape receives."""
    heat = weather.sky.ghi * effectiveness
    possible = heat @ weather.hours * (it.area_m2 or np.nan) <= power.total @ weather.hours
    return _with_heat(bare, it, heat, hours) if possible else bare


def _with_heat(bare: Yield, it: Standing, heat_w_m2: Floats, hours: Floats) -> Yield:
    useful_kwh = _finite(float(heat_w_m2 @ hours) * (it.area_m2 or np.nan) / 1000)
    return replace(bare, useful_kwh=useful_kwh, operating_h=float((heat_w_m2 > 0) @ hours))


def _critical(it: Standing, celsius: float, weather: Weather, daylight_h: Floats) -> float | None:
    """The irradiance at which the gain is zero, in the period's mean daytime air."""
    if not daylight_h.any():
        return None
    excess = celsius - np.nansum(weather.t_amb_c * daylight_h) / (np.isfinite(weather.t_amb_c) @ daylight_h)
    line = it.line().values
    return float(max(critical_irradiance_w_m2(line["intercept"], line["slope"], float(excess)), 0))


def _ratio(top: float, bottom: float) -> float | None:
    return _finite(top / bottom) if bottom else None


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
