"""The audit: measure each campaign's days, judge them with Great Expectations, and keep the results."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ..analytics.rig import rig_of
from ..analytics.screening import COLUMNS, daily_measures
from ..reports.data_docs import plain_name, validate
from ..schemas.audit import CHECKS
from ..schemas.campaigns import Campaign
from ..schemas.errors import count
from ..sql import facts, store, warehouse
from ..sql.frames import Connection, insert_records
from .runner import Progress


@dataclass
class Audit:
    results: list[dict[str, Any]]
    findings: list[dict[str, Any]]
    docs: Path


def _measures(db: Connection, campaign: Campaign) -> dict[tuple[str, str], pl.DataFrame]:
    name = campaign.name
    rows = facts.frame_of(db, "performance", name, COLUMNS, "time, line")
    days = facts.frame_of(db, "test_days", name, ["day", "rows", "covered_h", "gap_h"], "day")
    found = daily_measures(
        rows, days, facts.dated_rejects(db, name), facts.efficiency_residuals(db, name), rig_of(campaign)
    )
    usable = {(check, channel): it.filter(pl.col("value").is_finite()) for check, channel, it in found}
    return {key: it for key, it in sorted(usable.items()) if it.height}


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


def audit(root: Path, names: list[str] | None = None, progress: Progress = lambda _: None) -> Audit:
    with warehouse.write_lock(root, progress):
        with warehouse.reading(root) as db:
            measures = {}
            for campaign in facts.stored_campaigns(db, names):
                progress(f"{campaign.name}: audit")
                measures[campaign.name] = _measures(db, campaign)
        progress("Great Expectations")
        result = _judge(measures, root / "reports" / "audit")
        with warehouse.writing(root, small=True) as db:
            for name in measures:
                store.clear(db, store.AUDIT_TABLES, name)
            insert_records(db, "audit_results", result.results)
            insert_records(db, "findings", result.findings)
    return result


def _judge(measures: dict[str, dict[tuple[str, str], pl.DataFrame]], folder: Path) -> Audit:
    frames, named = {}, {}
    for campaign, found in measures.items():
        columns: dict[str, str] = {}
        for check, channel in found:
            column = plain_name(f"{check}-{channel}")
            named[campaign, check, channel] = column = column + f"-{len(columns)}" * (column in columns)
            columns[column] = check
        if found:
            wide = [it.rename({"value": column}) for column, it in zip(columns, found.values(), strict=True)]
            frames[campaign] = pl.concat(wide, how="align").sort("day"), columns
    failed, result = validate(folder, frames), Audit([], [], folder / "index.html")
    for (campaign, check, channel), column in named.items():
        values, days = measures[campaign][check, channel], failed[campaign, column]
        key = {"campaign": campaign, "check_name": check, "channel": channel}
        result.results.append(key | {"passed": not days, "days_checked": values.height, "days_failed": len(days)})
        if days:
            seen = f"{channel} {CHECKS[check].finding.format(values['value'].max())}, on {day_ranges(days)}."
            result.findings.append(key | {"days": days, "finding": seen, "cause": CHECKS[check].cause})
    return result
