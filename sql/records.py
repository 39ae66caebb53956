"""Read the warehouse as typed records. It needs no polars, so that small questions are answered quickly."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import TypeVar

from ..schemas.campaigns import Campaign
from ..schemas.channels import JUMPED
from ..schemas.diagnostics import Diagnostic
from ..schemas.tables.days import PeriodRecord
from ..schemas.tables.declaration import Record, Table
from ..schemas.tables.fits import ResidualRecord
from ..schemas.tables.health import DiagnosticRecord
from ..schemas.tables.history import ParameterChangeRecord
from ..schemas.tables.raw import VersionRecord
from ..utils.errors import SunrigError, suggest
from .connection import Connection, among, statement

STRETCH_ROWS = 130_000
AnyRecord = TypeVar("AnyRecord")
TableRecord = TypeVar("TableRecord", bound=Record)


@dataclass(frozen=True)
class RejectSummary:
    """The cells of one column (or with none, whole rows) that were left out for one reason, and the first of them."""

    campaign: str
    column: str | None
    reason: str
    cells: int
    file: str
    line: int
    value: str | None


@dataclass(frozen=True)
class ConflictSummary:
    campaign: str
    file: str
    kept_file: str
    rows: int
    line: int
    conflict: str


@dataclass(frozen=True)
class DataQuality:
    rows_with_gain: int
    rows_out_of_range: int
    rows_excluded: int
    tank_jumps: int
    dark_kwh: float
    sunlit_kwh: float
    brightest_w_m2: float | None
    days_with_gaps: int
    gap_h: float
    days_over_one: int


def fetch(db: Connection, kind: type[AnyRecord], query: str, **parameters: object) -> list[AnyRecord]:
    result = db.execute(query, parameters or None)
    names = [column[0] for column in result.description]
    return [kind(**dict(zip(names, row, strict=True))) for row in result.fetchall()]


def of_lab(db: Connection, kind: type[TableRecord]) -> list[TableRecord]:
    return fetch(db, kind, f"select * from {kind.table.name} order by all")


def of_campaign(db: Connection, kind: type[TableRecord], campaign: str, order: str = "all") -> list[TableRecord]:
    return fetch(db, kind, f"select * from {kind.table.name} where campaign = $name order by {order}", name=campaign)


def versions(db: Connection, campaign: str | None = None) -> list[VersionRecord]:
    return fetch(db, VersionRecord, statement("file_versions"), campaign=campaign)


def files(db: Connection, campaign: str | None = None) -> list[VersionRecord]:
    """Return the versions that the view `files` lists."""
    return [version for version in versions(db, campaign) if not version.superseded]


def parameters_now(db: Connection, campaigns: list[str]) -> list[ParameterChangeRecord]:
    return fetch(db, ParameterChangeRecord, statement("parameters_now"), campaigns=campaigns)


def reject_summary(db: Connection, campaigns: list[str], paths: list[str] | None = None) -> list[RejectSummary]:
    return fetch(db, RejectSummary, statement("reject_summary"), campaigns=campaigns, files=paths)


def conflict_summary(db: Connection, campaigns: list[str]) -> list[ConflictSummary]:
    return fetch(db, ConflictSummary, statement("conflict_summary"), campaigns=campaigns)


def of_campaigns(db: Connection, kind: type[TableRecord], names: list[str]) -> list[TableRecord]:
    query = f"select * from {kind.table.name} where campaign in (select unnest($names::varchar[])) order by all"
    return fetch(db, kind, query, names=names)


def last_run(db: Connection) -> int:
    return db.execute("select coalesce(max(run), 0) from runs").fetchall()[0][0]


def expand_names(db: Connection, names: Iterable[str]) -> list[str]:
    """Return the names, with each study's campaigns in place of the study."""
    query = "select study, list(campaign order by campaign) from campaigns where study is not null group by study"
    of_study = dict(db.execute(query).fetchall())
    return list(dict.fromkeys(campaign for name in names for campaign in of_study.get(name, [name])))


def campaigns(db: Connection, names: list[str] | None = None) -> list[Campaign]:
    """Return the settings that the results were derived from, which may be older than those on disk.

    A study's name stands for all its campaigns.
    """
    stored, chosen = campaign_settings(db), expand_names(db, names or [])
    for name in chosen:
        if name not in stored:
            raise SunrigError(f'There is no campaign "{name}" in the results. {suggest(name, [*studies(db), *stored])}')
    return [Campaign.model_validate_json(stored[name]) for name in chosen or stored]


def one_campaign(db: Connection, name: str) -> Campaign:
    """Return the settings of one campaign, for an answer that cannot cover several."""
    first, *others = campaigns(db, [name])
    if first.name != name:
        raise SunrigError(
            f'"{name}" is a study. Name one of its campaigns: {", ".join(c.name for c in (first, *others))}.'
        )
    return first


def studies(db: Connection) -> list[str]:
    query = "select distinct study from campaigns where study is not null order by study"
    return [study for (study,) in db.execute(query).fetchall()]


def of_study(db: Connection, kind: type[TableRecord], study: str, order: str = "position") -> list[TableRecord]:
    return fetch(db, kind, f"select * from {kind.table.name} where study = $study order by {order}", study=study)


def campaign_settings(db: Connection) -> dict[str, str]:
    return dict(db.execute("select campaign, settings from campaigns order by campaign").fetchall())


def campaign_fingerprints(db: Connection) -> dict[str, str]:
    return dict(db.execute("select campaign, fingerprint from campaigns").fetchall())


def lab_fingerprint(db: Connection) -> str | None:
    return db.execute("select lab_fingerprint from warehouse").fetchall()[0][0]


def renames_known(db: Connection) -> int:
    return db.execute("select coalesce(renames_known, 0) from warehouse").fetchall()[0][0]


def diagnostics_on(db: Connection, subject: str) -> list[DiagnosticRecord]:
    query = "from diagnostics where subject = $subject order by campaign, position"
    return fetch(db, DiagnosticRecord, query, subject=subject)


def refusal_reasons(db: Connection) -> dict[tuple[str, int | None, str | None], Diagnostic]:
    """Return why each refused version was refused, by its campaign, source and path."""
    refused = {(record.campaign, *record.key) for record in versions(db) if record.status == "refused"}
    return {
        (row.campaign, row.source, row.file): Diagnostic.from_stored(row.code, row.severity, row.parameters)
        for row in diagnostics_on(db, "file")
        if row.position == 0 and (row.campaign, row.source, row.file) in refused
    }


def diagnostics_with_code(db: Connection, code: str) -> list[DiagnosticRecord]:
    return fetch(db, DiagnosticRecord, "from diagnostics where code = $code order by all", code=code)


def repeated_readings(db: Connection, campaigns: list[str]) -> list[tuple[str, str, str]]:
    return db.execute(statement("repeated_readings"), {"campaigns": campaigns}).fetchall()


def runs_sharing_rows(db: Connection, study: str) -> list[tuple[int, int, int, bool]]:
    """Return pairs of a study's runs, with the number of rows that they share and whether those are the same."""
    return db.execute(statement("runs_sharing_rows"), {"study": study}).fetchall()


def row_counts(db: Connection, campaigns: list[str]) -> dict[str, int]:
    query = f"select campaign, count(*) from row_store where {among(campaigns)} group by campaign"
    return dict(db.execute(query, campaigns).fetchall()) if campaigns else {}


def overlapping_files(db: Connection, campaign: str) -> set[str]:
    """Return the files that share an instant with another."""
    query = "select distinct unnest([file, kept_file]) from set_aside where campaign = ?"
    return {file for (file,) in db.execute(query, [campaign]).fetchall()}


def collectors(db: Connection) -> list[str]:
    """Return the names of the collectors that have a campaign."""
    return [name for (name,) in db.execute("select distinct collector from campaigns").fetchall()]


@dataclass(frozen=True)
class CalendarDay:
    day: date
    useful_energy_kwh: float | None
    accepted: int


def calendar(db: Connection, campaign: str) -> list[CalendarDay]:
    return fetch(db, CalendarDay, statement("calendar"), campaign=campaign)


def periods_between(db: Connection, campaign: str, first: date, last: date) -> list[PeriodRecord]:
    query = "from periods where campaign = $name and day between $first and $last order by start_time"
    return fetch(db, PeriodRecord, query, name=campaign, first=first, last=last)


def last_times(db: Connection) -> dict[str, datetime]:
    return dict(
        db.execute("select campaign, max(last_time) from files where last_time is not null group by all").fetchall()
    )


def time_of_line(db: Connection, campaign: str, file: str, line: int) -> datetime | None:
    query = "select max(time) from file_rows where campaign = ? and file = ? and line = ?"
    return db.execute(query, [campaign, file, line]).fetchall()[0][0]


def points_of_line(db: Connection, campaign: str, file: str, line: int) -> list[ResidualRecord]:
    """Return the point that begins at this line, once for each fit that uses it."""
    query = "from residuals where campaign = $name and file = $file and line = $line order by model"
    return fetch(db, ResidualRecord, query, name=campaign, file=file, line=line)


def data_quality(db: Connection, campaign: str) -> DataQuality:
    return fetch(db, DataQuality, statement("data_quality"), campaign=campaign, jumped=JUMPED)[0]


def unchecked_rules(db: Connection, campaign: str) -> list[str]:
    return [rule for (rule,) in db.execute(statement("unchecked_rules"), {"campaign": campaign}).fetchall()]


def usual_shift_s(db: Connection, campaign: str, sources: list[int]) -> float:
    return db.execute(statement("usual_shift"), {"campaign": campaign, "sources": sources}).fetchall()[0][0]


def row_count(db: Connection, table: Table, where: str = "true") -> int:
    return db.execute(f"select count(*) from {table.name} where {where}").fetchall()[0][0]


@dataclass(frozen=True)
class DayRows:
    day: date
    hour: datetime
    rows: int


def days_in_stretches(db: Connection, campaign: str) -> list[list[DayRows]]:
    """Return a campaign's days with derived rows, in groups that are small enough to hold in memory."""
    groups, rows = [], STRETCH_ROWS
    for day in fetch(db, DayRows, statement("rows_by_day"), campaign=campaign):
        if rows >= STRETCH_ROWS:
            groups.append([])
            rows = 0
        groups[-1].append(day)
        rows += day.rows
    return groups


def result_digests(db: Connection) -> dict[str, str]:
    return dict(db.execute(statement("result_digests")).fetchall())


def sunlit_counts(db: Connection, campaign: str) -> tuple[int, int]:
    """Count the timed rows with irradiance, and those of them with a beam."""
    query = "select count(*), count(irradiance_beam_w_m2) from performance"
    return db.execute(
        f"{query} where campaign = ? and irradiance_w_m2 > 0 and time is not null", [campaign]
    ).fetchall()[0]
