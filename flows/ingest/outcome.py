"""What an ingest did."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...reports.text.names import file_status_name
from ...reports.wording.messages import message
from ...schemas.diagnostics import Diagnostic
from ...schemas.tables.health import DiagnosticRecord
from ...schemas.tables.raw import FileRecord
from ...utils.errors import SunrigError, count
from .plan import Plan
from .reminders import reminders, silences, study_warnings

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
    failures: dict[str, str] = field(default_factory=dict)  # Why, for each campaign that could not be updated.
    missing_folders: list[str] = field(default_factory=list)  # Raw folders that this run was the first to miss.
    unreachable: list[str] = field(default_factory=list)  # Those of the alarms that say why a fetch failed.
    described: list[str] = field(default_factory=list)  # Campaigns of which only attributes or runs' rows changed.
    studies: dict[str, str] = field(default_factory=dict)  # The study of each campaign that has one.
    resumed: bool = False  # Whether it saved the work of an earlier ingest, which had found the warehouse open.
    still_refused: list[str] = field(default_factory=list)  # Those of the messages that repeat an earlier refusal.

    def warn(self, message: str) -> None:
        self.messages.append(message)
        self.warnings.append(message)

    def add(self, diagnostics: Iterable[Diagnostic]) -> None:
        for diagnostic in diagnostics:
            (self.messages.append if diagnostic.severity == "info" else self.warn)(message(diagnostic))

    @property
    def changed(self) -> bool:
        return bool(self.files or self.updated or self.described or self.resumed)

    @property
    def refused(self) -> list[FileRecord]:
        """Files that could not be read, or could not be read again under new settings."""
        return [file for file in self.files if file.status in ("refused", "stale")]

    @property
    def refusals(self) -> list[str]:
        lines = (f"{file_status_name(file.status).title()} {file.path}: {file.reason}" for file in self.refused)
        return list(dict.fromkeys(lines))

    @property
    def ok(self) -> bool:
        return not (self.refused or self.silences or self.failures or self.missing_folders or self.unreachable)

    def summary_of(self, campaign: str) -> str:
        imported = self._imported(campaign)
        statuses = Counter(file.status for file in self.files if self._belongs_to(file, campaign))
        parts = []
        if imported:
            files = len({file.path for file in imported})  # Several sources may read one file.
            parts.append(f"{count(files, 'file')} imported with {count(sum(file.rows for file in imported), 'row')}")
        if members := [name for name in self.updated if self.studies.get(name) == campaign]:
            parts.append(f"{count(len(members), 'campaign')} updated")
        others = {
            "left out (faulty cells or rows)": sum(file.rejects for file in imported),
            "skipped as a copy of another": statuses["duplicate"],
            "no longer on the disk (rows kept)": statuses["landed"] - len(imported),
            "withdrawn": statuses["withdrawn"],
            "refused": statuses["refused"],
        }
        parts += [f"{number:,} {words}" for words, number in others.items() if number]
        return ", ".join(parts) or "results updated"

    def notes_of(self, campaign: str) -> list[str]:
        """Return what the readers remarked on, each note once."""
        names = defaultdict(dict)
        for file in self._imported(campaign):
            for note in file.notes or []:
                names[note][file.path] = file.path.rpartition("/")[2]
        return [
            f"{first} and {len(others)} more: {note}" if others else f"{first}: {note}"
            for note, (first, *others) in ((note, files.values()) for note, files in names.items())
        ]

    def lines(self, with_reasons: bool = True) -> list[tuple[str, str]]:
        """Return what happened, for people. Each line is plain, a note, a warning or an error.

        The web app shows why a file is refused beside that file, so it asks for no reasons here.
        """
        lines = [] if self.changed or self.failures else [("plain", "Nothing new.")]
        lines += [("plain", "The finished work of the previous ingest is now in the warehouse.")] * self.resumed
        names = {file.campaign for file in self.files} | set(self.updated)
        for campaign in sorted({self.studies.get(name, name) for name in names}):
            lines.append(("plain", f"{campaign}: {self.summary_of(campaign)}."))
            lines += [("note", f"  {note}") for note in self.notes_of(campaign)[:3]]
        refusals = self.refusals if with_reasons else []
        messages = [text for text in self.messages if with_reasons or text not in self.still_refused]
        lines += [("warning", text) for text in messages[: 4 * _LISTED]]
        lines += [("error", text) for text in (*refusals[:_LISTED], *self.failures.values())]
        if len(refusals) > _LISTED or len(messages) > 4 * _LISTED:
            lines.append(("plain", "Some messages are not shown. To see them all, run: sunrig status CAMPAIGN"))
        return lines

    def _imported(self, campaign: str) -> list[FileRecord]:
        return [
            file for file in self.files if self._belongs_to(file, campaign) and file.status == "landed" and file.on_disk
        ]

    def _belongs_to(self, file: FileRecord, campaign_or_study: str) -> bool:
        return campaign_or_study in (file.campaign, self.studies.get(file.campaign))


class IngestIncomplete(SunrigError):
    """Some campaigns have wrong settings or a damaged archive. `result` says what became of the others."""

    def __init__(self, text: str, result: IngestResult) -> None:
        super().__init__(text, result)
        self.result = result

    def __str__(self) -> str:
        return self.args[0]


def with_reminders(result: IngestResult, plan: Plan, on_studies: list[DiagnosticRecord] | None = None) -> IngestResult:
    """Add what was already so before this ingest, and still needs attention.

    `on_studies` are the stored remarks on studies, if this ingest has changed them.
    """
    result.resumed = plan.resumed
    reported = {(file.campaign, file.key) for file in result.files}
    for campaign in (campaign for campaign in plan.campaigns if not campaign.reconcile):
        parsed = {version.file for version in campaign.parse}  # Their earlier versions may have been read again too.
        result.still_refused += [
            f"{record.path} is still {file_status_name(record.status)}: {record.reason}"
            for key, record in campaign.stored.items()
            if record.status in ("refused", "stale") and not record.superseded
            if record.file not in parsed and (campaign.name, key) not in reported
        ]
    result.messages += result.still_refused
    result.studies = {name: state.study for name, state in plan.manifest.campaigns.items() if state.study}
    result.studies |= {c.name: c.study.name for c in (planned.campaign for planned in plan.campaigns) if c.study}
    result.add(study_warnings(plan, on_studies))
    standing = reminders(plan)
    result.silences = [message(silence) for silence in silences(plan, result.files)]
    result.unreachable = [message(reminder) for reminder in standing if reminder.code == "site_unreachable"]
    result.messages += [*map(message, standing), *result.silences]
    result.alarms = [message(reminder) for reminder in standing if reminder.severity == "error"] + result.silences
    result.warnings += result.alarms
    return result
