"""Check that a new file or folder has a name that Windows can hold, so that a lab can move between computers."""

import re
from pathlib import Path

_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(?=\.|$)")
_MOST_BYTES = 255


def name_fault(name: str) -> str | None:
    """Return the reason why a file or folder cannot have this name on every system, or None if it can."""
    if not name.strip():
        return "the name is empty"
    if re.search(r"[\x00-\x1f]", name):
        return "a name cannot contain a tab, a line break or another control character"
    if character := re.search(r'[<>:"/\\|?*]', name):
        return f"Windows does not allow the character {character[0]} in a name"
    if name.endswith((".", " ")):
        return "Windows does not allow a dot or a space at the end of a name"
    if device := _DEVICE.match(name):
        return f"Windows reserves the name {device[1]} for a device"
    if len(name.encode(errors="replace")) > _MOST_BYTES:
        return "the name is too long"
    return None


def new_path_fault(root: Path, path: str) -> str | None:
    """Return the reason why a path should not be made in `root`. Parts that exist already may have any name."""
    folder = root
    for name in path.split("/"):
        neighbours = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
        if name not in neighbours:
            if fault := name_fault(name):
                return fault
            if twin := next((other for other in neighbours if other.lower() == name.lower()), None):
                return case_fault(name, twin)
        folder /= name
    return None


def case_fault(name: str, other: str) -> str:
    return f"{name} and {other} differ only in capital letters, so Windows treats them as the same name"
