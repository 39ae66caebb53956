"""The two stages after reading, as frames in and tables out: what each day gives, and what all days give."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cache

import polars as pl

from .. import __version__
from ..schemas.channels import CHANNELS
from ..schemas.diagnostics import warning
from ..schemas.methods import HEAT_LOSS
from ..schemas.results import Unworded
from ..schemas.tables.days import PerformanceRecord
from ..schemas.tables.declaration import Record
from ..schemas.tables.fits import UnfittedRecord
from ..schemas.tables.raw import CampaignRecord, ExtraColumnRecord
from .arrays import filtered
from .checks.reported import agreements
from .curves.fit_records import fit_records, residual_rows, time_constant_records
from .curves.flow_rates import FlowRate, find_flow_rates, flow_rate_record
from .curves.heat_loss import fit_heat_loss
from .curves.model_fit import Fit, Unfitted
from .methods.interface import method_of
from .rig import Rig
from .rows.daily_energy import day_tables
from .rows.incident_light import SKY_SHIFTS, estimates_longwave
from .rows.merge_loggers import merge_loggers
from .rows.performance import performance_rows
from .rows.thermal import thermal_rows
from .rows.time_constant import time_constants
from .summary import summary_of

_READING_COLUMNS = {
    *(channel.column for channel in CHANNELS.values()),
    *("extra", "shift_s", "span_s", "repeat", "rank", "on_disk", "source"),
}
_INTERMEDIATE_COLUMNS = {
    *("middle", "step_s", "spanned_s", "after_gap", "irradiance_read_s", "irradiance_step_s", "diffuse_share"),
    *("secondary_rate_w_k", "system_gain_w", "system_efficiency", *SKY_SHIFTS),
}


@dataclass(frozen=True)
class DayTables:
    """What the fits need of a campaign's stored days, each in order of time."""

    periods: pl.DataFrame
    rows: pl.DataFrame  # Of `performance`, as far as the method asks for them.
    cover_steps: pl.DataFrame
    days: pl.DataFrame
    day_budget: pl.DataFrame
    lone_rows: pl.DataFrame  # With a gain but no duration, where a campaign has no periods.
    reported: pl.DataFrame  # The rows that have a figure of the laboratory's own.


@dataclass(frozen=True)
class FitTables:
    records: list[Record | Unworded[Record]]
    residuals: pl.DataFrame


def derive_days(readings: pl.DataFrame, rig: Rig, days: tuple[date, date] | None) -> dict[str, pl.DataFrame]:
    """Derive the tables of a span of days, or of all. `readings` also holds the days beside them, to align loggers.

    Each row of `performance` and of `thermal` is one of the readings, and keeps any column that the caller added.
    """
    rows, overlaps = merge_loggers(readings.rechunk(), rig)
    in_span = pl.col("day").is_between(*days) if days else None
    rows = rows if in_span is None else rows.filter(in_span)
    tables: dict[str, pl.DataFrame | None] = {}
    if overlaps:
        tables["set_aside"] = pl.concat(overlaps) if in_span is None else pl.concat(overlaps).filter(in_span)
    if rows.height:
        rows = performance_rows(rows, rig)
        identifiers = [name for name in readings.columns if name not in _READING_COLUMNS]
        tables["performance"] = rows[[name for name in rows.columns if name not in _working_columns()]]
        tables["thermal"] = thermal_rows(rows, [*identifiers, "day"], rig)
        tables["periods"] = method_of(rig).choose_periods(rows, rig)
        if rig.campaign.config.method_facts.timed or _is_a_log(rows):
            tables |= day_tables(rows, rig)
        if rig.campaign.config.method_facts.timed:
            tables["time_constants"] = time_constants(rows, rig)
    return {name: _storable(table) for name, table in tables.items() if table is not None and table.height}


@cache
def _working_columns() -> frozenset[str]:
    """Return the columns that `performance` leaves out. Any other that it does not declare is an error."""
    return frozenset((_READING_COLUMNS - PerformanceRecord.table.columns.keys()) | _INTERMEDIATE_COLUMNS)


def _storable(table: pl.DataFrame) -> pl.DataFrame:
    """Return the table with its categories as text, and with NULL for every number that is not finite."""
    changed = []
    for name, dtype in zip(table.columns, table.dtypes, strict=True):
        if isinstance(dtype, pl.Enum):
            changed.append(pl.col(name).cast(pl.String))
        elif isinstance(dtype, pl.Float64) and not math.isfinite(table.get_column(name).sum()):
            changed.append(pl.when(pl.col(name).is_finite()).then(name))
    return table.with_columns(changed) if changed else table


def _is_a_log(rows: pl.DataFrame) -> bool:
    """Tell whether finished points follow each other closely enough to add up to days."""
    return not rows["time"].has_nulls() and rows["duration_s"].count() >= 0.8 * rows.height


def fit_all(periods: pl.DataFrame, rates: list[FlowRate], rows: pl.DataFrame, rig: Rig) -> list[Fit | Unfitted]:
    config = rig.campaign.config
    if config.method is None:
        return []
    method, main = method_of(rig), config.main_model
    if reason := method.missing_input(rig):
        flows = [rate.mass_flow_kg_s for rate in rates] or [None]
        return [Unfitted(main, flow, 0, reason) for flow in flows]
    accepted = filtered(periods, periods["accepted"].to_numpy())
    loss = fit_heat_loss(periods, rig) if HEAT_LOSS in config.method_facts.models else None
    if loss and accepted.is_empty():
        return [loss, Unfitted(main, None, 0, warning("no_accepted_sunlit_period"))]
    if not rates:
        return [Unfitted(main, None, 0, warning("no_accepted_period"))]
    if accepted.height and not (accepted["useful_gain_w"] > 0).any():
        reason = warning("no_period_gains_heat")
        return [Unfitted(main, rate.mass_flow_kg_s, rate.points.height, reason) for rate in rates]
    return method.fit(accepted, rates, rows, rig) + ([loss] if loss else [])


def fit_campaign(stored: DayTables, rig: Rig) -> FitTables:
    """Fit a campaign, and return the tables that rest on all of its days."""
    rates = find_flow_rates(stored.periods, rig)
    records: list[Record | Unworded[Record]] = [_campaign_record(rig)]
    residuals = []
    for rate in (rate for rate in rates if rate.mass_flow_kg_s):
        record = flow_rate_record(rate, rig)
        needs = method_of(rig).missing_points(rate, record.flow, rig) if rig.campaign.config.method else []
        records.append(Unworded(record, needs=needs))
    for fit in fit_all(stored.periods, rates, stored.rows, rig):
        if isinstance(fit, Unfitted):
            unfitted = UnfittedRecord(
                campaign=rig.campaign.name,
                mass_flow_kg_s=fit.mass_flow_kg_s,
                model=fit.model,
                points=fit.points,
                reason="",
            )
            records.append(Unworded(unfitted, reason=fit.reason))
        else:
            records += fit_records(fit, rig)
            residuals.append(residual_rows(fit))
    records += time_constant_records(stored.cover_steps, rates, rig)
    if stored.reported.height:
        records += agreements(stored.reported, rig)
    records += [
        ExtraColumnRecord(
            campaign=rig.campaign.name, source=number, position=position, name=name, unit=given.unit or None
        )
        for number, source in enumerate(rig.campaign.config.sources, 1)
        for position, (name, given) in enumerate(source.extra.items(), 1)
    ]
    if summary := summary_of(stored.days, stored.day_budget, [stored.periods, stored.lone_rows], rig):
        records.append(summary)
    return FitTables(records, _storable(pl.concat(residuals)) if residuals else pl.DataFrame())


def _campaign_record(rig: Rig) -> CampaignRecord:
    campaign, config = rig.campaign, rig.campaign.config
    return CampaignRecord(
        campaign=campaign.name,
        origin=campaign.origin,
        site=config.site,
        collector=config.collector,
        geometry=campaign.collector.geometry,
        method=config.method,
        limits=config.limits.profile if config.method_facts.uses_profile else None,
        fluid=config.fluid.label,
        timezone=campaign.zone,
        incident_basis=rig.incident,
        area_basis=rig.area_basis,
        area_m2=rig.area_m2,
        gross_area_m2=rig.areas_m2.get("gross"),
        aperture_area_m2=rig.areas_m2.get("aperture"),
        absorber_area_m2=rig.areas_m2.get("absorber"),
        projected_area_m2=rig.areas_m2.get("projected"),
        footprint_area_m2=rig.areas_m2.get("footprint"),
        power_follows_area=rig.power_follows_area,
        longwave_estimated=estimates_longwave(rig),
        settings=campaign.model_dump_json(),
        fingerprint=campaign.fingerprint(),
        sunrig_version=__version__,
        study=campaign.study.name if campaign.study else None,
    )
