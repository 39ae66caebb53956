"""`sunrig report`, `export`, `publish` and `verify`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .. import __version__
from ..schemas.choices import ReportChoices
from ..utils.errors import count
from .options import AreaOption, DirectOption, LabOption, WeatherOption, current_root
from .terminal import echo, echo_err, progress


def report(
    campaigns: Annotated[list[str] | None, Argument(help="Campaigns or studies. Default: all.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="Default: reports/report.html in the lab.")] = None,
    charts: Annotated[
        list[str] | None,
        Option(metavar="svg|png|pdf", help="Also save every chart of the report. For a paper, use `sunrig figures`."),
    ] = None,
    area: AreaOption = None,
    baseline: Annotated[str | None, Option(help="Give differences from this result. Default: the best.")] = None,
    published: Annotated[bool, Option("--published", help="Add the five papers' results.")] = False,
    rated: Annotated[bool, Option("--rated", help="Add certified ratings.")] = False,
    weather: WeatherOption = None,
    direct: DirectOption = False,
    lab: LabOption = None,
) -> None:
    """Write one HTML report that works offline and prints well."""
    from ..flows import start

    formats = [part for given in charts or [] for part in given.lower().split(",")]

    choices = ReportChoices(
        campaigns=campaigns or [],
        output=output,
        chart_formats=formats,
        area=area,
        baseline=baseline,
        published=published,
        rated=rated,
        weather=weather,
    )
    root = current_root(lab)
    with progress() as step:
        written = start.report(root, choices, direct, step)
    echo(str(written.path))
    if formats:
        echo(str(written.path.parent / "charts"))


def export(
    names: Annotated[
        list[str] | None, Argument(help="Tables, or campaigns for sam and energyplus. Default: the main tables.")
    ] = None,
    format: Annotated[
        Literal["xlsx", "csv", "parquet", "sam", "energyplus"] | None,
        Option(help="Default: from the ending of --output, or else xlsx."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A file or a folder. Default: the lab's reports folder.")
    ] = None,
    lab: LabOption = None,
) -> None:
    """Export to Excel, CSV, Parquet, SAM or EnergyPlus."""
    from ..reports.exports.export import export

    exported = export(current_root(lab), format, names or [], output)
    for remark in exported.remarks:
        echo_err(remark, "yellow")
    echo("\n".join(map(str, exported.paths)))


def publish(
    campaigns: Annotated[list[str] | None, Argument(help="Campaigns or studies. Default: all.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.zip", help="Default: reports/package.zip in the lab.")
    ] = None,
    lab: LabOption = None,
) -> None:
    """Write a zip of data, settings and results for a paper."""
    from ..flows.packages.publish import publish

    root = current_root(lab)
    target = output or root / "reports"
    with progress() as step:
        written = publish(
            root, campaigns or [], target / "package.zip" if target.is_dir() or not output else target, step
        )
    echo(str(written))


def verify(
    package: Annotated[
        Path, Argument(metavar="FILE.zip", exists=True, dir_okay=False, help="Written by `sunrig publish`.")
    ],
    lab: Annotated[Path | None, Option(hidden=True)] = None,
) -> None:
    """Check that a published zip's raw files give its results."""
    from ..flows.packages.verify import verify

    with progress() as step:
        verification = verify(package, step)
    versions = f"Published with sunrig {verification.made_with}, rebuilt with {__version__}."
    if verification.differences:
        echo(
            "\n".join([f"{package} does not verify. {versions}", *(f"- {line}" for line in verification.differences)]),
            "red",
        )
        if verification.made_with != __version__:
            echo(f"A change in sunrig may explain the differences. To check this, use sunrig {verification.made_with}.")
        raise typer.Exit(1)
    same = f"{count(verification.rows, 'row')} in {count(verification.tables, 'table')}"
    echo(f"Verified: the package's raw files give the same {same}. {versions}")
    if verification.skips_wording:
        echo("The wording of notes and reasons was not compared, because it can change between versions.")
    if verification.skips_uncertainties:
        echo(
            "The uncertainties, verdicts, notes and effects of flow rate were not compared, because sunrig 0.3 "
            f"corrected how they are calculated. To verify those too, use sunrig {verification.made_with}.",
            "yellow",
        )
