"""`sunrig curve`, `uncertainty`, `check`, `yield` and `papers`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ..schemas.errors import SunrigError
from .options import FormatOption, LabOption, current_root, root_of

ModelOption = Annotated[str | None, Option(help="Default: inlet_linear, or the campaign's only model.")]
WeatherOption = Annotated[Path | None, Option(exists=True, dir_okay=False, help="An EPW, TMY2 or TMY3 file.")]
_SCATTER_ONLY = "No instrument is declared, so the intervals cover scatter only."


def curve(
    campaign: str,
    at: Annotated[list[float] | None, Option("--at", "--teq", help="A point on the abscissa. Can be repeated.")] = None,
    model: ModelOption = None,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Give points on a campaign's curves, each with its 95 % band."""
    from ..flows.analyses import curve_points
    from ..reports.tables import TextTable, fixed
    from .output import show, show_text

    rows = curve_points(current_root(lab), campaign, model, at)
    if format != "table":
        return show(rows, format)
    body = [
        [
            it["flow"],
            *(fixed(it[name], 4) for name in ("x", "value", "u", "low95", "high95")),
            "extrapolated" * it["extrapolated"],
        ]
        for it in rows
    ]
    title = f"{campaign} ({rows[0]['origin']}), {rows[0]['model']}, on its own area"
    show_text(
        TextTable(
            title,
            ["Flow", "At", "Value", "u", "95 % low", "95 % high", ""],
            body,
            [_SCATTER_ONLY] * rows[0]["scatter_only"],
            1,
            (6,),
        )
    )


def uncertainty(
    campaign: str,
    model: ModelOption = None,
    monte_carlo: Annotated[
        int, Option(min=0, max=1_000_000, metavar="DRAWS", help="Cross-check by Monte Carlo, such as 2000.")
    ] = 0,
    seed: Annotated[int, Option(min=0, help="Seed of the draws.")] = 0,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show a campaign's parameters with their intervals, and which instrument dominates."""
    from ..flows.analyses import budget
    from ..reports.tables import TextTable, figures
    from .output import show, show_text

    if 0 < monte_carlo < 100:
        raise SunrigError("--monte-carlo takes the number of draws, at least 100. 2000 is a good start.")
    rows, shares = budget(current_root(lab), campaign, model, monte_carlo, seed)
    if format != "table":
        return show(rows, format)
    body = []
    for it in rows:
        parts = [
            part
            for part in shares
            if (part["flow"], part["name"]) == (it["flow"], it["name"]) and (part["share"] or 0) >= 0.005
        ]
        sources = ", ".join(f"{part['source']} {part['share']:.0%}" for part in parts)
        for label, prefix, words in [(it["name"], "", sources), ("", "monte_carlo_", "Monte Carlo")][
            : 1 + bool(monte_carlo)
        ]:
            span = f"{figures(it[prefix + 'low95'], 4)} to {figures(it[prefix + 'high95'], 4)}"
            body.append(
                [
                    it["flow"],
                    label,
                    figures(it["value"], 4) if label else "",
                    figures(it[prefix + "u"], 2),
                    span,
                    words,
                ]
            )
    title = f"{campaign} ({rows[0]['origin']}), {rows[0]['model']}, on its own area"
    headings = ["Flow", "Name", "Value", "u", "95 % interval", "Share of the variance"]
    show_text(TextTable(title, headings, body, [_SCATTER_ONLY] * rows[0]["scatter_only"], 1, (1, 5)))


def check(
    campaigns: Annotated[
        list[str] | None, Argument(help="Default: every campaign whose collector has a rating.")
    ] = None,
    safety_factor: Annotated[
        float | None, Option(min=0, max=1, help="Fail if measured over rated is below this.")
    ] = None,
    hours: Annotated[bool, Option("--hours", help="List the admitted hours.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Check measured against rated power, over the hours that ISO 24194 admits."""
    from ..flows import analyses
    from ..reports.tables import TextTable, fixed
    from .output import show, show_text

    rows, admitted = analyses.check(current_root(lab), campaigns, safety_factor)
    if hours or format != "table":
        show(admitted if hours else rows, format)
    else:
        body = [
            [
                it["campaign"],
                it["origin"],
                f"{it['area_basis']} area",
                str(it["hours"]),
                fixed(it["measured_w_m2"], 0),
                fixed(it["rated_w_m2"], 0),
                fixed(it["ratio"], 3),
                f"{it['low95']:.3f} to {it['high95']:.3f}" if it["ratio"] else "",
                {True: "passed", False: "failed", None: ""}[it["passed"]],
            ]
            for it in rows
        ]
        headings = [
            "Campaign",
            "Data",
            "Area",
            "Hours",
            "Measured W/m²",
            "Rated W/m²",
            "Ratio",
            "95 % interval",
            "",
        ]
        notes = [f"{it['campaign']}: {note}" for it in rows for note in it["notes"]]
        show_text(
            TextTable(
                "Measured against rated power, with no safety factor in the ratio",
                headings,
                body,
                notes,
                3,
                (),
            )
        )
    if any(it["passed"] is False for it in rows):
        raise typer.Exit(1)


def yield_(
    names: Annotated[list[str] | None, Argument(help="Collectors or campaigns. Default: all of the lab's.")] = None,
    shape: Annotated[
        list[str] | None, Option(help="A bare shape: sphere:1.05, cone:0.6x1.07, cylinder:0.59x1.3:polar.")
    ] = None,
    weather: WeatherOption = None,
    record: Annotated[
        str | None, Option(metavar="CAMPAIGN", help="Use a campaign's own record as the weather.")
    ] = None,
    site: Annotated[str | None, Option(help="With neither, a cloudless year at this site. Default: the first.")] = None,
    latitude: Annotated[float | None, Option(min=-90, max=90, help="Or a cloudless year at this latitude.")] = None,
    transparency: Annotated[float, Option(min=0.1, max=1, help="Of the cloudless sky.")] = 0.75,
    ambient: Annotated[float, Option(min=-60, max=65, help="Air temperature of the cloudless year, °C.")] = 15,
    tilt: Annotated[float | None, Option(min=0, max=90, help="Of the reference plate. Default: the latitude.")] = None,
    albedo: Annotated[float | None, Option(min=0, max=1, help="Default: 0.2, but 0 in the beam-only year.")] = None,
    sky_model: Literal["isotropic", "perez"] = "isotropic",
    temperature: Annotated[
        list[float] | None, Option(min=-30, max=230, help="Inlet temperatures, °C. Default: 30 and 50.")
    ] = None,
    at_flow: Annotated[
        str | None, Option(help="Convert curves to this flow. Default: each campaign's highest.")
    ] = None,
    by: Literal["year", "month", "hour"] = "year",
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Compute the energy that shapes receive, and the heat that fitted collectors deliver."""
    from ..flows.yields import YieldChoices, yields
    from ..reports.tables import yield_tables
    from .output import show, show_text, tell

    bare = shape and not (names or record or site or lab) and (weather or latitude is not None)
    root = None if bare else root_of(lab) if shape and not names else current_root(lab)
    choices = YieldChoices(
        names or [],
        shape or [],
        weather,
        record,
        site,
        latitude,
        transparency,
        ambient,
        tilt,
        albedo,
        sky_model,
        temperature or YieldChoices().temperatures_c,
        at_flow,
        by,
    )
    rows, notes = yields(root, choices)
    if format == "table":
        for table in yield_tables(rows, by, notes):
            show_text(table)
    else:
        show(rows, format)
        tell("\n".join(notes))


def papers(lab: LabOption = None, format: FormatOption = "table") -> None:
    """Show the five papers' figures as published and as recomputed, each with a verdict."""
    from ..analytics.papers import figures
    from ..data.published import published_rows
    from ..reports.tables import TextTable
    from .output import show, show_text

    citations = {row["paper"]: row["citation"] for row in published_rows()}
    rows = [
        {name: getattr(it, name) for name in ("paper", "figure", "published", "recomputed", "verdict", "why")}
        | {"citation": citations[it.paper]}
        for it in figures()
    ]
    if format != "table":
        return show(rows, format)
    body = []
    for it in rows:
        published, found = (
            f"{value:.5g}" if isinstance(value, float) else value for value in (it["published"], it["recomputed"])
        )
        text = f"{it['figure']}: published {published}" + ("" if found is None else f", recomputed {found}")
        body.append([it["citation"], it["verdict"], f"{text}. {it['why'] or ''}".strip()])
    show_text(TextTable("The papers' figures", ["Paper", "Verdict", "Figure"], body, groups=1, words=(1, 2)))
