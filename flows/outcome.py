"""What an ingest did."""

from dataclasses import dataclass, field


@dataclass
class FileRecord:
    """A row of the `files` table. Times are microseconds since 1970."""

    campaign: str
    source: int
    path: str
    status: str
    sha256: str
    size_bytes: int
    fingerprint: str
    reason: str | None = None
    on_disk: bool = True
    rows: int = 0
    rejects: int = 0
    first_time: int | None = None
    last_time: int | None = None
    format: str | None = None
    notes: list[str] | None = None
    copy_of: str | None = None

    @property
    def key(self) -> tuple[int, str]:
        return self.source, self.path


@dataclass
class IngestResult:
    """`files` are those read or changed in this run; `updated` the campaigns whose results were renewed."""

    files: list[FileRecord] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        return bool(self.files or self.updated)

    @property
    def refused(self) -> list[FileRecord]:
        """Files that could not be read, or could not be read again under new settings."""
        return [file for file in self.files if file.status in ("refused", "stale")]

    @property
    def ok(self) -> bool:
        return not self.refused
