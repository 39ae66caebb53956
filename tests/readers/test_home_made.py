"""More files of home-made rigs. Each right value is worked out by hand from the lines shown."""

import zipfile
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from kit import extracted, stamps
from nptdms import ChannelObject, TdmsWriter
from pytest import approx

from sunrig.utils.errors import Refused

MADRID = {"zone": "Europe/Madrid"}
STOPWATCH = {"time": {"elapsed": "s"}}
COUNTER = {"volume_flow": {"column": "Total", "unit": "L", "counter": True}}


def found_in(folder, lines, **settings):
    return extracted(folder, lines.replace("|", "\n") + "\n", "2024-06-14.csv", **settings)


@pytest.mark.parametrize(
    ("lines", "settings", "middles"),
    [
        ("time,Tin|11:00-12:00,30|12:00-1:00,31", {}, "11:30 12:30"),
        ("time,Tin|11:00-12:00 PM,30|12:00-1:00 PM,31|1:00-2:00 PM,32", {}, "11:30 12:30 13:30"),
        ("Start,End,Tin|2024-06-14 10:00,2024-06-14 10:00,30|2024-06-14 10:01,2024-06-14 10:01,31", {}, "10:00 10:01"),
        ("Tin,period_end|30,2024-06-14T10:00:00Z|31,2024-06-14T11:00:00Z", {}, "09:30 10:30"),
        ("time,Tin|2024-06-14T10:00:00Z,30", MADRID | {"time": {"format": "%Y-%m-%dT%H:%M:%SZ"}}, "10:00"),
        ("Time (Z),Tin|2024-06-14 10:00,30", MADRID, "10:00"),
        ("Timezone: Etc/GMT+5|time,Tin|2024-06-14 10:00,30", {}, "15:00"),
        ("Time Zone: (UTC+01:00) Madrid, Paris, Rome|time,Tin|2024-06-14 10:00,30", MADRID, "08:00"),
        ("time,Tin|Fri Jun 14 2024 12:00:00 GMT+0200 (Central European Summer Time),30", {}, "10:00"),
        (
            "Date,Time,AMPM,Tin|14/06/2024,01:00,PM,30",
            {"time": {"format": "%d/%m/%Y %H:%M", "column": ["Date", "Time"]}},
            "13:00",
        ),
        ("Time (PM),Tin|12:30,30|1:00,31", {}, "12:30 13:00"),
        ("time,Tin|11 AM,30|12 Noon,31|1 PM,32", {}, "11:00 12:00 13:00"),
        ("time,Tin|20240614:1010,30|20240614:1110,31", {}, "10:10 11:10"),
        ("MESS_DATUM;Tin|202406141000;30|202406141010;31", {}, "10:00 10:10"),
        ("Calibrated 2024-03-20|Time,Tin|10:00,30", {}, "10:00"),
        (
            "Exported: 2024-06-20 18:30|Start: 2024-06-14 12:00 +02:00|Time (s),Tin,G|0,30,1|60,31,1",
            STOPWATCH,
            "10:00 10:01",
        ),
        ("Start: 2024-06-14 10:00|Elapsed (mm:ss),Tin|00:00,30|02:00,31", STOPWATCH, "10:00 10:02"),
        ("Found 3 devices, parasite power OFF, 12 bit, 60 s|time,Tin,Error|10:00,30|10:01,31", {}, "10:00 10:01"),
    ],
)
def test_each_row_gets_its_true_time(tmp_path, lines, settings, middles):
    rows = found_in(tmp_path, lines, **settings).rows
    rows = rows.with_columns(pl.col("time") + pl.duration(seconds="shift_s"))
    assert stamps(rows) == [f"2024-06-14 {middle}:00" for middle in middles.split()]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("From,To,Tin|10:00,10:15,30|10:15,10:03,31", "line 3: the time span ends before"),
        (
            "Start,End,Tin|2024-06-10 08:00,2024-06-11 17:00,30|2024-06-12 08:00,2024-06-13 17:00,31",
            "longer than a day",
        ),
        ("Time,Tin|10:00,30|11:00,31|15 June|12:00,32", 'line 4: "15 June" seems to begin another day'),
        ("Date,Time,Tin|" + "|".join(f"2024-06-{14 + n},{9 + n}:00,30" for n in range(4)), "filled down"),
        ("time,pin,Tin|" + "|".join(f"10:0{n // 2}:0{n % 2},A{n % 2},3{n}" for n in range(8)), 'column "pin" names'),
        ("time,id,Tin|" + "|".join(f"10:0{n // 2}:0{n % 2},1{n % 2},3{n}" for n in range(8)), 'column "id" names'),
        (
            "created_at,measured_at,Tin|2024-06-14 18:00,2024-06-14 10:00,30|2024-06-14 18:01,2024-06-14 11:00,31",
            "not clear which",
        ),
        ("time,Tin|10:00,30.1 °C|10:01,86.5 °F", "cells in degC and in degF"),
    ],
)
def test_what_would_take_a_guess_is_refused(tmp_path, lines, words):
    with pytest.raises(Refused, match=words):
        found_in(tmp_path, lines)


@pytest.mark.parametrize(
    ("lines", "zone", "words", "harmless"),
    [
        ("Zeit (MEZ);Tin|14.06.2024 11:00;30", "Europe/Berlin", "mentions MEZ", (".06.", ".01.")),
        ("Local standard time|time,Tin|2024-06-14 10:00,30", "Europe/Madrid", "standard time", ("-06-", "-01-")),
        ("Solar time,Tin|10:00,30", "Europe/Madrid", "Solar time", ("Solar", "Local")),
        ("time,Tin|98/03/25 13:00,30", "Asia/Tehran", "Gregorian", ("98", "1398")),
        ("time,Tin|10:00,85.0|10:01,85.0", "UTC", "DS18B20", ("85", "84")),
        ("time,Tin,Quality|10:00,30,Good|10:01,0,Bad", "UTC", "1 row as bad", ("Bad", "Good")),
    ],
)
def test_a_doubt_is_told_only_where_it_applies(tmp_path, lines, zone, words, harmless):
    told = [
        words in " ".join(found_in(tmp_path, variant, zone=zone).notes) for variant in (lines, lines.replace(*harmless))
    ]
    assert told == [True, False]


@pytest.mark.parametrize(
    ("minutes", "totals", "rates"),
    [
        ([0, 0, 1, 1, 2], [100, 101, 102, 103, 104], [None, None, 2, 2, None]),
        (range(7), [100, 102, 104, 0, 0, 110, 112], [None, 2, 2, None, None, None, 2]),
        (range(5), [0, 102, 104, 106, 108], [None, None, 2, 2, 2]),
        ([0, 5, 10, 15, 30], [0, 10, 20, 30, 60], [None, 2, 2, 2, 2]),
        ([0, 5, 10, 15, 30], [0, 10, 20, 30, 40], [None, 2, 2, 2, None]),
    ],
)
def test_a_counter_gives_its_rate_or_none(tmp_path, minutes, totals, rates):
    lines = "|".join(f"10:{minute:02},{total}" for minute, total in zip(minutes, totals, strict=True))
    rows = found_in(tmp_path, f"time,Total|{lines}", channels=COUNTER).rows
    assert (rows["volume_flow_m3_s"] * 60_000).round(9).to_list() == rates


@pytest.mark.parametrize(
    ("cells", "format", "clock"),
    [
        ("2024,166,10,5,15", "%Y %j %H %M %S", "10:05:15"),
        ("2024,166,10", "%Y %j %H", "10:00:00"),
        ("2024,166,1005,15", None, "10:05:15"),
        ("2024,6,14,10", "%Y %m %d %H", "10:00:00"),
    ],
)
def test_listed_parts_of_a_time_follow_their_format(tmp_path, cells, format, clock):
    names = list("abcde"[: cells.count(",") + 1])
    rows = found_in(tmp_path, f"{','.join(names)},Tin|{cells},30", time={"column": names, "format": format}).rows
    assert stamps(rows) == [f"2024-06-14 {clock}"]


def test_a_month_is_not_taken_for_the_day_of_the_year(tmp_path):
    with pytest.raises(Refused, match="may hold a month"):
        found_in(tmp_path, "a,b,c,d,Tin|2024,6,14,10,30|2024,6,14,11,31", time={"column": [1, 2, 3, 4]})


@pytest.mark.parametrize(("offset", "clock"), [("5.45", "06:15"), ("530", "06:30"), ("-0300", "15:00")])
def test_an_offset_in_hours_and_minutes(tmp_path, offset, clock):
    rows = found_in(tmp_path, f"time,UTC offset,Tin|2024-06-14 12:00,{offset},30").rows
    assert stamps(rows) == [f"2024-06-14 {clock}:00"]


@pytest.mark.parametrize("offset", ["120", "-300"])
def test_an_offset_that_may_count_minutes_is_refused(tmp_path, offset):
    with pytest.raises(Refused, match=f'gives a zone as "{offset}"'):
        found_in(tmp_path, f"time,UTC offset,Tin|2024-06-14 12:00,{offset},30")


def test_a_unit_of_nearly_the_same_size_is_another_unit(tmp_path):
    flow = {"column": "Flow", "unit": "mL/s"}
    with pytest.raises(Refused, match="in gph"):
        found_in(tmp_path, "time,Flow (gph)|10:00,20", channels={"volume_flow": flow})
    rows = found_in(tmp_path, "time,Flow (gph)|10:00,20", channels={"volume_flow": flow | {"scale": 1.05}}).rows
    assert rows["volume_flow_m3_s"].to_list() == [approx(21e-6)]


def test_a_cell_over_several_rows_of_html_moves_no_value(tmp_path):
    lines = (
        "<table><tr><td>time<td>Flow<td>Tin<td>Tout|<tr><td>10:00<td rowspan=2>2<td>30<td>40|"
        "<tr><td>10:01<td>31<td>41|<tr><td>10:02<td>2<td>32<td>42</table>"
    )
    assert found_in(tmp_path, lines).rows["t_in_c"].to_list() == [30, 31, 32]


def test_a_power_on_value_in_thousandths(tmp_path):
    channels = {"t_in": {"column": "Tin", "unit": "degC", "scale": 0.001}}
    rows = found_in(tmp_path, "time,Tin|10:00,30125|10:01,85000|10:02,30250", channels=channels).rows
    assert rows["t_in_c"].to_list() == [approx(30.125), None, approx(30.25)]


def test_a_part_that_is_named_for_its_day_keeps_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "download 2024-07-01.zip", "w") as archive:
        for day in (14, 15):
            archive.writestr(f"2024-06-{day}/log.csv", "time,Tin\n10:00,30\n")
    rows = extracted(tmp_path, None, "download 2024-07-01.zip").rows
    assert stamps(rows) == ["2024-06-14 10:00:00", "2024-06-15 10:00:00"]
    with xlsxwriter.Workbook(tmp_path / "2024-06-14.xlsx") as book:
        for day in (1, 2):
            sheet = book.add_worksheet(f"Day {day}")
            sheet.write_row(0, 0, ["time", "Tin"])
            sheet.write_row(1, 0, [f"1{day}:00", 30])
    with pytest.raises(Refused, match="complete date"):
        extracted(tmp_path, None, "2024-06-14.xlsx", sheet="*")


def test_typed_files_keep_their_own_steps(tmp_path):
    pl.DataFrame({"Elapsed": [timedelta(0), timedelta(minutes=1)], "Tin": [30.0, 31]}).write_parquet(tmp_path / "a")
    with pytest.raises(Refused, match="is in s"):
        extracted(tmp_path, None, "a", time={"elapsed": "min", "start": "2024-06-14T10:00:00"})
    with TdmsWriter(tmp_path / "b") as writer:
        for hour in (10, 14):
            timing = {"wf_start_time": np.datetime64(f"2024-06-14T{hour}:00:00"), "wf_increment": 60.0}
            writer.write_segment([ChannelObject("run", "Tin", np.array([30.0, 31]), timing)])
    with pytest.raises(Refused, match="several runs"):
        extracted(tmp_path, None, "b")
