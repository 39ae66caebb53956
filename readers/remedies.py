"""Parts of diagnostics that many readers share: which setting to correct, and what may have been meant."""

from collections.abc import Iterable

from ..schemas.diagnostics import Diagnostic, info
from ..utils.errors import MOST_CHOICES, nearest_words


def setting_key(key: str, settings_file: str) -> Diagnostic:
    return info("setting_in_file", key=key, settings_file=settings_file)


def suggestion(word: str, known: Iterable[str]) -> Diagnostic:
    """Offer the nearest known name, or else the choices."""
    nearest, names = nearest_words(word, known)
    if nearest is not None:
        return info("nearest_name", name=nearest)
    if len(names) > MOST_CHOICES:
        return info("first_known_names", names=names[:MOST_CHOICES])
    return info("known_names", names=names) if names else info("no_known_names")
