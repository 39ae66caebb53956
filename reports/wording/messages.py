"""Turn a diagnostic into its message.

A template is a Python format string over the diagnostic's parameters, with these additions:

- `{rows:count row}` gives "1 row" or "1,200 rows". An irregular plural follows a slash: `{n:count copy/copies}`.
- A list is joined with commas, or with the text after `join`: `{names:join or }`.
- `{value:figures}` gives three significant figures, or a whole number from 1,000 up.
- `{share:.0%}` gives "34 %", with a space.
- `{line:line}` gives "line 12", with the part of the file if it is not the first, and `{month:month}` gives "June".
- `{name:parameter}` gives the symbol of a fitted parameter, or of each in a list: "F_R(τα)" for `fr_ta`.
- A parameter that is itself a diagnostic is worded in place, and None gives no text.
"""

import tomllib
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from ...schemas.diagnostics import Diagnostic
from ...schemas.results import STORED_MESSAGE
from ...schemas.tables.health import DiagnosticRecord
from ...utils.errors import count, line_text
from ..text.names import parameter_name
from ..text.numbers import share_text

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


@cache
def templates() -> dict[str, str]:
    """Return the message template of every code."""
    paths = sorted(Path(__file__).parent.glob("*.toml"))
    return {code: text for path in paths for code, text in tomllib.loads(path.read_text(encoding="utf-8")).items()}


class _MessageFormatter(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None:
            return ""
        if isinstance(value, Diagnostic):
            return message(value)
        if format_spec == "parameter":
            return ", ".join(map(parameter_name, [value] if isinstance(value, str) else value))
        if isinstance(value, list | tuple):
            separator = format_spec.removeprefix("join") or ", "
            return separator.join(self.format_field(item, "") for item in value)
        if format_spec.startswith("count "):
            return count(value, *format_spec.removeprefix("count ").split("/"))
        if format_spec == "figures":
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
        if format_spec == "line":
            return line_text(value)
        if format_spec == "month":
            return _MONTHS[value - 1]
        if format_spec.endswith("%"):
            return share_text(value, format_spec)
        return format(value, format_spec)


def fill_template(template: str, /, *values: Any, **parameters: Any) -> str:
    """Return a template with its values filled in, as `str.format` does but with this module's additions."""
    return _MessageFormatter().vformat(template, values, parameters)


def message(diagnostic: Diagnostic) -> str:
    """Word a diagnostic for the user. One that was loaded from the warehouse keeps the words stored with it."""
    if stored := diagnostic.parameters.get(STORED_MESSAGE):
        return stored
    return fill_template(templates()[diagnostic.code], **diagnostic.parameters)


def diagnostic_record(diagnostic: Diagnostic, **place: Any) -> DiagnosticRecord:
    """Make a row of `diagnostics`. `place` holds the campaign, the subject, and the columns that identify it."""
    return DiagnosticRecord(
        code=diagnostic.code,
        severity=diagnostic.severity,
        message=message(diagnostic),
        parameters=diagnostic.parameters_json,
        **place,
    )
