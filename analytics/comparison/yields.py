"""What shapes receive, and what fitted collectors deliver, in a given weather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from ...schemas.collectors import CONCENTRATORS
from ..array_types import Floats
from ..physics.heat_transfer import critical_irradiance_w_m2, utilizability
from ..physics.modifiers import Angles, beam_modifier, modifier_of
from ..physics.shapes import Shape
from ..physics.sky import Received, received, sky_model_uncertainty_w
from ..statistics.error_propagation import Estimate, Interval, Values
from .differences import repeatable
from .like_for_like import Standing
from .outputs import absorbed_share, effective_irradiance, full_model, loss_w_m2
from .weather import Weather

_AIR_GRID_C = np.linspace(66, -60, 64)


@dataclass(frozen=True)
class Subject:
    label: str
    geometry: str
    shape: Shape
    absorber_m2: float
    ground_m2: float  # Its shadow under a zenith sun, frame included.
    standing: Standing | None = None
    collector: str = ""
    inner_basis: str | None = "absorber"  # The area that `absorber_m2` really is.


@dataclass(frozen=True)
class Setting:
    """What all subjects share. `plate` is the reference: one m² of flat plate."""

    weather: Weather
    plate: Shape
    albedo: float
    sky_model: str

    def received(self, shape: Shape, beam_only: bool = False) -> Received:
        weather = self.weather
        power = received(shape, weather.sun, weather.sky, self.albedo, self.sky_model, weather.day_of_year)
        return Received(power.beam, 0 * power.beam, 0 * power.beam) if beam_only else power

    @cached_property
    def on_plate_w(self) -> Floats:
        return self.received(self.plate).total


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
    u: float | None = None  # This and the interval are those of `useful_kwh`.
    low95: float | None = None
    high95: float | None = None
    absorber_m2: float
    ground_m2: float
    tracking: str | None


class Running:
    """A fitted collector in a setting. Its arrays hold only the steps with light, when its pump may run."""

    def __init__(self, standing: Standing, shape: Shape, setting: Setting) -> None:
        weather, power, area_m2 = (
            setting.weather,
            setting.received(shape, standing.result.on_beam),
            standing.area_m2 or np.nan,
        )
        self.standing, self.area_m2, self.lit = standing, area_m2, power.total > 0
        beam, self._diffuse = power.beam[self.lit] / area_m2, (power.sky + power.ground)[self.lit] / area_m2
        self._air_c, self.hours = weather.t_amb_c[self.lit], weather.hours[self.lit]
        uncertainties = sky_model_uncertainty_w(shape, weather.sun, weather.sky, setting.sky_model, power.beam)
        self._around_sun, self._horizon = (part[self.lit] / area_m2 for part in uncertainties)
        # Only a flat collector has one angle of incidence, and so a modifier.
        angles = Angles(*(angle[self.lit] for angle in shape.aperture.angles(weather.sun))) if shape.aperture else None
        # An interval moves one parameter at a time, and most leave the modifier as it is.
        self._beam_taken = lru_cache(2)(lambda **modifier: beam * beam_modifier(modifier, angles) if angles else beam)
        model = full_model(standing).assuming("around_sun", 0, {"the year's sky around the sun": 1})
        self.model = model.assuming("horizon", 0, {"the year's sky at the horizon": 1})

    def irradiance_w_m2(self, model: Values) -> Floats:
        beam = self._beam_taken(**modifier_of(model))
        diffuse = self._diffuse + model["around_sun"] * self._around_sun + model["horizon"] * self._horizon
        return effective_irradiance(self.standing, model, beam, diffuse)

    def heat_w_m2(self, model: Values, celsius: float) -> Floats:
        """Return the useful heat of each step. The pump runs only while there is a gain."""
        return np.fmax(self._gain_w_m2(model, celsius), 0)

    def _gain_w_m2(self, model: Values, celsius: float) -> Floats:
        grid, excess_k, irradiance = celsius - _AIR_GRID_C, celsius - self._air_c, self.irradiance_w_m2(model)
        loss = np.interp(excess_k, grid, loss_w_m2(self.standing, model, grid))
        error = self.standing.form_error_w_m2(model, excess_k, irradiance)
        return absorbed_share(self.standing, model) * irradiance - loss + error

    def most_heat_w_m2(self, celsius: float) -> Floats:
        """Return each step's heat at the upper end of its 95 % interval, for a collector that barely gains any.

        Its total does not then move with the parameters, so propagating their errors would give no interval at all.
        """
        gain = self._gain_w_m2(self.model.values, celsius)
        if not np.isfinite(gain).any():
            return np.zeros(len(gain))
        best = int(np.nanargmax(gain))
        interval = self.model.single(lambda model: self._gain_w_m2(model, celsius)[best]).interval()
        return np.fmax(gain + (interval.high95 or interval.value) - interval.value, 0)

    def total_kwh(self, model: Values, celsius: float) -> float:
        return float(self.heat_w_m2(model, celsius) @ self.hours) * self.area_m2 / 1000

    def kwh_by_period(self, celsius: float, periods: Floats) -> Estimate:
        """Return one value for each period of the weather, named by its number."""
        numbers = periods[self.lit].astype(int)

        def sums(model: Values) -> Values:
            energy = self.heat_w_m2(model, celsius) * self.hours * self.area_m2 / 1000
            return {str(index): kwh for index, kwh in enumerate(np.bincount(numbers, energy, int(periods.max()) + 1))}

        return self.model.map(sums)


def yields_of(subject: Subject, setting: Setting, temperatures_c: Sequence[float], by: str) -> list[Yield]:
    weather, standing = setting.weather, subject.standing
    periods = {"month": weather.month, "hour": weather.hour}.get(by, np.zeros(len(weather.hours)))
    power = setting.received(subject.shape, subject.geometry in CONCENTRATORS)
    bare = [_received_only(subject, setting, power, periods, int(period)) for period in np.unique(periods)]
    if standing and standing.curve and weather.has_ambient:
        running = Running(standing, subject.shape, setting)
        yields = [
            row
            for celsius in dict.fromkeys(temperatures_c)
            for row in _at_temperature(bare, running, celsius, weather, periods)
        ]
        return sorted(yields, key=lambda row: row.period)
    if standing and standing.effectiveness:
        return [_as_tested(row, standing, power, weather, weather.hours * (periods == row.period)) for row in bare]
    return bare


def _received_only(subject: Subject, setting: Setting, power: Received, periods: Floats, period: int) -> Yield:
    shape, hours = subject.shape, setting.weather.hours * (periods == period)
    kwh, plate_kwh = power.total @ hours / 1000, setting.on_plate_w @ hours / 1000
    return Yield(
        label=subject.label,
        geometry=subject.geometry,
        origin=subject.standing.result.origin if subject.standing else "shape only",
        period=period,
        surface_m2=shape.surface_m2,
        received_kwh=kwh,
        ratio_absorber=_ratio(kwh, plate_kwh * shape.surface_m2),
        ratio_outline=_ratio(kwh, plate_kwh * shape.projected_m2),
        ratio_footprint=_ratio(kwh, plate_kwh * (shape.footprint_m2 / (setting.plate.footprint_m2 or np.nan))),
        beam_h=float((power.beam > 0) @ hours),
        absorber_m2=subject.absorber_m2,
        ground_m2=subject.ground_m2,
        tracking=shape.aperture.tracking if shape.aperture else None,
    )


def _at_temperature(
    bare: list[Yield], running: Running, celsius: float, weather: Weather, periods: Floats
) -> list[Yield]:
    standing, model, yields = running.standing, running.model.values, []
    irradiance, heat = running.irradiance_w_m2(model), running.heat_w_m2(model, celsius)
    energies = running.kwh_by_period(celsius, periods)
    most_heat = cache(partial(running.most_heat_w_m2, celsius))
    for row in bare:
        hours, kwh = running.hours * (periods[running.lit] == row.period), energies.interval(str(row.period))
        if kwh.low95 is not None and kwh.high95 is not None and kwh.low95 <= 0:
            kwh = replace(kwh, high95=max(kwh.high95, float(most_heat() @ hours) * running.area_m2 / 1000))
        yields.append(
            replace(
                _with_heat(row, kwh, float((heat > 0) @ hours)),
                temperature_c=celsius,
                temperature_basis=standing.temperature_basis,
                utilizability=_finite(utilizability(irradiance, irradiance - heat / standing.value_at(0), hours)),
                critical_w_m2=_critical(standing, celsius, weather.t_amb_c[running.lit], hours),
            )
        )
    return yields


def _as_tested(bare: Yield, standing: Standing, power: Received, weather: Weather, hours: Floats) -> Yield:
    """Take the heat as effectiveness times horizontal irradiation, unless that is more than the shape receives."""
    effectiveness, level_w = repeatable(standing, None), weather.sky.ghi * (standing.area_m2 or np.nan)
    if not effectiveness.value * (level_w @ weather.hours) <= power.total @ weather.hours:
        return bare
    heat = effectiveness.single(lambda values: values["value"] * float(level_w @ hours) / 1000)
    return _with_heat(bare, heat.interval(), float((level_w > 0) @ hours))


def _with_heat(bare: Yield, kwh: Interval, operating_h: float) -> Yield:
    low = None if kwh.low95 is None else max(kwh.low95, 0)
    return replace(bare, useful_kwh=_finite(kwh.value), u=kwh.u, low95=low, high95=kwh.high95, operating_h=operating_h)


def _critical(standing: Standing, celsius: float, air_c: Floats, daylight_h: Floats) -> float | None:
    """Return the irradiance at which the gain is zero, in the period's mean daytime air."""
    if not daylight_h.any():
        return None
    excess = celsius - np.nansum(air_c * daylight_h) / (np.isfinite(air_c) @ daylight_h)
    line = standing.line().values
    return float(max(critical_irradiance_w_m2(line["intercept"], line["slope"], float(excess)), 0))


def _ratio(top: float, bottom: float) -> float | None:
    return _finite(top / bottom) if bottom else None


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
