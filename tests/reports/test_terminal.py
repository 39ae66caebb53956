"""The commands open with their answer, and fit a screen of 80 columns unless details are asked for."""

import pytest
from kit import Rig, cli

from sunrig.reports.text.numbers import fixed


@pytest.mark.parametrize(
    "words",
    [
        ["status"],
        ["status", "sim-madrid-sphere"],
        ["yield"],
        ["compare", "--baseline", "sim-madrid-plate"],
        ["history"],
        ["papers"],
        ["curve", "sim-madrid-plate"],
        ["uncertainty", "sim-madrid-tank"],
    ],
    ids=" ".join,
)
def test_a_command_opens_with_a_sentence_and_fits_the_screen(demo_run, words):
    run = cli(*words, "--lab", demo_run[0])
    lines = run.out.splitlines()
    assert run.code == 0, run.err
    assert run.out.partition("\n\n")[0].rstrip().endswith(".")
    assert len(lines) <= 45
    assert [line for line in lines if len(line) > 80 and not line.startswith("- ")] == []  # A terminal wraps lists.


def test_status_shows_a_study_as_one_row_that_counts_its_shared_file_once(demo_run):
    lab = Rig.at(demo_run[0])
    rows = lab.one("select sum(rows) from campaign_status where campaign like 'sim-nanofluid%'")
    (line,) = [line for line in lab.cli("status").out.splitlines() if line.startswith("sim-nanofluid")]
    assert line.split()[:5] == ["sim-nanofluid", "(study)", "simulated", "1", f"{rows:,}"]
    for words in (["sim-nanofluid"], ["--details"]):
        assert "sim-nanofluid-0.2pct" in lab.cli("status", *words).out


def test_the_short_yield_is_per_absorber_area_with_half_of_its_95_per_cent_interval(demo_run):
    lab = Rig.at(demo_run[0])
    row = next(row for row in lab.cli("yield", "--format", "json").json if row["label"].startswith("sim-madrid-plate"))
    (line,) = [line for line in lab.cli("yield").out.splitlines() if line.strip().startswith(row["label"])]
    heat, half_width = row["useful_kwh"] / row["absorber_m2"], (row["high95"] - row["low95"]) / 2 / row["absorber_m2"]
    assert f"{fixed(heat, 0)}±{fixed(half_width, 0)}" in line


def test_the_short_answer_on_a_baseline_shows_the_stored_differences(demo_run):
    lab = Rig.at(demo_run[0])
    lines = lab.cli("compare", "--baseline", "sim-madrid-plate", "--site", "madrid").out.splitlines()
    # A sphere is compared with a plate under one sky, and another plate at one reduced temperature.
    for label, condition in (("sim-madrid-sphere at 2.4 L/min", "excess_k = 20"), ("sim-madrid-bench%", "teq = 0.02")):
        stored = lab.one(
            f"select difference from differences where label like '{label}' and {condition} "
            "and baseline = 'sim-madrid-plate at 2.4 L/min'"
        )
        (line,) = [line for line in lines if line.strip().startswith(label.rstrip("%"))]
        assert f" {100 * stored:+.1f} ± " in " ".join(line.split())
