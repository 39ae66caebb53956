"""How a campaign's result would move under another exclusion or window, with nothing written."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from ...analytics.methods.interface import method_of
from ...analytics.rig import rig_of
from ...reports.answers.headline import headline
from ...reports.text.numbers import with_interval
from ...reports.text.text_table import TextTable
from ...schemas.campaigns import Campaign, Span
from ...schemas.methods import MAIN_MODELS
from ...schemas.results import CampaignResults
from ...schemas.tables.days import PeriodRecord
from ...sql import records, warehouse, writes
from ...sql.results import load_results
from ...utils.errors import SunrigError
from .derive import Renewal, derive_groups, piece_of
from .fit import fit
from .runner import Runner


@dataclass(frozen=True)
class Preview:
    before: str
    after: str
    table: TextTable


def preview(root: Path, edited: Campaign) -> Preview:
    """`edited` differs from the stored settings in its spans alone. An ingest's own steps run, on temporary tables."""
    name, rig = edited.name, rig_of(edited)
    with warehouse.reading(root) as db:
        (stored,) = records.campaigns(db, [name])
        spans = {"exclude": stored.test.exclude, "windows": stored.test.windows}
        if (
            edited.model_copy(update={"test": edited.test.model_copy(update=spans)}).fingerprint()
            != stored.fingerprint()
        ):
            raise SunrigError(f"The settings of {name} have changed since its results. Ingest first.")
        before, days = load_results(db, [name]).campaigns[name], _changed_days(stored, edited)
        row_days = method_of(rig).row_days
        writes.shadow_results(db, name, row_days and row_days + sum((it[1] - it[0]).days + 1 for it in days if it))
        if stored.test.windows and not edited.test.windows:
            days = [None]
        elif edited.test.windows and not stored.test.windows:  # Windows stand in for all other periods.
            writes.clear(db, [PeriodRecord.table], [name])
        renewal = Renewal(rig, records.versions(db, name), None)
        for span in days:
            writes.clear(db, writes.DAY_TABLES, [name], span)
            derive_groups(db, [[piece_of(renewal, span)]], Runner())
        fit(db, [renewal], Runner())
        after = load_results(db, [name]).campaigns[name]
    return Preview(headline(before), headline(after), _table(before, after))


def _changed_days(stored: Campaign, edited: Campaign) -> list[tuple[date, date] | None]:
    if not edited.test.method_facts.timed:
        return [None]
    old, new = ([*it.test.exclude, *it.test.windows] for it in (stored, edited))
    return [_days_of(span) for span in (*old, *new) if span not in old or span not in new]


def _days_of(span: Span) -> tuple[date, date]:
    """With a day to spare on either side, for times that carry an offset."""
    return span.start.date() - timedelta(1), span.end.date() + timedelta(1)


def _table(before: CampaignResults, after: CampaignResults) -> TextTable:
    cells: dict[tuple[str, str], list[str]] = {}
    for side, results in enumerate((before, after)):
        for curve in sorted(
            (it for it in results.curves if it.model in MAIN_MODELS), key=lambda it: it.mass_flow_kg_s or 0
        ):
            for it in sorted(
                curve.parameters, key=lambda it: curve.names.index(it.name) if it.name in curve.names else 99
            ):
                if it.decided_by != "prior":
                    value, u, _ = with_interval(it.value, it.u, it.low95, it.high95)
                    cells.setdefault((curve.flow, it.name), ["none", "none"])[side] = f"{value} ± {u}" if u else value
            cells.setdefault((curve.flow, "points"), ["none", "none"])[side] = f"{curve.points:,}"
    notes = [f"No curve: {it.reason}." for it in after.unfitted if it.model in MAIN_MODELS]
    body = [[flow, name, *pair] for (flow, name), pair in cells.items()]
    return TextTable("", ["Flow", "Name", "Now", "Then"], body, list(dict.fromkeys(notes)), groups=1, words=(1,))
