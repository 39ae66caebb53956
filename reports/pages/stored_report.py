"""The report that a lab holds, and whether it still shows the lab's results."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from ... import __version__
from ...schemas.tables.health import FindingRecord
from ...sql import records, warehouse
from ...sql.connection import Connection

PATH = "reports/report.html"
_OUTDATED = (
    b'<p role="alert" style="position: fixed; inset: auto 0 0; z-index: 2000; margin: 0; padding: .6rem 1rem; '
    b'background: #b3261e; color: white; font-weight: 600; text-align: center">'
    b"This report is out of date. The lab has changed since it was written.</p>"
)


@dataclass(frozen=True)
class StoredReport:
    html: bytes  # If it is out of date, it says so in a banner.
    is_current: bool


def report_stamp(db: Connection, warnings: list[str]) -> str:
    """Return a digest of what a report is made from. `warnings` tell of changes that await an ingest."""
    results = sorted(records.result_digests(db).items())
    findings = sorted(map(repr, records.of_lab(db, FindingRecord)))
    return hashlib.sha256(repr((records.last_run(db), results, findings, warnings, __version__)).encode()).hexdigest()


def stored_report(root: Path, warnings: list[str]) -> StoredReport | None:
    """Return the lab's report, or None if none has been written."""
    if not (root / PATH).is_file():
        return None
    html = (root / PATH).read_bytes()
    with warehouse.reading(root) as db:
        is_current = report_stamp(db, warnings).encode() in html.partition(b"<body>")[0]
    return StoredReport(html if is_current else html + _OUTDATED, is_current)
