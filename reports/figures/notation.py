"""Text with symbols, written once for figures, Word, LaTeX and CSV."""

import re
from typing import NamedTuple

_MARKUP = re.compile(r"\*(?P<italic>[^*]+)\*|_\{(?P<subscript>[^}]+)\}|(?P<text>[^*_]+|.)")


class Notation(str):
    """sunrig's own text, in which `*F*` is italic and `_{R}` a subscript.

    A plain `str` is never read as markup, so users' names stay as they are. Joining gives a plain `str`.
    """


class Piece(NamedTuple):
    text: str
    style: str  # text, italic or subscript


def pieces(text: str) -> list[Piece]:
    if not isinstance(text, Notation):
        return [Piece(text, "text")]
    return [Piece(match[match.lastgroup or 0], match.lastgroup or "text") for match in _MARKUP.finditer(text)]


def as_plain(text: str) -> str:
    """Return the text on one line and without markup, as in F_R(τα)."""
    return "".join(f"_{part}" if style == "subscript" else part for part, style in pieces(text)).replace("\n", " ")


def signed(number: str) -> str:
    """Give a formatted number a true minus sign."""
    return number.replace("-", "−")
