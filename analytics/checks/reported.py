"""The laboratory's own gain or efficiency, held against sunrig's: where they part, and the likely cause."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.tables.health import AgreementRecord
from ...utils.errors import count, line_text
from ..array_types import Floats
from ..arrays import floats
from ..physics.fluid_properties import DENSITY, HEAT_CAPACITY
from ..rig import Rig

AGREE = 0.005  # Rounding, and tables of fluid properties, differ by less.
ODD = 0.01
MOST_ODD_ROWS = 5
_COLUMNS = {"gain": ("reported_gain_w", "useful_gain_w"), "efficiency": ("reported_efficiency", "efficiency")}
_UNIT_FACTORS = {
    60: "minutes for seconds",
    3600: "hours for seconds",
    3.6: "kJ/h for W",
    1000: "kW for W",
    100: "per cent",
}


def agreements(rows: pl.DataFrame, rig: Rig) -> list[AgreementRecord]:
    """`rows` are those of `performance` with a reported figure."""
    found = []
    for quantity, (theirs, ours) in _COLUMNS.items():
        both = rows.drop_nulls([theirs, ours])
        if quantity == "efficiency":  # In weak light a rounded irradiance is enough to part them.
            both = both.filter(pl.col("irradiance_w_m2") >= 0.2 * pl.col("irradiance_w_m2").max())
        if both[ours].abs().sum() > 0:
            gain_factor = found[0].factor if found else None
            found += _held_against(both, quantity, gain_factor, rig)
    return found


def _held_against(rows: pl.DataFrame, quantity: str, gain_factor: float | None, rig: Rig) -> list[AgreementRecord]:
    """`gain_factor` is how the reported gain stands to sunrig's, where that is known."""
    theirs, ours = (floats(rows[name]) for name in _COLUMNS[quantity])
    size = float(np.quantile(np.abs(ours[ours != 0]), 0.75))
    clear = np.abs(ours) >= 0.2 * size
    factor = float(np.median(theirs[clear] / ours[clear]))
    rise_k = floats(rows["delta_t_k"])
    per_k = np.abs(np.divide(ours, rise_k, out=np.zeros_like(ours), where=np.abs(rise_k) > 0))
    expected, cause = factor * ours, None
    if abs(factor - 1) > AGREE:
        cause = _cause(factor, quantity, gain_factor, rows, rig)
    for other, other_cause in _uneven_causes(theirs, ours, clear, per_k, floats(rows[HEAT_CAPACITY]), quantity, rig):
        if _spread(theirs - other) < 0.5 * _spread(theirs - expected) - 1e-3 * size:
            expected, cause = other, other_cause
    scale = max(abs(factor), 1e-9) * size
    off = np.abs(theirs - expected)
    # Less than a tenth of a kelvin is rounding or noise, and no slip of the pen.
    odd = off > np.maximum(max(5 * _spread(theirs - expected), ODD * scale), 0.095 * per_k * abs(factor))
    usual = float(np.sqrt(np.mean(off[~odd] ** 2))) / scale
    if odd.mean() > 0.4:
        odd, usual = np.zeros_like(odd), float(np.sqrt(np.mean((theirs - ours) ** 2))) / size
    rest = f"{count(int((~odd).sum()), 'row')}{f' of {rows.height:,}' if odd.any() else ''}"
    if usual > 4 * AGREE:
        text = (
            f"parts from sunrig's by {usual:.0%} from row to row. It may rest on other columns, or on means over time"
        )
    elif cause:
        text = f"is {factor:.4g} times sunrig's on {rest}. The likely cause is {cause}"
    else:
        text = f"agrees with sunrig's on {rest}, to within {np.abs(theirs - ours)[~odd].max() / size:.1%}"
    record = partial(AgreementRecord, campaign=rig.campaign.name, quantity=quantity)
    agrees = cause is None and usual <= 4 * AGREE
    found = [record(agrees=agrees, factor=factor, finding=f"The reported {quantity} {text}.")]
    worst = np.flatnonzero(odd)[np.argsort(-off[odd], kind="stable")[:MOST_ODD_ROWS]]
    for at in sorted(worst.tolist()):
        row = rows.row(at, named=True)
        place = f"{row['file']}, {line_text(row['line'])}"
        text = f"{place}: the reported {quantity} is {theirs[at]:.4g}, and sunrig's {ours[at]:.4g}."
        if expected[at] and ours[at]:
            text += _mistyped(row, float(theirs[at] / expected[at]), quantity, gain_factor)
        found.append(record(agrees=False, file=row["file"], line=row["line"], finding=text))
    return found


def _uneven_causes(
    theirs: Floats, ours: Floats, clear: NDArray[np.bool_], per_k: Floats, capacity: Floats, quantity: str, rig: Rig
) -> Iterator[tuple[Floats, str]]:
    """Those that part the two by another factor on each row, each with what the laboratory would then have."""
    constant = float(np.median(theirs[clear] / ours[clear] * capacity[clear]))
    cause = f"a constant heat capacity of {constant:,.0f} J/(kg K), where sunrig's goes with the temperature"
    if quantity == "efficiency" and rig.area_m2:
        others = [(basis, area) for basis, area in rig.areas_m2.items() if basis != rig.area_basis]
        cause += "".join(
            f"; or of {constant * area / rig.area_m2:,.0f} on the {basis} area" for basis, area in others[:2]
        )
    yield ours * constant / capacity, cause
    if (per_k[clear] > 0).all():
        offset_k = float(np.median((theirs - ours)[clear] / per_k[clear]))
        yield (
            ours + offset_k * per_k,
            f"a temperature rise that is {abs(offset_k):.2f} K {'higher' if offset_k > 0 else 'lower'}",
        )


def _mistyped(row: dict[str, float], factor: float, quantity: str, gain_factor: float | None) -> str:
    outlet_c, inlet_c, rise_k = row["t_out_c"], row["t_in_c"], row["delta_t_k"]
    gain_w, light = row["reported_gain_w"], f"an irradiance of {(row['irradiance_w_m2'] or 0) / factor:.0f} W/m²"
    if gain_factor and gain_w and abs(gain_w / gain_factor - row["useful_gain_w"]) < ODD * abs(row["useful_gain_w"]):
        return f" That row's gain agrees, so its irradiance or efficiency looks mistyped: {light} would explain it."
    if outlet_c is None or not rise_k:
        return " One value of that row looks mistyped."
    lacking = rise_k * (factor - 1)
    return (
        f" One value of that row looks mistyped: an outlet of {outlet_c + lacking:.1f} °C for {outlet_c:.1f} would "
        f"explain it, as would an inlet of {inlet_c - lacking:.1f} for {inlet_c:.1f}"
        f"{f', or {light}' if quantity == 'efficiency' and not gain_w else ''}."
    )


def _cause(factor: float, quantity: str, gain_factor: float | None, rows: pl.DataFrame, rig: Rig) -> str:
    def near(other: float) -> bool:
        return abs(factor / other - 1) < min(0.01, abs(factor - 1) / 3)

    if factor <= 0:
        return "inlet and outlet swapped in one of the two"
    if gain_factor and near(gain_factor):
        return "that of the gain"
    own_m2 = rig.area_m2
    capacity, density = (float(np.nanmedian(floats(rows[it]))) for it in (HEAT_CAPACITY, DENSITY))
    # Further from 1 than this, the gain has another unit.
    of_gain = gain_factor if gain_factor and 0.7 < gain_factor < 1.3 else None
    for basis, area_m2 in rig.areas_m2.items():
        if quantity == "efficiency" and own_m2 and basis != rig.area_basis and near(own_m2 / area_m2 * (of_gain or 1)):
            return f"another area: it is on the {basis} area of {area_m2:.4g} m², and sunrig's on the {rig.area_basis}"
        if quantity == "gain" and near(1 / area_m2):
            return f"that it is for each m² of the {basis} area"
    for size, words in _UNIT_FACTORS.items():
        if near(size) or near(1 / size):
            return f"a unit: {words}, or the reverse"
    if of_gain and own_m2:
        return f"an area of {own_m2 * of_gain / factor:.4g} m², or another irradiance"
    by_volume = not rig.has("mass_flow") and density > 500
    if near(4185 / capacity):
        return f"water's heat capacity, where this fluid's is {capacity:,.0f} J/(kg K)"
    if by_volume and (near(1000 / density) or near(1000 / density * 4185 / capacity)):
        return f"a litre taken as a kilogram of water, where this fluid has {density:,.0f} kg/m³"
    heat = f"a heat capacity of {factor * capacity:,.0f} J/(kg K), where sunrig's is {capacity:,.0f}"
    if quantity == "efficiency" and own_m2:
        return f"an area of {own_m2 / factor:.4g} m², or {heat}"
    return f"another flow, or {heat}"


def _spread(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values)))
