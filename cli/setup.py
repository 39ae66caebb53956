"""`sunrig demo`, `init`, `add`, `inspect` and `ratings`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..schemas.errors import Refused, count
from .options import DirectOption, FormatOption, LabOption, root_of


def demo(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: sunrig-demo.")] = None,
    direct: DirectOption = False,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Build the demo lab, run everything, and print the comparison and the report's path."""
    from ..analytics.selection import Choices, compare
    from ..flows.analyses import stored_entries
    from ..flows.demo import run_demo
    from ..reports.tables import comparison_tables
    from .compare import show_findings
    from .output import progress, say, show_text

    folder = folder or lab or Path("sunrig-demo")
    with progress() as step:
        remarks, report = run_demo(folder.resolve(), direct, step)
    found = compare(stored_entries(folder.resolve()), Choices())
    say()
    for table in comparison_tables(found):
        show_text(table)
    show_findings(found)
    say("\n" + "\n".join(remarks))
    say(f"Try: sunrig status --lab {folder}\nReport: {report}", "bold")


def init(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: this folder.")] = None,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Start a lab."""
    from ..flows.drafting import init_lab
    from .output import say

    root = folder or lab or Path()
    init_lab(root)
    say(f"Describe your site and collector in {root / 'lab.toml'}.\nThen, in that folder: sunrig add NAME FILE…")


def add(
    name: Annotated[str, Argument(help="Of the new campaign.")],
    files: Annotated[list[Path], Argument(help="Logger files, or folders of them. They are copied, not moved.")],
    site: Annotated[str | None, Option(help="Its site in lab.toml.")] = None,
    collector: Annotated[str | None, Option(help="Its collector in lab.toml.")] = None,
    lab: LabOption = None,
) -> None:
    """Draft a campaign from its files, with channels and units guessed from the headings."""
    from ..flows.drafting import MARK, add_campaign
    from .output import say

    path = add_campaign(root_of(lab), name, files, site, collector)
    lines = path.read_text(encoding="utf-8").splitlines()
    for line in lines:
        say(line, "yellow" if f"# {MARK}" in line else "dim" if line.startswith("#") else "")
    doubts = sum(f"# {MARK}" in line for line in lines)
    say(
        f"\nDrafted {path}\nLook at the {count(doubts, 'line')} marked {MARK}, then run: sunrig ingest",
        "bold",
    )


def inspect(
    file: Path, lab: Annotated[Path | None, Option(hidden=True)] = None, format: FormatOption = "table"
) -> None:
    """Show what a logger file holds, as sunrig reads it with no settings."""
    from ..flows.drafting import inspected
    from ..reports.formats import to_json
    from .output import say, show, show_table, tell

    try:
        found = inspected(file)
    except Refused as refusal:
        tell(str(refusal), "red")
        raise typer.Exit(1) from None
    facts = asdict(found)
    facts |= {key: moment.replace(microsecond=0) for key in ("first", "last") if (moment := facts[key])}
    if format == "json":
        sys.stdout.write(to_json(facts))
    elif format == "csv":
        show(facts["columns"], format)
    else:
        separator = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}.get(
            found.separator or ""
        )
        details = [
            found.format,
            found.sheet and f'sheet "{found.sheet}"',
            found.encoding,
            separator,
            found.decimal == "," and "decimal comma",
        ]
        say(f"{found.file}: {', '.join(filter(None, details))}", "bold")  # pyright: ignore[reportArgumentType, reportCallIssue]
        span = (
            f" from {facts['first']} to {facts['last']}"
            if found.first
            else ""
            if found.problem
            else ", with no time column"
        )
        step = f", every {found.step_s:g} s" if found.step_s else ""
        say(f"{count(found.rows, 'row')}{span}{step}{f', zone {found.zone}' if found.zone else ''}.")
        if found.stamp == "end":
            say("The rows are means, stamped at their end.")
        rows = [[it.position, it.name, it.kind, it.unit, it.values or None, it.low, it.high] for it in found.columns]
        show_table(["#", "Column", "Holds", "Unit", "Values", "Lowest", "Highest"], rows)
        for note in found.notes:
            say(note, "dim")
    if found.problem:
        tell(f"{file}: {found.problem}", "red")
        raise typer.Exit(1)


def ratings(
    file: Annotated[Path, Argument(exists=True, dir_okay=False, help="SAM's collector library, as CSV.")],
    match: Annotated[str, Option(help="Only collectors whose name or SRCC number holds this text.")] = "",
    lab: LabOption = None,
) -> None:
    """Import certified ratings from SAM's collector library, to stand beside the lab's results."""
    from ..flows.exchange import import_ratings
    from .output import say, tell

    imported, skipped = import_ratings(root_of(lab), file, match)
    for line in skipped:
        tell(line, "yellow")
    say(f"{count(imported, 'rating')} imported into ratings.toml. To see them: sunrig compare --rated")
    if skipped:
        raise typer.Exit(1)
