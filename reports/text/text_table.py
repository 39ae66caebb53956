"""A table of text, for the terminal, Markdown, LaTeX and the HTML report alike."""

from dataclasses import dataclass, field
from typing import Protocol

from .formats import Row, to_markdown
from .latex import to_latex


@dataclass
class TextTable:
    """The first `groups` columns name a group of rows, and can be shown once above it. `words` align left."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    groups: int = 0
    words: tuple[int, ...] = (0,)
    shortens_names: bool = False  # Whether a terminal cuts long names in the first column, so that no row wraps.

    @property
    def right(self) -> list[bool]:
        return [at >= self.groups and at not in self.words for at in range(len(self.headings))]

    def grouped(self) -> list[tuple[str, list[list[str]]]]:
        groups: dict[str, list[list[str]]] = {}
        for row in self.rows:
            groups.setdefault(" · ".join(dict.fromkeys(filter(None, row[: self.groups]))), []).append(
                row[self.groups :]
            )
        return list(groups.items())

    @property
    def names_groups_beside(self) -> bool:
        """Return whether groups are named beside their rows, which saves space if a group has only one."""
        return any(name and len(rows) == 1 for name, rows in self.grouped())

    def as_text(self, format: str) -> str:
        notes = [f"{self.title}.", *self.notes]
        if format != "latex":
            return to_markdown(self.headings, self.rows, self.right, notes)
        headings, right, groups = self.headings[self.groups :], self.right[self.groups :], self.grouped()
        if not self.names_groups_beside:
            return to_latex(headings, groups, right, notes)
        rows = [["" if at else name, *row] for name, members in groups for at, row in enumerate(members)]
        return to_latex([self.headings[0], *headings], [("", rows)], [False, *right], notes, keys=2)


class Answer(Protocol):
    """What every answer offers to whoever prints it."""

    def rows(self) -> list[Row]:
        """Return the rows for JSON and CSV. Their fields are public."""
        ...

    def tables(self) -> list[TextTable]:
        """Return the tables for people."""
        ...


class SummarizedAnswer(Answer, Protocol):
    """An answer that the terminal opens with a sentence or two, and shortens unless details are asked for."""

    def summary(self) -> str: ...

    def brief_tables(self) -> list[TextTable]: ...
