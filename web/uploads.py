"""Take in dropped files. They wait in the lab's work folder until they join a campaign."""

import re
import shutil
import time
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool

from ..utils.file_names import name_fault, new_path_fault
from ..utils.files import rename_over
from .pages import Context

router = APIRouter()
MOST_FILE_BYTES, MOST_WAITING_BYTES, MOST_FILES = 512 * 2**20, 2 * 2**30, 4000
_KEPT_S = 86_400


def folder_of(root: Path, batch: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{16,32}", batch):
        raise HTTPException(404)
    return root / ".sunrig" / "uploads" / batch


def files_of(root: Path, batch: str) -> list[Path]:
    if not (files := sorted(folder_of(root, batch).glob("[!.]*"))):
        raise HTTPException(400, "These files are no longer here. Drop them again.")
    return files


def discard(root: Path, batch: str) -> None:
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
