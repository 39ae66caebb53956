"""How each result changed from one ingest to the next, and why."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten

from ...schemas.methods import MAIN_MODELS
from ...schemas.tables.history import ParameterChangeRecord, RunRecord
from ...sql import records, warehouse
from ...utils.errors import SunrigError, count, suggest
from ..text.formats import Row
from ..text.names import parameter_with_unit
from ..text.numbers import figures
from ..text.text_table import TextTable

_TITLE = "Changes, on each campaign's own area"
_LEADING = ("fr_ta", "eta0", "eta0b", "efficiency", "slope")
_BRIEF_ROWS = 20
_BRIEF_REASON_LENGTH = 120


@dataclass(frozen=True)
class History:
    runs: list[RunRecord]
    changes: list[ParameterChangeRecord]
    in_full: bool  # Otherwise the tables show only each campaign's main model.

    def rows(self) -> list[Row]:
        """Return a row for each parameter that moved, and one for a run that moved none."""
        rows, by_run = [], self._by_run()
        blank = dict.fromkeys(ParameterChangeRecord.table.columns)
        for run in self.runs:
            about = {"run": run.run, "time": run.time, "sunrig_version": run.sunrig_version}
            cells = [vars(change) for change in by_run[run.run]] or [blank | about | {"why": run.why}]
            rows += [about | row | {"changed_by": run.changed_by} for row in cells]
        return rows

    def summary(self) -> str:
        if not self.runs:
            return "No ingest has changed anything yet."
        last = self.runs[-1]
        changed = count(sum(change.run == last.run for change in self.changes), "fitted parameter")
        return (
            f"The history lists {count(len(self.runs), 'ingest')}. "
            f"The latest, on {last.time:%Y-%m-%d} at {last.time:%H:%M} UTC, changed {changed}."
        )

    def tables(self) -> list[TextTable]:
        body, by_run = [], self._by_run()
        for run in self.runs:
            shown = [change for change in by_run[run.run] if self.in_full or change.model in MAIN_MODELS]
            for change in shown:
                group = [_heading(run), f"{change.campaign} ({change.origin}): {change.why}"]
                body.append([*group, _flow(change), change.model, *_cells(change), _interval(change)])
            if not shown:
                body.append([_heading(run), run.why, "", "", "no change", "", "", ""])
        notes = ["The table runs lists the files, hashes and settings of each ingest."]
        if not self.in_full:
            notes.append("Only the main models are listed. To see all models, name a campaign.")
        headings = ["Run", "Why", "Flow", "Model", "Parameter", "Before", "After", "95 % interval"]
        return [TextTable(_TITLE, headings, body, notes, groups=2, words=(2, 3, 4))]

    def brief_tables(self) -> list[TextTable]:
        """List the latest changes of the main models. Among several campaigns, each shows only one parameter."""
        is_one = len({change.campaign for change in self.changes}) == 1
        body, by_run = [], self._by_run()
        for run in self.runs:
            shown = [change for change in by_run[run.run] if change.model in MAIN_MODELS]
            why = shown[0].why if shown and is_one else run.why
            heading = f"{_heading(run)}: {shorten(why, _BRIEF_REASON_LENGTH, placeholder=' …')}"
            if run.changed_by and "(by " in why and not heading.endswith(why):  # The names may have been cut off.
                heading += f" (changes in this run by {run.changed_by})"
            for change in shown if is_one else _leading_changes(shown):
                name = f"{change.campaign} ({change.origin})"
                body.append([heading, _flow(change) if is_one else name, *_cells(change, with_unit=is_one)])
            if not shown:
                body.append([heading, "", "no change", "", ""])
        notes = [] if is_one else ["Each campaign shows one parameter, at the highest flow rate that changed."]
        if len(body) > _BRIEF_ROWS:
            notes.append(f"These are the last {_BRIEF_ROWS} of {len(body):,} rows.")
        notes.append("For more parameters, their intervals and the full reasons, add --details.")
        headings = ["Run", "Flow" if is_one else "Campaign", "Parameter", "Before", "After"]
        title = f"{_TITLE}: {self.changes[0].campaign} ({self.changes[0].origin})" if is_one else _TITLE
        return [TextTable(title, headings, body[-_BRIEF_ROWS:], notes, groups=1, words=(1, 2))]

    def _by_run(self) -> dict[int, list[ParameterChangeRecord]]:
        by_run = defaultdict(list)
        for change in sorted(
            self.changes,
            key=lambda change: (
                change.campaign,
                change.mass_flow_kg_s or 0,
                change.model not in MAIN_MODELS,
                change.model,
                change.name,
            ),
        ):
            by_run[change.run].append(change)
        return by_run


def _heading(run: RunRecord) -> str:
    return f"Run {run.run}, {run.time:%Y-%m-%d %H:%M} UTC"


def _flow(change: ParameterChangeRecord) -> str:
    return change.flow or f"{change.mass_flow_kg_s:.3g} kg/s"


def _cells(change: ParameterChangeRecord, with_unit: bool = False) -> list[str]:
    name = parameter_with_unit(change.name, change.unit if with_unit else None)
    return [name, figures(change.previous, 4), "removed" if change.value is None else figures(change.value, 4)]


def _interval(change: ParameterChangeRecord) -> str:
    return f"{figures(change.low95)} to {figures(change.high95)}" if change.u and change.low95 is not None else ""


def _leading_changes(changes: list[ParameterChangeRecord]) -> list[ParameterChangeRecord]:
    """Return one change for each campaign: that of its peak efficiency if possible, at its highest flow rate."""
    ranked = sorted(changes, key=lambda change: (change.campaign, change.name in _LEADING, change.mass_flow_kg_s or 0))
    return list({change.campaign: change for change in ranked}.values())


def history(root: Path, campaign: str | None) -> History:
    with warehouse.reading(root) as db:
        runs, changes = records.of_lab(db, RunRecord), records.of_lab(db, ParameterChangeRecord)
        names = set(records.expand_names(db, [campaign] if campaign else []))
    if campaign is None:
        return History(runs, changes, in_full=False)
    known = sorted({name for run in runs for name in run.campaigns})
    if names.isdisjoint(known):
        raise SunrigError(f'The history has no campaign "{campaign}". {suggest(campaign, known)}')
    changes = [change for change in changes if change.campaign in names]
    moved = {change.run for change in changes}
    return History([run for run in runs if run.run in moved or names & set(run.campaigns)], changes, in_full=True)
