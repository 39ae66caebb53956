"""Rows as JSON, CSV and Markdown. In each, users' text stays text."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

Row = dict[str, Any]  # On its way out, to JSON, CSV or a chart. Until then results are typed records.
# What a spreadsheet would run as a formula. A plain signed number is not one.
FORMULA = r"^\s*[=+@-]|^[\t\r]"
NUMBER = r"^[+-]?\d*\.?\d+([eE][+-]?\d+)?$"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def plain(value: Any) -> Any:
    """Return the value in JSON's types. What is not a finite number is null."""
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


def printable(text: str) -> str:
    """Replace control characters, which XML cannot hold and a terminal obeys."""
    return _CONTROL.sub("\ufffd", text)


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
    """Add a byte-order mark, without which Excel shows m² as mÂ². Plain ASCII needs none."""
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


def cell_text(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    value = plain(value)
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    if isinstance(value, list):
        return ", ".join(map(cell_text, value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {cell_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
