"""`sunrig demo`, `init`, `add`, `inspect` and `ratings`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..flows.setup.new_lab import find_lab, init_lab
from ..reports.text.formats import to_json
from ..schemas.choices import CompareChoices
from ..utils.errors import Refused, count
from .compare import show_brief
from .options import DirectOption, FormatOption, LabOption
from .tables import show_rows, show_table
from .terminal import echo, echo_err, progress

SheetOption = Annotated[
    str | None, Option(help="A workbook's sheet or a database's table. Default: the one with most data.")
]


def demo(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: sunrig-demo.")] = None,
    direct: DirectOption = False,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Build an example lab, and run everything on it."""
    from ..flows import start

    folder = folder or lab or Path("sunrig-demo")
    with progress(brief="Building the demo lab. It takes under a minute.") as step:
        built = start.demo(folder.resolve(), direct, step)
    # Only now, so that Prefect's server starts first.
    from ..reports.answers.compare import side_by_side

    echo()
    show_brief(folder.resolve(), side_by_side(folder.resolve(), CompareChoices()))
    echo("\n".join(built.remarks))
    echo(f"\nSee it in the browser: sunrig web --lab {folder}\nReport: {built.report}", "bold")


def init(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: this folder.")] = None,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Create a new lab folder."""
    root = folder or lab or Path()
    init_lab(root)
    echo(f"Describe your site and collector in {root / 'lab.toml'}.\nThen, in that folder: sunrig add NAME FILE…")


def add(
    name: Annotated[str, Argument(help="Name of the new campaign or study.")],
    files: Annotated[list[Path], Argument(help="Logger files, or folders of them. They are copied, not moved.")],
    site: Annotated[str | None, Option(help="Its site in lab.toml.")] = None,
    collector: Annotated[str | None, Option(help="Its collector in lab.toml.")] = None,
    sheet: SheetOption = None,
    study: Annotated[
        bool, Option("--study", help="Draft a study, with a run for each file or sheet; or add runs to one.")
    ] = False,
    lab: LabOption = None,
) -> None:
    """Draft the settings of a campaign or study from its files."""
    from ..flows.setup.new_campaign import add_campaign
    from ..flows.setup.new_study import add_study

    draft = (add_study if study else add_campaign)(find_lab(lab), name, files, site, collector, sheet)
    for line in draft.lines:
        if draft.is_doubt(line):
            echo(line, "yellow")
        else:
            echo(line, "dim" if line.startswith("#") else "")
    if draft.table_text:
        echo(f"\n{draft.table_text.rstrip()}")
    for reason in draft.left_out:
        echo(f"Left out {reason}.", "yellow")
    paths = " and ".join(str(path) for path in dict.fromkeys([draft.path, draft.table_path]) if path)
    is_unchanged = study and not draft.table_text
    echo(f"\n{'Kept' if is_unchanged else 'Drafted'} {paths}\n{draft.next_step}", "bold")


def inspect(
    file: Path,
    sheet: SheetOption = None,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
    format: FormatOption = "table",
) -> None:
    """Show how sunrig reads a logger file without any settings."""
    from ..reports.answers.file_contents import file_contents

    try:
        contents = file_contents(file, sheet)
    except Refused as refusal:
        echo_err(str(refusal), "red")
        raise typer.Exit(1) from None
    inspection = contents.inspection
    if format == "json":
        sys.stdout.write(to_json(asdict(inspection)))
    elif format == "csv":
        show_rows([asdict(column) for column in inspection.columns], format)
    else:
        echo(contents.heading, "bold")
        echo("\n".join(contents.sentences()))
        rows = [
            [column.position, column.name, column.kind, column.unit, column.values or None, column.low, column.high]
            for column in inspection.columns
        ]
        show_table(["#", "Column", "Type", "Unit", "Values", "Lowest", "Highest"], rows)
        for note in inspection.notes:
            echo(note, "dim")
    if inspection.problem:
        echo_err(f"{file}: {inspection.problem}", "red")
        raise typer.Exit(1)


def ratings(
    file: Annotated[Path, Argument(exists=True, dir_okay=False, help="SAM's collector library, as CSV.")],
    match: Annotated[str, Option(help="Only collectors whose name or SRCC number contains this text.")] = "",
    lab: LabOption = None,
) -> None:
    """Import certified ratings from SAM's collector library."""
    from ..flows.upkeep.ratings import import_ratings

    imported = import_ratings(find_lab(lab), file, match)
    for line in imported.left_out:
        echo_err(line, "yellow")
    echo(f"{count(imported.ratings, 'rating')} imported into ratings.toml. To see them: sunrig compare --rated")
    if imported.left_out:
        raise typer.Exit(1)
