"""What a package holds, and how its results are made from it. `publish` and `verify` share this."""

from pathlib import Path

from pydantic import BaseModel

from ...reports.text.formats import Row, to_csv
from ...schemas.campaigns import Campaign
from ...schemas.ledger import Sha256
from ...schemas.tables.catalogue import TABLES
from ...schemas.tables.declaration import TIMESTAMP
from ...sql import frames, warehouse
from ...utils.progress import Progress
from ..ingest.outcome import IngestResult
from ..ingest.pipeline import carry_out
from ..ingest.plan import make_plan
from ..ingest.runner import Runner
from ..ingest.scan import RawFile, Scanner

DESCRIPTOR = "datapackage.json"
RESULT_TABLES = [
    *("comparison", "outputs", "differences", "flow_effect", "parameters", "budget", "curves", "flow_rates"),
    *("residuals", "periods", "summaries", "test_days", "files", "rejects"),
]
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


class PackagedFiles(Scanner):
    """Stands in for the disk. A package's patterns are never followed, so they cannot lead out of its folder."""

    def __init__(self, root: Path, present: list[PresentFile]) -> None:
        super().__init__(root)
        self.present = present

    def matching(self, campaign: Campaign, number: int) -> dict[str, RawFile]:
        mine = [it for it in self.present if (it.campaign, it.source) == (campaign.name, number)]
        return {it.path: RawFile(it.path, None, it.size_bytes, it.sha256) for it in mine}

    def strays(self, campaign: Campaign, claimed: set[str]) -> dict[str, int]:
        return {}

    def holds(self, path: str) -> bool:
        return False

    def has_folder(self, campaign: str, pattern: str) -> bool:
        return True


def rebuild(root: Path, present: list[PresentFile], progress: Progress) -> IngestResult:
    """Ingest a folder that has only settings and an archive."""
    with warehouse.write_lock(root):
        return carry_out(root, make_plan(root, scanner=PackagedFiles(root, present)), Runner(progress))


def result_csv(root: Path, name: str) -> str:
    table = TABLES[name]
    with warehouse.reading(root) as db:
        rows = frames.whole_table(db, table).sort(table.key, nulls_last=True, maintain_order=True)
    return to_csv(rows.columns, rows.to_dicts())


def table_schema(name: str) -> Row:
    """As Frictionless's Table Schema."""
    fields = [
        {"name": it.name, "type": _FIELD_TYPES.get(it.sql_type, "array"), "description": it.about.comment}
        for it in TABLES[name].columns.values()
    ]
    return {"fields": fields}
