"""How each result moved from run to run, and what moved it."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from ...schemas.methods import MAIN_MODELS
from ...schemas.tables.history import ParameterChangeRecord, RunRecord
from ...sql import records, warehouse
from ...utils.errors import SunrigError, suggest
from ..text.formats import Row
from ..text.numbers import figures
from ..text.text_table import TextTable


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
            rows += [about | vars(change) for change in by_run[run.run]] or [about | blank | about | {"why": run.why}]
        return rows

    def tables(self) -> list[TextTable]:
        body, by_run = [], self._by_run()
        for run in self.runs:
            heading = f"Run {run.run}, {run.time:%Y-%m-%d %H:%M} UTC"
            shown = [change for change in by_run[run.run] if self.in_full or change.model in MAIN_MODELS]
            for change in shown:
                flow = change.flow or f"{change.mass_flow_kg_s:.3g} kg/s"
                after = "gone" if change.value is None else figures(change.value, 4)
                group = [heading, f"{change.campaign} ({change.origin}): {change.why}"]
                body.append(
                    [*group, flow, change.model, change.name, figures(change.previous, 4), after, figures(change.u, 2)]
                )
            if not shown:
                body.append([heading, run.why, "", "", "none moved", "", "", ""])
        notes = ["The runs table has each run's files, with their hashes, and its settings."]
        if not self.in_full:
            notes.append("These are the main models. For all, name a campaign.")
        headings = ["Run", "Why", "Flow", "Model", "Name", "Before", "After", "u"]
        return [
            TextTable("Results by run, on each campaign's own area", headings, body, notes, groups=2, words=(2, 3, 4))
        ]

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
