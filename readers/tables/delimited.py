"""Find the table in delimited text: its separator, its header and its first rows."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...schemas.diagnostics import error
from ...schemas.sources import Dialect
from ...utils.errors import Refused
from ..cells.kinds import has_number, kind
from ..revisions import DELIMITED
from ..size_limits import check_width
from .delimited_body import DelimitedBody
from .header_rows import headings_of
from .layout import SAMPLE_ROWS, Layout, find_layout, lines_to_skip
from .rows import Row, filled
from .separators import align_names, detect_separator, split_lines
from .table import Table, table_of
from .text_lines import head_lines
from .turned import turned_upright

_NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x1f\ufffd]")
_NAME_AND_VALUE = re.compile(
    r"""\s*(?:- )?(?P<name>["']?[^\W\d][\w .-]*["']?) ?(?::(?: |$)|=)(?:[^,;\t]*,?|\s*[\["'{].*)"""
    r"|\s*(?:- \S.*|---|\[[\w.]+\]|#.*)"
)
_SEPARATOR_LINE = re.compile(r'"?sep=([,;\t|])"?[,;\t]*', re.IGNORECASE)  # Excel's way to state it.


class _Found(NamedTuple):
    separator: str
    layout: Layout


class _Overrides(NamedTuple):
    separator: str | None
    header_line: int | None
    first_line: int | None


@dataclass(frozen=True)
class _KnownHead:
    lines: list[str]  # All those above the body.
    overrides: _Overrides
    separator: str
    title: list[Row]
    header: list[Row]
    first_row_kinds: list[str]


# A logger writes the same head every day, and finding the table anew would cost more than parsing it.
_last_head: _KnownHead | None = None


def open_delimited(path: Path, encoding: str, dialect: Dialect) -> Table:
    separator, layout = _as_in_last_file(path, encoding, dialect) or _search(path, encoding, dialect)
    if layout.is_turned:
        table = table_of(layout.body, dialect, DELIMITED)
        table.encoding, table.separator = encoding, separator
        return table
    table = Table(DELIMITED, layout, headings_of(layout), encoding=encoding, separator=separator)
    if layout.body:
        table.blocks = DelimitedBody(path, encoding, separator, table).blocks
    return table


def _search(path: Path, encoding: str, dialect: Dialect) -> _Found:
    for count in (80, 400, 4000):  # Look further only while a long preamble may hide the table.
        wanted = lines_to_skip(dialect) + count
        lines = head_lines(path, encoding, wanted)
        found = _find(lines, dialect)
        if len(lines) < wanted or _is_convincing(found.layout):
            break
    if found.layout.is_turned:
        return found
    _check_is_table(found.layout, lines)
    if found.separator == " ":
        align_names(found.layout, lines)
    elif found.layout.header and found.layout.body:
        _remember(found, lines, dialect)
    return found


def _check_is_table(layout: Layout, lines: list[str]) -> None:
    """YAML, JSON and settings files hold numbers and times too, but one name and value on each line."""
    written = [line for line in lines[layout.body[0].line - 1 if layout.body else 0 :] if line.strip()]
    pairs = [match for line in written if (match := _NAME_AND_VALUE.fullmatch(line))]
    is_json = re.match(r'\s*(\[\s*)?\{\s*"', "".join(lines[:5]))
    is_all_pairs = len(pairs) >= 0.8 * len(written) > 0
    if is_json or (is_all_pairs and len(_names_of_pairs(lines)) > 1):
        raise Refused(error("structured_text"))


def _names_of_pairs(lines: list[str]) -> set[str]:
    return {match["name"] for match in map(_NAME_AND_VALUE.fullmatch, lines) if match and match["name"]}


def _is_convincing(layout: Layout) -> bool:
    if len(layout.body) < 20 or layout.is_turned:
        return False
    return bool(layout.header) or all(has_number(row.cells) for row in layout.body[-20:])


def _find(lines: list[str], dialect: Dialect) -> _Found:
    text = "".join(lines[:50])
    if len(_NOT_TEXT.findall(text)) > 0.05 * len(text) + 2:
        raise Refused(error("not_text"))
    check_width(max((line.count(mark) for line in lines[:5] for mark in ",;\t"), default=0))
    stated = _stated_separator(lines)
    separator = dialect.separator or stated or detect_separator(lines)
    rows = split_lines(lines, separator)
    if stated:
        del rows[0]
    check_width(max((len(row.cells) for row in rows), default=0))
    if not lines_to_skip(dialect) and turned_upright(rows):
        return _Found(separator, Layout([], [], rows, is_turned=True))
    return _Found(separator, find_layout(rows, dialect.header_line, dialect.first_line))


def _stated_separator(lines: list[str]) -> str | None:
    if lines and (match := _SEPARATOR_LINE.fullmatch(lines[0])):
        return match[1]
    return None


def _overrides(dialect: Dialect) -> _Overrides:
    return _Overrides(dialect.separator, dialect.header_line, dialect.first_line)


def _remember(found: _Found, lines: list[str], dialect: Dialect) -> None:
    global _last_head
    first_row = found.layout.body[0]
    _last_head = _KnownHead(
        lines=lines[: first_row.line - 1],
        overrides=_overrides(dialect),
        separator=found.separator,
        title=list(found.layout.title),  # Copies, because a maker's format may move rows between the two.
        header=list(found.layout.header),
        first_row_kinds=[kind(cell) for cell in first_row.cells],
    )


def _as_in_last_file(path: Path, encoding: str, dialect: Dialect) -> _Found | None:
    """The last file's layout, if this one has the same head and rows of the same shape."""
    known = _last_head  # Read once, as another thread may replace it.
    if known is None:
        return None
    height = len(known.lines)
    lines = head_lines(path, encoding, height + SAMPLE_ROWS)
    if lines[:height] != known.lines or _overrides(dialect) != known.overrides:
        return None
    body = split_lines(lines[height:], known.separator, height + 1)
    if len(body) != SAMPLE_ROWS or not all(filled(row.cells) for row in body):
        return None
    if [kind(cell) for cell in body[0].cells] != known.first_row_kinds:
        return None
    return _Found(known.separator, Layout(list(known.title), list(known.header), body))
