"""`sunrig demo`, `web`, `init`, `add`, `inspect` and `ratings`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .. import api
from ..reports.text.formats import to_json
from ..schemas.choices import VERDICT_K, CompareChoices
from ..utils.errors import Refused, count
from .options import DirectOption, FormatOption, LabOption
from .tables import show_answer, show_rows, show_table
from .terminal import paragraph, progress, say, tell

SheetOption = Annotated[str | None, Option(help="A workbook's sheet or a database's table. Default: the fullest.")]


def demo(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: sunrig-demo.")] = None,
    direct: DirectOption = False,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Build a lab of nine campaigns, and run everything on it."""
    folder = folder or lab or Path("sunrig-demo")
    with progress(brief="Building the demo lab. It takes under a minute.") as step:
        built = api.demo(folder.resolve(), direct, step)
    found = api.compare(folder.resolve(), CompareChoices())
    say()
    ranking, _ = api.under_sky(folder.resolve(), found, "blue", VERDICT_K, best_only=True)
    show_answer(ranking, "table")
    for sentences in api.findings(folder.resolve(), found)[:2]:
        paragraph(sentences[0])
        say()
    say("\n".join(built.remarks))
    say(f"\nSee it in the browser: sunrig web --lab {folder}\nReport: {built.report}", "bold")


def web(
    port: Annotated[int | None, Option(min=0, max=65535, help="On 127.0.0.1. Default: 8642, or any free one.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    lab: Annotated[
        Path | None,
        Option(metavar="DIR", help="The lab, or a folder for a new one. Default: the nearest lab, or here."),
    ] = None,
) -> None:
    """Open the lab in your browser: add files, see the days, compare."""
    from ..web.server import serve  # noqa: PLC0415  # It loads FastAPI and all that draws.

    def announce(address: str) -> None:
        print(address, flush=True)
        tell(f"That address opens {root}. Keep its token to yourself. Ctrl-C stops it.")

    root = api.find_lab(lab, may_be_new=True)
    serve(root, port, not no_browser, announce)


def init(
    folder: Annotated[Path | None, Argument(metavar="[DIR]", help="Default: this folder.")] = None,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Start a lab."""
    root = folder or lab or Path()
    api.init(root)
    say(f"Describe your site and collector in {root / 'lab.toml'}.\nThen, in that folder: sunrig add NAME FILE…")


def add(
    name: Annotated[str, Argument(help="Of the new campaign.")],
    files: Annotated[list[Path], Argument(help="Logger files, or folders of them. They are copied, not moved.")],
    site: Annotated[str | None, Option(help="Its site in lab.toml.")] = None,
    collector: Annotated[str | None, Option(help="Its collector in lab.toml.")] = None,
    sheet: SheetOption = None,
    lab: LabOption = None,
) -> None:
    """Draft a campaign from its files, with channels and units guessed from headings and values."""
    draft = api.add(api.find_lab(lab), name, files, site, collector, sheet)
    for line in draft.lines:
        if draft.is_doubt(line):
            say(line, "yellow")
        else:
            say(line, "dim" if line.startswith("#") else "")
    say(f"\nDrafted {draft.path}\n{draft.next_step}", "bold")


def inspect(
    file: Path,
    sheet: SheetOption = None,
    lab: Annotated[Path | None, Option(hidden=True)] = None,
    format: FormatOption = "table",
) -> None:
    """Show what a logger file holds, as sunrig reads it with no settings."""
    try:
        contents = api.inspect(file, sheet)
    except Refused as refusal:
        tell(str(refusal), "red")
        raise typer.Exit(1) from None
    found = contents.found
    if format == "json":
        sys.stdout.write(to_json(asdict(found)))
    elif format == "csv":
        show_rows([asdict(it) for it in found.columns], format)
    else:
        say(contents.heading, "bold")
        say("\n".join(contents.sentences()))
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
    imported = api.ratings(api.find_lab(lab), file, match)
    for line in imported.left_out:
        tell(line, "yellow")
    say(f"{count(imported.ratings, 'rating')} imported into ratings.toml. To see them: sunrig compare --rated")
    if imported.left_out:
        raise typer.Exit(1)
