"""Replace a dropped zip by its files, so that each can have its own logger, versions and withdrawal."""

import re
import shutil
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from ...readers.tables.containers import ZIP_START, is_container, members
from ...utils.errors import Refused
from ...utils.file_names import new_path_fault
from .new_campaign import is_lab

_DATE = re.compile(r"\d[\d ._-]{4,}\d")


def unpack_zip(path: Path, most_files: int, most_bytes: int) -> None:
    """Unpack a zip into its own folder. One that is damaged, too large or a published lab stays as it is."""
    with path.open("rb") as stream:
        head = stream.read(len(ZIP_START))
    if head != ZIP_START or not is_container(path, head) or is_lab(path):
        return
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > most_files or sum(entry.file_size for entry in entries) > most_bytes:
        return
    uses, written = Counter(_steps(entry.filename)[-1].lower() for entry in entries), []
    with suppress(Refused):
        for member in members(path, head):
            steps = [path.stem, *_steps(member.name)]
            # A folder's name is kept where it tells files apart, or is the date that their names lack. The zip's own
            # name may only say when it was made.
            is_dated = len(steps) > 2 and _DATE.fullmatch(steps[-2]) and not re.search(r"\d{4}", steps[-1])
            first = 1 if uses[steps[-1].lower()] > 1 else -2 if is_dated else -1
            names = (" ".join(steps[first:]), " ".join([re.sub(r"\d", "", steps[0]).strip() or "zip", *steps[1:]]))
            free = (name for name in names if not (path.with_name(name).exists() or new_path_fault(path.parent, name)))
            if (name := next(free, None)) is None:
                break
            written.append(shutil.copyfile(member.path, path.with_name(name)))
        else:
            written = [path] if written else []
    for unwanted in written:
        unwanted.unlink()


def _steps(member: str) -> list[str]:
    steps = (re.sub(r'[<>:"|?*$\x00-\x1f]', "_", step).strip(". ")[-80:] for step in re.split(r"[/\\]", member))
    return [step for step in steps if step] or ["file"]
