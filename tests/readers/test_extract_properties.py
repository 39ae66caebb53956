import csv
import io
from datetime import datetime, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st
from kit import read, stamps

from sunrig.readers.inspection import inspect_file
from sunrig.reports.wording.messages import message
from sunrig.utils.errors import Refused

CHANNELS = {"t_in": {"column": "Tin", "unit": "degC"}, "irradiance": {"column": "G", "unit": "W/m2"}}
FORMATS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%d-%b-%Y %I:%M:%S %p", "%Y/%m/%d %H:%M:%S"]


def readings_near(hundredths):
    """Temperatures stay within 10 K of each other, since a larger leap may be taken for a change to °F."""
    temperatures = st.integers(hundredths - 500, hundredths + 500)
    return st.lists(st.tuples(st.none() | temperatures, st.none() | st.integers(0, 150000)), min_size=1, max_size=25)


@settings(max_examples=250)
@given(
    values=st.integers(-1500, 11500).flatmap(readings_near),
    start=st.datetimes(datetime(2002, 1, 1), datetime(2026, 1, 1)),
    step_s=st.sampled_from([1, 60, 900]),
    separator=st.sampled_from(",;\t| "),
    comma=st.booleans(),
    grouped=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    time_format=st.sampled_from(FORMATS),
    title=st.sampled_from([[], [["Prüfstand 3"]], [["Site", "roof"], [], ["Operator notes"]]]),
    units=st.booleans(),
    missing=st.sampled_from(["NAN", "--", "-9999", ""]),
    order=st.permutations([0, 1, 2]),
)
def test_round_trip_through_any_dialect(
    tmp_path,
    values,
    start,
    step_s,
    separator,
    comma,
    grouped,
    encoding,
    line_end,
    quoting,
    time_format,
    title,
    units,
    missing,
    order,
):
    def spelled(hundredths):
        if hundredths is None:
            return missing or ("NAN" if separator == " " else "")
        text = f"{hundredths / 100:{',' * grouped}.2f}"
        return text.translate(str.maketrans(",.", ".,")) if comma else text

    moments = [start.replace(microsecond=0) + timedelta(seconds=n * step_s) for n in range(len(values))]
    table = [["Time", "Tin", "G"], *[["TS", "°C", "W/m²"]] * units]
    table += [[moment.strftime(time_format), *map(spelled, row)] for moment, row in zip(moments, values, strict=True)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, *([row[at] for at in order] for row in table)])
    rows, rejects = read(tmp_path, text.getvalue().encode(encoding), channels=CHANNELS)
    assert stamps(rows) == list(map(str, moments))
    assert rows.select("t_in_c", "irradiance_w_m2").rows() == [tuple(v and v / 100 for v in row) for row in values]
    assert rejects.is_empty()


PIECES = [
    b"Time",
    b"Tin",
    b"G",
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b'"',
    b"2024-06-14",
    b" 12:00",
    b"03/04/15",
    b"25.5",
]
PIECES += [
    b"1,234",
    b"-",
    b"1e999",
    b"\xff\xfe",
    b"\0",
    b"\xb0C",
    b"LabVIEW Measurement",
    b"X_Value",
    b"<table>",
    b"<td>",
    b"99:99",
]
PIECES += [b"Time,Tin,G\n", b"2024-06-14 12:00,1,2\n", b"TOA5", b"PK\x03\x04", b"1718366400", b"101,2024,166,1200,"]


@settings(max_examples=600)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_arbitrary_bytes_give_a_table_or_a_clear_refusal(tmp_path, content):
    for attempt in (
        lambda: read(tmp_path, content, channels=CHANNELS)[0].height,
        lambda: inspect_file(tmp_path / "log.csv").inspection.rows,
    ):
        try:
            assert attempt() <= len(content)
        except Refused as refusal:
            assert len(message(refusal.diagnostic).split()) >= 6
