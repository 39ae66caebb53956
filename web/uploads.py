"""Take in dropped files. They wait in the lab's work folder until they join a campaign."""

import re
import shutil
import time
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from ..flows.setup.dropped_files import without_folders
from ..flows.setup.new_campaign import files_among, logger_tables
from ..flows.setup.run_files import DataTable, data_tables
from ..flows.setup.zips import unpack_zip
from ..readers.inspection import InspectedFile
from ..utils.errors import SunrigError
from ..utils.file_names import name_fault, new_path_fault
from ..utils.files import rename_over
from .pages import Context

router = APIRouter()
MOST_FILE_BYTES, MOST_WAITING_BYTES, MOST_FILES = 512 * 2**20, 2 * 2**30, 4000
_KEPT_S = 86_400
Tables = list[tuple[Path, InspectedFile]]


def folder_of(root: Path, batch: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{16,32}", batch):
        raise HTTPException(404)
    return root / ".sunrig" / "uploads" / batch


def files_of(root: Path, batch: str) -> list[Path]:
    if not (files := sorted(folder_of(root, batch).glob("[!.]*"))):
        raise SunrigError(
            "These files are no longer waiting. They may have been saved already. Otherwise drop them again."
        )
    return files_among(files)


def tables_of(root: Path, batch: str) -> tuple[Tables, list[str]]:
    """Return the files that hold readings, and a sentence on each other one."""
    return _tables(_with_times(root, batch))


def runs_of(root: Path, batch: str) -> tuple[list[DataTable], list[str]]:
    """Return the files and sheets that may be a study's runs, and why each other one is not."""
    files = _with_times(root, batch)
    runs, left_out = _runs(files)
    return runs, without_folders(left_out, [path for path, _ in files])


def _with_times(root: Path, batch: str) -> tuple[tuple[Path, int], ...]:
    """Return the key of a batch in the caches, so that a file that is dropped again is read again."""
    return tuple((path, path.stat().st_mtime_ns) for path in files_of(root, batch))


@lru_cache(maxsize=1)
def _tables(files: tuple[tuple[Path, int], ...]) -> tuple[Tables, list[str]]:
    return logger_tables([path for path, _ in files])


@lru_cache(maxsize=1)
def _runs(files: tuple[tuple[Path, int], ...]) -> tuple[list[DataTable], list[str]]:
    return data_tables([path for path, _ in files], None)


def discard(root: Path, batch: str, keep: Collection[Path] = ()) -> None:
    for path in set(folder_of(root, batch).glob("*")).difference(keep):
        path.unlink(missing_ok=True)
    if not keep:
        shutil.rmtree(folder_of(root, batch), ignore_errors=True)


@router.put("/uploads/{batch}/{name}", status_code=204)
async def upload(context: Context, request: Request, batch: str, name: str) -> None:
    folder = folder_of(context.root, batch)
    if name.startswith(".") or not name.isprintable() or len(name.encode()) > 200:
        raise HTTPException(400, "A file's name contains characters that cannot be used. Rename the file.")
    if fault := name_fault(name) or new_path_fault(folder, name):
        raise HTTPException(400, f"{name} cannot be stored: {fault}. Rename the file.")
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.parent.iterdir():
        if time.time() - old.stat().st_mtime > _KEPT_S:
            shutil.rmtree(old, ignore_errors=True)
    sizes = [path.stat().st_size for path in folder.parent.glob("*/*")]
    room = min(MOST_FILE_BYTES, MOST_WAITING_BYTES - sum(sizes)) if len(sizes) < MOST_FILES else -1
    too_large = HTTPException(
        413, f"{name} is over the limit for uploads. Copy it into the campaign's folder yourself."
    )
    if int(request.headers.get("content-length", 0)) > room:
        raise too_large
    draft = folder / f".{name}"
    try:
        with draft.open("wb") as stream:
            async for chunk in request.stream():
                if (room := room - len(chunk)) < 0:
                    raise too_large
                stream.write(chunk)
        await run_in_threadpool(rename_over, draft, folder / name)
    finally:
        draft.unlink(missing_ok=True)
    await run_in_threadpool(unpack_zip, folder / name, MOST_FILES - len(sizes), room)
