"""The five papers' figures, as published and as recomputed."""

from collections import Counter
from dataclasses import dataclass

from ...analytics.comparison.papers import Figure, paper_figures
from ...schemas.published import published_results
from ..text.formats import Row
from ..text.text_table import TextTable


@dataclass(frozen=True)
class PaperFigures:
    figures: list[Figure]
    citations: dict[str, str]

    def rows(self) -> list[Row]:
        fields = ("paper", "figure", "published", "recomputed", "verdict", "why")
        return [
            {name: getattr(figure, name) for name in fields} | {"citation": self.citations[figure.paper]}
            for figure in self.figures
        ]

    def summary(self) -> str:
        verdicts = Counter(figure.verdict for figure in self.figures)
        return (
            f"sunrig examined {len(self.figures)} values and formulas from {len(self.citations)} papers. "
            f"When recomputed, {verdicts['agrees']} agree with the paper and {verdicts['differs']} differ."
        )

    def brief_tables(self) -> list[TextTable]:
        body = []
        for paper in dict.fromkeys(figure.paper for figure in self.figures):
            verdicts = Counter(figure.verdict for figure in self.figures if figure.paper == paper)
            counts = [verdicts[verdict] for verdict in ("agrees", "differs", "cannot be recomputed")]
            body.append([paper, *map(str, [*counts, verdicts.total() - sum(counts)])])
        headings = ["Paper", "Agree", "Differ", "Cannot be recomputed", "Other"]
        notes = [f"{paper}: {citation}" for paper, citation in self.citations.items()]
        notes.append("To see each value and why it differs, add --details.")
        return [TextTable("Verdicts by paper", headings, body, notes)]

    def tables(self) -> list[TextTable]:
        body = []
        for figure in self.figures:
            text = f"{figure.figure}: published {_shown(figure.published)}"
            if figure.recomputed is not None:
                text += f", recomputed {_shown(figure.recomputed)}"
            body.append([self.citations[figure.paper], figure.verdict, f"{text}. {figure.why or ''}".strip()])
        return [TextTable("The papers' values", ["Paper", "Verdict", "Value"], body, groups=1, words=(1, 2))]


def _shown(value: float | str) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def recomputed_papers() -> PaperFigures:
    return PaperFigures(paper_figures(), {record.paper: record.citation for record in published_results()})
