"""Efficiency, temperature rise and pressure drop against flow rate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...analytics.rows.instrument_errors import period_uncertainties
from ...schemas.channels import SPLIT_AT
from ...schemas.choices import FLOW_TEQ
from ...schemas.tables.fits import FlowRateRecord
from .curve_figures import usable_curve
from .figure import Ends, Figure, NotPossible, Panel, Point, Series, around, has_bars
from .notation import Notation
from .panels import (
    MOST_SERIES,
    efficiency_title,
    in_parts,
    names_of,
    sentences,
    shapes_remark,
    with_bases,
)
from .subjects import CAMPAIGN, FLOW, Result, Subject, Test, flow_of, grouped, is_set_by_volume, without

Sweep = list[Result]  # Results that differ in flow rate alone, by rising flow.
Values = Callable[[Result], list[tuple[float, Ends]]]
_WEATHER = "The values are not corrected for the weather or the inlet temperature of each test."
_INSTRUMENT_BARS = "Error bars are 95 % intervals from the instruments' uncertainties."


def sweeps_of(subject: Subject) -> list[Sweep]:
    """Return the results that can be joined by a line. Campaigns of one flow rate each join those of their rig."""
    results = [result for result in subject.results if result.standing.mass_flow_kg_s and result.points.height]

    def key(result: Result) -> object:
        config = result.test.campaign.config
        if subject.factors:
            return tuple(without(result.tags, FLOW).items())
        is_alone = sum(other.test is result.test for other in results) == 1
        rig = (config.collector, config.site, config.fluid.label, config.simulated, result.test.basis)
        return rig if is_alone else result.test

    sweeps = []
    for sweep in grouped(results, map(key, results)):
        sweep.sort(key=lambda result: flow_of(result, False))
        flows = np.array([flow_of(result, False) for result in sweep])
        if len(sweep) > 1 and (len({result.test for result in sweep}) == 1 or all(flows[1:] > SPLIT_AT * flows[:-1])):
            sweeps.append(sweep)
    return sweeps


def sweep_panels(subject: Subject, sweeps: list[Sweep], make: Callable[[list[Sweep]], Panel]) -> list[Panel]:
    is_divided = len(sweeps) > MOST_SERIES and len(subject.factors) > 1
    groups = grouped(sweeps, [is_divided and sweep[0].tags[subject.factors[0]] for sweep in sweeps])
    panels = [panel for group in groups for part in in_parts(group) if (panel := make(part)).series]
    return panels if len(panels) > 1 else [replace(panel, heading="") for panel in panels]


def sweep_panel(sweeps: list[Sweep], y_title: str, values: Values, of_efficiency: bool = False) -> Panel:
    by_volume = is_set_by_volume(result for sweep in sweeps for result in sweep)
    tags = [without(sweep[0].tags, FLOW) for sweep in sweeps]
    for of_sweep, sweep in zip(tags, sweeps, strict=True):
        if len({result.tags.get(CAMPAIGN) for result in sweep}) > 1:
            config = sweep[0].test.campaign.config
            of_sweep[CAMPAIGN] = f"{config.collector}, {config.fluid.label}, {config.site}"
    heading, labels = names_of(tags)
    labels, series = with_bases(labels, [sweep[0].test for sweep in sweeps]) if of_efficiency else labels, []
    for sweep, label in zip(sweeps, labels, strict=True):
        points = [Point(flow_of(result, by_volume), *value) for result in sweep for value in values(result)]
        whose = sweep[0].test.identity
        whose["campaigns"] = list(dict.fromkeys(result.test.campaign.name for result in sweep))
        drawn_as = "both" if len({point.x for point in points}) == len(points) else "markers"
        if points:
            series.append(Series(label=label, points=points, drawn_as=drawn_as, values_from="readings", **whose))
    x_title = "Volume flow rate (L/min)" if by_volume else "Mass flow rate (kg/s)"
    return Panel(x_title=x_title, y_title=y_title, series=series, heading=heading, from_zero=not of_efficiency)


def tests_of(sweeps: Sequence[Sweep]) -> list[Test]:
    return [result.test for sweep in sweeps for result in sweep]


def _needed_sweeps(subject: Subject) -> list[Sweep]:
    if sweeps := sweeps_of(subject):
        return sweeps
    raise NotPossible("no collector was tested at two or more flow rates")


def flow_efficiency_figures(subject: Subject) -> list[Figure]:
    """Return the curves' efficiency at one reduced temperature. Without curves, the mean measured efficiency."""
    sweeps = _needed_sweeps(subject)
    results = [result for sweep in sweeps for result in sweep]
    curves = {result: curve for result in results if (curve := usable_curve(result, "inlet"))}

    def is_tested(result: Result, teq: float) -> bool:
        curve = curves.get(result)
        return bool(curve and curve.tested and not curve.tested.beyond_k(teq * curve.blue_w_m2, curve.blue_w_m2))

    choices = sorted(np.arange(0, 0.4, 0.005).round(3).tolist(), key=lambda teq: abs(teq - FLOW_TEQ))
    teq = max(choices, key=lambda teq: sum(is_tested(result, teq) for result in curves))
    shown = [sweep for sweep in sweeps if sum(is_tested(result, teq) for result in sweep) > 1]
    if not shown:
        return _mean_efficiency_figures(subject, sweeps)

    def on_curve(result: Result) -> list[tuple[float, Ends]]:
        interval = curves[result].at(teq).interval() if is_tested(result, teq) else None
        return [(interval.value, (interval.low95, interval.high95))] if interval else []

    def panel(part: list[Sweep]) -> Panel:
        note = f"From the fitted curves, at (inlet − ambient temperature)/G\u00a0=\u00a0{teq:g}\u00a0m²\u00a0K/W."
        plain = sweep_panel(part, efficiency_title(tests_of(part)), on_curve, of_efficiency=True)
        return replace(plain, series=[replace(series, values_from="fit") for series in plain.series], note=note)

    missing = len(results) - sum(is_tested(result, teq) for sweep in shown for result in sweep)
    caption = sentences(
        f"Efficiency against flow rate, read from the fitted curves at a reduced temperature of {teq:g} m² K/W,",
        "on the inlet temperature. Error bars are 95 % intervals, instruments included. Lines only guide the eye.",
        f"Results without a curve at that temperature are left out ({missing} of {len(results)})." * bool(missing),
        shapes_remark([[sweep[0] for sweep in shown]]),
    )
    return [
        Figure(
            "flow-efficiency", sweep_panels(subject, shown, panel), caption, has_intervals=True, uses_irradiance=True
        )
    ]


def _mean_of(column: str, weighted: bool) -> Values:
    """Return a function that averages a result's periods. An instrument's error is the same in all, and stays."""

    def mean(result: Result) -> list[tuple[float, Ends]]:
        periods = result.points.drop_nulls([column, "irradiance_w_m2"] if weighted else column)
        if periods.is_empty():
            return []
        weights = periods["irradiance_w_m2"].to_numpy() if weighted else None
        value = float(np.average(periods[column].to_numpy(), weights=weights))
        u = float(np.average(period_uncertainties(periods, result.test.rig)[column], weights=weights))
        return [(value, around(value, u))]

    return mean


def _mean_efficiency_figures(subject: Subject, sweeps: list[Sweep]) -> list[Figure]:
    def panel(part: list[Sweep]) -> Panel:
        return sweep_panel(
            part, efficiency_title(tests_of(part), "Mean efficiency"), _mean_of("efficiency", True), True
        )

    if not (panels := sweep_panels(subject, sweeps, panel)):
        raise NotPossible("the tests have no efficiency")
    opening = "Mean efficiency of the accepted periods, weighted by irradiance, against flow rate."
    caption = sentences(opening, _WEATHER, _INSTRUMENT_BARS * has_bars(panels))
    return [Figure("flow-efficiency", panels, caption, has_intervals=True, uses_irradiance=True)]


def flow_rise_figures(subject: Subject) -> list[Figure]:
    sweeps, title = _needed_sweeps(subject), Notation("Temperature rise\n*T*_{out} − *T*_{in} (K)")
    if not (
        panels := sweep_panels(subject, sweeps, lambda part: sweep_panel(part, title, _mean_of("delta_t_k", False)))
    ):
        raise NotPossible("the tests have no temperature rise")
    opening = "Mean temperature rise of the accepted periods against flow rate."
    return [
        Figure(
            "flow-temperature-rise",
            panels,
            sentences(opening, _WEATHER, _INSTRUMENT_BARS * has_bars(panels)),
            has_intervals=True,
        )
    ]


def _flow_record(result: Result) -> FlowRateRecord:
    flow = flow_of(result, False)
    return min(result.test.stored.flow_rates, key=lambda rate: abs(rate.mass_flow_kg_s - flow))


def _gauge_kpa(result: Result) -> list[tuple[float, Ends]]:
    if (drop_pa := _flow_record(result).measured_pressure_drop_pa) is None:
        return []
    gauges = [gauge for gauge in result.test.campaign.instruments if gauge.channel == "pressure_drop"]
    u_pa = sum(gauge.relative * abs(drop_pa) + gauge.absolute for gauge in gauges)
    return [(drop_pa / 1000, around(drop_pa / 1000, u_pa / 1000))]


def _pipe_model_kpa(result: Result) -> list[tuple[float, Ends]]:
    drop_pa = _flow_record(result).pressure_drop_pa
    return [] if drop_pa is None else [(drop_pa / 1000, (None, None))]


def pressure_drop_figures(subject: Subject) -> list[Figure]:
    if not any(test.rig.has("pressure_drop") for test in subject.tests):
        raise NotPossible("no test has the channel pressure_drop")
    sweeps = [sweep for sweep in _needed_sweeps(subject) if any(map(_gauge_kpa, sweep))]
    title = Notation("Pressure drop Δ*p* (kPa)")

    def panel(part: list[Sweep]) -> Panel:
        measured, modelled = sweep_panel(part, title, _gauge_kpa), sweep_panel(part, title, _pipe_model_kpa).series
        models = [replace(s, label=f"{s.label}, pipe model", drawn_as="line", values_from="model") for s in modelled]
        return replace(measured, series=measured.series + models)

    if not (panels := sweep_panels(subject, sweeps, panel)):
        raise NotPossible("the pressure drop was not measured at two or more flow rates")
    series = [series for panel in panels for series in panel.series]
    caption = sentences(
        "Mean pressure drop across the collector against flow rate. Markers are the gauge's readings.",
        "Error bars are 95 % intervals from the gauge's uncertainty, where that is declared." * has_bars(panels),
        "Lines without markers join the values of a straight-pipe model." * any(s.drawn_as == "line" for s in series),
    )
    return [Figure("flow-pressure-drop", panels, caption)]
