"""The lab's HTML report."""

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import FileResponse

from .pages import Context

router = APIRouter()
_REPORT = "reports/report.html"


@router.get("/report")
def report(context: Context) -> Response:
    if not (context.root / _REPORT).is_file():
        raise HTTPException(404, "No report has been written yet.")
    # It brings its own scripts, so it runs apart from the app.
    return FileResponse(
        context.root / _REPORT,
        headers={"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"},
    )
