"""Expected times are those written into each file, moved by the zone's offset in the IANA database."""

import pytest
from kit import read, stamps

from sunrig.schemas.errors import Refused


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
        (["14/06/2024;9:00-9:15"], {"header": "Date;Time"}, "spans"),
        (["10:00", "Date: 15.06.2024", "12:00"], {"title": "Date: 14.06.2024\n"}, "another date"),
        (["14-Jun;10:00", "15-Jun;11:00"], {"header": "Date;Time", "name": "2024-06-14.csv"}, "with a year"),
        (["14.06.2024;23:30", ";00:00"], {"header": "Date;Time"}, "jumps back"),
        (["2024-06-14 11:00", "2024-06-14 02:00"], {}, "AM or PM"),
        (["2024/6/14 下午 01:00:00"], {"separator": ";"}, "time.column"),
        (["2024-11-06 10:00", "13/06/2024 10:00"], {}, "turned around"),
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
