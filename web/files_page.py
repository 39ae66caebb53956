"""A campaign's files."""

from fastapi import APIRouter

from ..flows.setup.described_campaign import add_files
from . import uploads
from .pages import Context

router = APIRouter(prefix="/campaigns/{name}")


@router.post("/files/{batch}", status_code=204)
def add_uploads(context: Context, name: str, batch: str) -> None:
    try:
        add_files(context.root, name, uploads.files_of(context.root, batch), context.visitor.name)
    finally:
        uploads.discard(context.root, batch)
    context.start_job("ingest")
