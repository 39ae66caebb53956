"""What a user should know about files that are not being read, and whether it means that data have stopped."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime

from ...schemas.base import duration_s
from ...schemas.tables.raw import FileRecord
from ...utils.errors import count
from ...utils.zones import zone_info
from .scan import Scanner, fixed_folder, would_match
from .versions import Situation


def reminders(situations: list[Situation], scanner: Scanner) -> tuple[list[str], list[str]]:
    """All reminders, and those among them that are alarms: data do not arrive, or archived data have dropped out."""
    claimed = {path for it in situations for _, path in it.matched}
    found, alarms = [], []
    for it in situations:
        missing = _missing_folders(it, scanner) + _unused_archive(it)
        found += missing + _idle_sources(it) + _claimed_twice(it)
        alarms += missing
        if strays := scanner.strays(it.campaign, claimed):
            found.append(
                f"Not read: {_first_of(list(strays))}. No files pattern in {it.campaign.settings_path} matches."
            )
            if max(strays.values()) > max((file.arrived_ns for file in it.matched.values()), default=0):
                alarms.append(found[-1])
    return found, alarms


def _first_of(paths: list[str]) -> str:
    return f"{paths[0]} and {count(len(paths) - 1, 'other file')}" if len(paths) > 1 else paths[0]


def _has_landed(it: Situation, pattern: str) -> bool:
    return any(would_match(it.campaign.name, pattern, path) for path in it.holdings.files)


def _idle_patterns(it: Situation) -> list[str]:
    busy = {number for number, _ in it.matched}
    return [source.files for number, source in enumerate(it.campaign.test.sources, 1) if number not in busy]


def _missing_folders(it: Situation, scanner: Scanner) -> list[str]:
    name = it.campaign.name
    folders = [
        fixed_folder(name, pattern)
        for pattern in _idle_patterns(it)
        if _has_landed(it, pattern) and not scanner.has_folder(name, pattern)
    ]
    return [
        f"The folder {folder} is gone, so no file of {name} can arrive. Its rows are kept. Connect its disk; or, "
        "if the test is over, create the folder empty."
        for folder in dict.fromkeys(folders)
    ]


def _idle_sources(it: Situation) -> list[str]:
    idle = [pattern for pattern in _idle_patterns(it) if not _has_landed(it, pattern)]
    return [f'{it.campaign.settings_path}: no file matches "{pattern}" yet.' for pattern in idle]


def _claimed_twice(it: Situation) -> list[str]:
    """Two sources that both take the outlet from one sheet of one file compete for every row."""
    test = it.campaign.test
    places = Counter((path, test.sources[number - 1].sheet) for number, path in it.matched if number in test.leading)
    twice = [path for (path, _), claims in places.items() if claims > 1]
    if not twice:
        return []
    return [f"{twice[0]} matches two sources, and only the later counts. Narrow files in {it.campaign.settings_path}."]


def _unused_archive(it: Situation) -> list[str]:
    unused = [
        path
        for path in it.gone()
        if not it.sources_of_gone(path)
        and path not in it.holdings.let_go
        and not all(version.renamed for version in it.holdings.files[path])
    ]
    if not unused:
        return []
    return [
        f"Not used: {_first_of(unused)}, gone from disk but archived. No files pattern in {it.campaign.settings_path} "
        "matches. Mend the pattern, or use `sunrig withdraw`."
    ]


def silences(situations: Iterable[Situation], versions: Iterable[FileRecord]) -> list[str]:
    """For each source whose newest reading is older than its campaign allows."""
    watched, now_us = [it.campaign for it in situations if it.campaign.test.silence], time.time() * 1e6
    newest: dict[tuple[str, int], int] = defaultdict(int)
    for it in versions:
        if it.last_time and it.last_time < now_us + 86_400e6:  # A date in the future must not hide a silence.
            newest[it.campaign, it.source] = max(newest[it.campaign, it.source], it.last_time)
    found = []
    for campaign in watched:
        for number, source in enumerate(campaign.test.sources, 1):
            last_us = newest[campaign.name, number]
            if now_us - last_us > (duration_s(campaign.test.silence or "") or 0) * 1e6:
                last = datetime.fromtimestamp(last_us / 1e6, zone_info(campaign.zone))
                since = f"its newest reading is of {last:%Y-%m-%d %H:%M}" if last_us else "it has no timed reading"
                found.append(
                    f'Silent: "{source.files}" of {campaign.name}: {since}, and silence in {campaign.settings_path} '
                    f"allows {campaign.test.silence}. Check the logger."
                )
    return found
