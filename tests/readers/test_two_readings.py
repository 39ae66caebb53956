"""Times that can be read in two ways, and the advice that is given on times.

The right times are those that each file was written to hold. A `|` stands for a line break.
"""

import re
from datetime import UTC, datetime, timedelta

import pytest
import xlsxwriter
from kit import extracted, stamps

from sunrig.reports.wording.messages import templates
from sunrig.utils.errors import Refused

DAY = "2024-06-14"
NAMED = {"name": f"{DAY}.csv"}
TITLE = f"Start: {DAY} 09:30|"
STARTED = {"elapsed": "s", "start": f"{DAY}T09:30:00"}


def log(header, cells, irradiance=800):
    """A table with a row for each of the cells, which are separated by `|`."""
    rows = [f"{cell};{20 + number / 10};{irradiance + number}" for number, cell in enumerate(cells.split("|"))]
    return "\n".join([f"{header};Tin;G".replace("|", "\n"), *rows]) + "\n"


def beside(day, cells):
    return "|".join(f"{day};{cell}" for cell in cells.split())


def on_the_day(clocks):
    return [f"{DAY} {clock}:00"[:19] for clock in clocks.split()]


def times_of(folder, content, **options):
    return stamps(extracted(folder, content, **options).rows)


@pytest.mark.parametrize(
    ("header", "cells", "options", "clocks"),
    [
        (f"{TITLE}Elapsed Time", "0:00:00|0:01:00", {}, "09:30 09:31"),
        (f"{TITLE}Elapsed", "2:00:00|2:01:00", {}, "11:30 11:31"),
        (f"{TITLE}Time", "00:00:00|00:01:00", {}, "09:30 09:31"),
        (f"{TITLE}Test time", "0:15:00|0:16:00", {}, "09:45 09:46"),
        (f"Saved {DAY} 17:00|Start of run 3: {DAY} 09:30|Time", "0:00:00|0:01:00", {}, "09:30 09:31"),
        (f"{TITLE}Time (min)", "0|1,5", {}, "09:30 09:31:30"),
        (f"{TITLE}Time (h)", "0|0.25", {}, "09:30 09:45"),
        (f"{TITLE}Time", "00:00.0|00:10.0", {}, "09:30 09:30:10"),
        (f"{TITLE}Interval: 10 s|Elapsed", "00:00|00:10", {}, "09:30 09:30:10"),
        (f"{TITLE}Interval: 10 min|Elapsed", "00:00|00:10", {}, "09:30 09:40"),
        (f"{TITLE}Elapsed (hh:mm)", "00:00|00:10", {}, "09:30 09:40"),
        (f"{TITLE}Date;Elapsed", beside(DAY, "0:00:00 0:01:00"), {}, "09:30 09:31"),
        ("Datum:;14.06.2024|Messbeginn:;09:30|Verstrichene Zeit", "0:00:10|0:00:20", {}, "09:30:10 09:30:20"),
        ("Hora de inicio: 9:30|Tiempo transcurrido", "0:00:00|0:01:00", NAMED, "09:30 09:31"),
        ("Début: 14/06/2024 9h30 Fin: 14/06/2024 17h00|Durée", "0:00:00|0:01:00", {}, "09:30 09:31"),
        (f"Date: {DAY}|Interval: 00:01:00|Time: 09:30:00|Timer", "0:00:00|0:01:00", {}, "09:30 09:31"),
        ("Time", "0:00:00|0:01:00", {"name": "run_20240614_0930.csv"}, "09:30 09:31"),
        ("Duration", "0:00:00|0:01:00", {"name": "14.06.2024 09-30.csv"}, "09:30 09:31"),
        # Times of day that only look like elapsed ones.
        (f"{TITLE}Run time", "09:30:00|09:31:00", {}, "09:30 09:31"),
        (f"Start: {DAY} 00:00|Time", "00:00:00|00:01:00", {}, "00:00 00:01"),
        ("Time", "00:00|08:00|16:00|23:00", {"name": "20240614_2330.csv"}, "00:00 08:00 16:00 23:00"),
        # The forms of a stopwatch.
        ("Time", "05:10,0|05:20,0", {"time": STARTED}, "09:35:10 09:35:20"),
        ("Time", "59:40.0|59:50.0|00:00.0|00:10.0", {"time": STARTED}, "10:29:40 10:29:50 10:30 10:30:10"),
        ("Time", "125:10.0|125:20.0", {"time": STARTED}, "11:35:10 11:35:20"),
        ("Time", "59:50|1:00:00", {"time": STARTED}, "10:29:50 10:30"),
        ("Time", "0 days 00:05:10|0 days 00:05:20", {"time": STARTED}, "09:35:10 09:35:20"),
        ("Time", "0.00:05:10|0.00:05:20", {"time": STARTED}, "09:35:10 09:35:20"),
        ("Time", "00:05:10:000|00:05:20:000", {"time": STARTED}, "09:35:10 09:35:20"),
        ("Time", "5m 10s|1h 5m 20s", {"time": STARTED}, "09:35:10 10:35:20"),
        # Hours as numbers.
        ("Date;Time (h)", beside(DAY, "9.00 9.25 9.50 9.75"), {}, "09:00 09:15 09:30 09:45"),
        ("Date;Time (h)", beside(DAY, "9.00 9.30 10.00 10.30"), {}, "09:00 09:30 10:00 10:30"),
        ("Datum;Uhrzeit", beside("14.06.2024", "9 9,5 10"), {}, "09:00 09:30 10:00"),
        ("Fecha;Hora", beside("14/06/2024", "9.67 9.83 10 10.17"), {}, "09:40 09:50 10:00 10:10"),
        ("Tanggal;Pukul", beside("14/06/2024", "9.4 9.5 10 10.1"), {}, "09:40 09:50 10:00 10:10"),
        ("Date;Time (hh.mm)", beside(DAY, "9.10 9.20"), {}, "09:10 09:20"),
        ("Date;Decimal hour", beside(DAY, "9.10 9.20"), {}, "09:06 09:12"),
        ("Date;Time", beside(DAY, "0.375 0.385417"), {}, "09:00 09:15"),
        ("Date;Time", beside(DAY, "930 945 1000"), {}, "09:30 09:45 10:00"),
        ("Date;Time", beside(DAY, "093000 093010"), {}, "09:30 09:30:10"),
        ("Date;Time", beside("45457", "9.5 9.75 10"), {}, "09:30 09:45 10:00"),
        ("Time", f"{DAY} 9.50|{DAY} 9.75|{DAY} 10.00", {}, "09:30 09:45 10:00"),
        ("Time", f"{DAY} 9.10|{DAY} 9.20", {}, "09:10 09:20"),
        ("Time (h)", "9|9.5|10", NAMED, "09:00 09:30 10:00"),
        ("Year;Month;Day;Hour", beside("2024;6;14", "9.00 9.30 10.00"), {}, "09:00 09:30 10:00"),
        ("Year;DOY;Time", beside("2024;166", "9.5 9.75 10"), {}, "09:30 09:45 10:00"),
        ("Year;DOY;Time", beside("2024;166", "9 10 11"), {}, "09:00 10:00 11:00"),
        ("Datum;Stunde", beside("14.06.2024", "0 1 2"), {}, "00:00 01:00 02:00"),
        ("Hour;Date", f"9;{DAY}|10;{DAY}", {}, "09:00 10:00"),
        ("Hour;Date", f"9;{DAY}|10;{DAY}", {"time": {"column": ["Hour", "Date"]}}, "09:00 10:00"),
        ("Date;Hour", beside(DAY, "9 10"), {"time": {"column": "Date"}}, "09:00 10:00"),
        ("Date;HR", beside("20240614", "9 10"), {}, "09:00 10:00"),
        ("Date;Hour", beside("45457", "9 10"), {}, "09:00 10:00"),
        ("Date;Hour (PST)", beside("6/14/2024", "0100 0200"), {}, "01:00 02:00"),
        ("Tarih;Saat;Dakika", beside("14.06.2024", "9;55 10;0"), {}, "09:55 10:00"),
        ("Date;Hour;Half", beside(DAY, "11;AM 12;PM 1;PM"), {}, "11:00 12:00 13:00"),
        ("日期;小时", beside("2024/6/14", "9 10"), {}, "09:00 10:00"),
        # One long number.
        ("Time", "2406141040|2406141050", NAMED, "10:40 10:50"),
        ("Time", "1406241040|1406241050", NAMED, "10:40 10:50"),
        ("Time", "614241040|614241050", NAMED, "10:40 10:50"),
        ("Time", "2406141050|2406141100|2406141110", {}, "10:50 11:00 11:10"),
        ("Zeit (ddmmyyhhmm)", "1406241040|1406241050", {}, "10:40 10:50"),
        ("Date: 14.06.2024|Time", "240614104000|240614104010", {}, "10:40 10:40:10"),
        ("Time", "140620241040|140620241050", {}, "10:40 10:50"),
        ("Time", "2024061410|2024061411", {}, "10:00 11:00"),
        ("Time", "3801204000.25|3801204060.25", {}, "10:00 10:01"),
        ("Timestamp (ms)", "3801204000000|3801204060000", {}, "10:00 10:01"),
        ("Zeit (s seit 1904)", "3801204000,0|3801204060,0", {"zone": "Europe/Berlin"}, "10:00 10:01"),
        ("Clock A", "3801204000|3801204060", {"time": {"column": 1, "format": "labview"}}, "10:00 10:01"),
        # Other calendars.
        ("Time", "2567-06-14 10:00:00|2567-06-14 10:01:00", {}, "10:00 10:01"),
        ("Date;Time", "14 มิ.ย. 2567;10:00", {}, "10:00"),
        ("Time", "๑๔ มิถุนายน พ.ศ. ๒๕๖๗ ๑๐:๐๐ น.", {}, "10:00"),
        ("Time", "14/6/67 17:00", {"zone": "Asia/Bangkok"}, "10:00"),
        ("Time", "10:00", {"name": "25670614.csv"}, "10:00"),
        ("Year;Month;Day;Hour;Minute", "2567;6;14;10;0", {}, "10:00"),
        ("Time", "14/6/67 10:00", NAMED, "10:00"),
        ("Time", "113/06/14 10:00", {}, "10:00"),
    ],
)
def test_the_file_itself_settles_how_its_times_are_read(tmp_path, header, cells, options, clocks):
    extract = extracted(tmp_path, log(header, cells), **options)
    assert (stamps(extract.rows), extract.faults.height) == (on_the_day(clocks), 0)


@pytest.mark.parametrize("day", [DAY, "45457"])
@pytest.mark.parametrize("summary", ["Total;42", "Average;10.5"])
def test_a_summary_of_the_hours_is_no_time(tmp_path, day, summary):
    extract = extracted(tmp_path, log("Date;Hour", f"{beside(day, '9 10 11 12')}|{summary}"))
    assert (stamps(extract.rows), extract.faults["line"].to_list()) == (on_the_day("09:00 10:00 11:00 12:00"), [6])


def test_a_log_that_begins_in_the_dark_at_midnight_is_no_stopwatch(tmp_path):
    content = log("Time", "0:00:00|0:01:00", irradiance=0)
    assert times_of(tmp_path, content, name="20240614_0930.csv") == on_the_day("00:00 00:01")


def test_unix_times_that_begin_like_a_date_stay_unix_times(tmp_path):
    seconds = range(1706141040, 1706141040 + 600, 60)
    expected = [f"{datetime.fromtimestamp(second, UTC):%F %T}" for second in seconds]
    assert times_of(tmp_path, log("Time", "|".join(map(str, seconds)))) == expected
    assert times_of(tmp_path, log("Epoch", "1706141040|1706141050"))[0] == expected[0]


@pytest.mark.parametrize(
    ("title", "header", "cells", "number_format", "clocks"),
    [
        (["Start", datetime(2024, 6, 14, 9, 30)], "Elapsed", [0, 1 / 1440], "[h]:mm:ss", "09:30 09:31"),
        (["Start", datetime(2024, 6, 14, 9, 30)], "Time", [0, 10 / 86_400], "mm:ss.0", "09:30 09:30:10"),
        (["Date", datetime(2024, 6, 14)], "Hour", [9.3, 10, 10.3], "0.00", "09:30 10:00 10:30"),
        (["Date", datetime(2024, 6, 14)], "Time", [1406241040, 1406241050], "0", "10:40 10:50"),
    ],
)
def test_the_same_in_a_workbook(tmp_path, title, header, cells, number_format, clocks):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, title)
        sheet.write_row(2, 0, [header, "Tin", "G"])
        for row, cell in enumerate(cells, 3):
            sheet.write(row, 0, cell, book.add_format({"num_format": number_format}))
            sheet.write_row(row, 1, [20 + row, 800])
    assert times_of(tmp_path, None, name="log.xlsx") == on_the_day(clocks)


TOA5 = '"TOA5","roof","CR1000","1","OS","CPU:a","2","Daily"|TIMESTAMP,RECORD,Tin,{}|TS,RN,Deg C,|,,Max,TMx|'


@pytest.mark.parametrize(
    ("header", "other_time"),
    [
        (TOA5.format("Hottest"), "2024-06-{} 14:2{}:00"),
        (TOA5.format("Time"), "14:{}:0{}"),
        ("Timestamp,n,Tin,Time of maximum|", "14:{}:0{}"),
        ("Zeitstempel,n,Tin,Zeit Max|", "2024-06-{} 14:2{}:00"),
    ],
)
@pytest.mark.parametrize("time", [{}, {"column": 1}])
def test_a_daily_table_keeps_its_own_stamps_beside_other_times(tmp_path, header, other_time, time):
    rows = [f"2024-06-{15 + day} 00:00:00,{day},2{day}.5,{other_time.format(14 + day, day)}|" for day in range(3)]
    content = (header + "".join(rows)).replace("|", "\n")
    assert times_of(tmp_path, content, time=time) == [f"2024-06-{day} 00:00:00" for day in (15, 16, 17)]


STEADY = [f"10:0{minute}" for minute in range(8)]


@pytest.mark.parametrize(
    ("cells", "stray_lines"),
    [
        ([f"{DAY} {clock}" for clock in ("11:12", "11:13", *STEADY)], [2, 3]),
        ([f"{DAY} {clock}" for clock in ("10:05:30", *STEADY)], [2]),
        ([f"{DAY} {clock}" for clock in (*STEADY, "08:15")], [10]),
        ([f"{DAY} {clock}" for clock in (*STEADY[::-1], "11:12")], [10]),
        (["2024-06-20 07:00", *(f"{DAY} {clock}" for clock in STEADY)], [2]),
        (["11:12", *STEADY], [2]),
    ],
)
def test_only_the_stray_rows_at_an_end_are_rejected(tmp_path, cells, stray_lines):
    extract = extracted(tmp_path, log("Time", "|".join(cells)), **NAMED)
    assert sorted(stamps(extract.rows)) == on_the_day(" ".join(STEADY))
    assert sorted(extract.faults["line"]) == stray_lines


def said_of(folder, content, **options):
    """Return the refusal, or else the notes and the reasons of the rejects."""
    try:
        extract = extracted(folder, content, **options)
    except Refused as refusal:
        return str(refusal)
    return " ".join([*extract.notes, *extract.faults["reason"]])


AUTUMN = [datetime(2023, 10, 29, 2, 10 * (step % 6)) for step in range(12)]
MADRID = {"zone": "Europe/Madrid"}
RESET_S = (datetime(2024, 6, 14, 12) - datetime(1970, 1, 1)) // timedelta(seconds=1)


@pytest.mark.parametrize(
    ("header", "cells", "options", "advice", "time", "first"),
    [
        ("Time", "0:00:00|0:01:00", NAMED, 'time.format = "%H:%M:%S"', {"format": "%H:%M:%S"}, "00:00"),
        ("Run time", "10:00|10:01", NAMED, 'time.format = "%H:%M:%S"', {"format": "%H:%M:%S"}, "10:00"),
        ("Time (h)", "0|0.5", NAMED, 'time.format = "%H.%f"', {"format": "%H.%f"}, "00:00"),
        ("Elapsed", "0:00:00|0:01:00", NAMED, "set time.start", {"start": STARTED["start"]}, "09:30"),
        ("Time (s)", "0|60", {}, "set time.start", {"start": STARTED["start"]}, "09:30"),
        ("Time", "05:10.0|05:20.0", {}, 'time.elapsed = "s" and time.start', STARTED, "09:35:10"),
        ("Time", "05:10|05:20", {"time": STARTED}, '"%M:%S"', {"format": "%M:%S"}, "09:35:10"),
        ("Time", "05:10|05:20", {"time": STARTED}, '"%H:%M"', {"format": "%H:%M"}, "14:40"),
        ("Time", "05:10|05:20", {"time": STARTED | {"elapsed": "min"}}, '"%M:%S"', {"format": "%M:%S"}, "09:35:10"),
        ("Time (min)", "5|6", {"time": STARTED}, "is in min", {"elapsed": "min"}, "09:35"),
        ("Date;Time", beside(DAY, "0 0.5 1 1.5"), {}, "time.elapsed and time.start", STARTED, "09:30"),
        ("n", "60|120", {}, "time.column .* time.elapsed and time.start", STARTED | {"column": "n"}, "09:31"),
        ("Date;Time", beside(DAY, "0 60 120"), {}, "time.elapsed and time.start", STARTED, "09:30"),
        ("Date;Time", beside(DAY, "10 20 30"), {}, '"%H%M"', {"format": "%H%M"}, "00:10"),
        ("Date;Time", beside(DAY, "9.1 9.2"), {}, '"%H.%f" for decimal', {"format": "%H.%f"}, "09:06"),
        ("Date;Time", beside(DAY, "9,1 9,2"), {}, '"%H.%M" for hours and', {"format": "%H.%M"}, "09:10"),
        ("Date;When", beside(DAY, "9.5 10 10.5"), {}, "time.column .* both", {"column": ["Date", "When"]}, "09:30"),
        ("Time", "1406241040|1406241050", {}, '"%d%m%y%H%M"|"unix"', {"format": "%d%m%y%H%M"}, "10:40"),
        ("Time", "10:00|10:01", {}, "set time.start", {"start": DAY}, "10:00"),
        ("Date;Time", "14-Jun;10:00", {}, "time.column and time.start", {"column": "Time", "start": DAY}, "10:00"),
        ("Year;Day;MM;Time", "2024;14;6;10:00", {}, "as time.column", {"column": [1, 3, 2, 4]}, "10:00"),
        ("Date;Time", f"{DAY};2025-01-20 10:00", {}, '"Date", "Time"', {"column": ["Date", "Time"]}, "10:00"),
        ("Time A;GPS time", f"{DAY} 10:00;{DAY} 10:17", {}, "time.column", {"column": "GPS time"}, "10:17"),
        ("From;To", "10:00;10:15|10:15;10:03", NAMED, "one column as time.column", {"column": "From"}, "10:00"),
        ("Time", "24/06/14 10:00", {}, '"%y/%m/%d %H:%M" for 2024', {"format": "%y/%m/%d %H:%M"}, "10:00"),
        ("Time", "24.06.14 10:00", {}, '"%y.%m.%d %H:%M"', {"format": "%y.%m.%d %H:%M"}, "10:00"),
        ("Time", "240614_1000", {"time": {"column": 1}}, "time.format", {"format": "%y%m%d_%H%M"}, "10:00"),
        ("Time", f"{DAY} 02:00 PST", MADRID, "time.zone", {"zone": "-08:00"}, "10:00"),
        ("Time", f"{DAY} 06:30 NST", MADRID, "time.zone", {"zone": "-03:30"}, "10:00"),
        ("Time;Time zone", f"{DAY} 12:00;Romance", {}, "time.zone", {"zone": "Europe/Paris"}, "10:00"),
        ("Zeit (MEZ)", f"{DAY} 11:00", MADRID, "time.zone", {"zone": "+01:00"}, "10:00"),
        ("Time zone: UTC|Time", f"{DAY} 12:00", {}, "time.zone", MADRID, "10:00"),
        ("Time", "1970-01-01 00:00|1970-01-01 00:01", MADRID, "time.offset_s", {"offset_s": RESET_S}, "10:00"),
    ],
)
def test_following_the_advice_gives_the_right_time(tmp_path, header, cells, options, advice, time, first):
    content = log(header, cells)
    assert re.search(advice, said_of(tmp_path, content, **options))
    extract = extracted(tmp_path, content, **options | {"time": options.get("time", {}) | time})
    assert (stamps(extract.rows)[:1], extract.faults.height) == (on_the_day(first), 0)


@pytest.mark.parametrize(
    ("header", "cells", "advice", "name", "first"),
    [
        ("Time", "0:00:00|0:01:00", "20240614_0930.csv", "20240614_0930.csv", "09:30"),
        ("Elapsed", "0:00:00|0:01:00", "20240614_0930.csv", "20240614_0930.csv", "09:30"),
        ("Time", "1406241040|1406241050", f"{DAY}.csv", f"{DAY}.csv", "10:40"),
        ("Time", "10:00|10:01", f"{DAY}.csv", f"{DAY}.csv", "10:00"),
    ],
)
def test_renaming_the_file_as_advised_gives_the_right_time(tmp_path, header, cells, advice, name, first):
    assert advice in said_of(tmp_path, log(header, cells))
    assert times_of(tmp_path, log(header, cells), name=name)[:1] == on_the_day(first)


@pytest.mark.parametrize(
    ("cells", "site_zone", "zone", "first"),
    [
        ("|".join(map(str, AUTUMN)), "UTC", "Europe/Madrid", "2023-10-29 00:00:00"),
        ("2024-03-10 02:30|2024-03-10 03:30", "America/Denver", "-07:00", "2024-03-10 09:30:00"),
    ],
)
def test_the_zone_that_is_advised_at_a_change_of_the_clocks(tmp_path, cells, site_zone, zone, first):
    assert f'"{zone}"' in said_of(tmp_path, log("Time", cells), zone=site_zone)
    times = times_of(tmp_path, log("Time", cells), zone=site_zone, time={"zone": zone})
    assert (times[0], len(set(times))) == (first, len(cells.split("|")))


def test_two_doubts_are_settled_one_after_the_other(tmp_path):
    content, time = log("Date;Time", beside("03/04/2024", "9.1 9.2")), {}
    for _ in range(2):
        time = {"format": re.search(r'"(%[^"]+)"', said_of(tmp_path, content, time=time))[1]}
    assert times_of(tmp_path, content, time=time)[0] == "2024-04-03 09:06:00"


@pytest.mark.parametrize("time_format", ["%d/%m/%Y %H:%M", "%d/%m/%y %H:%M"])
@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("Time", cell) for cell in ("03/04/24 13:05", "3/4/2024 13:05:00", "03/04/24 1:05:00 PM", "03-04-24 13:05")),
        *(("Time", cell) for cell in ("03.04.2024 13.05", "2024-04-03T13:05:00Z", "1712149500", "45385.545139")),
        ("Date;Time", "03/04/24;1:05 PM"),
        ("Date;Time", "03/04/24;1305"),
        ("Date: 03/04/24|Time", "13:05"),
        ("Start: 03/04/24 13:05|Elapsed", "0:00:00"),
        ("Year;Month;Day;Hour;Minute", "2024;4;3;13;5"),
    ],
)
def test_an_advised_format_also_fits_the_other_files_of_the_source(tmp_path, time_format, header, cell):
    assert times_of(tmp_path, log(header, cell), time={"format": time_format}) == ["2024-04-03 13:05:00"]


def test_no_message_advises_to_trust_a_clock_that_was_found_faulty():
    assert [code for code, text in templates().items() if "time.trust" in text] == []


@pytest.mark.parametrize(
    ("early", "rejected"),
    [
        (["2023-11-02 08:12"], 1),
        (["2021-01-01 00:00", "2021-01-01 00:01"], 2),
        (["2024-06-11 16:41"], 0),  # A check on the Tuesday before.
        (["2024-05-02 10:00", "2024-05-02 10:01"], 0),  # A short test.
    ],
)
def test_rows_long_before_a_steady_log_are_rejected_only_if_the_clock_seems_unset(tmp_path, early, rejected):
    extract = extracted(tmp_path, log("Time", "|".join(early + [f"2024-06-14 10:0{n}" for n in range(6)])))
    assert (extract.rows.height, extract.faults.height) == (6 + len(early) - rejected, rejected)


def test_an_elapsed_time_of_four_parts_is_read_as_its_heading_or_the_advised_format_says(tmp_path):
    cells, time = "00:01:05:10|00:01:05:50", {"column": 1, "elapsed": "s", "start": datetime(2024, 6, 14, 10)}
    with_days, with_fraction = re.findall(r'"(%.*?)"', said_of(tmp_path, log("Time", cells), time=time))
    for header, time_format, first in [
        ("Time", with_days, "11:05:10"),
        ("Time", with_fraction, "10:01:05"),
        ("Time (dd:hh:mm:ss)", None, "11:05:10"),
    ]:
        assert times_of(tmp_path, log(header, cells), time=time | {"format": time_format})[0] == f"2024-06-14 {first}"


def test_the_format_that_is_advised_for_eight_digits_reads_them(tmp_path):
    content = log("Time", "24061410|24061411")
    time_format = re.search(r'"(%.*?)"', said_of(tmp_path, content))[1]
    assert times_of(tmp_path, content, time={"format": time_format}) == on_the_day("10:00 11:00")
