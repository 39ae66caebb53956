"""Expand `*.csv` and `~`, which the shells of Windows leave to the program.

Typer would do it for every argument, and so change `--sheet *`, a query, or a reason with a % in it.
"""

import glob
import os
from pathlib import Path

_TAKE_FILES = ("add", "inspect")
_TAKE_TEXT = ("--sheet", "--site", "--collector")


def expanded(arguments: list[str]) -> list[str]:
    """Return the arguments with the home folder in place of `~`, and with the files that a pattern matches."""
    result = []
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith(("~/", "~\\")):
            argument = str(Path.home()) + argument[1:]
        is_file = arguments[0] in _TAKE_FILES and previous not in ("add", *_TAKE_TEXT)
        is_pattern = is_file and not os.path.lexists(argument)
        # Brackets are usual in the names of files and folders, and are no wildcard on Windows.
        matches = glob.glob(argument.replace("[", "[[]"), recursive=True) if is_pattern else []  # noqa: PTH207
        result += sorted(matches) or [argument]
    return result
