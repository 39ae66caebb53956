"""Remarks on results are stored with codes. What is shown where follows from those, and not from the words."""

import tarfile

import duckdb
import numpy as np
import polars as pl
import pytest
from kit import PROJECT, Rig, points, sunny_day

from sunrig.reports.wording import messages
from sunrig.schemas.diagnostics import Diagnostic

TOO_LOW = sunny_day(np.repeat([20, 40, 60], 60), 900, seed=1).with_columns(pl.col("flow") / 60)
STORED_TEXTS = """
    select campaign, mass_flow_kg_s, model, unnest(notes) from curves
    union all select campaign, mass_flow_kg_s, model, reason from unfitted
    union all select campaign, mass_flow_kg_s, null, unnest(needs) from flow_rates
    union all select campaign, null, null, finding from agreements
    order by all"""
MESSAGES = "select campaign, mass_flow_kg_s, model, message from diagnostics where subject = 'result' order by all"


def format_1_lab(folder):
    with tarfile.open(PROJECT / "tests/released/format-1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Rig.at(folder)


def test_each_stored_text_has_its_diagnostic_and_a_new_fit_replaces_them(rig):
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", TOO_LOW)
    rig.campaign('method = "points"', "narrow")
    rig.drop("a.csv", points(inlets=(20, 21)), "narrow")
    rig.ingest()
    rig.drop("b.csv", points(inlets=(22,)), "narrow")
    rig.ingest()
    assert rig.rows(MESSAGES) == rig.rows(STORED_TEXTS)
    rows = rig.rows("select code, severity, parameters, message from diagnostics where subject = 'result'")
    assert {("efficiency_very_low", "error"), ("narrow_teq_range", "warning"), ("needs_points", "info")} <= {
        row[:2] for row in rows
    }
    assert [messages.message(Diagnostic.from_stored(*row[:3])) for row in rows] == [row[3] for row in rows]


def test_rewording_every_template_removes_no_warning(rig, monkeypatch):
    reworded = {code: f"remark {number}" for number, code in enumerate(messages.templates(), 1000)}
    monkeypatch.setattr(messages, "templates", lambda: reworded)
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", TOO_LOW)
    rig.ingest()
    doubt = reworded["efficiency_very_low"]
    assert f"{doubt.capitalize()}." in rig.cli("status", "t", "--format", "json").json[0]["problems"]
    assert doubt in " ".join(rig.cli("compare").out.split())
    assert reworded["instruments_assumed"].capitalize() in rig.cli("curve", "t").out


def test_a_released_warehouse_gets_a_diagnostic_for_each_of_its_texts(tmp_path):
    lab = format_1_lab(tmp_path)
    assert lab.rows(MESSAGES) == lab.rows(STORED_TEXTS) != []
    coded = """
        select campaign, model, code, severity
        from diagnostics semi join curves using (campaign, mass_flow_kg_s, model)
        order by all"""
    migrated = lab.rows(coded)
    assert "uncoded" not in {row[2] for row in migrated}
    lab.ingest(rebuild=True)
    assert {row[2] for row in set(migrated) - set(lab.rows(coded))} == {"instruments_taken_as_exact"}


@pytest.mark.parametrize(
    ("note", "listed_among"),
    [
        ("the efficiency is under 0.1: check the area, and the units of flow and irradiance", "problems"),
        ("some of its rows were read under earlier settings, and cannot be read again", "remarks"),
    ],
)
def test_a_released_warehouse_keeps_its_warnings_before_any_ingest(tmp_path, note, listed_among):
    lab = format_1_lab(tmp_path)
    with duckdb.connect(str(tmp_path / "warehouse.duckdb")) as db:
        db.execute("update curves set notes = list_append(notes, ?) where campaign = 'steady'", [note])
    assert f"{note.capitalize()}." in lab.cli("status", "steady", "--format", "json").json[0][listed_among]
    assert note in " ".join(lab.cli("compare").out.split())
