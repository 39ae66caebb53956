"""What an ingest did."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ...schemas.tables.raw import FileRecord
from ...utils.errors import count
from .plan import Plan
from .reminders import silences

_LISTED = 8


@dataclass
class IngestResult:
    """`files` are those read or changed in this run; `updated` the campaigns whose results were renewed."""

    files: list[FileRecord] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # Those of the messages that need someone's attention.
    alarms: list[str] = field(default_factory=list)  # Those of the warnings that mean that data are not arriving.
    silences: list[str] = field(default_factory=list)  # Those of the alarms that a campaign's `silence` raised.

    def warn(self, message: str) -> None:
        self.messages.append(message)
        self.warnings.append(message)

    @property
    def changed(self) -> bool:
        return bool(self.files or self.updated)

    @property
    def refused(self) -> list[FileRecord]:
        """Files that could not be read, or could not be read again under new settings."""
        return [file for file in self.files if file.status in ("refused", "stale")]

    @property
    def refusals(self) -> list[str]:
        return [f"{file.status.title()} {file.path}: {file.reason}" for file in self.refused]

    @property
    def ok(self) -> bool:
        return not self.refused and not self.silences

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

    def lines(self) -> list[tuple[str, str]]:
        """What happened, for people. Each line is plain, a note, a warning or an error."""
        lines = [] if self.changed else [("plain", "Nothing new.")]
        for campaign in sorted({file.campaign for file in self.files} | set(self.updated)):
            lines.append(("plain", f"{campaign}: {self.summary_of(campaign)}."))
            lines += [("note", f"  {note}") for note in self.notes_of(campaign)[:3]]
        lines += [("warning", message) for message in self.messages[: 4 * _LISTED]]
        lines += [("error", refusal) for refusal in self.refusals[:_LISTED]]
        if len(self.refused) > _LISTED or len(self.messages) > 4 * _LISTED:
            lines.append(("plain", "There is more than fits here: sunrig status CAMPAIGN lists it all."))
        return lines

    def _landed(self, campaign: str) -> list[FileRecord]:
        return [file for file in self.files if file.campaign == campaign and file.status == "landed" and file.on_disk]


def with_reminders(result: IngestResult, plan: Plan) -> IngestResult:
    news = {(it.campaign, it.key) for it in result.files}
    waiting = [it for it in plan.waiting if (it.campaign, it.key) not in news and not it.superseded]
    result.messages += [f"{it.path} is still {it.status}: {it.reason}" for it in waiting]
    result.silences = silences(plan.on_disk.values(), [*plan.versions, *result.files])
    result.messages += plan.reminders + result.silences
    result.alarms = plan.alarms + result.silences
    result.warnings += result.alarms
    return result
