"""The audit: validate each campaign that has changed, store the results, and write the Data Docs."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ... import __version__
from ...analytics.checks.audit_measures import AUDITED_COLUMNS, DayBatch, Measure, daily_measures
from ...analytics.rig import rig_of
from ...analytics.rows.timeline import local_time
from ...reports.pages import data_docs
from ...schemas.campaigns import Campaign
from ...schemas.tables.days import DayRecord
from ...schemas.tables.health import AuditResultRecord, FindingRecord
from ...sql import frames, records, warehouse, writes
from ...sql.connection import Connection
from ...utils.progress import Progress, silent
from ..alerts.hooks import alert_after
from .lab_suites import LabSuite, read_suites
from .validation import validate_measures, validate_table

AuditRecords = list[AuditResultRecord | FindingRecord]


@dataclass
class Audit:
    results: list[AuditResultRecord]
    findings: list[FindingRecord]
    docs: Path


def audit(root: Path, names: list[str] | None = None, progress: Progress = silent) -> Audit:
    """Audit these campaigns, or all. One keeps its last audit until its results or the lab's suites change."""
    folder, suites = root / "reports" / "audit", read_suites(root)
    with warehouse.write_lock(root, progress):
        with warehouse.reading(root) as db:
            warehouse.limit_memory(db, root, 200)
            chosen = [campaign.name for campaign in records.campaigns(db, names)]
            digests, stored = records.result_digests(db), _stored_records(db)
            renewed: dict[str, AuditRecords] = {}
            pages = {}
            for campaign in records.campaigns(db):
                name, tables = campaign.name, [_suite_rows(db, campaign, suite) for suite in suites]
                inputs = [__version__, digests[name], *map(_suite_digest, suites, tables)]
                pages[name] = _pages_name(name, inputs, stored[name])
                if name in chosen and not data_docs.has_pages(folder, pages[name]):
                    progress(f"{name}: audit")
                    measures = _measure(db, campaign)
                    by_title = {"": validate_measures(name, measures)} if measures else {}
                    for suite, rows in zip(suites, tables, strict=True):
                        by_title[suite.path] = validate_table(name, suite, rows)
                    renewed[name] = [row for run in by_title.values() for row in (*run.results, *run.findings)]
                    pages[name] = _pages_name(name, inputs, renewed[name])
                    documented = {title: run.documented for title, run in by_title.items()}
                    data_docs.write_pages(folder, pages[name], name, documented)
        if any(rows or stored[name] for name, rows in renewed.items()):
            with warehouse.writing(root, small=True) as db:
                writes.clear(db, writes.AUDIT_TABLES, list(renewed))
                writes.append_records(db, [row for rows in renewed.values() for row in rows])
        data_docs.write_index(folder, pages)
        with warehouse.reading(root) as db:
            results = records.of_campaigns(db, AuditResultRecord, chosen)
            findings = records.of_campaigns(db, FindingRecord, chosen)
    for warning in alert_after(root, is_ingest=False):
        progress(warning)
    return Audit(results, findings, folder / "index.html")


def _stored_records(db: Connection) -> dict[str, AuditRecords]:
    by_campaign = defaultdict(list)
    for record in (*records.of_lab(db, AuditResultRecord), *records.of_lab(db, FindingRecord)):
        by_campaign[record.campaign].append(record)
    return by_campaign


def _pages_name(campaign: str, inputs: Iterable[object], outcome: AuditRecords) -> str:
    """Name a campaign's Data Docs after an audit's inputs and outcome, so that they exist only if both are current."""
    digest = hashlib.sha256(repr((campaign, inputs, sorted(map(repr, outcome)))).encode()).hexdigest()
    return f"{data_docs.plain_name(campaign, data_docs.LONGEST_PATH_PART)}-{digest[:10]}"


def _suite_digest(suite: LabSuite, rows: pl.DataFrame) -> tuple[object, ...]:
    """Identify a suite and its rows. Those of `comparison`, say, also change with other campaigns."""
    return suite.path, suite.content, rows.select(pl.selectors.all() - pl.selectors.nested()).hash_rows().sum()


def _suite_rows(db: Connection, campaign: Campaign, suite: LabSuite) -> pl.DataFrame:
    """Read the columns that a suite needs, in order of the table's key, with times on the site's clock."""
    table, needed = suite.table, {"campaign", "day", "start_time"}
    for entry in suite.expectations:
        needed.update(table.columns if "table_column" in entry.expectation.expectation_type else entry.columns)
        needed.update(entry.condition.selects.meta.root_names() if entry.condition else [])
    order = ", ".join(f'"{name}"' for name in table.key) or "all"
    rows = frames.of_campaign(
        db, table, campaign.name, order, [f'"{name}"' for name in table.columns if name in needed]
    )
    times = rows.select(pl.selectors.datetime()).columns
    return rows.with_columns(local_time(pl.col(name), campaign.zone).alias(name) for name in times)


def _day_batches(db: Connection, name: str) -> Iterator[DayBatch]:
    groups = [[counted.day for counted in days] for days in records.days_in_stretches(db, name)]
    for at, days in enumerate(groups):
        before, after = groups[at - 1][-1] if at else days[0], groups[at + 1][0] if at + 1 < len(groups) else days[-1]
        yield DayBatch(frames.rows_of_days(db, name, AUDITED_COLUMNS, before, after), days[0], days[-1])


def _measure(db: Connection, campaign: Campaign) -> list[Measure]:
    """Return the campaign's daily summaries, each with only the days that can be judged."""
    name = campaign.name
    days = frames.of_campaign(db, DayRecord.table, name, "day", ["day", "rows", "covered_h", "gap_h"])
    if not campaign.config.method_facts.timed:  # Finished points may lie as far apart as they like.
        days = days.clear()
    rejects, residuals = frames.dated_rejects(db, name), frames.efficiency_residuals(db, name)
    measures = [
        measure._replace(days=measure.days.filter(pl.col("magnitude").is_finite()))
        for measure in daily_measures(_day_batches(db, name), days, rejects, residuals, rig_of(campaign))
    ]
    return sorted((measure for measure in measures if measure.days.height), key=lambda measure: measure[:2])
