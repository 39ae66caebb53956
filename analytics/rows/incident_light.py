"""Per row: the sun's position, and the light on the collector by the rig's way of finding it."""

import numpy as np
import polars as pl

from ...schemas.assumptions import ALBEDO_U_STATED, ALBEDO_U_UNSTATED, DIFFUSE_SHARE_U, USUAL_ALBEDO
from ...schemas.instruments import Instrument
from ..array_types import Floats
from ..arrays import floats, series, unix_s
from ..physics.modifiers import Angles
from ..physics.shapes import survey_areas_m2
from ..physics.sky import Sky, complete_sky, estimated_longwave_w_m2, more_diffuse, received, sky_model_uncertainty_w
from ..physics.sun import Sun, sun_position
from ..rig import BEAM_FROM, Rig

G, BEAM, DIFFUSE = "irradiance_w_m2", "irradiance_beam_w_m2", "irradiance_diffuse_w_m2"
TWO_ANGLES = ("transversal_angle_deg", "longitudinal_angle_deg")
SKY_PARTS = ("ghi", "dni", "dhi")
SKY_SHIFTS = [
    *(f"{part}_{kind}_w_m2" for part in (*SKY_PARTS, "decomposition") for kind in ("shift", "beam_shift")),
    *("albedo_shift_w_m2", "sky_model_shift_w_m2"),
]
_UNKNOWN = pl.lit(None, pl.Float64)


def facet_mean_w_m2(facets: pl.Series, rig: Rig) -> pl.Series:
    """Return Σ A_k·I_k over the reference area; NULL unless every facet was read."""
    collector = rig.campaign.collector
    count, areas = collector.facet_count or 1, survey_areas_m2(collector)
    weights = np.full(count, 1 / count) if areas is None else areas / (rig.area_m2 or np.nan)
    whole = (facets.list.len() == count).fill_null(False)
    mean = np.full(len(facets), np.nan)
    if whole.any():
        mean[whole.to_numpy()] = (floats(facets.filter(whole).explode()).reshape(-1, count) * weights).sum(axis=1)
    return series(facets.name, mean)


def with_irradiance(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Set irradiance, its beam and diffuse parts, incidence angle and incident power."""
    site = rig.campaign.site
    sun = None if site.latitude is None else sun_position(unix_s(rows["middle"]), site)
    position = {"sun_elevation_deg": sun.elevation_deg, "sun_azimuth_deg": sun.azimuth_deg} if sun else {}
    rows = rows.with_columns(
        *(
            series(name, position[name]) if sun else _UNKNOWN.alias(name)
            for name in ("sun_elevation_deg", "sun_azimuth_deg")
        ),
        **_angles(rig, sun),
    )
    if rig.concentrates:
        rows = rows.with_columns(_beam_on_aperture(rig).alias(name) for name in (G, BEAM))
    elif rig.incident == "modelled":
        rows = _modelled(rows, rig, sun)
    elif rig.incident == "facets":
        rows = rows.with_columns(pl.col("facets_w_m2").alias(G), _UNKNOWN.alias(BEAM), _UNKNOWN.alias(DIFFUSE))
    elif rig.incident == "absorber_mean":
        mean = pl.col(G) * (rig.areas_m2["absorber"] / (rig.area_m2 or np.nan))
        rows = rows.with_columns(mean, _UNKNOWN.alias(BEAM), _UNKNOWN.alias(DIFFUSE))
    else:
        rows = _plane(rows, rig)
    if estimates_longwave(rig):
        share = rig.shape.sky_view_m2 / rig.shape.surface_m2 if rig.shape else 1.0
        estimate = estimated_longwave_w_m2(floats(rows["t_amb_c"]), floats(rows["humidity_pct"]), share)
        rows = rows.with_columns(series("longwave_w_m2", estimate))
    return rows.with_columns(
        incident_power_w=pl.col(G) * pl.lit(rig.area_m2, pl.Float64), diffuse_share=_diffuse_share(rig)
    )


def _angles(rig: Rig, sun: Sun | None) -> dict[str, pl.Expr]:
    """Return the sun's three angles on the aperture.

    A measured angle of incidence goes first. The other two are found only for rigs that use them.
    """
    incidence, computed = pl.col("incidence_angle_deg"), not rig.has("incidence_angle")
    two = dict.fromkeys(TWO_ANGLES, _UNKNOWN)
    if sun and rig.aperture and rig.has_two_angles:
        angles = rig.aperture.angles(sun)
        two = {name: pl.lit(series(name, angle)) for name, angle in zip(TWO_ANGLES, angles[1:], strict=True)}
    if sun and rig.aperture and computed:
        incidence = pl.lit(series("", np.degrees(np.arccos(sun.cosine(rig.aperture.normal(sun))))))
    if rig.campaign.tracking == "two_axis" and computed:  # That needs no clock and no site.
        incidence = incidence.fill_null(0.0)
    if rig.has_two_angles and (rig.campaign.collector.geometry == "trough" or rig.campaign.tracking == "two_axis"):
        two = dict(zip(TWO_ANGLES, (0 * incidence, incidence.abs()), strict=True))
    return {"incidence_angle_deg": incidence.abs()} | two


def _beam_on_aperture(rig: Rig) -> pl.Expr:
    cosine, height = pl.col("incidence_angle_deg").radians().cos().clip(0), pl.col("sun_elevation_deg")
    level = pl.col("ghi_w_m2") - pl.col("dhi_w_m2")
    ways = (
        pl.col(BEAM),
        pl.col("dni_w_m2") * cosine,
        pl.col(G) - pl.col(DIFFUSE),
        pl.when(height > 3).then(level.clip(0) / height.radians().sin() * cosine).when(height <= 3).then(0.0),
    )
    return dict(zip(BEAM_FROM, ways, strict=True)).get(rig.beam_channels, _UNKNOWN)


def angles_of(columns: dict[str, Floats]) -> Angles:
    return Angles(columns["incidence_angle_deg"], *(columns[name] for name in TWO_ANGLES))


def estimates_longwave(rig: Rig) -> bool:
    return not rig.campaign.collector.glazed and not rig.has("longwave")


def _plane(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    total, beam, diffuse = pl.col(G), pl.col(BEAM), pl.col(DIFFUSE)
    if not rig.has("irradiance"):
        return rows.with_columns((beam + diffuse).alias(G))
    parts = {}
    if not rig.has("irradiance_beam"):
        from_dni = pl.col("dni_w_m2") * pl.col("incidence_angle_deg").radians().cos()
        parts[BEAM] = beam = (total - diffuse if rig.has("irradiance_diffuse") else from_dni).clip(0)
    if not rig.has("irradiance_diffuse"):
        parts[DIFFUSE] = total - beam
    is_split = rig.has("irradiance_beam", "irradiance_diffuse", "dni")
    return rows.with_columns(**parts) if parts and is_split else rows


def irradiance_assumptions(rig: Rig) -> list[Instrument]:
    """Return what modelled light rests on beside its instruments. Each is one error that all rows share."""
    config = rig.campaign.config
    if rig.incident != "modelled":
        return []
    stated = config.albedo is not None
    albedo_u = rig.campaign.assumed("albedo", ALBEDO_U_STATED if stated else ALBEDO_U_UNSTATED)
    ground = f"albedo {config.albedo:g}" if stated else "unstated albedo"  # Campaigns on one roof share its error.
    assumptions = [Instrument("albedo", absolute=albedo_u, name=f"{ground} at {config.site}"), Instrument("sky_model")]
    return assumptions if rig.has("dni", "dhi") else [*assumptions, Instrument("decomposition")]


def _modelled(rows: pl.DataFrame, rig: Rig, sun: Sun | None) -> pl.DataFrame:
    config = rig.campaign.config
    if sun is None or rig.shape is None or not (rig.has("ghi") or (rig.has("dni") and rig.has("dhi"))):
        return rows.with_columns(_UNKNOWN.alias(name) for name in (G, BEAM, DIFFUSE, *SKY_SHIFTS))
    day, shape, area = floats(rows["day"].dt.ordinal_day()), rig.shape, rig.area_m2 or np.nan
    measured = {name: floats(rows[f"{name}_w_m2"]) for name in SKY_PARTS if rig.has(name)}
    albedo = USUAL_ALBEDO if config.albedo is None else config.albedo

    def whole(parts: dict[str, Floats]) -> Sky:
        return complete_sky(parts.get("ghi"), parts.get("dni"), parts.get("dhi"), sun, day)

    def light(sky: Sky) -> tuple[Floats, Floats]:
        power = received(shape, sun, sky, albedo, config.sky_model, day)
        return power.total / area, power.beam / area

    sky = whole(measured)
    total, beam = light(sky)
    columns, moved = {G: total, BEAM: beam, DIFFUSE: total - beam}, {}
    for instrument in (instrument for instrument in rig.instruments if instrument.channel in measured):
        # The three readings act on each other through the model, so each is moved and the model run again.
        reading = measured[instrument.channel]
        moved[instrument.channel] = whole(
            measured | {instrument.channel: reading + instrument.relative * np.abs(reading) + instrument.absolute}
        )
    for instrument in irradiance_assumptions(rig):
        if instrument.channel == "albedo":
            columns["albedo_shift_w_m2"] = (
                instrument.absolute * sky.ghi * (shape.surface_m2 - shape.views_m2(sun)[0]) / area
            )
        elif instrument.channel == "decomposition":
            moved[instrument.channel] = more_diffuse(sky, sun, rig.campaign.assumed("decomposition", DIFFUSE_SHARE_U))
        elif "sky_model" in rig.campaign.uncertainty:
            columns["sky_model_shift_w_m2"] = total * rig.campaign.assumed("sky_model", 0)
        else:
            uncertainties = sky_model_uncertainty_w(shape, sun, sky, config.sky_model, beam * area)
            columns["sky_model_shift_w_m2"] = np.hypot(*uncertainties) / area
    for name, other in moved.items():
        other_total, other_beam = light(other)
        columns |= {f"{name}_shift_w_m2": other_total - total, f"{name}_beam_shift_w_m2": other_beam - beam}
    return rows.with_columns(series(name, values) for name, values in columns.items())


def _diffuse_share(rig: Rig) -> pl.Expr:
    """Return the measured diffuse share. A split that was itself modelled proves nothing about the sky."""
    if rig.concentrates:  # It does not use that light, so no limit on it applies.
        return pl.lit(0.0)
    if rig.incident == "plane" and rig.has("irradiance_beam", "irradiance_diffuse"):
        part, whole = pl.col(DIFFUSE), pl.col(G)
    elif not rig.has("dni", "dhi"):
        return _UNKNOWN
    else:
        ghi, dhi = pl.col("ghi_w_m2"), pl.col("dhi_w_m2")
        beam = pl.col("dni_w_m2") * pl.col("sun_elevation_deg").radians().sin()
        part, whole = dhi.fill_null(ghi - beam), ghi.fill_null(dhi + beam)
    return pl.when(whole > 0).then(part / whole)


def beam_slant(irradiance: str) -> pl.Expr:
    """Return the term of b0: that irradiance times 1/cos θ − 1."""
    return pl.col(irradiance) * (1 / pl.col("incidence_angle_deg").clip(0, 80).radians().cos() - 1)
