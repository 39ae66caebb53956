"""A connection, and the text of statements. Values always travel as parameters or Arrow data, never as SQL text."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

from ..schemas.tables.declaration import Column

Connection = DuckDBPyConnection


@cache
def statement(name: str) -> str:
    """Return the text of statements/NAME.sql."""
    return (Path(__file__).with_name("statements") / f"{name}.sql").read_text(encoding="utf-8")


def literal(text: str) -> str:
    """Quote text, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def among(campaigns: list[str]) -> str:
    """Return a condition with a placeholder for each name. Unlike one on a list, it lets DuckDB skip row groups."""
    return f"campaign in ({', '.join('?' * len(campaigns))})"


def comment_statements(kind: str, name: str, grain: str, columns: Iterable[Column]) -> list[str]:
    """Return the statements that describe a table or view, and each of its columns, in DuckDB's catalogue."""
    return [
        f"comment on {kind} {name} is {literal(grain)}",
        *(
            f"comment on column {name}.{identifier(column.name)} is {literal(column.about.comment)}"
            for column in columns
        ),
    ]
