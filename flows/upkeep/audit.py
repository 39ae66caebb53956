"""The audit: measure each campaign's days, judge them with Great Expectations, and keep the results."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from ...analytics.checks.audit_measures import AUDITED_COLUMNS, Stretch, daily_measures
from ...analytics.rig import rig_of
from ...reports.pages.data_docs import DailyMeasures, failed_days, has_page, page_name, plain_name, write_index
from ...schemas.audit import CHECKS
from ...schemas.campaigns import Campaign
from ...schemas.tables.days import DayRecord
from ...schemas.tables.declaration import Record
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...sql import frames, records, warehouse, writes
from ...sql.connection import Connection
from ...utils.errors import count
from ...utils.progress import Progress, silent

Measured = dict[tuple[str, str], pl.DataFrame]  # By check and channel: `day` and `value`.


@dataclass
class Audit:
    results: list[AuditResultRecord]
    findings: list[FindingRecord]
    docs: Path


def audit(root: Path, names: list[str] | None = None, progress: Progress = silent) -> Audit:
    """A campaign that has not changed since its last audit keeps that one."""
    folder = root / "reports" / "audit"
    with warehouse.write_lock(root, progress):
        with warehouse.reading(root) as db:
            warehouse.limit_memory(db, root, 200)
            campaigns, measured = records.campaigns(db, names), {}
            pages = {name: page_name(name, digest) for name, digest in sorted(records.result_digests(db).items())}
            audited = {it.campaign for it in records.of_lab(db, AuditResultRecord)}
            for it in campaigns:
                if it.name not in audited or not has_page(folder, pages[it.name]):
                    progress(f"{it.name}: audit")
                    measured[it.name] = _measure(db, it)
        if wide := {name: _side_by_side(found) for name, found in measured.items() if found}:
            progress("Great Expectations")
            failed = failed_days(folder, wide, pages)
            with warehouse.writing(root, small=True) as db:
                writes.clear(db, writes.AUDIT_TABLES, list(measured))
                writes.append_records(
                    db, [it for name in wide for it in _judged(name, measured[name], wide[name], failed)]
                )
        write_index(folder, pages)
        with warehouse.reading(root) as db:
            chosen = [it.name for it in campaigns]
            results = records.of_campaigns(db, AuditResultRecord, chosen)
            findings = records.of_campaigns(db, FindingRecord, chosen)
    return Audit(results, findings, folder / "index.html")


def _stretches(db: Connection, name: str) -> Iterator[Stretch]:
    groups = [[it.day for it in days] for days in records.days_in_stretches(db, name)]
    for at, days in enumerate(groups):
        before, after = groups[at - 1][-1] if at else days[0], groups[at + 1][0] if at + 1 < len(groups) else days[-1]
        yield Stretch(frames.rows_of_days(db, name, AUDITED_COLUMNS, before, after), days[0], days[-1])


def _measure(db: Connection, campaign: Campaign) -> Measured:
    name = campaign.name
    days = frames.of_campaign(db, DayRecord.table, name, "day", ["day", "rows", "covered_h", "gap_h"])
    if not campaign.test.method_facts.timed:  # Finished points may lie as far apart as they like.
        days = days.clear()
    found = daily_measures(
        _stretches(db, name),
        days,
        frames.dated_rejects(db, name),
        frames.efficiency_residuals(db, name),
        rig_of(campaign),
    )
    usable = {(it.check, it.channel): it.days.filter(pl.col("value").is_finite()) for it in found}
    return {key: days for key, days in sorted(usable.items()) if days.height}


def _judged(
    campaign: str, measured: Measured, wide: DailyMeasures, failed: dict[tuple[str, str], list[date]]
) -> Iterator[Record]:
    for column, ((check, channel), values) in zip(wide.checks, measured.items(), strict=True):
        days, key = failed[campaign, column], {"campaign": campaign, "check_name": check, "channel": channel}
        yield AuditResultRecord(**key, passed=not days, days_checked=values.height, days_failed=len(days))
        if days:
            seen = f"{channel} {CHECKS[check].finding.format(values['value'].max())}, on {day_ranges(days)}."
            yield FindingRecord(**key, days=days, finding=seen, cause=CHECKS[check].cause)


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
