"""Every change to the warehouse's rows. pandera checks a derived table before it is written."""

from collections.abc import Iterable, Sequence
from datetime import date

import polars as pl

from ..schemas.rows import TableRows, checked, rows_of
from ..schemas.tables.days import (
    DayBudgetRecord,
    DayRecord,
    PerformanceRecord,
    PeriodRecord,
    ThermalRecord,
    TimeConstantRecord,
)
from ..schemas.tables.declaration import Record, Table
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
from ..schemas.tables.raw import (
    CampaignRecord,
    ExtraColumnRecord,
    FileRecord,
    FileRowRecord,
    RejectRecord,
    SetAsideRecord,
    VersionRecord,
)
from .connection import Connection, among, identifier, statement

RAW_TABLES = [FileRowRecord.table, RejectRecord.table]
DAY_TABLES = [
    it.table
    for it in (
        SetAsideRecord,
        PerformanceRecord,
        ThermalRecord,
        DayRecord,
        DayBudgetRecord,
        PeriodRecord,
        TimeConstantRecord,
    )
]
FIT_TABLES = [
    it.table
    for it in (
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
CAMPAIGN_TABLES = [FileRecord.table, VersionRecord.table, *RAW_TABLES, *DAY_TABLES, *FIT_TABLES, *AUDIT_TABLES]
CAMPAIGN_TABLES += [DiagnosticRecord.table]

FileKey = tuple[int, str]  # A source's number and a path.


class _Stream:
    """Offers a frame through Arrow's C interface alone, so that DuckDB does not ask for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def append(db: Connection, parts: Iterable[TableRows]) -> None:
    """They have been stacked, and pandera has seen them."""
    for it in parts:
        chosen = [f"? as {identifier(name)}" for name in it.constants] + [identifier(name) for name in it.frame.columns]
        stream = _Stream(it.frame)
        db.register("incoming", stream)
        try:
            db.execute(
                f"insert into {it.table} by name select {', '.join(chosen)} from incoming", list(it.constants.values())
            )
        finally:
            db.unregister("incoming")
            del stream.frame  # DuckDB keeps the stream until the transaction ends.


def append_records(db: Connection, rows: Sequence[Record]) -> None:
    append(db, checked(rows_of(rows)))


def clear(db: Connection, tables: Iterable[Table], campaigns: list[str], days: tuple[date, date] | None = None) -> None:
    for table in tables if campaigns else []:
        query = f"delete from {table.name} where {among(campaigns)}"
        db.execute(f"{query} and day between ? and ?" if days else query, [*campaigns, *(days or [])])


def clear_fits(db: Connection, campaigns: list[str]) -> None:
    """Delete the campaigns' fitted results, with the diagnostics on them."""
    clear(db, FIT_TABLES, campaigns)
    if campaigns:
        db.execute(f"delete from diagnostics where subject = 'result' and {among(campaigns)}", campaigns)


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


def save_versions(db: Connection, versions: list[VersionRecord], replaced: dict[str, list[FileKey]]) -> None:
    """`replaced` is by campaign, and has every one whose list of files is to be renewed."""
    campaigns = list(replaced)
    for campaign, keys in replaced.items():
        _delete_keys(db, VersionRecord.table, "path", campaign, keys)
    append_records(db, versions)
    clear(db, [FileRecord.table], campaigns)
    db.execute(statement("list_files"), {"campaigns": campaigns})


def replace_tables(db: Connection, tables: Iterable[Table], rows: Sequence[Record]) -> None:
    for table in tables:
        db.execute(f"delete from {table.name}")
    append_records(db, rows)


def set_lab_fingerprint(db: Connection, fingerprint: str) -> None:
    db.execute("update warehouse set lab_fingerprint = ?", [fingerprint])


def delete_rows_of(db: Connection, campaign: str, files: list[FileKey]) -> None:
    for table in RAW_TABLES:
        _delete_keys(db, table, "file", campaign, files)


def _delete_keys(db: Connection, table: Table, column: str, campaign: str, keys: list[FileKey]) -> None:
    for source in {source for source, _ in keys}:
        paths = [path for number, path in keys if number == source]
        query = f"delete from {table.name} where campaign = ? and source = ? and {column} in (select unnest(?))"
        db.execute(query, [campaign, source, paths])


_ONE_FILE = "campaign = $campaign and source = $source and file = $file"


def _key_of(it: VersionRecord) -> dict[str, object]:
    return {"campaign": it.campaign, "source": it.source, "file": it.path}


def delete_between(db: Connection, it: VersionRecord, first_us: int, last_us: int) -> int:
    """The number of the version's rows that lay there."""
    query = (
        f"delete from file_rows where {_ONE_FILE} and time between make_timestamptz($first) and make_timestamptz($last)"
    )
    return db.execute(query, _key_of(it) | {"first": first_us, "last": last_us}).fetchall()[0][0]


def delete_lines(db: Connection, it: VersionRecord, first: int, last: int) -> int:
    query = f"delete from file_rows where {_ONE_FILE} and line between $first and $last"
    return db.execute(query, _key_of(it) | {"first": first, "last": last}).fetchall()[0][0]


def trim_rejects(db: Connection, it: VersionRecord) -> int:
    return db.execute(statement("trim_rejects"), _key_of(it)).fetchall()[0][0]


def rename_in_history(db: Connection, old: str, new: str) -> None:
    db.execute("update parameter_history set campaign = ? where campaign = ?", [new, old])


def shadow_results(db: Connection, campaign: str, row_days: int) -> None:
    """Temporary tables take the place of one campaign's results, so that even a read-only connection can try a change.

    Of the large tables they hold only the last `row_days` days that have an accepted period.
    """
    days = "select distinct day from lab.main.periods where campaign = $name and accepted order by day desc limit $days"
    for table in (*DAY_TABLES, *FIT_TABLES, *AUDIT_TABLES, DiagnosticRecord.table):
        is_large = table in (PerformanceRecord.table, ThermalRecord.table, SetAsideRecord.table)
        query = f"create temp table {table.name} as from lab.main.{table.name} where campaign = $name"
        db.execute(
            f"{query} and day in ({days})" if is_large else query,
            {"name": campaign} | ({"days": row_days} if is_large else {}),
        )
