"""The sentences of methods.md on how periods were chosen, and how curves and effects were fitted."""

from ...analytics.methods import dynamic, quasi_dynamic
from ...analytics.simulation.nodes import NODES
from ...schemas.campaigns import Limits
from ...sql import records
from ...sql.connection import Connection
from ..text.names import joined
from .curve_figures import usable_curve
from .effect_figures import conditions_of
from .panels import sentences
from .subjects import Result, Subject, Test

_PROFILES = {"ashrae93": "ASHRAE 93", "iso9806": "ISO 9806"}
_LIMITS = {
    "irradiance_min_w_m2": "irradiance at least {:g} W/m²",
    "irradiance_band_w_m2": "irradiance within ±{:g} W/m²",
    "diffuse_share_max": "diffuse share at most {:g}",
    "wind_min_m_s": "wind at least {:g} m/s",
    "wind_max_m_s": "wind at most {:g} m/s",
    "incidence_max_deg": "angle of incidence at most {:g}°",
    "ambient_band_k": "ambient temperature within ±{:g} K",
}
_TERMS = {
    "a1": r"- a_1 \Delta T",
    "a2": r"- a_2 \Delta T^2",
    "a3": r"- a_3 u' \Delta T",
    "a4": "+ a_4 L",
    "a5": r"- a_5 \frac{dT_m}{dt}",
    "a6": "- a_6 u' G",
    "a7": "- a_7 u' L",
    "a8": r"- a_8 \Delta T^4",
}
_SYMBOLS = {"eta0": r"$\eta_0$", "eta0b": r"$\eta_{0,b}$", "b0": "$b_0$", "kd": "$K_d$"}
_SYMBOLS |= {name: f"$a_{name[1]}$" for name in _TERMS}


def periods_text(db: Connection, results: list[Result]) -> str:
    """Describe how the periods of one campaign were chosen."""
    test = results[0].test
    config, model = test.campaign.config, test.campaign.config.method_facts.models[0]
    if not any(result.points.height for result in results):
        return "No test period was accepted."
    if config.windows:
        return "The test periods were chosen by hand, whether or not they were steady."
    if not config.method_facts.timed:
        return "Every row with an efficiency and a running pump was taken as a test point, steady or not."
    if model.observes == "daily_gain":
        return "A day counts if the pump ran, and gain and irradiance cover 90 % of its logged daylight."
    if model.observes != "power":
        return _steady_periods(test, records.unchecked_rules(db, test.campaign.name))
    running = "" if config.heats_tank else "with the pump running, "
    text = f"Periods need not be steady. They count {running}without shade and from 20 W/m²."
    if model.edition:
        text = (
            f"Periods are means over {config.averaging_min} min, without shade, from 300 W/m², and with the flow "
            f"within ±{100 * quasi_dynamic.FLOW_BAND:g} %."
        )
    angle_deg = (quasi_dynamic if model.edition else dynamic).INCIDENCE_MAX_DEG
    has_angles = test.campaign.collector.flat and (test.rig.aperture or test.rig.has("incidence_angle"))
    return f"{text} A known angle of incidence is at most {angle_deg}°." if has_angles else text


def _steady_periods(test: Test, unchecked: list[str]) -> str:
    limits = test.campaign.config.limits
    keys = [key for key in _LIMITS if getattr(limits, key) and (test.campaign.collector.flat or "incidence" not in key)]
    texts = {key: _LIMITS[key].format(getattr(limits, key)) for key in keys} | _bands(limits)
    missed = [text for key, text in texts.items() if key.startswith(tuple(unchecked))]
    standard = _PROFILES.get(limits.profile)
    return sentences(
        f"A steady period lasts at least {limits.period_min:g} min, after {limits.before_min:g} min of steady time.",
        f"The limits were: {'; '.join(text for text in texts.values() if text not in missed)}.",
        f"They start from a set modelled on {standard}, which is no claim of compliance." if standard else "",
        f"For lack of readings, these were not always checked: {'; '.join(missed)}." if missed else "",
    )


def _bands(limits: Limits) -> dict[str, str]:
    """Return the limits that are the greater of a share and an amount."""
    texts = {}
    for rule, quantity, share, amount, unit in (
        ("flow_band", "flow", limits.flow_band, limits.flow_band_l_min, "L/min"),
        ("inlet_band", "inlet temperature", limits.inlet_band, limits.inlet_band_k, "K"),
    ):
        if ends := [f"±{value:g} {of}" for value, of in ((100 * (share or 0), "%"), (amount, unit)) if value]:
            texts[rule] = f"{quantity} within {' or '.join(ends)}"
    return texts


def kind_of_fit(test: Test) -> object:
    """Return what campaigns share if one text describes their fits. Quasi-dynamic fits each choose their terms."""
    config, collector = test.campaign.config, test.campaign.collector
    has_curve = any(curve.model == config.main_model for curve in test.stored.curves)
    model = config.method_facts.models[0]
    terms = (collector.flat, collector.glazed, test.rig.splits_irradiance, test.rig.modifier_tables, config.channels)
    of_model = test if model.edition else model.observes == "power" and terms
    return config.main_model, has_curve, config.heats_tank, config.pool_flows, of_model


def fit_text(results: list[Result]) -> str:
    """Describe the fits of campaigns that have one `kind_of_fit`."""
    curves = [result.curve for result in results if result.curve]
    if not curves:
        return "No curve was fitted."
    model, test = curves[0].facts, results[0].test
    if model.observes == "daily_gain":
        against = "horizontal irradiation (Pelece et al.)" if test.rig.has("ghi") else "irradiation on the collector"
        return f"The daily gain for each m² was fitted as a line through the origin, against the daily {against}."
    is_pooled = test.campaign.config.pool_flows
    if model.observes == "efficiency":
        return sentences(
            r"The line $\eta = F_R(\tau\alpha) - F_R U_L \, x$ (Duffie and Beckman) was fitted by least squares,",
            "to all flow rates together." if is_pooled else "at each flow rate.",
            "Outliers stay in the fit.",
        )
    names = {name for curve in curves for name in curve.names}
    if model.edition:
        how = f"The quasi-dynamic model of {model.edition} was fitted by least squares, less its weak terms:"
    else:
        nodes = "one node" if test.campaign.config.heats_tank else f"{NODES} nodes along the flow"
        names |= {"a1", "a5"}  # A fit without a slope has them, but does not list them.
        how = (
            f"The collector was simulated as {nodes} (Jonas et al. 2019). Its parameters were fitted to the periods' "
            "mean gains, with a robust loss and weak priors. The main terms of its energy balance are:"
        )
    texts = [_symbols(names, test), "All flow rates were fitted together." if is_pooled else ""]
    if any(usable_curve(result, "inlet") for result in results):
        texts.append(
            r"$F_R(\tau\alpha)$ and $F_R U_L$ were derived for a steady state, 3 m/s of wind and the clear reference "
            "sky (850 W/m² beam and 150 W/m² diffuse, at normal incidence on a flat collector). $F_R U_L$ is the mean "
            "slope from $x = 0$ to 0.05 m² K/W."
        )
    if not all(curve.has_slope for curve in curves):
        texts.append("Where the data did not determine the heat loss, one efficiency is given, at the tested $x$.")
    return f"{how}\n\n$$Q_u/A = {_balance(names)}$$\n\n{sentences(*texts)}"


def _has_table(names: set[str]) -> bool:
    return any(name.startswith(("k_", "kt_", "kl_")) for name in names)


def _balance(names: set[str]) -> str:
    modifier = "K_b " if "b0" in names or _has_table(names) else ""
    absorbed = rf"\eta_0 {modifier}G"
    if "kd" in names:
        absorbed = rf"\eta_{{0,b}} ({modifier}G_b + K_d G_d)"
    elif "eta0b" in names:
        absorbed = rf"\eta_{{0,b}} {modifier}G_b"
    return " ".join([absorbed, *(term for name, term in _TERMS.items() if name in names)])


def _symbols(names: set[str], test: Test) -> str:
    texts = [r"Here $\Delta T = T_m - T_a$."]
    if "kd" in names:
        texts.append("$G_b$ and $G_d$ are the beam and the diffuse irradiance.")
    if _has_table(names):
        texts.append("The incidence angle modifier $K_b$ was fitted as a table.")
    elif "b0" in names:
        texts.append(r"The incidence angle modifier is $K_b = 1 - b_0 (1/\cos\theta - 1)$.")
    if names & {"a3", "a6", "a7"}:
        texts.append("$u'$ is the wind speed less 3 m/s.")
    if names & {"a4", "a7"}:
        source = "estimated for a clear sky" if test.stored.about.longwave_estimated else "as measured"
        texts.append(rf"$L$ is the long-wave irradiance, {source}, less $\sigma T_a^4$.")
    return sentences(*texts)


def priors_text(results: list[Result]) -> str:
    parameters = [parameter for result in results if result.curve for parameter in result.curve.parameters]
    assumed = {parameter.name for parameter in parameters if parameter.decided_by == "prior"}
    if not (symbols := [symbol for name, symbol in _SYMBOLS.items() if name in assumed]):
        return ""
    where = "In one or more fits, the" if len(results) > 1 else "The"
    return f"{where} data said little about {joined(symbols)}. Priors then mainly decide."


def effects_text(subject: Subject) -> str:
    if not subject.effects or all(effect.difference is None for effect in subject.effects.effects):
        return ""
    return (
        "One linear mixed model was fitted to the gains of all runs. It has optical and loss terms for each collector, "
        "terms for the factors' levels, and random errors for each day, so that the day is the unit of replication. "
        "It corrects for each day's weather. The heat capacity is assumed, and the other terms have weak priors. "
        "An effect is the difference in steady efficiency from the factor's reference level, averaged over the other "
        f"factors, under the study's mean conditions: {conditions_of(subject.effects.effects)}. It is called "
        "significant if its 95 % interval excludes zero, unless its levels cannot be compared."
    )
