"""Where a job hands over to the alerts. A lab that names no recipient loads none of them."""

from contextlib import suppress
from pathlib import Path

from ...readers.settings import read_lab
from ...utils.errors import SunrigError


def alert_after(root: Path, is_ingest: bool, failure: BaseException | None = None) -> list[str]:
    """Send the alerts that a finished job calls for, and return warnings about any that could not be sent."""
    has_recipients = (root / ".sunrig" / "alerts.json").exists()
    with suppress(SunrigError):
        has_recipients = has_recipients or bool(read_lab(root).alerts.to)
    if not has_recipients:
        return []
    from .sending import send_alerts  # noqa: PLC0415

    return send_alerts(root, is_ingest, failure)
