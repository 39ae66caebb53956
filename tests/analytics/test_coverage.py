"""How often intervals hold the truth, and how often equal collectors are called different.

The truths of the reference labs are in ../shared/labs/README.md. Tests on the demo's simulator are round trips.
`pytest -rP` prints the figures of docs/validation.md.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, Rig, campaign_text, fits, rig_from, shared
from pytest import approx
from truth import BLACK, SELECTIVE, SITE, UNDECLARED_SITE, bench_test, some_days, tank_days, tank_test, true_efficiency

from sunrig.analytics.curves.stored_curves import as_polynomial
from sunrig.analytics.physics.conversions import efficiency_on_inlet

PLATE = '[collectors.c]\ngeometry = "flat_plate"\nabsorber_area_m2 = 2\n'
DYNAMIC = 'method = "dynamic"\ntilt_deg = 40\n'
WIND = CHANNELS + 'wind = { column = "wind", unit = "m/s" }\n'
NAMED_INSTRUMENTS = "".join(
    f'uncertainty.{channel} = {{ standard = "{u}", instrument = "{channel}" }}\n'
    for channel, u in {
        "irradiance": "1.5 %",
        "flow": "1 %",
        "t_in": "0.1 K",
        "t_out": "0.1 K",
        "t_amb": "0.2 K",
    }.items()
)
HEAVY_BODIES = {
    "in its fluid": replace(SELECTIVE, fluid_j_k=22_000),
    "in its absorber": replace(SELECTIVE, absorber_j_k=22_000),
    "in both": replace(BLACK, fluid_j_k=20_000, absorber_j_k=20_000),
}


def coverage_and_false_verdicts(lab, prefix, truth):
    rows = lab.rows(
        f"select low95, high95 from outputs where sky = 'blue' and excess_k = 20 and label like '{prefix}%'"
    )
    verdicts = lab.query(
        f"select verdict from differences where teq = 0.02 and label like '{prefix}%' and baseline like '{prefix}%' "
        "and label < baseline"
    )["verdict"]
    held, false = [low <= truth <= high for low, high in rows], verdicts != "not distinguishable"
    print(f"{prefix}: {sum(held)} of {len(held)} hold the truth; {false.sum()} of {len(false)} pairs differ")
    return np.mean(held), false.mean()


def test_the_lab_of_cheap_instruments(reference_lab):
    lab = Rig.at(reference_lab("simulated/cheap"))
    lab.ingest()
    for prefix in ("steady", "tank"):
        coverage, false_verdicts = coverage_and_false_verdicts(lab, prefix, 0.699)
        assert coverage >= 0.9
        assert false_verdicts <= 0.08


@pytest.mark.slow
def test_round_trip_of_many_labs_with_cheap_instruments(rig):
    """The errors are those of the lab `cheap`, which are near the assumed ones: this tests how they are propagated."""
    random = np.random.default_rng(24)
    rig.write("lab.toml", UNDECLARED_SITE + PLATE)
    for number in range(40):
        tests = {
            "steady": (
                'method = "steady_state"\nlimits = "relaxed"\ntilt_deg = 40',
                bench_test(SELECTIVE, some_days(random), random),
            ),
            "tank": (DYNAMIC, tank_test(SELECTIVE, tank_days(random), random)),
        }
        for kind, (head, frame) in tests.items():
            scaled = (pl.col(name) * random.normal(1, u) for name, u in (("g", 0.03), ("flow", 0.025)))
            offset = (pl.col(name) + random.normal(0, 0.2) for name in ("tin", "tout", "tamb"))
            rig.campaign(head, f"{kind}-{number}", channels=WIND)
            rig.drop("a.csv", frame.with_columns(*scaled, *offset), f"{kind}-{number}")
    rig.ingest()
    for prefix in ("steady", "tank"):
        coverage, false_verdicts = coverage_and_false_verdicts(rig, prefix, true_efficiency(SELECTIVE, 20))
        assert coverage >= 0.9
        assert false_verdicts <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize(("days", "first_day"), [(7, 0), (5, 2), (14, 5)])
def test_short_real_tests_of_one_array_are_not_called_different(tmp_path, days, first_day):
    """The Graz year, cut into tests that all name the same instruments."""
    year = Path(pytest.importorskip("sunpeek_exampledata").DEMO_DATA_PATH_1YEAR)
    lab, settings = Rig.at(tmp_path), shared("labs/graz/campaigns/arcon-2017/campaign.toml").read_text(encoding="utf-8")
    lab.write("lab.toml", shared("labs/graz/lab.toml").read_bytes())
    header, *rows = year.read_text(encoding="utf-8").splitlines(keepends=True)
    for day in range(first_day, 366 - days, days):
        if 50 <= day <= 290:  # The array is shaded all winter, and has no accepted period.
            lab.write(f"campaigns/day-{day}/campaign.toml", NAMED_INSTRUMENTS + settings)
            lab.write(f"campaigns/day-{day}/raw/a.csv", header + "".join(rows[day * 1440 : (day + days) * 1440]))
    lab.ingest()
    pairs = lab.rows(
        "select teq, avg((verdict != 'not distinguishable')::int), count(*), sqrt(avg((difference / u) ^ 2)) "
        "from differences where baseline_origin = 'measured' and label < baseline group by teq order by teq"
    )
    results = lab.query("from comparison where set_apart is null")
    half_widths = 1.96 * results.filter(~pl.col("extrapolated").list.contains(0.05))["efficiency_050_u"]
    print(f"{results.height} tests; Teq, share called different, pairs, rms of difference/u: {np.round(pairs, 3)}")
    print(f"half-widths at 0.05: median {half_widths.median():.3f}, {(half_widths >= 0.04).sum()} over 0.04")
    assert min(count for _, _, count, _ in pairs) > 50
    assert max(share for _, share, _, _ in pairs) <= 0.08
    assert half_widths.median() < 0.04
    assert results["extrapolated"].list.contains(0.02).all()  # No accepted period lies below a Teq of 0.033.


def test_the_lab_of_heavy_collectors(reference_lab):
    lab = Rig.at(reference_lab("simulated/heavy"))
    lab.ingest()
    rows = lab.rows("select campaign, set_apart, abs(efficiency_020 - 0.699) < 1.96 * efficiency_020_u from comparison")
    assert [name for name, reason, holds in rows if not reason and holds] == ["usual-00", "usual-01", "usual-02"]
    assert all("heat capacity" in reason for name, reason, _ in rows if name.startswith("heav"))
    assert lab.rows("select distinct verdict from differences where baseline_origin = 'simulated'") == [
        ("not distinguishable",)
    ]
    assert "heat capacity" in lab.cli("compare", "--baseline", "heavy-00").err
    # Following the advice: 25 and 40 kJ/(m² K) on 2 m², of which all but a usual plate's metal is taken to be water.
    text = (lab.root / "lab.toml").read_text(encoding="utf-8")
    for name, litres in (("plate-2", 10), ("plate-3", 17)):
        text = text.replace(
            f"[collectors.{name}]\n", f"[collectors.{name}]\nmass_kg = 30\nfluid_content_l = {litres}\n"
        )
    lab.write("lab.toml", text)
    lab.ingest()
    assert coverage_and_false_verdicts(lab, "", 0.699) == (1, 0)
    assert lab.one("select count(set_apart) from comparison") == 0


@pytest.mark.parametrize("heavy", [None, *HEAVY_BODIES])
@pytest.mark.parametrize("sign", ["shade", "clouds"])
def test_round_trip_of_a_heat_capacity_that_shows_in_the_response(heavy, sign):
    body, random = HEAVY_BODIES.get(heavy, SELECTIVE), np.random.default_rng(7)
    days = some_days(random, 3, (8, 16.01), clouds=6 if sign == "clouds" else 0, season=(105, 290))
    if sign == "shade":  # Ten minutes at noon, over the pyranometer too.
        days[1].loc[days[1].index[240:250], ["ghi", "dni", "dhi"]] *= 0.03
    rig = rig_from(campaign_text(DYNAMIC, WIND), SITE + PLATE)
    fit = fits(tank_test(body, days, random, step_min=1), rig)["dynamic"]

    def at_20_k(values):
        curve = as_polynomial(values)
        return efficiency_on_inlet(curve["c0"], curve["c1"], 1000 * curve["c2"], 80, 0.02)

    efficiency, capacity = fit.estimate.single(at_20_k).interval(), body.absorber_j_k + body.fluid_j_k
    error, ratio = efficiency.value - true_efficiency(body, 20), fit.estimate.values["a5"] / capacity
    print(f"error {error:+.3f} ± {efficiency.u:.3f}; a5 is {ratio:.2f} of the absorber's and the fluid's")
    assert efficiency.low95 < true_efficiency(body, 20) < efficiency.high95
    assert 0.5 < ratio < 2
    codes = [note.code for note in fit.notes if note.code.startswith("heat_capacity")]
    assert codes == (["heat_capacity_raised"] if heavy else [])


def test_a_heavy_plate_is_not_called_worse_than_its_bench_test_or_its_rating(rig):
    body, random = replace(BLACK, fluid_j_k=36_000), np.random.default_rng(3)
    top, hot = (true_efficiency(body, kelvin) for kelvin in (0, 50))
    rig.write(
        "lab.toml",
        f'{SITE}{PLATE}mass_kg = 30\nrating = {{ area = "absorber", fr_ta = {top}, fr_ul = {(top - hot) / 0.05} }}',
    )
    rig.campaign(DYNAMIC, channels=WIND)
    rig.drop("a.csv", tank_test(body, tank_days(random), random))
    rig.ingest()
    ((verdict, note),) = rig.rows("select verdict, note from differences where teq = 0 and baseline_origin = 'rated'")
    assert (verdict, "unknown heat capacity" in note) == (None, True)
    rig.campaign('method = "steady_state"\nlimits = "relaxed"\ntilt_deg = 40', "bench", channels=WIND)
    rig.drop("a.csv", bench_test(body, some_days(random, winds=(2.8, 3.2)), random), "bench")
    rig.ingest()
    assert rig.rows("select campaign from comparison where set_apart like '%heat capacity%'") == [("t",)]


def test_mass_and_fluid_content_give_the_heat_capacity():
    prior = rig_from(campaign_text(), SITE + PLATE + "mass_kg = 50\nfluid_content_l = 8").priors["a5"]
    assert prior.value == approx((50 * 280 + 8 * 4000) / 2)  # docs/methods.md
    assert 1.1 < prior.factor < 1.3


def test_the_lab_of_three_flow_rates(reference_lab):
    lab = Rig.at(reference_lab("simulated/flows"))
    lab.ingest()
    flows, efficiencies = zip(
        *lab.rows("select mass_flow_kg_s, efficiency_020 from comparison order by 1"), strict=True
    )
    print(np.round(efficiencies, 3))
    assert flows == approx((0.005, 0.015, 0.04), rel=0.01)
    assert efficiencies == approx((0.453, 0.505, 0.523), abs=0.025)
    assert [row["efficiency"] for row in lab.cli("compare", "--flow-effect", "--format", "json").json] == approx(
        efficiencies
    )
    (row,) = lab.cli("compare", "--pivot", "--format", "json").json
    assert [row[f"{flow} kg/s"] for flow in (0.005, 0.015, 0.04)] == approx(efficiencies)
    assert "A higher flow rate raises" in lab.cli("compare", "--details").out
    for command in (["report", "--direct"], ["uncertainty", "flows", "--monte-carlo", 100], ["status", "flows"]):
        assert lab.cli(*command).code == 0
