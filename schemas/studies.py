"""A study's own settings, and what a campaign knows of the study that it was expanded from."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from ..utils.files import RUNS_TABLE, stays_inside
from .attributes import AttributeValue, value_text
from .base import Settings
from .diagnostics import Diagnostic


def _within_study(path: str) -> str:
    if not stays_inside(path.removeprefix("./")) or not path.isprintable():
        raise ValueError('give the path of the table within the study\'s folder, such as "runs.csv".')
    return path.removeprefix("./").replace("\\", "/")


class StudyKeys(Settings):
    """The keys that study.toml has beside those of campaign.toml."""

    runs: Annotated[str, AfterValidator(_within_study)] = RUNS_TABLE
    factors: list[str] = []
    short_names: dict[str, str] = {}  # How a cell of the table is written in the names of the campaigns.


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    table: str  # The path of the table of runs within the lab.
    table_sheet: str | None
    diagnostics: list[Diagnostic]  # On the table itself.


class Run(Settings):
    """One row of a study's table of runs."""

    row: int  # As a spreadsheet counts it.
    sources: list[int]  # The campaign's sources that hold its data, counted from 1.
    file: str | None = None
    sheet: str | None = None
    values: dict[str, AttributeValue] = {}  # Its other cells, by the column's name without the unit.


class StudyPart(Settings):
    """A study's description, with the runs that belong to one of its campaigns."""

    name: str
    table: str  # The path of the table of runs within the lab.
    factors: list[str] = []
    units: dict[str, str] = {}  # Of the columns that state one.
    settings: dict[str, str] = {}  # The key of campaign.toml that a column sets, with that column's name.
    runs: list[Run]

    def sheet_of(self, source: int) -> str | None:
        """Return the sheet that the table names for the run that this source belongs to."""
        return next((run.sheet for run in self.runs if source in run.sources), None)

    @property
    def attributes(self) -> dict[str, AttributeValue]:
        """The values of the runs' columns. Where the runs differ, their values are listed in one text."""
        attributes: dict[str, AttributeValue] = {}
        for name in dict.fromkeys(name for run in self.runs for name in run.values):
            values = sorted({run.values[name] for run in self.runs if name in run.values}, key=_numbers_first)
            attributes[name] = values[0] if len(values) == 1 else ", ".join(map(value_text, values))
        return attributes


def _numbers_first(value: AttributeValue) -> tuple[bool, AttributeValue]:
    return isinstance(value, str), value


def study_folder(name: str) -> str:
    return f"studies/{name}"


def column_setting(columns: dict[str, str], key: str) -> str | None:
    """Return the column that sets a key, or a table that holds it, or else a key within it."""
    holding = [given for given in columns if f"{key}.".startswith(f"{given}.")]
    within = [given for given in columns if given.startswith(f"{key}.")]
    return columns[max(holding, key=len)] if holding else columns[within[0]] if within else None
