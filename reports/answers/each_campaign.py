"""An answer about one campaign, given for each campaign of a study."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...sql import records, warehouse
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.text_table import SummarizedAnswer, TextTable


@dataclass
class Answers:
    answers: list[SummarizedAnswer] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # Why the other campaigns have none.

    def rows(self) -> list[Row]:
        return [row for answer in self.answers for row in answer.rows()]

    def summary(self) -> str:
        first, *others = self.answers
        return f"Each of {len(self.answers)} campaigns has its own table." if others else first.summary()

    def tables(self) -> list[TextTable]:
        return self._with_refusals([table for answer in self.answers for table in answer.tables()])

    def brief_tables(self) -> list[TextTable]:
        """Return the short tables. A note that they all share is given once, under the last."""
        tables = [table for answer in self.answers for table in answer.brief_tables()]
        shared = set.intersection(*(set(table.notes) for table in tables))
        for table in tables[:-1]:
            table.notes = [note for note in table.notes if note not in shared]
        return self._with_refusals(tables)

    def _with_refusals(self, tables: list[TextTable]) -> list[TextTable]:
        tables[-1].notes += self.refusals
        return tables


def for_each_campaign(root: Path, name: str, answer: Callable[[str], SummarizedAnswer]) -> Answers:
    """Answer for a campaign, or for all those of a study that have an answer."""
    with warehouse.reading(root) as db:
        names = records.expand_names(db, [name])
    given = Answers()
    for campaign in names:
        try:
            given.answers.append(answer(campaign))
        except SunrigError as refusal:
            if len(names) == 1:
                raise
            given.refusals.append(str(refusal))
    if not given.answers:
        raise SunrigError("\n".join(dict.fromkeys(given.refusals)))
    return given
