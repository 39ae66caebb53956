"""An answer about one campaign, given for each campaign of a study."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...sql import records, warehouse
from ...utils.errors import SunrigError
from ..text.formats import Row
from ..text.text_table import Answer, TextTable


@dataclass
class Answers:
    answers: list[Answer] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)  # Why the other campaigns have none.

    def rows(self) -> list[Row]:
        return [row for answer in self.answers for row in answer.rows()]

    def tables(self) -> list[TextTable]:
        tables = [table for answer in self.answers for table in answer.tables()]
        tables[-1].notes += self.refusals
        return tables


def for_each_campaign(root: Path, name: str, answer: Callable[[str], Answer]) -> Answers:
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
