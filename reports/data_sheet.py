"""A campaign's data sheet: its parameters, and its power under three skies."""

from ..analytics.entries import NET_LONGWAVE_W_M2, Results, is_bent, stored_estimate
from ..analytics.estimate import Values
from ..analytics.like_for_like import RANGE_SLACK
from .formats import Row
from .tables import TextTable, figures, fixed

SKIES = {"blue": (850, 150), "hazy": (440, 260), "grey": (0, 400)}  # Beam and diffuse, W/m².
MAIN_MODELS = ("inlet_linear", "quasi_dynamic", "effectiveness")


def parameter_table(name: str, curves: list[Row], results: Results) -> TextTable:
    heads = {(it["mass_flow_kg_s"], it["model"]): it for it in curves}
    order = [name for it in curves for name in it["names"]]
    flows = {it["mass_flow_kg_s"]: it["flow"] for it in curves}
    mine = [it for it in results["parameters"] if it["campaign"] == name]
    body = []
    for it in sorted(
        mine,
        key=lambda it: (
            it["mass_flow_kg_s"],
            it["model"] not in MAIN_MODELS,
            it["model"],
            order.index(it["name"]) if it["name"] in order else 99,
        ),
    ):
        curve = heads.get((it["mass_flow_kg_s"], it["model"]))
        fit = f"{curve['points']:,} points, R² {fixed(curve['r2'], 3)}" if curve else ""
        fit += f", error on unseen days {curve['holdout_rmse']:.0f} W/m²" if curve and curve["holdout_rmse"] else ""
        span = it["note"] or f"{figures(it['low95'], 4)} to {figures(it['high95'], 4)}"
        flow = flows.get(it["mass_flow_kg_s"], f"{it['mass_flow_kg_s']:.3g} kg/s")
        body.append(
            [
                flow,
                it["model"],
                fit,
                it["name"],
                figures(it["value"], 4),
                figures(it["u"], 2),
                span,
                it["unit"] or "",
            ]
        )
    return TextTable(
        "Parameters",
        ["Flow", "Model", "Fit", "Name", "Value", "u", "95 % interval", "Unit"],
        body,
        groups=3,
        words=(3, 7),
    )


def _power_w_m2(values: Values, beam: float, diffuse: float, excess_k: float) -> float:
    """Steady power at normal incidence and 3 m/s, with the mean fluid temperature `excess_k` above ambient."""
    if "eta0b" in values:
        taken = values["eta0b"] * (beam + values["kd"] * diffuse)
    else:
        taken = values["eta0"] * (beam + diffuse)
    sky = values.get("a4", 0) * NET_LONGWAVE_W_M2 * beam / SKIES["blue"][0]
    return taken + sky - values["a1"] * excess_k - values.get("a2", 0) * excess_k**2 - values.get("a8", 0) * excess_k**4


def power_table(about: Row, curves: list[Row], results: Results) -> list[TextTable]:
    excesses, body = (0, 10, 30, 50, 70), []
    fitting = (it for it in curves if it["model"] in ("mean_linear", "quasi_dynamic") or is_bent(it, results))
    for curve in {it["mass_flow_kg_s"]: it for it in fitting}.values():
        values = stored_estimate(curve, results).values
        for sky, (beam, diffuse) in SKIES.items():
            powers = [_power_w_m2(values, beam, diffuse, kelvin) * about["area_m2"] for kelvin in excesses]
            scale = 1000 if curve["model"] == "quasi_dynamic" else beam + diffuse
            outside = [
                not curve["x_low"] - RANGE_SLACK <= kelvin / scale <= curve["x_high"] + RANGE_SLACK
                for kelvin in excesses
            ]
            body.append(
                [
                    curve["flow"],
                    f"{sky}, {beam} + {diffuse} W/m²",
                    *(fixed(watts, 0) + " *"[far] for watts, far in zip(powers, outside, strict=True)),
                ]
            )
    light = "at normal incidence" if about["power_follows_area"] else "as a mean over the reference area"
    note = f"Beam plus diffuse irradiance {light}. Columns are the mean fluid temperature above ambient."
    note += " * is extrapolated."
    return (
        [
            TextTable(
                "Power of the whole collector, W",
                ["Flow", "Sky", *(f"{kelvin} K" for kelvin in excesses)],
                body,
                [note],
                1,
                (1,),
            )
        ]
        if body
        else []
    )
