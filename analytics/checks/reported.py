"""The laboratory's own gain or efficiency, held against sunrig's: where they part, and the likely cause."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.diagnostics import Diagnostic, info
from ...schemas.results import Unworded
from ...schemas.tables.health import AgreementRecord
from ..array_types import Floats
from ..arrays import floats
from ..physics.fluid_properties import DENSITY, HEAT_CAPACITY
from ..rig import Rig

AGREE = 0.005  # Rounding, and tables of fluid properties, differ by less.
ODD = 0.01
MOST_ODD_ROWS = 5
_COLUMNS = {"gain": ("reported_gain_w", "useful_gain_w"), "efficiency": ("reported_efficiency", "efficiency")}
_UNIT_FACTORS = {
    60: info("cause_unit_minutes"),
    3600: info("cause_unit_hours"),
    3.6: info("cause_unit_kj_h"),
    1000: info("cause_unit_kw"),
    100: info("cause_unit_per_cent"),
}


def agreements(rows: pl.DataFrame, rig: Rig) -> list[Unworded[AgreementRecord]]:
    """Compare the laboratory's own gain and efficiency with sunrig's.

    `rows` are those of `performance` with a reported figure.
    """
    records = []
    for quantity, (reported_column, computed_column) in _COLUMNS.items():
        both = rows.drop_nulls([reported_column, computed_column])
        if quantity == "efficiency":  # In weak light a rounded irradiance is enough to part them.
            both = both.filter(pl.col("irradiance_w_m2") >= 0.2 * pl.col("irradiance_w_m2").max())
        if both[computed_column].abs().sum() > 0:
            gain_factor = records[0].record.factor if records else None
            records += _compare_reported(both, quantity, gain_factor, rig)
    return records


def _compare_reported(
    rows: pl.DataFrame, quantity: str, gain_factor: float | None, rig: Rig
) -> list[Unworded[AgreementRecord]]:
    """Compare one reported quantity, in all and on its worst rows.

    `gain_factor` is how the reported gain stands to sunrig's, where that is known.
    """
    reported, computed = (floats(rows[name]) for name in _COLUMNS[quantity])
    size = float(np.quantile(np.abs(computed[computed != 0]), 0.75))
    clear = np.abs(computed) >= 0.2 * size
    factor = float(np.median(reported[clear] / computed[clear]))
    rise_k = floats(rows["delta_t_k"])
    per_k = np.abs(np.divide(computed, rise_k, out=np.zeros_like(computed), where=np.abs(rise_k) > 0))
    expected, cause = factor * computed, None
    if abs(factor - 1) > AGREE:
        cause = _cause(factor, quantity, gain_factor, rows, rig)
    for other, other_cause in _row_dependent_causes(
        reported, computed, clear, per_k, floats(rows[HEAT_CAPACITY]), quantity, rig
    ):
        if _spread(reported - other) < 0.5 * _spread(reported - expected) - 1e-3 * size:
            expected, cause = other, other_cause
    scale = max(abs(factor), 1e-9) * size
    off = np.abs(reported - expected)
    # Less than a tenth of a kelvin is rounding or noise, and no slip of the pen.
    odd = off > np.maximum(max(5 * _spread(reported - expected), ODD * scale), 0.095 * per_k * abs(factor))
    usual = float(np.sqrt(np.mean(off[~odd] ** 2))) / scale
    if odd.mean() > 0.4:
        odd, usual = np.zeros_like(odd), float(np.sqrt(np.mean((reported - computed) ** 2))) / size
    usual_rows = info("all_reported_rows", rows=rows.height)
    if odd.any():
        usual_rows = info("some_reported_rows", rows=int((~odd).sum()), total=rows.height)
    if usual > 4 * AGREE:
        finding = info("reported_scatters", quantity=quantity, deviation=usual)
    elif cause:
        finding = info("reported_differs_by_factor", quantity=quantity, factor=factor, rows=usual_rows, cause=cause)
    else:
        deviation = float(np.abs(reported - computed)[~odd].max() / size)
        finding = info("reported_agrees", quantity=quantity, rows=usual_rows, deviation=deviation)
    record = partial(AgreementRecord, campaign=rig.campaign.name, quantity=quantity, finding="")
    agrees = cause is None and usual <= 4 * AGREE
    records = [Unworded(record(agrees=agrees, factor=factor), finding=finding)]
    worst = np.flatnonzero(odd)[np.argsort(-off[odd], kind="stable")[:MOST_ODD_ROWS]]
    for index in sorted(worst.tolist()):
        row, typo = rows.row(index, named=True), None
        if expected[index] and computed[index]:
            typo = _mistyped(row, float(reported[index] / expected[index]), quantity, gain_factor)
        place = {"file": row["file"], "line": row["line"]}
        values = {"reported": float(reported[index]), "computed": float(computed[index])}
        finding = info("reported_row_differs", quantity=quantity, cause=typo, **place, **values)
        records.append(Unworded(record(agrees=False, **place), finding=finding))
    return records


def _row_dependent_causes(
    reported: Floats,
    computed: Floats,
    clear: NDArray[np.bool_],
    per_k: Floats,
    capacity: Floats,
    quantity: str,
    rig: Rig,
) -> Iterator[tuple[Floats, Diagnostic]]:
    """Yield the causes whose factor differs by row, each with the figures that the laboratory would then have."""
    constant = float(np.median(reported[clear] / computed[clear] * capacity[clear]))
    alternatives = [
        info("or_heat_capacity_on_area", heat_capacity=constant * area_m2 / rig.area_m2, area_basis=basis)
        for basis, area_m2 in rig.areas_m2.items()
        if quantity == "efficiency" and rig.area_m2 and basis != rig.area_basis
    ]
    first, second, *_ = *alternatives, None, None
    cause = info(
        "cause_constant_heat_capacity", heat_capacity=constant, first_alternative=first, second_alternative=second
    )
    yield computed * constant / capacity, cause
    if (per_k[clear] > 0).all():
        offset_k = float(np.median((reported - computed)[clear] / per_k[clear]))
        yield (
            computed + offset_k * per_k,
            info("cause_higher_temperature_rise", offset_k=offset_k)
            if offset_k > 0
            else info("cause_lower_temperature_rise", offset_k=abs(offset_k)),
        )


def _mistyped(row: dict[str, float], factor: float, quantity: str, gain_factor: float | None) -> Diagnostic:
    outlet_c, inlet_c, rise_k = row["t_out_c"], row["t_in_c"], row["delta_t_k"]
    gain_w, irradiance_w_m2 = row["reported_gain_w"], (row["irradiance_w_m2"] or 0) / factor
    if gain_factor and gain_w and abs(gain_w / gain_factor - row["useful_gain_w"]) < ODD * abs(row["useful_gain_w"]):
        return info("mistyped_irradiance", irradiance_w_m2=irradiance_w_m2)
    if outlet_c is None or not rise_k:
        return info("mistyped_value")
    lacking = rise_k * (factor - 1)
    may_be_irradiance = quantity == "efficiency" and not gain_w
    return info(
        "mistyped_temperature",
        outlet_c=outlet_c,
        likely_outlet_c=outlet_c + lacking,
        inlet_c=inlet_c,
        likely_inlet_c=inlet_c - lacking,
        alternative=info("or_mistyped_irradiance", irradiance_w_m2=irradiance_w_m2) if may_be_irradiance else None,
    )


def _cause(factor: float, quantity: str, gain_factor: float | None, rows: pl.DataFrame, rig: Rig) -> Diagnostic:
    def near(other: float) -> bool:
        return abs(factor / other - 1) < min(0.01, abs(factor - 1) / 3)

    if factor <= 0:
        return info("cause_swapped_thermometers")
    if gain_factor and near(gain_factor):
        return info("cause_same_as_gain")
    campaign_m2 = rig.area_m2
    capacity, density = (float(np.nanmedian(floats(rows[name]))) for name in (HEAT_CAPACITY, DENSITY))
    # Further from 1 than this, the gain has another unit.
    of_gain = gain_factor if gain_factor and 0.7 < gain_factor < 1.3 else None
    for basis, area_m2 in rig.areas_m2.items():
        if (
            quantity == "efficiency"
            and campaign_m2
            and basis != rig.area_basis
            and near(campaign_m2 / area_m2 * (of_gain or 1))
        ):
            return info("cause_other_area_basis", area_basis=basis, area_m2=area_m2, campaign_basis=rig.area_basis)
        if quantity == "gain" and near(1 / area_m2):
            return info("cause_gain_per_area", area_basis=basis)
    for size, cause in _UNIT_FACTORS.items():
        if near(size) or near(1 / size):
            return cause
    if of_gain and campaign_m2:
        return info("cause_area_or_irradiance", area_m2=campaign_m2 * of_gain / factor)
    by_volume = not rig.has("mass_flow") and density > 500
    if near(4185 / capacity):
        return info("cause_heat_capacity_of_water", heat_capacity=capacity)
    if by_volume and (near(1000 / density) or near(1000 / density * 4185 / capacity)):
        return info("cause_density_of_water", density_kg_m3=density)
    if quantity == "efficiency" and campaign_m2:
        return info(
            "cause_area_or_heat_capacity",
            area_m2=campaign_m2 / factor,
            likely=factor * capacity,
            heat_capacity=capacity,
        )
    return info("cause_flow_or_heat_capacity", likely=factor * capacity, heat_capacity=capacity)


def _spread(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values)))
