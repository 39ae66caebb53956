"""A lab at a glance: its sites with their campaigns and studies, and the recent ingests."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ...schemas.attributes import value_text
from ...schemas.campaigns import Campaign
from ...schemas.tables.health import CampaignStatusRecord
from ...schemas.tables.history import RunRecord
from ...sql import records, warehouse
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.zones import zone_info
from .effects import stored_effects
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


@dataclass
class SiteOverview:
    last_reading: datetime | None = None  # Both are on the site's clock.
    last_import: datetime | None = None  # When a file last gave rows.
    by_study: dict[str | None, list[CampaignOverview]] = field(default_factory=lambda: defaultdict(list))


@dataclass(frozen=True)
class Overview:
    names: list[str] = field(default_factory=list)  # Of all campaigns and studies, whatever the filter.
    sites: dict[str, SiteOverview] = field(default_factory=dict)
    effects: dict[str, list[str]] = field(default_factory=dict)  # A few sentences, by study.
    attributes: dict[str, list[str]] = field(default_factory=dict)  # The values of those that would filter anything.
    runs: list[RunRecord] = field(default_factory=list)  # The newest first.


def overview(root: Path, where: list[str] | None = None) -> Overview:
    """Describe the campaigns that have a run with all of these attributes, each written NAME=VALUE."""
    if not (root / warehouse.FILE).exists():
        return Overview()
    with warehouse.reading(root) as db:
        campaigns, runs = records.campaigns(db), records.of_lab(db, RunRecord)
        chosen = [campaign for campaign in campaigns if any(set(where or ()) <= run for run in _attributes(campaign))]
        last_times = records.last_times(db)
        sites = _deliveries(db, campaigns, runs, last_times)
        results = load_results(db, [campaign.name for campaign in chosen]).campaigns if chosen else {}
        for campaign in chosen:
            status, last = campaign_status(db, campaign.name), last_times.get(campaign.name)
            entry = CampaignOverview(
                campaign.name,
                campaign.config.collector,
                status.counts,
                last and last.astimezone(zone_info(campaign.zone)),
                headline(results[campaign.name]),
                [*status.problems, *status.audit_findings, *status.needs],
            )
            sites[campaign.config.site].by_study[campaign.study and campaign.study.name].append(entry)
        effects = {answer.name: answer.sentences() for answer in stored_effects(db, records.studies(db))}
    return Overview(
        [name for campaign in campaigns for name in campaign.names],
        {name: site for name, site in sorted(sites.items()) if site.by_study},
        effects,
        _filter_choices(campaigns),
        runs[::-1][:_RECENT_RUNS],
    )


def _attributes(campaign: Campaign) -> list[set[str]]:
    return [{f"{name}={value_text(value)}" for name, value in run.items()} for run in campaign.run_values]


def _filter_choices(campaigns: list[Campaign]) -> dict[str, list[str]]:
    """Return the values of each attribute, without those that every campaign has."""
    of_each, values = [set().union(*_attributes(campaign)) for campaign in campaigns], defaultdict(list)
    for pair in sorted(set().union(*of_each)):
        if not all(pair in pairs for pairs in of_each):
            values[pair.partition("=")[0]].append(pair.partition("=")[2])
    return dict(values)


def _deliveries(
    db: Connection, campaigns: list[Campaign], runs: list[RunRecord], last_times: dict[str, datetime]
) -> dict[str, SiteOverview]:
    """Return each site with the time of its latest reading, and of the last ingest that imported a file of it."""
    imported_at = {
        event.removesuffix(" landed").rpartition("@")[2]: run.time
        for run in runs
        for event in run.files
        if event.endswith(" landed")
    }
    imports, sites = defaultdict(list), {}
    for version in records.versions(db):
        if version.rows and version.sha256[:8] in imported_at:
            imports[version.campaign].append(imported_at[version.sha256[:8]])
    for site in {campaign.config.site for campaign in campaigns}:
        names = {campaign.name: campaign.zone for campaign in campaigns if campaign.config.site == site}
        zone = zone_info(next(iter(names.values())))
        reading = max((last_times[name] for name in names if name in last_times), default=None)
        imported = max((time for name in names for time in imports[name]), default=None)
        sites[site] = SiteOverview(reading and reading.astimezone(zone), imported and imported.astimezone(zone))
    return sites
