"""Fill the text columns of results from their diagnostics."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...analytics.array_types import Indices
from ...analytics.comparison.pair_diagnostics import EncodedDiagnostics
from ...schemas.diagnostics import Diagnostic, warning
from ...schemas.results import AnyRecord, Unworded
from ...schemas.tables.declaration import Record
from ...schemas.tables.fits import CurveRecord, ParameterRecord
from .messages import diagnostic_record, message

if TYPE_CHECKING:  # It imports polars, which `compare` does without.
    from ...analytics.campaign_tables import FitTables


def worded_record(draft: Unworded[AnyRecord]) -> AnyRecord:
    """Return the record with a message in place of each diagnostic."""
    texts = {
        column: message(content) if isinstance(content, Diagnostic) else [message(note) for note in content]
        for column, content in draft.diagnostics.items()
        if content
    }
    return type(draft.record)(**vars(draft.record) | texts) if texts else draft.record


def stored_records(fit_tables: "FitTables", has_stale_rows: bool) -> list[Record]:
    """Return all the records of a campaign's fit in words, with their rows of `diagnostics`."""
    records: list[Record] = []
    positions = Counter[tuple[float | None, str | None]]()
    for draft in fit_tables.records:
        if isinstance(draft, Record):
            records.append(draft)
            continue
        if has_stale_rows and isinstance(draft.record, CurveRecord):
            draft = Unworded(draft.record, notes=[*draft.all_diagnostics, warning("fitted_to_stale_rows")])
        records.append(worded_record(draft))
        if isinstance(draft.record, ParameterRecord):  # Its note describes a value, and is no remark on the result.
            continue
        place = {name: getattr(draft.record, name, None) for name in ("campaign", "file", "mass_flow_kg_s", "model")}
        fit = place["mass_flow_kg_s"], place["model"]
        for diagnostic in draft.all_diagnostics:
            records.append(diagnostic_record(diagnostic, subject="result", position=positions[fit], **place))
            positions[fit] += 1
    return records


def join_caveats(messages: Sequence[str]) -> str | None:
    """Join the caveats on a difference, for its column `note`."""
    return "; ".join(dict.fromkeys(messages)) or None


def join_conditions(messages: Sequence[str]) -> str | None:
    """Join where or when two tests ran with how their weather differed, for the column `conditions`."""
    return f"{messages[0]}: {', '.join(messages[1:])}" if len(messages) > 1 else next(iter(messages), None)


def conditions_text(conditions: Sequence[Diagnostic]) -> str | None:
    return join_conditions([message(part) for part in conditions])


def worded_column(
    parts: Sequence[EncodedDiagnostics], join: Callable[[Sequence[str]], str | None]
) -> tuple[list[str | None], Indices]:
    """Return the distinct texts of a column of `differences`, and each row's index among them."""
    sizes = [len(part.choices) for part in parts]
    combinations, index = np.unique(np.ravel_multi_index([part.indices for part in parts], sizes), return_inverse=True)

    @cache
    def text(part: int, choice: int) -> str | None:
        diagnostic = parts[part].choices[choice]
        return message(diagnostic) if diagnostic else None

    chosen = np.column_stack(np.unravel_index(combinations, sizes)).tolist()
    return [join(list(filter(None, map(text, range(len(parts)), choices)))) for choices in chosen], index
