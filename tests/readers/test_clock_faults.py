"""Faults planted in a sound log. The right times are those that the log was written from."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import extracted, stamps

from sunrig.utils.errors import Refused

START = datetime(2024, 6, 14, 10)
SPELLINGS = {
    "iso": ("Time", "{:%Y-%m-%d %H:%M:%S}".format),
    "offset": ("Time", "{:%Y-%m-%dT%H:%M:%S}+00:00".format),
    "dotted": ("Datum;Zeit", "{:%d.%m.%Y;%H:%M:%S}".format),
    "american": ("Date;Time", "{:%m/%d/%Y;%I:%M:%S %p}".format),
    "month's name": ("Time", "{:%d-%b-%Y %H:%M:%S}".format),
    "parts": ("Year;Month;Day;Hour;Minute;Second", "{:%Y;%m;%d;%H;%M;%S}".format),
    "unix": ("Time", lambda moment: f"{moment.replace(tzinfo=UTC).timestamp():.0f}"),
    "excel": ("Time", lambda moment: f"{(moment - datetime(1899, 12, 30)) / timedelta(1) + 1e-9:.9f}"),
}


def log(moments, spelling="iso", separator=";"):
    header, written = SPELLINGS[spelling]
    lines = [f"{header};Tin", *(f"{written(moment)};{20 + n / 100:.2f}" for n, moment in enumerate(moments))]
    return "\n".join(lines).replace(";", separator) + "\n"


def steady(count, step_s=60, start=START):
    return [start + timedelta(seconds=step_s * n) for n in range(count)]


def shifted(moments, first, last=None, **by):
    return [
        moment + timedelta(**by) if first <= n <= (last or len(moments)) else moment for n, moment in enumerate(moments)
    ]


SHIFTS_S = [-3600, 3600, 5 * 3600, -12 * 3600, 86_400, -86_400, 31 * 86_400, -30 * 86_400, 365 * 86_400, -3653 * 86_400]


@settings(max_examples=400)
@given(
    count=st.integers(8, 60),
    step_s=st.sampled_from([1, 10, 60, 300]),
    start=st.datetimes(datetime(2020, 1, 1), datetime(2025, 1, 1)),
    spelling=st.sampled_from(list(SPELLINGS)),
    separator=st.sampled_from(",;\t"),
    newest_first=st.booleans(),
    fault=st.sampled_from(["none", "set", "one row", "stretch", "reset", "stopped", "one stamp", "future"]),
    shift_s=st.sampled_from(SHIFTS_S),
    place=st.floats(0, 1),
)
def test_a_planted_fault_gives_the_right_times_or_a_told_user(
    tmp_path, count, step_s, start, spelling, separator, newest_first, fault, shift_s, place
):
    right, at = (
        steady(count, step_s, start.replace(microsecond=0, day=max(13, start.day))),
        1 + int(place * (count - 3)),
    )
    written = {
        "none": right,
        "set": shifted(right, at, seconds=shift_s),
        "one row": shifted(right, at, at, seconds=shift_s),
        "stretch": shifted(right, at, at + 3, seconds=shift_s),
        "reset": right[:at] + steady(count - at, step_s, datetime(2000, 1, 1)),
        "stopped": right[:at] + [right[at - 1]] * (count - at),
        "one stamp": [right[0]] * count,
        "future": shifted(right, at, days=60 * 365),
    }[fault]
    if newest_first:
        right, written = right[::-1], written[::-1]
    try:
        extract = extracted(tmp_path, log(written, spelling, separator))
    except Refused:
        assert fault != "none"
        return
    landed = dict(zip(extract.rows["line"], stamps(extract.rows), strict=True))
    is_right = all(stamp == str(right[line - 2]) for line, stamp in landed.items())
    assert set(landed) | set(extract.faults["line"]) == set(range(2, count + 2))
    assert is_right or extract.faults.height or any("the clock goes" in note for note in extract.notes)
    if fault == "none":
        assert (is_right, extract.faults.height, extract.notes) == (True, 0, [])
    elif fault in ("one row", "future") or (fault == "reset" and at > 1):
        assert is_right


TEN = steady(10)


@pytest.mark.parametrize(
    ("moments", "lines", "words"),
    [
        (shifted(TEN, 4, 4, hours=3), [6], "does not fit"),
        (shifted(TEN, 3, 5, days=-31), [5, 6, 7], "does not fit"),
        (shifted(TEN, 7, days=365), [9, 10, 11], "a year or more"),
        (shifted(TEN, 0, 1, days=-366), [2, 3], "a year or more"),
        (shifted(TEN, 8, days=36_500 // 2), [10, 11], "future"),
        (steady(7, start=datetime(1970, 1, 1)) + TEN[:3], list(range(2, 9)), "reset"),
        (TEN[:5] + [TEN[4]] * 5, [7, 8, 9, 10, 11], "has stopped"),
    ],
)
def test_rows_with_a_false_time_are_rejected(tmp_path, moments, lines, words):
    rejects = extracted(tmp_path, log(moments)).faults
    assert sorted(rejects["line"]) == lines
    assert all(words in reason for reason in rejects["reason"])


@pytest.mark.parametrize(
    ("moments", "options", "words"),
    [
        (shifted(steady(90), 70, hours=-1), {}, "line 72.*goes backwards"),
        ([START] * 5, {}, "the same time"),
        (steady(5, start=datetime(2000, 1, 1)), {}, "reset"),
        (steady(5, start=datetime(2090, 1, 1)), {}, "future"),
        (steady(3) * 8, {}, "where"),
        (
            shifted(steady(6, 1800, datetime(2024, 3, 31, 0, 30)), 3, hours=1),
            {"zone": "Europe/Madrid", "time": {"zone": "+01:00"}},
            'time.zone = "Europe/Madrid"',
        ),
    ],
)
def test_a_clock_that_cannot_be_placed_is_refused_until_it_is_trusted(tmp_path, moments, options, words):
    with pytest.raises(Refused, match=words):
        extracted(tmp_path, log(moments), **options)
    trusted = options | {"time": options.get("time", {}) | {"trust": True}}
    assert extracted(tmp_path, log(moments), **trusted).rows.height == len(moments)


def test_an_offset_mends_a_clock_that_was_never_set(tmp_path):
    error_s = (START - datetime(2000, 1, 1)).total_seconds()
    extract = extracted(tmp_path, log(steady(3, start=datetime(2000, 1, 1))), time={"offset_s": error_s})
    assert stamps(extract.rows) == list(map(str, TEN[:3]))


DAYS = [steady(8, 1800, START + timedelta(day)) for day in range(3)]


@pytest.mark.parametrize(
    ("moments", "noted"),
    [
        (DAYS[0] + DAYS[1] + DAYS[2], None),
        ((DAYS[0] + DAYS[1])[::-1], None),
        ([moment for moment in TEN for _ in range(6)][3:], None),
        (DAYS[0] + DAYS[2] + DAYS[1], "sorted by time"),
        (shifted(steady(20, 1), 10, seconds=-2), "sorted by time"),
        (shifted(TEN, 5, hours=2), "pause"),
        ([moment.replace(month=3 + day, day=6) for day in range(3) for moment in DAYS[0]], "swapped"),
    ],
)
def test_sound_logs_land_whole(tmp_path, moments, noted):
    extract = extracted(tmp_path, log(moments))
    assert (stamps(extract.rows), extract.faults.height) == (list(map(str, moments)), 0)
    assert noted in " ".join(extract.notes) if noted else extract.notes == []


def test_two_downloads_that_were_joined_are_no_fault(tmp_path):
    lines = log(steady(60)).splitlines(keepends=True)
    extract = extracted(tmp_path, "".join(lines[:50] + lines[10:]))
    assert (extract.rows["time"].n_unique(), extract.faults.height, extract.notes) == (60, 0, [])
