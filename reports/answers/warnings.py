"""Which of a curve's notes must stand beside its numbers, wherever those are shown."""

import re
from collections.abc import Iterable

_SIGNS = (
    *("as if", "bent", "earlier settings", "stored heat", "picked", "pooled", "tank's rise", "fits poorly"),
    *("reported figures", "flow jumps", "under 0.1", "likely heavier", "did not settle", "includes their modifier"),
)


def warnings_among(notes: Iterable[str], *more_signs: str) -> list[str]:
    return [note for note in dict.fromkeys(notes) if any(words in note for words in (*_SIGNS, *more_signs))]


def sentence(note: str) -> str:
    """A parameter's name keeps its small letter."""
    return f"{note}." if re.match(r"\w*[\d_]|kd", note) else f"{note[0].upper()}{note[1:]}."
