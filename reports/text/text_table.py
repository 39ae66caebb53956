"""A table of text, for the terminal, Markdown, LaTeX and the HTML report alike."""

from dataclasses import dataclass, field

from .formats import to_latex, to_markdown


@dataclass
class TextTable:
    """The first `groups` columns name a group of rows, and can be shown once above it. `words` align left."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    groups: int = 0
    words: tuple[int, ...] = (0,)

    @property
    def right(self) -> list[bool]:
        return [at >= self.groups and at not in self.words for at in range(len(self.headings))]

    def grouped(self) -> list[tuple[str, list[list[str]]]]:
        found: dict[str, list[list[str]]] = {}
        for row in self.rows:
            found.setdefault(" · ".join(dict.fromkeys(filter(None, row[: self.groups]))), []).append(row[self.groups :])
        return list(found.items())

    def as_text(self, format: str) -> str:
        write = to_latex if format == "latex" else to_markdown
        return write(self.headings, self.rows, self.right, [f"{self.title}.", *self.notes])
