"""The heat that a curve gives in any light, and so under the reference skies, each shape with its own light."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...schemas.assumptions import ASSUMED_U, B0_U_UNKNOWN, CURVED_OPTICS_U, KD_U, SKY_LOSS_K
from ...schemas.choices import SET_EXCESSES_K, SKIES
from ...schemas.tables.comparison import OutputRecord
from ..array_types import Floats
from ..curves.stored_curves import NET_LONGWAVE_W_M2, REFERENCE_W_M2
from ..physics.conversions import hemispherical
from ..physics.modifiers import assumed_beside, diffuse_modifier, has_table, modifier_of
from ..statistics.error_propagation import Estimate, Values
from .collector_results import CollectorResult
from .like_for_like import Standing
from .other_days import on_other_days

AnyLight = TypeVar("AnyLight", float, Floats)


def full_model(it: Standing) -> Estimate:
    """Its curve, with all that is assumed in carrying it to other light and other days."""
    assert it.curve is not None
    result, model = it.result, _with_modifier(it.curve.estimate, it.result)
    # A curved shape is tested at all angles at once. Only a sphere meets them alike under every sun.
    angles_vary = not result.flat and result.geometry != "sphere"
    # Even a fitted Kd is that of the test's own sky, much of whose light came from around the sun.
    is_doubted = (result.flat or angles_vary or "kd" in model.values) and not result.on_beam
    model = model.assuming("kd_rest", 0, {f"kd of {result.collector}": KD_U} if is_doubted else {})
    model = model.assuming("angles", 1, {f"angles on a {result.geometry}": CURVED_OPTICS_U} if angles_vary else {})
    return on_other_days(model.assuming("overcast_k", 0, {"the warmth of clouds": SKY_LOSS_K / 2}), result)


def _with_modifier(model: Estimate, result: CollectorResult) -> Estimate:
    """Its own, or one from another of its fits, or else b0 = 0; and what a fitted table takes for granted."""
    if not modifier_of(model.values):
        known = result.modifier
        doubt = B0_U_UNKNOWN * (2 if result.geometry == "evacuated_tube" else 1) if result.flat else 0
        for name, value in (known.values if known else {"b0": 0}).items():
            u = known.u(name) if known else doubt
            model = model.assuming(name, value, {f"{name} of {result.collector}": u} if u else {})
    if result.campaign and has_table(model.values):
        for name, value in assumed_beside(model.values).items():
            model = model.assuming(name, value, {f"{name} of {result.collector}": ASSUMED_U[name]})
    return model


def effective_light(it: Standing, model: Values, beam: AnyLight, diffuse: AnyLight) -> AnyLight:
    """The irradiance that gives the same gain under the curve's own light, which is 85 % beam, head on.

    `beam` has had its modifier. A concentrator's own light is all beam.
    """
    if it.result.on_beam:
        return beam
    kd = diffuse_modifier(model) + model["kd_rest"]
    return (beam + kd * diffuse) * (model["angles"] / hemispherical(1, model.get("kd", kd)))


def absorbed_share(it: Standing, model: Values) -> float:
    return model["optics"] * it.efficiency(model, 0)


def loss_w_m2(it: Standing, model: Values, excess_k: Any) -> Any:
    """The light changes what is absorbed, but not what is lost. `excess_k` is a number or an array."""
    top = it.efficiency(model, 0)
    loss = top - it.efficiency(model, excess_k / REFERENCE_W_M2)
    if change := model["losses"] - 1:
        loss += change * (loss + top - it.efficiency(model, SKY_LOSS_K / REFERENCE_W_M2))
    return REFERENCE_W_M2 * loss


def has_outputs(it: Standing) -> bool:
    return bool(it.curve and it.result.exposure and not it.unsound)


def sky_efficiency(it: Standing, model: Values, sky: str, excess_k: float) -> float:
    return _efficiency_under(it, model, sky)(excess_k)


def _efficiency_under(it: Standing, model: Values, sky: str) -> Callable[[float], float]:
    """Return the efficiency under a reference sky, as a function of the temperature above ambient."""
    assert it.result.exposure is not None
    exposure, (beam, diffuse) = it.result.exposure, SKIES[sky]
    light = effective_light(it, model, beam * exposure.beam, diffuse * exposure.diffuse)
    absorbed, incident = absorbed_share(it, model) * light, exposure.irradiance_w_m2(sky)
    # A curve's intercept holds the loss to its test's sky. Under clouds that loss is another.
    clearness = beam / SKIES["blue"][0]
    overcast_k, longwave = model["overcast_k"] * (1 - clearness), 0.0
    if a4 := model.get("a4"):  # The curve holds a blue sky's long-wave loss in its intercept. It goes with the beam.
        scale = it.efficiency(model, 0) / model["c0"]
        longwave = scale * a4 * NET_LONGWAVE_W_M2 * (clearness - light / REFERENCE_W_M2)
    return lambda excess_k: (absorbed - loss_w_m2(it, model, excess_k + overcast_k) + longwave) / incident


def under_sky(it: Standing, excess_k: float, sky: str = "blue") -> Estimate:
    return full_model(it).single(lambda model: sky_efficiency(it, model, sky, excess_k))


def is_extrapolated(it: Standing, excess_k: float, sky: str = "blue") -> bool:
    assert it.result.exposure is not None
    return it.extrapolated_at(excess_k, it.result.exposure.irradiance_w_m2(sky))


def tested_k(it: Standing, sky: str) -> tuple[float, float]:
    """Its tested range, as temperatures above the air under that sky."""
    assert it.curve is not None and it.result.exposure is not None
    light = REFERENCE_W_M2 if it.curve.tested_in_kelvin else it.result.exposure.irradiance_w_m2(sky)
    low, high = it.tested or (0, 0.05)
    return low * light, high * light


def output_records(it: Standing) -> list[OutputRecord]:
    result = it.result
    if not (has_outputs(it) and result.campaign and result.exposure and it.area_basis and it.area_m2):
        return []
    skies = [sky for sky in SKIES if result.exposure.irradiance_w_m2(sky)]  # A grey one has no beam to concentrate.
    cases = {f"{sky} {kelvin}": (sky, kelvin) for sky in skies for kelvin in SET_EXCESSES_K}

    def efficiencies(model: Values) -> Values:
        by_sky = {sky: _efficiency_under(it, model, sky) for sky in skies}
        return {name: by_sky[sky](kelvin) for name, (sky, kelvin) in cases.items()}

    found = full_model(it).map(efficiencies)
    records = []
    for name, (sky, kelvin) in cases.items():
        light, interval = result.exposure.irradiance_w_m2(sky), found.interval(name)
        records.append(
            OutputRecord(
                label=result.label,
                collector=result.collector,
                geometry=result.geometry,
                campaign=result.campaign,
                origin=result.origin,
                flow=result.flow,
                mass_flow_kg_s=it.mass_flow_kg_s,
                area_basis=it.area_basis,
                area_m2=it.area_m2,
                sky=sky,
                excess_k=float(kelvin),
                irradiance_w_m2=light,
                power_w=interval.value * light * it.area_m2,
                efficiency=interval.value,
                u=interval.u,
                low95=interval.low95,
                high95=interval.high95,
                extrapolated=is_extrapolated(it, kelvin, sky),
            )
        )
    return records
