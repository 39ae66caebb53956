"""A beginner's mistakes, each of which gives a number. The doubt must stand beside it."""

import numpy as np
import polars as pl
import pytest
from kit import CHANNELS, LAB, exact, points, sunny_day

import sunrig
from sunrig.reports.pages.result_page import result_page

DAY = sunny_day(np.repeat([20, 40, 60], 60), 900, seed=1)


@pytest.mark.parametrize(
    ("method", "rows", "doubt"),
    [
        ("steady_state", DAY.with_columns(pl.col("flow") / 60), "Check the area, and the units"),
        (
            "points",
            points(seed=1, fr_ul=1.0, scatter=0.12, fr_ta=0.6),
            "slope is not significantly different from zero",
        ),
    ],
)
def test_a_doubt_stands_in_the_headline_and_among_the_problems(rig, method, rows, doubt):
    rig.campaign(f'method = "{method}"')
    rig.drop("a.csv", rows)
    rig.ingest()
    page = result_page(rig.root, "t")
    assert page.headline.startswith("In doubt")
    assert doubt in " ".join(page.status.problems)


def test_swapped_thermometers_are_named_and_a_sound_test_has_no_problem(rig):
    rig.campaign('method = "dynamic"', "swapped")
    rig.drop("a.csv", DAY.rename({"tin": "tout", "tout": "tin"}), "swapped")
    rig.campaign('method = "steady_state"')
    rig.drop("a.csv", DAY)
    rig.ingest()
    assert "inlet and outlet are swapped" in result_page(rig.root, "swapped").status.problems[0]
    sound = result_page(rig.root, "t")
    assert (sound.status.problems, sound.headline.split()[0]) == ([], "Efficiency")


def test_a_cover_that_is_on_or_off_is_drafted_as_shade(rig):
    file = rig.write("day.csv", DAY.with_columns(Cover=(pl.int_range(pl.len()) > 170).cast(int)).write_csv())
    assert rig.cli("add", "new", file).code == 0
    draft = (rig.root / "campaigns/new/campaign.toml").read_text(encoding="utf-8")
    assert 'shaded = { column = "Cover"' in draft and "t_cover" not in draft


def test_a_key_below_the_sources_and_a_modifier_in_per_cent_get_their_remedies(rig):
    rig.campaign(channels=CHANNELS + "tilt_deg = 40")
    with pytest.raises(sunrig.SunrigError, match=r"belongs above \[\[sources"):
        rig.ingest()
    rig.campaign()
    rig.write("lab.toml", LAB + "rating = { eta0 = 0.7, a1 = 4, iam = [[50, 94]] }")
    with pytest.raises(sunrig.SunrigError, match="not per cent"):
        rig.ingest()


def test_an_error_of_the_rise_moves_an_inlet_that_follows_from_it(rig):
    rig.write("lab.toml", exact())
    channels = CHANNELS.replace('t_in = { column = "tin", unit = "degC" }', 'delta_t = { column = "rise", unit = "K" }')
    rig.campaign('uncertainty = { delta_t = "0.1 K" }', channels=channels)
    rig.drop("a.csv", DAY.with_columns(rise=pl.col("tout") - pl.col("tin"), g=1000.0))
    rig.ingest()
    assert rig.one("select max(teq_u) from performance") == pytest.approx(0.1 / 1000)  # Teq = (Tout − ΔT − Ta)/G
