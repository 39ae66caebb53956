"""Find the table in delimited text: its separator, its header and its first rows."""

import re
from pathlib import Path
from typing import NamedTuple

from ...schemas.diagnostics import error
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.kinds import has_number
from ..revisions import DELIMITED
from ..size_limits import check_width
from .delimited_body import DelimitedBody
from .header_rows import headings_of
from .layout import Layout, find_layout, lines_to_skip
from .row_names import name_first_column
from .separators import align_names, detect_separator, split_lines
from .table import Table, table_of
from .text_lines import head_lines
from .transposed import transpose_if_needed

_CONTROL_CHARACTERS = bytes([*range(1, 9), *range(14, 32)])
_NAME_AND_VALUE = re.compile(
    r"""\s*(?:- )?(?P<name>["']?[^\W\d][\w .-]*["']?) ?(?::(?: |$)|=)(?:[^,;\t]*,?|\s*[\["'{].*)"""
    r"|\s*(?:- \S.*|---|\[[\w.]+\]|#.*)"
)
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t]*', re.IGNORECASE)  # Excel's way to state it.


class _Detection(NamedTuple):
    separator: str
    layout: Layout


def open_delimited(path: Path, encoding: str, dialect: Dialect) -> Table:
    separator, layout = _search(path, encoding, dialect)
    if layout.is_transposed:
        table = table_of(layout.body, dialect, DELIMITED)
        table.encoding, table.separator = encoding, separator
        return table
    table = Table(DELIMITED, layout, headings_of(layout), encoding=encoding, separator=separator)
    if layout.body:
        table.blocks = DelimitedBody(path, encoding, separator, table).blocks
    return table


def _search(path: Path, encoding: str, dialect: Dialect) -> _Detection:
    for count in (80, 400, 4000):  # Look further only while a long preamble may hide the table.
        wanted = lines_to_skip(dialect) + count
        lines = head_lines(path, encoding, wanted)
        detected = _find(lines, dialect)
        if len(lines) < wanted or _is_convincing(detected.layout):
            break
    if detected.layout.is_transposed:
        return detected
    _check_is_table(detected.layout, lines)
    name_first_column(detected.layout, lines)
    if detected.separator == " ":
        align_names(detected.layout, lines)
    return detected


def _check_is_table(layout: Layout, lines: list[str]) -> None:
    """Refuse YAML, JSON and settings files. They hold numbers and times too, but a name and value on each line."""
    is_json = re.match(r'\s*(\[\s*)?\{\s*"', "".join(lines[:5]))
    written = [line for line in lines[layout.body[0].line - 1 if layout.body else 0 :] if line.strip()]
    pairs = sum(1 for _ in filter(_NAME_AND_VALUE.fullmatch, written))
    if is_json or (pairs >= 0.8 * len(written) > 0 and len(_names_of_pairs(lines)) > 1):
        raise Refused(error("structured_text"))


def _names_of_pairs(lines: list[str]) -> set[str]:
    return {match["name"] for match in map(_NAME_AND_VALUE.fullmatch, lines) if match and match["name"]}


def _is_convincing(layout: Layout) -> bool:
    if len(layout.body) < 20 or layout.is_transposed:
        return False
    return bool(layout.header) or all(has_number(row.cells) for row in layout.body[-20:])


def _find(lines: list[str], dialect: Dialect) -> _Detection:
    text = "".join(lines[:50])
    if _unprintable_characters(text) > 0.05 * len(text) + 2:
        raise Refused(error("not_text"))
    check_width(max((line.count(mark) for line in lines[:5] for mark in ",;\t"), default=0))
    stated = _stated_separator(lines)
    separator = dialect.separator or stated or detect_separator(lines)
    rows = split_lines(lines, separator)
    if stated:
        del rows[0]
    check_width(max((len(row.cells) for row in rows), default=0))
    if not lines_to_skip(dialect) and transpose_if_needed(rows):
        return _Detection(separator, Layout([], [], rows, is_transposed=True))
    return _Detection(separator, find_layout(rows, dialect.header_line, dialect.first_line))


def _unprintable_characters(text: str) -> int:
    encoded = text.encode()
    return len(encoded) - len(encoded.translate(None, _CONTROL_CHARACTERS)) + text.count("\ufffd")


def _stated_separator(lines: list[str]) -> str | None:
    if lines and (match := _SEPARATOR_LINE.fullmatch(lines[0])):
        return match[1]
    return None
