"""`sunrig curve`, `uncertainty`, `check`, `yield` and `papers`."""

from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ..flows.setup.new_lab import find_lab
from ..schemas.choices import SET_TEMPERATURES_C, YieldChoices
from .options import DetailsOption, FormatOption, LabOption, WeatherOption, current_root
from .tables import show_rows, show_summarized
from .terminal import echo_err

ModelOption = Annotated[
    str | None, Option(help="The fitted model. Default: inlet_linear, or the campaign's only model.")
]


def curve(
    campaign: str,
    at: Annotated[
        list[float] | None,
        Option("--at", "--teq", help="A value on the curve's x axis, such as 0.02 K·m²/W. Can be repeated."),
    ] = None,
    model: ModelOption = None,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show points on a campaign's curves, with 95 % intervals."""
    from ..reports.answers.curve_points import curve_points
    from ..reports.answers.each_campaign import for_each_campaign

    root = current_root(lab)
    show_summarized(for_each_campaign(root, campaign, lambda name: curve_points(root, name, model, at)), format)


def uncertainty(
    campaign: str,
    model: ModelOption = None,
    monte_carlo: Annotated[
        int, Option(min=0, max=1_000_000, metavar="DRAWS", help="Cross-check by Monte Carlo, such as 2000.")
    ] = 0,
    seed: Annotated[int, Option(min=0, help="Random seed for the Monte Carlo draws.")] = 0,
    details: DetailsOption = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Show the fitted parameters and their sources of uncertainty."""
    from ..reports.answers.each_campaign import for_each_campaign
    from ..reports.answers.uncertainty import uncertainty

    root = current_root(lab)
    show_summarized(
        for_each_campaign(root, campaign, lambda name: uncertainty(root, name, model, monte_carlo, seed)),
        format,
        details,
    )


def check(
    campaigns: Annotated[
        list[str] | None, Argument(help="Default: every campaign whose collector has a rating.")
    ] = None,
    safety_factor: Annotated[
        float | None, Option(min=0, max=1, help="Fail if the ratio of measured to rated power is below this.")
    ] = None,
    hours: Annotated[bool, Option("--hours", help="List the hours that the check uses.")] = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Compare measured with rated power, following ISO 24194."""
    from ..reports.answers.against_rating import check_ratings

    checks = check_ratings(current_root(lab), campaigns, safety_factor)
    if hours:
        show_rows(checks.hours, format)
    else:
        show_summarized(checks, format)
    if not checks.ok:
        raise typer.Exit(1)


def yield_(
    names: Annotated[list[str] | None, Argument(help="Collectors or campaigns. Default: all of the lab's.")] = None,
    shape: Annotated[
        list[str] | None, Option(help="A shape without a test: sphere:1.05, cone:0.6x1.07, cylinder:0.59x1.3:polar.")
    ] = None,
    weather: WeatherOption = None,
    record: Annotated[
        str | None, Option(metavar="CAMPAIGN", help="Use a campaign's own record as the weather.")
    ] = None,
    site: Annotated[str | None, Option(help="Or use this site's weather file, or else a clear year there.")] = None,
    latitude: Annotated[float | None, Option(min=-90, max=90, help="Or use a clear year at this latitude, °.")] = None,
    transparency: Annotated[
        float | None,
        Option(min=0.1, max=1, help="Use only beam irradiance, with this transparency of the air, such as 0.75."),
    ] = None,
    ambient: Annotated[float, Option(min=-60, max=65, help="Ambient temperature of the clear year, °C.")] = 15,
    tilt: Annotated[
        float | None, Option(min=0, max=90, help="Tilt of the reference plate, °. Default: the latitude.")
    ] = None,
    albedo: Annotated[
        float | None, Option(min=0, max=1, help="Ground reflectance. Default: 0.2, or 0 with --transparency.")
    ] = None,
    sky_model: Literal["isotropic", "perez"] = "isotropic",
    temperature: Annotated[
        list[float] | None, Option(min=-30, max=1000, help="Fixed fluid temperatures, °C. Default: 30 and 50.")
    ] = None,
    basis: Annotated[Literal["inlet", "mean"], Option(help="Which of the fluid's temperatures is fixed.")] = "inlet",
    at_flow: Annotated[
        str | None, Option(help="Convert curves to this flow. Default: each campaign's highest.")
    ] = None,
    by: Literal["year", "month", "hour"] = "year",
    details: DetailsOption = False,
    lab: LabOption = None,
    format: FormatOption = "table",
) -> None:
    """Calculate the yearly solar energy and useful heat."""
    from ..reports.answers.yields import yields

    choices = YieldChoices(
        names=names or [],
        shapes=shape or [],
        weather=weather,
        record=record,
        site=site,
        latitude=latitude,
        transparency=transparency,
        ambient_c=ambient,
        tilt_deg=tilt,
        albedo=albedo,
        sky_model=sky_model,
        temperatures_c=tuple(temperature or SET_TEMPERATURES_C),
        basis=basis,
        at_flow=at_flow,
        by=by,
    )
    if names or not shape:
        root = current_root(lab)
    elif lab or choices.needs_lab:  # Bare shapes rest on no results, so none can be out of date.
        root = find_lab(lab)
    else:
        root = None
    answer = yields(root, choices)
    show_summarized(answer, format, details)
    if format != "table":
        echo_err("\n".join(answer.notes))


def papers(details: DetailsOption = False, lab: LabOption = None, format: FormatOption = "table") -> None:
    """Compare the values of five papers with recomputed ones."""
    from ..reports.answers.paper_figures import recomputed_papers

    show_summarized(recomputed_papers(), format, details)
