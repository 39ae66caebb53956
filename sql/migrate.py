"""Bring a warehouse to this version's format, and install its views and comments."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb

from ..schemas.published import PUBLISHED, published_results
from ..schemas.tables.catalogue import DECLARED_IN, TABLES
from ..schemas.tables.comparison import PublishedRecord
from ..utils.errors import SunrigError
from . import row_store
from .connection import Connection, comment_statements, identifier

MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
# A view's number is its depth: it may use those with a lower one.
VIEWS = sorted(Path(__file__).with_name("views").glob("*.sql"))
_ROW_STORE_FORMAT = 8


@cache
def _definitions() -> str:
    """Return a digest of all that `upgrade` installs beside the tables."""
    sources = (*VIEWS, PUBLISHED, *DECLARED_IN, Path(row_store.__file__))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


@dataclass(frozen=True)
class Format:
    version: int  # 0 for an empty file.
    current: bool  # Whether it needs nothing.


def stored_format(db: Connection, name: str = "warehouse.duckdb") -> Format:
    """Return the format of an open warehouse, and refuse one that is newer or foreign."""
    try:
        ((version, definitions),) = db.execute("select format_version, definitions from warehouse").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        if db.execute("show tables").fetchall():
            raise SunrigError(f"{name} was not made by sunrig. Move it out of the lab.") from None
        return Format(0, False)
    if version > len(MIGRATIONS):
        raise SunrigError(
            f"{name} has format {version}, from a newer sunrig; this version supports formats up to "
            f"{len(MIGRATIONS)}. It was not changed. Upgrade sunrig."
        )
    return Format(version, version == len(MIGRATIONS) and definitions == _definitions())


def upgrade(db: Connection, stored: Format) -> None:
    """Apply the missing migrations and install the present definitions, within the caller's transaction."""
    for path in MIGRATIONS[stored.version :]:
        db.execute(path.read_text(encoding="utf-8"))
    if stored.version < _ROW_STORE_FORMAT:
        row_store.take_in_earlier_tables(db)
    _add_declared_columns(db)
    row_store.install_views(db)
    for path in VIEWS:
        db.execute(path.read_text(encoding="utf-8"))
    if not stored.version:
        db.execute("insert into warehouse default values")
    db.execute("update warehouse set format_version = ?, definitions = ?", [len(MIGRATIONS), _definitions()])
    _replace_published(db)
    db.execute(";".join(_comments()))


def _add_declared_columns(db: Connection) -> None:
    """Add the columns that are declared but that no migration made, so that a new column needs none."""
    for table in TABLES.values():
        stored = table.columns if table.is_view else db.table(table.name).columns
        for name, column in table.columns.items():
            if name not in stored:
                db.execute(f"alter table {table.name} add column {identifier(name)} {column.sql_type}")


def _replace_published(db: Connection) -> None:
    columns, results = PublishedRecord.table.columns.values(), published_results()
    lists = ", ".join(f"unnest(?::{column.sql_type}[])" for column in columns)
    values = [[getattr(result, column.name) for result in results] for column in columns]
    db.execute(f"delete from published; insert into published select {lists}", values)


def _comments() -> Iterator[str]:
    for table in TABLES.values():
        if table.name not in row_store.VIEW_NAMES:
            kind = "view" if table.is_view else "table"
            yield from comment_statements(kind, table.name, table.grain, table.columns.values())
