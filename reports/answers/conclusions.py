"""All the findings of a comparison, and the short answer that a terminal shows first."""

import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ...analytics.comparison.round_robin import round_robins
from ...schemas.choices import VERDICT_K
from ...utils.errors import SunrigError, count
from ..text.text_table import TextTable
from .findings import daily_finding, flow_finding, not_ranked, not_ranked_finding
from .ranking_text import WARNED, Finding, listed
from .round_robin import round_robin_findings
from .under_sky import UnderSky

MOST_LINES, WIDTH = 40, 80
_ALL_FLOWS_UP_TO = 12  # Results. A larger comparison shows each campaign at its best flow rate.
_LINES_AROUND_TABLE = 5  # Blank lines, and the headings with their rule.
_LINES_FOR_NOTES = 12  # Where there are more results than fit.


@dataclass(frozen=True)
class Conclusions:
    by_sky: UnderSky

    @property
    def _conditions(self) -> tuple[str, float]:
        """The sky and the temperature above ambient: as chosen, or else those of the stored tables."""
        return self.by_sky.sky, VERDICT_K if self.by_sky.chosen_k is None else self.by_sky.chosen_k

    @cached_property
    def efficiency(self) -> Finding | None:
        return self.by_sky.finding(all_flows=False)

    @cached_property
    def daily(self) -> Finding | None:
        return daily_finding(self.by_sky.comparison)

    @cached_property
    def flow(self) -> Finding | None:
        return flow_finding(self.by_sky.comparison, *self._conditions)

    @cached_property
    def not_ranked(self) -> Finding | None:
        return not_ranked_finding(not_ranked(self.by_sky, self.daily), self.by_sky.comparison)

    @cached_property
    def round_robins(self) -> list[Finding]:
        return round_robin_findings(round_robins(self.by_sky.comparison.results, *self._conditions), *self._conditions)

    @property
    def is_round_robin(self) -> bool:
        """Whether all that could be ranked is one collector at several sites. Ranking it would blame the collector."""
        tested = {(s.result.collector, s.result.origin) for s in self.by_sky.best_tested}
        return len(tested) == 1 and bool(self.round_robins)

    @property
    def main(self) -> Finding | None:
        """The finding that answers the question "which is best?" as far as the data allow."""
        if self.is_round_robin:
            return self.round_robins[0]
        if self.efficiency:
            return self.by_sky.finding() if len(self.by_sky.ranked) <= _ALL_FLOWS_UP_TO else self.efficiency
        if self.daily or not self.not_ranked:
            return self.daily
        return replace(self.not_ranked, sentences=["None of these results can be ranked. The notes say why."])

    def annual(self, root: Path) -> list[Finding]:
        """Return the findings on the heat in a year, where the shapes differ."""
        if not self.by_sky.comparison.mixes_shapes:
            return []
        from .year_findings import annual_findings, scenario_of  # noqa: PLC0415  # Yields are slow to load.
        from .yield_weather import NoLatitude  # noqa: PLC0415

        names = [str(standing.result.campaign) for standing in self.by_sky.best_tested]
        try:
            return annual_findings(scenario_of(root, self.by_sky.comparison, names), self.by_sky)
        except NoLatitude:
            return [Finding(["To compare their heat in a year, give a site its latitude or its weather."])]
        except SunrigError as error:
            return [Finding([f"Their heat in a year cannot be compared. {error}"])]

    def in_full(self, root: Path) -> list[Finding]:
        ranking = None if self.is_round_robin else self.by_sky.finding()
        findings = [ranking, *self.round_robins, self.daily, self.flow, *self.annual(root), self.not_ranked]
        return list(filter(None, findings))

    def in_brief(self, pointer: str) -> Finding | None:
        """Return the main finding, cut to one screen. `pointer` says where the rest is."""
        if (main := self.main) is None or main.table is None:
            return main
        last_notes = []
        if main.ranking and len(main.ranking.rows) < len(self.by_sky.ranked):
            last_notes.append("Each campaign is at its best flow rate.")
        if self.efficiency and self.daily and self.daily.ranking:
            last_notes.append(
                f"{count(len(self.daily.ranking.candidates), 'daily result')} cannot be ranked with these."
            )
        if differing := [
            site.site for finding in self.round_robins for site in finding.sites if site.differs and main.ranking
        ]:
            last_notes.append(
                f"In a round robin, the tests at {listed(differing)} differ from those at the other sites."
            )
        reasons, not_ranked_names = [], ""
        if (main.ranking or main.sites) and self.not_ranked and self.not_ranked.table:
            not_ranked_names = self.not_ranked.sentences[0]
            reasons = [f"Not ranked: {reason}" for reason in self.not_ranked.reasons]
        sentences = main.sentences[:3]
        room = MOST_LINES - _LINES_AROUND_TABLE - _lines(" ".join(sentences), main.table.title)
        table = replace(main.table, notes=[*main.table.notes, *reasons])
        whole = _within(table, " ".join([*last_notes, pointer]), room)
        if reasons and reasons[-1] not in whole.notes:
            whole = _within(table, " ".join([*last_notes, not_ranked_names, pointer]), room)
        return Finding(sentences, whole)


def _lines(*paragraphs: str) -> int:
    return sum(len(textwrap.wrap(text, WIDTH - 1, break_on_hyphens=False)) for text in paragraphs)


def _within(table: TextTable, last_note: str, room: int) -> TextTable:
    """Leave out notes, and then rows, from the end until the table fits in so many lines. Say what is left out."""
    legend, *notes = table.notes
    rows, kept = table.rows, list(notes)

    def closing() -> str:
        left_out = [
            f"{count(len(table.rows) - len(rows), 'more result')} did not fit here." * (rows != table.rows),
            f"{WARNED} marks a result with a warning." * any(note.startswith(WARNED) for note in notes[len(kept) :]),
            f"{count(len(notes) - len(kept), 'note')} did not fit here." * (kept != notes),
        ]
        return " ".join(filter(None, [*left_out, last_note]))

    def height() -> int:
        groups = {row[0] for row in rows if table.groups}
        return len(rows) + _lines(*groups, legend, *kept, closing())

    while height() > room and (kept or len(rows) > 1):
        if len(rows) > room - _LINES_FOR_NOTES or not kept:
            rows = rows[:-1]
        else:
            kept.pop()
    return replace(table, rows=rows, notes=[legend, *kept, closing()])
