"""`sunrig report`, `export`, `publish`, `verify` and `import`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .. import __version__
from ..flows.setup.new_lab import find_lab
from ..schemas.choices import ReportChoices
from ..utils.errors import SunrigError, count
from .ingest import print_summary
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


def import_(
    package: Annotated[Path, Argument(metavar="PACKAGE", help="A zip written by `sunrig publish`, or a lab's folder.")],
    prefix: Annotated[str, Option("--as", metavar="PREFIX", help="Their campaign NAME becomes PREFIX-NAME.")],
    same_collector: Annotated[
        list[str] | None, Option(metavar="THEIRS=OURS", help="Their collector is one of ours. This is remembered.")
    ] = None,
    same_site: Annotated[list[str] | None, Option(metavar="THEIRS=OURS", help="Likewise for a site.")] = None,
    same_instrument: Annotated[
        list[str] | None, Option(metavar="THEIRS=OURS", help="Likewise for a named instrument.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Replace your edits, accept an older package or a differing description.")
    ] = False,
    lab: LabOption = None,
) -> None:
    """Take in a partner's package or lab folder, or update it."""
    from ..flows.packages.import_lab import import_lab, same_names

    same = same_names(*(dict(map(_name_pair, pairs or [])) for pairs in (same_site, same_collector, same_instrument)))
    with progress() as step:
        outcome = import_lab(find_lab(lab), package, prefix, same, force, step)
    campaigns = count(len(outcome.campaigns), "campaign")
    echo(
        f"Imported {campaigns} under the prefix {prefix}." if outcome.is_changed else f"{package} is already imported."
    )
    if outcome.ingest.changed or not outcome.ingest.ok:
        print_summary(outcome.ingest)
    for note in outcome.notes:
        echo(note, "yellow")
    if outcome.differences:
        echo("\n".join(["These results differ from the partner's:", *(f"- {d}" for d in outcome.differences)]), "red")
    elif outcome.compared:
        also = ", with their uncertainties" if outcome.has_compared_uncertainties else ""
        echo(f"The fitted parameters equal the partner's ({outcome.compared:,} compared{also}).")
    else:
        echo(f"The results were not compared with the partner's, because {package} has no published ones for them.")
    if outcome.compared and not outcome.has_compared_uncertainties:
        echo("The uncertainties were not compared, because sunrig 0.3 corrected how they are calculated.", "yellow")
    if outcome.differences or outcome.ingest.failures or outcome.ingest.refused:
        raise typer.Exit(1)


def _name_pair(text: str) -> tuple[str, str]:
    theirs, _, ours = (part.strip() for part in text.partition("="))
    if not (theirs and ours):
        raise SunrigError(f'"{text}" does not give two names. Write the partner\'s and then ours, as in plate=plate-2.')
    return theirs, ours
