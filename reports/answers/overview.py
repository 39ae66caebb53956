"""A lab at a glance: each campaign's state, last data, result and findings, and the recent runs."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ...schemas.tables.health import CampaignStatusRecord
from ...schemas.tables.history import RunRecord
from ...sql import records, warehouse
from ...sql.results import load_results
from ...utils.zones import zone_info
from .headline import headline
from .status import campaign_status

_RECENT_RUNS = 8


@dataclass(frozen=True)
class CampaignOverview:
    name: str
    collector: str
    counts: CampaignStatusRecord
    last_time: datetime | None  # On the site's clock.
    result: str
    findings: list[str]


@dataclass(frozen=True)
class Overview:
    campaigns: list[CampaignOverview] = field(default_factory=list)
    runs: list[RunRecord] = field(default_factory=list)  # The newest first.
    waiting: list[str] = field(default_factory=list)  # The campaigns whose files or settings await an ingest.
    warnings: list[str] = field(default_factory=list)


def overview(root: Path, waiting: list[str], warnings: list[str]) -> Overview:
    if not (root / warehouse.FILE).exists():
        return Overview(waiting=waiting, warnings=warnings)
    campaigns = []
    with warehouse.reading(root) as db:
        last_times = records.last_times(db)
        for name, results in load_results(db).campaigns.items():
            status, last = campaign_status(db, name), last_times.get(name)
            findings = [*status.problems, *status.audit_findings, *status.needs]
            local = last and last.astimezone(zone_info(results.about.timezone))
            campaigns.append(
                CampaignOverview(name, results.about.collector, status.counts, local, headline(results), findings)
            )
        runs = records.of_lab(db, RunRecord)[::-1][:_RECENT_RUNS]
    return Overview(campaigns, runs, waiting, warnings)
