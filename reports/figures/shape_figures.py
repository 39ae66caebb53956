"""Figures that need special data: the loss coefficient, a survey of a curved absorber, and a year by shape."""

from itertools import accumulate
from pathlib import Path

import numpy as np
import polars as pl

from ...analytics.physics.shapes import survey_areas_m2
from ...schemas.choices import SET_TEMPERATURES_C, YieldChoices
from ...schemas.tables.days import ThermalRecord
from ...sql import frames
from ...sql.connection import Connection
from ...utils.errors import SunrigError
from ..answers.comparison_tables import assumed_notes
from ..answers.yields import Scenario, chosen_scenario
from .curve_figures import usable_curve
from .day_figures import has_solar_time, runs_of, time_title, with_hour
from .figure import Figure, NotPossible, Panel, Point, Series
from .notation import Notation
from .panels import in_parts, sentences
from .subjects import Result, Subject, Test, grouped, tag_text

_LOSSES = {"loss_from_temperatures_w_m2_k": "From temperatures", "loss_from_balance_w_m2_k": "From the heat balance"}


def loss_figures(db: Connection, subject: Subject) -> list[Figure]:
    """Return the hourly means of U_L, over all sunlit rows of each campaign."""
    panels = []
    for test in subject.tests:
        rows = frames.of_campaign(db, ThermalRecord.table, test.campaign.name, "time", ["time", "efficiency", *_LOSSES])
        rows = rows.drop_nulls(["time", "efficiency"]).filter(pl.any_horizontal(pl.col(*_LOSSES).is_not_null()))
        if rows.is_empty():
            continue
        rows, series = with_hour(db, rows, test, has_solar_time([test])), []
        for column, label in _LOSSES.items():
            hours = rows.drop_nulls(column).group_by(pl.col("hour").floor().alias("start")).mean().sort("hour")
            if points := [Point(*row) for row in hours.select("hour", column).rows()]:
                series.append(Series(label=label, points=points, drawn_as="both", values_from="model", **test.identity))
        y_title = Notation(f"*U*_{{L}} (W/(m² K)),\n{test.rig.area_basis} area")
        panels.append(Panel(x_title=time_title([test]), y_title=y_title, series=series, heading=tag_text(test.tags)))
    if not panels:
        raise NotPossible(
            "the loss coefficient needs the collector's construction, with its optics or t_plate and t_cover"
        )
    opening = (
        "Overall loss coefficient through the day, as hourly means over all test days. It is calculated from the "
        "readings and the stated construction of the collector. No uncertainty is estimated for it."
    )
    if any(series.label == "From temperatures" for panel in panels for series in panel.series):
        opening += " The value from temperatures leaves out convection between plate and cover, so it can be too low."
    return [Figure("loss-coefficient", panels, opening)]


def survey_figures(db: Connection, subject: Subject) -> list[Figure]:
    """Return the irradiance around each curved collector that has a survey of its facets."""
    surveyed = [test for test in subject.tests if test.rig.has("facets") and not test.campaign.collector.flat]
    groups = grouped(surveyed, [test.campaign.config.collector for test in surveyed])
    panels = [panel for group in groups if (panel := _survey_panel(db, group[0]))]
    if not panels:
        raise NotPossible("no curved collector has timed readings of the channel facets")
    opening = (
        "Irradiance around the curved absorber, at three times of the sunniest test day. Where facets lie above each "
        "other, their mean is shown, weighted by area."
    )
    return [Figure("irradiance-around", panels, opening)]


def _survey_panel(db: Connection, test: Test) -> Panel | None:
    collector, name = test.campaign.collector, test.campaign.name
    rows = frames.facet_surveys(db, name, runs_of(test)[0].day) if runs_of(test) else pl.DataFrame()
    if rows.is_empty() or (areas := survey_areas_m2(collector)) is None:
        return None
    if collector.facets:
        x_title, angles = "Azimuth of the facet, from north (°)", np.array([f.azimuth_deg for f in collector.facets])
    else:  # The settings do not say which way the first sector faces.
        sectors = collector.layout[0] if collector.layout else 1
        x_title, angles = "Angle from the first sector (°)", np.arange(len(areas)) % sectors * 360 / sectors
    rows, series = with_hour(db, rows, test, has_solar_time([test])), []
    hours = rows["hour"].to_numpy()
    for index in dict.fromkeys(int(np.abs(hours - wanted).argmin()) for wanted in (9, 12, 15)):
        irradiance, minutes = rows["facets_w_m2"][index].to_numpy(), round(hours[index] * 60)
        means = {x: np.average(irradiance[angles == x], weights=areas[angles == x]) for x in np.unique(angles).tolist()}
        points = [Point(x, float(mean) if np.isfinite(mean) else None) for x, mean in means.items()]
        label = f"{minutes // 60}:{minutes % 60:02} {'solar' if has_solar_time([test]) else 'local'} time"
        series.append(Series(label=label, points=points, drawn_as="both", values_from="readings", **test.identity))
    heading, ticks = f"{tag_text(test.tags)}, {runs_of(test)[0].day}", range(0, 361, 90)
    y_title = "Irradiance (W/m²)"
    return Panel(x_title=x_title, y_title=y_title, series=series, heading=heading, from_zero=True, x_ticks=ticks)


def energy_figures(root: Path, subject: Subject) -> list[Figure]:
    """Return the modelled heat of each collector through a year, if their shapes differ."""
    fitted = [result for result in subject.results if usable_curve(result, "inlet")]
    # Each collector stands here with the highest flow rate of its first campaign.
    groups = grouped(fitted, [result.test.campaign.config.collector for result in fitted])
    chosen = {
        (last := [result for result in group if result.test is group[0].test][-1]).standing.result.label: last
        for group in groups
    }
    if len({result.test.campaign.collector.geometry for result in chosen.values()}) < 2:
        raise NotPossible("it takes efficiency curves of two or more collector shapes")
    campaigns = [result.test.campaign for result in chosen.values()]
    placed = [campaign for campaign in campaigns if campaign.site.weather or campaign.site.latitude is not None]
    if not placed:
        raise NotPossible("no site of these tests has a latitude or a weather file")
    site = max(placed, key=lambda campaign: bool(campaign.site.weather)).config.site
    try:
        choices = YieldChoices(names=[campaign.name for campaign in campaigns], labels=list(chosen), site=site)
        scenario = chosen_scenario(root, choices)
    except SunrigError as error:
        raise NotPossible(str(error).rstrip(".")) from None
    panels = [panel for celsius in SET_TEMPERATURES_C for panel in _year_panels(scenario, chosen, celsius)]
    if not panels:
        raise NotPossible("fewer than two collectors have a yearly yield. To see why: sunrig yield")
    on_instruments = assumed_notes(one.standing for one in scenario.subjects if one.standing)
    caption = sentences(
        "Cumulative useful heat through a year at a constant inlet temperature, modelled from the fitted curves.",
        "The error bar is the 95 % interval of the year's sum.",
        *(note for note in scenario.notes if note not in on_instruments),
    )
    return [Figure("cumulative-energy", panels, caption, has_intervals=True)]


def _year_panels(scenario: Scenario, results: dict[str, Result], inlet_c: float) -> list[Panel]:
    months = [entry for entry in scenario.yields((inlet_c,), "month").entries if entry.useful_kwh is not None]
    years, series = {entry.label: entry for entry in scenario.yields((inlet_c,), "year").entries}, []
    for of_result in grouped(months, [entry.label for entry in months]):
        year, result = years[of_result[0].label], results[of_result[0].label]
        sums = accumulate((entry.useful_kwh or 0) / year.absorber_m2 for entry in of_result)
        points = [Point(0, 0), *(Point(entry.period, kwh) for entry, kwh in zip(of_result, sums, strict=True))]
        if year.low95 is not None and year.high95 is not None:
            points[-1] = points[-1]._replace(y_ends=(year.low95 / year.absorber_m2, year.high95 / year.absorber_m2))
        label = f"{year.geometry.replace('_', ' ')}: {tag_text(result.tags)}"
        series.append(Series(label=label, points=points, drawn_as="both", values_from="model", **result.test.identity))
    return [
        Panel(
            x_title="Time since 1 January (months)",
            y_title="Cumulative useful heat\n(kWh/m² of absorber)",
            series=part,
            heading=f"Inlet at {inlet_c:g} °C",
            note=f"Modelled from the fitted curves. Weather: {scenario.setting.weather.name}.",
            from_zero=True,
            x_ticks=range(0, 13, 2),
        )
        for part in (in_parts(series, 6) if len(series) > 1 else [])
    ]
