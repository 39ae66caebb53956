"""One raw file as timed rows of numbers: which of its sheets or members hold the data, and how they join."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import polars as pl

from ..schemas.sources import Context, Source
from ..utils.errors import LINES_PER_PART, Refused, count
from .clocks.choice import find_times
from .columns.finding import input_positions
from .one_table import Extract, read_table
from .tables.opening import Unopened, open_tables
from .tables.sheets import ALL_SHEETS
from .tables.table import Table


@dataclass
class _Outcome:
    """What became of one table."""

    place: str
    sheet: str | None = None
    extracts: list[Extract] = field(default_factory=list)
    refusal: str | None = None
    fits: bool = False  # It has the source's columns, so it must not lose quietly to another.
    size: int = 0

    @property
    def has_rows(self) -> bool:
        return any(it.rows.height for it in self.extracts)

    @property
    def error(self) -> Refused:
        return Refused(f"{self.place}: {self.refusal}" if self.place else self.refusal)


def extract(path: Path, source: Source, context: Context) -> Extract:
    """Raises Refused, with the cause and the remedy, where the file cannot be read without a guess."""
    members: dict[str | None, list[_Outcome]] = defaultdict(list)
    for table in open_tables(path, source, _column_names(source)):
        members[table.member].append(_outcome(table, path.name, source, context))
    outcomes = [it for sheets in members.values() for it in sheets]
    if not outcomes:
        raise Refused("it holds no table, or no visible sheet. Name a hidden one with sheet in the source.")
    for sheets in members.values():
        _check_sheets(sheets, source, context)
    if with_rows := [it for it in outcomes if it.has_rows]:
        is_one_of_many = len(members) > 1 or source.sheet == ALL_SHEETS
        passed_over = [it for it in outcomes if it.refusal] if is_one_of_many else []
        return _as_one(with_rows, passed_over, is_one_of_many or None not in members)
    refused = [it for it in outcomes if it.refusal]
    if refused and not any(it.fits for it in outcomes):  # One that fits has the right header, and no rows yet.
        raise max(refused, key=lambda it: it.size).error
    return next(it for it in outcomes if it.extracts).extracts[0]


def _column_names(source: Source) -> list[str]:
    columns = [given.column for given in (*source.measured.values(), *source.extra.values())]
    columns += source.time.column or []
    return [column for column in columns if isinstance(column, str)]


def _outcome(table: Table | Unopened, file_name: str, source: Source, context: Context) -> _Outcome:
    if isinstance(table, Unopened):
        return _Outcome(f'member "{table.member}"', refusal=table.reason)
    outcome = _Outcome(table.place, table.sheet, size=len(table.layout.body))
    try:
        outcome.extracts, outcome.fits = read_table(table, file_name, source, context), bool(table.headings)
    except Refused as refusal:
        outcome.refusal, outcome.fits = str(refusal), _has_columns_and_time(table, source)
    return outcome


def _has_columns_and_time(table: Table, source: Source) -> bool:
    """With the columns but no time, a sheet is only a summary."""
    try:
        if not table.layout.body or not input_positions(table.headings, source, Context()):
            return False
    except Refused:
        return False
    try:
        return bool(find_times(table, source.time, "") or table.uncalculated)
    except Refused:
        return source.time.column is None


def _check_sheets(sheets: list[_Outcome], source: Source, context: Context) -> None:
    """Unless the settings ask for all, only one may hold the data."""
    rivals = [it for it in sheets if it.has_rows or (it.refusal and it.fits)]
    if len(rivals) > 1 and source.sheet != ALL_SHEETS:
        names = ", ".join(f'"{it.sheet}"' for it in rivals)
        raise Refused(
            f"the sheets {names} all have these columns. Set sheet in {context.settings}: to the name of one, or to "
            '"*" if they are all of this test.'
        )
    for it in rivals:
        if it.refusal:
            raise it.error
    times = {it.sheet: it.extracts[0].rows.drop("line").drop_nulls("time") for it in rivals if len(rivals) > 1}
    for (one, mine), (other, theirs) in combinations(times.items(), 2):
        if mine.height and mine["time"][0] == theirs["time"].first() and not mine.head(3).equals(theirs.head(3)):
            raise Refused(
                f'the sheets "{one}" and "{other}" have the same times and other values. If they are of two days, put '
                f"each one's date in its name. If they are of two tests, set sheet in {context.settings} to one."
            )


def _as_one(outcomes: list[_Outcome], passed_over: list[_Outcome], names_parts: bool) -> Extract:
    parts = [(it.place, extract) for it in outcomes for extract in it.extracts]
    first = parts[0][1]
    if len(parts) == 1 and not names_parts:
        return first
    names = [", ".join(filter(None, [place, *it.parts])) for place, it in parts]
    frames, faults, notes = [], [], [_note_on(names)]
    for number, (name, (_, it)) in enumerate(zip(names, parts, strict=True)):
        if len(parts) > 1 and it.rows.height and it.rows["line"].max() >= LINES_PER_PART:  # pyright: ignore
            raise Refused(f"{name} has over {LINES_PER_PART:,} lines. Make it a file of its own.")
        start = number * LINES_PER_PART
        frames.append(it.rows.with_columns(pl.col("line") + start))
        faults += [replace(fault, line=fault.line + start) for fault in it.faults]
        notes += [
            f"{name[0].upper()}{name[1:]}: {note}" if "line " in note and len(parts) > 1 else note for note in it.notes
        ]
    notes += [f"Not read: {it.error}" for it in passed_over[:20]]
    clock = "; ".join(dict.fromkeys(it.clock for _, it in parts if it.clock)) or None
    rows = pl.concat(frames, how="diagonal")
    return replace(first, rows=rows, faults=faults, notes=list(dict.fromkeys(notes)), clock=clock, parts=names)


def _note_on(names: list[str]) -> str:
    if len(names) == 1:
        return f"Read from {names[0]}."
    shown = "; ".join(names) if len(names) <= 4 else f"{names[0]} to {names[-1]}"
    return f"Read in {count(len(names), 'part')}: {shown}. The view part_lines gives each row's."
