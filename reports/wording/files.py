"""Word what the readers say of a file. The templates are in files.toml."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from ...readers.standard_units import StandardRows
from ...schemas.diagnostics import Diagnostic
from ...utils.errors import Refused
from .messages import message


def reject_rows(standard: StandardRows) -> pl.DataFrame:
    """Return the rejects in the schema REJECTS. Each distinct reason is worded once."""
    reasons = pl.Series("reason", [message(reason) for reason in standard.reasons], pl.String)
    return standard.rejects.with_columns(reasons.gather(standard.rejects["reason"]))


@contextmanager
def worded_refusals(file: object, sheet_setting: str | None = None) -> Iterator[None]:
    """Give a refusal its text, after the name of the file. `sheet_setting` is how the user chooses a sheet here."""
    try:
        yield
    except Refused as refusal:
        diagnostic = _with_sheet_setting(refusal.diagnostic, sheet_setting) if sheet_setting else refusal.diagnostic
        raise Refused(diagnostic, refusal.recheck_after_us, f"{file}: {message(diagnostic)}") from None


def _with_sheet_setting(diagnostic: Diagnostic, setting: str) -> Diagnostic:
    if diagnostic.code == "part_refused":
        changed = {"cause": _with_sheet_setting(diagnostic.parameters["cause"], setting)}
    else:
        changed = {"setting": setting} if diagnostic.code == "no_such_sheet" else {}
    return replace(diagnostic, parameters={**diagnostic.parameters, **changed})
