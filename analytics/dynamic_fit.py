"""The quasi-dynamic fit of ISO 9806:2017: choose the terms, eliminate the weak ones, test on unseen days."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from .arrays import floats
from .fitting import Fit, Unfitted, as_points, complete, fit_model, regress_periods
from .light import estimates_longwave
from .models import QUASI_DYNAMIC, Model, Points
from .regression import is_determined, solve, term_correlations
from .rig import Rig

FEWEST_PERIODS = 30
NARROWEST_K = 10
COLLINEAR = 0.9  # At this correlation, two terms inflate each other's variance fivefold.
_ALWAYS = ("eta0", "eta0b", "kd", "a1")
_FOLDS = 5


def dynamic_fit(periods: pl.DataFrame, rig: Rig) -> Fit | Unfitted:
    flow = float(floats(periods["mass_flow_kg_s"]).mean()) if periods.height else None
    model, notes = _candidate_terms(as_points(periods, rig), rig)
    periods = complete(model, periods, rig)
    points, zeroed = as_points(periods, rig), {}
    if periods.height < FEWEST_PERIODS or flow is None:
        return Unfitted(
            model.name,
            flow,
            periods.height,
            f"too few periods: {periods.height}, and it takes {FEWEST_PERIODS}",
        )
    span = float(np.ptp(points["t_mean_c"] - points["t_amb_c"]))
    if span < NARROWEST_K:
        reason = (
            f"too narrow a range: Tm − Ta spans {span:.1f} K, and it takes {NARROWEST_K}. Test at other inlet "
            "temperatures"
        )
        return Unfitted(model.name, flow, periods.height, reason)
    kept = replace(model, terms={name: term for name, term in model.terms.items() if name in _ALWAYS})
    if not is_determined(kept.design(points)):
        return Unfitted(
            model.name,
            flow,
            periods.height,
            "beam, diffuse and losses vary together. Add days with other skies",
        )
    while weakest := _weakest(model, points, periods):
        notes += [f"{note}, and {weakest[0]} was set to zero" for note in _collinear(model, points, weakest[0])]
        model, zeroed[weakest[0]] = model.without(weakest[0]), weakest[1]
    fit = fit_model(model, periods, flow, rig)
    fit.zeroed, fit.holdout = zeroed, _holdout(model, points, floats(periods["day"].rle_id()))
    spread = np.sqrt(np.diag(fit.regression.covariance))
    names = list(model.terms)
    notes += [f"{note}: use them only together" for note in _collinear(model, points)]
    weak = [name for name, value, u in zip(names, fit.regression.coefficients, spread, strict=True) if value < 3 * u]
    notes += [f"{name} is under three standard errors, but the model needs it" for name in weak]
    if estimates_longwave(rig) and {"a4", "a7"} & set(names):
        notes.append("long-wave irradiance was estimated for a clear sky, not measured")
    fit.notes += notes
    return fit


def _candidate_terms(points: Points, rig: Rig) -> tuple[Model, list[str]]:
    collector, notes = rig.campaign.collector, []
    known = {
        name
        for name, term in QUASI_DYNAMIC.terms.items()
        if 2 * np.isfinite(term(points)).sum() > len(points["area_m2"])
    }
    wanted = {"a1", "a2", "a5", *(["b0"] if collector.flat else [])}
    if {"eta0b", "kd"} <= known:
        wanted |= {"eta0b", "kd"}
    else:
        wanted.add("eta0")
        notes.append("beam and diffuse are not known apart, so eta0 and b0 apply to all the light, and there is no kd")
    if not collector.glazed:
        wanted |= {"a3", "a4", "a6", "a7"}
    if collector.geometry == "other":  # The standard keeps a8 for concentrating collectors.
        wanted.add("a8")
    if absent := sorted(wanted - known - set(_ALWAYS)):
        notes.append(f"{', '.join(absent)} could not be fitted: most periods lack wind, incidence angle or beam")
    terms = {name: term for name, term in QUASI_DYNAMIC.terms.items() if name in wanted - set(absent)}
    return replace(QUASI_DYNAMIC, terms=terms), notes


def _collinear(model: Model, points: Points, involving: str | None = None) -> list[str]:
    if not is_determined(design := model.design(points)):
        return []
    # Either two terms move together in the data, or their coefficients can stand in for each other.
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.fmax(np.abs(np.corrcoef(design.T)), np.abs(term_correlations(design)))
    return [
        f"{first} and {second} are collinear (|r| = {correlations[a, b]:.2f})"
        for (a, first), (b, second) in combinations(enumerate(model.terms), 2)
        if correlations[a, b] > COLLINEAR and involving in (None, first, second)
    ]


def _weakest(model: Model, points: Points, periods: pl.DataFrame) -> tuple[str, str] | None:
    """The term to eliminate next, and why."""
    optional = [name for name in model.terms if name not in _ALWAYS]
    if not is_determined(model.design(points)):
        freeing = (name for name in reversed(optional) if is_determined(model.without(name).design(points)))
        return next(freeing, optional[-1]), "set to zero: the data cannot tell it from the other terms"
    fit = regress_periods(model, points, periods)
    scores = fit.coefficients / np.maximum(
        np.sqrt(np.diag(fit.covariance)), 1e-9 / np.abs(model.design(points)).max(axis=0)
    )
    score, name = min(((s, n) for s, n in zip(scores, model.terms, strict=True) if n in optional), default=(3, ""))
    if score >= 3:
        return None
    return name, "set to zero: " + ("its sign is unphysical" if score < 0 else f"only {score:.1f} standard errors")


def _holdout(model: Model, points: Points, days: np.ndarray) -> tuple[float, float] | None:
    """Predict each day from a fit that has not seen it: every fifth day is left out in turn."""
    design, observed, errors = model.design(points), model.observed(points), []
    for fold in np.unique(days % _FOLDS):
        out = days % _FOLDS == fold
        if not is_determined(design[~out]):
            return None
        errors.append(design[out] @ solve(design[~out], observed[~out]) - observed[out])
    error = np.concatenate(errors)
    return float(np.sqrt(np.mean(error**2))), float(error.mean())
