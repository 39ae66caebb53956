"""Measured against rated power, over the hours that the power check of ISO 24194 admits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ...data.fluids import WATER_J_KG_K
from ...schemas.channels import DARK_W_M2
from ...schemas.collectors import Rating
from ...schemas.diagnostics import Diagnostic, info
from ..array_types import Floats
from ..arrays import floats, over_spans, ratio, run_spans, series, span_means, span_sums, unix_s
from ..curves.model_fit import as_points, fit_model
from ..curves.models import Model, Points, excess_k, gain_w_m2
from ..methods.windows import window_spans
from ..physics.conversions import flow_factor, hemispherical
from ..physics.modifiers import beam_modifier, diffuse_modifier, rated_modifier
from ..rig import Rig
from ..rows.incident_light import BEAM, DIFFUSE, G, angles_of
from ..rows.period_means import Rules, period_table
from ..statistics.error_propagation import Estimate

FEWEST_HOURS = 20


@dataclass(frozen=True)
class PowerCheck:
    """`hours` holds the admitted hours, with `measured_w_m2` and `rated_w_m2` on the rating's area."""

    hours: pl.DataFrame
    ratio: Estimate | None
    notes: list[Diagnostic]


class _Hours(NamedTuple):
    """What one stretch of rows gives."""

    admitted: pl.DataFrame
    kd: float | None
    notes: list[Diagnostic]


def _rated_w_m2(rating: Rating, kd: float | None, points: Points, split: bool) -> Floats:
    """Return the power that the rating predicts.

    `beam_slant_w_m2` holds the light that the beam modifier takes away. A concentrator has no `kd`.
    """
    lost = points["beam_slant_w_m2"]
    if rating.a1 is None or not (rating.eta0b or rating.eta0):
        return (rating.fr_ta or 0) * (points[G] - lost) - (rating.fr_ul or 0) * (points["t_in_c"] - points["t_amb_c"])
    excess = excess_k(points)
    if rating.eta0b and kd is not None and split:
        taken = rating.eta0b * (points[BEAM] - lost + kd * points[DIFFUSE])
    elif rating.eta0b and kd is not None:
        taken = hemispherical(rating.eta0b, kd) * points[G] - 0.85 * rating.eta0b * lost
    else:
        taken = (rating.eta0b or rating.eta0 or 0) * (points[G] - lost)
    return taken - rating.a1 * excess - rating.a2 * excess**2 - rating.a5 * points["t_mean_rate_k_s"]


def _modifiers(rows: pl.DataFrame, rating: Rating, rig: Rig) -> tuple[Floats, float | None, list[Diagnostic]]:
    """Return the rating's modifier of each row's beam, its Kd, and notes on what was assumed."""
    modifier, notes = rated_modifier(rating), []
    factors = beam_modifier(modifier, angles_of(as_points(rows, rig)))
    if not modifier or np.isnan(factors).all():
        factors = np.ones(rows.height)
        reason = info("sun_angles_unknown") if modifier else info("rating_has_no_modifier")
        if rig.campaign.tracking != "two_axis":
            notes.append(
                info("no_modifier_applied_to_tubes", reason=reason)
                if rig.campaign.collector.geometry == "evacuated_tube"
                else info("no_modifier_applied", reason=reason)
            )
    if rig.concentrates:
        return factors, None, notes
    if rating.eta0b and rating.kd is None:
        notes.append(info("kd_derived", kd=diffuse_modifier(modifier)))
    return factors, diffuse_modifier(modifier) if rating.kd is None else rating.kd, notes


def _at_measured_flow(rating: Rating, hours: pl.DataFrame, area_m2: float) -> tuple[Rating, Diagnostic]:
    """Correct an inlet rating to the measured flow.

    FR(τα) and FR·UL hold for the flow at which they were rated.
    """
    rated = (rating.mass_flow_kg_s or 0) * (rating.heat_capacity_j_kg_k or WATER_J_KG_K) / area_m2
    if not rating.fr_ta or rating.fr_ul is None or rating.fr_ul >= rated:
        return rating, info("rating_has_no_flow")
    if hours["mass_flow_kg_s"].has_nulls():
        return rating, info("rating_not_corrected_to_flow")
    capacity = float(floats(hours["mass_flow_kg_s"] * hours["heat_capacity_j_kg_k"]).mean()) / area_m2
    factor = flow_factor(rating.fr_ul, rated, capacity)
    corrected = rating.model_copy(update={"fr_ta": rating.fr_ta * factor, "fr_ul": rating.fr_ul * factor})
    return corrected, info("rating_corrected_to_flow", factor=factor)


def _hours_of(rows: pl.DataFrame, split: bool, rig: Rig, rating: Rating) -> _Hours | None:
    rows = rows.drop_nulls(["useful_gain_w", "duration_s", "t_amb_c"])
    if split and not rig.concentrates:
        rows = rows.drop_nulls([BEAM, DIFFUSE])
    if rows.is_empty():
        return None
    modifier, kd, notes = _modifiers(rows, rating, rig)
    rows = rows.with_columns(series("beam_slant_w_m2", floats(rows[BEAM if split else G]) * (1 - modifier)))
    admitted = _windows(rows, rig) if rig.campaign.config.windows else _admitted_hours(rows, split, rig)
    # Texts are views, which would keep the whole stretch in memory.
    return _Hours(admitted.with_columns(pl.Series("file", admitted["file"].to_list(), pl.String)), kd, notes)


def power_check(stretches: Iterable[pl.DataFrame], split: bool, rig: Rig, rating: Rating) -> PowerCheck:
    """Compare measured with rated power over the admitted hours.

    `stretches` are the campaign's sunlit `performance` rows, in order. With `split`, most of them have a beam.
    """
    parts = [part for rows in stretches if (part := _hours_of(rows, split, rig, rating))]
    if not parts:
        return PowerCheck(pl.DataFrame(), None, [])
    hours, kd = pl.concat([part.admitted for part in parts], rechunk=True), parts[0].kd
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    if hours.height and (unchecked := hours["unchecked"].min()):
        notes.append(info("limits_unchecked", rules=str(unchecked).split(", ")))
    if rating.a1 is None and hours.height:
        rating, note = _at_measured_flow(rating, hours, rig.areas_m2[rating.area])
        notes.append(note)
    to_rated = (rig.area_m2 or np.nan) / rig.areas_m2[rating.area]

    def measured(points: Points) -> Floats:
        return gain_w_m2(points) * to_rated

    def root_of_rated(points: Points) -> Floats:
        return np.sqrt(_rated_w_m2(rating, kd, points, split))

    points = as_points(hours, rig)
    hours = hours.with_columns(
        series("measured_w_m2", measured(points)), series("rated_w_m2", _rated_w_m2(rating, kd, points, split))
    )
    hours = hours.filter(pl.col("rated_w_m2") > 0)
    # Weighted like this, the least-squares slope is exactly the ratio of the two sums.
    model = Model(
        "power_check", lambda points: measured(points) / root_of_rated(points), {"ratio": root_of_rated}, root_of_rated
    )
    return PowerCheck(hours, fit_model(model, hours, 0, rig).estimate if hours.height else None, notes)


def _windows(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Return the user's windows that have sun and a running pump, whatever other limits they break."""
    starts, stops = window_spans(rows, rig)
    seconds, celsius = unix_s(rows["time"]), floats(rows["t_mean_c"])
    rate = ratio(celsius[stops - 1] - celsius[starts], seconds[stops - 1] - seconds[starts])
    durations = floats(rows["duration_s"])
    rules: Rules = {
        "flow_min": (over_spans(np.fmin, floats(rows["mass_flow_kg_s"]), starts, stops), rig.stopped_kg_s),
        "irradiance_min": (span_means(floats(rows[G]), durations, starts, stops), DARK_W_M2),
    }
    periods = period_table(rows, starts, stops, rules, rig)
    return periods.with_columns(series("t_mean_rate_k_s", np.nan_to_num(rate))).filter("accepted")


def _admitted_hours(rows: pl.DataFrame, split: bool, rig: Rig) -> pl.DataFrame:
    seconds, durations = unix_s(rows["time"]), floats(rows["duration_s"])
    starts, stops = run_spans(pl.Series(seconds // 3600))

    def mean(name: str) -> Floats:
        return span_means(floats(rows[name]), durations, starts, stops)

    celsius = floats(rows["t_mean_c"])
    if len(starts) == rows.height > 1:  # Hourly rows: the drift shows only from one to the next.
        rate = np.gradient(celsius, seconds)
    else:
        rate = ratio(celsius[stops - 1] - celsius[starts], seconds[stops - 1] - seconds[starts])
    rules: Rules = {
        "coverage_min": (np.where(np.isfinite(rate), span_sums(durations, starts, stops) / 3600, 0), 0.9),
        "flow_min": (over_spans(np.fmin, floats(rows["mass_flow_kg_s"]), starts, stops), rig.stopped_kg_s),
        "irradiance_min": (mean(BEAM), 600) if split else (mean(G), 800),
        "ambient_min": (mean("t_amb_c"), 5),
        "wind_max": (mean("wind_m_s"), 10),
        "drift": (np.abs(rate) * 3600, 5),
        "shaded": (over_spans(np.fmax, floats(rows["shaded"]), starts, stops), 0),
    }
    hours = period_table(rows, starts, stops, rules, rig)
    return hours.with_columns(series("t_mean_rate_k_s", rate)).filter("accepted")
