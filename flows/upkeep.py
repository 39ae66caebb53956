"""Back the warehouse up, and withdraw files or campaigns on purpose."""

import os
from datetime import datetime
from pathlib import Path

from ..schemas.errors import SunrigError, suggest
from ..schemas.load import Withdrawal, read_withdrawn
from ..sql import store, warehouse
from .drafting import toml_text
from .outcome import IngestResult
from .plan import make_plan
from .runner import Progress
from .start import ingest

_HEAD = "# What `sunrig withdraw` keeps out of the warehouse. Delete an entry to let it land again.\n"


def backup(root: Path, target: Path | None = None) -> Path:
    if not (root / warehouse.FILE).exists():
        raise SunrigError(f"{root} has no {warehouse.FILE} to back up. Run: sunrig ingest")
    if target is None or target.is_dir():
        target = (target or root / "backups") / f"warehouse-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb"
    if target.exists():
        raise SunrigError(f"{target} exists, and a backup overwrites nothing. Choose another name.")
    warehouse.backup(root, target)
    return target


def withdraw(root: Path, target: str, reason: str, undo: bool, progress: Progress) -> IngestResult:
    """`target` is a campaign's name, or a raw file's path or name. The raw files themselves stay where they are."""
    with warehouse.write_lock(root, progress):
        make_plan(root)  # Faulty settings must stop this before anything is written.
        listed = read_withdrawn(root)
        with warehouse.reading(root) as db:
            files, campaigns = store.stored_files(db), list(store.fingerprints(db)[0])
        known = [Withdrawal(campaign=name, reason=reason) for name in campaigns]
        known += [
            Withdrawal(
                campaign=it["campaign"],
                file=it["path"],
                sha256=it["sha256"] if len(it["sha256"]) == 64 else None,
                reason=reason,
            )
            for it in files
        ]
        chosen = _named(root, target, listed if undo else known)
        others = [
            it for it in listed if not any((it.campaign, it.file) == (mine.campaign, mine.file) for mine in chosen)
        ]
        lost = [
            it
            for it in files
            if not it["on_disk"]
            and any(mine.campaign == it["campaign"] and mine.file in (None, it["path"]) for mine in chosen)
        ]
        orphaned = any(not (root / "campaigns" / it.campaign / "campaign.toml").exists() for it in chosen)
        saved = backup(root) if not undo and (lost or orphaned) else None
        entries = [
            "\n[[withdrawn]]\n" + "".join(f"{key} = {toml_text(value)}\n" for key, value in it if value)
            for it in (others if undo else others + chosen)
        ]
        draft = warehouse.work_folder(root) / "withdrawn.toml"
        draft.write_text(_HEAD + "".join(dict.fromkeys(entries)), encoding="utf-8")
        draft.replace(root / "withdrawn.toml")
        result = ingest(root, True, None, False, progress)
    if saved:
        result.messages.append(f"Some of those rows had no raw file left, so the warehouse was first saved as {saved}")
    return result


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
