"""Efficiency against reduced temperature: the measured points, and the fitted lines with their equations."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.rows.instrument_errors import period_uncertainties
from ..answers.warnings import doubts_among
from ..text.numbers import figures, fixed
from .figure import Figure, NotPossible, Panel, Point, Series, around, has_bars
from .notation import Notation, signed
from .panels import REDUCED, by_factor, by_flow_rate, efficiency_title, names_of, sentences, shapes_remark, with_bases
from .subjects import Result, Subject

MOST_POINTS = 400  # Of one series.
LEAST_SHARE_OF_IRRADIANCE = 0.5
_ABSCISSAS = {"inlet": "teq", "mean": "reduced_temperature"}
_DYNAMIC_NOTE = "Points: uncorrected. Lines of dynamic fits: steady state, clear sky."


def curve_figures(subject: Subject, basis: str = "inlet") -> list[Figure]:
    """Return the curves by flow rate and, for a study, by each factor."""
    results = [result for result in subject.results if shown_points(result, basis).height]
    if not results:
        raise NotPossible("no test has accepted points with irradiance, ambient and fluid temperatures")
    name = "efficiency-curve" if basis == "inlet" else "efficiency-curve-mean"
    plans = {f"{name}-by-flow" if subject.factors else name: ("", by_flow_rate(subject, results))}
    plans |= {f"{name}-by-{factor}": (f", by {factor}", by_factor(results, factor)) for factor in subject.factors}
    with_points = {result.test for result in results}
    drawn, left_out = [], [test.campaign.name for test in subject.tests if test not in with_points]
    for name, (by, groups) in plans.items():
        if panels := [_panel(group, basis, len(groups) > 1 or bool(subject.factors)) for group in groups]:
            caption = _caption(groups, basis, by, has_bars(panels))
            drawn.append(Figure(name, panels, caption, left_out=left_out, has_intervals=True, uses_irradiance=True))
    return drawn


def shown_points(result: Result, basis: str) -> pl.DataFrame:
    """Return the periods that are drawn. A dynamic test's efficiency in weak sun is mostly stored heat."""
    if not result.test.campaign.config.method_facts.models[0].temperature_basis:
        return result.points.clear()
    points, irradiance = result.points.drop_nulls(["efficiency", _ABSCISSAS[basis]]), pl.col("irradiance_w_m2")
    return points.filter(irradiance >= LEAST_SHARE_OF_IRRADIANCE * irradiance.max()) if result.is_dynamic else points


def usable_curve(result: Result, basis: str) -> Standing | None:
    """Return the result's curve on a temperature basis, if it has one that may be quoted."""
    standing = on_bases(result.standing.result, result.standing.result.area_basis, basis)
    return standing if standing.curve and not standing.unsound and standing.temperature_basis == basis else None


def tested_range(standing: Standing) -> tuple[float, float] | None:
    """Return the reduced temperatures at which a curve is no extrapolation, in the reference sky."""
    tested = standing.tested
    if tested is None:
        return None
    ranges = [tested.reduced] if tested.reduced else []
    if tested.kelvin:
        ranges.append((tested.kelvin[0] / standing.blue_w_m2, tested.kelvin[1] / standing.blue_w_m2))
    low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
    return (low, high) if low < high else None


def _panel(results: Sequence[Result], basis: str, has_heading: bool) -> Panel:
    tests, (heading, labels) = [result.test for result in results], names_of([result.tags for result in results])
    series = [
        part
        for result, label in zip(results, with_bases(labels, tests), strict=True)
        for part in _series(result, label, basis, len(results) == 1)
    ]
    dynamic = {result.test.campaign.name for result in results if result.is_dynamic}
    return Panel(
        x_title=Notation(f"*x* = {REDUCED[basis]} (m² K/W)"),
        y_title=efficiency_title(tests),
        series=series,
        heading=heading if has_heading else "",
        note=_DYNAMIC_NOTE
        if any(part.values_from == "fit" and part.campaigns[0] in dynamic for part in series)
        else "",
    )


def _series(result: Result, label: str, basis: str, has_band: bool) -> list[Series]:
    periods, abscissa = shown_points(result, basis), _ABSCISSAS[basis]
    periods = periods.gather_every(math.ceil(periods.height / MOST_POINTS))
    u = period_uncertainties(periods, result.test.rig)
    points = [
        Point(x, y, around(y, y_u), around(x, x_u))
        for x, y, x_u, y_u in zip(periods[abscissa], periods["efficiency"], u[abscissa], u["efficiency"], strict=True)
    ]
    standing, whose = usable_curve(result, basis), result.test.identity
    low, high = (standing and tested_range(standing)) or (0, 0)
    low, high = max(low, min(point.x for point in points)), min(high, max(point.x for point in points))
    if standing is None or low >= high:
        remark = "no curve" if standing is None else "curve outside the tested range"
        return [Series(label=label, points=points, drawn_as="markers", values_from="readings", remark=remark, **whose)]
    line = []
    for x in np.linspace(low, high, 21).tolist():
        band = standing.at(x).interval() if has_band else None
        line.append(Point(x, standing.value_at(x), (band.low95, band.high95) if band else (None, None)))
    remark = equation(standing, high) + (" (in doubt)" if doubts_among(standing.notes) else "")
    return [
        Series(label=label, points=points, drawn_as="markers", values_from="readings", **whose),
        Series(label=label, points=line, drawn_as="line", values_from="fit", remark=remark, **whose),
    ]


def equation(standing: Standing, high: float) -> str:
    """Return a curve's equation, with spaces that do not break. A second-order one holds from 0 to `high`."""
    if standing.is_bent:
        x = np.linspace(0, max(high, 0.01), 3)
        coefficients = np.polyfit(x, [standing.value_at(at) for at in x], 2)[::-1].tolist()
    else:
        line = standing.line().values
        coefficients = [line["intercept"], -line["slope"]]
    terms = [
        f"{'−' if value < 0 else '+'} {figures(abs(value))}{power}"
        for value, power in zip(coefficients[1:], ("x", "x²"), strict=False)
    ]
    return " ".join(["η =", signed(fixed(coefficients[0], 3)), *terms]).replace(" ", "\u00a0")


def _caption(groups: list[list[Result]], basis: str, by: str, with_bars: bool) -> str:
    results = [result for group in groups for result in group]
    curves = {result: usable_curve(result, basis) for result in results}
    counts = [shown_points(result, basis).height for result in results]
    dynamic = [result for result in results if result.is_dynamic]
    shared = names_of([result.tags for result in results]).heading
    whose = f": {shared}" if shared else ""
    return sentences(
        f"Efficiency against reduced temperature, on the {basis} fluid temperature{by}{whose}.",
        "Markers are the means of test periods, without any correction.",
        "For dynamic tests, only periods with at least half of the highest irradiance are shown." * bool(dynamic),
        f"Where a test has over {MOST_POINTS} periods, an even selection is shown." * (max(counts) > MOST_POINTS),
        "Error bars are 95 % intervals from the instruments, drawn on a few points where there are many." * with_bars,
        "Lines are the fitted curves within the tested range." * any(curves.values()),
        "A shaded band is the 95 % interval of a curve."
        * any(len(group) == 1 and curves[group[0]] for group in groups),
        (
            "The line of a dynamic fit holds for a steady state under the clear reference sky, at normal incidence on "
            "a flat collector. Its points also contain the effects of stored heat, wind and the angle of incidence."
        )
        * any(curves[result] for result in dynamic),
        "No line is drawn where the data do not give a valid curve." * (not all(curves.values())),
        shapes_remark(groups),
    )
