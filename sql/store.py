"""The statements by which an ingest reads and changes the warehouse."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from .frames import Connection, frame, insert, insert_records, records

if TYPE_CHECKING:
    import polars as pl

RAW_TABLES = ("file_rows", "rejects")
DAY_TABLES = ("set_aside", "performance", "thermal", "test_days", "periods", "time_constants")
FIT_TABLES = ("flow_rates", "curves", "unfitted", "parameters", "budget", "residuals")
AUDIT_TABLES = ("findings", "audit_results")
CAMPAIGN_TABLES = ("campaigns", "files", *RAW_TABLES, *DAY_TABLES, *FIT_TABLES, *AUDIT_TABLES)
_TIMES = ("first_time", "last_time")


def stored_files(db: Connection) -> list[dict[str, Any]]:
    """The `files` table, with its times as microseconds since 1970."""
    return records(db, f"select * replace ({', '.join(f'epoch_us({name}) as {name}' for name in _TIMES)}) from files")


def save_files(db: Connection, campaign: str, files: list[dict[str, Any]], replaced: list[tuple[int, str]]) -> None:
    import polars as pl

    _delete_keys(db, "files", "path", campaign, replaced)
    if files:
        rows = pl.DataFrame(files, infer_schema_length=None)
        insert(
            db,
            "files",
            rows.with_columns(pl.col(_TIMES).cast(pl.Int64).cast(pl.Datetime("us", "UTC"))),
            campaign=campaign,
        )


def fingerprints(db: Connection) -> tuple[dict[str, str], str | None]:
    """Each campaign's, and the lab's."""
    lab = db.execute("select lab_fingerprint from warehouse").fetchall()[0][0]
    return dict(db.execute("select campaign, fingerprint from campaigns").fetchall()), lab


def delete_rows_of(db: Connection, campaign: str, files: list[tuple[int, str]]) -> None:
    for table in RAW_TABLES:
        _delete_keys(db, table, "file", campaign, files)


def _delete_keys(db: Connection, table: str, column: str, campaign: str, keys: list[tuple[int, str]]) -> None:
    for source in {source for source, _ in keys}:
        paths = [path for number, path in keys if number == source]
        query = f"delete from {table} where campaign = ? and source = ? and {column} in (select unnest(?))"
        db.execute(query, [campaign, source, paths])


def renumber(db: Connection, campaign: str, moves: dict[tuple[int, str], int]) -> None:
    """Give files' rows other source numbers: those of one file all at once, since two may swap."""
    for path in {path for _, path in moves}:
        cases = " ".join(f"when {old:d} then {new:d}" for (old, other), new in moves.items() if other == path)
        for table in RAW_TABLES:
            change = f"source = case source {cases} else source end"
            db.execute(f"update {table} set {change} where campaign = ? and file = ?", [campaign, path])


def rows_by_date(db: Connection, campaign: str, span: tuple[datetime, datetime] | None) -> list[tuple[date, int]]:
    """How many rows each UTC date has, to cut the work into pieces."""
    where, bounds = _within(span)
    query = f"""
        select date '1970-01-01' + (epoch_us(time) // 86400000000)::integer as day, count(*)
        from file_rows where campaign = ? and time is not null {where} group by day order by day"""
    return db.execute(query, [campaign, *bounds]).fetchall()


def load_readings(
    db: Connection, campaign: str, columns: list[str], span: tuple[datetime, datetime] | None
) -> "pl.DataFrame":
    where, bounds = _within(span)
    names = ", ".join(["source", "file", "line", "time", "shift_s", "repeat", *columns])
    return frame(db, f"select {names} from file_rows where campaign = ? {where}", campaign, *bounds)


def _within(span: tuple[datetime, datetime] | None) -> tuple[str, list[datetime]]:
    return ("", []) if span is None else ("and time between ? and ?", list(span))


def clear(db: Connection, tables: Iterable[str], campaign: str, days: tuple[date, date] | None = None) -> None:
    where = "" if days is None else "and day between ? and ?"
    for table in tables:
        db.execute(f"delete from {table} where campaign = ? {where}", [campaign, *(days or ())])


def load_periods(db: Connection, campaign: str, accepted_only: bool) -> "pl.DataFrame":
    query = "select * exclude (campaign, origin, broken, unchecked) from periods where campaign = ?"
    order = " and accepted" * accepted_only + " order by start_time, length(file), file, line"
    return frame(db, query + order, campaign)


def load_steps(db: Connection, campaign: str) -> "pl.DataFrame":
    return frame(db, "select * from time_constants where campaign = ? order by time", campaign)


def load_results(db: Connection) -> dict[str, list[dict[str, Any]]]:
    """All that a comparison is made from."""
    tables = ("campaigns", "flow_rates", "curves", "unfitted", "parameters", "budget", "ratings", "published")
    return {table: records(db, f"select * from {table} order by all") for table in tables}


def replace_table(db: Connection, table: str, rows: list[dict[str, Any]]) -> None:
    db.execute(f"delete from {table}")
    insert_records(db, table, rows)


def set_lab_fingerprint(db: Connection, fingerprint: str) -> None:
    db.execute("update warehouse set lab_fingerprint = ?", [fingerprint])


def conflict_summary(db: Connection, campaign: str) -> list[dict[str, Any]]:
    query = """
        select file, kept_file, count(*) as "rows", min(line) as line, arg_min(conflict, line) as conflict
        from conflicts where campaign = ? group by all order by all"""
    return records(db, query, campaign)
