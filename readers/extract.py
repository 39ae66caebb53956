"""One raw file as timed rows of numbers: which of its sheets or members hold the data, and how they join."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import polars as pl

from ..schemas.diagnostics import Diagnostic, error, info, warning
from ..schemas.sources import Context, Source
from ..utils.errors import LINES_PER_PART, Refused
from .clocks.selection import find_times
from .columns.positions import extra_positions, input_positions
from .pc_clock import PcClock
from .revisions import combined_format
from .table_extract import Extract, read_table
from .tables.opening import Unopened, open_tables
from .tables.sheet_names import ALL_SHEETS
from .tables.table import Table


@dataclass
class _Outcome:
    """What became of one table."""

    place: str
    format: str
    sheet: str | None = None
    extracts: list[Extract] = field(default_factory=list)
    refusal: Diagnostic | None = None
    fits: bool = False  # It has the source's columns, so it must not lose quietly to another.
    size: int = 0

    @property
    def is_waiting(self) -> bool:
        """Whether it has the source's columns, but the logger has not yet written its rows into the file."""
        return self.refusal is not None and self.refusal.code == "sqlite_rows_in_log"

    @property
    def has_rows(self) -> bool:
        return any(part.rows.height for part in self.extracts)

    @property
    def placed_refusal(self) -> Diagnostic | None:
        return error("part_refused", part=self.place, cause=self.refusal) if self.place else self.refusal


def extract(path: Path, source: Source, context: Context) -> Extract:
    """Read one raw file. Raises Refused, with the cause and the remedy, where that would take a guess."""
    members: dict[str | None, list[_Outcome]] = defaultdict(list)
    pc_clock = PcClock()
    try:
        for table in open_tables(path, source, _column_names(source)):
            if isinstance(table, Table):
                table.pc_clock = pc_clock
            members[table.member].append(_outcome(table, path.name, source, context))
        combined = _combine_members(members, source, context)
    except Refused as refusal:
        refusal.recheck_after_us = pc_clock.recheck_after_us
        raise
    combined.recheck_after_us = pc_clock.recheck_after_us
    if None not in members:  # A member that was passed over counts too: a later reader may take it.
        formats = (outcome.format for sheets in members.values() for outcome in sheets)
        combined.format = combined_format([combined.format, *formats])
    return combined


def has_columns_of(path: Path, source: Source) -> bool:
    """Tell whether a file has a source's columns. Its times or its units may still get it refused."""
    with suppress(Refused):
        for table in open_tables(path, source, _column_names(source)):
            if isinstance(table, Table) and table.layout.body:
                with suppress(Refused):
                    if input_positions(table.headings, source, Context()) or extra_positions(table, source, Context()):
                        return True
    return False


def _combine_members(members: dict[str | None, list[_Outcome]], source: Source, context: Context) -> Extract:
    outcomes = [outcome for sheets in members.values() for outcome in sheets]
    if not outcomes:
        raise Refused(error("no_visible_table"))
    for sheets in members.values():
        _check_sheets(sheets, source, context)
    if with_rows := [outcome for outcome in outcomes if outcome.has_rows]:
        is_one_of_many = len(members) > 1 or source.sheet == ALL_SHEETS
        passed_over = [outcome for outcome in outcomes if outcome.refusal] if is_one_of_many else []
        return _combine_parts(with_rows, passed_over, is_one_of_many or None not in members)
    refused = [outcome for outcome in outcomes if outcome.refusal]
    if refused and not any(
        outcome.fits for outcome in outcomes
    ):  # One that fits has the right header, and no rows yet.
        raise Refused(max(refused, key=lambda outcome: (outcome.is_waiting, outcome.size)).placed_refusal)
    return next(outcome for outcome in outcomes if outcome.extracts).extracts[0]


def _column_names(source: Source) -> list[str]:
    return source.column_names + [column for column in source.time.column or [] if isinstance(column, str)]


def _outcome(table: Table | Unopened, file_name: str, source: Source, context: Context) -> _Outcome:
    if isinstance(table, Unopened):
        return _Outcome(f'member "{table.member}"', table.format, refusal=table.reason)
    outcome = _Outcome(table.place, table.format, table.sheet, size=len(table.layout.body))
    try:
        outcome.extracts, outcome.fits = read_table(table, file_name, source, context), bool(table.headings)
    except Refused as refusal:
        outcome.refusal, outcome.fits = refusal.diagnostic, _has_columns_and_time(table, source)
    return outcome


def _has_columns_and_time(table: Table, source: Source) -> bool:
    """Return whether a table has the source's columns and a time. With no time, a sheet is only a summary."""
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
    """Refuse a workbook in which several sheets hold the data, unless the settings ask for all."""
    candidates = [outcome for outcome in sheets if outcome.has_rows or (outcome.refusal and outcome.fits)]
    if len(candidates) > 1 and source.sheet != ALL_SHEETS:
        raise Refused(
            error(
                "several_sheets_fit", sheets=[outcome.sheet for outcome in candidates], settings_file=context.settings
            )
        )
    for outcome in candidates:
        if outcome.refusal:
            raise Refused(outcome.placed_refusal)
    times = {
        outcome.sheet: outcome.extracts[0].rows.drop("line").drop_nulls("time")
        for outcome in candidates
        if len(candidates) > 1
    }
    for (sheet, rows), (other, other_rows) in combinations(times.items(), 2):
        if (
            rows.height
            and rows["time"][0] == other_rows["time"].first()
            and not rows.head(3).equals(other_rows.head(3))
        ):
            raise Refused(error("sheets_share_times", sheet=sheet, other_sheet=other, settings_file=context.settings))


def _combine_parts(outcomes: list[_Outcome], passed_over: list[_Outcome], names_parts: bool) -> Extract:
    parts = [(outcome.place, extract) for outcome in outcomes for extract in outcome.extracts]
    first = parts[0][1]
    if len(parts) == 1 and not names_parts:
        return first
    names = [", ".join(filter(None, [place, *part.parts])) for place, part in parts]
    frames, rejects, notes = [], [], [_note_on(names)]
    for number, (name, (_, part)) in enumerate(zip(names, parts, strict=True)):
        if len(parts) > 1 and part.rows.height and part.rows["line"].max() >= LINES_PER_PART:  # pyright: ignore
            raise Refused(error("part_too_long", part=name, limit=LINES_PER_PART))
        start = number * LINES_PER_PART
        frames.append(part.rows.with_columns(pl.col("line") + start))
        rejects += [replace(reject, line=reject.line + start) for reject in part.rejects]
        notes += [_note_in_part(note, name) if len(parts) > 1 and _cites_a_line(note) else note for note in part.notes]
    notes += [warning("part_not_read", cause=outcome.placed_refusal) for outcome in passed_over[:20]]
    clocks = list(dict.fromkeys(part.clock for _, part in parts if part.clock))
    clock = info("several_clocks", clocks=clocks) if len(clocks) > 1 else next(iter(clocks), None)
    rows = pl.concat(frames, how="diagonal")
    return replace(first, rows=rows, rejects=rejects, notes=list(dict.fromkeys(notes)), clock=clock, parts=names)


def _cites_a_line(note: Diagnostic) -> bool:
    return note.code == "time_runs_along_columns" or any(
        name == "line" or (isinstance(value, Diagnostic) and _cites_a_line(value))
        for name, value in note.parameters.items()
    )


def _note_in_part(note: Diagnostic, part: str) -> Diagnostic:
    return replace(info("note_in_part", part=part[0].upper() + part[1:], note=note), severity=note.severity)


def _note_on(names: list[str]) -> Diagnostic:
    if len(names) == 1:
        return info("read_from_part", part=names[0])
    if len(names) <= 4:
        return info("read_in_parts", count=len(names), parts=names)
    return info("read_in_many_parts", count=len(names), first=names[0], last=names[-1])
