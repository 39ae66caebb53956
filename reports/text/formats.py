"""Rows as JSON, CSV, Markdown and LaTeX. In each, users' text stays text."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

Row = dict[str, Any]  # On its way out, to JSON, CSV or a chart. Until then results are typed records.
# What a spreadsheet would run as a formula. A plain signed number is not one.
FORMULA = r"^\s*[=+@-]|^[\t\r]"
NUMBER = r"^[+-]?\d*\.?\d+([eE][+-]?\d+)?$"
_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    '"': "''",
    "\n": " ",
    "±": r"$\pm$",
    "−": "$-$",
    "²": "$^2$",
    "³": "$^3$",
    "°": r"$^\circ$",
    "·": r"$\cdot$",
    "η": r"$\eta$",
    "τ": r"$\tau$",
    "α": r"$\alpha$",
    "Δ": r"$\Delta$",
    "†": r"\dag{}",
    "′": "$'$",
    "ṁ": r"$\dot m$",
    "₀": "$_0$",
}


def plain(value: Any) -> Any:
    """The value in JSON's types. What is not a finite number is null."""
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str | int) else str(value)


def to_json(value: Any) -> str:
    return json.dumps(plain(value), ensure_ascii=False, indent=1) + "\n"


def csv_cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, list | dict | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and re.search(FORMULA, value) and not re.search(NUMBER, value):
        return "'" + value
    return value


def to_csv(columns: Sequence[str], rows: list[Row]) -> str:
    if not columns:
        return ""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_cell, columns))
    writer.writerows([csv_cell(row[name]) for name in columns] for row in rows)
    return text.getvalue()


def for_excel(text: str) -> str:
    """Without a byte-order mark, Excel shows m² as mÂ². Plain ASCII needs none."""
    return text if text.isascii() else "\ufeff" + text


def markdown_text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", " ")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", text)


def to_markdown(
    headings: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool], notes: Sequence[str] = ()
) -> str:
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in (headings, *rows)]
    lines.insert(1, "|" + "|".join("--:" if flush else "---" for flush in right) + "|")
    return "\n".join(lines) + "\n" + "".join(f"\n{markdown_text(note)}\n" for note in notes)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(char, char) for char in text)
    return escaped.replace("--", "-{}-").replace("--", "-{}-")  # Two hyphens would become a dash. Twice, for three.


def to_latex(
    headings: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool], notes: Sequence[str] = ()
) -> str:
    """A tabular that needs no package."""
    head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (headings, *rows))
    columns = "".join("r" if flush else "l" for flush in right)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n" + "".join(f"\n{{\\footnotesize {_latex(note)}\\par}}\n" for note in notes)
