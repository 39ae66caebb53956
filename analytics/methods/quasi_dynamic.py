"""The quasi-dynamic method of ISO 9806:2017: take means, choose terms, eliminate the weak, test on unseen days."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from ...schemas.channels import DARK_W_M2
from ...schemas.diagnostics import Diagnostic, info, warning
from ...schemas.methods import COARSE_STEP_S
from ..array_types import Floats
from ..arrays import floats, over_spans, ratio, run_spans, span_means, span_sums
from ..curves.flow_fits import fit_by_flow
from ..curves.flow_rates import FlowRate
from ..curves.model_fit import Fit, Forecast, Holdout, Unfitted, as_points, complete_periods, fit_model, regress_periods
from ..curves.model_form import count_untested_conditions, polynomial_shift
from ..curves.models import Model, Points, excess_k, gain_w_m2, net_longwave, wind_excess
from ..curves.modifier_tables import modifier_range_notes, with_modifier, with_tables
from ..curves.stored_curves import REFERENCE_W_M2
from ..curves.stored_heat import inlet_warming_k_s, warms_with_gain
from ..physics.modifiers import has_table, with_assumed
from ..rig import Rig
from ..rows.incident_light import BEAM, DIFFUSE, G, beam_slant, estimates_longwave
from ..rows.period_means import Rules, period_table, usable_rows
from ..simulation.nodes import one_node_outlet_c
from ..simulation.runs import folds_of, forecast, simulation_data
from ..statistics.error_propagation import Values
from ..statistics.least_squares import is_determined, solve, term_correlations
from .interface import Method
from .missing_inputs import missing_for_simulation

# sunrig's own choices: the model is for a sunlit collector at a fixed flow, and Kb fails towards grazing light.
IRRADIANCE_MIN_W_M2 = 300
INCIDENCE_MAX_DEG = 70
FLOW_BAND = 0.10
COVERAGE_MIN = 0.9
FEWEST_PERIODS, FEWEST_AT_AN_ANGLE = 30, 4
NARROWEST_K = 10
COLLINEAR = 0.9  # At this correlation, two terms inflate each other's variance fivefold.
_ALWAYS = ("eta0", "eta0b", "kd", "a1")
FORECAST_DAYS = 40  # The last ones, so that a day added to ten years does not simulate them all.


# `eta0` stands in for the next three terms where beam and diffuse are not known apart.
QUASI_DYNAMIC = Model(
    "quasi_dynamic",
    gain_w_m2,
    {
        "eta0": lambda points: points[G],
        "eta0b": lambda points: points[BEAM],
        "b0": lambda points: -points["beam_slant_w_m2"],
        "kd": lambda points: points[DIFFUSE],
        "a1": lambda points: -excess_k(points),
        "a2": lambda points: -(excess_k(points) ** 2),
        "a3": lambda points: -wind_excess(points) * excess_k(points),
        "a4": net_longwave,
        "a5": lambda points: -points["t_mean_rate_k_s"],
        "a6": lambda points: -wind_excess(points) * points[G],
        "a7": lambda points: -wind_excess(points) * net_longwave(points),
        "a8": lambda points: -(excess_k(points) ** 4),
    },
    # Its losses go with the temperature and not with the light, so its range is that of Tm − Ta, at 1000 W/m².
    lambda points: excess_k(points) / REFERENCE_W_M2,
    ("b0", "kd"),
)


def clock_periods(rows: pl.DataFrame, rig: Rig) -> pl.DataFrame | None:
    """Return the means over fixed stretches of the clock."""
    window_s = rig.campaign.config.averaging_min * 60
    rows = _with_terms(usable_rows(rows, rig), window_s, rig)
    if rows.is_empty():
        return None
    starts, stops = run_spans(rows["window"])
    seconds = floats(rows["duration_s"])
    sunlit = span_means(floats(rows[G]), seconds, starts, stops) >= DARK_W_M2
    starts, stops = starts[sunlit], stops[sunlit]

    def average(name: str) -> Floats:
        return span_means(floats(rows[name]), seconds, starts, stops)

    def greatest(values: Floats) -> Floats:
        return over_spans(np.fmax, values, starts, stops)

    flows, flow = floats(rows["mass_flow_kg_s"]), average("mass_flow_kg_s")
    swing = ratio(np.maximum(greatest(flows) - flow, flow + greatest(-flows)), flow)
    needed = ["t_mean_rate_k_s"]
    if rig.has("irradiance_beam", "irradiance_diffuse") and not rig.concentrates:
        needed += [BEAM, DIFFUSE]
    whole = rows.select(pl.all_horizontal(pl.col(needed).is_not_null())).to_series().to_numpy()
    # Where the step does not divide the window, a window may hold one row fewer.
    expected_s = np.maximum(window_s // np.round(greatest(seconds), 3), 1) * greatest(seconds)
    # A pump that has just started flushes out fluid that stood in the sun, so it must have run a window before.
    earlier = np.searchsorted(floats(rows["second"]), floats(rows["second"])[starts] - window_s)
    rules: Rules = {
        "coverage_min": (span_sums(seconds * whole, starts, stops) / np.minimum(expected_s, window_s), COVERAGE_MIN),
        "flow_min": (over_spans(np.fmin, flows, earlier, stops), rig.stopped_kg_s),
        "flow_band": (np.where(flow > rig.stopped_kg_s, swing, 0), FLOW_BAND),
        "irradiance_min": (average(G), IRRADIANCE_MIN_W_M2),
        "row_step": (np.round(greatest(seconds) / 60), COARSE_STEP_S / 60),
    }
    if rig.campaign.collector.flat:
        rules["incidence"] = (average("incidence_angle_deg"), INCIDENCE_MAX_DEG)
    if rig.has("shaded"):
        rules["shaded"] = (greatest(floats(rows["shaded"])), 0)
    return period_table(rows, starts, stops, rules, rig)


def _with_terms(rows: pl.DataFrame, window_s: int, rig: Rig) -> pl.DataFrame:
    second, mean = pl.col("second"), pl.col("t_mean_c")
    # A central difference: a backward one lags by half a step, and badly understates the heat capacity.
    inside = ~pl.col("after_gap") & ~pl.col("after_gap").shift(-1, fill_value=True)
    return rows.with_columns(
        t_mean_rate_k_s=pl.when(inside).then((mean.shift(-1) - mean.shift()) / (second.shift(-1) - second.shift())),
        beam_slant_w_m2=beam_slant(BEAM if rig.splits_irradiance else G),
        # The day's parity ends a window at local midnight.
        window=(second // window_s).cast(pl.Int64) * 2 + pl.col("day").cast(pl.Int64) % 2,
    )


def fit_flow_rates(periods: pl.DataFrame, rates: list[FlowRate], rows: pl.DataFrame, rig: Rig) -> list[Fit | Unfitted]:
    return fit_by_flow(periods, rates, rig, lambda points, flow: _fit(points, flow, rows, rig))


def _fit(periods: pl.DataFrame, flow: float | None, rows: pl.DataFrame, rig: Rig) -> Fit | Unfitted:
    """Fit the quasi-dynamic model, eliminating its weak terms."""
    model, notes = _candidate_terms(as_points(periods, rig), rig)
    periods = complete_periods(model, periods, rig)
    points, zeroed = as_points(periods, rig), {}
    if reason := _why_no_fit(model, points, periods):
        return Unfitted(model.name, flow, periods.height, reason)
    while not is_determined(model.design(points)) and (weakest := _weakest(model, points, periods)):
        name, reason = weakest
        model, zeroed[name] = model.without(name), reason
    model = _with_modifier(model, points, rig)
    while weakest := _weakest(model, points, periods):
        name, reason = weakest
        notes += [info("collinear_term_removed", removed=name, **pair) for pair in _collinear(model, points, name)]
        model, zeroed[name] = model.without(name), reason
    fit = fit_model(model, periods, flow, rig)
    if (a1 := fit.estimate.values["a1"]) < 0:
        reason = warning("negative_loss_coefficient", a1=a1)
        return Unfitted(model.name, flow, periods.height, reason)
    fit.zeroed = zeroed
    _test_on_unseen_days(fit, rows, rig)
    fit.notes += notes + _caveats(fit, rig) + modifier_range_notes(fit.estimate.values, rig)
    fit.model_form = [shift for name in zeroed if (shift := _shift_if_restored(name, fit, rig))]
    count_untested_conditions(fit, rig)
    return fit


def _shift_if_restored(name: str, fit: Fit, rig: Rig) -> list[float] | None:
    """Return how the curve would move if an eliminated term had the size that the data and its prior allow.

    A term that is too weak to fit is not zero, and the other terms have taken up its effect.
    """
    whole = replace(fit.model, terms=fit.model.terms | {name: QUASI_DYNAMIC.terms[name]})
    coefficients, sizes = dict(zip(fit.model.terms, fit.regression.coefficients.tolist(), strict=True)), []
    if prior := rig.priors.get(name):
        sizes.append(math.hypot(prior.value, prior.standard_u) * (fit.estimate.value if name == "b0" else 1))
    if is_determined(whole.design(fit.points)):
        regression = regress_periods(whole, fit.points, fit.periods)
        sizes.append(math.hypot(max(regression.coefficients[-1], 0), math.sqrt(regression.covariance[-1, -1])))
    if not sizes:
        return None
    taken_up = min(sizes) * solve(fit.model.design(fit.points), whole.terms[name](fit.points))
    restored = {term: value - part for (term, value), part in zip(coefficients.items(), taken_up, strict=True)}
    return polynomial_shift(fit.model.report(coefficients), whole.report(restored | {name: min(sizes)}))


def _with_modifier(model: Model, points: Points, rig: Rig) -> Model:
    """Give the model its modifier: tables where the rig has them and the angles reach, or else b0.

    A negative b0 holds only to 60°, and so is not linear.
    """
    if "b0" not in model.terms:
        return model
    irradiance = next(iter(model.terms.values()))
    if tabled := with_tables(model, irradiance, irradiance(points), points, FEWEST_AT_AN_ANGLE, rig):
        return tabled
    values = model.report(dict(zip(model.terms, solve(model.design(points), model.observed(points)), strict=True)))
    return with_modifier(model, {"b0": values["b0"]}, {}, irradiance, points) if values["b0"] < -0.02 else model


def _why_no_fit(model: Model, points: Points, periods: pl.DataFrame) -> Diagnostic | None:
    if periods.height < FEWEST_PERIODS:
        return warning("too_few_periods", periods=periods.height, needed=FEWEST_PERIODS)
    span = float(np.ptp(excess_k(points)))
    if span < NARROWEST_K:
        return warning("narrow_temperature_range", span_k=span, needed_k=NARROWEST_K)
    if "a5" in model.terms and warms_with_gain(inlet_warming_k_s(periods), points):
        return warning("warming_confounded_with_gain")
    kept = replace(model, terms={name: term for name, term in model.terms.items() if name in _ALWAYS})
    if not is_determined(kept.design(points)):
        return warning("beam_diffuse_and_loss_confounded")
    return None


def _caveats(fit: Fit, rig: Rig) -> list[Diagnostic]:
    notes = [info("collinear_terms", **pair) for pair in _collinear(fit.model, fit.points)]
    spreads = np.sqrt(np.diag(fit.regression.covariance))
    for name, value, u in zip(fit.model.terms, fit.regression.coefficients, spreads, strict=True):
        if value < 3 * u and name not in fit.model.offsets:
            notes.append(info("weak_term_kept", name=name))
    if estimates_longwave(rig) and {"a4", "a7"} & set(fit.model.terms):
        notes.append(info("longwave_estimated"))
    return notes


def _candidate_terms(points: Points, rig: Rig) -> tuple[Model, list[Diagnostic]]:
    collector, notes = rig.campaign.collector, []
    known = {
        name
        for name, term in QUASI_DYNAMIC.terms.items()
        if 2 * np.isfinite(term(points)).sum() > len(points["area_m2"])
    }
    wanted = {"a1", "a2", "a5"}
    if collector.flat:
        wanted.add("b0")
    if rig.concentrates:
        wanted.add("eta0b")
    elif {"eta0b", "kd"} <= known:
        wanted |= {"eta0b", "kd"}
    else:
        wanted.add("eta0")
        notes.append(info("beam_and_diffuse_not_split"))
    if not collector.glazed:
        wanted |= {"a3", "a4", "a6", "a7"}
    if rig.campaign.tracking == "two_axis" and not rig.has("incidence_angle"):
        wanted.discard("b0")
    if collector.geometry == "other" or rig.concentrates:  # The standard keeps a8 for concentrating collectors.
        wanted.add("a8")
    if absent := sorted(wanted - known - set(_ALWAYS)):
        notes.append(info("terms_lack_inputs", names=absent))
    terms = {name: term for name, term in QUASI_DYNAMIC.terms.items() if name in wanted - set(absent)}
    return replace(QUASI_DYNAMIC, terms=terms), notes


def _collinear(model: Model, points: Points, involving: str | None = None) -> list[dict[str, str | float]]:
    if not is_determined(design := model.design(points)):
        return []
    # Either two terms move together in the data, or their coefficients can stand in for each other.
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.fmax(np.abs(np.corrcoef(design.T)), np.abs(term_correlations(design)))
    return [
        {"first": first, "second": second, "correlation": float(correlations[a, b])}
        for (a, first), (b, second) in combinations(enumerate(model.terms), 2)
        if correlations[a, b] > COLLINEAR
        and involving in (None, first, second)
        and not has_table({first: 1, second: 1})
    ]


def _weakest(model: Model, points: Points, periods: pl.DataFrame) -> tuple[str, Diagnostic] | None:
    """Return the term to eliminate next, and why."""
    optional = [name for name in model.terms if name not in (*_ALWAYS, *model.offsets)]
    if not is_determined(model.design(points)):
        freeing = (name for name in reversed(optional) if is_determined(model.without(name).design(points)))
        return next(freeing, optional[-1]), info("zeroed_undetermined")
    fit = regress_periods(model, points, periods)
    if fit.coefficients[list(model.terms).index("a1")] < 0 and (
        bends := [term for term in ("a8", "a2") if term in optional]
    ):
        return bends[0], info("zeroed_for_negative_a1")
    scores = fit.coefficients / np.maximum(
        np.sqrt(np.diag(fit.covariance)), 1e-9 / np.abs(model.design(points)).max(axis=0)
    )
    score, name = min(((s, n) for s, n in zip(scores, model.terms, strict=True) if n in optional), default=(3, ""))
    if score >= 3:
        return None
    return name, info("zeroed_negative") if score < 0 else info("zeroed_weak", standard_errors=float(score))


def _test_on_unseen_days(fit: Fit, rows: pl.DataFrame, rig: Rig) -> None:
    """Predict each day from a fit that has not seen it, both with its measured outlet and without."""
    model, folds = fit.model, folds_of(fit.periods)
    design, observed = model.design(fit.points), model.observed(fit.points)
    if not all(is_determined(design[folds != fold]) for fold in np.unique(folds)):
        return
    fitted = {fold: solve(design[folds != fold], observed[folds != fold]) for fold in np.unique(folds).tolist()}
    error = np.concatenate(
        [design[folds == fold] @ coefficients - observed[folds == fold] for fold, coefficients in fitted.items()]
    )
    fit.holdout = Holdout(float(np.sqrt(np.mean(error**2))), float(error.mean()))
    recent = fit.periods["day"].is_in(rows["day"].unique().implode()).to_numpy()
    if not recent.any():
        return

    def without(fold: float) -> Values:
        return with_assumed(model.report(dict(zip(model.terms, fitted[fold].tolist(), strict=True))))

    data = simulation_data(rows, fit.periods.filter(recent), rig.splits_irradiance, rig)
    fit.forecast = Forecast(*np.full((2, len(folds)), np.nan))
    for whole, part in zip(fit.forecast, forecast(data, folds[recent], without, one_node_outlet_c), strict=True):
        whole[recent] = part


def _missing_input(rig: Rig) -> Diagnostic | None:
    if rig.campaign.config.heats_tank:
        return warning("method_unsuited_to_tank")
    return missing_for_simulation(rig)


METHOD = Method(
    choose_periods=clock_periods,
    fit=fit_flow_rates,
    missing_input=_missing_input,
    uses_rejected=False,
    row_days=FORECAST_DAYS,
)
