"""Lines of delimited text that are too long, too short, or cut off within a number."""

import re
from collections.abc import Collection
from statistics import mode
from typing import NamedTuple

from ...schemas.diagnostics import error
from ..cells.kinds import NUMBER, WORDS, has_number, kind
from .rows import Reject, Row, excerpt, filled_length
from .table import Table

_UNFINISHED = error("unfinished_last_line")


class _Digits(NamedTuple):
    whole: int
    decimals: int | None  # None where there is no decimal mark; 0 where nothing follows it.


def without_slipped_rows(rows: list[Row], table: Table, rejects: list[Reject]) -> list[Row]:
    """Reject the rows that are too long, unless what spills over is a remark."""
    if not rows:
        return rows
    width = len(table.headings)
    usual_length = mode(len(row.cells) for row in rows[:100])
    ends_in_remarks = _ends_in_remarks(table)
    kept = []
    for row in rows:
        cells = row.cells
        too_long = len(cells) > width and (filled_length(cells) > width or len(cells) > usual_length)
        if too_long and _has_slipped(kind(cells[width - 1]), kind(cells[width]), ends_in_remarks):
            reason = error("row_too_long", cells=len(cells), headings=width)
            rejects.append(Reject(row.line, reason, excerpt(cells)))
        else:
            kept.append(row)
    return kept


def _ends_in_remarks(table: Table) -> bool:
    """Return whether the last column holds words, or is mostly empty."""
    last = len(table.headings) - 1
    return table.kinds[last] != NUMBER or 2 * len(table.sample(last)) < len(table.sample(0))


def _has_slipped(last_kind: str, spilled_kind: str, ends_in_remarks: bool) -> bool:
    if last_kind == WORDS:
        return False
    return spilled_kind == NUMBER or (ends_in_remarks and last_kind == NUMBER)


def without_short_rows(rows: list[Row], table: Table, rejects: list[Reject]) -> list[Row]:
    """Reject the short rows of a table separated by spaces, where nothing shows which value is absent."""
    needed = max((position + 1 for position in table.columns_of(NUMBER)), default=0)
    reason = error("row_too_short", needed=needed)
    kept = []
    for row in rows:
        if len(row.cells) < needed and has_number(row.cells):
            rejects.append(Reject(row.line, reason, excerpt(row.cells)))
        else:
            kept.append(row)
    return kept


def blank_cut_numbers(rows: list[Row], table: Table, numeric: Collection[int], rejects: list[Reject]) -> None:
    """Blank a number in which a line breaks off, as at a power cut before the logger goes on with the next."""
    for index in range(1, len(rows)):
        cells = rows[index].cells
        last = len(cells) - 1
        if last in numeric and len(cells) < len(rows[index - 1].cells):
            above = [row.cells for row in rows[max(0, index - 20) : index]]
            if _ends_cut_short(cells, above):
                reason = error("line_cut_in_number")
                rejects.append(Reject(rows[index].line, reason, cells[last], table.label(last)))
                cells[last] = ""


def trusted_last_row(
    row: Row, above: list[list[str]], table: Table, numeric: Collection[int], rejects: list[Reject]
) -> Row | None:
    """Return what can be trusted of a last line with no line end. It is whole only if it is like those above."""
    cells = row.cells
    if not above or _is_footer(cells, above[-1]):
        return row
    last = len(cells) - 1
    if len(cells) < min(map(len, above)):
        half_a_stamp = len(cells) == 1 and cells[0][:1].isdigit()
        if kind(cells[0]) != WORDS or half_a_stamp:
            rejects.append(Reject(row.line, _UNFINISHED, excerpt(cells), routine=True))
            return None
    elif last in numeric and _ends_cut_short(cells, above):
        rejects.append(Reject(row.line, _UNFINISHED, cells[last], table.label(last), routine=True))
        return Row(row.line, [*cells[:last], ""])
    return row


def _is_footer(cells: list[str], data_row: list[str]) -> bool:
    if len(cells) == 1:  # It may be the start of a row of data.
        return False
    return all(kind(cell) not in (NUMBER, kind(data_row[0])) for cell in cells)


def _ends_cut_short(cells: list[str], above: list[list[str]]) -> bool:
    """Return whether the last cell is a number with fewer digits than those above it."""
    position = len(cells) - 1
    others = [_digits(row[position]) for row in above if len(row) > position and kind(row[position]) == NUMBER]
    if not others or kind(cells[position]) != NUMBER:
        return False
    whole, decimals = _digits(cells[position])
    if whole > max(other.whole for other in others) + 1:  # It is no start of such a number.
        return False
    usual_decimals = {other.decimals for other in others}
    if decimals == 0 and 0 not in usual_decimals:
        return True
    fixed = others[0].decimals
    if fixed and len(usual_decimals) == 1 and len(others) > 2:  # The logger writes a fixed number of decimals.
        return decimals is None or decimals < fixed
    return decimals is None and whole < min(other.whole for other in others) and cells[position].strip() != "0"


def _digits(text: str) -> _Digits:
    whole, *fraction = re.split(r"[.,]", text.strip().lstrip("+-"), maxsplit=1)
    return _Digits(len(whole), len(fraction[0]) if fraction else None)
