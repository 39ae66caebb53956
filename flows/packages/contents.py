"""What a package holds, and how its results are made from it. `publish` and `verify` share this."""

import json
from collections import defaultdict
from pathlib import Path

from pydantic import BaseModel

from ...readers.settings import LabSettings
from ...reports.text.formats import Row, to_csv
from ...schemas.manifest import Sha256
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.declaration import TIMESTAMP
from ...sql import archive, frames, records, warehouse
from ...utils.progress import Progress
from ..ingest.execute import execute_plan
from ..ingest.outcome import IngestResult
from ..ingest.plan import make_plan
from ..ingest.runner import Runner
from ..ingest.source_state import FolderScan, RawFile, Scan

DESCRIPTOR = "datapackage.json"
RESULT_TABLES = [
    *("comparison", "outputs", "differences", "flow_effect", "parameters", "budget", "curves", "flow_rates"),
    *("residuals", "periods", "summaries", "test_days", "files", "rejects"),
]
_TABLES_OF_SOME_LABS = ["attributes", "study_runs", "effects", "interactions", "round_robin"]
_FIELD_TYPES = {
    "VARCHAR": "string",
    "DOUBLE": "number",
    "BIGINT": "integer",
    "INTEGER": "integer",
    "BOOLEAN": "boolean",
    "DATE": "date",
    TIMESTAMP: "datetime",
}


class PresentFile(BaseModel):
    """A raw file that was on disk, and the member of the package that holds it."""

    campaign: str
    source: int
    path: str
    member: str | None  # None if it lay outside the lab's folder. It is then in the package's archive.
    sha256: Sha256
    size_bytes: int


class Origin(BaseModel):
    """The descriptor's `sunrig` property."""

    version: str
    libraries: dict[str, str]
    present: list[PresentFile]


def rebuild(root: Path, settings: LabSettings, present: list[PresentFile], progress: Progress) -> IngestResult:
    """Ingest a folder that has only an archive. A package's patterns are never followed, so none can lead out of it."""
    files = defaultdict(dict)
    for file in present:
        files[file.campaign][file.source, file.path] = RawFile(file.path, None, file.size_bytes, file.sha256)
    scan = Scan(
        folders={name: FolderScan(files=files[name]) for name in {*files, *(c.name for c in settings.campaigns)}},
        archived=archive.list_blobs(root),
    )
    with warehouse.write_lock(root):
        return execute_plan(root, make_plan(archive.read_manifest(root), scan, settings), Runner(progress))


def lost_copies(root: Path) -> list[str]:
    """Return the archived files that a rebuild found missing or damaged."""
    with warehouse.reading(root) as db:
        return [json.loads(row.parameters)["blob"] for row in records.diagnostics_with_code(db, "archive_copy_lost")]


def result_tables(root: Path) -> list[str]:
    """Return the tables that a package of this lab holds."""
    with warehouse.reading(root) as db:
        return RESULT_TABLES + [name for name in _TABLES_OF_SOME_LABS if records.row_count(db, TABLES[name])]


def result_csv(root: Path, name: str) -> str:
    table = TABLES[name]
    with warehouse.reading(root) as db:
        rows = frames.whole_table(db, table).sort(table.key, nulls_last=True, maintain_order=True)
    return to_csv(rows.columns, rows.to_dicts())


def table_schema(name: str) -> Row:
    """Describe a table as a Frictionless Table Schema."""
    fields = [
        {"name": column.name, "type": _FIELD_TYPES.get(column.sql_type, "array"), "description": column.about.comment}
        for column in TABLES[name].columns.values()
    ]
    return {"fields": fields}
