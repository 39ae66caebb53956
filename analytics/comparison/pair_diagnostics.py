"""Diagnostics on every pair of many results, encoded so that each distinct one is made and worded once."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic
from ..array_types import Indices


class EncodedDiagnostics(NamedTuple):
    """Each pair's index among `choices`. The first choice is None, for a pair without a diagnostic."""

    indices: Indices
    choices: list[Diagnostic | None]

    def where(self, applies: NDArray[np.bool_]) -> "EncodedDiagnostics":
        return EncodedDiagnostics(self.indices * applies, self.choices)


def flagged(applies: NDArray[np.bool_], diagnostic: Diagnostic) -> EncodedDiagnostics:
    """Give one diagnostic to each pair that it applies to."""
    return EncodedDiagnostics(applies.astype(np.intp), [None, diagnostic])


def distinct(keys: Sequence[Hashable]) -> tuple[list[Any], Indices]:
    """Return the distinct keys, and the index of each key among them."""
    positions: dict[Hashable, int] = {}
    index = np.array([positions.setdefault(key, len(positions)) for key in keys], np.intp)
    return list(positions), index


def for_key_pairs(
    first_keys: Sequence[Hashable], second_keys: Sequence[Hashable], diagnose: Callable[[Any, Any], Diagnostic | None]
) -> EncodedDiagnostics:
    """Diagnose each distinct pair of keys once. The index has a row for each of the first keys."""
    (firsts, rows), (seconds, columns) = distinct(first_keys), distinct(second_keys)
    choices = [diagnose(first, second) for first in firsts for second in seconds]
    return EncodedDiagnostics(np.add.outer(rows * len(seconds), columns) + 1, [None, *choices])


def decoded(parts: Sequence[EncodedDiagnostics], pair: int | tuple[int, int]) -> list[Diagnostic]:
    """Return the diagnostics of one pair."""
    return [diagnostic for part in parts if (diagnostic := part.choices[part.indices[pair]])]
