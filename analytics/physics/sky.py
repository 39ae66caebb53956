"""The light that a shape takes from sun, sky and ground, and the sky's long-wave radiation."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from .shapes import Shape
from .sun import Sun, pvlib

SIGMA = 5.670374419e-8
KELVIN = 273.15
_LOW_SUN = np.cos(np.radians(87))  # Below 3°, dividing by the sun's height only magnifies errors.
_LOW_CIRCUMSOLAR = np.cos(np.radians(85))  # Perez's bound on the same divisor, for light from around the sun.


@dataclass(frozen=True)
class Sky:
    ghi: Floats
    dni: Floats
    dhi: Floats


@dataclass(frozen=True)
class Received:
    """Power on a shape, in W."""

    beam: Floats
    sky: Floats
    ground: Floats

    @property
    def total(self) -> Floats:
        return self.beam + self.sky + self.ground


def complete_sky(ghi: Floats | None, dni: Floats | None, dhi: Floats | None, sun: Sun, day_of_year: Floats) -> Sky:
    """Fill in from GHI = DNI·sin h + DHI. From GHI alone, split it after Erbs, Klein and Duffie 1982."""
    ghi, dni, dhi = (None if part is None else np.maximum(part, 0) for part in (ghi, dni, dhi))
    up = np.maximum(sun.up, 0)
    if ghi is None:
        assert dni is not None and dhi is not None
        return Sky(dni * up + dhi, dni, dhi)
    if dni is not None:
        return Sky(ghi, dni, np.maximum(ghi - dni * up, 0) if dhi is None else dhi)
    if dhi is None:
        split = pvlib().irradiance.erbs(ghi, 90 - sun.elevation_deg, np.nan_to_num(day_of_year, nan=1))
        return Sky(ghi, np.asarray(split["dni"]) + 0 * ghi, np.asarray(split["dhi"]))
    beam = np.maximum(ghi - dhi, 0)
    return Sky(ghi, np.minimum(beam * (up > _LOW_SUN) / np.maximum(up, _LOW_SUN), 1400), dhi)


def received(shape: Shape, sun: Sun, sky: Sky, albedo: float, model: str, day_of_year: Floats) -> Received:
    """Return the power that a shape receives from sun, sky and ground.

    Σ A·(DNI·cos θ + DHI·(1 + cos β)/2 + ρ·GHI·(1 − cos β)/2) over facets of tilt β, in W: Liu and Jordan's sky.

    The model "perez" adds the circumsolar and horizon terms of Perez et al. 1990.
    """
    facing, (view, horizon_view) = shape.facing_m2(sun) * (sun.up > 0), shape.views_m2(sun)
    ground = albedo * sky.ghi * (shape.surface_m2 - view)
    if model == "perez":
        circumsolar, horizon = _perez(sun, sky, day_of_year)
        near_sun = facing / np.maximum(sun.up, _LOW_CIRCUMSOLAR)
        view = np.maximum((1 - circumsolar) * view + circumsolar * near_sun + horizon * horizon_view, 0)
    return Received(sky.dni * facing, sky.dhi * view, ground)


def sky_model_uncertainty_w(shape: Shape, sun: Sun, sky: Sky, model: str, beam_w: Floats) -> tuple[Floats, Floats]:
    """Return two standard uncertainties of the sky's light on a shape: from around the sun, and from the horizon.

    They are what an isotropic sky leaves out: the share DNI/1367 of Hay and Davies that comes with the beam, and a
    horizon term F2 of 0.1. Perez's sky is taken to halve both.
    """
    weight = sky.dhi * (0.5 if model == "perez" else 1)
    view, horizon_view = shape.views_m2(sun)
    around_sun = (beam_w / np.maximum(sun.up, _LOW_CIRCUMSOLAR) - sky.dni * view) / 1367
    return weight * around_sun, weight * 0.1 * horizon_view


def more_diffuse(sky: Sky, sun: Sun, share: float) -> Sky:
    """Return the same GHI, with this share of it moved from the beam to the sky, as far as there is beam."""
    beam = sky.dni * np.maximum(sun.up, 0)
    moved = np.minimum(share * sky.ghi, beam)
    return Sky(sky.ghi, sky.dni * (1 - moved / np.maximum(beam, 1e-9)), sky.dhi + moved)


def _perez(sun: Sun, sky: Sky, day_of_year: Floats) -> tuple[Floats, Floats]:
    """Return Perez's F1 and F2. They belong to the sky, so one plane facing the sun yields them for every facet."""
    f1, f2 = np.zeros((2, len(sun.up)))
    lit = (sun.up > 0) & (sky.dhi > 0) & np.isfinite(sky.dni)
    if lit.any():
        zenith, dhi = 90 - sun.elevation_deg[lit], sky.dhi[lit]
        outside = pvlib().irradiance.get_extra_radiation(day_of_year[lit])
        air = pvlib().atmosphere.get_relative_airmass(zenith)
        # pvlib zeroes the parts where their sum is negative. On so slight a slope it never is.
        probe = pvlib().irradiance.perez(6, 0, dhi, sky.dni[lit], outside, zenith, 0, air, return_components=True)
        f1[lit] = 1 - probe["poa_isotropic"] / (dhi * (1 + np.cos(np.radians(6))) / 2)
        f2[lit] = probe["poa_horizon"] / (dhi * np.sin(np.radians(6)))
    return f1, f2


def clear_sky(sun: Sun, pressure_pa: float, day_of_year: Floats) -> Sky:
    """Return the clear sky of Ineichen's simplified Solis model, with an aerosol depth of 0.1 and 1 cm of water."""
    outside = pvlib().irradiance.get_extra_radiation(day_of_year)
    parts = pvlib().clearsky.simplified_solis(sun.elevation_deg, 0.1, 1.0, pressure_pa, outside)
    dni, dhi = (np.nan_to_num(parts[name]) * (sun.up > 0) for name in ("dni", "dhi"))
    return Sky(dni * np.maximum(sun.up, 0) + dhi, dni, dhi)


def beam_only_sky(sun: Sun, transparency: float) -> Sky:
    """Return a sky of beam only: I = 1365 W/m² · P^m for air mass m. Pelece, Ziemelis and Putans, eq. 5."""
    air_mass = pvlib().atmosphere.get_relative_airmass(90 - sun.elevation_deg)
    dni = np.nan_to_num(1365 * transparency**air_mass)
    return Sky(dni * np.maximum(sun.up, 0), dni, np.zeros(len(dni)))


def sky_emissivity(t_amb_c: Floats, humidity_pct: Floats) -> Floats:
    """Return the emissivity of a clear sky.

    ε = 0.711 + 0.56·d + 0.73·d², with d the dew point over 100 °C (Berdahl and Martin 1984).

    Without humidity, ε = 9.365e-6·Ta² with Ta in kelvin (Swinbank 1963).
    """
    magnus = np.log(np.clip(humidity_pct, 1, 100) / 100) + 17.62 * t_amb_c / (243.12 + t_amb_c)
    dew = 243.12 * magnus / (17.62 - magnus) / 100
    return np.where(np.isnan(dew), 9.365e-6 * (t_amb_c + KELVIN) ** 2, 0.711 + 0.56 * dew + 0.73 * dew**2)


def estimated_longwave_w_m2(t_amb_c: Floats, humidity_pct: Floats, sky_share: float) -> Floats:
    """Return σ·Ta⁴·(ε·s + 1 − s), on a surface that sees a share s of clear sky, and otherwise black ground at Ta."""
    emissivity = sky_emissivity(t_amb_c, humidity_pct)
    return SIGMA * (t_amb_c + KELVIN) ** 4 * (emissivity * sky_share + 1 - sky_share)
