"""Numbers that are no readings, counters, long tables and turned tables. Expected values are those in each file."""

import pytest
from kit import csv, extracted, minutes, read, stamps
from pandera.config import config_context

from sunrig.readers.extract import extract
from sunrig.readers.standard_units import standardise
from sunrig.schemas.sources import Context, Source
from sunrig.utils.errors import Refused


def column(tmp_path, values, channel="t_in", heading="x", step_s=60, source=None, **given):
    rows = [f"{row}{value}" for row, value in zip(minutes(len(values), step_s=step_s, values=""), values, strict=True)]
    channels = {channel: {"column": "x", "unit": "degC"} | given}
    result = extracted(tmp_path, csv(rows, f"time,{heading}"), channels=channels, **(source or {}))
    return result.rows[result.rows.columns[4]].to_list(), result


@pytest.mark.parametrize(
    ("values", "lost"),
    [
        ([85, 30.1, 30.2], [0]),
        ([30.06, *[85] * 9, 30.12], list(range(1, 10))),
        ([84.9, 85, 85.1], []),
        ([60, 75, 85, 80, 62], []),
        ([25] * 20 + [85] * 20 + [45] * 20, []),
        ([20.5, 2, 20.6], [1]),
        ([20.1, 20.2, 68.4, 68.5, 68.6, 20.3, 20.4], [2, 3, 4]),
    ],
)
def test_temperatures_that_are_no_readings(tmp_path, values, lost):
    landed, result = column(tmp_path, values)
    assert landed == [None if at in lost else value for at, value in enumerate(values)]
    assert sorted(result.faults["line"]) == [at + 2 for at in lost]


def test_codes_can_be_switched_off_and_always_leave_a_reason(tmp_path):
    flow = {"channel": "mass_flow", "unit": "kg/h", "scale": 3600 / 1000}
    landed, result = column(tmp_path, [100, 6999, 101], **flow)
    assert (landed[1], result.faults["value"].to_list()) == (None, ["6999"])
    assert column(tmp_path, [100, 6999, 101], source={"missing_codes": False}, **flow)[0][1] == pytest.approx(6.999)
    assert column(tmp_path, [30, 85, 30], source={"missing_codes": False})[0] == [30, 85, 30]
    assert column(tmp_path, [30, -9999, 30])[1].notes == [
        'The value -9999 in column "x" was treated as a missing reading.'
    ]


def test_a_flow_that_changes_its_unit_is_refused_and_one_that_starts_is_not(tmp_path):
    with pytest.raises(Refused, match=r"line 5.*factor of 60"):
        column(tmp_path, [2.0, 2.01, 2.0, 120.5, 120.1, 120.4], "volume_flow", unit="L/min")
    assert None not in column(tmp_path, [0.03, 0.01, 0.0333, 2.0, 2.01, 2.0], "volume_flow", unit="L/min")[0]


def test_a_total_is_known_by_its_behaviour(tmp_path):
    totals = [100 + 1.2 * n for n in range(30)]
    with pytest.raises(Refused, match="counter = true"):
        column(tmp_path, totals, "volume_flow", unit="L/min")
    assert column(tmp_path, totals, "volume_flow", unit="L/min", counter=False)[1].notes == []
    assert "running total" in column(tmp_path, totals[:5], "volume_flow", unit="L/min")[1].notes[0]


@pytest.mark.parametrize(
    ("totals", "rates"),
    [
        ([10, 16, 22, 28], [None, 0.1, 0.1, 0.1]),
        ([10, 16, 0, 28, 34], [None, 0.1, None, None, 0.1]),
        ([10, 16, 900, 28, 34], [None, 0.1, None, None, 0.1]),
        ([10, "", 22, -9999, 34], [None, None, 0.1, None, 0.1]),
    ],
)
def test_a_counter_gives_rates(tmp_path, totals, rates):
    assert column(tmp_path, totals, "mass_flow", unit="kg", counter=True)[0] == pytest.approx(rates)


def test_pulses_and_energy_are_counters_too(tmp_path):
    pulses = column(tmp_path, [0, 450], "volume_flow", unit="L", counter=True, scale=1 / 450)[0]
    assert pulses[1] == pytest.approx(1 / 60_000)
    assert column(tmp_path, [5, 5.01], "electric_power", unit="kWh", counter=True)[0][1] == pytest.approx(600)


BOTH = {"t_in": {"column": "Tin", "unit": "degC"}, "t_out": {"column": "Tout", "unit": "degC"}}


def test_one_row_that_slipped_left_is_rejected(tmp_path):
    rows = minutes(4, values="20.5,30.5,800")
    rows[2] = rows[2].replace("20.5,", "")
    landed, rejects = read(tmp_path, csv(rows, "time,Tin,Tout,G"), channels=BOTH)
    assert (landed["line"].to_list(), rejects["line"].to_list()) == ([2, 3, 5], [4])


def test_rows_that_lack_only_their_remark_are_whole(tmp_path):
    assert read(tmp_path, csv(minutes(2, values="20,30"), "time,Tin,Tout,Comment"), channels=BOTH)[0].height == 2


LONG = """
t_in = { column = "value", unit = "degC", where = { id = 1 } }
t_out = { column = "value", unit = "degC", where = { id = 2 } }
mass_flow = { column = "value", unit = "kg/s", where = { id = 3 } }
[sources.extra]
lid = { column = "value", where = { id = 4 } }
"""


@pytest.mark.parametrize("by_sensor", [False, True])
def test_a_long_table_gives_the_energy_of_a_wide_one(rig, by_sensor):
    sensors = [minutes(10, values=f"{number},{value}") for number, value in enumerate((30, 35, 0.04, 61), 1)]
    rows = [row for group in (sensors if by_sensor else zip(*sensors, strict=True)) for row in group]
    rig.campaign(channels=LONG)
    rig.drop("a.csv", csv(rows, "time,id,value"))
    rig.drop("again.csv", csv(rows[7:], "time,id,value"))
    assert rig.ingest().ok
    assert rig.rows("select count(*), sum(useful_gain_w * duration_s) from performance") == [
        (10, pytest.approx(800 * 600))
    ]
    assert rig.rows("select count(value), min(value) from extra_readings") == [(10, 61)]
    assert rig.one("select count(*) from conflicts") == 0


@pytest.mark.parametrize(("heading", "labels"), [("probe", "12"), ("what", "ab"), ("Collector", "AB")])
def test_rows_of_two_sensors_never_land_in_one_channel(tmp_path, heading, labels):
    rows = [f"{row}{label},{20 + 10 * n}" for row in minutes(5, values="") for n, label in enumerate(labels)]
    with pytest.raises(Refused, match="where"):
        read(tmp_path, csv(rows, f"time,{heading},Tin"))


def test_a_column_of_states_is_no_list_of_sensors(tmp_path):
    rows = [f"{row},{sky}" for row, sky in zip(minutes(6, values="20"), ["sun", "cloud"] * 3, strict=True)]
    assert read(tmp_path, csv(rows, "time,Tin,sky"))[0].height == 6


def test_a_where_that_fits_nothing_is_refused_with_what_is_there(tmp_path):
    channels = {"t_in": {"column": "Tin", "unit": "degC", "where": {"id": "inlet"}}}
    with pytest.raises(Refused, match="begins with: t1"):
        read(tmp_path, csv(minutes(2, values="t1,20"), "time,id,Tin"), channels=channels)


def test_tables_side_by_side_keep_their_own_times(tmp_path):
    content = (
        "time,Tin,,time,Tout\n2024-06-14 10:00,20,,2024-06-15 10:00,30\n2024-06-14 10:01,21,,2024-06-15 10:01,31\n"
    )
    rows, _ = read(tmp_path, content, channels=BOTH)
    assert [stamp[8:10] for stamp in stamps(rows)] == ["14", "14", "15", "15"]
    assert rows.select("t_in_c", "t_out_c").rows() == [(20, None), (21, None), (None, 30), (None, 31)]


def test_time_along_the_columns_with_dates_and_units(tmp_path):
    content = "Rig 2\nDate;;14.06.2024;;15.06.2024\nTime;;10:00;11:00;10:00\nTin;°F;68;69,8;71,6\nTout;°C;30;31;32\n"
    rows, _ = read(tmp_path, content, channels=BOTH | {"t_in": {"column": "Tin", "unit": "degF"}})
    assert [stamp[8:13] for stamp in stamps(rows)] == ["14 10", "14 11", "15 10"]
    assert rows["t_in_c"].to_list() == pytest.approx([20, 21, 22])
    with pytest.raises(Refused, match="degF"):
        read(tmp_path, content, channels=BOTH)


def test_panderas_environment_variables_do_not_switch_the_range_check_off(tmp_path):
    with config_context(validation_enabled=False):  # As PANDERA_VALIDATION_ENABLED sets it.
        rows, rejects = read(
            tmp_path, csv([f"2024-06-14 12:0{n},{t}" for n, t in enumerate([20, "", 900, 21])], "time,Tin")
        )
    assert rows["t_in_c"].to_list() == [20, None, None, 21]
    assert rejects.select("line", "value").rows() == [(4, "900")]


def test_a_files_notes_do_not_depend_on_the_files_screened_with_it(tmp_path):
    source = Source.model_validate({"files": "*", "channels": {"t_in": {"column": "tin", "unit": "degC"}}})
    extracts = {}
    for name, degrees in (("dead.csv", 85), ("alive.csv", 84)):
        (tmp_path / name).write_text(csv(minutes(5, values=degrees), "time,tin"))
        extracts[name] = extract(tmp_path / name, source, Context())
    notes = standardise(extracts, source, Context()).notes
    assert {name: [note.code for note in notes[name]] for name in notes} == {"dead.csv": ["power_on_value_throughout"]}
