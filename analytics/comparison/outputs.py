"""The heat that a curve gives in any light, and so under the reference skies, each shape with its own light."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...schemas.assumptions import ASSUMED_U, B0_U_UNKNOWN, CURVED_OPTICS_U, KD_U, SKY_LOSS_K
from ...schemas.choices import SET_EXCESSES_K, SKIES
from ...schemas.tables.comparison import OutputRecord
from ..array_types import Floats
from ..curves.stored_curves import NET_LONGWAVE_W_M2, REFERENCE_W_M2
from ..physics.conversions import hemispherical
from ..physics.modifiers import diffuse_modifier, has_table, modifier_of, table_assumptions
from ..statistics.error_propagation import Estimate, Values
from .collector_results import CollectorResult
from .like_for_like import Standing
from .other_days import on_other_days

Irradiance = TypeVar("Irradiance", float, Floats)


def full_model(standing: Standing) -> Estimate:
    """Return a result's curve, with all that is assumed in carrying it to other skies and other days."""
    assert standing.curve is not None
    result, model = standing.result, _with_modifier(standing.curve.estimate, standing.result)
    # A curved shape is tested at all angles at once. Only a sphere meets them alike under every sun.
    angles_vary = not result.flat and result.geometry != "sphere"
    # Even a fitted Kd is that of the test's own sky, much of whose light came from around the sun.
    kd_is_uncertain = (result.flat or angles_vary or "kd" in model.values) and not result.on_beam
    model = model.assuming("kd_rest", 0, {f"kd of {result.collector}": KD_U} if kd_is_uncertain else {})
    model = model.assuming("angles", 1, {f"angles on a {result.geometry}": CURVED_OPTICS_U} if angles_vary else {})
    return on_other_days(model.assuming("overcast_k", 0, {"the warmth of clouds": SKY_LOSS_K / 2}), result)


def _with_modifier(model: Estimate, result: CollectorResult) -> Estimate:
    """Add the incidence modifier, with what a fitted table assumes.

    It is the curve's own, or one from another fit of the result, or else b0 = 0.
    """
    if not modifier_of(model.values):
        known = result.modifier
        unknown_u = B0_U_UNKNOWN * (2 if result.geometry == "evacuated_tube" else 1) if result.flat else 0
        for name, value in (known.values if known else {"b0": 0}).items():
            u = known.u(name) if known else unknown_u
            model = model.assuming(name, value, {f"{name} of {result.collector}": u} if u else {})
    if result.campaign and has_table(model.values):
        for name, value in table_assumptions(model.values).items():
            model = model.assuming(name, value, {f"{name} of {result.collector}": ASSUMED_U[name]})
    return model


def effective_irradiance(standing: Standing, model: Values, beam: Irradiance, diffuse: Irradiance) -> Irradiance:
    """Return the irradiance that gives the same gain under the curve's own light, which is 85 % beam, head on.

    `beam` has had its modifier. A concentrator's own light is all beam.
    """
    if standing.result.on_beam:
        return beam
    kd = diffuse_modifier(model) + model["kd_rest"]
    return (beam + kd * diffuse) * (model["angles"] / hemispherical(1, model.get("kd", kd)))


def absorbed_share(standing: Standing, model: Values) -> float:
    return model["optics"] * standing.efficiency(model, 0)


def loss_w_m2(standing: Standing, model: Values, excess_k: Any) -> Any:
    """Return the heat loss, which does not depend on the irradiance. `excess_k` is a number or an array."""
    top = standing.efficiency(model, 0)
    loss = top - standing.efficiency(model, excess_k / REFERENCE_W_M2)
    if change := model["losses"] - 1:
        loss += change * (loss + top - standing.efficiency(model, SKY_LOSS_K / REFERENCE_W_M2))
    return REFERENCE_W_M2 * loss


def has_outputs(standing: Standing) -> bool:
    return bool(standing.curve and standing.result.exposure and not standing.unsound)


def sky_efficiency(standing: Standing, model: Values, sky: str, excess_k: float) -> float:
    return _efficiency_under(standing, model, sky)(excess_k)


def _efficiency_under(standing: Standing, model: Values, sky: str) -> Callable[[float], float]:
    """Return the efficiency under a reference sky, as a function of the temperature above ambient."""
    assert standing.result.exposure is not None
    exposure, (beam, diffuse) = standing.result.exposure, SKIES[sky]
    irradiance = effective_irradiance(standing, model, beam * exposure.beam, diffuse * exposure.diffuse)
    absorbed, incident = absorbed_share(standing, model) * irradiance, exposure.irradiance_w_m2(sky)
    # A curve's intercept holds the loss to its test's sky. Under clouds that loss is another.
    clearness = beam / SKIES["blue"][0]
    overcast_k, longwave = model["overcast_k"] * (1 - clearness), 0.0
    if a4 := model.get("a4"):  # The curve holds a blue sky's long-wave loss in its intercept. It goes with the beam.
        scale = standing.efficiency(model, 0) / model["c0"]
        longwave = scale * a4 * NET_LONGWAVE_W_M2 * (clearness - irradiance / REFERENCE_W_M2)

    def efficiency(excess_k: float) -> float:
        heat = absorbed - loss_w_m2(standing, model, excess_k + overcast_k) + longwave
        return (heat + standing.form_error_w_m2(model, excess_k, incident)) / incident

    return efficiency


def under_sky(standing: Standing, excess_k: float, sky: str = "blue") -> Estimate:
    return full_model(standing).single(lambda model: sky_efficiency(standing, model, sky, excess_k))


def is_lit(standing: Standing, sky: str) -> bool:
    """Tell whether this sky gives the collector any irradiance. The overcast one gives a concentrator none."""
    return bool(standing.result.exposure and standing.result.exposure.irradiance_w_m2(sky))


def is_extrapolated(standing: Standing, excess_k: float, sky: str = "blue") -> bool:
    assert standing.result.exposure is not None
    return standing.extrapolated_at(excess_k, standing.result.exposure.irradiance_w_m2(sky))


def tested_k(standing: Standing, sky: str) -> tuple[float, float]:
    """Return the tested range, as temperatures above the air under that sky."""
    irradiance = standing.result.exposure.irradiance_w_m2(sky) if standing.result.exposure else REFERENCE_W_M2
    if standing.tested and standing.tested.kelvin:
        low, high = standing.tested.kelvin
        tested_low = standing.tested.reduced[0] * irradiance if standing.tested.reduced else low
        return (max(low, tested_low) if tested_low < high else low), high
    low, high = (standing.tested and standing.tested.reduced) or (0, 0.05)
    return low * irradiance, high * irradiance


def output_records(standing: Standing) -> list[OutputRecord]:
    result = standing.result
    if not (has_outputs(standing) and result.campaign and result.exposure and standing.area_basis and standing.area_m2):
        return []
    skies = [sky for sky in SKIES if result.exposure.irradiance_w_m2(sky)]  # A grey one has no beam to concentrate.
    cases = {f"{sky} {kelvin}": (sky, kelvin) for sky in skies for kelvin in SET_EXCESSES_K}

    def efficiencies(model: Values) -> Values:
        by_sky = {sky: _efficiency_under(standing, model, sky) for sky in skies}
        return {name: by_sky[sky](kelvin) for name, (sky, kelvin) in cases.items()}

    estimate = full_model(standing).map(efficiencies)
    records = []
    for name, (sky, kelvin) in cases.items():
        irradiance, interval = result.exposure.irradiance_w_m2(sky), estimate.interval(name)
        records.append(
            OutputRecord(
                label=result.label,
                collector=result.collector,
                geometry=result.geometry,
                campaign=result.campaign,
                origin=result.origin,
                flow=result.flow,
                mass_flow_kg_s=standing.mass_flow_kg_s,
                area_basis=standing.area_basis,
                area_m2=standing.area_m2,
                sky=sky,
                excess_k=float(kelvin),
                irradiance_w_m2=irradiance,
                power_w=interval.value * irradiance * standing.area_m2,
                efficiency=interval.value,
                u=interval.u,
                low95=interval.low95,
                high95=interval.high95,
                extrapolated=is_extrapolated(standing, kelvin, sky),
                assumed_instruments=result.assumed_instruments,
            )
        )
    return records
