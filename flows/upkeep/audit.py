"""The audit: measure each campaign's days, judge them with Great Expectations, and keep the results."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from ...analytics.checks.audit_measures import AUDITED_COLUMNS, daily_measures
from ...analytics.rig import rig_of
from ...reports.pages.data_docs import DailyMeasures, failed_days, plain_name
from ...schemas.audit import CHECKS
from ...schemas.campaigns import Campaign
from ...schemas.errors import count
from ...schemas.progress import Progress, silent
from ...schemas.tables.days import DayRecord, PerformanceRecord
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...sql import frames, records, warehouse, writes
from ...sql.connection import Connection

Measured = dict[tuple[str, str], pl.DataFrame]  # By check and channel: `day` and `value`.


@dataclass
class Audit:
    results: list[AuditResultRecord]
    findings: list[FindingRecord]
    docs: Path


def audit(root: Path, names: list[str] | None = None, progress: Progress = silent) -> Audit:
    with warehouse.write_lock(root, progress):
        with warehouse.reading(root) as db:
            measured = {}
            for campaign in records.campaigns(db, names):
                progress(f"{campaign.name}: audit")
                measured[campaign.name] = _measure(db, campaign)
        progress("Great Expectations")
        found = _judge(measured, root / "reports" / "audit")
        with warehouse.writing(root, small=True) as db:
            for name in measured:
                writes.clear(db, writes.AUDIT_TABLES, name)
            writes.append_records(db, [*found.results, *found.findings])
    return found


def _measure(db: Connection, campaign: Campaign) -> Measured:
    name = campaign.name
    rows = frames.of_campaign(db, PerformanceRecord.table, name, "time, line", AUDITED_COLUMNS)
    days = frames.of_campaign(db, DayRecord.table, name, "day", ["day", "rows", "covered_h", "gap_h"])
    if not campaign.test.method_facts.timed:  # Finished points may lie as far apart as they like.
        days = days.clear()
    found = daily_measures(
        rows, days, frames.dated_rejects(db, name), frames.efficiency_residuals(db, name), rig_of(campaign)
    )
    usable = {(it.check, it.channel): it.days.filter(pl.col("value").is_finite()) for it in found}
    return {key: days for key, days in sorted(usable.items()) if days.height}


def _side_by_side(measured: Measured) -> DailyMeasures:
    """With a column for each check and channel, in their order."""
    checks, columns = {}, []
    for (check, channel), days in measured.items():
        column = plain_name(f"{check}-{channel}")
        if column in checks:
            column += f"-{len(checks)}"
        checks[column] = check
        columns.append(days.rename({"value": column}))
    return DailyMeasures(pl.concat(columns, how="align").sort("day"), checks)


def _judge(measured: dict[str, Measured], folder: Path) -> Audit:
    wide = {campaign: _side_by_side(found) for campaign, found in measured.items() if found}
    failed, result = failed_days(folder, wide), Audit([], [], folder / "index.html")
    for campaign, measures in wide.items():
        for column, ((check, channel), values) in zip(measures.checks, measured[campaign].items(), strict=True):
            days, key = failed[campaign, column], {"campaign": campaign, "check_name": check, "channel": channel}
            result.results.append(
                AuditResultRecord(**key, passed=not days, days_checked=values.height, days_failed=len(days))
            )
            if days:
                seen = f"{channel} {CHECKS[check].finding.format(values['value'].max())}, on {day_ranges(days)}."
                result.findings.append(FindingRecord(**key, days=days, finding=seen, cause=CHECKS[check].cause))
    return result


def day_ranges(days: list[date], most: int = 6) -> str:
    """`2017-05-14 to 2017-05-15, 2017-05-18`."""
    spans: list[list[date]] = []
    for day in days:
        if spans and (day - spans[-1][-1]).days == 1:
            spans[-1].append(day)
        else:
            spans.append([day])
    words = [f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans[:most]]
    return ", ".join(words) + (f" and {count(sum(map(len, spans[most:])), 'more day')}" if len(spans) > most else "")
