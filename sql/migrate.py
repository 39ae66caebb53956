"""Bring a warehouse to this version's format, and install its views and comments."""

import hashlib
from functools import cache
from pathlib import Path

import duckdb

from ..data.published import PUBLISHED, published_rows
from ..schemas import columns
from ..schemas.errors import SunrigError
from .frames import Connection, column_types, identifier, insert_records, literal

MIGRATIONS = sorted(Path(__file__).with_name("migrations").glob("*.sql"))
# A view's number is its depth: it may use those with a lower one.
VIEWS = sorted(Path(__file__).with_name("views").glob("*.sql"))


@cache
def _definitions() -> str:
    text = b"".join(path.read_bytes() for path in (*VIEWS, columns.REGISTRY, PUBLISHED))
    return hashlib.sha256(text).hexdigest()[:16]


def stored_format(db: Connection) -> tuple[int, bool]:
    """The warehouse's format version, and whether it needs nothing. Refuses one that is newer or foreign."""
    try:
        ((version, definitions),) = db.execute("select format_version, definitions from warehouse").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        if db.execute("show tables").fetchall():
            raise SunrigError("warehouse.duckdb was not made by sunrig. Move it out of the lab.") from None
        return 0, False
    if version > len(MIGRATIONS):
        raise SunrigError(
            f"warehouse.duckdb has format {version}, from a newer sunrig; this one knows up to {len(MIGRATIONS)}. "
            "It was left untouched. Upgrade sunrig."
        )
    return version, version == len(MIGRATIONS) and definitions == _definitions()


def upgrade(db: Connection) -> None:
    version, current = stored_format(db)
    if current:
        return
    db.begin()
    for path in (*MIGRATIONS[version:], *VIEWS):
        db.execute(path.read_text(encoding="utf-8"))
    db.execute("delete from warehouse; delete from published")
    db.execute("insert into warehouse (format_version, definitions) values (?, ?)", [len(MIGRATIONS), _definitions()])
    insert_records(db, "published", published_rows())
    db.execute(";".join(_comments(db)))
    db.commit()


def _comments(db: Connection) -> list[str]:
    views = {path.stem.partition("_")[2] for path in VIEWS}
    statements = []
    for table, about in columns.tables().items():
        statements.append(f"comment on {'view' if table in views else 'table'} {table} is {literal(about)}")
        for name in column_types(db, table):
            statements.append(
                f"comment on column {table}.{identifier(name)} is {literal(columns.meaning(table, name))}"
            )
    return statements
