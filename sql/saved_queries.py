"""The example queries that `sunrig sql --saved` runs."""

from pathlib import Path

from ..utils.errors import SunrigError, suggest

_QUERIES = Path(__file__).with_name("queries")


def saved_queries() -> dict[str, str]:
    """Each example's name and text. Its first line says what it shows."""
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(_QUERIES.glob("*.sql"))}


def saved_query(name: str) -> str:
    known = saved_queries()
    if name not in known:
        raise SunrigError(f'There is no saved query "{name}". {suggest(name, known)}')
    return known[name]
