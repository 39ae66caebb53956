"""The fit task: from all of a campaign's stored days to its curves, parameters and summary."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import polars as pl

from ...analytics.campaign_tables import DayTables, fit_campaign
from ...analytics.methods.interface import method_of
from ...analytics.rig import Rig
from ...reports.wording.results import stored_records
from ...schemas.channels import REPORTED
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.days import DayBudgetRecord, DayRecord, TimeConstantRecord
from ...schemas.tables.fits import ResidualRecord
from ...schemas.validation import frames_of, validated
from ...sql import frames
from ...sql.connection import Connection
from .staging import StagedTables, Staging, read_staged, stacked


@dataclass(frozen=True)
class FitJob:
    campaign: str
    has_stale_rows: bool
    inputs: StagedTables  # The fields of DayTables. Each file may hold the rows of several campaigns.


def fit_inputs(db: Connection, rigs: Sequence[Rig]) -> dict[str, pl.DataFrame]:
    """Load the fields of DayTables for some campaigns. Each frame that has rows has a `campaign` column."""
    names = [rig.campaign.name for rig in rigs]
    periods = frames.periods_to_fit(db, names, [rig.campaign.name for rig in rigs if method_of(rig).uses_rejected])
    with_periods = set(periods["campaign"].unique())
    simulated = [frames.rows_to_simulate(db, rig.campaign.name, method_of(rig).row_days) for rig in rigs]
    reporting = [rig.campaign.name for rig in rigs if rig.has(*REPORTED) and not rig.campaign.config.takes_reported]
    return {
        "periods": periods,
        "rows": stacked([rows for rows in simulated if rows.height] or [pl.DataFrame()]),
        "cover_steps": frames.of_campaigns(db, TimeConstantRecord.table, names, "time"),
        "days": frames.of_campaigns(db, DayRecord.table, names, "day"),
        "day_budget": frames.of_campaigns(db, DayBudgetRecord.table, names, "source, day"),
        "lone_rows": frames.lone_rows(db, [name for name in names if name not in with_periods]),
        "reported": frames.reported_rows(db, reporting),
    }


def stage_fits(db: Connection, staging: Staging, rigs: Sequence[Rig], stale: set[str]) -> list[FitJob]:
    inputs = {name: staging.write(rows) for name, rows in fit_inputs(db, rigs).items() if rows.width}
    return [FitJob(rig.campaign.name, rig.campaign.name in stale, inputs) for rig in rigs]


def fit_campaigns(staging: Staging, batch: Sequence[FitJob]) -> StagedTables:
    """Fit some campaigns that share their input files, and validate and stage their results."""
    inputs = {name: read_staged(path) for name, path in batch[0].inputs.items()}
    rigs, stale = [staging.rig(job.campaign) for job in batch], {job.campaign for job in batch if job.has_stale_rows}
    return staging.write_tables(fitted_tables(inputs, rigs, stale))


def fitted_tables(inputs: dict[str, pl.DataFrame], rigs: Sequence[Rig], stale: set[str]) -> dict[str, pl.DataFrame]:
    by_campaign = {name: rows.partition_by("campaign", as_dict=True) for name, rows in inputs.items() if rows.height}
    records, residuals = [], []
    for rig in rigs:
        name, days = rig.campaign.name, {}
        for field in fields(DayTables):
            rows = by_campaign.get(field.name, {}).get((name,), inputs.get(field.name, pl.DataFrame()).clear())
            days[field.name] = rows.drop("campaign", strict=False)
        fitted = fit_campaign(DayTables(**days), rig)
        records += stored_records(fitted, name in stale)
        if fitted.residuals.height:
            residuals.append(fitted.residuals.with_columns(campaign=pl.lit(name), origin=pl.lit(rig.campaign.origin)))
    tables = frames_of(records) | ({ResidualRecord.table.name: stacked(residuals)} if residuals else {})
    return {name: validated(TABLES[name], rows) for name, rows in tables.items()}
