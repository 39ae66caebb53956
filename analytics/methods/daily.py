"""A day's gain against its irradiation: horizontal (Pelece, Ziemelis and Putans), or else that on the collector."""

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ...schemas.diagnostics import Diagnostic, warning
from ..array_types import Floats
from ..arrays import floats, run_spans
from ..curves.flow_fits import follows_irradiation, not_held_note, noted, pooled_note
from ..curves.flow_rates import FlowRate, mean_of
from ..curves.model_fit import Fit, Unfitted, complete_periods, fit_model
from ..curves.models import Model, Points, gain_w_m2
from ..rig import Rig
from ..rows.daily_energy import J_PER_KWH
from ..rows.incident_light import G
from ..rows.period_means import Rules, period_table
from .interface import Method
from .missing_inputs import missing_for_gain, missing_for_light

FEWEST_DAYS = 3
_FEWEST_UNSET_FLOWS = 5  # Fewer flow rates could follow the irradiation by chance.


def _irradiance_column(rig: Rig) -> str:
    return "ghi_w_m2" if rig.has("ghi") else G


def daily_model(rig: Rig) -> Model:
    def sun_kwh_m2(points: Points) -> Floats:
        return points[_irradiance_column(rig)] * points["duration_s"] / J_PER_KWH

    def gain_kwh_m2(points: Points) -> Floats:
        return gain_w_m2(points) * points["duration_s"] / J_PER_KWH

    return Model(rig.campaign.config.main_model, gain_kwh_m2, {"slope": sun_kwh_m2}, sun_kwh_m2)


def day_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Make a period of each day, from the rows that have both a gain and an irradiance."""
    irradiance = pl.col(_irradiance_column(rig))
    rows = rows.filter(pl.col("duration_s").is_not_null(), pl.col("excluded").is_null()).with_columns(
        irradiance.clip(0)
    )
    paired = pl.col("useful_gain_w").is_not_null() & irradiance.is_not_null()
    rows = rows.filter(paired.any().over("day"))
    # What a day has lost is judged from its sunlit part: a gap at night costs nothing.
    sunlit = pl.col("middle").filter(irradiance >= DARK_W_M2)
    daylight = pl.col("middle").is_between(sunlit.min(), sunlit.max())
    step = pl.col("step_s").filter(daylight)
    shares = rows.group_by("day", maintain_order=True).agg(
        share=(
            pl.col("spanned_s").filter(daylight & paired).sum()
            / ((sunlit.max() - sunlit.min()).dt.total_seconds() + step.median())
        ).round(6)
    )
    rows = rows.filter(paired)
    starts, stops = run_spans(rows["day"])
    # A day's flow rate is the pump's while it ran, not the mean over the night too.
    running = pl.col("mass_flow_kg_s").filter(pl.col("mass_flow_kg_s") > rig.stopped_kg_s).median()
    flows = rows.group_by("day", maintain_order=True).agg(running)["mass_flow_kg_s"]
    rules: Rules = {"coverage_min": (np.nan_to_num(floats(shares["share"])), 0.9)}
    if rig.campaign.config.has_flow or not (rig.campaign.config.heats_tank or rig.campaign.config.takes_reported):
        rules["flow_min"] = (floats(flows.fill_null(0)), rig.stopped_kg_s)
    return period_table(rows, starts, stops, rules, rig).with_columns(flows)


def fit_days(days: pl.DataFrame, rates: list[FlowRate], _rows: pl.DataFrame, rig: Rig) -> list[Fit | Unfitted]:
    lacks_days = len(rates) >= _FEWEST_UNSET_FLOWS and any(rate.points.height < FEWEST_DAYS for rate in rates)
    if lacks_days and follows_irradiation(days, _irradiance_column(rig)):
        return [noted(_line(days, mean_of(days, "mass_flow_kg_s"), rig), not_held_note(days))]
    return [noted(_line(rate.points, rate.mass_flow_kg_s, rig), pooled_note(rate.points, rig)) for rate in rates]


def _line(days: pl.DataFrame, mass_flow_kg_s: float | None, rig: Rig) -> Fit | Unfitted:
    model = daily_model(rig)
    days = complete_periods(model, days, rig)
    if days.height < FEWEST_DAYS:
        reason = warning("too_few_days", days=days.height, needed=FEWEST_DAYS)
        return Unfitted(model.name, mass_flow_kg_s, days.height, reason)
    return fit_model(model, days, mass_flow_kg_s, rig)


def _missing_input(rig: Rig) -> Diagnostic | None:
    return missing_for_gain(rig) or (None if rig.has("ghi") else missing_for_light(rig))


METHOD = Method(choose_periods=day_periods, fit=fit_days, missing_input=_missing_input)
