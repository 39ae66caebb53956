"""How a campaign's result would move under another exclusion or window, with nothing written."""

from dataclasses import dataclass
from datetime import UTC, date, timedelta
from pathlib import Path

import polars as pl

from ...analytics.methods.interface import method_of
from ...analytics.rig import Rig, rig_of
from ...reports.answers.headline import headline
from ...reports.answers.status import broken_in_words, periods_in
from ...reports.text.names import parameter_name
from ...reports.text.numbers import figures, plus_minus
from ...reports.text.text_table import TextTable
from ...schemas.campaigns import Campaign, Span
from ...schemas.intervals import Interval
from ...schemas.methods import MAIN_MODELS
from ...schemas.results import CampaignResults
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.days import PeriodRecord, ThermalRecord
from ...sql import frames, records, warehouse, writes
from ...sql.connection import Connection
from ...sql.results import load_results
from ...utils.errors import SunrigError
from ...utils.zones import in_zone
from .derive import Days, derived_tables, widened
from .fit import fit_inputs, fitted_tables
from .staging import CHUNK_ROWS, stacked


@dataclass(frozen=True)
class Preview:
    before: str
    after: str
    table: TextTable
    warnings: list[str]  # On the new time span itself.


def preview(root: Path, edited: Campaign) -> Preview:
    """Derive and fit on temporary tables. `edited` differs from the stored settings in its spans alone."""
    name, rig = edited.name, rig_of(edited)
    with warehouse.reading(root) as db:
        stored, fingerprint = records.one_campaign(db, name), records.campaign_fingerprints(db)[name]
        spans = {"exclude": stored.config.exclude, "windows": stored.config.windows}
        if edited.model_copy(update={"config": edited.config.model_copy(update=spans)}).fingerprint() != fingerprint:
            raise SunrigError(
                f"The settings of {name} have changed since its results were calculated. Run an ingest first."
            )
        before, ranges = load_results(db, [name]).campaigns[name], _changed_days(stored, edited)
        warnings = _exclusion_warnings(db, edited, stored)
        row_days = method_of(rig).row_days
        changed_day_count = sum((last - first).days + 1 for first, last in filter(None, ranges))
        writes.shadow_results(db, name, row_days and row_days + changed_day_count)
        if stored.config.windows and not edited.config.windows:
            ranges = [None]
        elif edited.config.windows and not stored.config.windows:  # Windows take the place of all other periods.
            writes.clear(db, [PeriodRecord.table], [name])
        versions = records.versions(db, name)
        for days in ranges:
            _derive_again(db, rig, days, frozenset(record.path for record in versions if not record.on_disk))
        writes.clear_fits(db, [name])
        stale = {name for record in versions if record.status == "stale" and record.rows}
        for table, rows in fitted_tables(fit_inputs(db, [rig]), [rig], stale).items():
            writes.insert(db, table, rows)
        after = load_results(db, [name]).campaigns[name]
        warnings += _window_warnings(db, edited, stored)
    return Preview(headline(before), headline(after), _table(before, after), warnings)


def periods_without_windows(db: Connection, campaign: Campaign, first: date, last: date) -> list[PeriodRecord]:
    """Return the periods that the steady-state method would find on these days, if windows have replaced them."""
    if not campaign.config.windows or campaign.config.method == "points":
        return []
    rig = rig_of(campaign.model_copy(update={"config": campaign.config.model_copy(update={"windows": []})}))
    gone = frozenset(record.path for record in records.versions(db, campaign.name) if not record.on_disk)
    periods = _derived(db, rig, (first, last), gone).get(PeriodRecord.table.name, pl.DataFrame())
    declared = [name for name in periods.columns if name in PeriodRecord.table.columns]
    return [PeriodRecord(**row) for row in periods.select(declared).to_dicts()]


def _exclusion_warnings(db: Connection, edited: Campaign, stored: Campaign) -> list[str]:
    new = (span for span in edited.config.exclude if span not in stored.config.exclude)
    ends = ([in_zone(moment, edited.zone).astimezone(UTC) for moment in (span.start, span.end)] for span in new)
    return [
        "This time span holds no rows, so excluding it changes nothing."
        for start, end in ends
        if frames.between(db, "performance", ["day"], edited.name, start, end).is_empty()
    ]


def _window_warnings(db: Connection, edited: Campaign, stored: Campaign) -> list[str]:
    """Warn of a new window that gives no point, or a point that is not steady. `db` holds the new periods."""
    warnings = []
    for window in (span for span in edited.config.windows if span not in stored.config.windows):
        inside = periods_in(window, records.periods_between(db, edited.name, *_days_of(window)), edited.zone)
        if not inside:
            warnings.append("This window holds no complete row that is not excluded, so it gives no point.")
        elif not any(period.accepted for period in inside):
            warnings.append("This window gives no point, because it was dark or the pump was off.")
        elif broken := [words for period in inside for words in broken_in_words(period)]:
            limits = f"the limits of {edited.config.limits.profile}: {'; '.join(broken)}"
            warnings.append(f"This window is outside {limits}. If you save it, it becomes a point all the same.")
    return warnings


def _derived(db: Connection, rig: Rig, days: Days | None, gone: frozenset[str]) -> dict[str, pl.DataFrame]:
    chunks = list(frames.readings(db, rig.campaign.name, days and widened(days, rig.campaign), CHUNK_ROWS))
    return derived_tables(stacked(chunks).with_row_index("row"), rig, days, gone) if chunks else {}


def _derive_again(db: Connection, rig: Rig, days: Days | None, gone: frozenset[str]) -> None:
    writes.clear_shadowed_days(db, days)
    for table, rows in _derived(db, rig, days, gone).items():
        if table != ThermalRecord.table.name:  # No fit reads it.
            writes.append_frame(db, TABLES[table], rows.drop("row", strict=False))


def _changed_days(stored: Campaign, edited: Campaign) -> list[Days | None]:
    if not edited.config.method_facts.timed:
        return [None]
    old, new = ([*campaign.config.exclude, *campaign.config.windows] for campaign in (stored, edited))
    return [_days_of(span) for span in (*old, *new) if span not in old or span not in new]


def _days_of(span: Span) -> Days:
    """Return the days of a span, with one to spare on either side, for times that carry an offset."""
    return span.start.date() - timedelta(1), span.end.date() + timedelta(1)


def _table(before: CampaignResults, after: CampaignResults) -> TextTable:
    cells: dict[tuple[str, str], list[str]] = {}
    for side, results in enumerate((before, after)):
        main_curves = (curve for curve in results.curves if curve.model in MAIN_MODELS)
        for curve in sorted(main_curves, key=lambda curve: curve.mass_flow_kg_s or 0):
            order = {name: position for position, name in enumerate(curve.names)}
            for parameter in sorted(curve.parameters, key=lambda parameter: order.get(parameter.name, len(order))):
                if parameter.decided_by != "prior":
                    interval = Interval(parameter.value, parameter.u, parameter.low95, parameter.high95)
                    text = plus_minus(interval, 7) if parameter.u else figures(parameter.value, 4)
                    cells.setdefault((curve.flow, parameter_name(parameter.name)), ["none", "none"])[side] = text
            cells.setdefault((curve.flow, "points"), ["none", "none"])[side] = f"{curve.points:,}"
    notes = [f"No curve: {unfitted.reason}." for unfitted in after.unfitted if unfitted.model in MAIN_MODELS]
    body = [[flow, name, *pair] for (flow, name), pair in cells.items()]
    return TextTable("", ["Flow", "Parameter", "Now", "After"], body, list(dict.fromkeys(notes)), groups=1, words=(1,))
