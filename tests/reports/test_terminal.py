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
