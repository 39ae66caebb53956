"""A campaign's data sheet: its parameters, and its power under three skies."""

from ...analytics.curves.stored_curves import NET_LONGWAVE_W_M2, REFERENCE_W_M2, is_bent, is_outside
from ...analytics.statistics.error_propagation import Values
from ...schemas.methods import MAIN_MODELS
from ...schemas.results import CampaignResults, FittedCurve
from ...schemas.tables.fits import ParameterRecord
from ...schemas.tables.raw import CampaignRecord
from ..text.numbers import figures, fixed, starred
from ..text.text_table import TextTable

SKIES = {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}  # Beam and diffuse, W/m².
_EXCESSES_K = (0, 10, 30, 50, 70)


def data_sheet(results: CampaignResults) -> list[TextTable]:
    curves = sorted(results.curves, key=lambda it: (it.mass_flow_kg_s, it.model))
    power = _power_table(results.about, curves)
    parameters = _parameter_table(results.parameters, curves)
    return [power, parameters] if power.rows else [parameters]


def _parameter_table(parameters: list[ParameterRecord], curves: list[FittedCurve]) -> TextTable:
    fits = {(it.mass_flow_kg_s, it.model): _fit_quality(it) for it in curves}
    flows = {it.mass_flow_kg_s: it.flow for it in curves}
    names = [name for it in curves for name in it.names]

    def order(it: ParameterRecord) -> tuple[float, bool, str, int]:
        return (
            it.mass_flow_kg_s,
            it.model not in MAIN_MODELS,
            it.model,
            names.index(it.name) if it.name in names else 99,
        )

    body = [
        [
            flows.get(it.mass_flow_kg_s, f"{it.mass_flow_kg_s:.3g} kg/s"),
            it.model,
            fits.get((it.mass_flow_kg_s, it.model), ""),
            it.name,
            figures(it.value, 4),
            figures(it.u, 2),
            it.note or f"{figures(it.low95, 4)} to {figures(it.high95, 4)}",
            it.unit or "",
        ]
        for it in sorted(parameters, key=order)
    ]
    headings = ["Flow", "Model", "Fit", "Name", "Value", "u", "95 % interval", "Unit"]
    return TextTable("Parameters", headings, body, groups=3, words=(3, 7))


def _fit_quality(curve: FittedCurve) -> str:
    text = f"{curve.points:,} points, R² {fixed(curve.r2, 3)}"
    return f"{text}, error on unseen days {curve.holdout_rmse:.0f} W/m²" if curve.holdout_rmse else text


def _power_w_m2(values: Values, beam: float, diffuse: float, excess_k: float) -> float:
    """Steady power at normal incidence and 3 m/s, with the mean fluid temperature `excess_k` above ambient."""
    if "eta0b" in values:
        taken = values["eta0b"] * (beam + values["kd"] * diffuse)
    else:
        taken = values["eta0"] * (beam + diffuse)
    sky = values.get("a4", 0) * NET_LONGWAVE_W_M2 * beam / SKIES["blue"][0]
    return taken + sky - values["a1"] * excess_k - values.get("a2", 0) * excess_k**2 - values.get("a8", 0) * excess_k**4


def _power_table(about: CampaignRecord, curves: list[FittedCurve]) -> TextTable:
    on_mean = [
        it for it in curves if it.facts.temperature_basis == "mean" and (is_bent(it) or not it.facts.only_if_bent)
    ]
    body = []
    for curve in {it.mass_flow_kg_s: it for it in on_mean}.values():  # A bent curve replaces the straight one.
        for sky, (beam, diffuse) in SKIES.items():
            light = REFERENCE_W_M2 if curve.facts.observes == "power" else beam + diffuse
            cells = []
            for kelvin in _EXCESSES_K:
                watts = _power_w_m2(curve.values, beam, diffuse, kelvin) * (about.area_m2 or 0)
                cells.append(starred(fixed(watts, 0), is_outside(kelvin / light, curve.x_low, curve.x_high)))
            body.append([curve.flow, f"{sky}, {beam} + {diffuse} W/m²", *cells])
    where = "at normal incidence" if about.power_follows_area else "as a mean over the reference area"
    note = f"Beam plus diffuse irradiance {where}. Columns are the mean fluid temperature above ambient."
    note += " * is extrapolated."
    headings = ["Flow", "Sky", *(f"{kelvin} K" for kelvin in _EXCESSES_K)]
    return TextTable("Power of the whole collector, W", headings, body, [note], groups=1, words=(1,))
