"""Lines of text: results to stdout, progress and messages to stderr."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..reports.text.formats import printable
from ..utils.progress import Progress, silent

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text


_PART_DONE = re.compile(r": (read|derived part) \d|^fitted \d")


def rich_package() -> Any:
    """Import rich. Loading it would add a fifth to the time of `sunrig --help`."""
    import rich.box, rich.console, rich.table, rich.text  # noqa: E401, I001

    return rich


def console(stderr: bool = False) -> "Console":
    return rich_package().console.Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def safe(text: str, style: str = "") -> "Text":
    """Return users' text, with no power over the terminal."""
    return rich_package().text.Text(printable(text), style=style)


def echo(text: str = "", style: str = "", stderr: bool = False) -> None:
    screen = console(stderr)
    # A pipe gets whole lines, which can be searched. A terminal gets them broken between words.
    screen.print(safe(text, style), soft_wrap=not screen.is_terminal)


def echo_err(text: str, style: str = "") -> None:
    echo(text, style, stderr=True)


def paragraph(text: str, style: str = "") -> None:
    """Print running text under a table, wrapped as the table is."""
    console().print(safe(text, style))


@contextmanager
def progress(quiet: bool = False, brief: str = "") -> Iterator[Progress]:
    """Yield a function to call with each step.

    A spinner on a terminal, otherwise plain lines, or just the `brief` one.
    """
    screen = console(stderr=True)
    if brief:
        echo_err(brief)
    if quiet or (brief and not screen.is_terminal):
        yield silent
    elif screen.is_terminal:
        with screen.status("") as status:
            yield lambda step: status.update(safe(step))
    else:
        yield _log_step


def _log_step(step: str) -> None:
    if not _PART_DONE.search(step):
        echo_err(step)
