"""Withdraw files or campaigns on purpose."""

import os
from pathlib import Path

from ...reports.output_files import write_whole
from ...schemas.errors import SunrigError, suggest
from ...schemas.load import Withdrawal, read_withdrawn, toml_text
from ...schemas.progress import Progress
from ...schemas.tables.raw import FileRecord
from ...sql import records, warehouse
from ..ingest.outcome import IngestResult
from ..ingest.pipeline import carry_out
from ..ingest.plan import make_plan
from ..ingest.runner import Runner
from .backup import backup

_HEAD = "# What `sunrig withdraw` keeps out of the warehouse. Delete an entry to let it land again.\n"


def withdraw(root: Path, target: str, reason: str, undo: bool, progress: Progress) -> IngestResult:
    """`target` is a campaign's name, or a raw file's path or name. The raw files themselves stay where they are."""
    with warehouse.write_lock(root, progress):
        make_plan(root)  # Faulty settings must stop this before anything is written.
        listed = read_withdrawn(root)
        with warehouse.reading(root) as db:
            files, campaigns = records.files(db), list(records.campaign_fingerprints(db))
        chosen = _named(root, target, listed if undo else _candidates(campaigns, files, reason))
        others = [
            it for it in listed if not any((it.campaign, it.file) == (mine.campaign, mine.file) for mine in chosen)
        ]
        saved = backup(root) if not undo and _only_in_warehouse(root, chosen, files) else None
        _write(root, others if undo else others + chosen)
        result = carry_out(root, make_plan(root), Runner(progress))
    if saved:
        result.messages.append(f"Some of those rows had no raw file left, so the warehouse was first saved as {saved}")
    return result


def _candidates(campaigns: list[str], files: list[FileRecord], reason: str) -> list[Withdrawal]:
    found = [Withdrawal(campaign=name, reason=reason) for name in campaigns]
    for it in files:
        sha256 = it.sha256 if len(it.sha256) == 64 else None  # A file that could not be read has none.
        found.append(Withdrawal(campaign=it.campaign, file=it.path, sha256=sha256, reason=reason))
    return found


def _only_in_warehouse(root: Path, chosen: list[Withdrawal], files: list[FileRecord]) -> bool:
    for it in chosen:
        gone = [file.path for file in files if file.campaign == it.campaign and not file.on_disk]
        if it.file in gone or (it.file is None and gone):
            return True
    return any(not (root / "campaigns" / it.campaign / "campaign.toml").exists() for it in chosen)


def _write(root: Path, withdrawn: list[Withdrawal]) -> None:
    entries = [
        "\n[[withdrawn]]\n" + "".join(f"{key} = {toml_text(value)}\n" for key, value in it if value) for it in withdrawn
    ]
    write_whole(root / "withdrawn.toml", (_HEAD + "".join(dict.fromkeys(entries))).encode())


def _named(root: Path, target: str, known: list[Withdrawal]) -> list[Withdrawal]:
    paths = {target.replace("\\", "/"), os.path.relpath(Path(target).resolve(), root).replace(os.sep, "/")}
    found = [it for it in known if it.file is None and it.campaign == target] or [
        it for it in known if it.file in paths
    ]
    found = found or [it for it in known if it.file and it.file.endswith("/" + target)]
    if not found:
        names = [it.file.rpartition("/")[2] if it.file else it.campaign for it in known]
        raise SunrigError(f'No such campaign or file: "{target}". {suggest(target, names)}')
    if len({it.file for it in found}) > 1:
        raise SunrigError(
            f'"{target}" fits {" and ".join(sorted({str(it.file) for it in found})[:3])}. Give the whole path.'
        )
    return found
