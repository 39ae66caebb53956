"""Give a partner's files and patterns a place within the imported campaign's own folder, wherever they led before."""

import re
from collections.abc import Collection

from ...schemas.locations import VARIABLE, is_external, stored_folder, stored_pattern
from ...utils.files import is_plain_path
from ..ingest.source_state import lab_path, would_match

ELSEWHERE = "elsewhere"  # The subfolder for what the partner read from outside the campaign's folder.


def safe_name(name: str) -> str:
    """Return a name that is an ordinary file's on every system, and names no environment variable."""
    name = re.sub(r'[\\/:<>"|\x00-\x1f]', "_", "up" if name == ".." else name).replace("${", "{")
    return re.sub(r"^\.|[. ]$", "_", name)


def _safe_path(path: str) -> str:
    return "/".join(safe_name(part) for part in path.split("/") if part not in ("", "."))


def _without_ipv6_brackets(path: str) -> str:
    return re.sub(r"://([^/]*)\[([^/]*)\]", r"://\1\2", path, count=1)


def _within(folder: str, pattern: str) -> str | None:
    """Return a pattern from its campaign's folder, if it stays in there."""
    whole = lab_path(f"{folder}/" + pattern.replace("\\", "/"))
    return whole.removeprefix(f"{folder}/") if whole.startswith(f"{folder}/") and not is_external(pattern) else None


def is_confined(pattern: str) -> bool:
    return not is_external(pattern) and is_plain_path(pattern.removeprefix("./"))


def local_pattern(folder: str, pattern: str) -> str:
    """Return the pattern that finds the same files once they are at their `local_path`."""
    if within := _within(folder, pattern):
        return ("./" if "/" not in within and re.search(r"[/\\]", pattern) else "") + _safe_path(within)
    if is_external(pattern):
        top = stored_folder(folder, pattern)
        below = VARIABLE.sub("*", stored_pattern(folder, pattern).removeprefix(top)) or "*"
        return _safe_path(f"{ELSEWHERE}/{_without_ipv6_brackets(top)}/{below}")
    return _safe_path(f"{ELSEWHERE}/" + lab_path(f"{folder}/" + pattern.replace("\\", "/")))


def local_path(folder: str, patterns: Collection[str], path: str) -> str:
    """Return the place of a file from the campaign's new folder. `folder` and `path` are as the partner had them."""
    if path.startswith(f"{folder}/") and not is_external(path):
        reaching_out = [pattern for pattern in patterns if _within(folder, pattern) is None]
        is_reached_from_outside = any(would_match(folder, pattern, path) for pattern in reaching_out) and not any(
            would_match(folder, pattern, path) for pattern in patterns if pattern not in reaching_out
        )
        if not is_reached_from_outside:
            return _safe_path(path.removeprefix(f"{folder}/")) or "_"
    return _safe_path(f"{ELSEWHERE}/{_without_ipv6_brackets(path)}")
