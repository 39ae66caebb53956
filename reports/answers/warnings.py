"""Which of a curve's notes must stand beside its numbers, wherever those are shown."""

import re
from collections.abc import Iterable

_DOUBTS = ("under 0.1", "fits poorly", "flow jumps", "did not settle", "do not fix the slope")
_SIGNS = (
    *("as if", "bent", "earlier settings", "stored heat", "picked", "pooled", "tank's rise"),
    *("reported figures", "likely heavier", "includes their modifier", *_DOUBTS),
)


def doubts_among(notes: Iterable[str]) -> list[str]:
    """Those that put the whole result in doubt, the gravest first."""
    notes = list(dict.fromkeys(notes))
    return [note for words in _DOUBTS for note in notes if words in note]


def warnings_among(notes: Iterable[str], *more_signs: str) -> list[str]:
    return [note for note in dict.fromkeys(notes) if any(words in note for words in (*_SIGNS, *more_signs))]


def sentence(note: str) -> str:
    """A parameter's name keeps its small letter."""
    return f"{note}." if re.match(r"\w*[\d_]|kd", note) else f"{note[0].upper()}{note[1:]}."
