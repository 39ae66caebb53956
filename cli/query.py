"""`sunrig sql` and `sunrig status`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..schemas.errors import SunrigError
from .options import FormatOption, LabOption, root_of


def sql(
    query: Annotated[str | None, Argument(help='The query. "-", or none, reads it from standard input.')] = None,
    file: Annotated[Path | None, Option("--file", "-f", help="Read the query from this file.")] = None,
    saved: Annotated[str | None, Option("--saved", metavar="NAME", help="Run a saved example query.")] = None,
    list_: Annotated[bool, Option("--list", help="List the saved example queries.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Run a read-only SQL query on the warehouse."""
    from ..flows.lab import open_lab
    from ..sql.adhoc import saved_queries, saved_query
    from .output import TABLE_ROWS, show, tell

    if list_:
        return show(
            [{"name": name, "shows": text.splitlines()[0][3:]} for name, text in saved_queries().items()],
            format,
        )
    if sum(given is not None for given in (query, file, saved)) > 1:
        raise SunrigError("Give one query: as text, with --file, or with --saved.")
    if saved:
        query = saved_query(saved)
    elif file:
        query = file.read_text(encoding="utf-8-sig", errors="replace")
    elif query == "-" or (query is None and not sys.stdin.isatty()):
        query = sys.stdin.read()
    if not query or not query.strip():
        raise SunrigError(
            'Give a query, such as: sunrig sql "select * from comparison". For examples: sunrig sql --list'
        )
    rows = open_lab(lab).query(query)
    show((rows.head(TABLE_ROWS) if format == "table" else rows).to_dicts(), format, rows.columns)
    if format == "table" and rows.height > TABLE_ROWS:
        tell(f"These are the first {TABLE_ROWS:,} of {rows.height:,} rows. For all, add --format csv.")


def status(
    campaign: Annotated[str | None, Argument(help="One campaign, in detail.")] = None,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show what has landed, what keeps periods out, and what a test still lacks."""
    from ..flows.status import lab_status
    from .output import paragraph, say, show, show_table, tell

    found = lab_status(root_of(lab), campaign)
    if format != "table":
        show([it.as_row() for it in found.campaigns], format)
        for warning in found.warnings:
            tell(warning)
        return
    counts = ["files", "rows", "rejects", "days", "points", "curves"]
    rows = [[it.counts[name] for name in ("campaign", "origin", *counts)] for it in found.campaigns]
    if rows:
        show_table(["Campaign", "Data", *map(str.title, counts)], rows)
    for it in found.campaigns:
        if campaign and it.rules:
            say()
            title = (
                f"{it.counts['points']:,} of {it.counts['periods']:,} periods are accepted{it.profile}. The "
                "others broke:"
            )
            rows = [[rule["rule"], rule["periods"], rule["only_reason"], rule["meaning"]] for rule in it.rules]
            show_table(["Rule", "Periods", "Alone", "Typically"], rows, title=title)
        lines = [*it.problems, *it.needs, *it.remarks] if campaign else [*it.problems, *it.needs][:2]
        if lines:
            say()
            say(it.counts["campaign"], "bold")
        for line in lines:
            say(f"- {line}")
        if not campaign and len(it.problems) + len(it.needs) > len(lines):
            say(f"- and more: sunrig status {it.counts['campaign']}")
    for warning in found.warnings:
        paragraph(f"\n{warning}", "yellow")
