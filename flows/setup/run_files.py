"""Which of the given files and sheets are runs of a study."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...readers.guesses.channels import Guess, guess_channels
from ...readers.guesses.run_names import NameParts, is_no_run, read_name
from ...readers.inspection import InspectedFile, inspect_sheets
from ...reports.answers.file_contents import inspect_named_sheet, require_file
from ...reports.text.formats import FORMULA
from ...reports.wording.files import worded_refusals
from ...schemas.channels import OUTLET_CHANNELS, REPORTED
from ...schemas.diagnostics import Diagnostic
from ...utils.errors import SunrigError
from .run_columns import joined_parts

_HEAT_CHANNELS = {*OUTLET_CHANNELS, *REPORTED, "t_tank"}
_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")


@dataclass(frozen=True, eq=False)
class DataTable:
    """A file, or one sheet of a workbook."""

    path: Path
    inspected: InspectedFile
    guesses: list[Guess[Diagnostic]]

    @property
    def sheet(self) -> str:
        return self.inspected.inspection.sheet or ""

    @property
    def label(self) -> str:
        return f'{self.path.name}, sheet "{self.sheet}"' if self.sheet else self.path.name

    @property
    def channels(self) -> frozenset[str]:
        return frozenset(guess.channel for guess in self.guesses)

    @property
    def measures_heat(self) -> bool:
        """Tell a run from a second logger's file, such as a weather station's."""
        return bool(self.channels & _HEAT_CHANNELS)

    @property
    def lacks_date(self) -> bool:
        problem = self.inspected.inspection.problem
        return problem is not None and problem.code == "test_day_unknown"

    @property
    def has_times(self) -> bool:
        inspection = self.inspected.inspection
        return bool(inspection.first or inspection.problem or inspection.stopwatch)


def name_parts(file: str, sheet: str, collectors: list[str]) -> NameParts:
    path = Path(file)
    stem = Path(path.stem).stem if path.suffix in _SUFFIXES and Path(path.stem).suffix[1:].isalpha() else path.stem
    stem = path.name if path.suffix[1:2].isdecimal() else stem  # "water 1.5 lpm" has no ending.
    return joined_parts(read_name(stem, collectors), read_name(sheet, collectors))


def data_tables(paths: list[Path], sheet: str | None) -> tuple[list[DataTable], list[str]]:
    """Return the files and sheets that hold a test's readings, and a description of each other one."""
    tables, left_out = [], []
    for path in paths:
        require_file(path)
        if sheet and sheet != "*":
            sheets = [inspect_named_sheet(path, sheet)]
        else:
            try:
                with worded_refusals(path, sheet_setting="--sheet"):
                    sheets = inspect_sheets(path)
            except SunrigError as error:
                left_out.append(str(error).removesuffix("."))
                continue
        tables += [DataTable(path, inspected, guess_channels(inspected.traces)) for inspected in sheets]
    most_have_times = Counter(table.has_times for table in tables if table.measures_heat)
    data = []
    for table in tables:
        if not table.guesses:
            left_out.append(f"{table.label}: it contains no readings that sunrig recognises")
        elif is_no_run(table.sheet or table.path.stem):
            left_out.append(f"{table.label}: its name does not look like the name of a run")
        elif not table.has_times and most_have_times[True] >= max(most_have_times[False], 1):
            left_out.append(f"{table.label}: it has no times, unlike the other runs")
        else:
            data.append(table)
    return data, left_out


def no_runs(left_out: list[str]) -> SunrigError:
    reasons = "".join(f"\n{reason}." for reason in left_out)
    return SunrigError(f"No file or sheet contains a run. To see how a file is read: sunrig inspect FILE{reasons}")


def file_cell(path: str, raw_folder: str) -> str:
    """Return a file's name, or its path if it lies in another folder or a spreadsheet would take it for a formula."""
    folder, _, name = path.rpartition("/")
    return name if folder == raw_folder and not re.search(FORMULA, name) else path
