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
from ..text.numbers import decimals_by_u, fixed, starred, with_interval
from ..text.text_table import TextTable

_EXCESSES_K = (0, 10, 30, 50, 70)
_MEANINGS = {
    "fr_ta": "efficiency with the inlet at ambient",
    "fr_ul": "loss for each kelvin of the inlet",
    "eta0": "efficiency with the fluid at ambient",
    "eta0b": "efficiency on the beam, at ambient",
    "b0": "loss to an oblique sun",
    "kd": "worth of diffuse light",
    "a1": "loss for each kelvin",
    "a2": "rise of that loss with temperature",
    "a3": "loss to wind",
    "a4": "loss to the sky",
    "a5": "heat capacity",
    "a6": "gain lost to wind",
    "light_lag": "delay of the gain",
    "slow_share": "part of the gain that comes minutes later",
}


def parameter_table(parameters: list[ParameterRecord], curves: list[FittedCurve]) -> TextTable:
    fits = {(it.mass_flow_kg_s, it.model): _fit_quality(it) for it in curves}
    flows = {it.mass_flow_kg_s: it.flow for it in curves}
    names = [name for it in curves for name in it.names]

    def order(it: ParameterRecord) -> tuple[float, bool, str, int]:
        return (
            it.mass_flow_kg_s or 0,
            it.model not in MAIN_MODELS,
            it.model,
            names.index(it.name) if it.name in names else 99,
        )

    body = [
        [
            flows.get(it.mass_flow_kg_s) or f"{it.mass_flow_kg_s:.3g} kg/s",
            MODELS[it.model].words if it.model in MODELS else it.model.replace("_", " "),
            fits.get((it.mass_flow_kg_s, it.model), ""),
            it.name,
            *with_interval(it.value, it.u, it.low95, it.high95),
            (it.unit or "").replace(" ", "\N{NO-BREAK SPACE}"),
            f"Decided by the {it.decided_by}; {it.note}" if it.decided_by and it.note else it.note or "",
        ]
        for it in sorted(parameters, key=order)
    ]
    headings = ["Flow", "Model", "Fit", "Name", "Value", "u", "95 % interval", "Unit", "Note"]
    meanings = [f"{name}: {words}" for name, words in _MEANINGS.items() if any(it.name == name for it in parameters)]
    notes = [f"{'; '.join(meanings)}."] if meanings else []
    return TextTable("Parameters", headings, body, notes, groups=3, words=(3, 7, 8))


def _fit_quality(curve: FittedCurve) -> str:
    text = f"{curve.points:,} points, R² {fixed(curve.r2, 3)}"
    if curve.forecast_rmse is not None:
        text += f", forecast error on {count(curve.forecast_days or 0, 'unseen day')} {curve.forecast_rmse:.1f} W/m²"
    if curve.holdout_rmse is not None:
        text += f", error on unseen days given their measured outlet {curve.holdout_rmse:.1f} W/m²"
    return text


def data_sheet(results: CampaignResults) -> list[TextTable]:
    curves = sorted(results.curves, key=lambda it: (it.mass_flow_kg_s or 0, it.model))
    standings = [on_bases(it, it.area_basis, "mean") for it in tested_results(results)]
    power = _power_table([it for it in standings if has_outputs(it) and it.temperature_basis == "mean"])
    parameters = parameter_table(results.parameters, curves)
    parameters.notes += [f"At {it.result.flow}, {why_not_ranked(it)}." for it in standings if it.unsound]
    return [power, parameters] if power.rows else [parameters]


def _power_table(standings: list[Standing]) -> TextTable:
    body = []
    for it in standings:
        for sky, rows in groupby(output_records(it), lambda row: row.sky):
            shown = [row for row in rows if row.excess_k in _EXCESSES_K]
            light = f"{sky}, {SKIES[sky][0]:g} + {SKIES[sky][1]:g} W/m²"
            whole_w = shown[0].irradiance_w_m2 * shown[0].area_m2
            cells = [
                starred(fixed(row.power_w, decimals_by_u(row.u and row.u * whole_w, 0)), row.extrapolated)
                for row in shown
            ]
            body.append([it.result.flow or "", light, *cells])
    flat = all(it.result.flat for it in standings)
    where = "at normal incidence" if flat else "of the sky, with the sun 45° high; this shape takes its own share"
    note = f"Beam plus diffuse irradiance {where}. Columns are the mean fluid temperature above ambient."
    if all(it.result.on_beam for it in standings):
        note += " It uses only the beam."
    note += " * is extrapolated."
    headings = ["Flow", "Sky", *(f"{kelvin} K" for kelvin in _EXCESSES_K)]
    return TextTable("Power of the whole collector, W", headings, body, [note], groups=1, words=(1,))
