"""`sunrig figures`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..schemas.choices import FIGURES, figure_choices
from ..utils.errors import count
from .options import LabOption, current_root
from .terminal import echo, echo_err, paragraph, progress


def figures(
    names: Annotated[list[str] | None, Argument(help="Studies or campaigns. Default: all.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Default: reports/figures in the lab.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="NAMES", help=f"Write only these, separated by commas: {', '.join(FIGURES)}.")
    ] = None,
    day: Annotated[
        list[str] | None,
        Option(metavar="DATES", help="The days of the figures day and runs, as 2024-06-14. Default: the sunniest."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(metavar="1|2|1,2", help="The width: 88 or 180 mm. Default: 2 for panels side by side, else 1."),
    ] = None,
    format: Annotated[
        list[str] | None, Option(metavar="pdf,svg,png", help="Default: all three. PNG has 600 dpi.")
    ] = None,
    lab: LabOption = None,
) -> None:
    """Write a paper's figures, tables and methods."""
    from ..reports.figures.paper import write_paper

    choices = figure_choices(names or [], output, only or [], day or [], columns or [], format or [])
    root = current_root(lab)
    with progress(brief="Working on the figures.") as step:
        paper = write_paper(root, choices, step)
    counts = [
        count(len(names), noun) for names, noun in ((paper.figures, "figure"), (paper.documents, "document")) if names
    ]
    echo(f"Wrote {' and '.join(counts)} to {paper.folder}:" if counts else "Nothing was written.")
    for name in (*paper.figures, *paper.documents):
        echo(f"  {name}")
    if paper.has_cautions:
        paragraph("Some results have warnings. Read them at the end of methods.md.")
    if paper.skipped:
        echo("\nSkipped, because the data do not allow them:")
        for line in paper.skipped:
            echo(textwrap.fill(line, 80, initial_indent="- ", subsequent_indent="  "))
    for warning in paper.warnings:
        echo_err(warning, "yellow")
    if not paper.paths:
        raise typer.Exit(1)
