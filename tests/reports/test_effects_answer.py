"""Effects from raw files to `compare --by`, the table `effects` and the pages."""

import json
import shutil
from dataclasses import replace
from functools import cache

import httpx
import polars as pl
import pytest
from kit import cli, web_app
from pytest import approx
from simulated_studies import Scenario, simulate

import sunrig
from sunrig.reports.answers.effects import StudyAnswer
from sunrig.schemas.tables.effects import EffectRecord, InteractionRecord

LAB = """
[sites.roof]
latitude = 42
longitude = 0
timezone = "UTC"
[collectors.plate]
geometry = "flat_plate"
absorber_area_m2 = 2
attributes = { coating = "selective" }
[collectors.black]
geometry = "flat_plate"
absorber_area_m2 = 2
attributes = { coating = "paint" }
"""
SETTINGS = """
simulated = true
site = "roof"
tilt_deg = 40
fluid = {{ name = "test", density_kg_m3 = 1000, heat_capacity_j_kg_k = 4180 }}
{head}
[[sources]]
files = "raw/*.csv"
[sources.channels]
t_amb = {{ column = "ta", unit = "degC" }}
irradiance = {{ column = "g", unit = "W/m2" }}
wind = {{ column = "wind", unit = "m/s" }}
{channels}
"""
IN_AND_OUT = 't_in = { column = "tin", unit = "degC" }\nt_out = { column = "tout", unit = "degC" }'
FACTORS = 'factors = ["collector", "concentration", "volume_flow"]\n'


@cache
def simulated():
    return simulate(Scenario(step_min=20, flows_kg_s=(0.02, 0.06), absorbs={0.0: 1, 0.3: 1.07}), 2)


def readings(run):
    outlet = (2 * pl.col("t_mean_c") - pl.col("t_in_c")).round(1)
    return run.rows.select(
        pl.col("time").dt.to_string("%F %T"),
        tin="t_in_c",
        tout=outlet,
        ta="t_amb_c",
        g="irradiance_w_m2",
        wind="wind_m_s",
    )


def write_study(root, head=FACTORS, channels=IN_AND_OUT, change=lambda rows: rows, with_flow=True):
    folder = root / "studies/x"
    (folder / "raw").mkdir(parents=True)
    (root / "lab.toml").write_text(LAB)
    (folder / "study.toml").write_text(SETTINGS.format(head=head, channels=channels))
    lines = [f"file,collector,concentration (%),{'volume_flow' if with_flow else 'pump'} (L/min)"]
    for run in simulated().study.runs:
        change(readings(run)).write_csv(folder / f"raw/{run.number}.csv")
        lines.append(f"{run.number}.csv,{run.collector},{run.levels['concentration']},{run.levels['mass_flow'] * 60:g}")
    (folder / "runs.csv").write_text("\n".join(lines))
    lab = sunrig.Lab(root)
    lab.ingest()
    return lab


def finds_the_gain(lab):
    (row,) = lab.effects("x", by="concentration").to_dicts()
    truth = simulated().true_difference("concentration", "0.3", "0")
    return row["verdict"] == "better" and abs(row["difference"] - truth) < 3 * row["u"]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


def compare(lab, *words):
    return cli("compare", *words, "--lab", lab.root)


def test_an_ingest_stores_each_factor_and_run(lab):
    assert lab.query(
        "select factor, level, reference from effects where factor != 'collector' order by position"
    ).rows() == [
        ("concentration", "0.3", "0"),
        ("volume_flow", "3.6", "1.2"),
    ]
    assert finds_the_gain(lab)
    assert lab.effects().equals(lab.effects("x"))
    assert lab.query("select count(corrected) from run_efficiencies join study_runs using (study, run)").item() == 8


def test_compare_by_gives_a_short_answer_and_the_columns_of_the_table(lab):
    text = compare(lab, "x", "--by", "Concentration (%)").out
    (row,) = json.loads(compare(lab, "x", "--by", "concentration", "--format", "json").out)
    assert row == approx(lab.query("from effects where factor = 'concentration'").row(0, named=True))
    assert text.startswith(
        f"Compared with 0 %, concentration 0.3 % raises the efficiency by {100 * row['difference']:.1f} points."
    )
    assert len(text.splitlines()) <= 40 and max(map(len, text.splitlines())) <= 80
    assert "Effects on efficiency in x (simulated)" in compare(lab, "x").out.partition("Flow")[0]


def test_compare_by_takes_an_attribute_and_a_choice_of_runs(lab):
    by_coating, by_collector = (lab.effects("x", by=name).row(0, named=True) for name in ("coating", "collector"))
    assert by_coating["difference"] == approx(by_collector["difference"])
    (row,) = json.loads(compare(lab, "--by", "concentration", "--where", "coating=paint", "--format", "json").out)
    assert (row["days"], row["reference_days"]) == (2, 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--by", "concentraton"], 'Did you mean "concentration"?'),
        (["--by", "site"], "nothing to compare"),
        (["--by", "collector", "--basis", "mean"], "Leave the others out"),
        (["y", "--by", "collector"], 'No result has the campaign "y"'),
    ],
)
def test_a_question_with_no_answer_says_why(lab, words, message):
    result = compare(lab, *words)
    assert result.code == 2 and message in result.err


def test_the_sentences_name_an_interaction_and_fit_long_names():
    level = "graphene nanoplatelets, functionalised"
    shared = {
        "study": "x",
        "origin": "measured",
        "factor": "fluid",
        "level": level,
        "reference": "water",
        "position": 0,
    }
    effect = EffectRecord(
        **shared, difference=0.02, low95=0.01, high95=0.03, verdict="better", days=6, reference_days=6
    )
    cone = InteractionRecord(
        **shared,
        other_factor="collector",
        other_level="cone",
        difference=0.04,
        low95=0.03,
        high95=0.05,
        verdict="better",
    )
    plate = replace(cone, other_level="plate", difference=0.001, low95=-0.01, verdict="not distinguishable")
    answer = StudyAnswer([effect], [plate, cone])
    assert answer.sentences()[1] == (
        f"The effect depends on collector: {level} gives +4.0 points with cone "
        "and +0.1 points with plate (not significant)."
    )
    assert [row[1] for row in answer.tables()[0].rows] == ["", "– with plate", "– with cone"]


@pytest.mark.slow
def test_the_report_and_the_web_app_open_with_the_effects(lab):
    page = lab.report().read_text(encoding="utf-8")
    assert page.index('data-name="effects-x"') < page.index("</header>")
    with (
        web_app(lab.root) as address,
        httpx.Client(base_url=address.partition("/?")[0], trust_env=False, timeout=60) as client,
    ):
        client.get(address)
        assert 'data-name="effects-x"' in client.get("/compare").text
        assert "effects-x" not in client.get("/compare?campaign=x-plate-0pct").text


@pytest.mark.slow
def test_excluded_rows_do_not_count_and_a_withdrawn_study_loses_its_rows(tmp_path):
    spoilt = simulated().study.runs[0].rows["day"][0]

    def spoil(rows):
        return rows.with_columns(pl.col("tout") + 5 * pl.col("time").str.starts_with(str(spoilt)))

    head = f'{FACTORS}exclude = [{{ start = {spoilt}, end = {spoilt}, reason = "air in the meter" }}]'
    lab = write_study(tmp_path, head, change=spoil)
    assert finds_the_gain(lab)
    assert lab.query("select run from run_efficiencies where days = 0").item() == simulated().study.runs[0].number
    shutil.rmtree(tmp_path / "studies/x")
    assert cli("withdraw", "x", "--reason", "test", "--lab", tmp_path).code == 0
    lab.ingest()
    assert lab.query("select (select count(*) from effects) + (select count(*) from run_efficiencies)").item() == 0


@pytest.mark.slow
def test_a_tanks_rise_and_points_without_time_give_effects_too(tmp_path):
    head = 'factors = ["collector", "concentration", "pump"]\ntank_kg = 140'
    assert finds_the_gain(
        write_study(tmp_path / "tank", head, 't_tank = { column = "tin", unit = "degC" }', with_flow=False)
    )
    points = write_study(
        tmp_path / "points", f'{FACTORS}method = "points"', change=lambda rows: rows.drop("time")[3:-3]
    )
    assert finds_the_gain(points)
    assert all("no date" in caution for caution in points.effects()["caution"])


@pytest.mark.slow
def test_an_attribute_across_ordinary_campaigns_counts_their_instruments(tmp_path):
    (tmp_path / "lab.toml").write_text(LAB)
    for run in simulated().study.runs:
        (raw := tmp_path / f"campaigns/c{run.number}/raw").mkdir(parents=True)
        head = f'collector = "{run.collector}"\nattributes = {{ concentration = {run.levels["concentration"]} }}'
        flow = f'mass_flow = {{ value = {run.levels["mass_flow"]}, unit = "kg/s" }}'
        (raw.parent / "campaign.toml").write_text(SETTINGS.format(head=head, channels=f"{IN_AND_OUT}\n{flow}"))
        readings(run).write_csv(raw / "day.csv")
    lab = sunrig.Lab(tmp_path)
    lab.ingest()
    (row,) = lab.effects(by="concentration").to_dicts()
    assert "no designed experiment" in row["caution"]
    assert row["u"] > 0.012  # Four campaigns at each level, each with 3 % in irradiance and 2.5 % in flow.
    assert lab.query("from effects").is_empty() and "Campaign by campaign" not in lab.report().read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_the_shared_studies(reference_lab):
    # shared/labs/README.md: +0.025 and +0.050 in `effect`, and nothing in `null` and `season`.
    lab = sunrig.Lab(reference_lab("simulated/studies"))
    lab.ingest()
    rows = lab.effects(by="concentration").with_columns(kind=pl.col("study").str.head(-2))
    truth = pl.col("level").replace_strict({"0.1": 0.025, "0.3": 0.05}) * (pl.col("kind") == "effect")
    assert rows.height == 12
    assert rows.select(((pl.col("difference") - truth) ** 2).mean().sqrt()).item() <= 0.006
    assert rows.select(truth.is_between("low95", "high95").mean()).item() >= 0.9
    assert set(rows.select("kind", "verdict", pl.col("caution").str.contains("season")).rows()) == {
        ("effect", "better", None),
        ("null", "not distinguishable", None),
        ("season", "not distinguishable", True),
    }
