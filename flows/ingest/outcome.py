"""What an ingest did."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ...schemas.errors import count
from ...schemas.tables.raw import FileRecord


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

    def summary_of(self, campaign: str) -> str:
        landed = self._landed(campaign)
        statuses = Counter(file.status for file in self.files if file.campaign == campaign)
        parts = []
        if landed:
            parts.append(f"{count(len(landed), 'file')} landed with {count(sum(file.rows for file in landed), 'row')}")
        others = {
            "left out (cells or rows)": sum(file.rejects for file in landed),
            "copied from another": statuses["duplicate"],
            "gone from disk, rows kept": statuses["landed"] - len(landed),
            "withdrawn": statuses["withdrawn"],
            "refused": statuses["refused"],
        }
        parts += [f"{number:,} {words}" for words, number in others.items() if number]
        return ", ".join(parts) or "results renewed"

    def notes_of(self, campaign: str) -> list[str]:
        """What the reader remarked on, each note once."""
        names = defaultdict(list)
        for file in self._landed(campaign):
            for note in file.notes or []:
                names[note].append(file.path.rpartition("/")[2])
        return [
            f"{first} and {len(others)} more: {note}" if others else f"{first}: {note}"
            for note, (first, *others) in names.items()
        ]

    def _landed(self, campaign: str) -> list[FileRecord]:
        return [file for file in self.files if file.campaign == campaign and file.status == "landed" and file.on_disk]
