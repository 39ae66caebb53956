"""The points follow η = 0.75 − 5·Teq exactly on 2 m², so on 2.5 m² the intercept is 0.6."""

import hashlib
import json

import pytest
from kit import LAB, minutes, points

import sunrig

INTERCEPT = (
    "select run, round(previous, 6), round(value, 6) from parameter_history "
    "where model = 'inlet_linear' and name = 'fr_ta' order by run"
)


@pytest.fixture
def fitted_lab(rig):
    rig.campaign('method = "points"')
    rig.drop("a.csv", points())
    rig.ingest()
    return rig


def test_each_move_is_kept_with_its_cause_and_its_settings(fitted_lab):
    rig = fitted_lab
    rig.write("lab.toml", LAB.replace("2.0", "2.5"))
    rig.ingest()
    corrected = rig.drop("a.csv", points(fr_ta=0.7))
    rig.ingest()
    rig.cli("withdraw", "t")
    assert rig.rows(INTERCEPT) == [(1, None, 0.75), (2, 0.75, 0.6), (3, 0.6, 0.56), (4, 0.56, None)]
    runs = rig.query("select * from runs order by run").to_dicts()
    assert runs[1]["why"] == "t: settings: collector.gross_area_m2 2.0 → 2.5"
    assert f"a.csv@{hashlib.sha256(corrected.read_bytes()).hexdigest()[:8]} imported" in runs[2]["why"]
    assert [json.loads(it["settings"])["t"]["collector"]["gross_area_m2"] for it in runs[:2]] == [2, 2.5]
    assert {it["sunrig_version"] for it in runs} == {sunrig.__version__}
    shown = rig.cli("history", "t").out
    assert [words for words in ("0.75", "0.56", "2.0 → 2.5", "withdrawn", "removed") if words not in shown] == []
    assert {row["run"] for row in rig.cli("history", "--format", "json").json} == {1, 2, 3, 4}


def test_what_changes_nothing_leaves_no_trace(fitted_lab):
    fitted_lab.ingest()
    fitted_lab.ingest(rebuild=True)
    assert fitted_lab.one("select count(*) from runs") == 1


def test_a_campaign_keeps_its_history_under_a_new_name(fitted_lab):
    (fitted_lab.root / "campaigns/t").rename(fitted_lab.root / "campaigns/roof")
    fitted_lab.ingest()
    assert fitted_lab.rows(INTERCEPT) == [(1, None, 0.75)]
    assert "renamed from t" in fitted_lab.cli("history", "roof").out
    assert "roof" in fitted_lab.cli("history", "rof").err


def test_another_campaigns_files_move_nothing(fitted_lab):
    fitted_lab.campaign(name="u")
    fitted_lab.drop("a.csv", minutes(3), "u")
    fitted_lab.ingest()
    assert {row["run"] for row in fitted_lab.cli("history", "t", "--format", "json").json} == {1}
