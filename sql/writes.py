"""Every change to the warehouse's rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date

import polars as pl

from ..schemas.campaigns import Campaign
from ..schemas.tables.catalogue import TABLES
from ..schemas.tables.days import (
    DayBudgetRecord,
    DayRecord,
    PerformanceRecord,
    PeriodRecord,
    TimeConstantRecord,
)
from ..schemas.tables.declaration import Record, Table
from ..schemas.tables.effects import EffectRecord, InteractionRecord, RunEfficiencyRecord
from ..schemas.tables.fits import (
    BudgetRecord,
    CurveRecord,
    FlowRateRecord,
    ParameterRecord,
    ResidualRecord,
    SummaryRecord,
    UnfittedRecord,
)
from ..schemas.tables.health import AgreementRecord, AuditResultRecord, DiagnosticRecord, FindingRecord
from ..schemas.tables.raw import CampaignRecord, ExtraColumnRecord, FileKey, SetAsideRecord, VersionRecord
from ..schemas.tables.studies import AttributeRecord, StudyRunRecord
from ..schemas.validation import frames_of, validated
from . import row_store
from .connection import Connection, among, statement

DAY_TABLES = [record.table for record in (SetAsideRecord, DayRecord, DayBudgetRecord, PeriodRecord, TimeConstantRecord)]
FIT_TABLES = [
    record.table
    for record in (
        CampaignRecord,
        FlowRateRecord,
        CurveRecord,
        UnfittedRecord,
        ParameterRecord,
        BudgetRecord,
        ResidualRecord,
        SummaryRecord,
        AgreementRecord,
        ExtraColumnRecord,
    )
]
AUDIT_TABLES = [FindingRecord.table, AuditResultRecord.table]
DESCRIPTION_TABLES = [AttributeRecord.table, StudyRunRecord.table]


class _ArrowStream:
    """Offers a frame through Arrow's C interface alone, so that DuckDB does not ask for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


@contextmanager
def _as_incoming(db: Connection, frame: pl.DataFrame) -> Iterator[None]:
    """Let SQL read a frame under the name `incoming`."""
    stream = _ArrowStream(frame)
    db.register("incoming", stream)
    try:
        yield
    finally:
        db.unregister("incoming")
        del stream.frame  # DuckDB keeps the stream until the transaction ends.


def insert(db: Connection, table: str, rows: pl.DataFrame) -> None:
    """Insert a frame that has been validated."""
    if table == row_store.NAME:
        row_store.add_columns(db, rows.columns)
    with _as_incoming(db, rows):
        db.execute(f"insert into {table} by name from incoming")


def append_frame(db: Connection, table: Table, rows: pl.DataFrame) -> None:
    """Validate a frame and insert it."""
    if rows.height:
        insert(db, table.name, validated(table, rows))


def append_records(db: Connection, records: Sequence[Record]) -> None:
    """Validate records, which may be of several tables, and insert them."""
    for table, rows in frames_of(records).items():
        append_frame(db, TABLES[table], rows)


def _delete(db: Connection, table: str, campaigns: list[str], condition: str = "true", *values: object) -> None:
    if campaigns:
        db.execute(f"delete from {table} where {among(campaigns)} and {condition}", [*campaigns, *values])


def clear(db: Connection, tables: Iterable[Table], campaigns: list[str]) -> None:
    for table in tables:
        _delete(db, table.name, campaigns)


def clear_days(db: Connection, campaigns: list[str], days: tuple[date, date] | None) -> None:
    """Delete the readings of some days, or of all, and what was derived from them."""
    for table in (row_store.NAME, *(table.name for table in DAY_TABLES)):
        _delete(db, table, campaigns, *(["day between ? and ?", *days] if days else []))


def clear_fits(db: Connection, campaigns: list[str]) -> None:
    """Delete the campaigns' fitted results, with the diagnostics on them."""
    clear(db, FIT_TABLES, campaigns)
    clear_diagnostics(db, campaigns, "result")


def clear_diagnostics(db: Connection, campaigns: list[str], subject: str) -> None:
    _delete(db, "diagnostics", campaigns, "subject = ?", subject)


def drop_campaigns(db: Connection, campaigns: list[str]) -> None:
    """Delete all that is stored for these campaigns, but for their history."""
    clear_days(db, campaigns, None)
    clear(db, FIT_TABLES + AUDIT_TABLES + DESCRIPTION_TABLES, campaigns)
    for table in ("file_versions", "rejects", "diagnostics"):
        _delete(db, table, campaigns)


def keep_in_comparison(db: Connection, labels: list[str]) -> None:
    """Delete what rests on any other result, and the effects of flow."""
    db.execute("delete from flow_effect")
    for table, columns in (
        ("comparison_all", ["label"]),
        ("outputs", ["label"]),
        ("differences", ["label", "baseline"]),
    ):
        for column in columns:
            db.execute(f"delete from {table} where {column} not in (select unnest(?::varchar[]))", [labels])


def clear_effects(db: Connection, study: str) -> None:
    for record in (EffectRecord, InteractionRecord, RunEfficiencyRecord):
        db.execute(f"delete from {record.table.name} where study = ?", [study])


def replace_tables(db: Connection, tables: Iterable[Table], rows: Sequence[Record]) -> None:
    for table in tables:
        db.execute(f"delete from {table.name}")
    append_records(db, rows)


def set_settings(db: Connection, campaign: Campaign) -> None:
    """Store settings that differ from the stored ones in nothing that results depend on."""
    db.execute("update campaigns set settings = ? where campaign = ?", [campaign.model_dump_json(), campaign.name])


def set_lab_fingerprint(db: Connection, fingerprint: str) -> None:
    db.execute("update warehouse set lab_fingerprint = ?", [fingerprint])


def delete_files(db: Connection, tables: Iterable[str], campaign: str, keys: Sequence[FileKey]) -> None:
    """Delete the rows that belong to some versions of a campaign's files."""
    for source in {source for source, _ in keys}:
        paths = [path for number, path in keys if number == source]
        for table in tables:
            column = "path" if table == VersionRecord.table.name else "file"
            _delete(db, table, [campaign], f"source = ? and {column} in (select unnest(?))", source, paths)


def keep_only_rows(db: Connection, version: VersionRecord, kept: pl.DataFrame) -> int:
    """Delete a version's rows other than `kept` (line, time), and their rejects. Return how many rejects went."""
    key = {"campaign": version.campaign, "source": version.source, "file": version.path}
    with _as_incoming(db, kept):
        is_kept = (
            "from incoming where incoming.line = row_store.line and incoming.time is not distinct from row_store.time"
        )
        _delete(
            db, row_store.NAME, [version.campaign], f"source = ? and file = ? and not exists ({is_kept})", *version.key
        )
        return db.execute(statement("trim_rejects"), key).fetchall()[0][0]


def apply_renames(db: Connection, new_names: Mapping[str, str], renames_known: int) -> None:
    """Let the history follow renamed campaigns, and record how far the warehouse has followed the manifest."""
    if new_names:
        names = [list(new_names), list(new_names.values())]
        query = "update parameter_history set campaign = $2[list_position($1, campaign)] where campaign in $1"
        db.execute(query, names)
    db.execute("update warehouse set renames_known = ?", [renames_known])


def shadow_results(db: Connection, campaign: str, row_days: int) -> None:
    """Put temporary tables in place of one campaign's results, so that even a read-only connection can try a change.

    `performance` then holds only the last `row_days` days that have an accepted period.
    """
    days = "select distinct day from periods where campaign = $1 and accepted order by day desc limit $2"
    copy = "create temp table {0} as from lab.main.{0} where campaign = $1"
    db.execute(f"{copy.format('performance')} and day in ({days})", [campaign, row_days])
    for table in (*DAY_TABLES, *FIT_TABLES, DiagnosticRecord.table):
        db.execute(copy.format(table.name), [campaign])


def clear_shadowed_days(db: Connection, days: tuple[date, date] | None) -> None:
    for table in (PerformanceRecord.table, *DAY_TABLES):
        db.execute(f"delete from temp.{table.name} {'where day between ? and ?' if days else ''}", days)
