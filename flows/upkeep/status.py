"""A lab's status: its stored campaigns, with warnings about the files and settings that await an ingest."""

from pathlib import Path

from ...readers.settings import read_campaigns, read_lab
from ...reports.answers.status import LabStatus, campaign_statuses
from ...sql import warehouse
from ..ingest.outdated import lab_state, outdated


def lab_status(root: Path, campaign: str | None) -> LabStatus:
    if campaign is not None or (root / warehouse.FILE).exists():
        return LabStatus(campaign_statuses(root, campaign), outdated(root, with_reminders=True))
    if read_campaigns(root, read_lab(root)):
        reminders = lab_state(root).warnings
    else:
        reminders = ["The lab has no campaign yet. Draft one with: sunrig add NAME FILE"]
    return LabStatus([], ["Nothing has been ingested yet. Run: sunrig ingest", *reminders])
