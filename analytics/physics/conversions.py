"""Conversions of an efficiency curve between temperature bases, flow rates and angles, after Duffie and Beckman.

A `capacity` is C = ṁ·cp/A. It and the loss coefficients are in W/(m² K), and Teq is in K·m²/W. Pass these
functions to `Estimate.map`, and the uncertainty is converted with them.
"""

import math


def inlet_to_mean(fr_ta: float, fr_ul: float, capacity: float) -> tuple[float, float]:
    """Return η0 and a1: FR(τα) and FR·UL, both over 1 − FR·UL/(2C)."""
    factor = 1 / (1 - fr_ul / (2 * capacity))
    return fr_ta * factor, fr_ul * factor


def efficiency_on_inlet(eta0: float, a1: float, a2_g: float, capacity: float, teq: float) -> float:
    """Return η of a curve η0 − a1·x − a2·G·x² on the mean temperature, at x = Teq + η/(2C). Solved exactly."""
    half = 1 / (2 * capacity)
    a = a2_g * half**2
    b = 1 + (a1 + 2 * a2_g * teq) * half
    c = eta0 - a1 * teq - a2_g * teq**2
    square = b**2 + 4 * a * c
    return 2 * c / (b + (square * (square > 0)) ** 0.5)  # Written so that `teq` may be an array.


def plate_loss(fr_ul: float, capacity: float) -> float:
    """Return F′UL = −C·ln(1 − FR·UL/C), which does not depend on the flow. It needs FR·UL < C."""
    return -capacity * math.log1p(-fr_ul / capacity)


def flow_factor(fr_ul: float, capacity: float, new_capacity: float) -> float:
    """Return C′·(1 − exp(−F′UL/C′))/(FR·UL): what FR(τα) and FR·UL are both multiplied by at another flow."""
    if not fr_ul:
        return 1.0
    return new_capacity * -math.expm1(-plate_loss(fr_ul, capacity) / new_capacity) / fr_ul


def hemispherical(eta0b: float, kd: float) -> float:
    """Return η0 = η0b·(0.85 + 0.15·Kd): under 85 % beam at normal incidence and 15 % diffuse light (ISO 9806:2017)."""
    return eta0b * (0.85 + 0.15 * kd)
