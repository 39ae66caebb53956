"""Errors written for the user: each names the place, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class SunrigError(Exception):
    """Wrong usage or settings, or a warehouse that cannot be used. The message says what to do."""


class NotAllowed(SunrigError):
    """A key has asked for what only another role, or the lab's owner, may do."""


class Busy(SunrigError):
    """Another program holds the warehouse. Trying again later may succeed."""


class Damaged(SunrigError):
    """The warehouse, the archive or a backup cannot be read back."""


class Refused(SunrigError):
    """A raw file cannot be read as it stands.

    Readers give only the `diagnostic`, a `schemas.diagnostics.Diagnostic`. Whoever shows it to a user adds the `text`.
    `recheck_after_us` is as in `Extract`.
    """

    def __init__(self, diagnostic: Any, recheck_after_us: int | None = None, text: str = "") -> None:
        super().__init__(diagnostic)
        self.diagnostic, self.recheck_after_us, self.text = diagnostic, recheck_after_us, text

    def __str__(self) -> str:
        return self.text or repr(self.diagnostic)


MOST_CHOICES = 24  # That a message lists.


def nearest_words(word: str, known: Iterable[str]) -> tuple[str | None, list[str]]:
    """Return the known word that is nearest, if any is near, and all the distinct known words."""
    choices = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), choices, n=1, cutoff=0.6)
    return choices[near[0]] if near else None, list(choices.values())


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, else the choices."""
    nearest, names = nearest_words(word, known)
    if nearest is not None:
        return f'Did you mean "{nearest}"?'
    more = ", …" if len(names) > MOST_CHOICES else ""
    return f"Choose from: {', '.join(names[:MOST_CHOICES])}{more}." if names else "There are none yet."


LINES_PER_PART = 10_000_000  # The lines of a file's second sheet or member count on from here.


def line_text(line: int) -> str:
    part, within = divmod(line, LINES_PER_PART)
    return f"line {within} of its part {part + 1}" if part else f"line {line}"


def count(number: int, noun: str, plural: str = "") -> str:
    """`1 file`, `1,200 files`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def worded(error: BaseException) -> str:
    """Any failure, for the user."""
    if isinstance(error, SunrigError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}. Check the path, its permissions and the disk."
    return (
        f"sunrig had an internal error: {type(error).__name__}: {error}\nRun again with SUNRIG_DEBUG=1 for the "
        "details, and report it."
    )
