"""Errors written for the user: each names the place, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class SunrigError(Exception):
    """Wrong usage or settings, or a warehouse that cannot be used. The message says what to do."""


class Busy(SunrigError):
    """Another program holds the warehouse. Trying again later may succeed."""


class Damaged(SunrigError):
    """The warehouse, the archive or a backup cannot be read back."""


class Refused(SunrigError):
    """A raw file cannot be read as it stands. The caller adds the file's name."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, else the choices."""
    choices = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), choices, n=1, cutoff=0.6)
    if near:
        return f'Did you mean "{choices[near[0]]}"?'
    names = list(choices.values())
    more = ", …" if len(names) > 24 else ""
    return f"Choose from: {', '.join(names[:24])}{more}." if names else "There are none yet."


LINES_PER_PART = 10_000_000  # The lines of a file's second sheet or member count on from here.


def line_text(line: int) -> str:
    part, within = divmod(line, LINES_PER_PART)
    return f"line {within} of its part {part + 1}" if part else f"line {line}"


def count(number: int, noun: str, plural: str = "") -> str:
    """`1 file`, `1,200 files`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def worded(error: Exception) -> str:
    """Any failure, for the user."""
    if isinstance(error, SunrigError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}. Check the path, its permissions and the disk."
    return (
        f"sunrig met a fault of its own: {type(error).__name__}: {error}\n"
        "Run again with SUNRIG_DEBUG=1 for the details, and report it."
    )
