"""Small labs with the faults of home-made loggers, through the command line.

Expected values are those that each file was written to hold. Times are UTC.
"""

import re
import shutil
from pathlib import Path

import pytest
from kit import Rig

CASES = Path(__file__).parent / "cases"
DAY = "2024-06-14"
GAIN = "select useful_gain_w from performance where useful_gain_w is not null order by time"


def on(day, *clocks):
    return [f"{day} {clock}" for clock in clocks]


# The times that are imported.
TIMES = {
    "month-name-column": on("2024-07-15", "12:00", "12:05"),
    "influx-start-as-time": on(DAY, "10:00", "10:01", "10:02"),
    "side-by-side-tables": on(DAY, "13:00", "13:01"),
    "millis-restart": on(DAY, "10:00", "10:01", "10:02"),
    "rtc-reset-2000": on(DAY, "10:00", "10:01"),
    "autumn-same-stamp": on("2009-11-01", "08:53", "09:53"),
    "hobo-summer-time": on("2020-11-01", "07:30", "08:00", "08:30", "09:00", "09:30", "10:00"),
    "zone-abbreviation-american": on(DAY, "00:00", "00:01"),
    "zone-in-title-ignored": on(DAY, "10:00", "10:01"),
    "nsrdb-header": on("2023-06-14", *(f"{hour}:{minute}0" for hour in range(19, 23) for minute in (0, 3))),
    "span-read-as-offset": on(DAY, "08:00", "13:00"),
    "span-refused": on(DAY, "09:00", "09:15"),
    "pm-mark-non-latin": on(DAY, "13:28", "13:29"),
    "persian-date": on(DAY, "10:00", "10:01"),
    "influx-nanoseconds": on(DAY, "10:00", "10:01", "10:02"),
    "excel-1904-serial": on(DAY, "10:00", "10:01", "10:02"),
    "sheet-per-day": on(DAY, "10:00", "11:00") + on("2024-06-15", "10:00", "11:00"),
    "day-blocks": on(DAY, "10:00", "11:00") + on("2024-06-15", "10:00", "11:00"),
    "transposed": on(DAY, "10:00", "11:00", "12:00"),
    "toa5-header-only": [],
    "gzip": on(DAY, "10:00", "10:01", "10:02"),
}
# A query, and what it must give.
VALUES = {
    "span-read-as-offset": ("select duration_s from performance", [4 * 3600] * 2),
    "span-refused": ("select shift_s from file_rows", [450, 450]),
    "merged-flow-cell": ("select useful_energy_kwh from test_days", [0.0418]),
    "merged-group-name": ("select t_out_c from readings", [35, 35, 35]),
    "counter": (GAIN, [836] * 3),
    "ds18b20-85": ("select t_out_c from readings order by line", [30.06, 30.12, None, 30.06, 30.12]),
    "fahrenheit-to-celsius": ("select round(t_in_c, 1) from readings order by line", [19.5, 19.6, 19.5, *[None] * 3]),
    "cut-cell-before-nul": ("select t_in_c from readings order by line", [20.5, None, 20.6]),
    "flow-6999": ("select volume_flow_m3_s * 3.6e6 from readings where line < 5 order by line", [6998, 6999, 7000]),
    "grafana-mixed-prefix": ("select irradiance_w_m2 from readings order by line", [980, 1010, 990]),
    "pump-on-off": ("select volume_flow_m3_s * 6e4 from readings order by line", [0, 2]),
    "long-table": (GAIN, [836] * 2),
    "thingspeak-staggered": ("select useful_gain_w * duration_s from performance", [836 * 60] * 2),
    "remark-after-text-row": ("select t_in_c from readings order by line", [20, 20, 21]),
    "sheet-per-day": (
        "select part || part_line from part_lines order by line",
        [f'sheet "2024-06-{day}"{line}' for day in (14, 15) for line in (2, 3)],
    ),
}
# Words that stand in the reason of every reject.
REJECTS = {
    "millis-restart": "restart",
    "rtc-reset-2000": "reset",
    "counter": "reset",
    "ds18b20-85": "missing_codes",
    "fahrenheit-to-celsius": "changes its unit",
    "cut-cell-before-nul": "power failure",
    "flow-6999": "missing_codes",
}
# The exit status, and words in what is said.
REFUSALS = {
    "excel-all-swapped": (1, "the month changes at midnight"),
    "year-first-one-day": (1, "time.format"),
    "formula-cached-zero": (1, "calculate, and save it"),
    "counter-as-flow": (1, "counter = true"),
    "short-rows-slip-left": (1, "shifted to the left"),
    "ha-long-mixed": (1, 'where = { "entity_id" = "sensor.tin" }'),
    "toml-cest": (2, '"+02:00"'),
    "toml-backslash": (2, "Windows path"),
    "toml-backslash-t": (2, "Windows path"),
    "toml-txt-ending": (2, "named campaign.toml.txt"),
}


@pytest.fixture(scope="module")
def lab_of(tmp_path_factory):
    """The lab of each case that can be read. Those with the same lab.toml are campaigns of one, to share an ingest."""
    labs, by_case = {}, {}
    for name in TIMES | VALUES:
        text = (CASES / name / "lab.toml").read_text(encoding="utf-8")
        if text not in labs:
            labs[text] = Rig.at(tmp_path_factory.mktemp("cases"))
            labs[text].write("lab.toml", text)
        by_case[name] = labs[text]
        shutil.copytree(CASES / name / "campaigns/a", labs[text].root / "campaigns" / name)
    for rig in labs.values():
        run = rig.cli("ingest", "--direct")
        assert run.code == 0, run.out + run.err
    return by_case


def of_campaign(name, query):
    """The query, on this campaign's rows of the table that it names."""
    return re.sub(r"from (\w+)", rf"from (select * from \1 where campaign = '{name}')", query)


def test_every_case_has_its_test():
    assert {path.name for path in CASES.iterdir()} - {"drafts"} == {*TIMES, *VALUES, *REFUSALS}


@pytest.mark.parametrize("name", TIMES | VALUES)
def test_it_is_imported_right(name, lab_of):
    rig = lab_of[name]
    if name in TIMES:
        times = rig.query(of_campaign(name, "select time from readings order by time"))["time"]
        assert times.dt.to_string("%F %R").to_list() == TIMES[name]
    if name in VALUES:
        query, expected = VALUES[name]
        assert rig.query(of_campaign(name, query)).to_series().to_list() == pytest.approx(expected)
    reasons = rig.query(of_campaign(name, "select reason from rejects"))["reason"]
    assert reasons.is_empty() == (name not in REJECTS)
    assert all(REJECTS[name] in reason for reason in reasons)


@pytest.mark.parametrize("name", REFUSALS)
def test_it_is_refused_with_its_cause(name, tmp_path):
    rig = Rig.at(shutil.copytree(CASES / name, tmp_path / "lab"))
    run = rig.cli("ingest", "--direct")
    code, words = REFUSALS[name]
    assert (run.code, words in run.out + run.err) == (code, True), run.out + run.err
    assert code == 2 or rig.one("select count(*) from readings") == 0
