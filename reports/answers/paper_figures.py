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
            {name: getattr(it, name) for name in fields} | {"citation": self.citations[it.paper]} for it in self.figures
        ]

    def tables(self) -> list[TextTable]:
        body = []
        for it in self.figures:
            text = f"{it.figure}: published {_shown(it.published)}"
            if it.recomputed is not None:
                text += f", recomputed {_shown(it.recomputed)}"
            body.append([self.citations[it.paper], it.verdict, f"{text}. {it.why or ''}".strip()])
        return [TextTable("The papers' figures", ["Paper", "Verdict", "Figure"], body, groups=1, words=(1, 2))]


def _shown(value: float | str) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def recomputed_papers() -> PaperFigures:
    return PaperFigures(paper_figures(), {it.paper: it.citation for it in published_results()})
