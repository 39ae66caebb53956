"""The five papers' figures, as published and as recomputed."""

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

    def tables(self) -> list[TextTable]:
        body = []
        for figure in self.figures:
            text = f"{figure.figure}: published {_shown(figure.published)}"
            if figure.recomputed is not None:
                text += f", recomputed {_shown(figure.recomputed)}"
            body.append([self.citations[figure.paper], figure.verdict, f"{text}. {figure.why or ''}".strip()])
        return [TextTable("The papers' figures", ["Paper", "Verdict", "Figure"], body, groups=1, words=(1, 2))]


def _shown(value: float | str) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def recomputed_papers() -> PaperFigures:
    return PaperFigures(paper_figures(), {record.paper: record.citation for record in published_results()})
