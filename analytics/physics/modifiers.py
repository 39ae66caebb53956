"""The incidence modifier: how much of a beam a collector uses, against what it uses head on.

Fits, ratings, the power check, outputs, yields and exports all use this one. It is a set of named values, so that its
uncertainty travels like that of any parameter:

    b0          K = 1 − b0·(1/cos θ − 1), of either sign
    k_30 …      a table by the angle of incidence, read linearly
    kt_30 …     a table across tubes or mirrors; kl_30 … one along them. K is their product
    tail_b0     where a fitted table ends, it goes on in the shape of this b0. Without it, it falls straight to 0
"""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from ...schemas.assumptions import ALONG_TUBES_B0, TAIL_B0
from ...schemas.collectors import Rating
from ...schemas.tables.comparison import RatingRecord
from ..array_types import Floats
from ..statistics.error_propagation import Values

B0_HOLDS_TO_DEG = 60  # A negative b0 grows without bound. Beyond this it falls straight to 0.
LEAST_B0 = -1  # K(60°) = 2: twice what a collector's own plane receives.
_NEARLY_ZERO = 1e-4  # So that a derivative at b0 = 0 does not span the two forms.
_match_knot = cache(re.compile(r"(k|kt|kl)_([\d.]+)").fullmatch)


class Angles(NamedTuple):
    """In degrees from the normal: in all, across the tubes, and along them."""

    incidence: Floats
    transversal: Floats
    longitudinal: Floats


def modifier_of(values: Values) -> Values:
    """Return the values that describe the beam's modifier."""
    return {name: value for name, value in values.items() if name in ("b0", "tail_b0") or _match_knot(name)}


def knots(values: Values, table: str) -> dict[float, float]:
    matches = ((_match_knot(name), value) for name, value in values.items())
    return dict(sorted((float(match[2]), value) for match, value in matches if match and match[1] == table))


def has_table(values: Values) -> bool:
    return any(map(_match_knot, values))


def by_b0(b0: float, angle_deg: Floats) -> Floats:
    """Return the modifier in ASHRAE 93's form, and never below zero."""
    if b0 < -_NEARLY_ZERO:
        beyond = np.clip((90 - angle_deg) / (90 - B0_HOLDS_TO_DEG), 0, 1)
        return beyond * (1 - b0 * (1 / np.cos(np.radians(np.minimum(angle_deg, B0_HOLDS_TO_DEG))) - 1))
    slant = 1 / np.maximum(np.cos(np.radians(angle_deg)), 0.02) - 1
    return np.maximum(1 - b0 * slant, 0) * (angle_deg < 90)


def _by_table(table: dict[float, float], tail_b0: float | None, angle_deg: Floats) -> Floats:
    whole = {0.0: 1.0} | table
    if tail_b0 is None:
        whole.setdefault(90.0, 0.0)
        return np.interp(angle_deg, list(whole), list(whole.values()))
    last = max(whole)
    at_last = max(float(by_b0(tail_b0, np.array(last))), 1e-9)
    return (
        np.interp(angle_deg, list(whole), list(whole.values())) * by_b0(tail_b0, np.maximum(angle_deg, last)) / at_last
    )


def beam_modifier(values: Values, angles: Angles) -> Floats:
    """Return the beam's modifier at those angles.

    Beside a transversal table, b0 or a plain table stands for the longitudinal one.
    """
    across, along, tail = knots(values, "kt"), knots(values, "kl"), values.get("tail_b0")
    angle = angles.longitudinal if across or along else angles.incidence
    table = along or knots(values, "k")
    modifier = _by_table(table, tail, angle) if table else by_b0(values.get("b0", 0), angle)
    return modifier * _by_table(across, tail, angles.transversal) if across else modifier


def in_one_plane(angle_deg: Floats) -> Angles:
    """Return the angles of a sun that moves along the tubes only."""
    return Angles(angle_deg, np.zeros_like(angle_deg), angle_deg)


@cache
def _hemisphere() -> tuple[Angles, Floats]:
    """Return directions over a quarter of the hemisphere, each with its share of an isotropic sky's irradiance."""
    theta, turn = (
        grid.ravel() for grid in np.meshgrid(np.radians(np.arange(1, 90, 2)), np.radians(np.arange(2.5, 90, 5)))
    )
    across, along = (
        np.degrees(np.arctan2(np.sin(theta) * component(turn), np.cos(theta))) for component in (np.cos, np.sin)
    )
    weights = np.sin(2 * theta)
    return Angles(np.degrees(theta), across, along), weights / weights.sum()


def diffuse_modifier(values: Values) -> float:
    """Return Kd: as measured, or else the beam's modifier averaged over the hemisphere, weighted by the cosine."""
    if "kd" in values:
        return values["kd"]
    b0 = values.get("b0", 0)
    if not has_table(values) and b0 >= -_NEARLY_ZERO:
        return 1 / (1 + b0)
    angles, weights = _hemisphere()
    return float(beam_modifier(values, angles) @ weights)


def as_polynomial_in_slant(values: Values, degree: int) -> Floats:
    """Return b0, b1 … of K = 1 − b0·s − b1·s², with s = 1/cos θ − 1.

    The nearest to it for light from all sides up to 60°.
    """
    if not has_table(values):
        return np.append(values.get("b0", 0), np.zeros(degree - 1))
    angles, weights = _hemisphere()
    root = np.sqrt(weights * (angles.incidence <= B0_HOLDS_TO_DEG))
    slant = 1 / np.cos(np.radians(angles.incidence)) - 1
    design = np.column_stack([root * slant**power for power in range(1, degree + 1)])
    return np.linalg.lstsq(design, root * (1 - beam_modifier(values, angles)))[0]


def rated_modifier(rating: Rating | RatingRecord) -> Values:
    """Return a rating's modifier as named values.

    A table goes before b0. Many data sheets give only K(50°), which stands for a b0.
    """
    tables = {"k": rating.iam, "kt": rating.iam_transversal, "kl": rating.iam_longitudinal}
    inner = {name: {angle: k for angle, k in table or [] if 0 < angle < 90} for name, table in tables.items()}
    b0 = None if rating.iam or rating.iam_longitudinal else rating.b0
    is_short = {name: 0 < max((angle for angle, _ in table or []), default=0) <= 60 for name, table in tables.items()}
    for name in ("k", "kl") if inner["kt"] else ("k",):
        if is_short[name] and len(inner[name]) == 1:
            b0 = b0_through(*inner[name].popitem())
    values = {f"{name}_{angle:g}": k for name, table in inner.items() for angle, k in table.items()}
    if values and all(is_short[name] for name in inner if inner[name]):
        values["tail_b0"] = max(b0_through(*max(inner["k"].items())), 0.05) if inner["k"] else TAIL_B0
    return values if b0 is None else values | {"b0": b0}


def b0_through(angle_deg: float, k: float) -> float:
    return float((1 - k) / (1 / np.cos(np.radians(angle_deg)) - 1))


def table_assumptions(values: Values) -> Values:
    """Return what a fitted table takes for granted: its shape beyond its end, and the modifier along the tubes."""
    along = {"b0": ALONG_TUBES_B0} if knots(values, "kt") and not knots(values, "kl") else {}
    return {"tail_b0": TAIL_B0} | along


def with_assumed(values: Values) -> Values:
    """Return a fit's values, and what its table takes for granted if it has one."""
    return values | table_assumptions(values) if has_table(values) else values
