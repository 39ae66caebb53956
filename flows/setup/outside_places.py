"""Keep a key from setting a path or a URL that leads outside the lab. Only the owner, on the lab's computer, may.

Such a setting would make sunrig read any file of that computer, or send a password from its environment to any host.
"""

import glob
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...readers.settings_text import parse_toml
from ...schemas.campaigns import Campaign
from ...schemas.locations import VARIABLE, WILDCARD, is_external
from ...utils.errors import NotAllowed, SunrigError
from ..ingest.scan import either_case

_REMEDY = "Only the lab's owner can set that, on the lab's computer."


def is_inside(root: Path, folder: str, path: Path) -> bool:
    """Tell whether a path, with its links followed, lies in the lab. A campaign's folder counts wherever it lies."""
    return any(path.resolve().is_relative_to(top.resolve()) for top in (root, root / folder))


def leads_outside(root: Path, folder: str, pattern: str) -> bool:
    """Tell whether a path or pattern that starts from this folder of the lab can reach anything outside the lab."""
    if is_external(pattern) or pattern[1:2] == ":" or not pattern.isprintable():
        return True
    steps = [step for step in pattern.replace("\\", "/").split("/") if step not in ("", ".")]
    first_wild = next((at for at, step in enumerate(steps) if WILDCARD.search(step)), len(steps))
    # Windows ignores spaces after the dots. After a wildcard, the depth that `..` starts from is not known.
    if any(not step.strip(". ") and (step != ".." or at > first_wild) for at, step in enumerate(steps)):
        return True
    start = root / folder
    for length in range(1, len(steps) + 1):
        part = "/".join(steps[:length])
        if not is_inside(root, folder, start / part):
            return True
        matches = glob.iglob(either_case(part), root_dir=start, recursive=True)  # noqa: PTH207
        if not all(is_inside(root, folder, start / match) for match in matches):
            return True
    return False


def patterns_in(text: str, campaigns: Iterable[Campaign]) -> set[str]:
    """Return the patterns of these campaigns, and those in the text that they come from, which no run may use yet."""
    sources = _parsed(text).get("sources")
    written = [source.get("files") for source in sources if isinstance(source, dict)] if type(sources) is list else []
    expanded = [source.files for campaign in campaigns for source in campaign.config.sources]
    return {pattern for pattern in (*written, *expanded) if isinstance(pattern, str)}


def check_patterns(root: Path, folder: str, old: set[str], new: set[str]) -> None:
    """Raise NotAllowed if a campaign or study gains a pattern that leads outside the lab."""
    for pattern in sorted(new - old):
        if leads_outside(root, folder, pattern):
            raise NotAllowed(f'{folder}: files = "{pattern}" leads outside the lab\'s folder. {_REMEDY}')


def check_lab_text(root: Path, old_text: str, new_text: str) -> None:
    """Raise NotAllowed if lab.toml gains a weather file outside the lab, or its alerts change."""
    old, new = _parsed(old_text), _parsed(new_text)
    if old.get("alerts") != new.get("alerts"):
        raise NotAllowed(f"lab.toml: [alerts] says where messages are sent. {_REMEDY} Leave it as it was.")
    for site, path in sorted(_weather_files(new) - _weather_files(old)):
        if leads_outside(root, "", path):
            raise NotAllowed(f'lab.toml: sites.{site}.weather: "{path}" leads outside the lab\'s folder. {_REMEDY}')


def check_target(root: Path, folder: str, target: Path) -> None:
    """Raise NotAllowed unless a new file would lie inside the lab, under a path that names no variable."""
    path = target.relative_to(root).as_posix()
    if VARIABLE.search(path):
        raise NotAllowed(f"{path}: sunrig reads ${{…}} in a path from the environment. Choose a name without it.")
    if not is_inside(root, folder, target):
        raise NotAllowed(
            f"{path}: this folder is a link that leads outside the lab. Ask the lab's owner to add the file."
        )


def _parsed(text: str) -> dict[str, Any]:
    """Parse a text. One with a mistake has no settings that a key could keep."""
    with suppress(SunrigError):
        return parse_toml(text, "")
    return {}


def _weather_files(lab: dict[str, Any]) -> set[tuple[str, str]]:
    sites = lab["sites"] if isinstance(lab.get("sites"), dict) else {}
    return {
        (name, str(site["weather"])) for name, site in sites.items() if isinstance(site, dict) and "weather" in site
    }
