"""A campaign's data sheet: its parameters, and its power under three skies."""

from itertools import groupby

from ...analytics.comparison.collector_results import tested_results
from ...analytics.comparison.like_for_like import Standing, on_bases
from ...analytics.comparison.outputs import has_outputs, output_records
from ...schemas.choices import SKIES
from ...schemas.methods import MAIN_MODELS, MODELS
from ...schemas.results import CampaignResults, FittedCurve
from ...schemas.tables.fits import ParameterRecord
from ...utils.errors import count
from ..answers.comparison_tables import why_not_ranked
from ..text.names import parameter_legend, parameter_name, sky_name
from ..text.numbers import decimals_by_u, fixed, starred, with_interval
from ..text.text_table import TextTable

_EXCESSES_K = (0, 10, 30, 50, 70)


def parameter_table(parameters: list[ParameterRecord], curves: list[FittedCurve]) -> TextTable:
    fits = {(curve.mass_flow_kg_s, curve.model): _fit_quality(curve) for curve in curves}
    flows = {curve.mass_flow_kg_s: curve.flow for curve in curves}
    names = [name for curve in curves for name in curve.names]

    def order(parameter: ParameterRecord) -> tuple[float, bool, str, int]:
        return (
            parameter.mass_flow_kg_s or 0,
            parameter.model not in MAIN_MODELS,
            parameter.model,
            names.index(parameter.name) if parameter.name in names else 99,
        )

    body = [
        [
            flows.get(parameter.mass_flow_kg_s) or f"{parameter.mass_flow_kg_s:.3g} kg/s",
            MODELS[parameter.model].words if parameter.model in MODELS else parameter.model.replace("_", " "),
            fits.get((parameter.mass_flow_kg_s, parameter.model), ""),
            parameter_name(parameter.name),
            *with_interval(parameter.value, parameter.u, parameter.low95, parameter.high95),
            (parameter.unit or "").replace(" ", "\N{NO-BREAK SPACE}"),
            f"Mainly from the {parameter.decided_by}; {parameter.note}"
            if parameter.decided_by and parameter.note
            else parameter.note or "",
        ]
        for parameter in sorted(parameters, key=order)
    ]
    headings = ["Flow", "Model", "Fit", "Parameter", "Value", "95 % interval", "Unit", "Note"]
    notes = parameter_legend(parameter.name for parameter in parameters)
    return TextTable("Parameters", headings, body, notes, groups=3, words=(3, 6, 7))


def _fit_quality(curve: FittedCurve) -> str:
    text = f"{curve.points:,} points, R² {fixed(curve.r2, 3)}"
    if curve.forecast_rmse is not None:
        text += f", forecast error {curve.forecast_rmse:.1f} W/m² on {count(curve.forecast_days or 0, 'unseen day')}"
    if curve.holdout_rmse is not None:
        text += f", error {curve.holdout_rmse:.1f} W/m² on unseen days, given their measured outlet temperature"
    return text


def data_sheet(results: CampaignResults) -> list[TextTable]:
    curves = sorted(results.curves, key=lambda curve: (curve.mass_flow_kg_s or 0, curve.model))
    standings = [on_bases(result, result.area_basis, "mean") for result in tested_results(results)]
    power = _power_table(
        [standing for standing in standings if has_outputs(standing) and standing.temperature_basis == "mean"]
    )
    parameters = parameter_table(results.parameters, curves)
    parameters.notes += [
        f"At {standing.result.flow}, {why_not_ranked(standing)}." for standing in standings if standing.unsound
    ]
    return [power, parameters] if power.rows else [parameters]


def _power_table(standings: list[Standing]) -> TextTable:
    body = []
    for standing in standings:
        for sky, rows in groupby(output_records(standing), lambda row: row.sky):
            shown = [row for row in rows if row.excess_k in _EXCESSES_K]
            irradiance = f"{sky_name(sky)}, {SKIES[sky][0]:g} + {SKIES[sky][1]:g} W/m²"
            incident_w = shown[0].irradiance_w_m2 * shown[0].area_m2
            cells = [
                starred(fixed(row.power_w, decimals_by_u(row.u and row.u * incident_w, 0)), row.extrapolated)
                for row in shown
            ]
            body.append([standing.result.flow or "", irradiance, *cells])
    flat = all(standing.result.flat for standing in standings)
    where = "at normal incidence" if flat else "of the sky, with the sun at 45° elevation"
    note = f"Each row gives the beam + diffuse irradiance {where}. "
    note += "" if flat else "How much of it the collector receives depends on its shape. "
    note += "Columns are the mean fluid temperature above ambient."
    if all(standing.result.on_beam for standing in standings):
        note += " This collector uses only the beam irradiance."
    note += " * marks an extrapolated value."
    headings = ["Flow", "Sky", *(f"{kelvin} K" for kelvin in _EXCESSES_K)]
    return TextTable("Power of the whole collector, W", headings, body, [note], groups=1, words=(1,))
