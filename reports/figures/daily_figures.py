"""The efficiency and the gain of whole days."""

from ...analytics.curves.stored_curves import curve_at
from ...schemas.tables.days import DayRecord
from ..text.numbers import figures
from .day_figures import Run, results_on
from .figure import Ends, Figure, NotPossible, Panel, Point, Series, around
from .flow_figures import Sweep, sweep_panel, sweep_panels, sweeps_of, tests_of
from .notation import Notation
from .panels import (
    by_flow_rate,
    efficiency_title,
    in_parts,
    sentences,
    with_bases,
)
from .subjects import Result, Subject, Test, tag_text

LEAST_DAY_H = 1
_DAILY = (
    "Daily efficiency: useful energy over incident solar energy, during the logged hours of each day. It is not "
    "corrected for the day's weather or inlet temperature."
)
_DAILY_BARS = "Error bars are 95 % intervals from instruments and sampling, drawn on a few days where there are many."


def _whole_days(test: Test) -> list[DayRecord]:
    return [day for day in test.days if day.efficiency is not None and (day.covered_h or 0) >= LEAST_DAY_H]


def daily_figures(subject: Subject) -> list[Figure]:
    """Return each day's efficiency, and the lines of the daily method."""
    tests = [test for test in subject.tests if _whole_days(test) and test.rig.area_m2]
    drawn = [_daily_by_flow(subject) or _daily_by_irradiation(subject, tests)] if tests else []
    fitted = [result for result in subject.results if result.curve and result.curve.facts.observes == "daily_gain"]
    drawn += [_daily_gain(fitted)] if fitted else []
    if not drawn:
        raise NotPossible("no test has a day with an hour or more of gain and irradiance")
    return drawn


def _daily_by_flow(subject: Subject) -> Figure | None:
    """Return the days against their flow rate, if every day has one and belongs to a series of flow rates."""
    sweeps = sweeps_of(subject)
    days = {
        result: [day for day in _whole_days(result.test) if results_on(subject, Run(result.test, day.day)) == [result]]
        for sweep in sweeps
        for result in sweep
    }
    if not days or sum(map(len, days.values())) < sum(len(_whole_days(test)) for test in subject.tests):
        return None

    def efficiencies(result: Result) -> list[tuple[float, Ends]]:
        return [(day.efficiency or 0, around(day.efficiency or 0, day.efficiency_u)) for day in days[result]]

    def panel(part: list[Sweep]) -> Panel:
        return sweep_panel(part, efficiency_title(tests_of(part), "Daily efficiency"), efficiencies, of_efficiency=True)

    caption = sentences(_DAILY, _DAILY_BARS)
    return Figure(
        "daily-efficiency", sweep_panels(subject, sweeps, panel), caption, has_intervals=True, uses_irradiance=True
    )


def _daily_by_irradiation(subject: Subject, tests: list[Test]) -> Figure:
    firsts = [next(result for result in subject.results if result.test is test) for test in tests]
    groups = in_parts(tests) if subject.factors else [[r.test for r in part] for part in by_flow_rate(subject, firsts)]
    panels = []
    for group in groups if len(groups) <= len(in_parts(tests)) + 1 else in_parts(tests):
        series = []
        for test, label in zip(group, with_bases([tag_text(test.tags) for test in group], group), strict=True):
            points = [
                Point((day.paired_incident_kwh or 0) / (test.rig.area_m2 or 1), eta, around(eta, day.efficiency_u))
                for day in _whole_days(test)
                if (eta := day.efficiency) is not None
            ]
            series.append(
                Series(label=label, points=points, drawn_as="markers", values_from="readings", **test.identity)
            )
        x_title = "Irradiation on the collector (kWh/m²)"
        panels.append(Panel(x_title=x_title, y_title=efficiency_title(group, "Daily efficiency"), series=series))
    flows = "A campaign's days at all its flow rates have one marker." * (len(subject.results) > len(subject.tests))
    caption = sentences(_DAILY, flows, _DAILY_BARS)
    return Figure("daily-efficiency", panels, caption, has_intervals=True, uses_irradiance=True)


def _daily_gain(results: list[Result]) -> Figure:
    panels = []
    for result in results:
        curve, whose = result.curve, result.test.identity | {"label": tag_text(result.tags)}
        assert curve is not None
        days = [Point(x, gain) for x, gain in result.points.select("x", "observed").rows()]
        series = [Series(points=days, drawn_as="markers", values_from="readings", **whose)]
        if not result.standing.unsound:
            bands = {x: curve_at(curve, x) for x in (curve.x_low, curve.x_high)}
            line = [Point(x, band.value, (band.low95, band.high95)) for x, band in bands.items()]
            remark = f"Q\u00a0=\u00a0{figures(curve.values['slope'])}H"
            series.append(Series(points=line, drawn_as="line", values_from="fit", remark=remark, **whose))
        place = "Horizontal irradiation" if curve.model == "effectiveness" else "Irradiation on the collector"
        y_title = Notation(f"Daily gain *Q* (kWh/m²),\n{result.test.basis}")
        panels.append(Panel(x_title=Notation(f"{place} *H* (kWh/m²)"), y_title=y_title, series=series))
    caption = sentences(
        "Daily useful energy against daily irradiation. Each marker is a day.",
        "A line is the fit through the origin, over the tested range, with its 95 % band.",
    )
    return Figure("daily-gain", panels, caption, has_intervals=True)
