"""The measured pressure drop, without the times at which the pump stood still."""

import polars as pl

from ...schemas.channels import FLOW_CHANNELS
from ..rig import Rig

DROP = "pressure_drop_pa"
# At one set flow, the drop changes with the viscosity alone. Under this share of its usual value, the pump is off.
_AT_REST_SHARE = 0.2


def logs_flow(rig: Rig) -> bool:
    return any(name in source.measured for source in rig.campaign.config.sources for name in FLOW_CHANNELS)


def shows_running_pump() -> pl.Expr:
    """Tell from the drops of one set flow whether the pump ran at each.

    The usual drop is their 95th percentile, which neither a spike nor many hours at rest can move far.
    """
    drop = pl.col(DROP).abs()
    return drop > _AT_REST_SHARE * drop.quantile(0.95, "nearest")


def drop_while_running(rows: pl.DataFrame, rig: Rig) -> pl.Series:
    """Return each row's pressure drop, or NULL where the pump stood still.

    A flow that the settings give as a constant does not show a stop, so the day's drops must.
    """
    running = pl.col("mass_flow_kg_s") > rig.stopped_kg_s
    if not logs_flow(rig):
        set_flow = "mass_flow_kg_s" if rig.has("mass_flow") else "volume_flow_m3_s"
        running = shows_running_pump().over("day", *([set_flow] if set_flow in rows.columns else []))
    return rows.select(pl.when(running).then(DROP)).to_series()


def running_periods(periods: pl.DataFrame, rig: Rig) -> pl.DataFrame:
    """Return those periods of one flow rate that have a pressure drop, without whole days at rest."""
    measured = periods.drop_nulls(DROP)
    return measured if logs_flow(rig) else measured.filter(shows_running_pump())
