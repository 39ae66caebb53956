"""A connection, and the text of statements. Values always travel as parameters or Arrow data, never as SQL text."""

from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

Connection = DuckDBPyConnection


@cache
def statement(name: str) -> str:
    """The text of statements/NAME.sql."""
    return (Path(__file__).with_name("statements") / f"{name}.sql").read_text(encoding="utf-8")


def literal(text: str) -> str:
    """For the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def among(campaigns: list[str]) -> str:
    """A condition with a place for each name. Unlike one on a list, it lets DuckDB pass over others' row groups."""
    return f"campaign in ({', '.join('?' * len(campaigns))})"
