"""Fit campaigns again, over all their stored days."""

from dataclasses import dataclass

import polars as pl

from ...analytics.campaign_tables import DayTables, fit_campaign
from ...analytics.methods.interface import method_of
from ...analytics.rig import Rig
from ...reports.wording.results import stored_records
from ...schemas.channels import REPORTED
from ...schemas.rows import TableRows, checked, rows_of
from ...schemas.tables.days import DayBudgetRecord, DayRecord, TimeConstantRecord
from ...schemas.tables.fits import ResidualRecord
from ...sql import frames, writes
from ...sql.connection import Connection
from .derive import PIECE_ROWS, Renewal, by_campaign
from .runner import Runner, who


@dataclass(frozen=True)
class _Job:
    """One campaign, with the rows of `performance` that only some fits need."""

    rig: Rig
    has_stale_rows: bool
    rows: pl.DataFrame
    lone_rows: pl.DataFrame
    reported: pl.DataFrame


def fit(db: Connection, renewals: list[Renewal], runner: Runner) -> None:
    refitted = [it.name for it in renewals if not it.is_new]
    writes.clear_fits(db, refitted)
    writes.clear(db, writes.AUDIT_TABLES, refitted)  # An audit speaks of the data that it saw.
    groups, done = runner.groups(renewals, lambda it: it.rows, PIECE_ROWS), 0
    for group, tables in zip(groups, runner.map(fit_campaigns, groups, lambda it: _stored(db, it)), strict=True):
        writes.append(db, tables)
        if (done := done + len(group)) < len(renewals):
            runner.say(f"fitted {done:,} of {who(it.name for it in renewals)}")


def _stored(db: Connection, group: list[Renewal]) -> tuple[list[_Job], list[pl.DataFrame]]:
    names, nothing = [it.name for it in group], pl.DataFrame()
    periods = frames.periods_to_fit(db, names, [it.name for it in group if method_of(it.rig).uses_rejected])
    with_periods = set(periods["campaign"].unique())
    jobs = [
        _Job(
            it.rig,
            any(file.status == "stale" and file.rows for file in it.files),
            frames.rows_to_simulate(db, it.name, method_of(it.rig).row_days),
            nothing if it.name in with_periods else frames.lone_rows(db, it.name),
            frames.reported_rows(db, it.name)
            if it.rig.has(*REPORTED) and not it.rig.campaign.test.takes_reported
            else nothing,
        )
        for it in group
    ]
    others = ((TimeConstantRecord, "time"), (DayRecord, "day"), (DayBudgetRecord, "source, day"))
    return jobs, [periods, *(frames.of_campaigns(db, kind.table, names, order) for kind, order in others)]


def fit_campaigns(jobs: list[_Job], stored: list[pl.DataFrame]) -> list[TableRows]:
    """`stored` are the periods, cover steps, days and day budgets of them all."""
    rigs, found, residuals = [it.rig for it in jobs], [], []
    for it, periods, steps, days, budget in zip(jobs, *(by_campaign(table, rigs) for table in stored), strict=True):
        tables = fit_campaign(
            DayTables(periods.drop("campaign"), it.rows, steps, days, budget, it.lone_rows, it.reported), it.rig
        )
        found += stored_records(tables, it.has_stale_rows)
        constants = {"campaign": it.rig.campaign.name, "origin": it.rig.campaign.origin}
        residuals.append(TableRows(ResidualRecord.table.name, tables.residuals, constants))
    return checked([*rows_of(found), *residuals])
