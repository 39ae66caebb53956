"""Back a lab up into one file, and put that back."""

import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...schemas.manifest import moved_path
from ...sql import archive, records, warehouse
from ...sql.attach import DAMAGE, attach, failure, log_of
from ...sql.backups import check_archive, checksums, settings_in, write_copy
from ...sql.migrate import stored_format
from ...sql.recovery import recover_from_warehouse
from ...utils.errors import Damaged, SunrigError
from ...utils.file_names import name_fault
from ...utils.files import make_folder, stays_inside, write_whole
from ...utils.progress import Progress


def backup(root: Path, target: Path | None, progress: Progress) -> Path:
    if not (root / warehouse.FILE).exists():
        raise SunrigError(f"{root} has no {warehouse.FILE} to back up. Run: sunrig ingest")
    if target is None or target.is_dir():
        target = (target or root / "backups") / f"warehouse-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb"
    if target.exists():
        raise SunrigError(f"{target} already exists, and a backup never overwrites a file. Choose another name.")
    with warehouse.write_lock(root, progress):  # The archive must not move on while it is copied.
        with warehouse.reading(root) as db:
            recover_from_warehouse(db, root)
        try:
            write_copy(warehouse.location(root), target.resolve(), root)
        except DAMAGE as error:
            raise failure(error, warehouse.location(root)) from None
    return target


def lost_files(root: Path) -> list[str]:
    """Return a sentence for each archived file that the lab has lost, and that a new backup therefore lacks."""
    lost = {blob.sha256 for blob in archive.read_manifest(root).blobs()} - archive.list_blobs(root)
    return [
        f"{archive.path_of(sha256)} is missing from the archive, so this backup does not contain it. An earlier "
        "backup may."
        for sha256 in sorted(lost)
    ]


def restore(root: Path, saved: Path, progress: Progress) -> list[str]:
    """Put a backup back, and return remarks. The present warehouse is kept, and the archive only gains."""
    if not saved.is_file() or saved.resolve() == warehouse.location(root):
        raise SunrigError(f"{saved} is not a backup. `sunrig backup` writes them to the lab's backups folder.")
    progress("reading the backup")
    settings = _checked(saved)
    if not (root / "lab.toml").exists() and "lab.toml" not in settings:
        raise SunrigError(
            f"{saved} contains only a warehouse, and no settings. Restore it into the lab that it came from."
        )
    make_folder(root)
    with warehouse.write_lock(root, progress):
        remarks = _set_aside_damaged_manifest(root)
        has_manifest = (root / archive.MANIFEST).exists()
        remarks += _keep_present(root)
        try:
            with warehouse.draft_of(root) as draft:
                shutil.copyfile(saved, draft)
                with attach(draft, False) as db:
                    warehouse.bring_up_to_date(db, root)
                    db.execute("checkpoint lab")
        except (*DAMAGE, OSError) as error:
            raise failure(error, warehouse.location(root)) from None
        return remarks + ([] if has_manifest else _unlisted_blobs(root)) + _put_back_settings(root, settings)


def _checked(saved: Path) -> dict[str, bytes]:
    """Read the whole of a backup, and return its settings."""
    try:
        with attach(saved.resolve(), True) as db:
            if not stored_format(db, saved.name).version:
                raise Damaged("It is empty.")
            checksums(db)
            check_archive(db, saved)
            return settings_in(db)
    except (*DAMAGE, Damaged):
        raise SunrigError(
            f"{saved} is damaged, or is not a backup. The lab was not changed. Try an earlier backup."
        ) from None


def _keep_present(root: Path) -> list[str]:
    """Enter what the present warehouse holds in the archive, and copy it as bytes, since it may be damaged."""
    path = warehouse.location(root)
    if not path.exists():
        return []
    with suppress(Damaged), warehouse.reading(root) as db:
        recover_from_warehouse(db, root)
    kept = _before_restore(root, "duckdb")
    shutil.copyfile(path, kept)
    if log_of(path).exists():
        shutil.copyfile(log_of(path), log_of(kept))
    return [f"The previous warehouse, with its history, is kept as {kept}"]


def _before_restore(root: Path, suffix: str) -> Path:
    make_folder(root / "backups")
    return root / "backups" / f"before-restore-{datetime.now():%Y%m%d-%H%M%S-%f}.{suffix}"


def _set_aside_damaged_manifest(root: Path) -> list[str]:
    """Move a damaged manifest away, so that it can be made again from the present warehouse and the backup."""
    try:
        archive.read_manifest(root)
    except Damaged:
        kept = (root / archive.MANIFEST).replace(_before_restore(root, "ledger.json"))
        return [f"{archive.MANIFEST} was damaged, and has been rebuilt. The damaged one is kept as {kept}"]
    return []


def _unlisted_blobs(root: Path) -> list[str]:
    listed = {blob.sha256 for blob in archive.read_manifest(root).blobs()}
    return [
        f"{archive.path_of(sha256)} is a raw file that neither the warehouse nor the backup lists, so it is not used. "
        "To use it, unpack it with gzip into its campaign's raw folder."
        for sha256 in sorted(archive.list_blobs(root) - listed)
    ]


def _suits_windows(path: str) -> bool:
    return not any(map(name_fault, path.split("/")))


def _put_back_settings(root: Path, settings: dict[str, bytes]) -> list[str]:
    """Write the settings files that are missing. A lab that has its lab.toml may have let some go on purpose."""
    is_new_lab, manifest, remarks = not (root / "lab.toml").exists(), archive.read_manifest(root), []
    with warehouse.reading(root) as db:
        renames_known = records.renames_known(db)
    can_be_made = _suits_windows if os.name == "nt" else stays_inside
    for name, content in sorted(settings.items()):
        path, folder = root / name, "/".join(name.split("/")[:2]) if name.startswith(("campaigns/", "studies/")) else ""
        if any(moved_path(folder, new_names) != folder for new_names in manifest.renames[renames_known:]):
            continue  # Its folder has been renamed since.
        if os.name == "nt" and not _suits_windows(name):
            remarks.append(
                f"{name} cannot be written on Windows. Its campaign keeps those settings, but has no folder."
            )
        elif path.exists() and path.read_bytes() != content:
            remarks.append(f"{name} has changed since the backup, and was left unchanged.")
        elif not path.exists() and (is_new_lab or folder):
            make_folder(path.parent)
            write_whole(path, content)
            remarks.append(f"{name} was missing, and has been restored.")
            for file in (file for state in manifest.campaigns.values() for file in state.files if folder):
                if file.startswith(f"{folder}/") and can_be_made(file):
                    make_folder((root / file).parent)  # So that new files have their place.
    return remarks
