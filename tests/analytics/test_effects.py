"""The model of a study's effects, against a simulator that has none of its terms."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from pytest import approx
from simulated_studies import Scenario, campaign_of, simulate

from sunrig.analytics.rig import rig_of
from sunrig.analytics.statistics.mixed_model import MixedModel, fit_mixed
from sunrig.analytics.studies import effects as effects_module
from sunrig.analytics.studies.effects import study_effects

SMALL = Scenario(step_min=20, flows_kg_s=(0.02, 0.06), absorbs={0.0: 1, 0.3: 1.07})


@cache
def small():
    """Two collectors × two concentrations × two flows, on a tank."""
    return simulate(SMALL, 1)


def by_factor(study):
    return {effect.record.factor: effect for effect in study_effects(study).effects}


def changed(change, study=None, **fields):
    """Return the study with each run changed, and without those for which `change` gives None."""
    study = study or small().study
    return replace(study, runs=list(filter(None, map(change, study.runs))), **fields)


def with_settings(run, **settings):
    return replace(run, rig=rig_of(campaign_of(SMALL, *list(run.levels.values())[:3], **settings)))


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]


def half_width(effect):
    return effect.record.high95 - effect.record.difference


def covers(simulated, record):
    return record.low95 <= simulated.true_difference(record.factor, record.level, record.reference) <= record.high95


def agrees(simulated, record):
    """One study in twenty misses its interval, so a single one is held to three standard uncertainties."""
    return (
        abs(record.difference - simulated.true_difference(record.factor, record.level, record.reference)) < 3 * record.u
    )


def test_the_mixed_model_gives_the_analysis_of_variance_of_a_balanced_design():
    # With equal blocks, the mean's variance is the blocks' mean square over the number of rows.
    random, blocks, size = np.random.default_rng(0), 200, 5
    observed = np.repeat(random.normal(0, 2, blocks), size) + random.normal(7, 1, blocks * size)
    ones = np.ones((len(observed), 1))
    block = np.repeat(np.arange(blocks), size)
    fit = fit_mixed(
        MixedModel(observed, ones, np.zeros(1), np.array([1e3]), 2 * ones, np.zeros(1, int), block, ones[:, 0], 1)
    )
    variance = observed.reshape(blocks, size).mean(axis=1).var(ddof=1) / blocks
    assert fit.coefficients[0] == approx(observed.mean(), abs=1e-5)
    assert fit.covariance[0, 0] == approx(variance, rel=0.01)
    assert 2 * variance**2 / fit.variance_of_variance(np.ones(1)) == approx(blocks - 1, rel=0.03)


def test_each_level_is_found_against_its_reference():
    effects = by_factor(small().study)
    assert all(agrees(small(), effect.record) for effect in effects.values())
    record = effects["concentration"].record
    assert (record.level, record.reference, record.verdict, record.days) == ("0.3", "0", "better", 4)
    assert record.relative == approx(record.difference / record.reference_efficiency)
    assert effects["collector"].record.reference == small().study.runs[0].collector


def test_corrected_runs_lie_closer_to_the_truth_than_measured_ones():
    runs = study_effects(small().study).runs
    truth = np.array([small().true_efficiency(*run.levels.values()) for run in small().study.runs])
    measured, corrected = (np.array([getattr(run, name) for run in runs]) for name in ("measured", "corrected"))
    assert np.std(corrected - truth) < 0.5 * np.std(measured - truth)


def test_a_shared_instrument_only_scales_an_effect_but_an_offset_counts_between_flows():
    def declared(**errors):
        exact = {"irradiance": "0 %", "flow": "0 %", "t_in": "0 K", "t_out": "0 K", "t_amb": "0 K"}
        return by_factor(changed(lambda run: with_settings(run, uncertainty=exact | errors)))

    exact, scaled, offset = declared(), declared(irradiance="10 %"), declared(t_out="1 K")
    added = scaled["concentration"].record.u ** 2 - exact["concentration"].record.u ** 2
    assert added**0.5 == approx(0.1 * exact["concentration"].record.difference, rel=0.2)
    assert half_width(offset["concentration"]) < 1.3 * half_width(exact["concentration"])
    # 1 K between 0.02 and 0.06 kg/s is 84 W/m², of which a quarter always counts (docs/methods.md).
    assert (
        offset["mass_flow"].record.u
        > 0.25 * 84 / offset["mass_flow"].record.irradiance_w_m2
        > exact["mass_flow"].record.u
    )


def test_campaigns_outside_a_study_do_not_share_their_instruments():
    designed, undesigned = (
        by_factor(replace(small().study, is_designed=flag))["concentration"] for flag in (True, False)
    )
    assert half_width(undesigned) > 3 * half_width(designed)
    assert "effect_not_designed" in codes(undesigned.cautions)


def test_levels_in_different_seasons_or_sites_get_a_caution_and_a_wider_interval():
    def later(run):
        shift = pl.duration(days=120 * (run.levels["concentration"] > 0))
        return replace(run, rows=run.rows.with_columns(pl.col("time") + shift, pl.col("day") + shift))

    def elsewhere(run):
        return with_settings(run, site="yard") if run.levels["concentration"] else run

    plain = by_factor(small().study)["concentration"]
    assert plain.cautions == []
    for change, code in ((later, "effect_confounded_with_season"), (elsewhere, "effect_confounded_with_site")):
        effect = by_factor(changed(change))["concentration"]
        assert codes(effect.cautions) == [code]
        assert effect.record.u > 1.2 * plain.record.u


def test_factors_that_always_change_together_cannot_be_estimated():
    effects = by_factor(
        changed(lambda run: run if (run.levels["concentration"] > 0) == (run.levels["mass_flow"] > 0.03) else None)
    )
    assert effects["concentration"].record.difference is effects["concentration"].record.verdict is None
    assert [(note.code, note.parameters) for note in effects["concentration"].cautions] == [
        ("effect_confounded_fully", {"others": ["mass_flow"]})
    ]
    assert agrees(small(), effects["collector"].record)


def test_a_property_of_the_collectors_is_the_difference_between_them():
    def coated(run):
        return replace(
            run, levels=run.levels | {"coating": f"{run.collector} paint", "frame": f"{run.collector} steel"}
        )

    effects = by_factor(changed(coated, factors=["collector", "coating", "concentration", "mass_flow"]))
    assert effects["coating"].record.difference == approx(effects["collector"].record.difference)
    assert codes(effects["coating"].cautions) == ["effect_of_whole_collectors"]
    assert codes(by_factor(changed(coated, factors=["coating", "frame"]))["frame"].cautions) == [
        "effect_confounded_fully"
    ]


def test_a_fluid_and_its_concentration_are_not_confounded_by_the_base_fluid():
    def named(run):
        return replace(run, levels=run.levels | {"fluid": "Al2O3" if run.levels["concentration"] else "water"})

    effects = by_factor(changed(named, factors=["collector", "fluid", "concentration", "mass_flow"]))
    assert agrees(small(), effects["concentration"].record)
    assert abs(effects["fluid"].record.difference) == approx(effects["concentration"].record.difference)


def test_runs_without_usable_rows_are_left_out_and_said_to_be():
    first = small().study.runs[0]
    one_empty = study_effects(changed(lambda run: replace(run, rows=run.rows.clear()) if run is first else run))
    assert all("effect_lacks_runs" in codes(effect.cautions) for effect in one_empty.effects)
    assert (one_empty.runs[0].days, one_empty.runs[0].measured) == (0, None)
    dark = changed(
        lambda run: (
            replace(run, rows=run.rows.with_columns(irradiance_w_m2=5.0)) if run.levels["concentration"] else run
        )
    )
    assert codes(by_factor(dark)["concentration"].cautions) == ["effect_of_level_without_rows"]
    nothing = by_factor(changed(lambda run: replace(run, rows=run.rows.clear())))
    assert [codes(effect.cautions) for effect in nothing.values()] == [["effect_without_rows"]] * 3


@pytest.mark.parametrize(
    ("blanked", "code"),
    [(["time", "day", "duration_s"], "effect_without_dates"), (["t_amb_c"], "effect_without_ambient")],
)
def test_rows_without_times_or_air_temperature_still_give_an_answer(blanked, code):
    def blank(run):
        return replace(
            run, rows=run.rows.with_columns(pl.lit(None, run.rows[name].dtype).alias(name) for name in blanked)
        )

    effect = by_factor(changed(blank))["concentration"]
    assert codes(effect.cautions) == [code]
    assert agrees(small(), effect.record)


def test_one_day_at_each_level_gives_a_wide_interval():
    two_days = changed(lambda run: run if (run.collector, run.levels["mass_flow"]) == ("plate", 0.06) else None)
    (effect,) = study_effects(two_days).effects
    assert "effect_from_few_days" in codes(effect.cautions)
    assert half_width(effect) > 0.02


def test_efficiencies_are_brought_to_one_kind_of_area():
    def on_gross_area(run):
        campaign = run.rig.campaign
        collector = campaign.collector.model_copy(update={"gross_area_m2": 2.5})
        return (
            replace(run, rig=rig_of(campaign.model_copy(update={"collector": collector})))
            if run.collector == "black"
            else run
        )

    record, plain = by_factor(changed(on_gross_area))["collector"].record, by_factor(small().study)["collector"].record
    assert (record.area_basis, record.difference) == ("absorber", approx(plain.difference, abs=1e-4))


def test_a_failed_fit_is_a_stated_result(monkeypatch):
    def fail(model):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(effects_module, "fit_study", fail)
    assert [codes(effect.cautions) for effect in study_effects(small().study).effects] == [["effect_fit_failed"]] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        replace(SMALL, step_min=1, days_per_run=2),
        replace(SMALL, side_by_side=True, mains=True),
        replace(SMALL, on_tank_rise=True),
        replace(SMALL, collectors=("plate", "cone")),
        replace(SMALL, heat_capacities={0.3: 3000}, flows_kg_s=(0.008, 0.012)),
    ],
    ids=["minutes", "side by side", "tank's temperature rise", "cone", "low flow of a nanofluid"],
)
def test_other_rigs(scenario):
    simulated = simulate(scenario, 2)
    effects = by_factor(simulated.study)
    assert all(agrees(simulated, effect.record) for effect in effects.values())
    assert half_width(effects["concentration"]) < 0.02


@pytest.mark.slow
def test_heat_loss_trend_and_interaction():
    lossy = simulate(Scenario(step_min=10, absorbs={0.0: 1, 0.1: 1, 0.3: 1}, loses_w_k={0.1: 0.4, 0.3: 1.2}), 3)
    estimated = study_effects(lossy.study)
    record = estimated.effects[2].record
    assert (
        record.loss_low95 > 0.5
        and record.loss_low95 < lossy.true_loss_difference("concentration", "0.3", "0") < record.loss_high95
    )
    assert record.trend_low95 < lossy.true_difference("concentration", "0.3", "0") / 0.3 < record.trend_high95 < 0
    assert record.trend_is_straight
    one_gains = simulate(Scenario(mains=True, absorbs={0.0: 1, 0.1: 1, 0.3: 1.1}, helps_only="black"), 4)
    estimated = study_effects(one_gains.study)
    parts = {
        part.other_level: part.verdict
        for part in estimated.interactions
        if (part.factor, part.level) == ("concentration", "0.3")
    }
    assert parts == {"black": "better", "plate": "not distinguishable"}
    assert estimated.effects[2].record.loss_difference is None  # Mains water shows no slope.


@pytest.mark.slow
def test_the_targets_on_a_few_studies():
    # benchmarks/study_effects.py has them in full. Here 24 effects must meet them.
    errors, covered, found = [], [], {"0.1": [], "0.3": []}
    for seed in range(12):
        simulated = simulate(Scenario(mains=seed % 2 == 1, by_season=seed % 3 == 2), seed)
        for record in (effect.record for effect in study_effects(simulated.study).effects[1:3]):
            errors.append(record.difference - simulated.true_difference("concentration", record.level, "0"))
            covered.append(covers(simulated, record))
            found[record.level].append(record.verdict != "not distinguishable")
    assert np.sqrt(np.mean(np.square(errors))) <= 0.006
    assert np.mean(covered) >= 0.9 and np.mean(found["0.1"]) <= 0.08 and np.mean(found["0.3"]) >= 0.9
