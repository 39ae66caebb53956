"""Tables for LaTeX that need no package, and fit the line of an article."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .formats import printable

LINE_PT = 345
_GAP_PT = 6
_WORDS_PT = 70  # The least for a column of words that wraps.
_SIGNS = {char: "\\" + char for char in "&%$#_{}"} | {
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        '"': "''",
        "\n": " ",
        "\t": " ",
    },
    **{"±": r"$\pm$", "−": "$-$", "°": r"$^\circ$", "·": r"$\cdot$", "×": r"$\times$", "→": r"$\to$", "′": "$'$"},
    **{
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "≈": r"$\approx$",
        "\u00a0": "~",
        "√": r"$\surd$",
        "∞": r"$\infty$",
        "µ": r"$\mu$",
        "†": r"\dag{}",
        "…": r"\dots{}",
    },
    **{"ṁ": r"$\dot m$", "–": "{--}", "—": "{---}", "’": "'", "‘": "`", "“": "``", "”": "''", "\ufffd": "?"},
    **{
        "ß": r"\ss{}",
        "ø": r"\o{}",
        "Ø": r"\O{}",
        "æ": r"\ae{}",
        "œ": r"\oe{}",
        "ł": r"\l{}",
        "Ł": r"\L{}",
        "ı": r"\i{}",
    },
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # The others look like Latin ones, and have no command.

Group = tuple[str, Sequence[Sequence[str]]]  # Its name, if it has one, and its rows.


def _character(char: str) -> str:
    if char in _SIGNS or char.isascii():
        return _SIGNS.get(char, char)
    name, (base, *marks) = unicodedata.name(char, ""), unicodedata.normalize("NFKD", char)
    if name.startswith(("SUBSCRIPT", "SUPERSCRIPT")) and (base.isascii() or base == "−"):
        return f"${'_' if name.startswith('SUB') else '^'}{{{base.replace('−', '-')}}}$"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?!OMICRON)(\w+)", name):
        letter = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" or char in _GREEK_CAPITALS:
            return f"$\\{letter if greek[1] == 'SMALL' else letter.capitalize()}$"
    if base.isascii() and all(mark.isascii() or mark in _ACCENTS for mark in marks):
        if marks and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return "".join(map(_character, [base, *marks]))
    # XeLaTeX and LuaLaTeX take any script. pdfLaTeX would stop at it.
    return rf"\ifdefined\Umathcode {char}\else {{[}}{ord(char):04X}{{]}}\allowbreak\fi{{}}"


def latex_text(text: str) -> str:
    escaped = "".join(map(_character, printable(text)))
    return re.sub(r"(?<!\{)(?<!\{-)-(?=-)", "-{}", escaped)  # Two hyphens would become a dash.


def _width_pt(text: str) -> float:
    """Estimate a text's width in 8-point Computer Modern, never too low."""

    def of(char: str) -> float:
        if char in " .,:;()'il!tfj":
            return 3.4
        if char.isdigit() or (char.islower() and char.isascii() and char not in "mw"):
            return 4.25 if char.isdigit() else 4.8
        return 27 if "Umathcode" in _character(char) else 8.8 if char in "MW@" else 7.2

    return sum(map(of, text))


class _Column(NamedTuple):
    at: int
    width_pt: float
    is_right: bool
    wraps: bool


def _column(at: int, heading: str, cells: list[str], is_right: bool) -> _Column:
    widest, heading_pt = max(map(_width_pt, cells), default=0), max(map(_width_pt, heading.split()), default=0)
    if is_right or widest <= _WORDS_PT:
        return _Column(at, max(widest, heading_pt), is_right, False)
    return _Column(at, max(_WORDS_PT, heading_pt), False, True)


def to_latex(
    headings: Sequence[str], groups: Sequence[Group], right: Sequence[bool], notes: Sequence[str], keys: int = 1
) -> str:
    """Write a table. A table that is too wide goes on in a second tabular, which repeats the first `keys` columns."""
    rows = [row for _, members in groups for row in members]
    columns = [_column(at, heading, [row[at] for row in rows], right[at]) for at, heading in enumerate(headings)]
    parts = [columns[:keys]]
    for column in columns[keys:]:
        if len(parts[-1]) > keys and _total_pt([*parts[-1], column]) > LINE_PT:
            parts.append(columns[:keys])
        parts[-1].append(column)
    tabulars = "\n\\smallskip\\noindent\n".join(_tabular(headings, groups, part) + "\n" for part in parts)
    text = "".join(f"\n\\noindent {breakable_text(note)}\n" for note in notes)
    style = rf"\footnotesize\raggedright\setlength{{\tabcolsep}}{{{_GAP_PT / 2:g}pt}}\noindent"
    return f"{{{style}\n{tabulars}{text}\\par}}\n"


def _total_pt(columns: list[_Column]) -> float:
    return sum(column.width_pt + _GAP_PT for column in columns)


def _tabular(headings: Sequence[str], groups: Sequence[Group], columns: list[_Column]) -> str:
    spare_pt = max(LINE_PT - _total_pt(columns), 0) / max(sum(column.wraps for column in columns), 1)
    columns = [column._replace(width_pt=column.width_pt + spare_pt * column.wraps) for column in columns]

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \tabularnewline"

    kinds = "".join(
        f"p{{{column.width_pt:.0f}pt}}" if column.wraps else "r" if column.is_right else "l" for column in columns
    )
    lines = [
        rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}",
        r"\hline",
        line([_heading(headings[column.at], column) for column in columns]),
        r"\hline",
    ]
    for name, rows in groups:
        if name:
            box = rf"\rlap{{\parbox[t]{{{LINE_PT}pt}}{{\raggedright\itshape\strut {breakable_text(name)}\strut}}}}"
            lines.append(line([rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{{box}}}"]))
        lines += [line([_cell(row[column.at], column) for column in columns]) for row in rows]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def breakable_text(text: str) -> str:
    """Escape a text, and let its long words break anywhere."""
    words = (
        re.findall(".{1,8}", word) if _width_pt(word) > _WORDS_PT and "-" not in word[4:-4] else [word]
        for word in text.split()
    )
    return " ".join(r"\allowbreak{}".join(map(latex_text, pieces)) for pieces in words)


def _cell(text: str, column: _Column) -> str:
    if column.wraps:
        return rf"\raggedright {breakable_text(text)}"
    in_place_of_a_star = r"\phantom{*}" if column.is_right and text.endswith(" ") else ""
    return latex_text(text.rstrip()) + in_place_of_a_star


def _heading(text: str, column: _Column) -> str:
    if column.wraps or _width_pt(text) <= column.width_pt:
        return _cell(text, column)
    return rf"\shortstack[{'r' if column.is_right else 'l'}]{{" + r"\\".join(map(latex_text, text.split())) + "}"
