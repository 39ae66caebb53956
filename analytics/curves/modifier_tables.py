"""Fit a modifier's tables, as far as the periods' angles reach."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...schemas.assumptions import ALONG_TUBES_B0, TAIL_B0
from ...schemas.diagnostics import Diagnostic, info, warning
from ..array_types import Floats
from ..physics.modifiers import beam_modifier, knots, table_assumptions
from ..rig import Rig
from ..rows.incident_light import angles_of
from ..statistics.error_propagation import Values
from ..statistics.least_squares import is_determined, regress, solve
from .models import Model, Points, Term

STEP_DEG, LAST_DEG = 10, 80
_WELL_KNOWN_U = 0.03  # A second table is kept only if each of its values is this sure.
_TABLE_ENDS = {
    "k": lambda last_deg: info("modifier_table_ends", last_deg=last_deg, tail_b0=TAIL_B0),
    "kt": lambda last_deg: info("transversal_table_ends", last_deg=last_deg, tail_b0=TAIL_B0),
    "kl": lambda last_deg: info("longitudinal_table_ends", last_deg=last_deg, tail_b0=TAIL_B0),
}


def covered_knots(table: str, points: Points, irradiance: Floats, fewest: int) -> Values:
    """Return the table's values that the periods can decide, each at 1. Empty unless they also come near the normal."""
    angles = angles_of(points)
    angle = {"k": angles.incidence, "kt": angles.transversal, "kl": angles.longitudinal}[table]
    nearest = np.round(angle[np.isfinite(angle) & (irradiance >= 150)] / STEP_DEG).astype(int) * STEP_DEG
    covered_deg = [
        angle_deg for angle_deg in range(0, LAST_DEG + 1, STEP_DEG) if (nearest == angle_deg).sum() >= fewest
    ]
    if not covered_deg or covered_deg[0] > STEP_DEG or covered_deg[-1] < 3 * STEP_DEG:
        return {}
    return {f"{table}_{angle_deg}": 1.0 for angle_deg in covered_deg[1:]}


def with_modifier(model: Model, start: Values, assumed: Values, irradiance: Term, points: Points) -> Model:
    """Return `model` with these values in place of b0. Its first term is the peak efficiency, which multiplies `light`.

    The product of two tables is not linear in them, so this is the model's tangent at the best fit.
    """
    peak, others = next(iter(model.terms)), list(model.without("b0").terms.items())[1:]

    def used(values: Values, points: Points) -> Floats:
        return irradiance(points) * beam_modifier(assumed | values, angles_of(points))

    def slope(values: Values, name: str, points: Points) -> Floats:
        return (used(values | {name: values[name] + 1e-4}, points) - used(values, points)) / 1e-4

    values = start
    for _ in range(5):
        terms: dict[str, Term] = {peak: partial(used, values)}
        terms |= {name: partial(slope, values, name) for name in values} | dict(others)
        model = replace(model, terms=terms, modifiers=(*values, "kd"), offsets=values)
        usable = np.isfinite(model.design(points).sum(axis=1))
        coefficients = solve(model.design(points)[usable], model.observed(points)[usable])
        values = {
            name: value
            for name, value in model.report(dict(zip(terms, coefficients.tolist(), strict=True))).items()
            if name in start
        }
    return model


def with_tables(
    model: Model, irradiance: Term, beam_w_m2: Floats, points: Points, fewest: int, rig: Rig
) -> Model | None:
    """Return the model with as many of the rig's modifier tables as the periods determine, or None if none."""
    tables = [covered_knots(table, points, beam_w_m2, fewest) for table in rig.modifier_tables]
    for count in range(len(tables), 0, -1):
        if not all(tables[:count]):
            continue
        start = {name: value for table in tables[:count] for name, value in table.items()}
        candidate = with_modifier(model, start, table_assumptions(start), irradiance, points)
        design = candidate.design(points)
        if not np.isfinite(design).all() or not is_determined(design):
            continue
        fit = regress(design, candidate.observed(points))
        spreads = np.sqrt(np.diag(fit.covariance))[1 : len(start) + 1] / abs(fit.coefficients[0])
        if count == 1 or spreads.max() < _WELL_KNOWN_U:
            return candidate
    return None


def modifier_range_notes(values: Values, rig: Rig) -> list[Diagnostic]:
    """Report which angles the modifier's data cover, and what is assumed beyond them."""
    if rig.campaign.lacks_tube_angles:
        return [warning("tube_angles_unknown")]
    fitted = {table: knots(values, table) for table in rig.modifier_tables}
    if fitted and not any(fitted.values()):
        return [info("modifier_table_not_fitted")]
    notes = [_TABLE_ENDS[table](max(table_knots)) for table, table_knots in fitted.items() if table_knots]
    if fitted.get("kt") and not fitted["kl"]:
        notes.append(info("longitudinal_modifier_assumed", b0=ALONG_TUBES_B0))
    return notes
