"""Back a lab up into one file, and put that back."""

import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...sql import archive, warehouse
from ...sql.adopt import adopt
from ...sql.attach import DAMAGE, attach, failure, log_of
from ...sql.backups import check_archive, checksums, settings_in, write_copy
from ...sql.migrate import stored_format
from ...utils.errors import Damaged, SunrigError
from ...utils.files import make_folder, write_whole
from ...utils.progress import Progress


def backup(root: Path, target: Path | None, progress: Progress) -> Path:
    if not (root / warehouse.FILE).exists():
        raise SunrigError(f"{root} has no {warehouse.FILE} to back up. Run: sunrig ingest")
    if target is None or target.is_dir():
        target = (target or root / "backups") / f"warehouse-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb"
    if target.exists():
        raise SunrigError(f"{target} exists, and a backup overwrites nothing. Choose another name.")
    with warehouse.write_lock(root, progress):  # The archive must not move on while it is copied.
        with warehouse.reading(root) as db:
            adopt(db, root)
        try:
            write_copy(warehouse.location(root), target.resolve(), root)
        except DAMAGE as error:
            raise failure(error, warehouse.location(root)) from None
    return target


def restore(root: Path, saved: Path, progress: Progress) -> list[str]:
    """Returns remarks. Nothing is lost by it: the present warehouse is kept, and the archive only gains."""
    if not saved.is_file() or saved.resolve() == warehouse.location(root):
        raise SunrigError(f"{saved} is not a backup. `sunrig backup` writes them to the lab's backups folder.")
    progress("reading the backup")
    settings = _checked(saved)
    if not (root / "lab.toml").exists() and "lab.toml" not in settings:
        raise SunrigError(f"{saved} is a plain warehouse, with no settings. Restore it into the lab that it came from.")
    make_folder(root)
    with warehouse.write_lock(root, progress):
        remarks = _keep_present(root)
        try:
            with warehouse.draft_of(root) as draft:
                shutil.copyfile(saved, draft)
                with attach(draft, False) as db:
                    warehouse.bring_up_to_date(db, root)
                    db.execute("checkpoint lab")
        except (*DAMAGE, OSError) as error:
            raise failure(error, warehouse.location(root)) from None
        return remarks + _put_back_settings(root, settings)


def _checked(saved: Path) -> dict[str, bytes]:
    """Read all of it, and return its settings."""
    try:
        with attach(saved.resolve(), True) as db:
            if not stored_format(db, saved.name).version:
                raise Damaged("It is empty.")
            checksums(db)
            check_archive(db, saved)
            return settings_in(db)
    except (*DAMAGE, Damaged):
        raise SunrigError(
            f"{saved} is damaged, or is no backup. The lab is untouched. Try an earlier backup."
        ) from None


def _keep_present(root: Path) -> list[str]:
    """As bytes, since it may be too damaged to read."""
    path = warehouse.location(root)
    if not path.exists():
        return []
    with suppress(Damaged), warehouse.reading(root) as db:
        adopt(db, root)
    kept = root / "backups" / f"before-restore-{datetime.now():%Y%m%d-%H%M%S-%f}.duckdb"
    make_folder(kept.parent)
    shutil.copyfile(path, kept)
    if log_of(path).exists():
        shutil.copyfile(log_of(path), log_of(kept))
    return [f"The warehouse as it was, with its history, is kept as {kept}"]


def _put_back_settings(root: Path, settings: dict[str, bytes]) -> list[str]:
    """Only those that are missing. A lab that has its lab.toml may have let the others go on purpose."""
    whole_lab, ledger, remarks = not (root / "lab.toml").exists(), archive.read_ledger(root), []
    for name, content in sorted(settings.items()):
        path = root / name
        if path.exists() and path.read_bytes() != content:
            remarks.append(f"{name} has changed since the backup, and stays as it is now.")
        elif (
            not path.exists()
            and (whole_lab or name.startswith("campaigns/"))
            and not ledger.successor(path.parent.name)
        ):
            make_folder(path.parent)
            write_whole(path, content)
            remarks.append(f"{name} was missing, and is back.")
    return remarks
