"""Bring a warehouse to this version's format, and install its views and comments."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb

from ..schemas.published import PUBLISHED, published_results
from ..schemas.tables.catalogue import DECLARED_IN, TABLES
from ..schemas.tables.comparison import PublishedRecord
from ..utils.errors import SunrigError
from .connection import Connection, identifier, literal

MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
# A view's number is its depth: it may use those with a lower one.
VIEWS = sorted(Path(__file__).with_name("views").glob("*.sql"))


@cache
def _definitions() -> str:
    """A digest of all that `upgrade` installs beside the tables."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in (*VIEWS, PUBLISHED, *DECLARED_IN))).hexdigest()[:16]


@dataclass(frozen=True)
class Format:
    version: int  # 0 for an empty file.
    current: bool  # Whether it needs nothing.


def stored_format(db: Connection, name: str = "warehouse.duckdb") -> Format:
    """Refuses a warehouse that is newer or foreign."""
    try:
        ((version, definitions),) = db.execute("select format_version, definitions from warehouse").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        if db.execute("show tables").fetchall():
            raise SunrigError(f"{name} was not made by sunrig. Move it out of the lab.") from None
        return Format(0, False)
    if version > len(MIGRATIONS):
        raise SunrigError(
            f"{name} has format {version}, from a newer sunrig; this one knows up to {len(MIGRATIONS)}. "
            "It was left untouched. Upgrade sunrig."
        )
    return Format(version, version == len(MIGRATIONS) and definitions == _definitions())


def upgrade(db: Connection, stored: Format) -> None:
    """Within the caller's transaction."""
    for path in (*MIGRATIONS[stored.version :], *VIEWS):
        db.execute(path.read_text(encoding="utf-8"))
    db.execute("delete from published")
    if not stored.version:
        db.execute("insert into warehouse default values")
    db.execute("update warehouse set format_version = ?, definitions = ?", [len(MIGRATIONS), _definitions()])
    _insert_published(db)
    db.execute(_comments())


def _insert_published(db: Connection) -> None:
    columns, results = PublishedRecord.table.columns.values(), published_results()
    lists = ", ".join(f"unnest(?::{it.sql_type}[])" for it in columns)
    db.execute(f"insert into published select {lists}", [[getattr(row, it.name) for row in results] for it in columns])


def _comments() -> str:
    statements = []
    for table in TABLES.values():
        statements.append(f"comment on {'view' if table.is_view else 'table'} {table.name} is {literal(table.grain)}")
        for column in table.columns.values():
            name = f"{table.name}.{identifier(column.name)}"
            statements.append(f"comment on column {name} is {literal(column.about.comment)}")
    return ";".join(statements)
