"""`sunrig sql`, `status` and `history`."""

import codecs
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ..flows.setup.new_lab import find_lab
from ..utils.errors import SunrigError
from .options import DetailsOption, FormatOption, LabOption, OutputOption, current_root
from .tables import TABLE_ROWS, format_of, output_to, show_list, show_parts, show_rows, show_summarized, show_summary
from .terminal import echo_err, paragraph


def sql(
    query: Annotated[str | None, Argument(help='The query. "-", or none, reads it from standard input.')] = None,
    file: Annotated[Path | None, Option("--file", "-f", help="Read the query from this file.")] = None,
    saved: Annotated[str | None, Option("--saved", metavar="NAME", help="Run a saved example query.")] = None,
    list_: Annotated[bool, Option("--list", help="List the saved example queries.")] = False,
    lab: LabOption = None,
    format: Annotated[
        Literal["table", "csv", "json"] | None, Option(help="Default: table, or for --output the file's ending.")
    ] = None,
    output: OutputOption = None,
) -> None:
    """Run a read-only SQL query on the warehouse."""
    from ..sql.saved_queries import saved_queries

    chosen = format_of(output, format, "csv" if output else "table")
    if chosen not in ("table", "csv", "json"):
        raise SunrigError(f"{output}: `sunrig sql` cannot write {chosen}. Use the ending .csv, .json or .txt.")
    if list_:
        examples = [
            {"name": name, "shows": text.splitlines()[0].removeprefix("-- ")} for name, text in saved_queries().items()
        ]
        with output_to(find_lab(lab, may_be_new=True) if output else Path(), output):
            return show_rows(examples, chosen)
    from ..reports.answers import query as answers

    text, root = _query_text(query, file, saved), find_lab(lab)
    with output_to(root, output):
        if chosen != "table":
            return show_parts(answers.stream_query(root, text, chosen), chosen)
        rows = answers.query(root, text, most_rows=TABLE_ROWS + 1)
        show_rows(rows.to_dicts(), chosen, rows.columns)
    if rows.height > TABLE_ROWS:
        echo_err(f"These are the first {TABLE_ROWS:,} rows. For all, add --format csv.")


def _query_text(query: str | None, file: Path | None, saved: str | None) -> str:
    from ..sql.saved_queries import saved_query

    if sum(given is not None for given in (query, file, saved)) > 1:
        raise SunrigError("Give one query: as text, with --file, or with --saved.")
    if saved:
        query = saved_query(saved)
    elif file:
        query = _decoded(file.read_bytes())
    elif query == "-" or (query is None and not sys.stdin.isatty()):
        query = _decoded(sys.stdin.buffer.read()) if hasattr(sys.stdin, "buffer") else sys.stdin.read()
    if not query or not query.strip():
        raise SunrigError(
            'Give a query, such as: sunrig sql "select * from comparison". For examples: sunrig sql --list'
        )
    return query


def _decoded(text: bytes) -> str:
    """Decode a query. Windows saves and pipes text as UTF-16, or in its own code page."""
    if text[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) or text[1:2] == b"\0":
        return text.decode("utf-16", "replace")
    try:
        return text.decode("utf-8-sig")
    except UnicodeDecodeError:
        return text.decode("mbcs" if sys.platform == "win32" else "cp1252", "replace")


def status(
    campaign: Annotated[str | None, Argument(help="A campaign or a study. Default: the whole lab.")] = None,
    details: DetailsOption = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show what was imported, what is wrong, and what is missing."""
    from ..flows.upkeep.status import lab_status
    from ..reports.answers.status_text import campaign_text, lab_text

    status = lab_status(find_lab(lab), campaign)
    if format != "table":
        show_rows([campaign_status.as_row() for campaign_status in status.campaigns], format)
        for warning in status.warnings:
            echo_err(warning)
        return
    if status.campaigns:
        if campaign is not None and len(status.campaigns) == 1:  # A study's name may stand for many.
            text = campaign_text(status.campaigns[0], details)
        else:
            text = lab_text(status, campaign, details)
        show_summary(text.summary, text.tables)
        for heading, lines in text.lists.items():
            show_list(heading, lines)
        if text.hint:
            paragraph(text.hint, "dim")
    for warning in status.warnings:
        paragraph(warning, "yellow")


def history(
    campaign: Annotated[str | None, Argument(help="A campaign or a study. Default: the whole lab.")] = None,
    details: DetailsOption = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show how the results changed with each ingest, and why."""
    from ..reports.answers.history import history

    show_summarized(history(current_root(lab), campaign), format, details)
