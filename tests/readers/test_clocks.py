"""Expected times are those written into each file, moved by the zone's offset in the IANA database."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from kit import LAB, extracted, minutes, read, stamps

from sunrig.analytics.rows.timeline import local_time
from sunrig.utils.errors import Refused


def times(folder, cells, header="Time", name="log.csv", title="", **options):
    content = f"{title}{header};Tin\n" + "".join(f"{cell};2{n % 10}.5\n" for n, cell in enumerate(cells))
    return stamps(read(folder, content, name, **options)[0])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            ("Time", cell)
            for cell in [
                "2024-06-14T13:05:00",
                "2024-06-14T15:05:00+02:00",
                "2024-06-14T13:05:00.000Z",
                "2024/6/14 13:05",
                "14.06.2024 13:05",
                "14.6.24 13.05.00",
                "14/06/2024 13h05",
                "6/14/24 1:05:00 PM",
                "14/06/2024 1:05 p. m.",
                "14-Jun-2024 13:05",
                "June 14, 2024 1:05 pm",
                "Fri Jun 14 13:05:00 2024",
                "14 juin 2024 13:05",
                "14 de junio de 2024 13:05",
                "14. Juni 2024 15:05 MESZ",
                "20240614130500",
                "20240614T130500",
                "1718370300",
                "1718370300000",
                "45457.545139",
                "45457,545139",
                "1718370300000000",
                "2024/6/14 下午 1:05:00",
                "2024年6月14日下午1时05分",
                "2024/06/14 午後 01:05",
                "2024. 6. 14. 오후 1:05",
                "14/6/2024 1:05 μ.μ.",
                "14/06/2024 01:05 م",
                "14.06.2024 ÖS 1:05",
                "2024-06-14 PM 1:05",
                "1403/03/25 13:05",
                "۱۴۰۳/۰۳/۲۵ ۰۱:۰۵ ب.ظ",
                "25 خرداد 1403 13:05",
                "14 Haziran 2024 13:05",
                "14 de junho de 2024 13:05",
                "2024-06-14 20:05 WIB",
                "2024-06-14 08:05-05:00",
            ]
        ),
        ("Date;Time", "14/06/2024;13:05"),
        ("Uhrzeit;Datum", "13:05:00;14.06.2024"),
        ("Date;Time;Half", "06/14/2024;1:05;PM"),
        ("Date;Time;Half", "06/14/2024;1:05;p.m."),
        ("Date;Elapsed;Time", "14/06/2024;00:00:00;13:05:00"),
        ("Time (UTC+5.5)", "2024-06-14 18:35"),
        ("Time", "2024年6月14日 13:05"),
        ("Date;Time", "45457;0.545139"),
        ("Date;Time", "2024-06-14 00:00:00;1899-12-30 13:05:00"),
        ("Year;DOY;hhmm", "2024;166;1305"),
        ("Year;Month;Day;Hour;Minute", "2024;6;14;13;5"),
        ("Date Time, GMT-06:00", "06/14/24 07:05:00 AM"),
        ("Half;Date;Time", "PM;06/14/2024;1:05"),
        ("Date;Time;Half", "2024/06/14;1:05;下午"),
        ("Time;Half", "2024-06-14 1:05;PM"),
        ("Year;Mth;Day;Hour;Minute;Half", "2024;June;14;1;5;PM"),
        ("Gün;Ay;Yıl;Saat", "14;6;2024;13:05"),
        ("سال;ماه;روز;ساعت", "1403;3;25;13:05"),
        ("Date;Time", "20240614;13:05"),
        ("Time;TZ", "2024-06-14 15:05;CEST"),
        ("Time;UTC offset", "2024-06-14 06:05;-7"),
        ("Time;Where", "2024-06-14 16:35;Asia/Tehran"),
        ("Exported;Time", "2024-07-01 09:00;2024-06-14 13:05"),
        ("Calibration date;Date;Time", "2024-01-15;2024-06-14;13:05"),
        ("Local time;Unix time", "2024-06-14 15:05;1718370300"),
        ("Time;Time UTC", "2024-06-14 15:05;2024-06-14 13:05"),
    ],
)
def test_ways_to_write_one_time(tmp_path, header, cell):
    assert times(tmp_path, [cell], header) == ["2024-06-14 13:05:00"]


def test_the_repeated_autumn_hour_is_resolved_by_row_order(tmp_path):
    cells = [f"2023-11-05 {clock}" for clock in ("01:50", "01:00", "01:10")]
    expected = [f"2023-11-05 {clock}:00" for clock in ("07:50", "08:00", "08:10")]
    assert times(tmp_path, cells, zone="America/Denver") == expected


def test_the_autumn_hour_in_hourly_and_in_reversed_files(tmp_path):
    hourly = [f"2023-10-29 0{hour}:00" for hour in (1, 2, 2, 3)]
    expected = ["2023-10-28 23:00:00", *(f"2023-10-29 0{hour}:00:00" for hour in (0, 1, 2))]
    assert times(tmp_path, hourly, zone="Europe/Madrid") == expected
    assert times(tmp_path, hourly[::-1], zone="Europe/Madrid") == expected[::-1]


def test_a_time_that_does_not_exist_is_reported(tmp_path):
    content = "Time,Tin\n2023-03-26 01:30,20\n2023-03-26 02:30,21\n2023-03-26 03:30,22\n"
    rows, rejects = read(tmp_path, content, zone="Europe/Madrid")
    assert (rows.height, rejects["line"].to_list()) == (2, [3])
    assert "fixed offset" in rejects["reason"].item()


def test_24_00_is_the_next_midnight(tmp_path):
    assert times(tmp_path, ["28/02/2024 24:00"]) == ["2024-02-29 00:00:00"]
    assert times(tmp_path, ["28/02/2024 24:00"], time={"format": "%d/%m/%Y %H:%M"}) == ["2024-02-29 00:00:00"]


def test_twelve_am_and_pm(tmp_path):
    cells = ["2024-06-14 12:05 AM", "2024-06-14 12:05 PM"]
    assert times(tmp_path, cells) == ["2024-06-14 00:05:00", "2024-06-14 12:05:00"]


def test_one_day_of_ambiguous_dates_is_refused_until_the_format_says(tmp_path):
    cells = ["03/04/15 10:00", "03/04/15 10:15"]
    with pytest.raises(Refused, match=r"3 April or March 4\. Set time\.format"):
        times(tmp_path, cells)
    assert times(tmp_path, cells, time={"format": "%m/%d/%y %H:%M"})[0] == "2015-03-04 10:00:00"
    assert times(tmp_path, cells, name="2015-04-03.csv")[0] == "2015-04-03 10:00:00"
    assert times(tmp_path, cells, header="Time (mm/dd/yy)")[0] == "2015-03-04 10:00:00"


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["03.04.15 10:00"], "2015-04-03"),
        (["03/04/15 10:00", "03/13/15 10:00"], "2015-03-04"),
        (["03/04/15 23:40", "03/04/15 23:50", "04/04/15 00:00"], "2015-04-03"),
        (["03/04/15 10:00", "03/05/15 10:00", "03/06/15 10:00"], "2015-03-04"),
        (["24/06/14 10:00", "24/06/15 10:00"], "2024-06-14"),
    ],
)
def test_the_order_of_a_date_is_settled_from_the_whole_file(tmp_path, cells, first):
    assert times(tmp_path, cells)[0][:10] == first


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (["13/04/15 10:00", "04/14/15 10:00"], {}, "mix two orders"),
        (["03/04/15 10:00", "04/04/15 10:00"], {}, "time.format"),
        (["03/04/15 10:00", "13/04/15 10:00"], {"time": {"format": "%m/%d/%y %H:%M"}}, "cannot be month first"),
        (["10:00", "10:10"], {}, "no date is given"),
        (["16:00", "17:00", "08:00", "09:00"], {"name": "2024-06-14.csv"}, "jumps back"),
        (["2024-06-14 12:45", "2024-06-14 01:00"], {}, "AM or PM"),
        (["2024-06-14", "2024-06-15"], {}, "no time of day"),
        (["10:00", "Meter calibrated on 15.01.2024", "12:00"], {"title": "Date: 14.06.2024\n"}, "another date"),
        (["14;Juin;10:00"], {"header": "No;Mth;Time", "name": "2024-06-01.csv"}, "with a year"),
        (["2024;14;6;10:00"], {"header": "Year;Day;MM;Time"}, "may hold the month"),
        (["2024-06-14 10:00;2024-06-14 10:17"], {"header": "Time A;GPS time"}, "different times"),
        (["2024-06-14;2025-01-20 10:00"], {"header": "Date;Time"}, "differ"),
        (["2024-06-14 10:00 PST"], {"zone": "Europe/Madrid"}, "none of these matches"),
        (["2024-06-14 10:00;Romance"], {"header": "Time;Time zone"}, "time.zone"),
        (["14-Jun;10:00", "15-Jun;11:00"], {"header": "Date;Time", "name": "2024-06-14.csv"}, "with a year"),
        (["14.06.2024;17:30", ";09:00"], {"header": "Date;Time"}, "jumps back"),
        (["2024-06-14 11:00", "2024-06-14 02:00"], {}, "AM or PM"),
        (["2024/6/14 บ่าย 01:00:00"], {"separator": ";"}, "time.column"),
        (["2024-11-06 10:00", "13/06/2024 10:00"], {}, "day and month swapped"),
        (["0", "60", "120"], {}, "time.elapsed"),
    ],
)
def test_times_that_would_take_a_guess_are_refused(tmp_path, cells, options, words):
    with pytest.raises(Refused, match=words):
        times(tmp_path, cells, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"name": "rig_2024-06-14.csv"},
        {"name": "LOG20240614.csv"},
        {"name": "14.06.2024.csv"},
        {"title": "Test of 14 June 2024\n"},
        {"title": "Datum:;14.06.2024\n"},
        {"time": {"start": "2024-06-14"}},
    ],
)
def test_a_time_of_day_takes_its_date_from_elsewhere(tmp_path, options):
    assert times(tmp_path, ["23:50", "00:00"], **options) == ["2024-06-14 23:50:00", "2024-06-15 00:00:00"]


def test_a_date_typed_once_holds_for_the_rows_below(tmp_path):
    cells = ["14.06.2024;10:00", ";10:15", "15.06.2024;09:00", ";09:15"]
    assert times(tmp_path, cells, "Date;Time")[1::2] == ["2024-06-14 10:15:00", "2024-06-15 09:15:00"]


def test_elapsed_time_ignores_a_change_of_the_clocks(tmp_path):
    time = {"column": "t", "elapsed": "min", "start": "2023-03-26T01:30:00"}
    assert times(tmp_path, [0, 60], "t", time=time, zone="Europe/Madrid") == [
        "2023-03-26 00:30:00",
        "2023-03-26 01:30:00",
    ]


def test_a_campbell_array_file(tmp_path):
    content = "101,2024,166,2350,20.5\n101,2024,166,2400,21.5\n124,2024,166,2400,12.7,3\n101,2024,167,10,22.5\n"
    rows, rejects = read(tmp_path, content, "cr10.dat", {"t_in": {"column": 5, "unit": "degC"}})
    assert stamps(rows) == ["2024-06-14 23:50:00", "2024-06-15 00:00:00", "2024-06-15 00:10:00"]
    assert (rows["t_in_c"].to_list(), rejects["line"].to_list()) == ([20.5, 21.5, 22.5], [3])


def test_zones_and_clock_offsets(tmp_path):
    cells = ["2024-06-14 12:00"]
    assert times(tmp_path, cells, zone="Asia/Tehran") == ["2024-06-14 08:30:00"]
    assert times(tmp_path, cells, "time_UTC", zone="Asia/Tehran") == ["2024-06-14 12:00:00"]
    assert times(tmp_path, cells, time={"zone": "+01:00", "offset_s": -90}) == ["2024-06-14 10:58:30"]


@pytest.mark.parametrize(
    ("cell", "pattern", "clock"),
    [("10", "%H", "10:00"), ("1 PM", "%I %p", "13:00"), ("10.3", "%H.%M", "10:30"), ("130", "%H%M", "01:30")],
)
def test_odd_clocks_with_their_format(tmp_path, cell, pattern, clock):
    time = {"column": ["Date", "Hour"], "format": f"%Y-%m-%d {pattern}"}
    assert times(tmp_path, [f"2024-06-14;{cell}"], "Date;Hour", time=time) == [f"2024-06-14 {clock}:00"]


@pytest.mark.parametrize(
    "title",
    [
        "Time zone: UTC+02:00",
        "# timezone = Europe/Madrid",
        "Zeitzone;+02:00",
        "All times are in GMT+2",
        "Site;Time Zone;Height\nroof;2;10",
        "Time zone: CEST",
    ],
)
def test_a_zone_in_the_title_comes_before_the_sites(tmp_path, title):
    assert times(tmp_path, ["2024-06-14 12:00"], title=f"{title}\n", zone="Asia/Tehran") == ["2024-06-14 10:00:00"]


def test_windows_names_a_zone_by_its_winter_offset(tmp_path):
    title = "Time zone: (UTC+01:00) Amsterdam Berlin\n"
    assert times(tmp_path, ["2024-06-14 12:00"], title=title, zone="Europe/Berlin") == ["2024-06-14 10:00:00"]


@pytest.mark.parametrize(
    ("zone", "name", "utc"),
    [("Asia/Shanghai", "CST", "04:00"), ("America/Chicago", "CST", "18:00"), ("Asia/Kolkata", "IST", "06:30")],
)
def test_an_abbreviation_means_what_it_means_at_the_site(tmp_path, zone, name, utc):
    assert times(tmp_path, [f"2024-01-14 12:00 {name}"], zone=zone) == [f"2024-01-14 {utc}:00"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Time,Tin\n14/06/24 10:00,20\n", "time.format"),
        ("Time (EST),Tin\n2024-06-14 10:00,20\n", "time.zone"),
        ("Saved 2024-06-15 09:00 UTC\nTime,Tin\n2024-06-14 10:00,20\n", "time.zone"),
        ("Time,Tin\n2024-06-14 10:00 NST,20\n", "NST is unknown"),
        (
            "Start,Time,Tin\n2024-06-14 06:00,2024-06-14 10:00,20\n2024-06-14 06:00,2024-06-14 10:01,20\n",
            "never changes",
        ),
    ],
)
def test_what_was_passed_over_is_noted(tmp_path, content, words):
    assert words in " ".join(extracted(tmp_path, content, zone="Europe/Madrid").notes)


def test_the_choice_is_always_recorded(landed):
    assert landed.one("select distinct clock from files") == '"time", in UTC by the site'


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date;Time", ["14/06/2024;9:00-9:15", "14/06/2024;10:00-10:30"]),
        ("Time", ["2024-06-14 09:00 to 09:15", "2024-06-14 10:00 to 10:30"]),
        ("Date;From;To", ["14/06/2024;9:00;9:15", "14/06/2024;10:00;10:30"]),
        ("Start;End", ["2024-06-14 09:00;2024-06-14 09:15", "2024-06-14 10:00;2024-06-14 10:30"]),
    ],
)
def test_spans_are_means(tmp_path, header, cells):
    rows, _ = read(tmp_path, f"{header};Tin\n" + "".join(f"{cell};20\n" for cell in cells))
    assert stamps(rows) == ["2024-06-14 09:00:00", "2024-06-14 10:00:00"]
    assert rows.select("shift_s", "span_s").rows() == [(450, 900), (900, 1800)]


@pytest.mark.parametrize("clocks", [["23:50", "00:00", "00:10"], ["23:50", "24:00", "24:10"]])
def test_a_clock_that_passes_midnight_while_its_date_stays(tmp_path, clocks):
    expected = ["2024-06-14 23:50:00", "2024-06-15 00:00:00", "2024-06-15 00:10:00"]
    assert times(tmp_path, [f"14.06.2024;{clock}" for clock in clocks], "Date;Time") == expected


@pytest.mark.parametrize("date_row", ["Date:;{}", "{};", "Saturday {}", "Day 2;{}", "Second flow rate on {}"])
def test_each_block_takes_the_date_above_it(tmp_path, date_row):
    first, second = (date_row.format(day) for day in ("14.06.2024", "22.06.2024"))
    for content in (
        f"{first}\nTime;Tin\n10:00;20\n11:00;21\n{second}\n",
        f"Time;Tin\n{first}\n10:00;20\n11:00;21\n{second}\n",
    ):
        rows, rejects = read(tmp_path, content + "09:00;22\n10:00;23\n")
        assert [stamp[8:13] for stamp in stamps(rows)] == ["14 10", "14 11", "22 09", "22 10"]
        assert rejects.is_empty()


@pytest.mark.parametrize(("elapsed", "first"), [("0.5 Hz", 0), ("2 s", 1)])
def test_an_index_with_its_rate(tmp_path, elapsed, first):
    time = {"column": "n", "elapsed": elapsed, "start": "2024-06-14T10:00:00"}
    assert times(tmp_path, [first, first + 1], "n", time=time) == ["2024-06-14 10:00:00", "2024-06-14 10:00:02"]


def test_elapsed_time_starts_when_the_files_name_says(tmp_path):
    read_times = times(tmp_path, [0, 1500], "millis", name="run_20240614_0930.csv", time={"elapsed": "ms"})
    assert read_times == ["2024-06-14 09:30:00", "2024-06-14 09:30:01"]


@pytest.mark.parametrize("zone", ["Africa/Casablanca", "America/Vancouver", "Australia/Lord_Howe", "Europe/Dublin"])
def test_all_times_follow_the_one_set_of_zone_rules(tmp_path, zone):
    """Against zoneinfo, hour by hour, over years in which the rules that polars carries differ from it."""
    utc = [datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=30 * n) for n in range(35_000)]
    local = [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for moment in utc]
    assert pl.select(local_time(pl.lit(pl.Series(utc)), zone)).to_series().to_list() == local
    if zone != "Australia/Lord_Howe":  # Its half hour repeats a stamp, which shows no step back.
        assert times(tmp_path, local, zone=zone, time={"trust": True}) == [f"{moment:%F %T}" for moment in utc]


def test_an_exclusion_at_casablanca_removes_the_row_that_it_names(rig):
    rig.write("lab.toml", LAB.replace("UTC", "Africa/Casablanca"))
    rig.campaign('exclude = [{ start = 2026-11-10T11:50:00, end = 2026-11-10T12:10:00, reason = "bird" }]')
    rig.drop("a.csv", minutes(3, "2026-11-10 11:00", 3600))
    rig.ingest()
    assert rig.rows("select line from performance where excluded is not null") == [(3,)]
